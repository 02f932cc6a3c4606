//! What the audio threads share with the others.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rtrb::{Consumer, Producer, RingBuffer};

#[derive(Default)]
pub struct AtomicF64(AtomicU64);

impl AtomicF64 {
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }

    /// Keeps the larger value. Neither may be negative, for only then do the bits sort as they do.
    pub fn raise(&self, value: f64) {
        self.0.fetch_max(value.to_bits(), Relaxed);
    }

    /// Leaves zero.
    pub fn take(&self) -> f64 {
        f64::from_bits(self.0.swap(0, Relaxed))
    }
}

/// An empty queue whose memory has been written once, so that no callback meets a fresh page.
pub fn ring(samples: usize) -> (Producer<f32>, Consumer<f32>) {
    let (mut producer, mut consumer) = RingBuffer::new(samples);
    let silence = [0.0; 4096];
    while !producer.is_full() {
        let _ = producer.push_partial_slice(&silence);
    }
    discard(&mut consumer, samples);
    (producer, consumer)
}

/// Drops samples that are known to be queued.
pub fn discard(queue: &mut Consumer<f32>, samples: usize) {
    if let Ok(chunk) = queue.read_chunk(samples) {
        chunk.commit_all();
    }
}
