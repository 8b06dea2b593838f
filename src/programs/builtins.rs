//! The list of built-in schemes, and what to say when one cannot do what is asked.

use super::build::Builtin;
use super::{alpm, array, bsic, dxr, hibst, mashup, multibit, resail, sail, strata, tcam};
use crate::base::Error;
use crate::fib::Family;

/// Every built-in scheme.
pub const BUILTINS: &[&Builtin] = &[
    &resail::SCHEME,
    &bsic::SCHEME,
    &mashup::SCHEME,
    &strata::SCHEME,
    &array::SCHEME,
    &alpm::SCHEME,
    &sail::SCHEME,
    &dxr::SCHEME,
    &multibit::SCHEME,
    &hibst::SCHEME,
    &tcam::SCHEME,
];

/// The names of the schemes that are `able`.
fn those(able: impl Fn(&Builtin) -> bool) -> String {
    BUILTINS.iter().filter(|scheme| able(scheme)).map(|scheme| scheme.name).collect::<Vec<_>>().join(", ")
}

/// The error for a family that a program cannot route.
pub fn unsupported(scheme: &str, family: Family) -> Error {
    let able = those(|scheme| scheme.families.contains(&family));
    Error::input(format!(
        "`{scheme}` does not support {family}; these do: {able}. --program auto chooses among them, and a \
         pair such as resail+bsic runs one on each family"
    ))
}

/// The error for updates to a program that cannot take them.
pub fn no_updates(program: &str) -> Error {
    Error::input(format!(
        "`{program}` has no incremental updates; these have: {}",
        those(|scheme| scheme.updates)
    ))
}

/// The error for VRFs with a scheme that cannot keep them apart.
pub fn no_vrfs(scheme: &str) -> Error {
    let able = those(|scheme| scheme.vrfs);
    Error::input(format!(
        "`{scheme}` has no room for a VRF in its keys, so it cannot take --vrfs; these can: {able}"
    ))
}
