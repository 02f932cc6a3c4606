//! The boundary with the host.

use std::sync::Arc;

use nice_plug::prelude::*;

use crate::Status;
use crate::dsp::{Job, Setup, Switcher, Workshop};
use crate::params::Parameters;

/// One instance of the plugin.
#[derive(Default)]
pub struct Clickmend {
    params: Arc<Parameters>,
    workshop: Arc<Workshop>,
    /// Present from the first activation on.
    switcher: Option<Switcher>,
}

impl Clickmend {
    /// What this instance has to tell its user.
    pub fn status(&self) -> &Status {
        self.workshop.status()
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
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout("Stereo", 2), layout("Mono", 1)];
    // Automation then lands on the same sample whatever the buffer length, as in a bounce.
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = Job;

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        let workshop = Arc::clone(&self.workshop);
        // A host that renders on its main thread has no deadline, and gets the job done inside
        // `process`, where the allocation check of the tests would object.
        Box::new(move |job| util::permit_alloc(|| workshop.run(job)))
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
            settings: self.params.settings(),
        };
        let switcher = self
            .switcher
            .get_or_insert_with(|| Switcher::new(setup, Arc::clone(&self.workshop)));
        switcher.restart(setup);
        context.set_latency_samples(switcher.latency_frames() as u32);
        true
    }

    fn reset(&mut self) {
        if let Some(switcher) = &mut self.switcher {
            switcher.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _aux: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some(switcher) = &mut self.switcher else {
            return ProcessStatus::Normal;
        };
        // Asking for a restart and building in `activate` would be simpler, but a VST3 host may
        // answer that by only reading the latency again.
        let latency_frames = switcher.latency_frames();
        switcher.follow(self.params.settings(), |job| context.execute_gui(job));
        if switcher.latency_frames() != latency_frames {
            context.set_latency_samples(switcher.latency_frames() as u32);
        }
        switcher.process(buffer.as_slice(), self.params.bypassed());
        ProcessStatus::Tail(switcher.tail_frames() as u32)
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
    ];
}

impl Vst3Plugin for Clickmend {
    const VST3_CLASS_ID: [u8; 16] = *b"ClickmendDeclick";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Restoration];
}
