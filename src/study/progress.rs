//! Tells a watcher how many of a study's pieces are done.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::watcher::Watcher;

/// A count that any thread may raise.
pub struct Pieces<'a> {
    watcher: Watcher<'a>,
    what: &'a str,
    done: AtomicUsize,
    total: usize,
}

impl<'a> Pieces<'a> {
    pub fn new(watcher: Watcher<'a>, what: &'a str, total: usize) -> Self {
        Self { watcher, what, done: AtomicUsize::new(0), total }
    }

    /// Starts the count at the pieces that are `done` already.
    pub fn starting_at(self, done: usize) -> Self {
        Self { done: done.into(), ..self }
    }

    /// One more piece is done.
    pub fn advance(&self) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        (self.watcher.progress)(self.what, done as f64 / self.total as f64);
    }
}
