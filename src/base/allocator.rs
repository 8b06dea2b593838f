//! The command's allocator: the system's, with every byte counted against the budget.
//!
//! Rust aborts when an allocation fails, and the kernel kills a process that outgrows its machine. Either
//! would leave temporary files and no explanation, so this ends the process first, as for other bad input.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use super::budget::{self, ADVICE, Size};
use super::output;

/// A thread reports its allocations in steps of this size, so that threads seldom touch the shared count.
const STEP_BYTES: u64 = 8 << 10;

thread_local! {
    static UNREPORTED: Cell<i64> = const { Cell::new(0) };
    /// This thread is the one that ends the process, and may pass the limit to do so.
    static IS_ENDING: Cell<bool> = const { Cell::new(false) };
}

/// The allocator of the `rmtsim` command.
pub struct Allocator;

// SAFETY: each method hands its arguments to the system's allocator and returns its answer. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as i64);
        // SAFETY: the caller's promises are those that `System` asks for, here and below.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as i64);
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size as i64 - layout.size() as i64);
        // SAFETY: as above.
        granted(unsafe { System.realloc(old, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        count(-(layout.size() as i64));
        // SAFETY: as above.
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
fn count(bytes: i64) {
    let unreported = UNREPORTED.get().saturating_add(bytes);
    if unreported.unsigned_abs() < STEP_BYTES {
        return UNREPORTED.set(unreported);
    }
    UNREPORTED.set(0);
    if !budget::count(unreported) {
        end();
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        end();
    }
    memory
}

/// Ends the process with status 2. It returns only to the thread that is already doing so.
#[cold]
fn end() {
    static CLAIMED: AtomicBool = AtomicBool::new(false);
    if IS_ENDING.replace(true) {
        return;
    }
    if CLAIMED.swap(true, Ordering::Relaxed) {
        // The first thread needs a moment, unless it waits for a lock that this one holds.
        std::thread::sleep(std::time::Duration::from_secs(5));
        std::process::exit(2);
    }
    output::remove_unfinished();
    let _ = match budget::known_limit().filter(|&limit| limit != super::limits::Limit::NONE) {
        Some(limit) => writeln!(
            std::io::stderr(),
            "error: this needs more memory than the {} that {} allows; {ADVICE}",
            Size(limit.bytes),
            limit.source
        ),
        None => writeln!(std::io::stderr(), "error: the system has no more memory to give; {ADVICE}"),
    };
    std::process::exit(2);
}
