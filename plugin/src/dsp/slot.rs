//! Hands one value at a time from one thread to another, and makes neither wait.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crossbeam::queue::ArrayQueue;

/// The queue has a spare place, and is read only when a value has been sent in full. Either end
/// would otherwise spin while the other is interrupted in the middle of its call.
pub struct Slot<T> {
    queue: ArrayQueue<T>,
    full: AtomicBool,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self {
            queue: ArrayQueue::new(2),
            full: false.into(),
        }
    }
}

impl<T> Slot<T> {
    /// Fills an empty slot.
    pub fn put(&self, value: T) {
        // Were there no room, a leak would do less harm than freeing on the audio thread.
        std::mem::forget(self.queue.push(value));
        self.full.store(true, SeqCst);
    }

    pub fn take(&self) -> Option<T> {
        self.full.swap(false, SeqCst).then(|| self.queue.pop())?
    }
}
