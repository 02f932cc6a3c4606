//! ID3 tags, through the `id3` crate.

use std::collections::BTreeMap;
use std::io::Cursor;

use id3::frame::{Comment, ExtendedText, PictureType};
use id3::{Content, Frame, Tag, TagLike, Version};

use super::{COMMON, Picture, Tags};
use crate::audio::guard::guarded;

pub const HEADER_BYTES: usize = 10;

impl Tags {
    pub(in crate::audio) fn add_id3v2(&mut self, bytes: &[u8]) {
        let read = guarded("ID3 tag", || Ok(Tag::read_from2(Cursor::new(bytes))));
        let tag = match read {
            Ok(Ok(tag)) => Some(tag),
            damaged => {
                self.leave("the damaged part of an ID3 tag");
                damaged.ok().and_then(|read| read.err()?.partial_tag)
            }
        };
        if let Some(tag) = tag {
            self.merge(convert(&tag));
        }
        if has_second_tag(bytes) {
            self.leave("a second ID3 tag");
        }
    }

    /// False if the bytes are no such tag. Its fields are short, so they only fill gaps.
    pub(in crate::audio) fn add_id3v1(&mut self, bytes: &[u8]) -> bool {
        let read = || Ok(id3::v1::Tag::read_from(Cursor::new(bytes))?.into());
        let Ok(tag) = guarded("ID3 tag", read) else {
            return false;
        };
        let mut old = convert(&tag);
        old.texts.retain(|(key, _)| self.first(key).is_none());
        self.merge(old);
        true
    }

    /// An ID3v2.4 tag. Keys that it has no frame for become user-defined text.
    pub(in crate::audio) fn to_id3v2(&self) -> Vec<u8> {
        let mut values = BTreeMap::<&str, Vec<&str>>::new();
        for (key, value) in &self.texts {
            values.entry(key).or_default().push(value);
        }
        let mut tag = Tag::new();
        for (key, values) in values {
            tag.add_frame(match COMMON.iter().find(|common| common.key == key) {
                Some(common) if common.id3 == "COMM" => Frame::from(Comment {
                    lang: "und".into(),
                    description: String::new(),
                    text: values.join("\n"),
                }),
                Some(common) => Frame::text(common.id3, values.join("\0")),
                None => Frame::from(ExtendedText {
                    description: key.into(),
                    value: values.join("\0"),
                }),
            });
        }
        let mut bytes = Vec::new();
        let written = tag.write_to(&mut bytes, Version::Id3v24);
        written.expect("text frames can be written to memory");
        // A `Tag` holds one picture of each role, so each is encoded alone and its frame added.
        for picture in &self.pictures {
            let mut single = Tag::new();
            single.add_frame(id3::frame::Picture {
                mime_type: picture
                    .media_type
                    .replace(|c: char| !c.is_ascii_graphic(), ""),
                picture_type: PictureType::Undefined(picture.role),
                description: picture.description.replace('\0', " "),
                data: picture.data.clone(),
            });
            let start = bytes.len();
            let written = single.write_to(&mut bytes, Version::Id3v24);
            written.expect("a picture can be written to memory");
            bytes.drain(start..start + HEADER_BYTES);
        }
        // Some WAV readers lose their way after a chunk of odd length.
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        let size = bytes.len() - HEADER_BYTES;
        let septets = [21, 14, 7, 0].map(|shift| (size >> shift) as u8 & 0x7f);
        bytes[HEADER_BYTES - 4..HEADER_BYTES].copy_from_slice(&septets);
        bytes
    }
}

/// The length of the ID3v2 tag that the bytes begin with.
pub fn id3v2_bytes(start: &[u8]) -> Option<u64> {
    const HAS_FOOTER: u8 = 0x10;
    let &[b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d, ..] = start else {
        return None;
    };
    let septets = [a, b, c, d].map(|byte| u64::from(byte & 0x7f));
    let body = septets.iter().fold(0, |size, septet| size << 7 | septet);
    let ends = if flags & HAS_FOOTER == 0 { 1 } else { 2 };
    Some(body + ends * HEADER_BYTES as u64)
}

fn has_second_tag(bytes: &[u8]) -> bool {
    let rest = id3v2_bytes(bytes).and_then(|first| bytes.get(first as usize..));
    rest.and_then(id3v2_bytes).is_some()
}

fn convert(tag: &Tag) -> Tags {
    let mut tags = Tags::default();
    for frame in tag.frames() {
        // ID3v2.3 has a year where 2.4 has a date.
        let id = if frame.id() == "TYER" {
            "TDRC"
        } else {
            frame.id()
        };
        match (
            frame.content(),
            COMMON.iter().find(|common| common.id3 == id),
        ) {
            (Content::Text(_), Some(common)) if id == "TCON" => {
                for genre in tag.genres_parsed() {
                    tags.add(common.key, &genre);
                }
            }
            (Content::Text(text), Some(common)) => tags.add(common.key, text),
            (Content::Comment(comment), Some(common)) if comment.description.is_empty() => {
                tags.add(common.key, &comment.text);
            }
            (Content::Comment(comment), _) => tags.add(&comment.description, &comment.text),
            (Content::ExtendedText(text), _) => tags.add(&text.description, &text.value),
            (Content::Lyrics(lyrics), _) => tags.add("LYRICS", &lyrics.text),
            (Content::Picture(picture), _) => tags.pictures.push(Picture {
                role: picture.picture_type.into(),
                media_type: picture.mime_type.clone(),
                description: picture.description.clone(),
                data: picture.data.clone(),
            }),
            _ => tags.leave(format!("the ID3 frame \"{id}\"")),
        }
    }
    tags
}
