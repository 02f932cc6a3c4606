//! FLAC files, through `flac-codec`.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result, bail, ensure};
use flac_codec::decode::FlacSampleReader;
use flac_codec::encode::{FlacSampleWriter, Options};
use flac_codec::metadata::fields::CHANNEL_MASK;
use flac_codec::metadata::{ChannelMask, Metadata, VorbisComment};

use super::{BUFFER_BYTES, Decoder, Encoder, Grid, SampleFormat, Spec};

const MOST_CHANNELS: usize = 8;

struct FlacDecoder<R> {
    reader: FlacSampleReader<R>,
    grid: Grid,
    cut_short: bool,
}

pub fn decoder(file: impl Read + 'static) -> Result<(Spec, Box<dyn Decoder>)> {
    let reader = FlacSampleReader::new(file).context("its FLAC header is damaged")?;
    let (channels, bits) = (reader.channel_count().into(), reader.bits_per_sample());
    let comments = reader.metadata().get::<VorbisComment>();
    let has_mask = channels > 2 || comments.is_some_and(|tags| tags.get(CHANNEL_MASK).is_some());
    let spec = Spec {
        sample_rate: reader.sample_rate(),
        channels,
        channel_mask: has_mask.then(|| reader.channel_mask().into()),
        format: SampleFormat::Integer(bits),
    };
    let decoder = FlacDecoder {
        reader,
        grid: Grid::new(bits),
        cut_short: false,
    };
    Ok((spec, Box::new(decoder)))
}

impl<R: Read> Decoder for FlacDecoder<R> {
    fn read(&mut self, samples: &mut Vec<f64>) -> Result<()> {
        samples.clear();
        match self.reader.fill_buf() {
            Ok(frame) => samples.extend(frame.iter().map(|&integer| self.grid.sample(integer))),
            Err(flac_codec::Error::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                self.cut_short = true;
            }
            Err(error) => bail!("its FLAC audio is damaged: {error}"),
        }
        self.reader.consume(samples.len());
        Ok(())
    }

    fn was_cut_short(&self) -> bool {
        self.cut_short
    }
}

struct FlacEncoder {
    writer: FlacSampleWriter<Flushed>,
    grid: Grid,
    integers: Vec<i32>,
}

pub fn encoder(file: File, spec: Spec) -> Result<Box<dyn Encoder>> {
    let SampleFormat::Integer(bits) = spec.format else {
        bail!("FLAC cannot hold floating-point samples: add --format s24, or write a .wav file");
    };
    ensure!(
        spec.channels <= MOST_CHANNELS,
        "FLAC holds at most {MOST_CHANNELS} channels, not {}: write a .wav file",
        spec.channels
    );
    // flac-codec 1.3 can split a last block of a few frames into partitions that are shorter than
    // its predictor, and the file then does not decode. One partition costs a little compression.
    let mut options = Options::default().max_partition_order(0)?;
    if let Some(mask) = spec.channel_mask {
        options = options.tag(CHANNEL_MASK, ChannelMask::from(mask));
    }
    let file = Flushed {
        file: BufWriter::with_capacity(BUFFER_BYTES, file),
        rewound: false,
    };
    let channels = spec.channels as u8;
    Ok(Box::new(FlacEncoder {
        writer: FlacSampleWriter::new(file, options, spec.sample_rate, bits, channels, None)?,
        grid: Grid::new(bits),
        integers: Vec::new(),
    }))
}

impl Encoder for FlacEncoder {
    fn write(&mut self, samples: &[f64]) -> Result<()> {
        let integers = samples.iter().map(|&sample| self.grid.nearest(sample));
        self.integers.clear();
        self.integers.extend(integers);
        Ok(self.writer.write(&self.integers)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.writer.finalize()?)
    }
}

/// The encoder ends by rewinding to complete the header, and never flushes. From the rewind on,
/// this writes through, so that no error is lost in a buffer's destructor.
struct Flushed {
    file: BufWriter<File>,
    rewound: bool,
}

impl Write for Flushed {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.rewound {
            self.file.get_mut().write(bytes)
        } else {
            self.file.write(bytes)
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Flushed {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.rewound |= matches!(to, SeekFrom::Start(_));
        self.file.seek(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_last_block_of_a_few_frames_decodes_to_its_samples() {
        let spec = Spec {
            sample_rate: 44_100,
            channels: 1,
            channel_mask: None,
            format: SampleFormat::Integer(16),
        };
        let mut rng = fastrand::Rng::with_seed(1);
        for frames in (1..=16).cycle().take(400) {
            let (slope, curve) = (rng.i32(-900..900), rng.i32(-20..20));
            let parabola = |n| Grid::new(16).sample((slope + curve * n) * n + rng.i32(0..3));
            let samples: Vec<f64> = (0..frames).map(parabola).collect();
            let mut file = tempfile::tempfile().unwrap();
            let mut writer = encoder(file.try_clone().unwrap(), spec).unwrap();
            writer.write(&samples).unwrap();
            writer.finish().unwrap();

            file.rewind().unwrap();
            let mut decoded = Vec::new();
            decoder(file).unwrap().1.read(&mut decoded).unwrap();
            assert_eq!(decoded, samples);
        }
    }
}
