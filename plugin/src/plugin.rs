//! The boundary with the host.

use std::cell::Cell;
use std::sync::Arc;

use nice_plug::prelude::*;

use crate::dsp::{Setup, Switcher, Worker, Workshop};
use crate::hosted::{self, HostedEditor};
use crate::params::Parameters;
use crate::transport::{Moment, Playhead};

thread_local! {
    /// A host that processes audio on its main thread is a script, and has no deadline.
    static IS_MAIN_THREAD: Cell<bool> = const { Cell::new(false) };
}

/// One instance of the plugin.
pub struct Clickmend {
    params: Arc<Parameters>,
    workshop: Arc<Workshop>,
    /// Present from the first activation on.
    switcher: Option<Switcher>,
    /// Present while the plugin is active.
    worker: Option<Worker>,
    playhead: Playhead,
    /// Whether the host has said that it is rendering with no deadline.
    offline: bool,
}

impl Default for Clickmend {
    fn default() -> Self {
        // Both plugin formats create their instances on the main thread.
        IS_MAIN_THREAD.set(true);
        Self {
            params: Arc::default(),
            workshop: Arc::default(),
            switcher: None,
            worker: None,
            playhead: Playhead::default(),
            offline: false,
        }
    }
}

const fn layout(name: &'static str, channels: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(channels),
        main_output_channels: NonZeroU32::new(channels),
        names: PortNames {
            layout: Some(name),
            ..PortNames::const_default()
        },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Clickmend {
    const NAME: &'static str = "Clickmend";
    const VENDOR: &'static str = "Clickmend";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[
        layout("Stereo", 2),
        layout("Mono", 1),
        layout("5.1", 6),
        layout("7.1", 8),
    ];
    // Automation then lands on the same sample whatever the buffer length, as in a bounce.
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = HostedEditor;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _executor: AsyncExecutor<Self>) -> Option<HostedEditor> {
        hosted::editor(Arc::clone(&self.params), Arc::clone(self.workshop.feed()))
    }

    fn filter_state(state: &mut PluginState) {
        Parameters::discard_impossible_values(state);
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        let setup = Setup {
            sample_rate: config.sample_rate.round() as u32,
            channels: layout.main_output_channels.map_or(0, NonZeroU32::get) as usize,
            settings: self.params.controls().engine_settings(),
        };
        self.offline = config.process_mode == ProcessMode::Offline;
        let switcher = self
            .switcher
            .get_or_insert_with(|| Switcher::new(setup, Arc::clone(&self.workshop)));
        switcher.restart(setup);
        context.set_latency_samples(switcher.latency_frames() as u32);
        self.worker = Worker::start(Arc::clone(&self.workshop)).ok();
        self.worker.is_some()
    }

    fn deactivate(&mut self) {
        self.worker = None;
    }

    fn reset(&mut self) {
        if let Some(switcher) = &mut self.switcher {
            switcher.reset();
        }
        self.playhead = Playhead::default();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let (Some(switcher), Some(worker)) = (&mut self.switcher, &self.worker) else {
            return ProcessStatus::Normal;
        };
        if self
            .playhead
            .starts_afresh(moment(context.transport(), buffer))
        {
            switcher.reset();
        }
        // Asking for a restart and building in `activate` would be simpler, but a VST3 host may
        // answer that by only reading the latency again.
        let (controls, latency_frames) = (self.params.controls(), switcher.latency_frames());
        switcher.follow(&controls, || {
            // With no deadline, the result must not depend on how soon another thread answers.
            if self.offline || IS_MAIN_THREAD.get() {
                util::permit_alloc(|| self.workshop.work());
            } else {
                worker.wake();
            }
        });
        if switcher.latency_frames() != latency_frames {
            context.set_latency_samples(switcher.latency_frames() as u32);
        }
        switcher.process(buffer.as_slice(), &controls);
        ProcessStatus::Tail(switcher.tail_frames() as u32)
    }
}

fn moment(transport: &Transport, buffer: &Buffer) -> Moment {
    let seconds = |frames: f64| frames / f64::from(transport.sample_rate);
    let mut samples = buffer.as_slice_immutable().iter().flat_map(|c| c.iter());
    Moment {
        playing: transport.playing,
        looping: transport.loop_range_samples.is_some()
            || transport.loop_range_seconds.is_some()
            || transport.loop_range_beats.is_some(),
        // A position worked out from beats would leap at each change of tempo.
        position_seconds: (transport.pos_samples.map(|frames| seconds(frames as f64)))
            .or(transport.pos_seconds),
        length_seconds: seconds(buffer.samples() as f64),
        silent: samples.all(|&sample| sample == 0.0),
    }
}

impl ClapPlugin for Clickmend {
    const CLAP_ID: &'static str = "clickmend.clickmend";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Removes clicks, crackle and dropouts");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Restoration,
        ClapFeature::Mono,
        ClapFeature::Stereo,
        ClapFeature::Surround,
    ];
}

impl Vst3Plugin for Clickmend {
    const VST3_CLASS_ID: [u8; 16] = *b"ClickmendDeclick";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Restoration];
}
