//! A thread that sleeps until its workshop has something to do.
//!
//! nice-plug's background thread will not serve: all instances share it, and it ends for all of
//! them when one is destroyed with a task still waiting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use super::workshop::Workshop;

/// Calls [`Workshop::work`] when it is woken. Dropping it waits for the thread to end.
pub struct Worker {
    thread: Option<JoinHandle<()>>,
    stop: Arc<AtomicBool>,
}

impl Worker {
    /// Fails only if the system refuses another thread.
    pub fn start(workshop: Arc<Workshop>) -> std::io::Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let builder = thread::Builder::new().name("clickmend-workshop".to_owned());
        let thread = builder.spawn(move || {
            while !stopped.load(SeqCst) {
                workshop.work();
                thread::park();
            }
        })?;
        Ok(Self {
            thread: Some(thread),
            stop,
        })
    }

    /// It never allocates or waits, so the audio thread can call it.
    pub fn wake(&self) {
        if let Some(handle) = &self.thread {
            handle.thread().unpark();
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        self.wake();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
