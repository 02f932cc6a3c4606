//! The inputs that make the engine work hardest, or that could poison it.

use anyhow::Result;
use clickmend_codec::signals::{Clip, Damage, LinkDamage, round_to_16_bits};
use clickmend_codec::{Interleave, Mode, Settings};
use fastrand::Rng;

/// What is done to some music, or put in its place.
#[derive(Clone, Copy, Debug)]
pub enum Hostile {
    /// This many clicks a second.
    Crackle(f64),
    /// Loud pops, 100 a second.
    Pops,
    /// Dropouts of the maximum length, with 3 ms between them.
    Dropouts,
    Noise,
    Square,
    /// One sample in 50 is NaN, and so are runs of up to 2 ms.
    Nan,
    Denormals,
    /// A protected 16-bit stream with this damage, twice over.
    Link(LinkDamage),
}

impl Hostile {
    pub const ALL: [(&str, Self); 13] = [
        ("crackle, 150 a second", Self::Crackle(150.0)),
        ("crackle, 1000 a second", Self::Crackle(1000.0)),
        ("pops, 100 a second", Self::Pops),
        ("back-to-back long dropouts", Self::Dropouts),
        ("full-scale noise", Self::Noise),
        ("square wave", Self::Square),
        ("NaN, scattered and in runs", Self::Nan),
        ("denormals", Self::Denormals),
        ("link, 4 impulses", Self::Link(LinkDamage::Impulses(4))),
        ("link, 10 impulses", Self::Link(LinkDamage::Impulses(10))),
        ("link, 40 impulses", Self::Link(LinkDamage::Impulses(40))),
        ("link, bursts of 12", Self::Link(LinkDamage::Burst(12))),
        (
            "link, noise bursts",
            Self::Link(LinkDamage::NoiseBursts(512)),
        ),
    ];

    /// The input for an engine with these settings.
    pub fn make(self, music: &Clip, settings: &Settings, seed: u64) -> Result<Clip> {
        let (mut clip, mut rng) = (music.clone(), Rng::with_seed(seed));
        let samples = |ms: f32| (ms * 1e-3 * music.sample_rate as f32) as usize * music.channels;
        match self {
            Self::Crackle(rate) => _ = Damage::Crackle.apply_at(&mut clip, rate, [0.5, 6.0], seed),
            Self::Pops => _ = Damage::Pop.apply_at(&mut clip, 100.0, [2.0, 10.0], seed),
            Self::Dropouts => {
                let length = samples(settings.max_length_ms);
                for period in clip.samples.chunks_exact_mut(length + samples(3.0)) {
                    period[..length].fill(0.0);
                }
            }
            Self::Noise => clip.samples.fill_with(|| 2.0 * rng.f32() - 1.0),
            Self::Square => {
                let halves = clip.samples.chunks_mut(samples(7.0));
                halves
                    .zip([1.0, -1.0].into_iter().cycle())
                    .for_each(|(half, level)| half.fill(level));
            }
            Self::Nan => {
                for stretch in clip.samples.chunks_exact_mut(samples(10.0)) {
                    stretch[..rng.usize(..samples(2.0))].fill(f32::NAN);
                    stretch
                        .iter_mut()
                        .filter(|_| rng.u8(..50) == 0)
                        .for_each(|x| *x = f32::NAN);
                }
            }
            Self::Denormals => clip.samples.iter_mut().for_each(|x| *x *= 1e-39),
            Self::Link(damage) => {
                clip = music.render(&protection(settings.interleave))?;
                damage.apply(&mut clip, seed);
                damage.apply(&mut clip, !seed);
                round_to_16_bits(&mut clip);
            }
        }
        Ok(clip)
    }
}

pub fn protection(interleave: Option<Interleave>) -> Settings {
    let mut settings = Settings::new(Mode::Protect);
    settings.interleave = interleave;
    settings
}
