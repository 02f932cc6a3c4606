//! The clean music that the judge learns from, as short stereo pieces.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clickmend_codec::signals::{Clip, Draw, Trap, music};
use fastrand::Rng;

use crate::Options;
use crate::ffmpeg::{self, RATE};

pub const PIECE_SECONDS: u32 = 3;
const PIECE_SAMPLES: usize = 2 * (PIECE_SECONDS * RATE) as usize;

/// Sonic Pi's samples that are left out: those that are clicks, and those in the benchmark's corpus.
const LEFT_OUT: [&str; 9] = [
    "vinyl_",
    "glitch_",
    "elec_tick",
    "mehackit_",
    "loop_3d",
    "loop_compus",
    "loop_mika",
    "loop_tabla",
    "bass_voxy",
];
/// Pieces made by striking short samples at random.
const SEQUENCES: usize = 130;
const VOICES: [&str; 10] = [
    "m1", "m2", "m3", "m7", "f1", "f2", "f4", "klatt", "klatt3", "croak",
];
const SPEECH: &str = "Please take the black kettle back to the kitchen. Eight quick tickets cost a lot, I think. \
    Put a big dark plate on top of it, and keep the garden gate quite shut.";

pub fn load_or_make(options: &Options) -> Result<Vec<Clip>> {
    if !options.cache.exists() {
        make(options)?;
    }
    let load = |path: PathBuf| {
        let rate = path
            .extension()
            .and_then(|rate| rate.to_str()?.parse().ok());
        Ok(Clip {
            sample_rate: rate.with_context(|| format!("{} is not a piece", path.display()))?,
            channels: 2,
            samples: ffmpeg::from_bytes(&fs::read(&path)?),
        })
    };
    files_in(&options.cache)?.into_iter().map(load).collect()
}

fn make(options: &Options) -> Result<()> {
    let folder = options.cache.with_extension("partial");
    fs::create_dir_all(&folder)?;
    let rng = &mut Rng::with_seed(1);
    let mut recordings = vec![general_midi(&options.sound_font, &folder)?];
    recordings.extend(samples(&options.samples, rng)?);
    for (seed, &trap) in (100..).zip(Trap::ALL.iter().cycle().take(6 * Trap::ALL.len())) {
        recordings.push(trap.play(RATE, PIECE_SECONDS.into(), seed).samples);
    }
    recordings.push(music(RATE, 9.0, 100).samples);
    for voice in VOICES {
        let line = format!("espeak-ng --stdout -v en+{voice} -p {}", rng.u8(10..70));
        recordings.push(ffmpeg::decode_bytes(&ffmpeg::pipe(
            &line,
            SPEECH.as_bytes(),
        )?)?);
    }
    for path in options
        .recordings
        .iter()
        .map(|folder| files_in(folder))
        .collect::<Result<Vec<_>>>()?
        .concat()
    {
        recordings.push(ffmpeg::decode(&path)?);
    }

    let pieces = recordings
        .iter()
        .flat_map(|recording| recording.chunks(PIECE_SAMPLES));
    let audible = pieces
        .filter(|piece| piece.len() > PIECE_SAMPLES / 3 && piece.iter().any(|x| x.abs() > 1e-3));
    for (number, piece) in audible.enumerate() {
        let (rate, varied) = vary(piece, rng)?;
        fs::write(
            folder.join(format!("{number:04}.{rate}")),
            ffmpeg::to_bytes(&varied),
        )?;
    }
    Ok(fs::rename(folder, &options.cache)?)
}

fn general_midi(sound_font: &Path, folder: &Path) -> Result<Vec<f32>> {
    ensure!(
        sound_font.exists(),
        "there is no sound font at {}",
        sound_font.display()
    );
    let (score, audio) = (folder.join("score.mid"), folder.join("score.raw"));
    fs::write(&score, crate::score::compose()?)?;
    let mut command = Command::new("fluidsynth");
    command.args("-niq -C0 -T raw -O float -E little -r 44100 -F".split(' '));
    let status = command
        .args([&audio, sound_font, &score])
        .status()
        .context("cannot run fluidsynth")?;
    ensure!(status.success(), "fluidsynth failed");
    let samples = ffmpeg::from_bytes(&fs::read(&audio)?);
    fs::remove_file(score)?;
    fs::remove_file(audio)?;
    Ok(samples)
}

/// The long samples as they are, and sequences of the short ones.
fn samples(folder: &Path, rng: &mut Rng) -> Result<Vec<Vec<f32>>> {
    let (mut recordings, mut strokes) = (Vec::new(), Vec::new());
    for path in files_in(folder)? {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.ends_with(".flac") && !LEFT_OUT.iter().any(|prefix| name.starts_with(prefix)) {
            let mut sound = ffmpeg::decode(&path)?;
            if name.starts_with("loop_") {
                recordings.extend([sound.clone(), sound]);
            } else if name.starts_with("ambi_") || name.starts_with("guit_") {
                sound.truncate(PIECE_SAMPLES);
                recordings.push(sound);
            } else {
                // Real drums are the hardest music, and count double.
                if name.starts_with("drum_") || name.starts_with("tabla_") {
                    strokes.push(sound.clone());
                }
                strokes.push(sound);
            }
        }
    }
    ensure!(
        !strokes.is_empty(),
        "there are no samples in {}",
        folder.display()
    );
    for _ in 0..SEQUENCES {
        let (mut piece, pace) = (vec![0.0; PIECE_SAMPLES], rng.usize(3000..9000));
        let (first, reach) = (
            rng.usize(..strokes.len()),
            if rng.bool() { 12 } else { strokes.len() },
        );
        let kit: Vec<_> = (0..rng.u8(1..6))
            .map(|_| &strokes[(first + rng.usize(..reach)) % strokes.len()])
            .collect();
        for frame in (0..PIECE_SAMPLES / 2).step_by(pace) {
            if rng.f64() < 0.7 {
                let (stroke, gain) = (
                    kit[rng.usize(..kit.len())],
                    rng.log_uniform(0.15, 1.0) as f32,
                );
                for (index, (sum, x)) in piece[2 * frame..].iter_mut().zip(stroke).enumerate() {
                    // A sample that is cut off would end in a real click.
                    *sum += gain * x * ((stroke.len() - index) as f32 / 2000.0).min(1.0);
                }
            }
        }
        recordings.push(piece);
    }
    Ok(recordings)
}

/// The piece at another pitch, brightness and sample rate, and sometimes after lossy coding.
fn vary(piece: &[f32], rng: &mut Rng) -> Result<(u32, Vec<f32>)> {
    const OTHER_RATES: [u32; 10] = [
        8000, 16_000, 22_050, 32_000, 48_000, 48_000, 48_000, 96_000, 96_000, 192_000,
    ];
    let rate = if rng.f64() < 0.3 {
        OTHER_RATES[rng.usize(..OTHER_RATES.len())]
    } else {
        RATE
    };
    let played_at = if rng.bool() {
        rate.clamp(RATE, 48_000)
    } else {
        (f64::from(RATE) * rng.log_uniform(0.8, 1.5)) as u32
    };
    let coded = if rng.f64() < 0.15 {
        &ffmpeg::through_mp3(piece, 32 * rng.u32(3..=8))?
    } else {
        piece
    };
    let graph = format!("treble=g={}:f=4000,asetrate={played_at}", rng.i32(-6..=12));
    Ok((rate, ffmpeg::filter(coded, &graph, rate)?))
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}
