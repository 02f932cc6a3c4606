//! The time of whole processes, reading and writing included.

use std::env::consts::EXE_SUFFIX;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clickmend::{read_clip, write_clip};
use clickmend_codec::signals::{Clip, Damage, LinkDamage, music};

use super::RUNS;
use crate::corpus::SAMPLE_RATE;
use crate::program::Program;
use crate::scores::table;
use crate::{link, quality};

const SYNTHETIC_SECONDS: f64 = 60.0;

/// Times the `clickmend` that was built beside this program.
pub fn report(input: Option<&Path>) -> Result<String> {
    let executable = std::env::current_exe()?.with_file_name(format!("clickmend{EXE_SUFFIX}"));
    let clickmend =
        |task: &str| Program::new(&executable, &format!("{task} {{in}} -o {{out}} --force"));
    let folder = tempfile::tempdir()?;
    let [scratch, synthetic, protected, damaged] = ["scratch", "music", "protected", "damaged"]
        .map(|name| folder.path().join(name).with_extension("wav"));
    let write_16_bits = |path: &Path, clip: &Clip| {
        write_clip(&scratch, clip)?;
        clickmend("repair --sensitivity 0 --format s16").run(&scratch, path)
    };

    if input.is_none() {
        let mut clip = music(SAMPLE_RATE, SYNTHETIC_SECONDS, 1).with_peak(quality::PEAK);
        Damage::Vinyl.apply(&mut clip, 1);
        write_16_bits(&synthetic, &clip)?;
    }
    let input = input.unwrap_or(&synthetic);
    let clip = read_clip(input)?;
    ensure!(clip.peak() > 0.0, "{} is silent", input.display());
    let gain_db = 20.0 * (link::PEAK / clip.peak()).log10().min(0.0);
    let protect = clickmend(&format!("protect --format s16 --gain {gain_db}"));
    protect.run(input, &protected)?;
    let mut received = read_clip(&protected)?;
    LinkDamage::Impulses(4).apply(&mut received, 1);
    write_16_bits(&damaged, &received)?;

    let ffmpeg = Program::new("ffmpeg", "-v error -y -i {in} -af adeclick=m=save {out}");
    let mut times = Vec::new();
    for (name, program, file) in [
        ("ffmpeg adeclick=m=save", ffmpeg, input),
        ("repair", clickmend("repair"), input),
        ("repair --jobs 1", clickmend("repair --jobs 1"), input),
        ("protect", protect, input),
        ("restore, undamaged", clickmend("restore"), &protected),
        ("restore, 4 impulses", clickmend("restore"), &damaged),
    ] {
        times.push((name, least_times(&program, file, &scratch)?.0));
    }

    let (_, one) = least_times(&clickmend("repair --jobs 1"), input, &scratch)?;
    let (_, two) = least_times(&clickmend("repair --jobs 2"), input, &protected)?;
    let is_same = std::fs::read(&scratch)? == std::fs::read(&protected)?;
    ensure!(is_same, "the output on two cores differs from that on one");

    // Two virtual cores can be one real one, so this shows the most that the machine can give.
    let alone = |output| least_times(&clickmend("repair --jobs 1"), input, output);
    let side_by_side = std::thread::scope(|scope| {
        scope.spawn(|| alone(&protected));
        alone(&scratch)
    });
    let ceiling = 2.0 * one.div_duration_f64(side_by_side?.1);

    let per_sample = |rate: u32| -> Result<f64> {
        let resample = format!("-v error -y -i {{in}} -ar {rate} -c:a pcm_s24le {{out}}");
        Program::new("ffmpeg", &resample).run(input, &damaged)?;
        let (time, _) = least_times(&clickmend("repair --jobs 1"), &damaged, &scratch)?;
        Ok(time.as_secs_f64() / f64::from(rate))
    };
    let high_rate = per_sample(192_000)? / per_sample(48_000)?;

    let seconds = clip.frames() as f64 / f64::from(clip.sample_rate);
    Ok(format!(
        "CPU time for {seconds:.1} s of {} channels at {} Hz, the least of {RUNS} runs.\n\
         Restore reads the same audio, protected, in 16 bits.\n\n{}\n\
         By the clock, repair is {:.2} times as fast on two cores as on one, with identical output.\n\
         Two separate runs side by side reach {ceiling:.2}.\n\
         Resampled to 192 kHz, a sample costs it {high_rate:.2} times as much as at 48 kHz.\n",
        clip.channels,
        clip.sample_rate,
        against_the_first(&times, seconds),
        one.div_duration_f64(two),
    ))
}

/// The CPU time, and the time by the clock.
fn least_times(program: &Program, input: &Path, output: &Path) -> Result<(Duration, Duration)> {
    let mut least = (Duration::MAX, Duration::MAX);
    for _ in 0..RUNS {
        let start = Instant::now();
        let cpu = program.run(input, output)?;
        least = (least.0.min(cpu), least.1.min(start.elapsed()));
    }
    Ok(least)
}

fn against_the_first(times: &[(&str, Duration)], audio_seconds: f64) -> String {
    let headings = [
        "task",
        "CPU seconds",
        "ffmpeg's over this",
        "times real time",
    ];
    let mut rows = vec![headings.map(String::from).into()];
    rows.extend(times.iter().map(|&(name, time)| {
        vec![
            name.into(),
            format!("{:.3}", time.as_secs_f64()),
            format!("{:.1}", times[0].1.div_duration_f64(time)),
            format!("{:.0}", audio_seconds / time.as_secs_f64()),
        ]
    }));
    table(&rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_set_against_ffmpegs_and_against_the_audios_length() {
        let times = [("ffmpeg", 2000), ("repair", 500)];
        let table = against_the_first(&times.map(|(n, ms)| (n, Duration::from_millis(ms))), 60.0);
        let last = table.lines().last().unwrap_or_default().replace(' ', "");
        assert_eq!(last, "|repair|0.500|4.0|120|");
    }
}
