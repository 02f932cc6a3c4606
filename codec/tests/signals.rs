//! The synthetic audio, damage and measures that the other tests rely on.

use std::f64::consts::TAU;

use clickmend_codec::BLOCK;
use clickmend_codec::signals::{
    Clip, Damage, Hit, LinkDamage, Trap, a_weighted_snr_db, error_removed_db, music,
    round_to_16_bits, snr_db,
};

const RATE: u32 = 48_000;

/// One second of a sum of `(hertz, amplitude)` sines, the same in both channels.
fn tones(parts: &[(f64, f64)]) -> Clip {
    let frame = |n| {
        let t = f64::from(n) / f64::from(RATE);
        let sines = parts.iter().map(|(hz, level)| level * (TAU * hz * t).sin());
        [sines.sum::<f64>() as f32; 2]
    };
    Clip {
        sample_rate: RATE,
        channels: 2,
        samples: (0..RATE).flat_map(frame).collect(),
    }
}

fn assert_only_hits_changed(clean: &Clip, damaged: &Clip, hits: &[Hit]) {
    let mut mended = damaged.clone();
    for hit in hits {
        let channels = || hit.channels.clone();
        let frames = hit.frames.clone();
        let places: Vec<_> = frames
            .flat_map(|frame| channels().map(move |channel| frame * clean.channels + channel))
            .collect();
        assert!(
            places
                .iter()
                .any(|&n| damaged.samples[n] != clean.samples[n])
        );
        places
            .iter()
            .for_each(|&n| mended.samples[n] = clean.samples[n]);
    }
    assert!(mended == *clean);
    assert!(hits.is_sorted_by_key(|hit| hit.frames.start));
}

#[test]
fn music_and_traps_are_true_stereo_at_the_stated_peak_at_any_rate() {
    for rate in [8_000, 44_100, 192_000] {
        let traps = Trap::ALL.iter().map(|trap| trap.play(rate, 0.25, 1));
        for clip in traps.chain([music(rate, 0.25, 1)]) {
            assert_eq!((clip.frames(), clip.channels), (rate as usize / 4, 2));
            assert!(clip.samples.iter().all(|x| x.is_finite()));
            assert!((clip.peak() - 0.25).abs() < 1e-3);
            assert!(snr_db(&clip.channel(0), &clip.channel(1)) < 25.0);
        }
    }
}

#[test]
fn a_recording_starts_with_its_noise_floor() {
    let lead_in = &Trap::Castanets.play(RATE, 0.3, 1).samples[..1000];
    let power = lead_in.iter().map(|x| x * x).sum::<f32>() / 1000.0;
    assert!((10.0 * power.log10() + 84.0).abs() < 1.0);
}

#[test]
fn the_seed_alone_decides_the_samples() {
    let make = |music_seed, damage_seed| {
        let mut clip = music(8_000, 0.5, music_seed);
        Damage::Crackle.apply(&mut clip, damage_seed);
        clip
    };
    assert!(make(1, 1) == make(1, 1));
    assert!(make(1, 1) != make(2, 1));
    assert!(make(1, 1) != make(1, 2));
}

#[test]
fn damage_lies_where_it_is_reported_and_comes_at_its_rate() {
    for rate in [8_000, 96_000] {
        let clean = music(rate, 1.0, 3);
        for &kind in Damage::ALL {
            let mut damaged = clean.clone();
            let hits = kind.apply(&mut damaged, 4);
            assert_eq!(hits.len(), if kind == Damage::Crackle { 150 } else { 6 });
            assert!(hits[0].frames.start >= rate as usize / 10);
            assert_only_hits_changed(&clean, &damaged, &hits);
        }
    }
}

#[test]
fn clicks_peak_at_one_to_eight_times_the_level_of_the_music() {
    for amplitude in [0.001, 0.1] {
        let clean = tones(&[(1000.0, amplitude)]);
        for kind in [Damage::Spike, Damage::Glitch, Damage::Pop, Damage::Vinyl] {
            let mut damaged = clean.clone();
            for hit in kind.apply(&mut damaged, 5) {
                let samples = 2 * hit.frames.start..2 * hit.frames.end;
                let errors = samples.map(|n| (damaged.samples[n] - clean.samples[n]).abs());
                let ratio = f64::from(errors.fold(0.0, f32::max)) / (amplitude / 2_f64.sqrt());
                assert!((0.99..8.01).contains(&ratio), "{}: {ratio}", kind.name());
            }
        }
    }
}

#[test]
fn a_clip_shorter_than_the_margins_is_left_alone() {
    for seconds in [0.0, 0.15] {
        let mut clip = music(RATE, seconds, 1);
        assert_eq!(Damage::Crackle.apply(&mut clip, 1), []);
        assert_eq!(LinkDamage::Impulses(4).apply(&mut clip, 1), []);
        assert_eq!(LinkDamage::Dropouts(128).apply(&mut clip, 1), []);
    }
}

#[test]
fn impulses_hit_half_of_the_blocks_with_the_count_asked_for() {
    let clean = tones(&[(440.0, 0.3)]);
    let mut damaged = clean.clone();
    let hits = LinkDamage::Impulses(4).apply(&mut damaged, 6);
    assert_only_hits_changed(&clean, &damaged, &hits);

    let mut counts = vec![0; 2 * clean.frames() / BLOCK];
    for hit in hits {
        counts[hit.frames.start / BLOCK * 2 + hit.channels.start] += 1;
    }
    assert!(counts.iter().all(|count| [0, 4].contains(count)));
    let exposed = counts.len() - 4 * LinkDamage::MARGIN_FRAMES / BLOCK;
    let share = counts.iter().filter(|&&count| count > 0).count() as f64 / exposed as f64;
    assert!((0.4..0.6).contains(&share), "{share}");
}

#[test]
fn bursts_and_outages_have_the_lengths_asked_for() {
    let clean = tones(&[(440.0, 0.3)]);
    for (kind, lengths) in [
        (LinkDamage::Burst(8), 8..=8),
        (LinkDamage::Dropouts(512), 128..=512),
        (LinkDamage::NoiseBursts(512), 128..=512),
    ] {
        let mut damaged = clean.clone();
        let hits = kind.apply(&mut damaged, 7);
        assert!(hits.len() >= 3);
        assert!(hits.iter().all(|hit| lengths.contains(&hit.frames.len())));
        assert_only_hits_changed(&clean, &damaged, &hits);
        let silenced = damaged.samples[2 * hits[0].frames.start] == 0.0;
        assert_eq!(silenced, matches!(kind, LinkDamage::Dropouts(_)));
    }
}

#[test]
fn rounding_to_16_bits_leaves_a_loud_sine_98_db_clean() {
    let clean = tones(&[(997.0, 0.9999)]);
    let mut rounded = clean.clone();
    round_to_16_bits(&mut rounded);
    assert!((snr_db(&clean, &rounded) - 98.1).abs() < 0.3);
}

#[test]
fn weighting_follows_the_a_curve() {
    let clean = tones(&[(1000.0, 0.5)]);
    for (hertz, curve_db) in [(100.0, -19.1), (2500.0, 1.3), (10_000.0, -2.5)] {
        let result = tones(&[(1000.0, 0.5), (hertz, 0.005)]);
        assert!((snr_db(&clean, &result) - 40.0).abs() < 0.01);
        let weighted = a_weighted_snr_db(&clean, &result);
        assert!((weighted - (40.0 - curve_db)).abs() < 0.1, "{weighted}");
    }
}

#[test]
fn error_removed_is_negative_when_a_repair_does_harm() {
    let with_error = |level| tones(&[(440.0, 0.3), (3000.0, level)]);
    let (clean, damaged) = (with_error(0.0), with_error(0.01));
    let removed = |level| error_removed_db(&clean, &damaged, &with_error(level));
    assert!((removed(0.001) - 20.0).abs() < 0.01);
    assert!((removed(0.1) + 20.0).abs() < 0.01);
    assert_eq!(removed(0.0), f64::INFINITY);
}
