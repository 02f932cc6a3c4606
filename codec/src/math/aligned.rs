//! Storage that starts on a cache line. A vector that straddles two costs twice as much to move.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

/// A value of fixed size.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Aligned<T>(pub T);

impl<T> Deref for Aligned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

/// A slice on the heap.
pub struct Buffer {
    storage: Box<[f64]>,
    start: usize,
    end: usize,
}

impl Buffer {
    pub fn zeros(length: usize) -> Self {
        let spare = LINE / size_of::<f64>();
        let storage = vec![0.0; length + spare].into_boxed_slice();
        let start = storage.as_ptr().align_offset(LINE).min(spare);
        Self {
            storage,
            start,
            end: start + length,
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.start..self.end]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..self.end]
    }
}
