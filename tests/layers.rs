//! The rules of `docs/design.md` on what may use what.

use std::path::Path;

const LAYERS: [&str; 12] = [
    "base", "fib", "traffic", "cram", "programs", "chip", "compile", "memory", "sim", "study", "report",
    "cli",
];

/// Calls `visit` with each source file under `path`, up to where its tests start.
fn each_file(path: &Path, visit: &mut dyn FnMut(&Path, &str)) {
    if path.file_stem().is_some_and(|name| name == "tests") {
    } else if path.is_dir() {
        path.read_dir().unwrap().for_each(|entry| each_file(&entry.unwrap().path(), visit));
    } else {
        visit(
            path,
            std::fs::read_to_string(path).unwrap().split("#[cfg(test)]\nmod tests {").next().unwrap(),
        );
    }
}

#[test]
fn a_module_uses_only_the_ones_above_it_and_the_machine_knows_no_scheme() {
    for (position, layer) in LAYERS.into_iter().enumerate() {
        let mut barred = LAYERS[position + 1..].to_vec();
        barred.extend(["chip", "compile", "memory", "sim"].contains(&layer).then_some("programs"));
        each_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer), &mut |file, source| {
            for other in &barred {
                assert!(!source.contains(&format!("crate::{other}")), "{} uses {other}", file.display());
            }
        });
    }
}

#[test]
fn no_files_of_base_import_each_other_in_a_circle() {
    let mut left = Vec::new();
    each_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/base"), &mut |file, source| {
        let after_super = source.split("super::").skip(1).map(|rest| rest.split(';').next().unwrap());
        let words = after_super.flat_map(|path| path.split(|c: char| !c.is_alphanumeric()));
        left.push((
            file.file_stem().unwrap().to_str().unwrap().to_owned(),
            words.map(str::to_owned).collect(),
        ));
    });
    while !left.is_empty() {
        let uses_none = |uses: &Vec<String>| left.iter().all(|(name, _)| !uses.contains(name));
        let names: Vec<_> = left.iter().map(|(name, _)| name).collect();
        let free = left.iter().position(|(_, uses)| uses_none(uses));
        left.remove(free.unwrap_or_else(|| panic!("there is a circle among {names:?}")));
    }
}
