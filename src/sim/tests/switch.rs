//! Ports, queues and delays, held to arithmetic and to queueing theory.

use super::*;
use crate::sim::ports::PortId;
use crate::sim::time::Time;
use crate::traffic::build::push_frame;

/// A router with the next hops `h0` to `h7` at 10.0.0.0/16 to 10.7.0.0/16, on a chip with `settings`.
struct Lab {
    fib: Fib,
    program: Pipeline,
    chip: Chip,
    mapping: Checked,
}

impl Lab {
    fn new(scheme: &str, chip: &str, settings: &[&str]) -> Self {
        let routes: Vec<_> = (0..8).map(|n| (format!("10.{n}.0.0/16"), format!("h{n}"))).collect();
        let fib =
            Fib::of(&routes.iter().map(|(prefix, hop)| (prefix.as_str(), hop.as_str())).collect::<Vec<_>>());
        let recipe = Recipe::named(scheme, Params::default()).unwrap();
        let program = recipe.build(&fib, &[Family::Ipv4], None, &Flat).unwrap().pipeline;
        let chip = Chip::load(chip, settings).unwrap();
        let compile::Outcome::Fits(mapping) = compile(&program, &chip, 1).unwrap() else { panic!("no fit") };
        Self { fib, program, chip, mapping }
    }

    fn machine(&self) -> Machine<'_> {
        Machine::new(&self.chip, &self.program, &self.mapping)
    }

    /// Runs frames, each with the number of its next hop and its size.
    fn run(&self, frames: impl IntoIterator<Item = (u8, u32)>, setup: &Setup) -> Seen {
        let mut batches = vec![Frames::default()];
        for (hop, bytes) in frames {
            if batches.last().unwrap().list.len() == Frames::BATCH {
                batches.push(Frames::default());
            }
            let batch = batches.last_mut().unwrap();
            push_frame(batch, Family::Ipv4, (0x0a00 + u128::from(hop)) << 112, 64, 0, 1);
            batch.list.last_mut().unwrap().wire_bytes = bytes;
        }
        let mut memories = memory::load(&self.program, &self.mapping, &self.chip).unwrap();
        let seen = see(&self.machine(), &mut memories, &self.fib, &Replayed(batches), None, setup);
        assert_eq!(seen.tally.mismatches, 0);
        seen
    }

    fn switch(&self, engine: Engine, load: Load, arrivals: Arrivals) -> Setup<'static> {
        let egress = Some(Egress::by_next_hop(&Ports::new(&self.chip), Vec::new()));
        Setup { offering: Offering { arrivals, ..load.into() }, egress, ..setup(engine, load) }
    }

    /// In pipeline scope, with a source that waits.
    fn gbps(&self, sizes: impl IntoIterator<Item = u32>, engine: Engine) -> f64 {
        let tally = self.run(sizes.into_iter().map(|bytes| (0, bytes)), &setup(engine, Load::Waiting)).tally;
        tally.bytes as f64 * 8.0 * self.chip.clock_ghz / tally.entry_cycles(&self.machine()) as f64
    }
}

fn latency(crossing: &Crossing) -> f64 {
    (crossing.sent - crossing.first_bit).cycles()
}

#[track_caller]
fn assert_near(got: f64, expected: f64, share: f64) {
    assert!((got / expected - 1.0).abs() <= share, "{got} is not within {share} of {expected}");
}

#[test]
fn a_lone_frame_takes_the_sum_of_its_delays() {
    let fixed =
        ["stages=3", "match_wait_cycles=5", "action_wait_cycles=5", "no_wait_cycles=5", "tcam_cycles=0"];
    let lab = Lab::new("tcam", "tofino2", &fixed);
    for engine in [Engine::Event, Engine::Tick] {
        // Parser 40, three stages of 5, deparser 30, traffic manager 60, and 0.03 cycles a byte at 400 Gb/s.
        for (bytes, cycles) in [(64, 146.92), (9000, 415.0)] {
            let seen = lab.run([(3, bytes)], &lab.switch(engine, Load::Waiting, Arrivals::Even));
            assert_near(latency(&seen.crossings[0]), cycles, 1e-9);
            assert_eq!(seen.crossings[0].egress, Some(PortId(3)));
        }
    }
    // Two passes of one stage: each 40 + 5 + 30 + 60 and 30 to store 1,000 bytes, with 100 between them.
    let twice = Lab::new("tcam", "tofino2", &[&fixed[1..], &["stages=1"]].concat());
    for engine in [Engine::Event, Engine::Tick] {
        let seen = twice.run([(0, 1000)], &twice.switch(engine, Load::Waiting, Arrivals::Even));
        assert_eq!(seen.packets[0].passes, 2);
        assert_near(latency(&seen.crossings[0]), 430.0, 1e-9);
    }
}

#[test]
fn a_stage_waits_before_its_lookup() {
    // The next-hop table's key is what the TCAM found, one stage earlier.
    let lab = Lab::new("tcam", "tofino2", &[]);
    let watch = Some(Watch { packets: 0..1, cycles: 0..u64::MAX, most: 1 });
    for engine in [Engine::Event, Engine::Tick] {
        let seen = lab.run([(0, 64)], &Setup { watch: watch.clone(), ..setup(engine, Load::Waiting) });
        let lookups = seen.journeys[0].1.iter().filter(|visit| visit.probe.is_some());
        let cycles: Vec<u64> = lookups.map(|visit| visit.cycle).collect();
        assert_eq!(cycles, [40 + 25 - 1, 40 + 25 + 23 - 1]);
    }
}

#[test]
fn a_stalled_source_banks_no_credit_and_the_order_of_sizes_does_not_matter() {
    let lab = Lab::new("tcam", "tofino2", &["queue_depth=32"]);
    let (small, large) = (std::iter::repeat_n(64, 20_000), std::iter::repeat_n(1500, 4000));
    for engine in [Engine::Event, Engine::Tick] {
        // 5,000 cycles for the small frames, and 1,000 times 5.7 for the large.
        let expected = (20_000.0 * 64.0 + 4000.0 * 1500.0) * 8.0 * 1.5 / 10_700.0;
        assert_near(lab.gbps(small.clone().chain(large.clone()), engine), expected, 0.005);
        assert_near(lab.gbps(large.clone().chain(small.clone()), engine), expected, 0.005);
        let alternating = [1500, 64].into_iter().cycle().take(8000);
        assert_near(lab.gbps(alternating, engine), 12_800.0 * 1564.0 / 1604.0, 0.005);
    }
}

#[test]
fn no_port_passes_its_speed_and_every_packet_is_sent_or_dropped() {
    let lab =
        Lab::new("tcam", "drmt", &["port_speeds={0: 25, 9: 800}", "buffer_cells=3000", "queue_depth=8"]);
    let random = &mut fastrand::Rng::with_seed(1);
    let frames: Vec<(u8, u32)> =
        (0..6000).map(|_| (random.u8(..9), [40, 64, 590, 9000][random.usize(..4)])).collect();
    let gbps = |port: PortId| *lab.chip.port_speeds.get(&port.0.into()).unwrap_or(&400.0);
    for (load, arrivals) in [
        (Load::Waiting, Arrivals::Even),
        (Load::Replay, Arrivals::Even),
        (Load::PerCycle(3.0), Arrivals::Poisson),
        (Load::LineRate(0.7), Arrivals::Bursts),
    ] {
        let seen = lab.run(frames.iter().copied(), &lab.switch(Engine::Event, load, arrivals));
        let (mut received, mut sent) = (Vec::new(), Vec::new());
        for ((packet, crossing), (_, bytes)) in seen.packets.iter().zip(&seen.crossings).zip(&frames) {
            received.push((crossing.ingress, crossing.first_bit, *bytes));
            if packet.verdict == Verdict::Forward {
                sent.push((crossing.egress.unwrap(), crossing.sent, *bytes));
            }
        }
        let dropped: u64 = Verdict::DROPS.iter().map(|&verdict| seen.tally.count(verdict)).sum();
        let by_ports: u64 = seen.tally.ports.as_ref().unwrap().ports.iter().map(|port| port.sent).sum();
        assert_eq!((by_ports, by_ports + dropped), (sent.len() as u64, 6000));
        assert!(seen.tally.count(Verdict::BufferFull) > 0 && seen.tally.count(Verdict::NoRoute) > 0);
        for mut frames in [received, sent] {
            frames.sort();
            for pair in frames.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
                let (port, start, bytes) = pair[0];
                let needed = f64::from(bytes.max(64) + 20) * 8.0 / gbps(port) * 1.5;
                assert!((pair[1].1 - start).cycles() >= needed - 1e-9, "{load:?}: port {port}");
            }
        }
    }
}

#[test]
fn poisson_arrivals_at_one_port_wait_as_in_m_d_1() {
    // With many ingress ports, each is nearly idle and leaves its stream as it is.
    let lab = Lab::new("tcam", "tofino2", &["ports=32"]);
    let service = 1520.0 * 0.03;
    for (load, packets) in [(0.5, 100_000), (0.8, 400_000), (0.9, 1_500_000)] {
        let setup = lab.switch(Engine::Event, Load::LineRate(load / 128.0), Arrivals::Poisson);
        let answered = lab.run([(0, 1500)], &setup).packets[0];
        let (mut waited, egress) = (Time::ZERO, setup.egress.as_ref().unwrap());
        let add = |batch: &Batch| {
            batch.crossings.iter().for_each(|crossing| waited += crossing.sent - crossing.stored);
            std::ops::ControlFlow::Continue(())
        };
        retime(&lab.machine(), &vec![answered; packets], |_| 1500, setup.offering, egress, add).unwrap();
        let (got, theory) = (waited.cycles() / packets as f64, service * load / (2.0 * (1.0 - load)));
        println!("M/D/1 at {load}: {got:.2} cycles against {theory:.2}");
        assert_near(got, theory, 0.05);
    }
}

#[test]
fn congested_queues_settle_at_the_share_that_their_threshold_gives() {
    for (factor, queues) in [(2.0, 1), (2.0, 4), (0.5, 3), (1.0, 8)] {
        let lab = Lab::new("tcam", "tofino2", &["buffer_cells=6000", &format!("threshold_factor={factor}")]);
        let frames = (0..40_000).map(|n: u32| ((n % queues) as u8, 300));
        let seen = lab.run(frames, &lab.switch(Engine::Event, Load::LineRate(0.9), Arrivals::Even));
        for crossing in &seen.crossings[39_000..] {
            assert_near(
                crossing.fill.queue_cells.into(),
                6000.0 * factor / (1.0 + factor * f64::from(queues)),
                0.02,
            );
        }
    }
}

#[test]
fn recirculation_runs_at_the_speed_of_its_ports_and_looped_back_ports_add_to_it() {
    for (loopback, gbps) in [("loopback_ports=0", 100.0), ("loopback_ports=1", 500.0)] {
        let lab = Lab::new(
            "tcam",
            "tofino2",
            &["stages=1", "pipes=1", "ports=9", "recirculation_ports=1", loopback],
        );
        let seen = lab.run(
            (0..16_000).map(|n: u32| ((n % 8) as u8, 980)),
            &lab.switch(Engine::Event, Load::Waiting, Arrivals::Even),
        );
        assert_eq!(seen.tally.count(Verdict::Forward), 16_000);
        assert_near(16_000.0 * 8000.0 * 1.5 / seen.tally.ports.unwrap().span().cycles(), gbps, 0.01);
    }
}

#[test]
fn the_engines_agree_when_bursts_overflow_the_recirculation_queue() {
    let lab = Lab::new("tcam", "tofino2", &["stages=1", "buffer_cells=900", "queue_depth=4"]);
    let frames = (0..9000).map(|n: u32| ((n % 5) as u8, [64, 64, 64, 1500][n as usize / 700 % 4]));
    let [event, tick] = [Engine::Event, Engine::Tick]
        .map(|engine| lab.run(frames.clone(), &lab.switch(engine, Load::LineRate(0.3), Arrivals::Bursts)));
    assert_same(&event, &tick, "bursts");
    assert!(
        tick.tally.ports.as_ref().unwrap().recirculation_drops > 500
            && tick.tally.count(Verdict::QueueFull) > 500
    );
    let began = |pass| tick.packets.iter().filter(|packet| packet.passes > pass).count() as u64;
    assert_eq!(tick.activity.busy_cycles, [began(0) + began(1)]);
}
