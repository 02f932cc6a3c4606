//! One file through the engine and into another, a few thousand frames at a time.

mod originals;
mod pipeline;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use clickmend_codec::{Mode, Settings, Totals};

use crate::audio::{About, Clipping, Reader, SampleFormat, Spec, Writer};
use crate::{interrupt, summary};
use pipeline::Pipeline;

pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub settings: Settings,
    /// The output's format, if it is not to be the input's.
    pub format: Option<SampleFormat>,
    pub gain_db: f64,
    /// Whether the output may replace a file. It never replaces the input.
    pub replace: bool,
}

/// What a job did.
pub struct Outcome {
    /// The layout of the output.
    pub spec: Spec,
    pub frames: u64,
    pub totals: Totals,
    /// Whether Restore found parity at any time.
    pub ever_locked: bool,
    pub noise_floor_dbfs: Option<f32>,
    pub clipping: Clipping,
    pub input_cut_short: bool,
    pub elapsed: Duration,
}

impl Job {
    /// On an error no file has been made or changed.
    pub fn run(&self) -> Result<Outcome> {
        let started = Instant::now();
        let mut reader = Reader::open(&self.input)?;
        let mut spec = reader.spec();
        let mut pipeline = Pipeline::new(spec, &self.settings, self.gain_db).about(&self.input)?;
        self.check_distinct().about(&self.output)?;
        spec.format = self.format.unwrap_or(spec.format);
        let mut writer = Writer::create(&self.output, spec, self.replace)?;
        spec.format = writer.format();

        let (mut frames, mut ever_locked, mut noise_floor_dbfs) = (0, false, None);
        let mut input = Vec::new();
        let mut more = true;
        while more {
            more = reader.read(&mut input)?;
            if interrupt::requested() {
                return Err(anyhow!("interrupted, so not written")).about(&self.output);
            }
            let output = if more {
                pipeline.push(&input)?
            } else {
                pipeline.finish()
            };
            writer.write(output)?;
            frames += (output.len() / spec.channels) as u64;

            let link = pipeline.engine().link_status();
            if let Some(actual) = link.other_interleave {
                return Err(anyhow!(summary::wrong_interleave(actual))).about(&self.input);
            }
            ever_locked |= link.locked;
            // The silence that flushes the engine says nothing about the link.
            if more || noise_floor_dbfs.is_none() {
                noise_floor_dbfs = link.noise_floor_dbfs.or(noise_floor_dbfs);
            }
        }

        let clipping = writer.clipping();
        check_length(pipeline.frames_in(), frames)
            .and_then(|()| self.check_headroom(clipping, spec.format))
            .about(&self.input)?;
        writer.finish()?;
        Ok(Outcome {
            spec,
            frames,
            totals: pipeline.engine().totals(),
            ever_locked,
            noise_floor_dbfs,
            clipping,
            input_cut_short: reader.was_cut_short(),
            elapsed: started.elapsed(),
        })
    }

    fn check_distinct(&self) -> Result<()> {
        let same = self.output.is_file() && same_file::is_same_file(&self.input, &self.output)?;
        ensure!(!same, "this is the input file, which is never written over");
        Ok(())
    }

    /// A clipped block is no codeword, so Protect does not clamp.
    fn check_headroom(&self, clipping: Clipping, format: SampleFormat) -> Result<()> {
        if self.settings.mode != Mode::Protect || clipping.samples == 0 {
            return Ok(());
        }
        // A thousandth of a dB covers the engine's own rounding.
        let gain_db = ((self.gain_db - clipping.excess_db - 1e-3) * 10.0).floor() / 10.0;
        bail!(
            "with the parity, the {format} output would pass full scale by {}: \
             use --gain {gain_db:.1}, or --format f32 and a .wav output",
            clipping.excess()
        )
    }
}

fn check_length(frames_in: u64, frames_out: u64) -> Result<()> {
    ensure!(frames_in > 0, "the file holds no audio");
    ensure!(frames_out > 0, "it is too short to have this interleave");
    Ok(())
}
