//! The RIFF chunks in front of a WAV file's samples.

use std::io::{self, ErrorKind, Read};

use anyhow::{Context, Result, bail, ensure};

use crate::audio::{SampleFormat, Spec};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// An extensible header names its encoding by a GUID: the plain header's tag, then this.
const GUID_TAIL: [u8; 14] = *b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
const PLAIN_FORMAT_BYTES: usize = 16;
const EXTENSIBLE_FORMAT_BYTES: usize = 40;
/// Leaves room for the longest header under RIFF's 32-bit size.
const MOST_DATA_BYTES: u64 = u32::MAX as u64 - 128;

pub fn frame_bytes(spec: Spec) -> usize {
    spec.channels * spec.format.bits() as usize / 8
}

/// Reads up to the first sample. Returns the layout and, if it is known, the size of the audio.
pub fn read(file: &mut impl Read) -> Result<(Spec, Option<u64>)> {
    let (_, riff_bytes) = chunk_start(file)?;
    ensure!(&array(file)? == b"WAVE", "not a WAV or FLAC file");
    let mut riff_left = u64::from(riff_bytes).saturating_sub(4);
    let mut spec = None;
    loop {
        let (name, size) = chunk_start(file)?;
        riff_left = riff_left.saturating_sub(8);
        if &name == b"data" {
            let spec = spec.context("its WAV header has no format chunk before the audio")?;
            // A program that writes to a pipe, or that died while recording, leaves a stand-in.
            let unknown = size == u32::MAX || size == 0 && riff_left == 0;
            return Ok((spec, (!unknown).then_some(size.into())));
        }
        let mut body = file.take(u64::from(size).next_multiple_of(2));
        riff_left = riff_left.saturating_sub(body.limit());
        if &name == b"fmt " {
            spec = Some(read_format(&mut body, size as usize)?);
        }
        io::copy(&mut body, &mut io::sink())?;
    }
}

fn read_format(body: &mut impl Read, size: usize) -> Result<Spec> {
    const TOO_SHORT: &str = "its WAV format chunk is too short";
    ensure!(size >= PLAIN_FORMAT_BYTES, TOO_SHORT);
    let mut tag = u16::from_le_bytes(array(body)?);
    let channels = u16::from_le_bytes(array(body)?).into();
    let sample_rate = u32::from_le_bytes(array(body)?);
    let _bytes_per_second: [u8; 4] = array(body)?;
    let stated_frame_bytes = u16::from_le_bytes(array(body)?);
    let bits = u32::from(u16::from_le_bytes(array(body)?));
    let mut channel_mask = None;
    if tag == EXTENSIBLE {
        ensure!(size >= EXTENSIBLE_FORMAT_BYTES, TOO_SHORT);
        // Fewer valid bits sit at the top of the word, so the whole word can be read as the sample.
        let _extension_size_and_valid_bits: [u8; 4] = array(body)?;
        channel_mask = Some(u32::from_le_bytes(array(body)?));
        tag = u16::from_le_bytes(array(body)?);
        ensure!(
            array(body)? == GUID_TAIL,
            "its WAV encoding is not supported: only plain integer and float PCM are"
        );
    }
    let format = match (tag, bits) {
        (INTEGER, 1..=32) => SampleFormat::Integer(bits).in_whole_bytes(),
        (FLOAT, 32) => SampleFormat::Float32,
        (FLOAT, 64) => SampleFormat::Float64,
        (INTEGER | FLOAT, _) => bail!("its {bits}-bit samples are not supported"),
        _ => bail!("its WAV encoding {tag:#06x} is not supported: only integer and float PCM are"),
    };
    let spec = Spec {
        sample_rate,
        channels,
        channel_mask,
        format,
    };
    ensure!(channels > 0, "its WAV header says that it has no channels");
    ensure!(
        frame_bytes(spec) == stated_frame_bytes.into(),
        "its WAV header gives {stated_frame_bytes} bytes a frame, but its {format} samples take {}",
        frame_bytes(spec)
    );
    Ok(spec)
}

fn chunk_start(file: &mut impl Read) -> Result<([u8; 4], u32)> {
    Ok((array(file)?, u32::from_le_bytes(array(file)?)))
}

fn array<const N: usize>(file: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    match file.read_exact(&mut bytes) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            bail!("the file ends before its audio begins")
        }
        result => Ok(result.map(|()| bytes)?),
    }
}

pub fn check_size(data_bytes: u64) -> Result<u32> {
    ensure!(
        data_bytes <= MOST_DATA_BYTES,
        "a WAV file holds at most 4 GiB: write a .flac file"
    );
    Ok(data_bytes as u32)
}

/// Everything up to the first sample. Its length does not depend on `data_bytes`.
pub fn build(spec: Spec, data_bytes: u64) -> Result<Vec<u8>> {
    let data_bytes = check_size(data_bytes)?;
    let frame_bytes = u16::try_from(frame_bytes(spec))?;
    let bits = (spec.format.bits() as u16).to_le_bytes();
    let tag = match spec.format {
        SampleFormat::Integer(_) => INTEGER,
        _ => FLOAT,
    };
    let (outer_tag, extension) = match spec.channel_mask {
        Some(mask) => {
            let (mask, tag) = (mask.to_le_bytes(), tag.to_le_bytes());
            let fields = [&22_u16.to_le_bytes()[..], &bits, &mask, &tag, &GUID_TAIL];
            (EXTENSIBLE, fields.concat())
        }
        None if tag == FLOAT => (tag, vec![0; 2]),
        None => (tag, Vec::new()),
    };
    let bytes_per_second = spec.sample_rate.saturating_mul(frame_bytes.into());
    let format = [
        &outer_tag.to_le_bytes()[..],
        &(spec.channels as u16).to_le_bytes(),
        &spec.sample_rate.to_le_bytes(),
        &bytes_per_second.to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &bits,
        &extension,
    ];

    let mut form = [&b"WAVE"[..], &chunk(b"fmt ", &format.concat(), 0)].concat();
    if tag == FLOAT {
        let frames = data_bytes / u32::from(frame_bytes);
        form.extend(chunk(b"fact", &frames.to_le_bytes(), 0));
    }
    form.extend(chunk(b"data", &[], data_bytes));
    Ok(chunk(b"RIFF", &form, data_bytes.next_multiple_of(2)))
}

/// A chunk whose body is `start` and then `more_bytes` that are written later.
fn chunk(name: &[u8; 4], start: &[u8], more_bytes: u32) -> Vec<u8> {
    let size = start.len() as u32 + more_bytes;
    [name, &size.to_le_bytes(), start].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SURROUND: Spec = Spec {
        sample_rate: 96_000,
        channels: 6,
        channel_mask: Some(0x60f),
        format: SampleFormat::Float32,
    };

    #[test]
    fn unknown_chunks_of_odd_length_are_skipped() {
        let mut header = build(SURROUND, 48).unwrap();
        header.splice(12..12, *b"note\x03\0\0\0abc\0");
        assert_eq!(read(&mut &header[..]).unwrap(), (SURROUND, Some(48)));
    }

    #[test]
    fn audio_too_long_for_riff_is_refused() {
        assert!(build(SURROUND, MOST_DATA_BYTES).is_ok());
        let message = build(SURROUND, 1 << 32).unwrap_err().to_string();
        assert!(message.contains("4 GiB"));
    }

    #[test]
    fn a_mangled_header_is_refused_or_gives_a_layout_that_can_be_written_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..5000 {
            let mut header = build(SURROUND, 48).unwrap();
            for _ in 0..rng.u32(1..4) {
                let at = rng.usize(..header.len());
                header[at] = [0, 0xff, rng.u8(..)][rng.usize(..3)];
            }
            header.truncate(rng.usize(..4 * header.len()));
            if let Ok((spec, _)) = read(&mut &header[..]) {
                let again = build(spec, 0).unwrap();
                assert_eq!(read(&mut &again[..]).unwrap().0, spec);
                accepted += 1;
            }
        }
        assert!((100..4900).contains(&accepted));
    }
}
