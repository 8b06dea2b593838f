//! A cycle-level simulator of RMT and dRMT switch chips.
#![allow(dead_code, unused_imports)]

mod base;
mod chip;
mod compile;
mod cram;
mod fib;
mod memory;
mod programs;
mod sim;
mod traffic;
