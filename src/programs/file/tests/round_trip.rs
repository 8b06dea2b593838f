use super::*;
use crate::programs::example::ByEntry;
use crate::programs::{BUILTINS, Params, Recipe};

fn emitted(built: &Built, fib: &Fib) -> Vec<u8> {
    let mut text = Vec::new();
    emit(built, fib, &mut text).unwrap();
    text
}

pub fn assert_same(built: &Built, fib: &Fib) -> Program {
    let file = read(emitted(built, fib), "").unwrap();
    assert!(file.name() == built.name && !file.uses_routes() && file.inputs().is_empty());
    let (old, new) =
        (&merge::merged(built).unwrap(), file.build(fib, file.families()).unwrap().parts.remove(0));
    let shape = |program: &Program| {
        let keys = |t: &crate::pipeline::Table| {
            (0..t.entries.len()).map(|e| t.entries.wide_matcher(e)).collect::<Vec<_>>()
        };
        let tables = program.draft.tables.iter().map(|t| (t.stored.kind, t.stored.size, keys(&t.stored)));
        (program.metrics(), program.registers.clone(), tables.collect::<Vec<_>>(), program.draft.router)
    };
    assert!(shape(old) == shape(&new), "{}", built.name);
    assert_eq!(old.draft.hops.names(), new.draft.hops.names());
    let (mut before, mut after) =
        (Runner { pipeline: built.pipeline.clone(), scratch: Scratch::default() }, Runner::new(&new));
    for &family in &old.draft.families {
        for address in edges(fib, family) {
            assert_eq!(
                route(&mut before, family, address),
                route(&mut after, family, address),
                "{}",
                built.name
            );
        }
    }
    new
}

#[test]
fn every_scheme_runs_the_same_when_read_back() {
    for scheme in BUILTINS {
        let params = match scheme.name {
            "multibit" => Params::parse(&["ipv6.strides=8-8-8-8-8-8-8-8"]).unwrap(),
            "array" => Params::parse(&["bits=10"]).unwrap(),
            _ => Params::default(),
        };
        let recipe = Recipe::named(scheme.name, params).unwrap();
        let both: Vec<Family> = Family::BOTH.into_iter().filter(|f| scheme.families.contains(f)).collect();
        let spare = scheme.updates.then_some(0.5);
        for (fib, families, headroom) in [
            (random_routes(1, &both, 0), &both[..], None),
            (random_routes(2, &both, 9), &scheme.families[..1], spare),
            (Fib::default(), &scheme.families[..1], None),
        ] {
            assert_same(&recipe.build(&fib, families, headroom, &ByEntry).unwrap(), &fib);
        }
    }
}

#[test]
fn every_kind_of_table_survives() {
    let built = ProgramFile::read(&shipped(SAMPLE), &Params::default())
        .unwrap()
        .build(&routes(), &Family::BOTH)
        .unwrap();
    assert_sample_answers(&assert_same(&built, &routes()));
}

#[test]
fn any_next_hop_text_survives() {
    let names =
        ["", " 1", "1", "a\"b\\", "it's, => @ 2", "x\r\n\t\0\u{1b}", "é\u{301}\u{feff}\u{2028}路", "// */"];
    let prefixes: Vec<String> = (0..names.len()).map(|n| format!("{n}.0.0.0/8")).collect();
    let fib = Fib::of(&prefixes.iter().map(String::as_str).zip(names).collect::<Vec<_>>());
    let recipe = Recipe::named("tcam", Params::default()).unwrap();
    assert_same(&recipe.build(&fib, &[Family::Ipv4], None, &ByEntry).unwrap(), &fib);
}

#[test]
fn a_written_program_is_a_router_only_for_its_own_routes() {
    let recipe = Recipe::named("tcam", Params::default()).unwrap();
    let built = recipe.build(&routes(), &Family::BOTH, None, &ByEntry).unwrap();
    let file = read(emitted(&built, &routes()), "").unwrap();
    let router = |routes: &[(&str, &str)], families: &[Family]| {
        file.build(&Fib::of(routes), families).unwrap().pipeline.router.is_some()
    };
    let renumbered = [("10.128.0.0/15", "y"), ("10.0.0.0/7", "x")];
    assert!(router(&renumbered, &[Family::Ipv4]));
    assert!(!router(&renumbered, &Family::BOTH));
    assert!(!router(&[("10.0.0.0/7", "x"), ("10.128.0.0/15", "x")], &[Family::Ipv4]));
    assert!(!router(&[("10.0.0.0/7", "x"), ("10.128.0.0/16", "y")], &[Family::Ipv4]));
    assert!(!router(&[], &[Family::Ipv4]));
}
