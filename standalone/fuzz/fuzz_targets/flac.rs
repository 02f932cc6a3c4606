//! FLAC's metadata blocks, and the ID3 and APE tags around them.

#![no_main]

use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|file: &[u8]| -> Corpus {
    if !matches!(file, [b'f' | b'I', ..]) {
        return Corpus::Reject;
    }
    clickmend_fuzz::check(file);
    Corpus::Keep
});
