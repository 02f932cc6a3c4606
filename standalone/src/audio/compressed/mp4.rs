//! What symphonia does not tell of an MP4 file: whether it was cut short, and its edit list, which
//! says how much of the decoded AAC is the encoder's lead-in. Without that all samples are late.

use std::io::{Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::audio::fields::Fields;
use crate::audio::source::Source;

/// The index holds the tags and pictures, and about 1 MiB of tables for each hour of audio.
const MOST_INDEX_MEBIBYTES: u64 = 64;
const LONGEST_HEADER_BYTES: usize = 16;

/// The part of a track that is played, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edit {
    start: f64,
    duration: Option<f64>,
}

impl Edit {
    pub fn frames(self, sample_rate: u32) -> Range<u64> {
        let frames = |seconds: f64| (seconds * f64::from(sample_rate)).round() as u64;
        let start = frames(self.start);
        start..start.saturating_add(self.duration.map_or(u64::MAX, frames))
    }
}

pub struct Index {
    /// The edit of the first audio track, if it has just one.
    pub edit: Option<Edit>,
    /// How far the last box claims to go past the end of the file.
    pub missing_bytes: u64,
}

/// Looks through a file's boxes. The source stays where it is.
pub fn read(source: &mut Source) -> Result<Index> {
    let start = source.position();
    let (mut movie, mut missing_bytes) = (None, 0);
    while let Some(left) = source.left()
        && let Some((name, body)) = box_header(source.peek(LONGEST_HEADER_BYTES)?, left)
    {
        if body.end > left {
            missing_bytes = if &name == b"mdat" { body.end - left } else { 0 };
            break;
        }
        let end = source.position() + body.end;
        if &name == b"moov" {
            ensure!(
                body.end <= MOST_INDEX_MEBIBYTES << 20,
                "its index takes {} bytes, and the limit is {MOST_INDEX_MEBIBYTES} MiB",
                body.end
            );
            movie = Some(source.take_bytes(body.end)?);
        }
        source.seek(SeekFrom::Start(end))?;
    }
    let movie = movie.context(
        "it was cut short or damaged, and its audio cannot be found without the MP4 index",
    )?;
    source.seek(SeekFrom::Start(start))?;
    Ok(Index {
        edit: child(&movie, b"moov").and_then(audio_edit),
        missing_bytes,
    })
}

fn audio_edit(movie: &[u8]) -> Option<Edit> {
    let is_audio = |track: &&[u8]| {
        let handler = child(track, b"mdia").and_then(|media| child(media, b"hdlr"));
        handler.and_then(|handler| handler.get(8..12)) == Some(b"soun")
    };
    let track = children(movie, b"trak").find(is_audio)?;
    let movie_scale = time_scale(child(movie, b"mvhd")?)?;
    let media_scale = time_scale(child(child(track, b"mdia")?, b"mdhd")?)?;

    let (mut fields, width) = versioned(child(child(track, b"edts")?, b"elst")?)?;
    let (count, duration, start) = (fields.u32()?, fields.number(width)?, fields.number(width)?);
    let is_pause = start >> (8 * width - 1) != 0;
    (count == 1 && !is_pause).then(|| Edit {
        start: start as f64 / media_scale,
        duration: (duration > 0).then(|| duration as f64 / movie_scale),
    })
}

/// The ticks in a second, from the header of a movie or of its media.
fn time_scale(header: &[u8]) -> Option<f64> {
    let (mut fields, width) = versioned(header)?;
    let _created_and_changed = fields.bytes(2 * width)?;
    fields.u32().filter(|&ticks| ticks > 0).map(f64::from)
}

/// The fields after a box's version and flags, and the width that its times have.
fn versioned(body: &[u8]) -> Option<(Fields<'_>, usize)> {
    let mut fields = Fields::new(body, true);
    let [version, ..] = fields.array::<4>()?;
    Some((fields, if version == 1 { 8 } else { 4 }))
}

fn child<'a>(parent: &'a [u8], name: &'a [u8; 4]) -> Option<&'a [u8]> {
    children(parent, name).next()
}

fn children<'a>(mut rest: &'a [u8], wanted: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let boxes = std::iter::from_fn(move || {
        let (name, body) = box_header(rest, rest.len() as u64)?;
        let whole = rest.split_off(..usize::try_from(body.end).ok()?)?;
        Some((name, &whole[body.start as usize..]))
    });
    boxes.filter_map(move |(name, body)| (name == *wanted).then_some(body))
}

/// A box's name, and where its body lies, counted from the start of the box.
fn box_header(bytes: &[u8], left: u64) -> Option<([u8; 4], Range<u64>)> {
    let mut fields = Fields::new(bytes, true);
    let (size, name) = (fields.number(4)?, fields.array()?);
    let body = match size {
        0 => 8..left,
        1 => 16..fields.number(8)?,
        _ => 8..size,
    };
    (body.start <= body.end).then_some((name, body))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::audio::fields::encode;

    fn boxed(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
        let body = parts.concat();
        [&(8 + body.len() as u32).to_be_bytes(), name, &body[..]].concat()
    }

    /// A film whose second track is audio at 48 kHz, with its index at the end.
    fn film(width: usize, lead_in: u64, milliseconds: u64) -> Vec<u8> {
        let version = (u64::from(width == 8) << 24, 4);
        let clock = |ticks| encode(&[version, (0, width), (0, width), (ticks, 4)], true);
        let track = |handler: &[u8], start| {
            let edit = encode(
                &[version, (1, 4), (milliseconds, width), (start, width)],
                true,
            );
            let media = [
                boxed(b"mdhd", &[&clock(48_000)]),
                boxed(b"hdlr", &[&[0; 8], handler]),
            ];
            let edits = boxed(b"edts", &[&boxed(b"elst", &[&edit])]);
            boxed(b"trak", &[&edits, &boxed(b"mdia", &[&media.concat()])])
        };
        let header = boxed(b"mvhd", &[&clock(1000)]);
        let index = boxed(
            b"moov",
            &[&header, &track(b"vide", 7), &track(b"soun", lead_in)],
        );
        [
            boxed(b"ftyp", &[b"M4A "]),
            boxed(b"mdat", &[&[0; 99]]),
            index,
        ]
        .concat()
    }

    #[test]
    fn the_audio_tracks_edit_is_found_in_either_version_and_a_cut_index_is_refused() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (lead_in, milliseconds) = (rng.u64(..5000), rng.u64(1..1 << 26));
            let mut file = film(4 << rng.u8(..2), lead_in, milliseconds);
            let edit = read(&mut Source::new(Cursor::new(file.clone())))
                .unwrap()
                .edit
                .unwrap();
            assert_eq!(edit.frames(48_000), lead_in..lead_in + 48 * milliseconds);

            file.truncate(rng.usize(..file.len()));
            assert!(read(&mut Source::new(Cursor::new(file))).is_err());
        }
    }
}
