//! How long work is followed and stopped.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::sim::Progress;

/// The outside world of long work: it can be followed, and stopped.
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

    /// The same, but told nothing.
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
