//! Streams the samples out of a FLAC file.

use std::io::{Chain, Cursor, ErrorKind, Read};

use anyhow::{Context, Result, bail};
use flac_codec::decode::FlacSampleReader;
use flac_codec::metadata::Metadata as _;

use super::blocks::{self, LAST, STREAM_INFO};
use super::{MAGIC, STREAM_INFO_BYTES};
use crate::audio::fields::Fields;
use crate::audio::format::Grid;
use crate::audio::guard::guarded;
use crate::audio::metadata::{self, Budget, Native};
use crate::audio::source::Source;
use crate::audio::{
    Container, Decoder, Ending, Flaw, Header, Length, Metadata, SampleFormat, Spec,
};

/// The count of frames is the low 36 bits of these bytes of the stream's description.
const TOTAL: std::ops::Range<usize> = 13..18;

struct FlacDecoder {
    reader: FlacSampleReader<Chain<Cursor<Vec<u8>>, Source>>,
    spec: Spec,
    stated_frames: Option<u64>,
    frames: u64,
    ends_inside_a_frame: bool,
}

pub fn open(mut source: Source, mut budget: Budget) -> Result<(Header, Box<dyn Decoder>)> {
    const DAMAGED: &str = "its FLAC header is damaged";
    let trailer = metadata::split_off_trailer(&mut source, &mut budget)?;
    source.take_bytes(MAGIC.len() as u64)?;
    let blocks = blocks::read(&mut source, &mut budget)?;
    let info = blocks.first().filter(|block| block.kind == STREAM_INFO);
    let info = info.filter(|block| block.body.len() == STREAM_INFO_BYTES);
    let mut info = info.context(DAMAGED)?.body.to_vec();

    // The decoder is told of no length, so that it goes on where the header understates it.
    let total = Fields::new(&info[TOTAL], true).number(TOTAL.len());
    let stated_frames = total.map(|bits| bits % (1 << 36)).filter(|&n| n > 0);
    info[TOTAL.start] &= 0xf0;
    info[TOTAL.start + 1..TOTAL.end].fill(0);
    let start = [&MAGIC[..], &[LAST, 0, 0, STREAM_INFO_BYTES as u8], &info].concat();
    let reader = guarded("FLAC header", || {
        FlacSampleReader::new(Cursor::new(start).chain(source)).context(DAMAGED)
    })?;

    let channels = reader.channel_count().into();
    let spec = Spec {
        sample_rate: reader.sample_rate(),
        channels,
        channel_mask: blocks::channel_mask(&blocks, channels),
        format: SampleFormat::Integer(reader.bits_per_sample()),
    };
    let header = Header {
        container: Container::Flac,
        spec: spec.check()?,
        codec: "flac",
        lossy: false,
        length: stated_frames.map_or(Length::Unknown, Length::Stated),
        metadata: Metadata {
            native: Native::Flac(blocks),
            trailer,
            ..Metadata::default()
        },
    };
    let decoder = FlacDecoder {
        reader,
        spec,
        stated_frames,
        frames: 0,
        ends_inside_a_frame: false,
    };
    Ok((header, Box::new(decoder)))
}

impl Decoder for FlacDecoder {
    fn read(&mut self, samples: &mut Vec<f64>) -> Result<()> {
        samples.clear();
        let grid = Grid::new(self.spec.format.bits());
        guarded("FLAC audio", || {
            match self.reader.fill_buf() {
                Ok(frame) => samples.extend(frame.iter().map(|&integer| grid.sample(integer))),
                Err(flac_codec::Error::Io(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    bail!(error)
                }
                // What follows the last frame is some program's tag.
                Err(_) if self.stated_frames == Some(self.frames) => {}
                Err(flac_codec::Error::Io(_)) => self.ends_inside_a_frame = true,
                Err(error) => bail!(
                    "its FLAC audio is damaged at {:.3} s: {error}",
                    self.spec.seconds(self.frames)
                ),
            }
            Ok(())
        })?;
        self.reader.consume(samples.len());
        self.frames += (samples.len() / self.spec.channels) as u64;
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        let stated = self.stated_frames.unwrap_or(self.frames);
        let mut ending = Ending::default();
        if self.ends_inside_a_frame || self.frames < stated {
            ending.flaws.push(Flaw::CutShort);
        } else if self.frames > stated {
            ending.flaws.push(Flaw::LongerThanStated);
        }
        Ok(ending)
    }
}
