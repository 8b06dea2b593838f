//! The one memory budget.
//!
//! Before making something whose size the input decides, ask whether there is room for it:
//!
//! ```text
//! budget::check(entries * entry_bytes * pipes, format_args!("the register table `{name}`"))?;
//! ```
//!
//! Nothing is to be given back, because the command's allocator counts what is in use. It also ends the
//! process cleanly if memory runs out where no check foresaw it. In another program, which has its own
//! allocator, each request is held against the whole budget.

use std::fmt::Display;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use super::limits::Limit;
use super::{Error, Result};

static LIMIT: OnceLock<Limit> = OnceLock::new();
static IN_USE: AtomicI64 = AtomicI64::new(0);

/// Finds the limit, which the allocator holds to from the first call on.
pub fn start() {
    limit();
}

fn limit() -> Limit {
    *LIMIT.get_or_init(Limit::find)
}

/// How many more bytes may be asked for. A sixteenth of the limit is kept for stacks, code and small things.
pub fn available() -> u64 {
    (limit().bytes / 16 * 15).saturating_sub(IN_USE.load(Relaxed).max(0) as u64)
}

/// Refuses `what` unless there is room for its `bytes`. Work the bytes out with saturating arithmetic.
pub fn check(bytes: u64, what: impl Display) -> Result<()> {
    let (left, Limit { bytes: all, source }) = (available(), limit());
    if bytes <= left {
        return Ok(());
    }
    let [bytes, left, all] = [bytes, left, all].map(Size);
    Err(Error::input(format!(
        "{what} needs {bytes} of memory, but {left} is left of the {all} that {source} allows; {ADVICE}"
    )))
}

/// Makes room for `more` bytes at the end of `text`, or refuses `what`.
#[inline]
pub fn grow_text(text: &mut String, more: usize, what: &str) -> Result<()> {
    if text.capacity() - text.len() < more {
        let extra = more.max(text.len() / 4);
        check(extra as u64, what)?;
        text.reserve_exact(extra);
    }
    Ok(())
}

pub(super) const ADVICE: &str = "use smaller input, fewer --jobs or more memory";

/// Counts `bytes` as taken, or as given back if negative, and tells whether the limit still holds.
pub(super) fn count(bytes: i64) -> bool {
    let in_use = IN_USE.fetch_add(bytes, Relaxed).saturating_add(bytes);
    bytes <= 0 || known_limit().is_none_or(|limit| in_use.max(0) as u64 <= limit.bytes)
}

/// The limit, without the allocations that finding it takes.
pub(super) fn known_limit() -> Option<Limit> {
    LIMIT.get().copied()
}

/// Bytes, for a message.
pub(super) struct Size(pub u64);

impl Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 as f64 / f64::from(1 << 20) {
            mib if mib < 1024.0 => write!(f, "{mib:.1} MiB"),
            mib => write!(f, "{:.1} GiB", mib / 1024.0),
        }
    }
}
