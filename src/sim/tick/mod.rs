//! The reference engine, which moves each packet through each unit one cycle at a time.
//!
//! It does not use the event-driven engine's timing, or the batched datapath. In each cycle, packets
//! arrive, then every unit steps, and then that cycle's table writes are made. Only cycles in which
//! the whole chip is empty are skipped.

mod chip;
mod manager;
mod pipe;

pub use chip::Tick;
