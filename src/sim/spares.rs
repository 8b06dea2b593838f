//! The buffers of spent batches.

use std::sync::{Mutex, PoisonError};

use super::packet::Batch;

/// The last one put in is the first to be used again, as it is the likeliest to be in a cache.
#[derive(Default)]
pub struct Spares(Mutex<Vec<Batch>>);

impl Spares {
    pub fn take(&self) -> Batch {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default()
    }

    pub fn put(&self, spent: Batch) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(spent);
    }
}
