//! `cargo xtask fit-judge`: makes music, damages it, and fits the judge to what Repair proposes.

mod ffmpeg;
mod lessons;
mod material;
mod score;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use clickmend_codec::training::{Example, Network, fit};

/// Passes over the examples in the last fit. The earlier ones only steer a round, and take a sixth.
const EPOCHS: usize = 60;

/// Fits the network that tells clicks from music, and writes its weights.
#[derive(Parser)]
#[command(name = "cargo xtask fit-judge")]
struct Options {
    /// A General MIDI sound font, as in Debian's fluid-soundfont-gm
    #[arg(long, default_value = "/usr/share/sounds/sf2/FluidR3_GM.sf2")]
    sound_font: PathBuf,
    /// Sonic Pi's samples, as in Debian's sonic-pi-samples
    #[arg(long, default_value = "/usr/share/sonic-pi/samples")]
    samples: PathBuf,
    /// A folder of further recordings, which must have no clicks
    #[arg(long)]
    recordings: Option<PathBuf>,
    /// Where the music is kept between runs; remove it to have the music made again
    #[arg(long, default_value = "target/judge-music")]
    cache: PathBuf,
    /// Rounds of lessons. In the first the truth decides what is repaired, and later the last fit
    #[arg(long, default_value_t = 6)]
    rounds: u64,
    #[arg(short, long, default_value = "codec/src/repair/judge/weights.txt")]
    output: PathBuf,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let pieces = material::load_or_make(&options)?;
    let mut examples: Vec<Example> = Vec::new();
    let mut network: Option<Network> = None;
    for round in 0..options.rounds {
        examples.extend(lessons::give(&pieces, round, network.as_ref()));
        let worthwhile = examples
            .iter()
            .filter(|example| example.benefit > 0.0)
            .count();
        println!(
            "round {round}: {} examples, {worthwhile} worth repairing",
            examples.len()
        );
        let epochs = if round + 1 == options.rounds {
            EPOCHS
        } else {
            EPOCHS / 6
        };
        let fitted = network.insert(fit(&examples, epochs, round));
        std::fs::write(&options.output, fitted.to_string())
            .with_context(|| format!("cannot write {}", options.output.display()))?;
    }
    Ok(())
}
