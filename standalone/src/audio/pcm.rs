//! Between samples and uncompressed bytes. Each width has a loop of its own, to vectorise.

use super::format::{Grid, SampleFormat};

const SIGN_BIT: u8 = 0x80;

/// How a file stores one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub format: SampleFormat,
    /// An integer's word, of up to 4 bytes, can be wider than its format.
    pub word_bytes: usize,
    pub big_endian: bool,
    pub packing: Packing,
}

/// Where an integer sits in its word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    /// At the top, with zeros below it, as the standards have it.
    High,
    /// The same, with the sign bit flipped.
    Unsigned,
    /// 24 bits at the bottom of 32, as ALSA records them, with copies of the sign above.
    LowSigned,
    /// The same, with zeros above.
    LowZeroed,
}

impl Layout {
    pub fn new(format: SampleFormat, big_endian: bool) -> Self {
        Self {
            format,
            word_bytes: format.bits().div_ceil(8) as usize,
            big_endian,
            packing: Packing::High,
        }
    }

    pub fn has_padding(self) -> bool {
        self.format.bits() < 8 * self.word_bytes as u32
    }

    /// Replaces `samples` with those of `bytes`, which it uses as scratch space.
    pub fn unpack(self, bytes: &mut [u8], samples: &mut Vec<f64>) {
        fn each<const N: usize>(bytes: &[u8], out: &mut Vec<f64>, read: impl Fn([u8; N]) -> f64) {
            out.clear();
            out.extend(bytes.as_chunks().0.iter().map(|&word| read(word)));
        }
        self.swap_byte_order(bytes);
        self.flip_sign(bytes);
        let long = |word| Grid::new(32).sample(i32::from_le_bytes(word));
        let short = |word| Grid::new(16).sample(i16::from_le_bytes(word).into());
        let low = matches!(self.packing, Packing::LowSigned | Packing::LowZeroed);
        match (self.format, self.word_bytes) {
            (SampleFormat::Float32, _) => each(bytes, samples, |w| widen(f32::from_le_bytes(w))),
            (SampleFormat::Float64, _) => each(bytes, samples, f64::from_le_bytes),
            (SampleFormat::Companded(law), _) => each(bytes, samples, |[code]| law.expand(code)),
            (_, 1) => each(bytes, samples, |[a]| short([0, a])),
            (_, 2) => each(bytes, samples, short),
            (_, 3) => each(bytes, samples, |[a, b, c]| long([0, a, b, c])),
            _ if low => each(bytes, samples, |[a, b, c, _]| long([0, a, b, c])),
            _ => each(bytes, samples, long),
        }
    }

    /// Replaces `bytes` with the samples, rounded and clamped to the format.
    pub fn pack(self, samples: &[f64], bytes: &mut Vec<u8>) {
        fn each<const N: usize>(
            samples: &[f64],
            out: &mut Vec<u8>,
            write: impl Fn(f64) -> [u8; N],
        ) {
            out.resize(samples.len() * N, 0);
            for (word, &sample) in out.as_chunks_mut().0.iter_mut().zip(samples) {
                *word = write(sample);
            }
        }
        fn integer<const N: usize>(layout: Layout) -> impl Fn(f64) -> [u8; N] {
            let bits = layout.format.bits();
            let (shift, mask) = match layout.packing {
                Packing::High | Packing::Unsigned => (8 * N as u32 - bits, -1),
                Packing::LowSigned => (0, -1),
                Packing::LowZeroed => (0, 0xff_ffff),
            };
            let grid = Grid::new(bits);
            move |sample| {
                let word = ((grid.nearest(sample) << shift) & mask).to_le_bytes();
                std::array::from_fn(|index| word[index])
            }
        }
        match (self.format, self.word_bytes) {
            (SampleFormat::Float32, _) => each(samples, bytes, |x| narrow(x).to_le_bytes()),
            (SampleFormat::Float64, _) => each(samples, bytes, f64::to_le_bytes),
            (SampleFormat::Companded(law), _) => each(samples, bytes, |x| [law.compress(x)]),
            (_, 1) => each(samples, bytes, integer::<1>(self)),
            (_, 2) => each(samples, bytes, integer::<2>(self)),
            (_, 3) => each(samples, bytes, integer::<3>(self)),
            _ => each(samples, bytes, integer::<4>(self)),
        }
        self.flip_sign(bytes);
        self.swap_byte_order(bytes);
    }

    /// Whether every word would be written back as it is, so that its padding holds nothing.
    pub fn fits(self, bytes: &[u8]) -> bool {
        let (mut samples, mut again) = (Vec::new(), bytes.to_vec());
        self.unpack(&mut again, &mut samples);
        self.pack(&samples, &mut again);
        bytes.starts_with(&again)
    }

    fn swap_byte_order(self, bytes: &mut [u8]) {
        if self.big_endian {
            let words = bytes.chunks_exact_mut(self.word_bytes);
            words.for_each(<[u8]>::reverse);
        }
    }

    fn flip_sign(self, little_endian: &mut [u8]) {
        if self.packing == Packing::Unsigned {
            let words = little_endian.chunks_exact_mut(self.word_bytes);
            words.for_each(|word| word[self.word_bytes - 1] ^= SIGN_BIT);
        }
    }
}

/// The bits that `f64`'s mantissa has more than `f32`'s.
const EXTRA_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
const QUIET_NAN_BIT: u32 = 1 << 22;

/// As `f64::from`, which would turn a signalling NaN into a quiet one.
fn widen(sample: f32) -> f64 {
    let was_clear = if sample.is_nan() {
        !sample.to_bits() & QUIET_NAN_BIT
    } else {
        0
    };
    f64::from_bits(f64::from(sample).to_bits() & !(u64::from(was_clear) << EXTRA_BITS))
}

/// The reverse of [`widen`]. A NaN stays one, even if none of its payload fits.
fn narrow(sample: f64) -> f32 {
    let was_clear = !(sample.to_bits() >> EXTRA_BITS) as u32 & QUIET_NAN_BIT;
    let same = f32::from_bits((sample as f32).to_bits() & !was_clear);
    if same.is_nan() { same } else { sample as f32 }
}
