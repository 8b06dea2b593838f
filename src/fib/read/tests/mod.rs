//! Tests of the readers, and what they share.

mod bgp;
mod real;
mod routers;
mod scripts;
mod strict;
mod text;
mod vrfs_and_groups;

use super::{ReadOptions, read_inputs, updates};
use crate::base::Result;
use crate::base::fixtures::mutations;
use crate::base::input::Input;
use crate::fib::{Fib, Hops};

fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Fib> {
    read_inputs([Input::of(bytes)].into_iter(), options)
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Fib {
    read_with(bytes, &ReadOptions::default()).unwrap()
}

fn lenient() -> ReadOptions {
    ReadOptions { allow_truncated: true, ..ReadOptions::default() }
}

fn from_peer(peer: &str) -> ReadOptions {
    ReadOptions { peer: Some(peer.parse().unwrap()), ..ReadOptions::default() }
}

fn routes(fib: &Fib) -> Vec<String> {
    fib.all().iter().map(|route| format!("{} {}", route.prefix, fib.hops.name(route.hop).unwrap())).collect()
}

fn changes(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Vec<String>> {
    let mut fib = Fib::default();
    let list = updates::read_input(Input::of(bytes)?, &mut fib, options)?.list;
    Ok(list
        .iter()
        .map(|u| format!("{} {}", u.prefix, u.hop.map_or("gone", |hop| fib.hops.name(hop).unwrap())))
        .collect())
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let message =
        read_with(bytes, &ReadOptions::default()).map(|fib| routes(&fib).pop()).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

/// Checks that every cut and many mutations of `bytes` are read, or refused with the file's name.
fn survives_damage(bytes: &[u8]) {
    for copy in mutations(bytes, 500).chain((0..bytes.len()).map(|end| bytes[..end].to_vec())) {
        match read_with(&copy, &lenient()) {
            Ok(fib) => assert!(!routes(&fib).is_empty()),
            Err(e) => assert!(e.to_string().starts_with("test: "), "{e}"),
        }
        if let Err(e) = changes(&copy, &lenient()) {
            assert!(e.to_string().starts_with("test: "), "{e}");
        }
    }
}
