//! A cycle-level simulator of RMT and dRMT switch chips.
#![allow(dead_code, unused_imports)]

mod base;
mod compile;
mod fib;
mod traffic;
