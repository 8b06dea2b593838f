use super::op::Judge;
use super::*;
use crate::cram::{Draft, Table};
use crate::fib::{Family, Hops};
use crate::pipeline::Pipeline;
use crate::pipeline::{Modify, TableKind};

fn chip(name: &str, settings: &[&str]) -> Chip {
    Chip::load(name, settings).unwrap()
}

/// A chip with no next-hop table, so that a program's own stages show.
fn bare(name: &str, settings: &[&str]) -> Chip {
    chip(name, &[settings, &["next_hop_table=false"]].concat())
}

/// A chain of tables of `entries` entries, each keyed by the data of the one before.
fn chain(tables: usize, entries: u64) -> Pipeline {
    let mut draft = Draft::new(vec![Family::Ipv4], Hops::default());
    for index in 0..tables {
        let key = index.checked_sub(1).map_or("ipv4.dst".into(), |before| format!("t{before}.next"));
        draft.table(Table::direct(&format!("t{index}"), &key, &[("next", 31)], entries));
        draft.next_step(&format!("s{index}")).lookup(&format!("t{index}"));
    }
    draft.validate().unwrap().pipeline()
}

/// One step with these tables, each a kind, a key and a size, and statements that write `r0`, `r1` and so on.
fn one_step(tables: &[(TableKind, &str, u64)], statements: &[String]) -> Pipeline {
    let mut draft = Draft::new(vec![Family::Ipv4], Hops::default());
    draft.step("only").statements = statements.to_vec();
    for (index, &(kind, key, size)) in tables.iter().enumerate() {
        let mut table = Table::new(&format!("t{index}"), kind, key, &[("v", 8)], size);
        table.operand = matches!(kind, TableKind::Stateful(_)).then(|| "1".into());
        draft.steps[0].lookup(&table.stored.name);
        draft.table(table);
    }
    for index in 0..statements.len() {
        draft.register(&format!("r{index}"), 32);
    }
    draft.validate().unwrap().pipeline()
}

/// `count` statements, in which `N` stands for each one's number.
fn numbered(count: usize, statement: &str) -> Vec<String> {
    (0..count).map(|index| statement.replace('N', &index.to_string())).collect()
}

fn stages(program: &Pipeline, chip: &Chip) -> u64 {
    let Plan::Stages { stages, .. } = fitted(program, chip).plan else { panic!("it has no stages") };
    stages
}

fn waits(program: &Pipeline, chip: &Chip) -> Vec<StageWait> {
    let Plan::Stages { waits, .. } = fitted(program, chip).plan else { panic!("it has no stages") };
    waits
}

fn rejection(mapping: Mapping, chip: &Chip) -> String {
    Checked::new(mapping, chip).unwrap_err().to_string()
}

fn fitted(program: &Pipeline, chip: &Chip) -> Mapping {
    let Outcome::Fits(checked) = compile(program, chip, 1).unwrap() else { panic!("it does not fit") };
    (*checked).clone()
}

fn shortage(program: &Pipeline, chip: &Chip) -> String {
    let Outcome::Short(_, shortage) = compile(program, chip, 1).unwrap() else { panic!("it fits") };
    shortage.to_string()
}

#[test]
fn a_long_program_recirculates_and_its_passes_share_memory() {
    let mapping = fitted(&chain(24, 1), &chip("tofino2", &[]));
    // Every stage waits on a key, and the next-hop table takes one more.
    let (waits, delays) = (vec![StageWait::Match; 20], vec![23; 20]);
    assert_eq!(mapping.plan, Plan::Stages { stages: 25, passes: vec![2, 1].into(), waits, delays });
    assert_eq!((mapping.pieces[21][0].unit, mapping.pieces[21][0].pages.clone()), (1, 1..2));
}

#[test]
fn a_shortage_names_the_table_the_resource_and_the_amount() {
    let one_pass = chip("ideal-rmt", &["max_passes=1"]);
    assert_eq!(
        shortage(&chain(23, 1), &one_pass),
        "table `t20` ran out of stages, by 3: the program needs 23 and a pipe offers 20"
    );
    let of_memory = "table `t0` ran out of SRAM pages, by 449: the program needs 2049 and a pipe offers 1600";
    for name in ["tofino2", "drmt"] {
        assert_eq!(shortage(&chain(1, 1 << 23), &chip(name, &[])), of_memory);
    }
    assert!(
        shortage(&chain(1, 1), &chip("tofino2", &["exact_key_bytes=3"])).contains("exact key bytes, by 1")
    );
    assert!(shortage(&chain(1, 1), &chip("tofino2", &["phv_bits=31"])).contains("packet header vector bits"));
}

#[test]
fn the_checker_rejects_each_broken_rule() {
    type Break = fn(&mut Mapping);
    let shared: [(Break, &str); 3] = [
        (|m| m.pieces[0][0].pages.end = 81, "overfull: it uses 81 pages of 80"),
        (|m| m.pieces[0][0].pages.end -= 1, "overflows its memory"),
        (|m| _ = m.pieces[0].pop(), "too few slots"),
    ];
    let staged: [(Break, &str); 5] = [
        (
            |m| {
                let Plan::Stages { delays, .. } = &mut m.plan else { return };
                delays[0] -= 1;
            },
            "unit 0 does not wait long enough",
        ),
        (
            |m| {
                let Plan::Stages { waits, .. } = &mut m.plan else { return };
                waits[1..].fill(StageWait::Action);
            },
            "does not wait long enough",
        ),
        (
            |m| {
                m.pieces[1].iter_mut().for_each(|piece| piece.time -= 1);
                m.moments[1].time -= 1;
            },
            "table `t1` runs before table `t0` is done",
        ),
        (|m| m.pieces[1][0].unit = 0, "to two tables"),
        (|m| m.pieces[1][0].unit = 19, "not in its own consecutive stages"),
    ];
    let scheduled: [(Break, &str); 2] = [
        (
            |m| {
                m.pieces[1].iter_mut().for_each(|piece| piece.time = 21);
                m.moments[1].time = 21;
            },
            "table `t1` runs before table `t0` is done",
        ),
        (
            |m| m.plan = Plan::Schedule { period: 1, period_bound: 1, length: 99, length_bound: 1, span: 99 },
            "ipc",
        ),
    ];
    for (name, own) in [("tofino2", &staged[..]), ("drmt", &scheduled[..])] {
        let chip = chip(name, &[]);
        let good = fitted(&chain(2, 400_000), &chip);
        for (damage, complaint) in shared.iter().chain(own) {
            let mut mapping = good.clone();
            damage(&mut mapping);
            let message = Checked::new(mapping, &chip).unwrap_err().to_string();
            assert!(message.contains(complaint), "{name}: {message}");
        }
    }
    let crowded = fitted(&chain(9, 1), &chip("drmt", &["cluster_match_units=10"]));
    assert!(rejection(crowded, &chip("drmt", &[])).contains("10 match units of 8"));
}

#[test]
fn each_limit_of_a_stage_adds_stages_and_the_checker_holds_a_mapping_to_it() {
    let registers = [(TableKind::Stateful(Modify::Add), "ipv4.dst[7:0]", 256); 16];
    let directs = [(TableKind::Direct, "ipv4.dst[7:0]", 256); 13];
    for (program, expected, limit, resource) in [
        (one_step(&[], &numbered(500, "rN = ipv4.dst + N")), 3, "alus", "ALUs"),
        (one_step(&registers, &[]), 4, "stateful_alus", "stateful ALUs"),
        (one_step(&directs, &[]), 3, "hash_units", "hash units"),
        (one_step(&[], &numbered(4, "rN = hash(ipv4.dst, N)")), 2, "hash_units", "hash units"),
        (one_step(&[], &numbered(17, "if l4.dst_port == N: rN = 1")), 2, "gateways", "gateways"),
    ] {
        let strict = bare("tofino2", &["tables=99"]);
        assert_eq!(stages(&program, &strict), expected, "{limit}");
        let lax = fitted(&program, &bare("tofino2", &["tables=99", &format!("{limit}=unlimited")]));
        assert!(rejection(lax, &strict).contains(&format!(" {resource} of ")), "{limit}");
        assert!(shortage(&program, &bare("tofino2", &[&format!("{limit}=0")])).contains(resource));
    }
    let conditions = one_step(&[], &numbered(5, "if l4.dst_port == N: rN = 1"));
    assert_eq!(stages(&conditions, &bare("tofino2", &["instructions=2"])), 3);
    let lax = fitted(&conditions, &bare("tofino2", &[]));
    assert!(lax.lowered.ops.iter().all(|op| op.when[0].judge == Judge::Gateway));
    assert!(rejection(lax, &bare("tofino2", &["instructions=2"])).contains("5 instructions of 2"));
}

#[test]
fn an_action_reads_the_data_of_one_table_of_its_stage() {
    let tables = [(TableKind::Hashed, "ipv4.dst", 10), (TableKind::Hashed, "ipv4.src", 10)];
    let (own, both) = (numbered(2, "rN = tN.v + 1"), numbered(1, "rN = t0.v + t1.v"));
    assert_eq!(stages(&one_step(&tables, &own), &bare("tofino2", &[])), 1);
    assert_eq!(stages(&one_step(&tables, &both), &bare("tofino2", &[])), 2);
    let chained = fitted(&one_step(&tables, &both), &bare("tofino2", &["alu_depth=2"]));
    assert!(rejection(chained, &bare("tofino2", &[])).contains("two tables of its own stage"));
}

#[test]
fn an_operation_behind_a_gateway_of_its_own_waits_for_a_tables_data() {
    let table = [(TableKind::Hashed, "ipv4.dst", 10)];
    let program = one_step(&table, &numbered(1, "if t0.hit && ip.dscp == 3: rN = t0.v"));
    assert_eq!(stages(&program, &bare("tofino2", &[])), 2);
    let mut early = fitted(&program, &bare("tofino2", &[]));
    early.moments[1].time = 0;
    assert!(rejection(early, &bare("tofino2", &[])).contains("behind another gateway"));
}

#[test]
fn a_register_tables_value_is_copied_in_its_own_stage_and_computed_with_in_the_next() {
    let counter = [(TableKind::Stateful(Modify::Add), "ipv4.dst[7:0]", 256)];
    let (copy, sum) = (numbered(1, "if t0.hit: rN = t0.v"), numbered(1, "rN = t0.v + 1"));
    assert_eq!(stages(&one_step(&counter, &copy), &bare("tofino2", &[])), 1);
    assert_eq!(stages(&one_step(&counter, &sum), &bare("tofino2", &[])), 2);
    let chained = fitted(&one_step(&counter, &sum), &bare("tofino2", &["alu_depth=2"]));
    assert!(rejection(chained, &bare("tofino2", &[])).contains("a register table of its own stage"));
}

#[test]
fn a_table_that_spans_stages_ends_before_the_next_one_starts() {
    // Three stages of SRAM and three of TCAM, which could lie side by side.
    let program =
        one_step(&[(TableKind::Hashed, "ipv4.dst", 600_000), (TableKind::Ternary, "ipv4.src", 30_000)], &[]);
    let (sequenced, free) = (bare("tofino2", &[]), bare("tofino2", &["table_sequence=false"]));
    assert_eq!((stages(&program, &sequenced), stages(&program, &free)), (5, 3));
    assert!(rejection(fitted(&program, &free), &sequenced).contains("spans stages while"));
}

#[test]
fn tables_that_compete_for_a_register_are_tried_from_the_strongest() {
    let tables = [(TableKind::Ternary, "ipv4.dst[31:16]", 100), (TableKind::Hashed, "ipv4.dst", 600_000)];
    let mapping = fitted(&one_step(&tables, &numbered(2, "if tN.hit: r0 = tN.v")), &bare("tofino2", &[]));
    let times = |table: usize| mapping.pieces[table].iter().map(|piece| piece.time).collect::<Vec<_>>();
    assert_eq!((times(1), times(0)), (vec![0, 1, 2], vec![2]));
}

#[test]
fn a_stage_waits_as_its_chip_requires() {
    use StageWait::{Action, Match, Nothing};
    let spanning = one_step(&[(TableKind::Hashed, "ipv4.dst", 600_000)], &[]);
    assert_eq!(waits(&spanning, &bare("tofino2", &[]))[..4], [Match, Match, Match, Nothing]);
    let first = [Match, Action, Action, Nothing, Nothing, Nothing, Match, Nothing];
    assert_eq!(waits(&spanning, &bare("tofino1", &[]))[..8], first);
}

#[test]
fn a_longer_period_lets_a_cluster_serve_more_tables() {
    let program = one_step(&[(TableKind::Direct, "ipv4.dst[3:0]", 16); 170], &[]);
    let period = |settings: &[&str]| match fitted(&program, &bare("drmt", settings)).plan {
        Plan::Schedule { period, .. } => period,
        Plan::Stages { .. } => panic!("it has stages"),
    };
    // A processor starts 8 of them a cycle. On 20 processors, 9 tables in a cluster need 9 * 20 / 8 cycles.
    assert_eq!((period(&["processors=1"]), period(&[])), (22, 23));
}
