//! The three checks against each other, on generated programs, chips, tables and updates.

mod frames;
mod programs;
mod switch;
mod updates;

use std::sync::atomic::AtomicBool;

use super::activity::Activity;
use super::packet::{Crossing, Lap};
use super::tally::Tally;
use super::*;
use crate::base::Result;
use crate::base::cpu::Vectors;
use crate::chip::Chip;
use crate::compile::{self, Checked, compile};
use crate::fib::{Family, Fib, Hops, Member, Prefix, Route, Vrf, Vrfs};
use crate::memory::{self, Change, Memory};
use crate::pipeline::{Match, Pipeline, TableId};
use crate::programs::{Built, Costs, Params, Recipe};
use crate::traffic::{
    Frames, Source,
    build::{Destination, Sender, push_udp},
};

/// Frames made beforehand.
#[derive(Clone)]
struct Replayed(Vec<Frames>);

impl Source for Replayed {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        *frames = if self.0.is_empty() { Frames::default() } else { self.0.remove(0) };
        Ok(())
    }

    fn describe(&self) -> String {
        String::new()
    }

    fn progress(&self) -> Option<f64> {
        None
    }
}

/// Frames to `addresses`, in batches of uneven sizes, with some TTLs that expire and some long pauses.
fn traffic(random: &mut fastrand::Rng, addresses: impl IntoIterator<Item = Destination>) -> Replayed {
    let (mut batches, mut time) = (vec![Frames::default()], 1);
    for to in addresses {
        if random.u32(..300) == 0 && !batches[0].list.is_empty() {
            batches.insert(0, Frames::default());
        }
        time += if random.u32(..200) == 0 { random.u64(..1 << 42) } else { random.u64(..2) };
        let frames = &mut batches[0];
        let size = if random.u32(..20) == 0 { 1500 } else { 64 };
        push_udp(frames, Sender::random(random.u64(..)), to, size, time);
        if random.u32(..50) == 0 {
            frames.bytes[frames.list.last().unwrap().span.start as usize
                + if to.vrf == Vrf::DEFAULT { 0 } else { 4 }
                + if to.family == Family::Ipv4 { 22 } else { 21 }] = 1;
        }
    }
    batches.reverse();
    Replayed(batches)
}

/// A prefix from a few neighbourhoods, so that prefixes nest and touch, also at the ends of the space.
fn prefix(random: &mut fastrand::Rng, family: Family) -> Prefix {
    let length = match random.u32(..4) {
        0 => random.u32(..=family.bits()),
        _ => random.u32(family.bits().min(64) / 3..=family.bits().min(64) * 3 / 4 + 2),
    };
    let near = [0, u128::MAX, 0x2001_0db8 << 96, 0xc633_6400 << 96][random.usize(..4)];
    Prefix::new(family, near ^ random.u128(..).unbounded_shr(length.saturating_sub(random.u32(..9))), length)
}

fn table(random: &mut fastrand::Rng, families: &[Family], routes: usize) -> Fib {
    let mut hops = Hops::default();
    let choices: Vec<_> = [Hops::DISCARD, "a", "b", "c", "d", "e"].map(|name| hops.intern(name)).into();
    let route = |index: usize| Route {
        prefix: prefix(random, families[index % families.len()]),
        hop: choices[random.usize(..6)],
    };
    Fib::new((0..routes).map(route).collect(), hops)
}

/// One of a few VRFs, the first and the last among them.
fn any_vrf(random: &mut fastrand::Rng) -> Vrf {
    Vrf::of_tag([0, 1, 2, 77, 4095][random.usize(..5)])
}

/// `fib` with each route in one or two VRFs, and with ECMP groups as its next hops 7 to 9.
fn with_vrfs_and_groups(random: &mut fastrand::Rng, fib: &Fib) -> Fib {
    let mut hops = fib.hops.clone();
    for first in 2..5 {
        hops.intern_group(
            (first..=6).map(|hop| Member { hop: crate::fib::NextHop(hop), weight: hop % 3 + 1 }).collect(),
        );
    }
    let spread = |route: &Route| Route {
        prefix: route.prefix.in_vrf(any_vrf(random)),
        hop: crate::fib::NextHop(random.u32(1..10)),
    };
    let mut fib = Fib::new(fib.all().iter().chain(fib.all()).map(spread).collect(), hops);
    (fib.vrfs, fib.ecmp) = (Some(Vrfs::only_default()), true);
    fib
}

/// The first and last address of each of `prefixes`, and the addresses just outside.
fn edges(prefixes: impl IntoIterator<Item = Prefix>) -> Vec<Destination> {
    let around = |p: Prefix| {
        [p.first(), p.last(), p.first().wrapping_sub(1), p.last().wrapping_add(1)]
            .map(|a| Destination::beside(p, a))
    };
    prefixes.into_iter().flat_map(around).collect()
}

struct Flat;

impl Costs for Flat {
    fn table(&self, _: crate::pipeline::TableKind, key_bits: u32, _: u32, entries: u64) -> (u64, u64) {
        (entries.saturating_mul(key_bits.into()) / 64, 0)
    }

    fn pages_per_block(&self) -> f64 {
        1.0
    }
}

/// `scheme` with parameters drawn at random.
fn build(
    random: &mut fastrand::Rng,
    scheme: &str,
    fib: &Fib,
    families: &[Family],
    headroom: Option<f64>,
) -> Built {
    let mut params = vec![format!("min_bmp={}", random.u32(..=16)), format!("bucket={}", random.u32(2..20))];
    params.push(format!("prune={}", u8::from(headroom.is_none() && random.bool())));
    for &family in families {
        let (mut cuts, width) = (vec![0], family.bits().min(64));
        while cuts[cuts.len() - 1] < width {
            cuts.push(width.min(cuts[cuts.len() - 1] + random.u32(1..=10)));
        }
        let strides: Vec<String> = cuts.windows(2).map(|pair| (pair[1] - pair[0]).to_string()).collect();
        let mut letter =
            |end| if end == cuts[1] && random.bool() { 'd' } else { ['h', 't'][random.usize(..2)] };
        let bands: Vec<String> = cuts[1..].iter().map(|&end| format!("{}{end}", letter(end))).collect();
        let k = random.u32(1..if scheme == "dxr" { 17 } else { width });
        let mut own = vec![format!("k={k}"), format!("strides={}", strides.join("-"))];
        own.push(format!("bits={}", 3 + k % 8));
        own.extend(random.bool().then(|| format!("lengths={}", bands.join("-"))));
        params.extend(own.iter().map(|param| Params::qualify(family, param)));
    }
    Recipe::named(scheme, Params::parse(&params).unwrap())
        .unwrap()
        .build(fib, families, headroom, &Flat)
        .unwrap()
        .complete(Vec::new())
}

/// A chip with small pages, so that small tables are split, and often with few stages or processors.
fn chip(random: &mut fastrand::Rng) -> Chip {
    let name = ["tofino2", "tofino1", "ideal-rmt", "drmt", "ideal-drmt"][random.usize(..5)];
    let mut settings = vec![
        format!("pipes={}", random.u32(1..=4)),
        format!("queue_depth={}", random.u32(1..40)),
        format!("parser_cycles={}", random.u32(1..9)),
        format!("page_words={}", 1 << random.u32(3..=10)),
        format!("block_entries={}", random.u32(4..40)),
        format!("tcam_blocks={}", random.u32(6..24)),
        format!("hash_ways={}", random.u32(3..=8)),
        format!("alu_depth={}", random.u32(1..=3)),
        format!("conditions={}", random.u32(1..=4)),
        format!("writes_per_cycle={}", random.u32(1..=2)),
        "phv_bits=unlimited".into(),
        format!("buffer_cells={}", 1 << random.u32(3..12)),
        format!("threshold_factor={}", [0.25, 1.0, 8.0][random.usize(..3)]),
        format!("traffic_manager_cycles={}", random.u32(1..20)),
        format!("loopback_ports={}", random.u32(..7).saturating_sub(3) * 2),
        format!("port_speeds={{{}: {}}}", random.u32(..2), [100, 400, 800][random.usize(..3)]),
    ];
    settings.extend(match name.contains("drmt") {
        true => [
            format!("processors={}", random.u32(1..24)),
            format!("action_fields={}", random.u32(2..33)),
            "clusters=60".into(),
        ],
        false => [
            format!("stages={}", random.u32(4..24)),
            format!("match_wait_cycles={}", random.u32(1..9)),
            "max_passes=64".into(),
        ],
    });
    crate::chip::Source::open(name).unwrap().chip(settings).unwrap()
}

/// `chip` with as much more as `program` needs to fit, and the mapping.
fn fit(program: &Pipeline, mut chip: Chip) -> (Chip, Checked) {
    use crate::chip::Core::{Drmt, Rmt};
    use compile::Resource;
    chip.sram_pages = 8;
    for _ in 0..40 {
        let shortage = match compile(program, &chip, 1).unwrap() {
            compile::Outcome::Fits(mapping) => return (chip, mapping),
            compile::Outcome::Short(_, shortage) => shortage,
        };
        let lacking = match (shortage.resource, &mut chip.core) {
            (Resource::SramPages, _) => &mut chip.sram_pages,
            (Resource::TcamBlocks, _) => &mut chip.tcam_blocks,
            (Resource::ExactKeyBytes, Rmt(rmt)) => &mut rmt.exact_key_bytes,
            (Resource::TernaryKeyBytes, Rmt(rmt)) => &mut rmt.ternary_key_bytes,
            (Resource::Gateways, Rmt(rmt)) => &mut rmt.gateways,
            (Resource::HashUnits, Rmt(rmt)) => &mut rmt.hash_units,
            (_, Rmt(rmt)) if rmt.stages < 512 => &mut rmt.stages,
            (_, Drmt(drmt)) if drmt.clusters < 4096 => &mut drmt.clusters,
            _ => panic!("more stages or clusters do not help: {shortage:?}"),
        };
        *lacking *= if shortage.resource == Resource::SramPages { 3 } else { 2 };
    }
    panic!("no chip holds the program");
}

fn load(random: &mut fastrand::Rng) -> Load {
    let loads = [
        Load::Waiting,
        Load::Waiting,
        Load::PerCycle(0.07),
        Load::PerCycle(1.0),
        Load::PerCycle(2.5),
        Load::LineRate(0.9),
        Load::Replay,
    ];
    loads[random.usize(..loads.len())]
}

/// A setup with `load` in either scope, with any arrivals.
fn any_setup(random: &mut fastrand::Rng, chip: &Chip, engine: Engine, load: Load) -> Setup<'static> {
    let mut offering = Offering { seed: random.u64(..), ..load.into() };
    if matches!(load, Load::PerCycle(_) | Load::LineRate(_)) {
        offering.arrivals = [Arrivals::Even, Arrivals::Poisson, Arrivals::Bursts][random.usize(..3)];
    }
    offering.ingress_port = (random.u32(..8) == 0).then_some(1);
    let egress = random.bool().then(|| Egress::by_next_hop(&Ports::new(chip), Vec::new()));
    Setup { offering, egress, ..setup(engine, load) }
}

/// Everything that a run shows.
#[derive(Debug, Default, PartialEq)]
struct Seen {
    packets: Vec<Packet>,
    /// Of the packets that have answers.
    records: Vec<u64>,
    crossings: Vec<Crossing>,
    /// Each packet's number, and the cycle of a later pass.
    laps: std::collections::BTreeSet<(u64, u64)>,
    activity: Activity,
    journeys: Vec<(u64, Vec<Visit>)>,
    tally: Tally,
    counts: (Vec<u64>, Vec<Vec<u64>>),
    state: Vec<Vec<u8>>,
}

impl Sink for Seen {
    fn take(&mut self, batch: &Batch, _: &Machine) -> Result<()> {
        assert_eq!(batch.first, self.packets.len() as u64);
        self.packets.extend(&batch.packets);
        let answered = (0..batch.packets.len()).filter(|&index| batch.packets[index].has_answer());
        self.records.extend(answered.flat_map(|index| batch.recorded(index)));
        self.crossings.extend(&batch.crossings);
        self.laps
            .extend(batch.laps.iter().map(|&Lap { index, enter }| (batch.first + index as u64, enter.0)));
        self.journeys
            .extend(batch.journeys.iter().map(|way| (batch.first + way.index as u64, way.visits.clone())));
        Ok(())
    }
}

fn setup(engine: Engine, load: Load) -> Setup<'static> {
    static NEVER: AtomicBool = AtomicBool::new(false);
    Setup {
        engine,
        offering: load.into(),
        egress: None,
        threads: 3,
        vectors: Vectors::widest(),
        watch: None,
        stop: &NEVER,
        progress: &|_, _| {},
    }
}

fn see(
    machine: &Machine,
    memories: &mut [Memory],
    fib: &Fib,
    frames: &Replayed,
    controller: Option<&mut Controller>,
    setup: &Setup,
) -> Seen {
    let updates = controller.as_ref().map_or(&[][..], |controller| controller.updates());
    let (mut seen, verifier) = (Seen::default(), Some(Verifier::new(machine.pipeline, fib, updates)));
    let Outcome { tally, effects, activity, .. } =
        simulate(machine, memories, &mut frames.clone(), controller, verifier, setup, &mut [&mut seen])
            .unwrap();
    let state = effects.state.iter().flatten().map(|rows| rows.bytes().to_vec()).collect();
    Seen { tally, activity, counts: (effects.lookups.raw, effects.hits.raw), state, ..seen }
}

fn assert_same(event: &Seen, tick: &Seen, case: &str) {
    for (number, (event, tick)) in event.packets.iter().zip(&tick.packets).enumerate() {
        assert_eq!(event, tick, "{case}: packet {number}");
    }
    for (number, (event, tick)) in event.crossings.iter().zip(&tick.crossings).enumerate() {
        assert_eq!(event, tick, "{case}: packet {number}");
    }
    assert_eq!(event.activity, tick.activity, "{case}");
    assert_eq!(event.counts, tick.counts, "{case}");
    assert!(event == tick, "{case}: the counters, the state or the journeys differ");
}

/// Runs `program` in both engines and with each set of vector instructions, and finds no difference.
fn agree(random: &mut fastrand::Rng, program: &Pipeline, fib: &Fib, frames: &Replayed, case: &str) -> Seen {
    let (chip, mapping) = fit(program, chip(random));
    let (machine, load) = (Machine::new(&chip, program, &mapping), load(random));
    let mut memories = memory::load(program, &mapping, &chip).unwrap();
    let watch = (random.u32(..4) == 0).then_some(Watch { packets: 5..40, cycles: 0..u64::MAX, most: 100 });
    let seed = random.u64(..);
    let setup = |engine, load| any_setup(&mut fastrand::Rng::with_seed(seed), &chip, engine, load);
    let tick = see(
        &machine,
        &mut memories,
        fib,
        frames,
        None,
        &Setup { watch: watch.clone(), ..setup(Engine::Tick, load) },
    );
    assert_eq!(tick.tally.examples, [], "{case}");
    for (vectors, threads) in Vectors::available().into_iter().zip(1..) {
        let setup = Setup { vectors, threads, watch: watch.clone(), ..setup(Engine::Event, load) };
        assert_same(&see(&machine, &mut memories, fib, frames, None, &setup), &tick, case);
    }
    tick
}

#[test]
fn every_scheme_routes_random_tables_with_random_parameters_on_random_chips() {
    let (mut recirculations, mut overflows) = (0, 0);
    for scheme in crate::programs::BUILTINS {
        // These two have tables of 2^24 entries whatever the routes.
        for seed in 0..if ["sail", "resail"].contains(&scheme.name) { 5 } else { 24 } {
            let random = &mut fastrand::Rng::with_seed(seed);
            let families = match scheme.families {
                [_, _] => [&[Family::Ipv4][..], &[Family::Ipv6], &Family::BOTH][seed as usize % 3],
                only => only,
            };
            let mut fib = table(random, families, [150, 1, 2, 150, 40][seed as usize % 5]);
            if scheme.vrfs && seed % 2 == 1 {
                fib = with_vrfs_and_groups(random, &fib);
            }
            let built = build(random, scheme.name, &fib, families, None);
            let strays: Vec<Prefix> = (0..20)
                .map(|index| prefix(random, Family::BOTH[index % 2]).in_vrf(any_vrf(random)))
                .collect();
            let frames = traffic(random, edges(fib.all().iter().map(|route| route.prefix).chain(strays)));
            let seen = agree(
                random,
                &built.pipeline,
                &fib,
                &frames,
                &format!("{} {:?}, seed {seed}", scheme.name, built.params),
            );
            recirculations += seen.tally.recirculations;
            overflows += seen.tally.verdicts[Verdict::QueueFull as usize];
        }
    }
    assert!(
        recirculations > 2000 && overflows > 1000,
        "{recirculations} recirculations, {overflows} overflows"
    );
}

#[test]
fn a_corrupted_word_or_a_lookup_placed_too_early_gives_mismatches() {
    let fib = Fib::of(&[("10.0.0.0/8", "a"), ("10.1.2.0/24", "b"), ("10.1.3.0/24", "c")]);
    let random = &mut fastrand::Rng::with_seed(1);
    let frames = traffic(random, edges(fib.all().iter().map(|route| route.prefix)));
    let program = Recipe::named("bsic", Params::default())
        .unwrap()
        .build(&fib, &[Family::Ipv4], None, &Flat)
        .unwrap()
        .pipeline;
    let (chip, good) = fit(&program, Chip::load("tofino2", &[]).unwrap());
    let mut early = (*good).clone();
    let second_level = early.lowered.ops.iter().position(|op| op.table() == Some(TableId::new(2))).unwrap();
    (early.moments[second_level].time, early.pieces[2][0].time) = (0, 0);
    let early = Checked::trusting(early);
    for engine in [Engine::Event, Engine::Tick] {
        let mismatches = |mapping: &Checked, damage: &[Change]| {
            let mut memories = memory::load(&program, mapping, &chip).unwrap();
            damage.iter().for_each(|change| memories[change.table].apply(change));
            let machine = Machine::new(&chip, &program, mapping);
            see(&machine, &mut memories, &fib, &frames, None, &setup(engine, Load::Waiting)).tally.mismatches
        };
        let zeroed_root = Change {
            table: 1,
            slot: 0,
            entry: Some(memory::Entry { key: Match::exact(0), data: [0; 4] }),
            is_move: false,
        };
        assert_eq!(mismatches(&good, &[]), 0);
        assert!(mismatches(&good, &[zeroed_root]) > 0);
        assert!(mismatches(&early, &[]) > 0);
    }
}
