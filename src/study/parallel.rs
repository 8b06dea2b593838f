//! Runs independent pieces of work on several cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::base::Result;

/// The cores that this process may use.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// The threads that each of so many `pieces` gets, when they share `threads`.
pub fn threads_each(threads: usize, pieces: usize) -> usize {
    (threads / pieces.max(1)).max(1)
}

/// `work` on each of `items`, on up to `jobs` threads, with the results in the items' order.
pub fn map<T: Sync, R: Send>(items: &[T], jobs: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let (sender, receiver) = crossbeam_channel::unbounded();
    let work_through = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { break };
            // The receiver outlives the threads, so this cannot fail.
            sender.send((index, work(item))).ok();
        }
    };
    thread::scope(|scope| {
        for _ in 0..jobs.max(1).min(items.len()) {
            scope.spawn(work_through);
        }
    });
    let by_index: BTreeMap<usize, R> = receiver.try_iter().collect();
    by_index.into_values().collect()
}

/// Like [`map`], for `work` that may fail. The error is that of the first item that had one.
pub fn try_map<T: Sync, R: Send>(
    items: &[T],
    jobs: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    map(items, jobs, work).into_iter().collect()
}
