//! The clean music that the benchmarks damage.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clickmend::read_clip;
use clickmend_codec::signals::{Clip, Trap, music};

/// The rate of all synthetic music.
pub const SAMPLE_RATE: u32 = 44_100;
const SYNTHETIC_SECONDS: f64 = 6.0;

pub struct Piece {
    pub name: String,
    pub clip: Clip,
}

impl Piece {
    /// The seed of one row's damage. It does not depend on what else the corpus holds.
    pub fn seed(&self, seed: u64, row: &str) -> u64 {
        let stir = |state, byte| fastrand::Rng::with_seed(state).u64(..) ^ u64::from(byte);
        row.bytes().chain(self.name.bytes()).fold(seed, stir)
    }
}

/// The demonstration's music, and every sound that is easily taken for clicks.
pub fn synthetic() -> Vec<Piece> {
    let traps = Trap::ALL.iter();
    let traps = traps.map(|trap| (trap.name(), trap.play(SAMPLE_RATE, SYNTHETIC_SECONDS, 1)));
    std::iter::once(("music", music(SAMPLE_RATE, SYNTHETIC_SECONDS, 1)))
        .chain(traps)
        .map(|(name, clip)| Piece {
            name: name.into(),
            clip,
        })
        .collect()
}

/// Every WAV and FLAC file that lies directly in a folder, in the order of their names.
pub fn read(folder: &Path) -> Result<Vec<Piece>> {
    let entries = folder.read_dir();
    let mut paths = Vec::new();
    for entry in entries.with_context(|| format!("cannot read {}", folder.display()))? {
        let path = entry?.path();
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if extension == "wav" || extension == "flac" {
            paths.push(path);
        }
    }
    ensure!(
        !paths.is_empty(),
        "there is no WAV or FLAC file in {}",
        folder.display()
    );
    paths.sort();
    paths.iter().map(|path| read_piece(path)).collect()
}

fn read_piece(path: &Path) -> Result<Piece> {
    let clip = read_clip(path)?;
    ensure!(
        clip.frames() >= clip.sample_rate as usize && clip.peak() > 0.0,
        "{} is silent, or shorter than a second",
        path.display()
    );
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    Ok(Piece {
        name: name.into(),
        clip,
    })
}

#[cfg(test)]
impl Piece {
    /// The shortest piece that a corpus may hold.
    pub fn short(name: &str) -> Self {
        Self {
            name: name.into(),
            clip: music(SAMPLE_RATE, 1.0, 1).channel(0),
        }
    }
}

#[cfg(test)]
mod tests {
    use clickmend::write_clip;

    use super::*;

    #[test]
    fn a_folder_gives_its_audio_files_in_order_whatever_their_names() -> Result<()> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("notes.txt"), "no audio")?;
        assert!(read(folder.path()).is_err());

        let clip = Piece::short("").clip;
        write_clip(&folder.path().join("side b.WAV"), &clip)?;
        write_clip(&folder.path().join("it's side a.wav"), &clip)?;
        let pieces = read(folder.path())?;
        let names: Vec<_> = pieces.iter().map(|piece| &piece.name).collect();
        assert_eq!(names, ["it's side a", "side b"]);
        assert_eq!(pieces[0].clip, clip);
        Ok(())
    }

    #[test]
    fn damage_differs_by_seed_row_and_piece() {
        let (first, second) = (Piece::short("a"), Piece::short("b"));
        let seed = first.seed(1, "pop");
        assert_ne!(seed, first.seed(2, "pop"));
        assert_ne!(seed, first.seed(1, "tick"));
        assert_ne!(seed, second.seed(1, "pop"));
    }
}
