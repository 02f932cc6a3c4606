//! A small CLAP host. Parameters are named and set as a user would, by their text.

use std::ffi::CString;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamInfoBuffer,
    ParamInfoFlags, ParamRescanFlags, PluginParams,
};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_host::prelude::*;
use clickmend_codec::signals::Clip;

use super::deck::Deck;

#[allow(unsafe_code, reason = "a CLAP entry is a C interface")]
static ENTRY: LazyLock<PluginEntry> = LazyLock::new(|| {
    // SAFETY: the entry is linked into this program, and only loaded here.
    unsafe { PluginEntry::load_from_raw(&clickmend_plugin::clap_entry, c"Clickmend.clap") }.unwrap()
});

#[derive(Default)]
struct Requests {
    restart: AtomicBool,
    callback: AtomicBool,
    latency_changes: AtomicU32,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, SeqCst);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, SeqCst);
    }
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _was_destroyed: bool) {}
}

struct MainThread<'a>(&'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changes.fetch_add(1, SeqCst);
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, _: ParamRescanFlags) {}

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}

struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder
            .register::<HostLatency>()
            .register::<HostParams>()
            .register::<HostGui>();
    }
}

pub struct Parameter {
    pub name: String,
    pub id: ClapId,
    pub flags: ParamInfoFlags,
    pub max_value: f64,
}

pub struct Host {
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    instance: PluginInstance<Handlers>,
    params: PluginParams,
    pub deck: Deck,
    sample_rate: u32,
}

impl Host {
    /// A running plugin that suits the clip, with these parameters.
    pub fn start(clip: &Clip, texts: &[(&str, &str)]) -> Self {
        let info = HostInfo::new("Test host", "Clickmend", "", "1").unwrap();
        let mut instance = PluginInstance::<Handlers>::new(
            |_| Requests::default(),
            |requests| MainThread(requests),
            &ENTRY,
            c"clickmend.clickmend",
            &info,
        )
        .unwrap();
        let mut host = Self {
            processor: None,
            params: instance.plugin_handle().get_extension().unwrap(),
            instance,
            deck: Deck::default(),
            sample_rate: clip.sample_rate,
        };
        host.select_layout(clip.channels);
        for (name, text) in texts {
            host.set(name, text);
        }
        host.params.flush(
            &mut host.instance.inactive_plugin_handle().unwrap(),
            &host.deck.take_changes(0..1).as_input(),
            &mut OutputEvents::void(),
        );
        host.restart(clip.sample_rate);
        host.serve();
        host
    }

    fn select_layout(&mut self, channels: usize) {
        let plugin = self.instance.plugin_handle();
        let layouts: PluginAudioPortsConfig = plugin.get_extension().unwrap();
        let mut buffer = AudioPortsConfigBuffer::new();
        let id = (0..layouts.count(&plugin)).find_map(|index| {
            let layout = layouts.get(&plugin, index, &mut buffer)?;
            (layout.main_output?.channel_count as usize == channels).then_some(layout.id)
        });
        layouts.select(&plugin, id.unwrap()).unwrap();
    }

    pub fn restart(&mut self, sample_rate: u32) {
        self.stop();
        self.sample_rate = sample_rate;
        let config = PluginAudioConfiguration {
            sample_rate: sample_rate.into(),
            min_frames_count: 1,
            max_frames_count: 8192,
        };
        let stopped = self.instance.activate(|_, _| (), config).unwrap();
        self.processor = Some(stopped.start_processing().unwrap());
    }

    fn stop(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    /// Gives the plugin its turn on the main thread, if it has asked for one.
    pub fn call_back(&mut self) {
        if self.requests(|requests| requests.callback.swap(false, SeqCst)) {
            self.instance.call_on_main_thread_callback();
        }
    }

    /// Does all that the plugin asks for, and counts the restarts.
    pub fn serve(&mut self) -> usize {
        for restarts in 0..4 {
            self.call_back();
            if !self.requests(|requests| requests.restart.swap(false, SeqCst)) {
                return restarts;
            }
            self.restart(self.sample_rate);
        }
        panic!("the plugin asks for restart after restart");
    }

    fn requests<T>(&self, read: impl FnOnce(&Requests) -> T) -> T {
        self.instance.access_shared_handler(read)
    }

    pub fn latency_frames(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        let latency: PluginLatency = plugin.get_extension().unwrap();
        latency.get(&plugin) as usize
    }

    /// How often the plugin has announced a new latency since the last call.
    pub fn take_latency_changes(&self) -> u32 {
        self.requests(|requests| requests.latency_changes.swap(0, SeqCst))
    }

    pub fn parameters(&mut self) -> Vec<Parameter> {
        let plugin = self.instance.plugin_handle();
        let mut buffer = ParamInfoBuffer::new();
        let describe = |index| {
            let info = self.params.get_info(&plugin, index, &mut buffer).unwrap();
            Parameter {
                name: String::from_utf8_lossy(info.name).into_owned(),
                id: info.id,
                flags: info.flags,
                max_value: info.max_value,
            }
        };
        (0..self.params.count(&plugin)).map(describe).collect()
    }

    fn id(&mut self, name: &str) -> ClapId {
        let mut parameters = self.parameters().into_iter();
        parameters.find(|p| p.name == name).expect(name).id
    }

    pub fn parse(&mut self, name: &str, text: &str) -> Option<f64> {
        let (id, text) = (self.id(name), CString::new(text).unwrap());
        let plugin = self.instance.plugin_handle();
        self.params.text_to_value(&plugin, id, &text)
    }

    pub fn format(&mut self, name: &str, value: f64) -> String {
        let (id, mut buffer) = (self.id(name), [0; 128]);
        let plugin = self.instance.plugin_handle();
        let text = self.params.value_to_text(&plugin, id, value, &mut buffer);
        String::from_utf8_lossy(text.unwrap()).into_owned()
    }

    pub fn set(&mut self, name: &str, text: &str) {
        self.automate(0, name, text);
    }

    /// Sets a parameter at a frame of the next clip.
    pub fn automate(&mut self, frame: usize, name: &str, text: &str) {
        let (id, value) = (self.id(name), self.parse(name, text).expect(text));
        self.deck.changes.push((frame, id, value));
    }

    /// The present value of a parameter, as text.
    pub fn get(&mut self, name: &str) -> String {
        let value = self.value(name);
        self.format(name, value)
    }

    pub fn value(&mut self, name: &str) -> f64 {
        let id = self.id(name);
        let value = self.params.get_value(&self.instance.plugin_handle(), id);
        value.unwrap()
    }

    /// Tells the plugin that it has no deadline, and restarts it if it asks.
    pub fn go_offline(&mut self) {
        let plugin = self.instance.plugin_handle();
        let render: PluginRender = plugin.get_extension().unwrap();
        render.set(&plugin, RenderMode::Offline).unwrap();
        self.serve();
    }

    #[cfg(target_os = "linux")]
    pub fn plugin(&mut self) -> PluginMainThreadHandle<'_> {
        self.instance.plugin_handle()
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        let state: PluginState = plugin.get_extension().unwrap();
        state.save(&plugin, &mut bytes).unwrap();
        bytes
    }

    /// Tells whether the plugin took the state.
    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        let state: PluginState = plugin.get_extension().unwrap();
        state.load(&plugin, &mut bytes).is_ok()
    }

    /// Plays a clip on an audio thread, and gives the interleaved output, latency included.
    pub fn play(&mut self, clip: &Clip) -> Vec<f32> {
        let (deck, processor) = (&mut self.deck, self.processor.as_mut().unwrap());
        std::thread::scope(|scope| scope.spawn(move || deck.play(processor, clip)).join()).unwrap()
    }

    /// As [`play`](Self::play), in the way of a script that has only one thread.
    pub fn play_on_main_thread(&mut self, clip: &Clip) -> Vec<f32> {
        self.deck.play(self.processor.as_mut().unwrap(), clip)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.stop();
    }
}
