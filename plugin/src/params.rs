//! The parameters that a host sees, and the engine settings that they stand for.
//!
//! Saved projects refer to the `id` of each parameter and choice, so those never change.

use std::ops::RangeInclusive;
use std::sync::Arc;

use clickmend_codec::{Interleave, Latency, Mode, Preset, Settings};
use nice_plug::prelude::*;

/// Sensitivity and maximum length move in tenths.
const STEPS_PER_UNIT: f32 = 10.0;

#[derive(Params)]
pub struct Parameters {
    #[id = "mode"]
    mode: EnumParam<ModeChoice>,
    #[id = "preset"]
    preset: EnumParam<PresetChoice>,
    #[id = "sensitivity"]
    sensitivity: FloatParam,
    #[id = "max-length"]
    max_length_ms: FloatParam,
    #[id = "latency"]
    latency: EnumParam<LatencyChoice>,
    /// 0 is off, and the rest count through [`Interleave::ALL`].
    #[id = "interleave"]
    interleave: IntParam,
    #[id = "strip-parity"]
    strip_parity: BoolParam,
    #[id = "bypass"]
    bypass: BoolParam,
}

#[derive(Enum, Clone, Copy, PartialEq)]
enum ModeChoice {
    #[id = "repair"]
    Repair,
    #[id = "protect"]
    Protect,
    #[id = "restore"]
    Restore,
}

/// A plugin cannot move its own controls without an editor, so a preset overrides them.
#[derive(Enum, Clone, Copy, PartialEq)]
enum PresetChoice {
    #[id = "manual"]
    Manual,
    #[id = "vinyl"]
    Vinyl,
    #[id = "shellac"]
    Shellac,
    #[id = "digital"]
    Digital,
    #[id = "voice"]
    Voice,
}

#[derive(Enum, Clone, Copy, PartialEq)]
enum LatencyChoice {
    #[id = "normal"]
    Normal,
    #[id = "live"]
    Live,
}

impl Default for Parameters {
    fn default() -> Self {
        let default = Settings::default();
        let spans = IntRange::Linear {
            min: 0,
            max: Interleave::ALL.len() as i32,
        };
        Self {
            mode: EnumParam::new("Mode", ModeChoice::Repair).non_automatable(),
            preset: EnumParam::new("Preset", PresetChoice::Manual).non_automatable(),
            sensitivity: slider(
                "Sensitivity",
                default.sensitivity,
                Settings::SENSITIVITY,
                " %",
            ),
            max_length_ms: slider(
                "Maximum length",
                default.max_length_ms,
                Settings::MAX_LENGTH_MS,
                " ms",
            )
            .non_automatable(),
            latency: EnumParam::new("Latency", LatencyChoice::Normal).non_automatable(),
            interleave: IntParam::new("Interleave", 0, spans)
                .with_value_to_string(Arc::new(interleave_text))
                .with_string_to_value(Arc::new(parse_interleave))
                .non_automatable(),
            strip_parity: BoolParam::new("Strip parity", default.strip_parity).non_automatable(),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
        }
    }
}

impl Parameters {
    /// The settings that the parameters ask for. It never allocates or locks.
    ///
    /// A control that the mode does not use is left at its default, so that moving it does not
    /// interrupt the audio for a new engine.
    pub fn settings(&self) -> Settings {
        let mode = match self.mode.value() {
            ModeChoice::Repair => Mode::Repair,
            ModeChoice::Protect => Mode::Protect,
            ModeChoice::Restore => Mode::Restore,
        };
        let mut settings = Settings::new(mode);
        if mode != Mode::Repair {
            settings.interleave = interleave_at(self.interleave.value());
        }
        if mode == Mode::Protect {
            return settings;
        }
        settings.strip_parity = mode == Mode::Restore && self.strip_parity.value();
        settings.sensitivity = as_shown(self.sensitivity.value(), Settings::SENSITIVITY);
        settings.max_length_ms = as_shown(self.max_length_ms.value(), Settings::MAX_LENGTH_MS);
        settings.latency = match self.latency.value() {
            LatencyChoice::Normal => Latency::Normal,
            LatencyChoice::Live => Latency::Live,
        };
        match self.preset.value() {
            PresetChoice::Manual => settings,
            PresetChoice::Vinyl => settings.with_preset(Preset::Vinyl),
            PresetChoice::Shellac => settings.with_preset(Preset::Shellac),
            PresetChoice::Digital => settings.with_preset(Preset::Digital),
            PresetChoice::Voice => settings.with_preset(Preset::Voice),
        }
    }

    pub fn bypassed(&self) -> bool {
        self.bypass.value()
    }
}

fn slider(name: &str, default: f32, range: RangeInclusive<f32>, unit: &'static str) -> FloatParam {
    let (min, max) = range.into_inner();
    FloatParam::new(name, default, FloatRange::Linear { min, max })
        .with_unit(unit)
        .with_step_size(STEPS_PER_UNIT.recip())
        .with_value_to_string(Arc::new(|value| format!("{value:.1}")))
        .with_string_to_value(Arc::new(|text| leading_number(text).parse().ok()))
}

/// The very float that the command parses from the same digits, so both give the same samples.
/// Anything else that a host or a saved state holds, NaN included, is brought into range.
fn as_shown(value: f32, range: RangeInclusive<f32>) -> f32 {
    let rounded = (value * STEPS_PER_UNIT).round() / STEPS_PER_UNIT;
    rounded.max(*range.start()).min(*range.end())
}

/// Typed text without its unit, and with a decimal comma read as a point.
fn leading_number(text: &str) -> String {
    let characters = text.trim().chars().map(|c| if c == ',' { '.' } else { c });
    characters
        .take_while(|&c| c.is_ascii_digit() || c == '.')
        .collect()
}

fn interleave_at(step: i32) -> Option<Interleave> {
    let index = usize::try_from(step).ok()?.checked_sub(1)?;
    Interleave::ALL.get(index).copied()
}

fn interleave_text(step: i32) -> String {
    match interleave_at(step) {
        Some(span) => format!("{} samples (not for listening)", span.frames()),
        None => "Off".to_owned(),
    }
}

fn parse_interleave(text: &str) -> Option<i32> {
    if text.trim().eq_ignore_ascii_case("off") {
        return Some(0);
    }
    let frames: usize = leading_number(text).parse().ok()?;
    (0..=Interleave::ALL.len() as i32)
        .find(|&step| interleave_at(step).map_or(0, Interleave::frames) == frames)
}
