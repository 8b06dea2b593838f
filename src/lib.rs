//! A cycle-level simulator of RMT and dRMT switch chips, for IP lookup programs.
//!
//! rmtsim is a compiler and a machine, and data flows through it one way:
//!
//! 1. A [`Fib`] holds routes, read from files, given in memory or made up.
//! 2. A [`Program`] turns them into tables and steps of the CRAM model (Chang et al., *Scaling IP
//!    Lookup to Large Databases using the CRAM Lens*). It knows no chip. To write one in Rust,
//!    implement [`Scheme`].
//! 3. A [`Chip`] describes stages or processors, and their SRAM and TCAM. It knows no program.
//! 4. [`Design::compile`] places the program on the chip, and has the placement checked.
//! 5. [`Design::simulate`] sends a [`Run`] of packets through the memories as they were placed, and
//!    checks each answer against an independent longest-prefix match.
//! 6. A [`Report`] says whether it fits, and at what rate. Its figures come from a model, not from
//!    hardware.
//!
//! ```
//! use rmtsim::{Chip, Design, Family, Fib, Program, Run};
//!
//! let fib = Fib::synthetic(Family::Ipv4, 50_000)?;
//! let chip = Chip::load("tofino2", &["stages=16"])?;
//! let program = Program::load("resail", &["min_bmp=13"])?;
//!
//! let mut design = Design::compile(&chip, &program, &fib)?;
//! let report = design.simulate(&Run::synthetic(100_000))?;
//! assert!(report.fits());
//! assert_eq!(report.mismatches(), Some(0));
//! println!("{report}");
//! # Ok::<(), rmtsim::Error>(())
//! ```
//!
//! Routes and [`Updates`] may come from memory, and each [`Packet`] can be seen:
//!
//! ```
//! use rmtsim::{Chip, Design, Fib, Program, Run, Updates};
//!
//! let fib = Fib::from_routes([("10.0.0.0/8".parse()?, "west")])?;
//! let updates = Updates::from_changes([("10.0.0.0/8".parse()?, Some("east"))])?;
//! let (chip, program) = (Chip::load("drmt", &[])?, Program::load("strata", &[])?);
//!
//! let mut design = Design::compile_with_updates(&chip, &program, &fib, &updates)?;
//! let mut hops = Vec::new();
//! design.simulate_each(&Run::synthetic(1000).load(0.05).seed(7), |packet| hops.extend(packet.next_hop))?;
//! assert_eq!([&hops[0], &hops[999]], ["west", "east"]);
//! # Ok::<(), rmtsim::Error>(())
//! ```

mod api;
mod base;
mod chip;
mod cli;
mod compile;
mod cram;
mod fib;
#[cfg(any(fuzzing, all(test, unix)))]
#[doc(hidden)]
pub mod fuzz;
mod memory;
mod p4;
mod pipeline;
mod programs;
mod report;
mod sim;
mod study;
mod traffic;

pub use api::{Design, Packet, Program, Report, Run, Updates};
#[doc(hidden)]
pub use base::allocator::Allocator as CliAllocator;
pub use base::{Error, Result};
pub use chip::Chip;
#[doc(hidden)]
pub use cli::main as cli_main;
pub use cram::{Draft, Step, Table};
pub use fib::{Family, Fib, NextHop, Prefix, Route};
pub use programs::Scheme;
