//! What is exported does what the pipeline does, on every target, and in the statements that Tofino needs.

mod random;
mod switch;

use fastrand::Rng;

use super::plan::{Home, family_of};
use super::*;
use crate::base::bits::mask;
use crate::chip::Chip;
use crate::compile::{Outcome, compile};
use crate::cram::{Draft, Table};
use crate::fib::{Family, Fib, Hops, Member, Route, synthetic};
use crate::pipeline::{Filter, Interpreter, Match, Pipeline, Scratch, TableKind};
use crate::programs::{BUILTINS, Params, Recipe};
use switch::{Sent, Switch};

fn port_of(hop: NextHop) -> u32 {
    hop.0 % 32
}

/// Calls `check` with the export, if the pipeline fits and the target can run it.
fn exported<T>(
    pipeline: &Pipeline,
    chip: &Chip,
    target: Target,
    check: impl FnOnce(&Export) -> T,
) -> Option<T> {
    let Outcome::Fits(mapping) = compile(pipeline, chip, 1).unwrap() else { return None };
    match Export::new(Source { target, chip, pipeline, mapping: &mapping }, &port_of) {
        Err(Error::Input(_)) => None,
        export => Some(check(&export.unwrap())),
    }
}

/// The header fields of a packet of `family`, mostly small so that tables hit.
fn packet(random: &mut Rng, family: Family) -> Vec<u64> {
    let value = |&field: &Field| match field {
        Field::IsIpv6 => (family == Family::Ipv6).into(),
        _ if family_of(field).is_some_and(|own| own != family) => 0,
        _ if random.bool() => random.u64(..4),
        _ => random.u64(..) & mask(field.bits()),
    };
    Field::ALL.iter().map(value).collect()
}

/// Holds the export to the interpreter, and returns how many packets left.
fn agree(export: &Export, packets: &[(Family, Vec<u64>)], what: &str) -> usize {
    let Source { pipeline, target, chip, .. } = export.source;
    let (interpreter, mut scratch) =
        (Interpreter::new(pipeline, pipeline.operations.len()), Scratch::default());
    let (mut switch, mut left) = (Switch::load(export), 0);
    for (family, fields) in packets {
        scratch.start(pipeline, [0]);
        scratch.registers[..fields.len()].copy_from_slice(fields);
        interpreter.run(0..pipeline.operations.len(), &mut scratch);
        let hop = NextHop(scratch.registers[pipeline.outputs.next_hop.0] as u32);
        let is_denied = pipeline.outputs.denied.is_some_and(|denied| scratch.registers[denied.0] != 0);
        let sent = switch.send((*family).into(), fields);
        let expected = (pipeline.hops.forwards(hop) && !is_denied).then(|| {
            let mut fields = scratch.registers[..fields.len()].to_vec();
            for &field in
                Field::ALL.iter().filter(|&&field| family_of(field).is_some_and(|own| own != *family))
            {
                fields[field.reg().0] = sent.as_ref().map_or(0, |sent| sent.fields[field.reg().0]);
            }
            let is_own = |&(field, classes): &(Field, crate::pipeline::ClassSet)| {
                field == Field::EthDst && classes.contains((*family).into())
            };
            if !export.program.rewritten.iter().any(is_own) {
                fields[Field::EthDst.reg().0] = 0x02 << 40 | hop.number();
            }
            Sent { port: target.device_port(port_of(hop), chip).unwrap().into(), fields }
        });
        assert!(sent == expected, "{what}: {fields:?} gives\n{sent:?} for\n{expected:?} in\n{}", export.text);
        left += usize::from(sent.is_some());
    }
    left
}

fn chip(name: &str, settings: &[&str]) -> Chip {
    Chip::load(name, settings).unwrap()
}

#[test]
fn random_programs_do_on_each_target_what_the_interpreter_says() {
    // Few stages make passes, and small ones cut tables.
    let small = ["stages=4", "sram_pages=24", "max_passes=8"];
    let cases = [
        (chip("tofino2", &[]), Target::Tofino2),
        (chip("tofino2", &small), Target::Tofino2),
        (chip("tofino1", &[]), Target::Tofino1),
        (chip("tofino2", &[]), Target::Bmv2),
        (chip("ideal-rmt", &[]), Target::Bmv2),
    ];
    let (mut exports, mut left, mut recirculating) = ([0; 5], 0, 0);
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let mut pipeline = random::program(seed);
        if seed % 5 == 0 {
            pipeline = pipeline.behind(&[Filter { name: "front", pipeline: &random::program(!seed) }]);
        }
        let families = pipeline.families().into_iter().cycle().take(150);
        let packets: Vec<_> = families.map(|family| (family, packet(random, family))).collect();
        for ((chip, target), count) in cases.iter().zip(&mut exports) {
            exported(&pipeline, chip, *target, |export| {
                left += agree(export, &packets, &format!("seed {seed}"));
                recirculating += usize::from(export.program.at_home(Home::Carried).next().is_some());
                *count += 1;
            });
        }
    }
    assert!(exports.iter().all(|&count| count > 60), "{exports:?}");
    assert!(left > 50_000 && recirculating > 30, "{left} packets left, {recirculating} programs recirculate");
}

fn table(routes: usize) -> Fib {
    synthetic(&Family::BOTH.map(|family| (family, routes)), 255, 1).unwrap()
}

fn scheme(name: &str, params: &[&str], fib: &Fib, families: &[Family], chip: &Chip) -> Pipeline {
    let recipe = Recipe::named(name, Params::parse(params).unwrap()).unwrap();
    recipe.build(fib, families, None, chip).unwrap().complete(Vec::new()).pipeline
}

/// Packets to the first and last address of some routes, and to those just outside.
fn edges(fib: &Fib, families: &[Family]) -> Vec<(Family, Vec<u64>)> {
    let random = &mut Rng::with_seed(1);
    let routes = fib.all().iter().step_by(7).filter(|route| families.contains(&route.prefix.family()));
    let mut packets = Vec::new();
    for Route { prefix, .. } in routes {
        for address in
            [prefix.first(), prefix.last(), prefix.first().wrapping_sub(1), prefix.last().wrapping_add(1)]
        {
            let mut fields = packet(random, prefix.family());
            match prefix.family() {
                Family::Ipv4 => fields[Field::Ipv4Dst.reg().0] = (address >> 96) as u64,
                Family::Ipv6 => {
                    fields[Field::Ipv6DstHigh.reg().0] = (address >> 64) as u64;
                    fields[Field::Ipv6DstLow.reg().0] = address as u64;
                }
            }
            packets.push((prefix.family(), fields));
        }
    }
    packets
}

#[test]
fn every_scheme_routes_as_it_does_in_the_model() {
    let fib = table(2000);
    let cases = [
        (chip("tofino2", &[]), Target::Tofino2),
        (chip("tofino2", &["stages=5", "max_passes=16"]), Target::Tofino2),
        (chip("tofino1", &[]), Target::Tofino1),
        (chip("ideal-drmt", &["sram_pages=400"]), Target::Bmv2),
    ];
    for builtin in BUILTINS {
        let families = if builtin.name == "multibit" { &[Family::Ipv4] } else { builtin.families };
        let params: &[&str] = if builtin.name == "array" { &["bits=21"] } else { &[] };
        let (packets, mut exports) = (edges(&fib, families), 0);
        for (chip, target) in &cases {
            let pipeline = scheme(builtin.name, params, &fib, families, chip);
            let left = exported(&pipeline, chip, *target, |export| agree(export, &packets, builtin.name));
            assert!(left.is_none_or(|left| 2 * left >= packets.len()), "{}", builtin.name);
            exports += usize::from(left.is_some());
        }
        // SAIL's arrays fit no Tofino.
        assert!(exports >= if builtin.name == "sail" { 1 } else { 2 }, "{}", builtin.name);
    }
}

/// The statements of the ingress control that Tofino-2 gets for a scheme.
fn statements(name: &str, family: Family, routes: usize) -> String {
    let chip = chip("tofino2", &[]);
    let pipeline = scheme(name, &[], &table(routes), &[family], &chip);
    let text = exported(&pipeline, &chip, Target::Tofino2, |export| export.text.clone()).unwrap();
    text[text.find("    apply {").unwrap()..text.find("control Deparse").unwrap()].to_owned()
}

#[test]
fn flags_choose_among_writes_in_one_chain_whose_branches_set_only_constants() {
    let resail = statements("resail", Family::Ipv4, 100);
    let chain = resail.split_once("compute_key_bits();").unwrap().1;
    assert_eq!(chain.matches("_is_set == 1) {").count(), 12, "{resail}");
    assert!(chain.contains("meta.key_bits[11:0] = 0x800;") && !chain.contains("hdr.ipv4.dst"), "{resail}");
}

#[test]
fn a_lookup_that_is_skipped_makes_its_comparisons_in_an_action() {
    let bsic = statements("bsic", Family::Ipv6, 20_000);
    assert!(bsic.contains("_part1.apply();") && !bsic.contains("(bit<1>)("), "{bsic}");
}

#[test]
fn a_table_that_lies_across_the_end_of_the_pipe_keeps_every_entry() {
    let chip = chip("tofino2", &["stages=4", "sram_pages=5", "tcam_blocks=8"]);
    let bucketed = TableKind::Bucketed { index_bits: 13, slots: 4 };
    for (kind, size) in [
        (TableKind::Direct, 40_000),
        (TableKind::Hashed, 30_000),
        (TableKind::Ternary, 6000),
        (bucketed, 32_768),
    ] {
        // Three stages make the key, so the table starts in the last one.
        let mut draft = Draft { router: false, ..Draft::new(vec![Family::Ipv4], Hops::default()) };
        draft.register("next_hop", 8);
        draft.register("at", 16);
        draft.step("first").statement("at = l4.dst_port + 2");
        draft.next_step("second").statement("at = at - 1");
        draft.next_step("third").statement("at = at - 1");
        draft.next_step("route").lookup("t").statement("if t.hit: next_hop = t.hop");
        let mut table =
            Table::new("t", kind, "at", &[("hop", if kind == TableKind::Direct { 32 } else { 8 })], size);
        let keys = (0..6000).map(|entry| entry * 6);
        for key in keys.clone() {
            let hop = [key as u64 % 255 + 1];
            match kind {
                TableKind::Direct | TableKind::Hashed => table.insert(key, &hop),
                _ => table.push(Match::prefix(key, 16 - key as u32 % 4, 16), &hop),
            }
        }
        draft.table(table);
        let random = &mut Rng::with_seed(1);
        let to_port = |port: u128| {
            let mut fields = packet(random, Family::Ipv4);
            fields[Field::DstPort.reg().0] = port as u64;
            (Family::Ipv4, fields)
        };
        let packets: Vec<_> =
            keys.step_by(17).flat_map(|key| [key, key + 1, key + 20_000]).map(to_port).collect();
        let left = exported(&draft.validate().unwrap().pipeline(), &chip, Target::Tofino2, |export| {
            assert!(export.text.contains("table t_2"), "{kind:?}\n{}", export.text);
            agree(export, &packets, "t")
        });
        assert!(left > Some(300), "{kind:?}");
    }
}

#[test]
fn a_flow_takes_the_same_path_of_its_group() {
    let (mut fib, chip) = (table(300), chip("tofino2", &[]));
    let member = |hop, weight| Member { hop: NextHop(hop), weight };
    let groups = [vec![member(1, 1), member(2, 3)], vec![member(3, 1), member(4, 1), member(5, 1)]];
    let groups = groups.map(|members| fib.hops.intern_group(members));
    let routes = fib.all().iter().zip(groups.iter().cycle()).map(|(route, &hop)| Route { hop, ..*route });
    let fib = Fib::new(routes.collect(), fib.hops.clone());
    let pipeline = scheme("strata", &[], &fib, &Family::BOTH, &chip);
    for target in [Target::Tofino2, Target::Bmv2] {
        let left =
            exported(&pipeline, &chip, target, |export| agree(export, &edges(&fib, &Family::BOTH), "ECMP"));
        assert!(left > Some(100));
    }
}

#[test]
fn device_ports_follow_each_tofinos_numbering() {
    let ports = |target: Target, ports: [u32; 3]| {
        ports.map(|port| target.device_port(port, &chip(target.name(), &[])).unwrap())
    };
    assert_eq!(ports(Target::Tofino1, [0, 15, 17]), [0, 60, 132]);
    assert_eq!(ports(Target::Tofino2, [0, 7, 31]), [8, 64, 448]);
    assert!(Target::Bmv2.device_port(511, &chip("tofino2", &[])).is_err());
}
