//! Single notes, built from partials and noise. No partial lies above the Nyquist frequency.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use num_complex::Complex64;

use super::random::Draw;

/// The first three formants of "ah", "eh", "ee", "oh" and "oo", in Hz.
const VOWELS: [[f64; 3]; 5] = [
    [730.0, 1090.0, 2440.0],
    [530.0, 1840.0, 2480.0],
    [270.0, 2290.0, 3010.0],
    [570.0, 840.0, 2410.0],
    [300.0, 870.0, 2240.0],
];

/// Plays mono notes that peak near 1. Pitches are MIDI note numbers, and times are in seconds.
pub struct Player {
    rate: f64,
    pub rng: Rng,
}

/// A sine that starts at zero and falls by 1/e in `decay` seconds.
struct Partial {
    hertz: f64,
    level: f64,
    decay: f64,
}

/// How a sustained note moves.
struct Phrasing {
    attack: f64,
    /// The depth of the vibrato, as a share of the frequency.
    vibrato: f64,
    /// The RMS of the pitch's random wander, as a share of the frequency.
    jitter: f64,
    /// How much weaker each harmonic is than the one below while the note is still quiet.
    darkening: f64,
    breath: f64,
}

impl Player {
    pub fn new(sample_rate: u32, seed: u64) -> Self {
        Self {
            rate: sample_rate.into(),
            rng: Rng::with_seed(seed),
        }
    }

    /// Two stiff strings a little out of tune, struck near one end by a felt hammer.
    pub fn piano(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let strings = (1..=24).map(f64::from).flat_map(|n| {
            let hertz = hertz(pitch) * n * (1.0 + 3e-4 * n * n).sqrt();
            let level = (PI * n / 8.3).sin() / n / (1.0 + (hertz / 2200.0).powi(2));
            let decay = 1.0 / (0.9 + hertz / 600.0);
            [(1.0, 0.4), (1.0007, 1.3)].map(|(tuning, sustain)| Partial {
                hertz: hertz * tuning,
                level: 0.5 * level,
                decay: decay * sustain,
            })
        });
        let mut note = self.struck(strings, 1e-3, seconds);
        self.add_noise(&mut note, 0.06, [60.0, 900.0], 0.012);
        note
    }

    /// A thin string plucked near the bridge: bright, with a sharp corner in every period.
    pub fn harpsichord(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let string = (1..=70).map(f64::from).map(|n| Partial {
            hertz: hertz(pitch) * n * (1.0 + 2e-5 * n * n).sqrt(),
            level: 0.6 * (PI * n / 11.4).sin() / n.powf(0.9),
            decay: 1.0 / (1.2 + hertz(pitch) * n / 1500.0),
        });
        let mut note = self.struck(string, 5e-5, seconds);
        self.add_noise(&mut note, 0.12, [1500.0, 10_000.0], 0.003);
        note
    }

    /// The modes of a free steel bar, and the tap of a hard mallet.
    pub fn glockenspiel(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let modes = [(1.0, 0.5), (2.756, 0.3), (5.404, 0.2), (8.933, 0.1)];
        let bar = modes.map(|(ratio, level)| Partial {
            hertz: hertz(pitch) * ratio,
            level,
            decay: 0.6 / ratio.powf(1.3),
        });
        let mut note = self.struck(bar, 5e-5, seconds);
        self.add_noise(&mut note, 0.15, [2000.0, 12_000.0], 0.0015);
        note
    }

    /// Two wooden shells, which ring for a few milliseconds and never twice alike.
    pub fn castanet(&mut self) -> Vec<f64> {
        let shells = [950.0, 1700.0, 2350.0, 3300.0, 4900.0, 7200.0].map(|hertz| Partial {
            hertz: hertz * self.rng.uniform(0.96, 1.04),
            level: self.rng.uniform(0.1, 0.35),
            decay: self.rng.uniform(8.0, 16.0) / hertz,
        });
        let mut note = self.struck(shells, 5e-5, 0.12);
        self.add_noise(&mut note, 0.25, [1200.0, 11_000.0], 0.004);
        note
    }

    /// A skin whose pitch falls as it slackens, and the slap of the beater.
    pub fn kick(&mut self) -> Vec<f64> {
        let skin = self.times(0.5).map(|t| {
            let cycles = 50.0 * t + 2.5 * (1.0 - (-t / 0.025).exp());
            (TAU * cycles).sin() * (-t / 0.06).exp()
        });
        let mut note: Vec<f64> = skin.collect();
        self.add_noise(&mut note, 0.15, [800.0, 5000.0], 0.004);
        note
    }

    pub fn snare(&mut self) -> Vec<f64> {
        let skin = [185.0, 295.0, 395.0].map(|hertz| Partial {
            hertz,
            level: 55.0 / hertz,
            decay: 0.035,
        });
        let mut note = self.struck(skin, 1e-4, 0.4);
        self.add_noise(&mut note, 0.3, [900.0, 9000.0], 0.045);
        note
    }

    pub fn hi_hat(&mut self) -> Vec<f64> {
        let metal: [_; 24] = std::array::from_fn(|_| Partial {
            hertz: self.rng.log_uniform(3000.0, 15_000.0),
            level: 0.05,
            decay: 0.025,
        });
        let mut note = self.struck(metal, 5e-5, 0.2);
        self.add_noise(&mut note, 0.3, [6000.0, 16_000.0], 0.015);
        note
    }

    /// Harmonics in phase, so that every period holds one steep pulse, as a loud trumpet's does.
    pub fn brass(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let phrasing = Phrasing {
            attack: 0.03,
            vibrato: 0.003,
            jitter: 0.001,
            darkening: 0.3,
            breath: 0.002,
        };
        self.sustained(pitch, seconds, &phrasing, |hertz| {
            let bell = hertz / hertz.hypot(1000.0);
            (bell * (-hertz / 2600.0).exp()).into()
        })
    }

    /// A synthesiser's sawtooth with the filter wide open: one step in every period.
    pub fn saw(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let phrasing = Phrasing {
            attack: 0.003,
            vibrato: 0.0,
            jitter: 0.0,
            darkening: 0.0,
            breath: 0.0,
        };
        self.sustained(pitch, seconds, &phrasing, |hertz| {
            resonance(hertz, 7000.0, 7000.0) / Complex64::new(0.0, hertz)
        })
    }

    pub fn flute(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let phrasing = Phrasing {
            attack: 0.06,
            vibrato: 0.004,
            jitter: 0.0005,
            darkening: 0.5,
            breath: 0.001,
        };
        self.sustained(pitch, seconds, &phrasing, |hertz| hertz.powf(-2.5).into())
    }

    /// Glottal pulses through the formants of a vowel, after the hiss or burst of a consonant.
    pub fn syllable(&mut self, pitch: f64, seconds: f64) -> Vec<f64> {
        let phrasing = Phrasing {
            attack: 0.04,
            vibrato: 0.012,
            jitter: 0.006,
            darkening: 0.1,
            breath: 0.001,
        };
        let [first, second, third] = VOWELS[self.rng.usize(..VOWELS.len())];
        let mut note = self.sustained(pitch, seconds, &phrasing, |hertz| {
            let formants = [first, second, third, 3400.0, 4400.0, 5500.0, 6500.0, 7500.0];
            let tract = formants.map(|formant| resonance(hertz, formant, 60.0 + formant / 30.0));
            tract.iter().product::<Complex64>() / Complex64::new(200.0, hertz)
        });
        let decay = self.rng.log_uniform(0.004, 0.04);
        self.add_noise(&mut note, 0.08, [2500.0, 9000.0], decay);
        note
    }

    fn times(&self, seconds: f64) -> impl Iterator<Item = f64> + use<> {
        let rate = self.rate;
        (0..(seconds * rate) as usize).map(move |n| n as f64 / rate)
    }

    fn highest_hertz(&self) -> f64 {
        (0.45 * self.rate).min(20_000.0)
    }

    fn struck(
        &self,
        partials: impl IntoIterator<Item = Partial>,
        attack: f64,
        seconds: f64,
    ) -> Vec<f64> {
        // Each partial is a phasor that turns and shrinks by a fixed step.
        let mut phasors: Vec<(Complex64, Complex64)> = partials
            .into_iter()
            .filter(|partial| partial.hertz < self.highest_hertz())
            .map(|partial| {
                let pole = Complex64::new(-1.0 / partial.decay, TAU * partial.hertz);
                (partial.level.into(), (pole / self.rate).exp())
            })
            .collect();
        let sample = |t| {
            let sum: f64 = phasors.iter().map(|(phasor, _)| phasor.im).sum();
            phasors.iter_mut().for_each(|(phasor, by)| *phasor *= *by);
            sum * envelope(t, attack, seconds)
        };
        self.times(seconds).map(sample).collect()
    }

    /// A periodic note. `spectrum` gives the level and the phase of a harmonic by its frequency.
    fn sustained(
        &mut self,
        pitch: f64,
        seconds: f64,
        phrasing: &Phrasing,
        spectrum: impl Fn(f64) -> Complex64,
    ) -> Vec<f64> {
        const VIBRATO_HZ: f64 = 5.3;
        const JITTER_SECONDS: f64 = 0.01;

        let fundamental = hertz(pitch);
        let count = (self.highest_hertz() / fundamental) as u32;
        let harmonics: Vec<_> = (1..=count)
            .map(|n| spectrum(fundamental * f64::from(n)))
            .collect();
        let scale = 0.4 / harmonics.iter().map(|h| h.norm_sqr()).sum::<f64>().sqrt();
        let forgetting = 1.0 / (JITTER_SECONDS * self.rate);
        let (mut phase, mut wander) = (0.0, 0.0);
        let times = self.times(seconds);
        let sample = |t: f64| {
            wander += (2.0 * forgetting).sqrt() * self.rng.noise() - forgetting * wander;
            let bend = phrasing.vibrato * (TAU * VIBRATO_HZ * t).sin() + phrasing.jitter * wander;
            phase += TAU * fundamental * (1.0 + bend) / self.rate;
            let level = envelope(t, phrasing.attack, seconds);
            // The sum of hₙ·zⁿ, by Horner's rule.
            let z = Complex64::from_polar(1.0 - phrasing.darkening * (1.0 - level), phase);
            let falling = harmonics.iter().rev();
            let wave = falling.fold(Complex64::ZERO, |sum, h| (sum + h) * z);
            level * (scale * wave.re + phrasing.breath * self.rng.noise())
        };
        times.map(sample).collect()
    }

    /// Adds a burst of noise, which starts at an RMS of about `level`, to the start of a note.
    fn add_noise(&mut self, note: &mut [f64], level: f64, band_hertz: [f64; 2], decay: f64) {
        let [low, high] = band_hertz.map(|edge| 1.0 - (-TAU * edge / self.rate).exp());
        // A steep upper edge, so that a dull thump does not start with a click.
        let (mut under_high, mut under_low) = ([0.0; 3], 0.0);
        let times = self.times(10.0 * decay);
        let filtered = |t: f64| {
            let smooth = under_high
                .iter_mut()
                .fold(self.rng.noise(), |input, state| {
                    *state += high * (input - *state);
                    *state
                });
            let band = smooth - under_low;
            under_low += low * band;
            band * (-t / decay).exp()
        };
        let burst: Vec<f64> = times.map(filtered).collect();
        let energy: f64 = burst.iter().map(|x| x * x).sum();
        let scale = level * (0.5 * decay * self.rate / energy).sqrt();
        for (sample, noise) in note.iter_mut().zip(burst) {
            *sample += scale * noise;
        }
    }
}

fn hertz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Rises smoothly to 1 in `attack`, and is damped to 0 at the end of the note.
fn envelope(t: f64, attack: f64, seconds: f64) -> f64 {
    const RELEASE_SECONDS: f64 = 0.05;
    let smooth = |x: f64| {
        if x < 1.0 {
            x * x * (3.0 - 2.0 * x)
        } else {
            1.0
        }
    };
    smooth(t / attack) * smooth((seconds - t) / RELEASE_SECONDS)
}

/// The response of a resonant two-pole low-pass filter.
fn resonance(hertz: f64, centre: f64, bandwidth: f64) -> Complex64 {
    centre * centre / Complex64::new(centre * centre - hertz * hertz, hertz * bandwidth)
}
