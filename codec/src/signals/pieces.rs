//! What the instruments play: the demonstration's music, and a solo for each trap.

use super::Clip;
use super::instruments::Player;
use super::random::Draw;
use super::room::Room;

/// The first note comes this late, so that a clip begins with the room's noise.
const LEAD_IN_SECONDS: f64 = 0.02;
/// C, A minor, F and G, as MIDI notes from the bass up.
const CHORDS: [[f64; 4]; 4] = [
    [48.0, 55.0, 60.0, 64.0],
    [45.0, 52.0, 60.0, 64.0],
    [41.0, 53.0, 57.0, 60.0],
    [43.0, 50.0, 59.0, 62.0],
];
/// Two notes over each chord.
const MELODY: [f64; 8] = [76.0, 79.0, 81.0, 76.0, 77.0, 72.0, 74.0, 71.0];
/// The solos draw from these semitones above their lowest note.
const PENTATONIC: [f64; 6] = [0.0, 2.0, 4.0, 7.0, 9.0, 12.0];

/// A flute over broken piano chords, in stereo, peaking at −12 dBFS. The seed varies the touch.
pub fn music(sample_rate: u32, seconds: f64, seed: u64) -> Clip {
    const BEAT: f64 = 0.3;
    let on_beat = |player: &mut Player, room: &mut Room, beat: usize, at: f64| {
        let step = beat % 4;
        let note = player.piano(CHORDS[beat / 4 % 4][step], (4.4 - step as f64) * BEAT);
        let touch = player.rng.uniform(0.75, 1.0);
        room.play(&note, at, touch, -0.6 + 0.2 * step as f64);
        if beat.is_multiple_of(2) {
            let note = player.flute(MELODY[beat / 2 % 8], 2.05 * BEAT);
            room.play(&note, at, 0.45, 0.4);
        }
    };
    perform(sample_rate, seconds, seed, BEAT, on_beat)
}

/// Clean music that looks like clicks, and that a de-clicker must leave alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trap {
    /// A loud trumpet: a steep pulse in every period.
    Brass,
    /// Single strokes and rolls, with near silence between them.
    Castanets,
    /// Sharp, bright plucks.
    Harpsichord,
    /// Hard attacks over pure, ringing tones.
    Glockenspiel,
    /// Hammered notes over the notes before them.
    Piano,
    /// Kick, snare and hi-hat.
    Drums,
    /// A low sawtooth, whose steps are many milliseconds apart.
    SawBass,
    /// A low voice: uneven glottal pulses, and consonants.
    Voice,
}

impl Trap {
    /// Every trap.
    pub const ALL: &[Self] = &[
        Self::Brass,
        Self::Castanets,
        Self::Harpsichord,
        Self::Glockenspiel,
        Self::Piano,
        Self::Drums,
        Self::SawBass,
        Self::Voice,
    ];

    /// The trap's name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Brass => "brass",
            Self::Castanets => "castanets",
            Self::Harpsichord => "harpsichord",
            Self::Glockenspiel => "glockenspiel",
            Self::Piano => "piano",
            Self::Drums => "drums",
            Self::SawBass => "saw bass",
            Self::Voice => "voice",
        }
    }

    /// A stereo solo that peaks at −12 dBFS. The seed chooses the notes.
    pub fn play(self, sample_rate: u32, seconds: f64, seed: u64) -> Clip {
        const BEAT: f64 = 0.25;
        let on_beat = |player: &mut Player, room: &mut Room, beat: usize, at: f64| {
            let step = PENTATONIC[player.rng.usize(..PENTATONIC.len())];
            let (touch, pan) = (player.rng.uniform(0.6, 1.0), step / 20.0 - 0.3);
            let note = match self {
                Self::Brass => player.brass(58.0 + step, 0.95 * BEAT),
                Self::Harpsichord => player.harpsichord(55.0 + step, 2.0 * BEAT),
                Self::Glockenspiel => player.glockenspiel(79.0 + step, 6.0 * BEAT),
                Self::Piano => player.piano(57.0 + step, 3.0 * BEAT),
                Self::SawBass => player.saw(33.0 + step, 0.9 * BEAT),
                Self::Voice => player.syllable(45.0 + step, 0.9 * BEAT),
                Self::Castanets => {
                    if beat % 2 == 1 {
                        for finger in [0.4, 0.6, 0.8] {
                            room.play(&player.castanet(), at + finger * BEAT, 0.5 * touch, 0.3);
                        }
                    }
                    player.castanet()
                }
                Self::Drums => {
                    room.play(&player.hi_hat(), at, 0.35 * touch, 0.5);
                    match beat % 4 {
                        0 => player.kick(),
                        2 => player.snare(),
                        _ => return,
                    }
                }
            };
            room.play(&note, at, touch, pan);
        };
        perform(sample_rate, seconds, seed, BEAT, on_beat)
    }
}

/// Records what `on_beat(player, room, beat, start_seconds)` plays on each beat, a little unevenly.
fn perform(
    sample_rate: u32,
    seconds: f64,
    seed: u64,
    beat_seconds: f64,
    on_beat: impl Fn(&mut Player, &mut Room, usize, f64),
) -> Clip {
    let mut player = Player::new(sample_rate, seed);
    let mut room = Room::new(sample_rate, seconds);
    for beat in 0..(seconds / beat_seconds).ceil() as usize {
        let at = LEAD_IN_SECONDS + beat as f64 * beat_seconds + player.rng.uniform(0.0, 0.008);
        on_beat(&mut player, &mut room, beat, at);
    }
    room.record(&mut player.rng)
}
