//! What the plugin has to tell its user.

use std::sync::{Mutex, MutexGuard, PoisonError};

use clickmend_codec::Error;
use nice_plug::nice_warn;

/// The state of one instance, for display. The audio thread never touches it.
#[derive(Debug, Default)]
pub struct Status {
    refusal: Mutex<Option<Error>>,
}

impl Status {
    /// Why the audio is passing through untouched, if it is.
    pub fn refusal(&self) -> Option<Error> {
        *self.lock()
    }

    /// Keeps the reason, and logs it if it is a new one.
    pub(crate) fn set_refusal(&self, refusal: Option<Error>) {
        let before = std::mem::replace(&mut *self.lock(), refusal);
        if let Some(reason) = refusal.filter(|_| refusal != before) {
            nice_warn!("Clickmend is passing audio through untouched: {reason}");
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Error>> {
        self.refusal.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
