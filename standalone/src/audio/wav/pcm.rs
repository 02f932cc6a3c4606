//! Between samples and WAV's little-endian bytes. Each format has a loop of its own, to vectorise.

use crate::audio::{Grid, SampleFormat};

/// 8-bit samples are unsigned, which is signed with the top bit flipped.
const SIGN_BIT: u8 = 0x80;

pub fn unpack(bytes: &[u8], format: SampleFormat, samples: &mut Vec<f64>) {
    fn each<const N: usize>(bytes: &[u8], samples: &mut Vec<f64>, read: impl Fn([u8; N]) -> f64) {
        samples.clear();
        samples.extend(bytes.as_chunks().0.iter().map(|&word| read(word)));
    }
    let integer = |word| Grid::new(32).sample(i32::from_le_bytes(word));
    let short = |word| Grid::new(16).sample(i16::from_le_bytes(word).into());
    match format {
        SampleFormat::Integer(8) => each(bytes, samples, |[a]| short([0, a ^ SIGN_BIT])),
        SampleFormat::Integer(16) => each(bytes, samples, short),
        SampleFormat::Integer(24) => each(bytes, samples, |[a, b, c]| integer([0, a, b, c])),
        SampleFormat::Integer(_) => each(bytes, samples, integer),
        SampleFormat::Float32 => each(bytes, samples, |word| f32::from_le_bytes(word).into()),
        SampleFormat::Float64 => each(bytes, samples, f64::from_le_bytes),
    }
}

pub fn pack(samples: &[f64], format: SampleFormat, bytes: &mut Vec<u8>) {
    fn each<const N: usize>(samples: &[f64], bytes: &mut Vec<u8>, write: impl Fn(f64) -> [u8; N]) {
        bytes.resize(samples.len() * N, 0);
        for (word, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(samples) {
            *word = write(sample);
        }
    }
    fn integer<const N: usize>(sample: f64) -> [u8; N] {
        let word = Grid::new(8 * N as u32).nearest(sample).to_le_bytes();
        std::array::from_fn(|index| word[index])
    }
    match format {
        SampleFormat::Integer(8) => each(samples, bytes, |x| [integer::<1>(x)[0] ^ SIGN_BIT]),
        SampleFormat::Integer(16) => each(samples, bytes, integer::<2>),
        SampleFormat::Integer(24) => each(samples, bytes, integer::<3>),
        SampleFormat::Integer(_) => each(samples, bytes, integer::<4>),
        SampleFormat::Float32 => each(samples, bytes, |x| (x as f32).to_le_bytes()),
        SampleFormat::Float64 => each(samples, bytes, f64::to_le_bytes),
    }
}
