//! The parameters that a host sees, and the controls that they stand for.
//!
//! Saved projects refer to the `id` of each parameter and choice, so those never change.

use std::ops::RangeInclusive;
use std::sync::Arc;

use clickmend_codec::{Interleave, Latency, Mode, Settings};
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::controls::{Control, Controls, Listen, STEPS_PER_UNIT, as_shown, leading_number};
use crate::editor::Step;

#[derive(Params)]
pub struct Parameters {
    #[id = "mode"]
    mode: EnumParam<ModeChoice>,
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
    #[id = "listen"]
    listen: EnumParam<ListenChoice>,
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

#[derive(Enum, Clone, Copy, PartialEq)]
enum ListenChoice {
    #[id = "output"]
    Output,
    #[id = "removed"]
    #[name = "Removed only"]
    Removed,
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
            mode: EnumParam::new(Control::Mode.name(), ModeChoice::Repair).non_automatable(),
            sensitivity: slider(
                Control::Sensitivity.name(),
                default.sensitivity,
                Settings::SENSITIVITY,
                " %",
            ),
            max_length_ms: slider(
                Control::MaxLength.name(),
                default.max_length_ms,
                Settings::MAX_LENGTH_MS,
                " ms",
            )
            .non_automatable(),
            latency: EnumParam::new(Control::Latency.name(), LatencyChoice::Normal)
                .non_automatable(),
            interleave: IntParam::new(Control::Interleave.name(), 0, spans)
                .with_value_to_string(Arc::new(interleave_text))
                .with_string_to_value(Arc::new(parse_interleave))
                .non_automatable(),
            strip_parity: BoolParam::new(Control::StripParity.name(), default.strip_parity)
                .non_automatable(),
            listen: EnumParam::new(Control::Listen.name(), ListenChoice::Output),
            bypass: BoolParam::new(Control::Bypass.name(), false).make_bypass(),
        }
    }
}

impl Parameters {
    /// The controls as they stand. It never allocates or locks.
    pub fn controls(&self) -> Controls {
        let mut settings = Settings::new(match self.mode.value() {
            ModeChoice::Repair => Mode::Repair,
            ModeChoice::Protect => Mode::Protect,
            ModeChoice::Restore => Mode::Restore,
        });
        settings.sensitivity = as_shown(self.sensitivity.value(), Settings::SENSITIVITY);
        settings.max_length_ms = as_shown(self.max_length_ms.value(), Settings::MAX_LENGTH_MS);
        settings.latency = match self.latency.value() {
            LatencyChoice::Normal => Latency::Normal,
            LatencyChoice::Live => Latency::Live,
        };
        settings.interleave = interleave_at(self.interleave.value());
        settings.strip_parity = self.strip_parity.value();
        Controls {
            settings,
            listen: match self.listen.value() {
                ListenChoice::Output => Listen::Output,
                ListenChoice::Removed => Listen::Removed,
            },
            bypass: self.bypass.value(),
        }
    }

    /// Takes values out of a saved state that lie outside their parameter's range. The framework
    /// would keep them, and look up a choice that does not exist.
    pub fn discard_impossible_values(state: &mut PluginState) {
        state.params.retain(|id, value| match (id.as_str(), value) {
            ("sensitivity", ParamValue::F32(value)) => Settings::SENSITIVITY.contains(value),
            ("max-length", ParamValue::F32(value)) => Settings::MAX_LENGTH_MS.contains(value),
            ("interleave", ParamValue::I32(step)) => *step == 0 || interleave_at(*step).is_some(),
            // Choices are saved by their IDs.
            (_, ParamValue::I32(_)) => false,
            _ => true,
        });
    }

    /// Tells the host of one step in an edit of a control.
    pub fn edit(&self, setter: &ParamSetter, control: Control, step: Step, to: &Controls) {
        let settings = &to.settings;
        match control {
            Control::Mode => {
                let choice = match settings.mode {
                    Mode::Repair => ModeChoice::Repair,
                    Mode::Protect => ModeChoice::Protect,
                    Mode::Restore => ModeChoice::Restore,
                };
                step.tell(setter, &self.mode, choice);
            }
            Control::Sensitivity => step.tell(setter, &self.sensitivity, settings.sensitivity),
            Control::MaxLength => step.tell(setter, &self.max_length_ms, settings.max_length_ms),
            Control::Latency => {
                let choice = match settings.latency {
                    Latency::Normal => LatencyChoice::Normal,
                    Latency::Live => LatencyChoice::Live,
                };
                step.tell(setter, &self.latency, choice);
            }
            Control::Interleave => {
                let index = interleave_step(settings.interleave.map_or(0, Interleave::frames));
                step.tell(setter, &self.interleave, index.unwrap_or(0));
            }
            Control::StripParity => step.tell(setter, &self.strip_parity, settings.strip_parity),
            Control::Listen => {
                let choice = match to.listen {
                    Listen::Output => ListenChoice::Output,
                    Listen::Removed => ListenChoice::Removed,
                };
                step.tell(setter, &self.listen, choice);
            }
            Control::Bypass => step.tell(setter, &self.bypass, to.bypass),
        }
    }
}

impl Step {
    fn tell<P: Param>(self, setter: &ParamSetter, param: &P, value: P::Plain) {
        match self {
            Self::Begin => setter.begin_set_parameter(param),
            Self::Set => setter.set_parameter(param, value),
            Self::End => setter.end_set_parameter(param),
        }
    }
}

fn slider(name: &str, default: f32, range: RangeInclusive<f32>, unit: &'static str) -> FloatParam {
    let (min, max) = range.into_inner();
    FloatParam::new(name, default, FloatRange::Linear { min, max })
        .with_unit(unit)
        .with_step_size(STEPS_PER_UNIT.recip())
        .with_value_to_string(Arc::new(|value| format!("{value:.1}")))
        .with_string_to_value(Arc::new(leading_number))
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
    let frames = leading_number(text).filter(|frames| *frames >= 0.0 && frames.fract() == 0.0)?;
    interleave_step(frames as usize)
}

fn interleave_step(frames: usize) -> Option<i32> {
    (0..=Interleave::ALL.len() as i32)
        .find(|&step| interleave_at(step).map_or(0, Interleave::frames) == frames)
}
