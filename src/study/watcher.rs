//! How long work is followed and stopped.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::sim::Progress;

/// Lets a caller follow the progress of long work, and ask it to stop.
#[derive(Clone, Copy)]
pub struct Watcher<'a> {
    pub stop: &'a AtomicBool,
    pub progress: &'a Progress<'a>,
}

impl Watcher<'_> {
    /// Whether the work has been asked to stop.
    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// A watcher that can stop the same work, but is told of no progress.
    pub fn quiet(self) -> Self {
        Self { progress: &|_, _| {}, ..self }
    }
}

impl Default for Watcher<'_> {
    fn default() -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self { stop: &NEVER, progress: &|_, _| {} }
    }
}
