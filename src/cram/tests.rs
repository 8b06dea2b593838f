use super::*;
use crate::fib::{Family, Hops};
use crate::pipeline::Field;

fn draft() -> Draft {
    let mut draft = Draft::new(Family::BOTH.to_vec(), Hops::default());
    draft.register("next_hop", 16);
    draft.register("a", 8);
    draft
}

fn answer(draft: Draft, dst: u64) -> u64 {
    draft.validate().unwrap().pipeline().answer_to(&[(Field::Ipv4Dst, dst)])
}

fn flaw(draft: Draft) -> String {
    draft.validate().unwrap_err().message
}

#[test]
fn every_operator_computes_what_java_does() {
    let values = [
        ("+X", 12),
        ("-X", 0xfff4),
        ("~X", 0xfff3),
        ("!X", 0),
        ("X + 5", 17),
        ("X - 13", 0xffff),
        ("X << 2", 48),
        ("X >> 2", 3),
        ("X << 64", 0),
        ("X == 12", 1),
        ("X != 12", 0),
        ("X < 12", 0),
        ("X <= 12", 1),
        ("X > 11", 1),
        ("X >= 13", 0),
        ("X & 6", 4),
        ("X | 6", 14),
        ("X ^ 6", 10),
        ("X && 3", 1),
        ("X && 0", 0),
        ("0 || X", 1),
        ("X[3:2] ++ 0b01 ++ 4w3", 0xd3),
        ("0b100[X[2:1]]", 1),
    ];
    for (text, expected) in values {
        let mut draft = draft();
        draft.step("s").statement(format!("next_hop = {}", text.replace('X', "ipv4.dst")));
        assert_eq!(answer(draft, 12), expected, "{text}");
    }
}

#[test]
fn the_last_true_statement_wins_and_conditions_nest() {
    let mut draft = draft();
    draft
        .step("s")
        .statement("next_hop = 1")
        .statement("if ipv4.dst - 1 > 2 + 3 && !(ipv4.dst == 0.0.0.9): next_hop = 2")
        .statement("if ipv4.dst >> 3 & 1: next_hop = 3");
    assert_eq!([6, 7, 8].map(|dst| answer(draft.clone(), dst)), [1, 2, 3]);
}

#[test]
fn priorities_and_defaults_decide_a_ternary_lookup() {
    let mut table = Table::ternary("t", "ipv4.dst[3:0]", &[("hop", 4)]).default(&[9]);
    table.insert_masked(0b1000, 0b1000, 1, &[1]);
    table.insert_masked(0b0001, 0b0001, 2, &[2]);
    let mut draft = draft();
    draft.table(table);
    draft.step("s").lookup("t").statement("next_hop = t.hop");
    assert_eq!([0b1000, 0b1001, 0].map(|dst| answer(draft.clone(), dst)), [1, 2, 9]);
    let metrics = draft.validate().unwrap().metrics();
    assert_eq!(metrics, Metrics { tcam_bits: 8, sram_bits: 8, register_bits: 0, steps: 1 });
}

#[test]
fn steps_that_share_a_register_must_be_ordered() {
    let mut draft = draft();
    draft.step("first").statement("a = 1");
    draft.step("second").statement("next_hop = a");
    let message = flaw(draft.clone());
    assert!(message.contains("step `second`: it reads `a`, which step `first` writes"), "{message}");

    draft.steps[1].after("first");
    assert_eq!(draft.clone().validate().unwrap().metrics().steps, 2);
    draft.steps[0].after("second");
    assert!(flaw(draft).contains("cycle: `first` after `second` after `first`"));
}

#[test]
fn mistakes_name_their_cause() {
    let cases = [
        (vec!["a = 1", "next_hop = a"], "an earlier statement of the same step"),
        (vec!["a = 1 + 2 + 3"], "one operator"),
        (vec!["ip.length = 1"], "read-only"),
        (vec!["5 = 1"], "a constant cannot be written"),
        (vec!["ipv4.dst = ipv6.dst"], "128 bits"),
        (vec!["a = crc32(a + 1)"], "compute the rest"),
        (vec!["a = ipv4.dts"], "did you mean `ipv4.dst`"),
        (vec!["a = ipv4.dst[32:0]"], "not a slice of bits [31:0]"),
        (vec!["a = ipv6.dst + 1"], "128 bits"),
        (vec!["a = a ++ 1"], "needs a width"),
        (vec!["if a a = 1"], "expected `:`"),
        (vec!["a = é"], "found `é`"),
    ];
    for (statements, cause) in cases {
        let mut draft = draft();
        draft.step("s").statements = statements.into_iter().map(String::from).collect();
        let message = flaw(draft);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_table_is_read_once_and_its_keys_are_distinct() {
    let mut table = Table::exact("t", "a", &[]);
    table.insert(1, &[]);
    let mut draft = draft();
    draft.table(table);
    assert!(flaw(draft.clone()).contains("no step looks it up"));
    draft.step("one").lookup("t");
    let mut twice = draft.clone();
    twice.next_step("two").lookup("t");
    assert!(flaw(twice).contains("step `two`: step `one` already looks up `t`"));
    draft.tables[0].insert(1, &[]);
    assert!(flaw(draft).contains("two entries have the key 0x1"));
}
