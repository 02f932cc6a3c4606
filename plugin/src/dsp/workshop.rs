//! Where processors are built and dropped, away from the audio thread.

use clickmend_codec::Error;
use crossbeam::queue::ArrayQueue;

use super::processor::{Processor, Setup};
use crate::Status;

/// Work that the audio thread must not do itself.
#[derive(Clone, Copy, Debug)]
pub enum Job {
    /// Build a processor and leave it for collection.
    Build(Setup),
    /// Drop the processor that was handed back, and publish the refusal of the one in use.
    Tidy(Option<Error>),
}

/// Has one lock-free slot for each direction. One is enough, because the audio thread orders one
/// processor at a time, and hands one back for each that it collects.
pub struct Workshop {
    built: ArrayQueue<Box<Processor>>,
    retired: ArrayQueue<Box<Processor>>,
    status: Status,
}

impl Default for Workshop {
    fn default() -> Self {
        Self {
            built: ArrayQueue::new(1),
            retired: ArrayQueue::new(1),
            status: Status::default(),
        }
    }
}

impl Workshop {
    /// Does a job. It allocates, frees and locks.
    pub fn run(&self, job: Job) {
        drop(self.retired.pop());
        match job {
            Job::Build(setup) => drop(self.built.force_push(Box::new(Processor::new(setup)))),
            Job::Tidy(refusal) => self.status.set_refusal(refusal),
        }
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    pub(super) fn collect(&self) -> Option<Box<Processor>> {
        self.built.pop()
    }

    pub(super) fn hand_back(&self, processor: Box<Processor>) {
        // Every job empties the slot. If it were full, a leak would do less harm than freeing here.
        std::mem::forget(self.retired.push(processor));
    }
}
