//! `bench speed`: the CPU time of whole processes, reading and writing included.

use std::env::consts::EXE_SUFFIX;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use clickmend::{read_clip, write_clip};
use clickmend_codec::signals::{Clip, Damage, LinkDamage, music};

use crate::corpus::SAMPLE_RATE;
use crate::program::Program;
use crate::scores::table;
use crate::{link, quality};

const SYNTHETIC_SECONDS: f64 = 60.0;
/// Each time is the least of this many runs, as other work on the machine can only add to it.
const RUNS: usize = 3;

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
        ("protect", protect, input),
        ("restore, undamaged", clickmend("restore"), &protected),
        ("restore, 4 impulses", clickmend("restore"), &damaged),
    ] {
        let mut least = Duration::MAX;
        for _ in 0..RUNS {
            least = least.min(program.run(file, &scratch)?);
        }
        times.push((name, least));
    }
    let seconds = clip.frames() as f64 / f64::from(clip.sample_rate);
    Ok(format!(
        "CPU time for {seconds:.1} s of {} channels at {} Hz, the least of {RUNS} runs.\n\
         Restore reads the same audio, protected, in 16 bits.\n\n{}",
        clip.channels,
        clip.sample_rate,
        against_the_first(&times, seconds)
    ))
}

fn against_the_first(times: &[(&str, Duration)], audio_seconds: f64) -> String {
    let headings = ["task", "CPU seconds", "ffmpeg = 1", "times real time"];
    let mut rows = vec![headings.map(String::from).into()];
    rows.extend(times.iter().map(|&(name, time)| {
        vec![
            name.into(),
            format!("{:.3}", time.as_secs_f64()),
            format!("{:.3}", time.div_duration_f64(times[0].1)),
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
        assert_eq!(last, "|repair|0.500|0.250|120|");
    }
}
