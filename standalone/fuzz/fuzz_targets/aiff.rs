//! AIFF and AIFC, with their text and ID3 chunks.

#![no_main]

use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|file: &[u8]| -> Corpus {
    if !matches!(file, [b'F', ..]) {
        return Corpus::Reject;
    }
    clickmend_fuzz::check(file);
    Corpus::Keep
});
