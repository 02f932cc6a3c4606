//! WAV files of integer or floating-point PCM.
//!
//! No crate covers what a transparent copy needs: symphonia stops at 26 channels and rewrites the
//! channel mask, and hound has neither masks nor 64-bit floats.

mod header;
mod pcm;

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};

use anyhow::Result;

use super::{BUFFER_BYTES, Decoder, Encoder, Spec};

/// Samples in one read: few enough for every pass over them to find them in the cache.
const CHUNK_SAMPLES: usize = 8192;

struct WavDecoder<R> {
    file: R,
    spec: Spec,
    /// None if the audio runs to the end of the file.
    bytes_left: Option<u64>,
    bytes: Vec<u8>,
}

pub fn decoder(mut file: impl Read + 'static) -> Result<(Spec, Box<dyn Decoder>)> {
    let (spec, bytes_left) = header::read(&mut file)?;
    let decoder = WavDecoder {
        file,
        spec,
        bytes_left,
        bytes: Vec::new(),
    };
    Ok((spec, Box::new(decoder)))
}

impl<R: Read> Decoder for WavDecoder<R> {
    fn read(&mut self, samples: &mut Vec<f64>) -> Result<()> {
        let frame_bytes = header::frame_bytes(self.spec);
        let chunk_bytes = (CHUNK_SAMPLES.div_ceil(self.spec.channels) * frame_bytes) as u64;
        let wanted = chunk_bytes.min(self.bytes_left.unwrap_or(u64::MAX));
        self.bytes.clear();
        let got = (&mut self.file).take(wanted).read_to_end(&mut self.bytes)?;
        self.bytes_left = self.bytes_left.map(|left| left - got as u64);
        let whole_frames = &self.bytes[..got - got % frame_bytes];
        pcm::unpack(whole_frames, self.spec.format, samples);
        Ok(())
    }

    fn was_cut_short(&self) -> bool {
        self.bytes_left.is_some_and(|left| left > 0)
    }
}

struct WavEncoder {
    file: BufWriter<File>,
    spec: Spec,
    data_bytes: u64,
    bytes: Vec<u8>,
}

/// An integer format must be of whole bytes.
pub fn encoder(file: File, spec: Spec) -> Result<Box<dyn Encoder>> {
    let mut file = BufWriter::with_capacity(BUFFER_BYTES, file);
    file.write_all(&header::build(spec, 0)?)?;
    Ok(Box::new(WavEncoder {
        file,
        spec,
        data_bytes: 0,
        bytes: Vec::new(),
    }))
}

impl Encoder for WavEncoder {
    fn write(&mut self, samples: &[f64]) -> Result<()> {
        pcm::pack(samples, self.spec.format, &mut self.bytes);
        self.data_bytes += self.bytes.len() as u64;
        header::check_size(self.data_bytes)?;
        Ok(self.file.write_all(&self.bytes)?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        if self.data_bytes % 2 == 1 {
            self.file.write_all(&[0])?;
        }
        self.file.rewind()?;
        let header = header::build(self.spec, self.data_bytes)?;
        self.file.write_all(&header)?;
        Ok(self.file.flush()?)
    }
}
