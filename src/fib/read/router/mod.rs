//! The tables that routers and hosts print, one file for each.
//!
//! A format is a [`Dialect`](session::Dialect), which turns lines into routes and paths. Prompts,
//! pagers, unknown lines and cuts are dealt with in `session`, and the choice of paths in `routes`.

pub mod bird;
pub mod cef;
pub mod cef_detail;
pub mod entry;
pub mod ios;
pub mod junos;
mod junos_set;
pub mod netstat;
pub mod nxos;
pub mod panos;
mod routes;
mod session;
pub mod statics;
pub mod windows;
