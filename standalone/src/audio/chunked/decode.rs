//! Streams the samples out of a WAV or AIFF file.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::walk::Walk;
use super::{Description, Dialect, aiff, extent, find, wav};
use crate::audio::metadata::{Budget, Native};
use crate::audio::pcm::{Layout, Packing};
use crate::audio::source::Source;
use crate::audio::{
    BUFFER_BYTES, Container, Decoder, Ending, Flaw, Header, Length, Metadata, SampleFormat,
};

/// Samples in one read: few enough for every pass over them to find them in the cache.
const READ_SAMPLES: usize = 8192;

struct PcmDecoder {
    walk: Walk,
    layout: Layout,
    channels: usize,
    /// None if the audio runs to the end of a pipe.
    size: Option<u64>,
    done: u64,
    flaw: Option<Flaw>,
    bytes: Vec<u8>,
}

pub fn open(
    source: Source,
    dialect: Dialect,
    budget: Budget,
) -> Result<(Header, Box<dyn Decoder>)> {
    let mut walk = Walk::new(source, dialect, budget)?;
    let stated = walk.reach_audio()?;
    if find(&walk.chunks, dialect.format_id()).is_none() {
        walk.source = walk.source.into_seekable()?;
    }
    let (start, is_file) = (walk.source.position(), walk.source.left().is_some());
    let extent = extent::measure(&mut walk, stated)?;
    let measured = extent.bytes.filter(|_| is_file);
    let mut metadata = Metadata::default();
    if let Some(bytes) = measured {
        metadata = walk.read_tail(bytes)?;
        walk.source.seek(SeekFrom::Start(start))?;
    }

    let format = find(&walk.chunks, dialect.format_id()).with_context(|| {
        format!(
            "it has no \"{}\" chunk to describe its audio",
            dialect.format_id().escape_ascii()
        )
    })?;
    let description = if dialect.is_aiff() {
        aiff::describe(&format.body, dialect, &walk.chunks)?
    } else {
        wav::describe(&format.body, dialect)?
    };
    let mut spec = description.spec.check()?;
    let layout = true_layout(&description, &mut walk.source, measured)?;
    spec.format = layout.format;
    metadata.native = Native::Chunks(dialect, layout, walk.chunks.clone());

    let frames = |bytes| bytes / (layout.word_bytes * spec.channels) as u64;
    let header = Header {
        container: Container::Chunked(dialect),
        spec,
        codec: "pcm",
        lossy: false,
        length: match extent.bytes {
            Some(bytes) if is_file => Length::Exact(frames(bytes)),
            Some(bytes) => Length::Stated(frames(bytes)),
            None => Length::Unknown,
        },
        metadata,
    };
    let decoder = PcmDecoder {
        walk,
        layout,
        channels: spec.channels,
        size: extent.bytes,
        done: 0,
        flaw: extent.flaw,
        bytes: Vec::new(),
    };
    Ok((header, Box::new(decoder)))
}

/// Where the header says that a part of each word is padding, the words themselves decide: bits
/// that are in use are never thrown away. All of a file is checked, and the start of a pipe.
fn true_layout(described: &Description, source: &mut Source, size: Option<u64>) -> Result<Layout> {
    let stated = described.layout;
    if !stated.has_padding() {
        return Ok(stated);
    }
    let mut fitting = Vec::new();
    if described.maybe_low {
        let low = [Packing::LowSigned, Packing::LowZeroed];
        fitting.extend(low.map(|packing| Layout { packing, ..stated }));
    }
    fitting.extend(size.map(|_| stated));
    let block_bytes = READ_SAMPLES * stated.word_bytes;
    if let Some(size) = size {
        let start = source.position();
        for done in (0..size).step_by(block_bytes) {
            let block = source.take_bytes((size - done).min(block_bytes as u64))?;
            fitting.retain(|layout| layout.fits(&block));
            if fitting.is_empty() {
                break;
            }
        }
        source.seek(SeekFrom::Start(start))?;
    } else {
        let block = source.peek(BUFFER_BYTES)?;
        fitting.retain(|layout| layout.fits(block));
    }
    let whole_words = Layout {
        format: SampleFormat::Integer(8 * stated.word_bytes as u32),
        ..stated
    };
    Ok(fitting.first().copied().unwrap_or(whole_words))
}

impl Decoder for PcmDecoder {
    fn read(&mut self, samples: &mut Vec<f64>) -> Result<()> {
        let frame_bytes = self.layout.word_bytes * self.channels;
        // Only now can a pipe show that its header understated it.
        if self.size == Some(self.done)
            && self.walk.source.left().is_none()
            && self.done.is_multiple_of(frame_bytes as u64)
            && extent::audio_follows(&mut self.walk, self.done)?
        {
            (self.size, self.flaw) = (None, Some(Flaw::LongerThanStated));
        }
        let most = (READ_SAMPLES.div_ceil(self.channels) * frame_bytes) as u64;
        let wanted = self.size.map_or(most, |size| most.min(size - self.done));
        self.bytes.clear();
        let mut next = (&mut self.walk.source).take(wanted);
        let got = next.read_to_end(&mut self.bytes)?;
        self.done += got as u64;
        let whole_frames = &mut self.bytes[..got - got % frame_bytes];
        self.layout.unpack(whole_frames, samples);
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<Ending> {
        let cut_short = self.size.is_some_and(|size| self.done < size);
        let mut ending = Ending::default();
        ending
            .flaws
            .extend(self.flaw.or(cut_short.then_some(Flaw::CutShort)));
        if self.walk.source.left().is_none() {
            let known = self.walk.chunks.len();
            ending.late = self.walk.read_tail(self.done)?;
            let chunks = self.walk.chunks.split_off(known);
            ending.late.native = Native::Chunks(self.walk.dialect, self.layout, chunks);
        }
        Ok(ending)
    }
}
