//! Audio files as streams of interleaved `f64` samples, which hold every sample format exactly.

mod flac;
mod format;
mod staged;
mod wav;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clickmend_codec::signals::Clip;

pub use format::{Clipping, Grid, SampleFormat, Spec};
use staged::Staged;

/// Large enough that system calls cost little, and small enough to stay in the cache.
const BUFFER_BYTES: usize = 1 << 16;

trait Decoder {
    /// Replaces `samples` with the next few thousand whole frames, or with none at the end.
    fn read(&mut self, samples: &mut Vec<f64>) -> Result<()>;

    /// Whether the audio ended before the header said it would.
    fn was_cut_short(&self) -> bool;
}

trait Encoder {
    /// Takes whole frames, and rounds and clamps them to the file's format.
    fn write(&mut self, samples: &[f64]) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()>;
}

/// Reads a file of any known kind. Its errors name the file.
pub struct Reader {
    path: PathBuf,
    spec: Spec,
    decoder: Box<dyn Decoder>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let (spec, decoder) = open_by_content(path).about(path)?;
        Ok(Self {
            path: path.into(),
            spec,
            decoder,
        })
    }

    pub fn spec(&self) -> Spec {
        self.spec
    }

    /// Replaces `samples` with the next frames. False at the end of the file.
    pub fn read(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        self.decoder.read(samples).about(&self.path)?;
        Ok(!samples.is_empty())
    }

    pub fn was_cut_short(&self) -> bool {
        self.decoder.was_cut_short()
    }
}

fn open_by_content(path: &Path) -> Result<(Spec, Box<dyn Decoder>)> {
    let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(path)?);
    let mut magic = Vec::new();
    file.by_ref().take(4).read_to_end(&mut magic)?;
    let whole = std::io::Cursor::new(magic.clone()).chain(file);
    match &magic[..] {
        b"RIFF" => wav::decoder(whole),
        b"fLaC" => flac::decoder(whole),
        b"RF64" | b"RIFX" | b"riff" => bail!("RF64, RIFX and Wave64 files are not supported"),
        [] => bail!("the file is empty"),
        _ => bail!("not a WAV or FLAC file"),
    }
}

/// Writes a file that appears under its name only once it is complete. Its errors name the file.
pub struct Writer {
    path: PathBuf,
    format: SampleFormat,
    clipping: Clipping,
    // Dropped first: some systems cannot delete a file that is open.
    encoder: Box<dyn Encoder>,
    staged: Staged,
}

impl Writer {
    /// The extension chooses the kind of file. An existing file is refused unless `replace` is set.
    pub fn create(path: &Path, spec: Spec, replace: bool) -> Result<Self> {
        let create = || {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            let (encoder, format): (fn(_, _) -> _, _) = match extension.to_str() {
                Some("wav") => (wav::encoder, spec.format.in_whole_bytes()),
                Some("flac") => (flac::encoder, spec.format),
                _ => bail!("the output's name must end in .wav or .flac"),
            };
            let staged = Staged::new(path, replace)?;
            Ok(Self {
                path: path.into(),
                format,
                clipping: Clipping::default(),
                encoder: encoder(staged.file()?, Spec { format, ..spec })?,
                staged,
            })
        };
        create().about(path)
    }

    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// What has not fitted the format so far.
    pub fn clipping(&self) -> Clipping {
        self.clipping
    }

    pub fn write(&mut self, samples: &[f64]) -> Result<()> {
        self.clipping.watch(samples, self.format);
        self.encoder.write(samples).about(&self.path)
    }

    /// Completes the file and gives it its name. A writer that is dropped leaves nothing.
    pub fn finish(self) -> Result<()> {
        self.encoder.finish().about(&self.path)?;
        self.staged.commit().about(&self.path)
    }
}

/// Puts a file's name in front of an error.
pub trait About<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<anyhow::Error>> About<T> for Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(Into::into)
            .with_context(|| path.display().to_string())
    }
}

/// Reads a whole WAV or FLAC file.
pub fn read_clip(path: &Path) -> Result<Clip> {
    let mut reader = Reader::open(path)?;
    let (mut chunk, mut samples) = (Vec::new(), Vec::new());
    while reader.read(&mut chunk)? {
        samples.extend(chunk.iter().map(|&sample| sample as f32));
    }
    Ok(Clip {
        sample_rate: reader.spec.sample_rate,
        channels: reader.spec.channels,
        samples,
    })
}

/// Writes a clip exactly, as a 32-bit float WAV file, over any file of that name.
pub fn write_clip(path: &Path, clip: &Clip) -> Result<()> {
    write_clip_as(path, clip, SampleFormat::Float32)
}

pub fn write_clip_as(path: &Path, clip: &Clip, format: SampleFormat) -> Result<()> {
    let spec = Spec {
        sample_rate: clip.sample_rate,
        channels: clip.channels,
        channel_mask: None,
        format,
    };
    let mut writer = Writer::create(path, spec, true)?;
    let samples: Vec<f64> = clip.samples.iter().copied().map(f64::from).collect();
    writer.write(&samples)?;
    writer.finish()
}
