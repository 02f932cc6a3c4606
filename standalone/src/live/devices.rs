//! Opens the default devices with cpal, and hands their callbacks to the bridge.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, anyhow, bail};
use clickmend_codec::{Engine, Settings};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, I24, Sample, Stream, StreamConfig, SupportedBufferSize,
    SupportedStreamConfig, SupportedStreamConfigRange,
};
use crossbeam::queue::ArrayQueue;

use super::bridge::{self, Capture, Outlet, Playback};
use super::meters::Meters;
use crate::audio::SampleFormat;
use crate::text::count;

/// The period that is asked for: shorter is more immediate, and longer is safer on a busy machine.
const PERIOD_SECONDS: f64 = 0.01;
/// The most audio that can wait between the devices.
const QUEUE_SECONDS: f64 = 0.5;

/// Evaluates `$body` with `$T` as the type of a device's samples.
macro_rules! with_sample_type {
    ($format:expr, $T:ident => $body:expr) => {
        with_sample_type!($format, $T => $body; F32 f32, F64 f64, I32 i32, I24 I24, I16 i16)
    };
    ($format:expr, $T:ident => $body:expr; $($variant:ident $type:ty),*) => {
        match $format {
            $(cpal::SampleFormat::$variant => {
                type $T = $type;
                Ok($body?)
            })*
            other => bail!("its sample format, {other}, is not supported"),
        }
    };
}

/// The running input and output.
pub struct Streams {
    pub description: String,
    pub meters: Arc<Meters>,
    faults: Faults,
    _running: [Stream; 2],
}

impl Streams {
    pub fn open(settings: &Settings) -> Result<Self> {
        // Otherwise ALSA prints pages about its configuration before a missing device is reported.
        #[cfg(target_os = "linux")]
        let _alsa_messages = alsa::Output::local_error_handler();

        let [input, output] = default_ends()?;
        // A host may turn down a period that lies within the range that it states.
        Self::start(&input, &output, settings, true)
            .or_else(|_| Self::start(&input, &output, settings, false))
    }

    fn start(input: &End, output: &End, settings: &Settings, short_period: bool) -> Result<Self> {
        let (rate, channels) = (input.config.sample_rate(), input.config.channels());
        let engine = Engine::new(rate, channels.into(), settings).context(input.label())?;
        let description = format!(
            "From \"{}\" to \"{}\": {}, {rate} Hz, {:.1} ms in the engine",
            input.device,
            output.device,
            count(channels.into(), "channel"),
            1e3 * engine.latency_frames() as f64 / f64::from(rate),
        );
        let faults = Faults {
            fatal: Arc::new(ArrayQueue::new(1)),
            meters: Arc::default(),
        };
        let capacity_frames = (QUEUE_SECONDS * f64::from(rate)) as usize;
        let meters = faults.meters.clone();
        let (capture, playback) =
            bridge::connect(engine, output.outlet(), capacity_frames, meters.clone());

        let playing = output.play(playback, short_period, &faults);
        let playing = playing.context(output.label())?;
        let recording = input.record(capture, short_period, &faults);
        let recording = recording.context(input.label())?;
        // The output starts first, so that no backlog builds up and stays as delay.
        playing.play().context(output.label())?;
        recording.play().context(input.label())?;
        Ok(Self {
            description,
            meters,
            faults,
            _running: [playing, recording],
        })
    }

    /// Fails once a device has.
    pub fn check(&self) -> Result<()> {
        match self.faults.fatal.pop() {
            Some((side, error)) => bail!("the {side} device failed: {error}"),
            None => Ok(()),
        }
    }

    pub fn stop(self) -> Arc<Meters> {
        self.meters
    }
}

/// Where the streams' errors go.
#[derive(Clone)]
struct Faults {
    fatal: Arc<ArrayQueue<(&'static str, cpal::Error)>>,
    meters: Arc<Meters>,
}

impl Faults {
    fn callback(&self, side: &'static str) -> impl FnMut(cpal::Error) + use<> {
        let Self { fatal, meters } = self.clone();
        move |error| match error.kind() {
            ErrorKind::Xrun => drop(meters.xruns.fetch_add(1, Relaxed)),
            ErrorKind::RealtimeDenied => {}
            _ => drop(fatal.push((side, error))),
        }
    }
}

/// One device, and how it is to run.
struct End {
    side: &'static str,
    device: Device,
    config: SupportedStreamConfig,
}

/// The default input and output, at a sample rate that they share.
fn default_ends() -> Result<[End; 2]> {
    let host = cpal::default_host();
    let mut input = End::new("input", host.default_input_device(), |device| {
        device.default_input_config()
    })?;
    let mut output = End::new("output", host.default_output_device(), |device| {
        device.default_output_config()
    })?;
    let rates = [&input, &output].map(|end| end.config.sample_rate());
    if rates[0] != rates[1]
        && !output.adopt(rates[0], output.device.supported_output_configs()?)
        && !input.adopt(rates[1], input.device.supported_input_configs()?)
    {
        bail!(
            "the input device runs at {} Hz and the output device at {} Hz: set both to one rate",
            rates[0],
            rates[1]
        );
    }
    Ok([input, output])
}

impl End {
    fn new(
        side: &'static str,
        device: Option<Device>,
        default_config: impl Fn(&Device) -> Result<SupportedStreamConfig, cpal::Error>,
    ) -> Result<Self> {
        let device = device.ok_or_else(|| anyhow!("there is no default {side} device"))?;
        let config = default_config(&device)
            .with_context(|| format!("cannot open the default {side} device"))?;
        Ok(Self {
            side,
            device,
            config,
        })
    }

    fn label(&self) -> String {
        format!("the {} device \"{}\"", self.side, self.device)
    }

    /// Changes to another sample rate, if the device offers it.
    fn adopt(
        &mut self,
        rate: u32,
        offers: impl Iterator<Item = SupportedStreamConfigRange>,
    ) -> bool {
        let best = offers
            .filter(|offer| offer.contains_rate(rate))
            .max_by(SupportedStreamConfigRange::cmp_default_heuristics);
        best.map(|offer| self.config = offer.with_sample_rate(rate))
            .is_some()
    }

    fn outlet(&self) -> Outlet {
        let format = self.config.sample_format();
        Outlet {
            channels: self.config.channels().into(),
            format: if format.is_float() {
                SampleFormat::Float32
            } else {
                SampleFormat::Integer(format.bits_per_sample())
            },
        }
    }

    fn stream_config(&self, short_period: bool) -> StreamConfig {
        let mut config = self.config.config();
        if short_period && let SupportedBufferSize::Range { min, max } = *self.config.buffer_size()
        {
            let frames = (PERIOD_SECONDS * f64::from(config.sample_rate)) as u32;
            config.buffer_size = BufferSize::Fixed(frames.next_power_of_two().max(min).min(max));
        }
        config
    }

    fn record(&self, mut capture: Capture, short_period: bool, faults: &Faults) -> Result<Stream> {
        with_sample_type!(self.config.sample_format(), T => self.device.build_input_stream(
            self.stream_config(short_period),
            move |input: &[T], _| capture.deliver(input, T::to_sample),
            faults.callback(self.side),
            None,
        ))
    }

    fn play(&self, mut playback: Playback, short_period: bool, faults: &Faults) -> Result<Stream> {
        with_sample_type!(self.config.sample_format(), T => self.device.build_output_stream(
            self.stream_config(short_period),
            move |output: &mut [T], _| playback.fill(output, T::from_sample),
            faults.callback(self.side),
            None,
        ))
    }
}
