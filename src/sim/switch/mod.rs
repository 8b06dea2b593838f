//! The rules of switch scope that both engines follow: where a packet goes from the deparser, and
//! whether the buffer takes it. Each engine has its own queues and its own timing.
//!
//! A frame's head enters its pipe with its first bit, and its tail follows at the speed of the port.
//! Once the tail is in the traffic manager the frame is stored, and joins the queue of an
//! [`Outlet`]: a front port, or its own pipe's way back.

mod buffer;
mod egress;
mod outlet;
mod port_map;

pub use buffer::{Buffer, Fill};
pub use egress::Egress;
pub use outlet::{Outlet, Outlets};
pub use port_map::PortMap;
