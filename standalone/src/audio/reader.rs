//! Opens a file of any known kind, by its content.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::metadata::{self, Budget, Bytes};
use super::source::{BytesRead, Source};
use super::{Container, Decoder, Ending, Header, chunked, compressed, flac};
use crate::output::is_dash;

/// So much of a file without a known start is searched for MP3 frames.
const MP3_SEARCH_BYTES: usize = 1 << 14;

/// Something wrong with an input that did not keep it from being read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    CutShort,
    LongerThanStated,
    /// So many packets of a compressed stream did not decode, and became silence.
    BadPackets(u64),
}

pub struct Reader {
    pub header: Header,
    pub bytes_read: BytesRead,
    decoder: Box<dyn Decoder>,
}

impl Reader {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir() || is_dash(path), "it is a folder");
        let file = if is_dash(path) {
            same_file::Handle::stdin()?.as_file().try_clone()?
        } else {
            File::open(path)?
        };
        Self::new(Source::of_file(file))
    }

    pub(super) fn new(mut source: Source) -> Result<Self> {
        let (mut budget, bytes_read) = (Budget::default(), source.bytes_read());
        let (container, leader) = recognise(&mut source, &mut budget)?;
        let (mut header, decoder) = match container {
            Container::Chunked(dialect) => chunked::open(source, dialect, budget),
            Container::Flac => flac::open(source, budget),
            _ => compressed::open(source, container, budget),
        }?;
        header.metadata.leader = leader;
        Ok(Self {
            header,
            bytes_read,
            decoder,
        })
    }

    /// Replaces `samples` with the next frames. False at the end of the audio.
    pub fn read(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        self.decoder.read(samples)?;
        Ok(!samples.is_empty())
    }

    /// Call it at the end of the audio.
    pub fn finish(self) -> Result<Ending> {
        self.decoder.finish()
    }
}

/// The kind of an ordinary file, if it is a known one.
pub fn identify(path: &Path) -> Option<Container> {
    let file = File::open(path.is_file().then_some(path)?).ok()?;
    let found = recognise(&mut Source::new(file), &mut Budget::default());
    found.ok().map(|(container, _)| container)
}

/// Reads past any ID3 tag, which it returns too.
fn recognise(source: &mut Source, budget: &mut Budget) -> Result<(Container, Bytes)> {
    ensure!(!source.peek(1)?.is_empty(), "the file is empty");
    let leader = metadata::read_leader(source, budget)?;
    if let Some(container) = Container::of_start(source.peek(Container::MAGIC_BYTES)?) {
        return Ok((container, leader));
    }
    let start = source.peek(MP3_SEARCH_BYTES)?;
    ensure!(!start.is_empty(), "the file holds a tag and no audio");
    if !start.starts_with(b"RIFF") && compressed::holds_mp3(start) {
        return Ok((Container::Mp3, leader));
    }
    bail!("not an audio file of a known kind: WAV, AIFF, FLAC, MP3, Ogg Vorbis or M4A")
}
