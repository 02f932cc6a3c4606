//! The tags that can pass from one container to another.

mod id3;

use std::collections::HashSet;

pub(super) use id3::{HEADER_BYTES as ID3V2_HEADER_BYTES, id3v2_bytes};

/// So many things are named as left behind, and no more.
const MOST_NAMED: usize = 100;

/// A tag that containers have a name of their own for.
pub(super) struct Common {
    /// As a Vorbis comment.
    pub key: &'static str,
    pub id3: &'static str,
    /// In WAV's INFO list. The first is the one that is written.
    pub info: &'static [&'static [u8; 4]],
    pub aiff: Option<&'static [u8; 4]>,
}

const fn common(
    key: &'static str,
    id3: &'static str,
    info: &'static [&'static [u8; 4]],
    aiff: Option<&'static [u8; 4]>,
) -> Common {
    Common {
        key,
        id3,
        info,
        aiff,
    }
}

pub(super) const COMMON: [Common; 15] = [
    common("TITLE", "TIT2", &[b"INAM"], Some(b"NAME")),
    common("ARTIST", "TPE1", &[b"IART"], Some(b"AUTH")),
    common("ALBUM", "TALB", &[b"IPRD"], None),
    common("ALBUMARTIST", "TPE2", &[], None),
    common("COMPOSER", "TCOM", &[], None),
    common("CONDUCTOR", "TPE3", &[], None),
    common("DATE", "TDRC", &[b"ICRD"], None),
    common("GENRE", "TCON", &[b"IGNR"], None),
    common("TRACKNUMBER", "TRCK", &[b"ITRK", b"IPRT"], None),
    common("DISCNUMBER", "TPOS", &[], None),
    common("COMMENT", "COMM", &[b"ICMT"], Some(b"ANNO")),
    common("COPYRIGHT", "TCOP", &[b"ICOP"], Some(b"(c) ")),
    common("ORGANIZATION", "TPUB", &[], None),
    common("ISRC", "TSRC", &[], None),
    common("ENCODER", "TSSE", &[b"ISFT"], None),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags {
    /// Keys as Vorbis comments have them, in upper case, and their values. A key can repeat.
    pub texts: Vec<(String, String)>,
    pub pictures: Vec<Picture>,
    /// In words, the metadata that is neither.
    pub left: Vec<String>,
    /// The keys whose bytes were not UTF-8, and were read as Latin-1.
    pub guessed: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    /// What it shows, as ID3 and FLAC both number it: 3 is the front cover.
    pub role: u8,
    pub media_type: String,
    pub description: String,
    pub data: Vec<u8>,
}

impl Tags {
    pub fn first(&self, key: &str) -> Option<&str> {
        let found = self.texts.iter().find(|(own, _)| own == key);
        found.map(|(_, value)| value.as_str())
    }

    pub(super) fn add(&mut self, key: &str, value: &str) {
        let fits_vorbis = |byte| (b' '..=b'}').contains(&byte) && byte != b'=';
        if key.is_empty() || !key.bytes().all(fits_vorbis) {
            return self.leave(format!("the \"{key}\" tag"));
        }
        let key = match key.to_ascii_uppercase() {
            // FFmpeg and SoX write a comment under this name.
            key if key == "DESCRIPTION" => "COMMENT".into(),
            key => key,
        };
        let values = value.split('\0').filter(|value| !value.is_empty());
        self.texts
            .extend(values.map(|value| (key.clone(), value.into())));
    }

    /// Adds text of no stated encoding, which ends at its first zero.
    pub(super) fn add_bytes(&mut self, key: &str, bytes: &[u8]) {
        let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        match str::from_utf8(bytes) {
            Ok(text) => self.add(key, text),
            Err(_) => {
                note(&mut self.guessed, key.into());
                self.add(
                    key,
                    &String::from_iter(bytes.iter().copied().map(char::from)),
                );
            }
        }
    }

    pub(super) fn leave(&mut self, what: impl Into<String>) {
        note(&mut self.left, what.into());
    }

    /// Adds what a poorer copy of the tags says besides.
    pub(super) fn merge(&mut self, mut other: Self) {
        let known: HashSet<_> = self.texts.iter().collect();
        other.texts.retain(|text| !known.contains(text));
        self.texts.append(&mut other.texts);
        self.pictures.append(&mut other.pictures);
        other.left.into_iter().for_each(|what| self.leave(what));
        for key in other.guessed {
            note(&mut self.guessed, key);
        }
    }
}

fn note(list: &mut Vec<String>, item: String) {
    if list.len() < MOST_NAMED && !list.contains(&item) {
        list.push(item);
    }
}
