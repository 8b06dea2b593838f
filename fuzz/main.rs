//! The fuzzer. `run.sh` builds it, and names its target and its folder.
#![no_main]

use std::env;
use std::path::Path;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [target, folder] = ["FUZZ_TARGET", "FUZZ_FOLDER"].map(|name| env::var(name).expect("run.sh sets it"));
    rmtsim::fuzz::run(&target, bytes, Path::new(&folder));
});
