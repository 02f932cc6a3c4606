//! Opens a pair of devices, and hands their callbacks to the bridge.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, I24, InputCallbackInfo, OutputCallbackInfo, Sample, Stream,
    StreamConfig, SupportedStreamConfig,
};

use super::catalogue::{Catalogue, Entry, HostId, default_host, is_jack};
use super::{Identity, Side, Wanted, Wish, config, quietly};
use crate::audio::SampleFormat;
use crate::live::bridge::{self, Capture, Clock, Layout, Outlet, Playback, Stage};
use crate::live::meters::Meters;
use crate::live::processor::Supplier;
use crate::live::record::{self, Reel};

/// Lets the output fade, and a callback that is under way return.
const WIND_DOWN: Duration = Duration::from_millis(80);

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

/// The running input and output. Dropping it fades out and closes them.
pub struct Streams {
    running: [Stream; 2],
    meters: Arc<Meters>,
}

/// What other threads may know of the streams. The output starts muted.
pub struct Opened {
    pub host: HostId,
    pub input: Identity,
    pub output: Identity,
    pub description: String,
    pub layout: Layout,
    pub engine_is_last: bool,
    pub meters: Arc<Meters>,
    pub faults: Arc<Faults>,
    pub reel: Option<Reel>,
}

/// The first error that ended the input, and the output.
#[derive(Default)]
pub struct Faults([OnceLock<cpal::Error>; 2]);

impl Faults {
    pub fn of(&self, side: Side) -> Option<String> {
        self.0[side as usize].get().map(cpal::Error::to_string)
    }
}

impl Streams {
    pub fn open(wish: &Wish, supplier: &dyn Supplier, record: bool) -> Result<(Self, Opened)> {
        let _quiet = quietly();
        let host = wish.host.unwrap_or_else(default_host);
        let catalogue = Catalogue::open(host)?;
        let input = End::new(&catalogue, Side::Input, wish, wish.sample_rate)?;
        let rate = input.config.sample_rate();
        let output = End::new(&catalogue, Side::Output, wish, Some(rate))?;
        let mut pair = Pair {
            clock: clock(host, wish, &input, &output)?,
            host,
            input,
            output,
        };
        pair.start(supplier, record).or_else(|error| {
            if wish.period_frames.is_some() {
                return Err(error);
            }
            // A host may turn down a period that lies within the range that it states.
            (pair.input.insist, pair.output.insist) = (false, false);
            pair.start(supplier, record)
        })
    }
}

impl Drop for Streams {
    fn drop(&mut self) {
        self.meters.muted.store(true, Relaxed);
        std::thread::sleep(WIND_DOWN);
        // JACK cancels a client's thread as it closes, which must not find it in the engine.
        self.running.iter().for_each(|stream| drop(stream.pause()));
        std::thread::sleep(WIND_DOWN);
    }
}

fn clock(host: HostId, wish: &Wish, input: &End, output: &End) -> Result<Clock> {
    let rates = [input, output].map(|end| end.config.sample_rate());
    if rates[0] != rates[1] {
        ensure!(
            wish.clock != Some(Clock::Shared),
            "--clock shared needs one rate, but the input runs at {} Hz and the output at {} Hz",
            rates[0],
            rates[1]
        );
        return Ok(Clock::Separate);
    }
    let (input, output) = (&input.entry.identity, &output.entry.identity);
    // One name in ALSA can stand for two cards, as `default` often does.
    let is_one_device = input == output && host.name() != "ALSA";
    let shared = is_jack(host) || is_one_device || input.shares_card_with(output);
    let likely = if shared {
        Clock::Shared
    } else {
        Clock::Separate
    };
    Ok(wish.clock.unwrap_or(likely))
}

struct Pair {
    host: HostId,
    input: End,
    output: End,
    clock: Clock,
}

impl Pair {
    fn start(&self, supplier: &dyn Supplier, record: bool) -> Result<(Streams, Opened)> {
        let (input, output) = (&self.input, &self.output);
        let (layout, mode) = (self.layout(), supplier.mode());
        let processor = supplier.build(&layout, mode)?;
        let tape = record.then(|| record::tape(layout.engine_rate(mode), layout.channels()));
        let (tap, reel) = tape.unzip();
        let watch = Watch {
            started: Instant::now(),
            meters: Arc::default(),
            faults: Arc::default(),
        };
        let meters = watch.meters.clone();
        meters.muted.store(true, Relaxed);
        let (capture, playback) = bridge::connect(layout, mode, Stage { processor, tap }, &meters)?;

        let playing = output.play(playback, &watch).context(output.label())?;
        let capturing = input.capture(capture, &watch).context(input.label())?;
        playing.play().context(output.label())?;
        capturing.play().context(input.label())?;
        let path = match self.clock {
            Clock::Shared => "one clock, not resampled",
            Clock::Separate => "two clocks, resampled",
        };
        let opened = Opened {
            host: self.host,
            input: input.entry.identity.clone(),
            output: output.entry.identity.clone(),
            description: format!(
                "From {} to {}: {path}",
                input.describe(&capturing),
                output.describe(&playing)
            ),
            layout,
            engine_is_last: layout.engine_is_last(mode),
            meters: meters.clone(),
            faults: watch.faults,
            reel,
        };
        let running = [playing, capturing];
        Ok((Streams { running, meters }, opened))
    }

    fn layout(&self) -> Layout {
        let (input, output) = (&self.input.config, &self.output.config);
        let format = match output.sample_format() {
            format if format.is_float() => SampleFormat::Float32,
            format => SampleFormat::Integer(format.bits_per_sample()),
        };
        Layout {
            input_rate: input.sample_rate(),
            input_channels: input.channels().into(),
            output_rate: output.sample_rate(),
            outlet: Outlet {
                channels: output.channels().into(),
                format,
            },
            clock: self.clock,
            period_frames: self.input.period_frames as usize,
        }
    }
}

/// The callbacks' clock, and where their errors go.
#[derive(Clone)]
struct Watch {
    started: Instant,
    meters: Arc<Meters>,
    faults: Arc<Faults>,
}

impl Watch {
    fn on_error(&self, side: Side) -> impl FnMut(cpal::Error) + use<> {
        let watch = self.clone();
        move |error| match error.kind() {
            ErrorKind::Xrun => (watch.meters).count_xrun(watch.started.elapsed().as_secs_f64()),
            ErrorKind::RealtimeDenied => {}
            // This is the slot's only writer, so it does not wait.
            _ => drop(watch.faults.0[side as usize].set(error)),
        }
    }
}

/// One device, and how it is to run.
struct End {
    side: Side,
    entry: Entry,
    config: SupportedStreamConfig,
    period_frames: u32,
    /// Whether to ask for that period, or leave it to the device.
    insist: bool,
}

impl End {
    /// An input has to run at `rate`. An output that cannot keeps its own.
    fn new(catalogue: &Catalogue, side: Side, wish: &Wish, rate: Option<u32>) -> Result<Self> {
        let wanted = match side {
            Side::Input => &wish.input,
            Side::Output => &wish.output,
        };
        let entry = catalogue.pick(side, wanted)?;
        let configure = || -> Result<_> {
            let usual_rate = config::usual(&entry.device, side)?.sample_rate();
            let offers = config::offers(&entry.device, side)?;
            let config = match config::best(&offers, rate.unwrap_or(usual_rate)) {
                Err(_) if side == Side::Output => config::best(&offers, usual_rate)?,
                config => config?,
            };
            Ok((config::period_frames(&config, wish.period_frames)?, config))
        };
        let (period_frames, config) = configure().with_context(|| match wanted {
            Wanted::Default => format!("cannot use the default {side} device"),
            _ => format!("cannot use the {side} device {}", entry.identity),
        })?;
        Ok(Self {
            side,
            entry,
            config,
            period_frames,
            insist: true,
        })
    }

    fn label(&self) -> String {
        format!("the {} device {}", self.side, self.entry.identity)
    }

    fn describe(&self, stream: &Stream) -> String {
        let (name, config) = (&self.entry.identity.name, config::describe(&self.config));
        let period = stream.buffer_size().unwrap_or(self.period_frames);
        format!("\"{name}\" ({config}, {period} frames)")
    }

    fn stream_config(&self) -> StreamConfig {
        let mut config = self.config.config();
        if self.insist {
            config.buffer_size = BufferSize::Fixed(self.period_frames);
        }
        config
    }

    fn capture(&self, mut capture: Capture, watch: &Watch) -> Result<Stream> {
        let started = watch.started;
        with_sample_type!(self.config.sample_format(), T => self.entry.device.build_input_stream(
            self.stream_config(),
            move |input: &[T], info: &InputCallbackInfo| {
                let (now, times) = (started.elapsed().as_secs_f64(), info.timestamp());
                let age = times.callback.saturating_duration_since(times.capture);
                capture.deliver(input, T::to_sample, now, age.as_secs_f64());
            },
            watch.on_error(self.side),
            None,
        ))
    }

    fn play(&self, mut playback: Playback, watch: &Watch) -> Result<Stream> {
        let started = watch.started;
        with_sample_type!(self.config.sample_format(), T => self.entry.device.build_output_stream(
            self.stream_config(),
            move |output: &mut [T], info: &OutputCallbackInfo| {
                let (now, times) = (started.elapsed().as_secs_f64(), info.timestamp());
                let lead = times.playback.saturating_duration_since(times.callback);
                playback.fill(output, T::from_sample, now, lead.as_secs_f64());
            },
            watch.on_error(self.side),
            None,
        ))
    }
}
