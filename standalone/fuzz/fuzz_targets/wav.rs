//! WAV in all its dialects, with its INFO lists and ID3 chunks.

#![no_main]

use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|file: &[u8]| -> Corpus {
    if !matches!(file, [b'R' | b'r' | b'B', ..]) {
        return Corpus::Reject;
    }
    clickmend_fuzz::check(file);
    Corpus::Keep
});
