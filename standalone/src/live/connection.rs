//! A thread that opens, holds and closes the devices. A driver or a server can block in any of
//! those, and the session must not.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};

use super::devices::{Opened, Streams, Wish};
use super::processor::Supplier;

pub struct Connection {
    outcome: Receiver<Result<Opened>>,
    /// The devices close when this is dropped.
    hold: Option<Sender<()>>,
    thread: JoinHandle<()>,
}

impl Connection {
    pub fn open(wish: Wish, supplier: Arc<dyn Supplier>, record: bool) -> Result<Self> {
        let (report, outcome) = channel();
        let (hold, held) = channel();
        let work = move || match Streams::open(&wish, &*supplier, record) {
            Ok((_streams, opened)) => {
                let _ = report.send(Ok(opened));
                let _ = held.recv();
            }
            Err(error) => drop(report.send(Err(error))),
        };
        let builder = std::thread::Builder::new().name("devices".into());
        Ok(Self {
            outcome,
            hold: Some(hold),
            thread: builder.spawn(work)?,
        })
    }

    /// What came of opening, once that is known.
    pub fn outcome(&self) -> Option<Result<Opened>> {
        match self.outcome.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(TryRecvError::Empty) => None,
            Err(TryRecvError::Disconnected) => Some(Err(anyhow!("the audio driver has crashed"))),
        }
    }

    pub fn close(&mut self) {
        self.hold = None;
    }

    pub fn is_closed(&self) -> bool {
        self.thread.is_finished()
    }
}
