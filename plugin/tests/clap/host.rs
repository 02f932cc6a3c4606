//! A small CLAP host. Parameters are named and set as a user would, by their text.

use std::ffi::CString;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;
use clickmend_codec::signals::Clip;

/// The host goes round these for its buffer lengths.
const BUFFER_FRAMES: [usize; 7] = [63, 1, 500, 128, 8192, 257, 31];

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

struct MainThread<'a>(&'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changes.fetch_add(1, SeqCst);
    }
}

struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>();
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
    /// Parameter changes that go out with the next buffer.
    changes: EventBuffer,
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
            changes: EventBuffer::new(),
            sample_rate: clip.sample_rate,
        };
        host.select_layout(clip.channels);
        for (name, text) in texts {
            host.set(name, text);
        }
        host.params.flush(
            &mut host.instance.inactive_plugin_handle().unwrap(),
            &std::mem::take(&mut host.changes).as_input(),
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
        let (id, value) = (self.id(name), self.parse(name, text).expect(text));
        let change = ParamValueEvent::new(0, id, Pckn::match_all(), value);
        self.changes.push(&change);
    }

    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut bytes) = (self.instance.plugin_handle(), Vec::new());
        let state: PluginState = plugin.get_extension().unwrap();
        state.save(&plugin, &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) {
        let plugin = self.instance.plugin_handle();
        let state: PluginState = plugin.get_extension().unwrap();
        state.load(&plugin, &mut bytes).unwrap();
    }

    /// Plays a clip on an audio thread, and gives the interleaved output, latency included.
    pub fn play(&mut self, clip: &Clip) -> Vec<f32> {
        let changes = std::mem::take(&mut self.changes);
        let processor = self.processor.as_mut().unwrap();
        std::thread::scope(|scope| {
            scope
                .spawn(move || process(processor, changes, clip))
                .join()
        })
        .unwrap()
    }

    /// As [`play`](Self::play), in the way of a script that has only one thread.
    pub fn play_on_main_thread(&mut self, clip: &Clip) -> Vec<f32> {
        let changes = std::mem::take(&mut self.changes);
        process(self.processor.as_mut().unwrap(), changes, clip)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.stop();
    }
}

fn process(
    processor: &mut StartedPluginAudioProcessor<Handlers>,
    mut changes: EventBuffer,
    clip: &Clip,
) -> Vec<f32> {
    let mut inputs: Vec<_> = (0..clip.channels)
        .map(|c| clip.channel(c).samples)
        .collect();
    let mut outputs = vec![vec![f32::NAN; clip.frames()]; clip.channels];
    let mut ports = [(); 2].map(|()| AudioPorts::with_capacity(clip.channels, 1));
    let mut start = 0;
    for length in BUFFER_FRAMES.into_iter().cycle() {
        let end = clip.frames().min(start + length);
        let [input_ports, output_ports] = &mut ports;
        let input = inputs.iter_mut().map(|samples| &mut samples[start..end]);
        let input = input_ports.with_input_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_input_only(input.map(InputChannel::variable)),
        }]);
        let output = outputs.iter_mut().map(|samples| &mut samples[start..end]);
        let mut output = output_ports.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_output_only(output),
        }]);
        let (events, replies) = (&changes.as_input(), &mut OutputEvents::void());
        processor
            .process(&input, &mut output, events, replies, None, None)
            .unwrap();
        changes.clear();
        start = end;
        if start == clip.frames() {
            break;
        }
    }
    let frame = |index| outputs.iter().map(move |samples: &Vec<f32>| samples[index]);
    (0..clip.frames()).flat_map(frame).collect()
}
