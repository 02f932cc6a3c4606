//! What only a VST3 host meets. `cargo xtask test-hosts` tries the rest in real ones.

#![allow(unsafe_code, reason = "VST3 is a C++ interface")]

use std::ptr::null_mut;

use clickmend_codec::{Engine, Mode, Settings};
use nice_plug::wrapper::vst3::vst3::ComPtr;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use crate::audio::{RATE, assert_identical, clicky_in};

pub struct Instance {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
}

impl Instance {
    pub fn new() -> Self {
        let mut made = null_mut();
        // SAFETY: the calls follow the VST3 interface, and each pointer is to a live local.
        let component: ComPtr<IComponent> = unsafe {
            let factory = clickmend_plugin::GetPluginFactory().cast::<IPluginFactory>();
            let factory = ComPtr::from_raw(factory).unwrap();
            let (class, interface) = (c"ClickmendDeclick".as_ptr(), IComponent_iid.as_ptr());
            assert_eq!(
                factory.createInstance(class, interface, &mut made),
                kResultOk
            );
            ComPtr::from_raw(made.cast()).unwrap()
        };
        Self {
            processor: component.cast().unwrap(),
            controller: component.cast().unwrap(),
            component,
        }
    }

    /// The speakers that the plugin reports for its output, if it agreed to these.
    fn arrange(&self, speakers: SpeakerArrangement) -> Option<SpeakerArrangement> {
        let (mut input, mut output, mut reported) = (speakers, speakers, 0);
        let direction = BusDirections_::kOutput as BusDirection;
        // SAFETY: each pointer is to a live local.
        unsafe {
            let result = self
                .processor
                .setBusArrangements(&mut input, 1, &mut output, 1);
            self.processor
                .getBusArrangement(direction, 0, &mut reported);
            (result == kResultOk).then_some(reported)
        }
    }

    fn parameter(&self, index: int32) -> Option<ParamID> {
        // SAFETY: the description is plain numbers, and outlives the call.
        unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            (self.controller.getParameterInfo(index, &mut info) == kResultOk).then_some(info.id)
        }
    }
}

/// Processes one mono buffer in place.
fn process(processor: &ComPtr<IAudioProcessor>, samples: &mut [f32]) {
    let mut channel = samples.as_mut_ptr();
    // SAFETY: zeros stand for what is absent, and each pointer outlives the call.
    unsafe {
        let mut bus: AudioBusBuffers = std::mem::zeroed();
        bus.numChannels = 1;
        bus.__field0.channelBuffers32 = &mut channel;
        let mut buses = [bus; 2];
        let mut data: ProcessData = std::mem::zeroed();
        (data.numSamples, data.numInputs, data.numOutputs) = (samples.len() as int32, 1, 1);
        (data.inputs, data.outputs) = (&raw mut buses[0], &raw mut buses[1]);
        assert_eq!(processor.process(&mut data), kResultOk);
    }
}

#[test]
fn the_speakers_that_were_agreed_are_the_ones_reported() {
    use SpeakerArr::{k40Music, k51, k71Cine, k71Music, kMono, kStereo};
    let plugin = Instance::new();
    for speakers in [kMono, kStereo, k51, k71Music, k71Cine] {
        assert_eq!(plugin.arrange(speakers), Some(speakers));
    }
    assert_eq!(plugin.arrange(k40Music), None);
}

#[test]
fn a_parameter_that_does_not_exist_is_refused() {
    let plugin = Instance::new();
    let exists = [-1, 0, 7, 8].map(|index| plugin.parameter(index).is_some());
    assert_eq!(exists, [false, true, true, false]);
}

#[test]
fn a_bounce_on_another_thread_gets_a_new_mode_from_the_first_sample() {
    let (plugin, mut clip) = (Instance::new(), clicky_in(1));
    let mut expected = clip.samples.clone();
    let mut engine = Engine::new(RATE, 1, &Settings::new(Mode::Protect)).unwrap();
    engine.process_interleaved(&mut expected).unwrap();

    plugin.arrange(SpeakerArr::kMono);
    let mut setup = ProcessSetup {
        processMode: ProcessModes_::kOffline as int32,
        symbolicSampleSize: SymbolicSampleSizes_::kSample32 as int32,
        maxSamplesPerBlock: 500,
        sampleRate: RATE.into(),
    };
    // SAFETY: the calls come in the order that VST3 lays down.
    unsafe {
        plugin.processor.setupProcessing(&mut setup);
        plugin.component.setActive(1);
        // Protect is the middle one of the three modes.
        plugin
            .controller
            .setParamNormalized(plugin.parameter(0).unwrap(), 0.5);
        plugin.processor.setProcessing(1);
    }
    let (processor, buffers) = (&plugin.processor, clip.samples.chunks_mut(500));
    std::thread::scope(|scope| {
        scope.spawn(move || buffers.for_each(|buffer| process(processor, buffer)));
    });
    // The framework's own thread may still be announcing the latency, and does not survive the
    // instance going first.
    std::mem::forget(plugin);
    assert_identical(&clip.samples, &expected);
}
