//! The CPU time of one 128-frame stereo callback at 48 kHz, and an engine's memory.

use std::time::Duration;

use anyhow::{Context, Result};
use clickmend_codec::signals::{Clip, music};
use clickmend_codec::{BLOCK, Engine, Interleave, Latency, Mode, Settings};
use cpu_time::ThreadTime;
use memory_stats::memory_stats;

use super::RUNS;
use crate::hostile::Hostile;
use crate::link::PEAK;
use crate::scores::table;

const RATE: u32 = 48_000;
const SECONDS: f64 = 8.0;

fn settings() -> [(&'static str, Settings); 7] {
    let with = |mode, change: fn(&mut Settings)| {
        let mut settings = Settings::new(mode);
        change(&mut settings);
        settings
    };
    let live = |settings: &mut Settings| settings.latency = Latency::Live;
    let most = |settings: &mut Settings| {
        (settings.sensitivity, settings.max_length_ms) = (100.0, 20.0);
        (settings.interleave, settings.strip_parity) = (Interleave::new(512).ok(), true);
    };
    [
        ("Repair", Settings::new(Mode::Repair)),
        ("live", with(Mode::Repair, live)),
        ("most", with(Mode::Repair, most)),
        ("Restore", Settings::new(Mode::Restore)),
        ("live", with(Mode::Restore, live)),
        ("most", with(Mode::Restore, most)),
        ("Protect, most", with(Mode::Protect, most)),
    ]
}

pub fn report() -> Result<String> {
    let memory = megabytes(&settings())?;
    let (music, columns) = (music(RATE, SECONDS, 1).with_peak(PEAK), settings());
    let row = |name: &str, cells: Vec<String>| [vec![name.to_owned()], cells].concat();
    let mut rows = vec![row("input", columns.map(|(name, _)| name.into()).into())];
    // For each input and setting, the least time so far of each callback.
    let mut least = vec![Vec::new(); Hostile::ALL.len() * columns.len()];
    let mut worst_single = vec![0.0f64; columns.len()];
    for _ in 0..RUNS {
        for (cell, least) in least.iter_mut().enumerate() {
            let (row, column) = (cell / columns.len(), cell % columns.len());
            let settings = &columns[column].1;
            let times = time_callbacks(&Hostile::ALL[row].1.make(&music, settings, 1)?, settings)?;
            if least.is_empty() {
                worst_single[column] = worst_single[column].max(slowest_percent(&times));
                least.clone_from(&times);
            }
            least
                .iter_mut()
                .zip(times)
                .for_each(|(least, time)| *least = time.min(*least));
        }
    }
    for ((name, _), cells) in Hostile::ALL.iter().zip(least.chunks(columns.len())) {
        let cells = cells
            .iter()
            .map(|times| format!("{:.1}", slowest_percent(times)));
        rows.push(row(name, cells.collect()));
    }
    let worst = worst_single.iter().map(|percent| format!("{percent:.1}"));
    rows.push(row(
        "the worst input, in the first run alone",
        worst.collect(),
    ));
    let memory = memory.iter().map(|megabytes| format!("{megabytes:.2}"));
    rows.push(row("memory, MB", memory.collect()));
    Ok(format!(
        "The 99.9th percentile of a {BLOCK}-frame stereo callback's CPU time at {RATE} Hz, in % of \
         its length.\nEach callback counts with the least of {RUNS} runs. `most` is sensitivity 100, \
         20 ms, an interleave and stripping.\nOnly the link rows give Restore a lock.\n\n{}",
        table(&rows)
    ))
}

fn time_callbacks(clip: &Clip, settings: &Settings) -> Result<Vec<Duration>> {
    let mut engine = Engine::new(RATE, clip.channels, settings)?;
    let mut samples = clip.samples.clone();
    let time = |buffer| {
        let start = ThreadTime::now();
        engine.process_interleaved(buffer)?;
        Ok(start.elapsed())
    };
    samples
        .chunks_exact_mut(BLOCK * clip.channels)
        .map(time)
        .collect()
}

/// The 99.9th percentile, in percent of a callback's length.
fn slowest_percent(times: &[Duration]) -> f64 {
    let mut times = times.to_vec();
    times.sort();
    let time = times[(999 * times.len()).div_ceil(1000) - 1];
    100.0 * time.as_secs_f64() * f64::from(RATE) / BLOCK as f64
}

/// What one more engine of each kind takes, going by the growth of this process's address space.
fn megabytes(columns: &[(&str, Settings)]) -> Result<Vec<f64>> {
    const ENGINES: usize = 32;
    let size = || {
        memory_stats()
            .map(|memory| memory.virtual_mem)
            .context("cannot measure memory here")
    };
    // All are kept, as freed memory would hide the next ones.
    let mut engines = Vec::new();
    let mut measure = |(_, settings): &(&str, Settings)| -> Result<f64> {
        let before = size()?;
        for _ in 0..ENGINES {
            engines.push(Engine::new(RATE, 2, settings)?);
        }
        Ok(size()?.saturating_sub(before) as f64 / ENGINES as f64 / 1e6)
    };
    // Now and then the allocator reserves far more than it is asked for.
    let least = |column| Ok(f64::min(measure(column)?, measure(column)?));
    columns.iter().map(least).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slow_callback_in_a_thousand_is_the_most_that_goes_unseen() {
        let times = |slow: usize| -> Vec<_> {
            (0..2000)
                .map(|i| Duration::from_micros(if i < slow { 2000 } else { 20 }))
                .collect()
        };
        assert!((slowest_percent(&times(2)) - 0.75).abs() < 1e-9);
        assert!((slowest_percent(&times(3)) - 75.0).abs() < 1e-9);
    }
}
