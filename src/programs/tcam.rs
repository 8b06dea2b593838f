//! The logical TCAM: one ternary entry for each route.

use super::build::{Build, Builtin};
use super::look_aside::look_aside;
use super::prefix_tcam::PrefixTcam;
use crate::base::Result;
use crate::fib::Family;

pub const SCHEME: Builtin = Builtin {
    name: "tcam",
    about: "one TCAM entry for each route (baseline)",
    families: &Family::BOTH,
    params: &[],
    updates: true,
    vrfs: true,
    build,
};

fn build(build: &mut Build) -> Result<()> {
    let width = build.width();
    let routes = PrefixTcam::add(build, "routes", 0..=width);
    let step = build.draft.step("match");
    if let Some(routes) = routes {
        step.lookup("routes").statement("next_hop = routes.hop");
        build.updater = Some(Box::new(routes));
    }
    look_aside(build, width);
    Ok(())
}
