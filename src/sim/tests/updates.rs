//! Route updates close together, under traffic to the prefixes that change.

use super::*;
use crate::fib::{NextHop, RouteMap, Update};
use crate::pipeline::{Full, Updater, Write};

/// Gives a scheme's writes in the opposite order.
struct Backwards(Box<dyn Updater>);

impl Updater for Backwards {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        self.0.update(routes, prefix, writes).map(|()| writes.reverse())
    }

    fn undo(&mut self) {
        self.0.undo();
    }
}

/// What is done wrong on purpose.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Backwards,
    NoDraining,
}

/// One random case in one engine: what it showed, and the updates' counts.
fn run(scheme: &str, seed: u64, headroom: f64, engine: Engine, fault: Fault) -> (Seen, UpdateStats) {
    let random = &mut fastrand::Rng::with_seed(seed);
    let families = if ["resail", "array"].contains(&scheme) {
        &[Family::Ipv4][..]
    } else {
        [&[Family::Ipv4][..], &Family::BOTH][seed as usize % 2]
    };
    let mut fib = table(random, families, [1, 60, 60][seed as usize % 3]);
    let in_vrfs = seed % 5 == 3 && Recipe::named(scheme, Params::default()).unwrap().takes_vrfs();
    if in_vrfs {
        fib = with_vrfs_and_groups(random, &fib);
    }
    let built = build(random, scheme, &fib, families, Some(headroom));
    let mut prefixes: Vec<Prefix> =
        (0..60).map(|index| prefix(random, families[index % families.len()])).collect();
    for prefix in prefixes.iter_mut().filter(|_| in_vrfs) {
        *prefix = prefix.in_vrf(any_vrf(random));
    }
    prefixes.extend(fib.all().iter().map(|route| route.prefix));
    let hops = fib.hops.names().len() as u32;
    let update = |_| Update {
        prefix: prefixes[random.usize(..prefixes.len())],
        hop: Some(NextHop(random.u32(1..4 + hops))).filter(|hop| hop.0 <= hops),
    };
    let updates: Vec<Update> = (0..200).map(update).collect();
    let addresses = edges(prefixes);
    let addresses: Vec<_> = (0..2500).map(|_| addresses[random.usize(..addresses.len())]).collect();
    let frames = traffic(random, addresses);

    // Tables take whole pages and blocks, so only small ones leave no room to spare.
    let chip =
        if headroom > 0.0 { chip(random) } else { Chip { page_words: 4, block_entries: 4, ..chip(random) } };
    let (chip, mapping) = fit(&built.pipeline, chip);
    let machine = Machine::new(&chip, &built.pipeline, &mapping);
    let mut memories = memory::load(&built.pipeline, &mapping, &chip).unwrap();
    let updater = built
        .updater
        .map(|updater| if fault == Fault::Backwards { Box::new(Backwards(updater)) } else { updater });
    let routes = RouteMap::new(fib.all().iter().copied());
    let mut controller =
        Controller::new(&machine, &memories, routes, updater.unwrap(), &updates, random.u64(..20));
    if fault == Fault::NoDraining {
        controller.never_drain();
    }
    let load = [Load::Waiting, Load::PerCycle(0.1), Load::PerCycle(0.7)][random.usize(..3)];
    let seen = see(
        &machine,
        &mut memories,
        &fib,
        &frames,
        Some(&mut controller),
        &any_setup(random, &chip, engine, load),
    );

    let stats = controller.stats.clone();
    assert_eq!(stats.applied + stats.rejected.values().sum::<u64>(), 200);
    if fault == Fault::None {
        let all = |&family| (0..4096).map(move |vrf| Prefix::new(family, 0, 0).in_vrf(Vrf::of_tag(vrf)));
        let held =
            families.iter().flat_map(all).flat_map(|everything| controller.routes().inside(everything));
        let last = Fib::new(held.collect(), fib.hops.clone());
        let afterwards =
            see(&machine, &mut memories, &last, &frames, None, &setup(Engine::Event, Load::Waiting));
        assert_eq!(afterwards.tally.examples, [], "{scheme}, seed {seed}: after the updates");
    }
    (seen, stats)
}

#[test]
fn no_packet_is_misrouted_and_the_engines_agree() {
    let mut waited = 0;
    for scheme in crate::programs::BUILTINS.iter().filter(|scheme| scheme.updates).map(|scheme| scheme.name) {
        let (mut rejected, mut writes) = (0, 0);
        for seed in 0..if scheme == "resail" { 8 } else { 20 } {
            let (case, headroom) = (format!("{scheme}, seed {seed}"), if seed % 4 == 0 { 0.0 } else { 1.0 });
            let [event, tick] =
                [Engine::Event, Engine::Tick].map(|engine| run(scheme, seed, headroom, engine, Fault::None));
            assert_eq!(tick.0.tally.examples, [], "{case}");
            assert_same(&event.0, &tick.0, &case);
            assert_eq!(event.1.delay, tick.1.delay, "{case}");
            waited += event.0.laps.len();
            rejected += event.1.rejected.len();
            writes += event.1.writes.sum;
        }
        assert!(rejected > 0 && writes > 1000, "{scheme}: {rejected} full tables, {writes} writes");
    }
    assert!(waited > 1000, "{waited} packets came back by a recirculation port");
}

#[test]
fn writes_in_the_wrong_order_or_with_no_draining_misroute_packets() {
    for (engine, fault) in [
        (Engine::Event, Fault::Backwards),
        (Engine::Tick, Fault::Backwards),
        (Engine::Tick, Fault::NoDraining),
    ] {
        assert!((0..20).any(|seed| run("bsic", seed, 1.0, engine, fault).0.tally.mismatches > 0));
    }
}

#[test]
fn a_long_feed_is_counted_whole_or_given_up_without_a_wait() {
    let random = &mut fastrand::Rng::with_seed(1);
    let fib = table(random, &[Family::Ipv4], 60);
    // More than the driver may get ahead by. One in a thousand withdraws the route, and the next restores it.
    let route = fib.all()[0];
    let update =
        |number: u32| Update { prefix: route.prefix, hop: Some(route.hop).filter(|_| number % 1000 != 1) };
    let updates: Vec<Update> = (0..1_200_000).map(update).collect();
    for (steps, unchanged) in [(10, 8), (updates.len(), updates.len() - 2400)] {
        let built = build(random, "tcam", &fib, &[Family::Ipv4], Some(0.5));
        let (chip, mapping) = fit(&built.pipeline, chip(random));
        let machine = Machine::new(&chip, &built.pipeline, &mapping);
        let mut memories = memory::load(&built.pipeline, &mapping, &chip).unwrap();
        let routes = RouteMap::new(fib.all().iter().copied());
        let mut controller =
            Controller::new(&machine, &memories, routes, built.updater.unwrap(), &updates, 1);
        let run = |controller: &mut Controller| Ok((0..steps).all(|_| controller.step(&mut memories)));
        assert!(controller.with_driver(run).unwrap());
        assert_eq!((controller.stats.applied, controller.stats.unchanged), (steps as u64, unchanged as u64));
    }
}
