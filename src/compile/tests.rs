use super::*;
use crate::cram::{Draft, Kind, Table};
use crate::fib::{Family, Hops};

fn chip(name: &str, settings: &[&str]) -> Chip {
    Chip::load(name, settings).unwrap()
}

/// A chain of tables of `entries` entries, each keyed by the data of the one before.
fn chain(tables: usize, entries: u64) -> Program {
    let mut draft = Draft::new(vec![Family::Ipv4], Hops::default());
    for index in 0..tables {
        let key = index.checked_sub(1).map_or("ipv4.dst".into(), |before| format!("t{before}.next"));
        draft.table(Table::direct(&format!("t{index}"), &key, &[("next", 31)], entries));
        draft.next_step(&format!("s{index}")).lookup(&format!("t{index}"));
    }
    draft.validate().unwrap()
}

fn fitted(program: &Program, chip: &Chip) -> Mapping {
    let Outcome::Fits(checked) = compile(program, chip, 1).unwrap() else { panic!("it does not fit") };
    (*checked).clone()
}

fn shortage(program: &Program, chip: &Chip) -> String {
    let Outcome::Short(_, shortage) = compile(program, chip, 1).unwrap() else { panic!("it fits") };
    shortage.to_string()
}

#[test]
fn entries_are_packed_by_the_chips_rules() {
    let memory = |name, kind, key_bits, data_bits, entries| {
        let layout = Layout::new(Shape { kind, key_bits, data_bits, entries }, &chip(name, &[]));
        (layout.pages(layout.slots), layout.blocks(layout.slots))
    };
    // Nine 28-bit entries in two words, at 80%.
    assert_eq!(memory("tofino2", Kind::Hashed, 25, 8, 1_000_000), (272, 0));
    assert_eq!(memory("ideal-rmt", Kind::Hashed, 25, 8, 1_000_000), (315, 0));
    assert_eq!(memory("tofino2", Kind::Hashed, 25, 8, 1), (4, 0));
    // A 32-bit word and its action bit take 64.
    assert_eq!(memory("tofino2", Kind::Direct, 19, 32, 1 << 19), (256, 0));
    assert_eq!(memory("ideal-rmt", Kind::Direct, 19, 32, 1 << 19), (128, 0));
    assert_eq!(memory("tofino2", Kind::Direct, 11, 256, 1025), (6, 0));
    assert_eq!(memory("tofino2", Kind::Ternary, 45, 8, 513), (1, 4));
}

#[test]
fn a_long_program_recirculates_and_its_passes_share_memory() {
    let mapping = fitted(&chain(24, 1), &chip("tofino2", &[]));
    // Every stage waits on a key, and the next-hop table takes one more.
    assert_eq!(mapping.plan, Plan::Stages { stages: 25, passes: [2, 1], delays: vec![23; 20] });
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
        (|m| m.pieces[0][0].pages.end += 1, "overfull: it has only 80 pages"),
        (|m| m.pieces[0][0].pages.end -= 1, "overflows its memory"),
        (|m| _ = m.pieces[0].pop(), "too few slots"),
    ];
    let staged: [(Break, &str); 3] = [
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
    assert!(
        Checked::new(crowded, &chip("drmt", &[])).unwrap_err().to_string().contains("10 match units of 8")
    );
}
