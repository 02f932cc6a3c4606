use std::convert::identity;

use clickmend_codec::signals::{Damage, music};
use clickmend_codec::{Latency, Mode, Settings};

use super::*;

const RATE: u32 = 48_000;
const CAPACITY: usize = 4096;
const STEREO: Outlet = Outlet {
    channels: 2,
    format: SampleFormat::Float32,
};

struct Rig {
    capture: Capture,
    playback: Playback,
    meters: Arc<Meters>,
    latency: usize,
}

impl Rig {
    fn new(channels: usize, settings: &Settings, outlet: Outlet) -> Self {
        let engine = Engine::new(RATE, channels, settings).unwrap();
        let (latency, meters) = (engine.latency_frames(), Arc::<Meters>::default());
        let (capture, playback) = connect(engine, outlet, CAPACITY, meters.clone());
        Self {
            capture,
            playback,
            meters,
            latency,
        }
    }

    /// A rig that changes no sample, with an empty queue and an engine full of `frame`.
    fn holding(frame: &[f32], outlet: Outlet) -> Self {
        let mut off = Settings::default();
        off.sensitivity = 0.0;
        let mut rig = Self::new(frame.len(), &off, outlet);
        let engine = &mut rig.capture.engine;
        let result = engine.process_interleaved(&mut frame.repeat(rig.latency));
        result.map(|()| rig).unwrap()
    }

    fn deliver(&mut self, frame: &[f32], count: usize) {
        self.capture.deliver(&frame.repeat(count), identity);
    }

    fn play(&mut self, frames: usize) -> Vec<f32> {
        let mut output = vec![f32::NAN; frames * self.playback.outlet.channels];
        self.playback.fill(&mut output, |sample| sample as f32);
        output
    }

    fn xruns(&self) -> u64 {
        self.meters.xruns.load(Relaxed)
    }
}

#[test]
fn uneven_callbacks_play_the_renderers_samples_without_allocating() {
    const PERIOD: usize = 480;
    let mut clip = music(RATE, 0.6, 1);
    Damage::Tick.apply(&mut clip, 1);
    let mut rng = fastrand::Rng::with_seed(1);
    for mode in [Mode::Repair, Mode::Protect, Mode::Restore] {
        let mut settings = Settings::new(mode);
        settings.latency = Latency::Live;
        let mut rig = Rig::new(2, &settings, STEREO);
        let mut played = vec![0.0; clip.samples.len()];
        let periods = clip.samples.chunks(2 * PERIOD);
        let allocations = allocation_counter::measure(|| {
            for (index, (input, output)) in periods.zip(played.chunks_mut(2 * PERIOD)).enumerate() {
                // Once playing, the devices call in either order and cut their periods anywhere.
                let mut cut = || {
                    if index < 2 {
                        0
                    } else {
                        2 * rng.usize(..PERIOD)
                    }
                };
                let (input, output) = (input.split_at(cut()), output.split_at_mut(cut()));
                let mut deliver = || {
                    rig.capture.deliver(input.0, identity);
                    rig.capture.deliver(input.1, identity);
                };
                let output_first = index >= 2 && rng.bool();
                if !output_first {
                    deliver();
                }
                for part in [output.0, output.1] {
                    if !part.is_empty() {
                        rig.playback.fill(part, |sample| sample as f32);
                    }
                }
                if output_first {
                    deliver();
                }
            }
        });
        assert_eq!((allocations.count_total, rig.xruns()), (0, 0));

        let heard = &played[2 * (PERIOD + rig.latency)..];
        assert!(heard == &clip.render(&settings).unwrap().samples[..heard.len()]);
    }
}

#[test]
fn a_late_input_is_one_xrun_of_silence_and_then_the_audio_goes_on() {
    let frame = [0.25, -0.5];
    let mut rig = Rig::holding(&frame, STEREO);
    for _ in 0..2 {
        rig.deliver(&frame, 100);
        assert_eq!(rig.play(100), [0.0; 200]);
        rig.deliver(&frame, 100);
        assert_eq!(rig.play(100), frame.repeat(100));
        assert_eq!(rig.play(150), [frame.repeat(100), vec![0.0; 100]].concat());
        assert_eq!(rig.play(100), [0.0; 200]);
    }
    assert_eq!(rig.xruns(), 2);
}

#[test]
fn a_stalled_output_is_counted_and_never_swaps_the_channels() {
    let frame = [0.25, -0.5];
    let mut rig = Rig::holding(&frame, STEREO);
    rig.deliver(&frame, CAPACITY + 33);
    assert_eq!(rig.xruns(), 1);
    assert_eq!(rig.play(101), frame.repeat(101));
    rig.deliver(&frame, 101);
    assert_eq!(rig.play(CAPACITY), frame.repeat(CAPACITY));
    assert_eq!(rig.xruns(), 1);
}

#[test]
fn channels_are_routed_to_a_device_with_another_count() {
    for (frame, expected) in [
        (&[0.5][..], &[0.5, 0.5, 0.0][..]),
        (&[0.5, 0.25], &[0.375]),
        (&[0.5, 0.25], &[0.5, 0.25, 0.0, 0.0]),
    ] {
        let channels = expected.len();
        let mut rig = Rig::holding(frame, Outlet { channels, ..STEREO });
        rig.deliver(frame, 1);
        rig.deliver(frame, 1);
        assert_eq!(rig.play(1), expected);
    }
}

#[test]
fn an_integer_device_gets_rounded_samples_and_its_clipping_is_counted() {
    let frame = [100.7 / 32_768.0, 1.5];
    let format = SampleFormat::Integer(16);
    let mut rig = Rig::holding(&frame, Outlet { format, ..STEREO });
    rig.deliver(&frame, 1);
    rig.deliver(&frame, 1);
    assert_eq!(rig.play(1), [101.0 / 32_768.0, 32_767.0 / 32_768.0]);
    assert!(rig.meters.counts(Mode::Repair).ends_with("1 clipped"));
    assert!((rig.meters.take_peak_dbfs() - 3.52).abs() < 0.01);
}
