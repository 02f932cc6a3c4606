//! Whether a pair of devices is likely to howl, as far as their names tell.

use super::Identity;

const MICROPHONES: &[&str] = &["microphone", "mic", "dmic"];
const BUILT_IN: &[&str] = &["built", "internal", "macbook", "imac", "array", "dmic"];
/// Sound chips on a mainboard, whose input is the microphone until something is plugged in.
const ON_BOARD: &[&str] = &["hda", "pch", "sof", "acp"];
const SPEAKERS: &[&str] = &["speaker", "speakers", "hdmi", "built", "internal"];
const WORN: &[&str] = &["headphone", "headphones", "headset", "airpods"];
/// ALSA's routes that do not say where they lead.
const UNKNOWN: &[&str] = &["default", "sysdefault", "pulse", "pipewire"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feedback {
    Likely,
    /// The input may be any device.
    Possible,
}

impl Feedback {
    pub fn between(input: &Identity, output: &Identity) -> Option<Self> {
        let is_unknown = |device: &Identity| UNKNOWN.contains(&device.id.as_str());
        let is_loud = !mentions(output, WORN)
            && (mentions(output, SPEAKERS) || mentions(output, ON_BOARD) || is_unknown(output));
        let is_microphone = mentions(input, MICROPHONES) && mentions(input, BUILT_IN);
        if !is_loud {
            None
        } else if is_microphone || mentions(input, ON_BOARD) {
            Some(Self::Likely)
        } else {
            is_unknown(input).then_some(Self::Possible)
        }
    }

    pub fn warning(self) -> &'static str {
        match self {
            Self::Likely => {
                "this looks like a built-in microphone going to the speakers, which can feed back \
                 loudly: use headphones or another input"
            }
            Self::Possible => {
                "if the system's default input is a microphone, use headphones: speakers can feed \
                 back"
            }
        }
    }
}

fn mentions(device: &Identity, words: &[&str]) -> bool {
    let name = device.name.to_lowercase();
    let mut own = name.split(|c: char| !c.is_alphanumeric());
    own.any(|word| words.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::super::identity::tests::device;
    use super::*;

    #[test]
    fn only_a_built_in_microphone_into_speakers_is_likely_to_howl() {
        let likely = Some(Feedback::Likely);
        for (input, output, expected) in [
            ("MacBook Pro Microphone", "MacBook Pro Speakers", likely),
            ("Microphone Array (Realtek)", "Speakers (Realtek)", likely),
            ("HDA Intel PCH, ALC257 Analog", "default", likely),
            ("Built-in Microphone", "Built-in Headphones", None),
            ("USB Audio CODEC", "MacBook Pro Speakers", None),
            ("Dynamic Phono", "default", None),
            ("default", "default", Some(Feedback::Possible)),
        ] {
            let risk = Feedback::between(&device(input, input), &device(output, output));
            assert_eq!(risk, expected, "{input} to {output}");
        }
    }
}
