//! The event-driven engine. Every unit has a fixed delay, so it has events only where packets contend.
//!
//! In pipeline scope that is a pipe's entry, and [`Timing`] settles each packet as it is read. In
//! switch scope packets meet again in the buffer, and [`Switch`] goes through the events in order.

mod answers;
mod crew;
mod entry;
mod forwarding;
mod manager;
mod pipeline;
mod recount;
mod switch;
mod timing;
mod turns;

pub use answers::{Known, Ordered};
pub use crew::Crew;
pub use forwarding::Forwarding;
pub use pipeline::PipelineScope;
pub use recount::Recount;
pub use switch::Switch;
pub use timing::Timing;
