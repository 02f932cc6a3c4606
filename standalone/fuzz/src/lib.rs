//! What every fuzz target checks.

/// Far more than the buffers of a reader and a writer, and far less than a header can claim.
const MOST_HEAP_BYTES: u64 = 64 << 20;

/// Panics if the file breaks the reader, is not copied exactly, or takes much memory.
pub fn check(file: &[u8]) {
    let heap = allocation_counter::measure(|| {
        clickmend::check_round_trip(file);
    });
    assert!(heap.bytes_max < MOST_HEAP_BYTES, "{heap:?}");
}
