//! The scheduler against its checkers, exhaustive search and the published results.

use fastrand::Rng;

use super::*;

const CHIP: Limits = Limits {
    match_units: 8,
    match_unit_bits: 80,
    action_fields: 32,
    ipc: 2,
    match_cycles: 22,
    action_cycles: 2,
};

fn key(key_bits: u32) -> Kind {
    Kind::Match { key_bits }
}

fn act(fields: u32) -> Kind {
    Kind::Action { fields }
}

fn try_graph(kinds: &[Kind], edges: &[(usize, usize, Wait)]) -> Result<Graph> {
    let nodes = kinds.iter().enumerate().map(|(i, &kind)| Node { name: format!("n{i}"), kind }).collect();
    Graph::new(nodes, edges.iter().map(|&(from, to, wait)| Edge { from, to, wait }).collect())
}

fn graph(kinds: &[Kind], edges: &[(usize, usize, Wait)]) -> Graph {
    try_graph(kinds, edges).unwrap()
}

/// Any widths that fit and any waits, with every edge going from a lower index to a higher one.
fn random(rng: &mut Rng, count: usize, density: f32, limits: &Limits) -> Graph {
    let bits = limits.match_units * limits.match_unit_bits;
    let mut kinds = Vec::new();
    let mut edges = Vec::new();
    for to in 0..count {
        kinds.push(if rng.bool() { key(rng.u32(..=bits)) } else { act(rng.u32(..=limits.action_fields)) });
        for from in 0..to {
            if rng.f32() < density {
                edges.push((from, to, [Wait::Match, Wait::Action, Wait::None][rng.usize(..3)]));
            }
        }
    }
    graph(&kinds, &edges)
}

fn shuffled(graph: &Graph, rng: &mut Rng) -> Graph {
    let mut place: Vec<usize> = (0..graph.nodes().len()).collect();
    rng.shuffle(&mut place);
    let mut kinds = vec![act(0); place.len()];
    graph.nodes().iter().zip(&place).for_each(|(node, &place)| kinds[place] = node.kind);
    let mut edges: Vec<_> = graph.edges().iter().map(|e| (place[e.from], place[e.to], e.wait)).collect();
    rng.shuffle(&mut edges);
    self::graph(&kinds, &edges)
}

/// Whether `valid` passes any schedule with starts below `end`. It extends only valid parts of one.
fn exists(whole: &Graph, end: u32, valid: impl Fn(&Graph, &[u32]) -> bool) -> bool {
    let part = |count: usize| {
        let edges = whole.edges().iter().copied().filter(|edge| edge.to < count).collect();
        Graph::new(whole.nodes()[..count].to_vec(), edges).unwrap()
    };
    let parts: Vec<Graph> = (0..=whole.nodes().len()).map(part).collect();
    let mut open = vec![Vec::new()];
    while let Some(start) = open.pop() {
        if start.len() == whole.nodes().len() {
            return true;
        }
        let longer = (0..end).rev().map(|time| [&start[..], &[time]].concat());
        open.extend(longer.filter(|start| valid(&parts[start.len()], start)));
    }
    false
}

#[test]
fn tiny_graphs_get_the_optimum_and_bounds_below_it() {
    let mut rng = Rng::with_seed(1);
    for seed in 0..300 {
        let (ipc, match_cycles, action_cycles) = (rng.u32(1..=2), rng.u32(1..=4), rng.u32(0..=2));
        let limits = Limits { match_units: 3, action_fields: 5, ipc, match_cycles, action_cycles, ..CHIP };
        let graph = random(&mut rng, 2 + seed as usize % 5, 0.5, &limits);
        let fits = |period, end| {
            exists(&graph, end, |part, start| check_modulo(part, &limits, period, start).is_ok())
        };
        let found = modulo(&graph, &limits, 1, Effort::Quick, seed).unwrap();
        assert!(
            found.period_bound <= found.period && found.length_bound <= found.length,
            "{graph:?} {found:?}"
        );
        assert!(!fits(found.period - 1, found.length + 4), "{graph:?} {limits:?} {found:?}");
        assert!(!fits(found.period, found.length - 1), "{graph:?} {limits:?} {found:?}");

        let found = staged(&graph, &limits, Effort::Quick, seed).unwrap();
        let fewer = found.stages - 1;
        assert!(found.stages_bound <= found.stages, "{graph:?} {found:?}");
        assert!(!exists(&graph, 2 * fewer, |part, start| check_staged(part, &limits, fewer, start).is_ok()));
    }
}

#[test]
fn random_graphs_get_valid_schedules_that_a_seed_repeats() {
    let mut rng = Rng::with_seed(2);
    for seed in 0..12 {
        let limits = Limits { ipc: 1 + seed as u32 % 3, ..CHIP };
        let graph = random(&mut rng, 10 + 5 * seed as usize, 0.08, &limits);
        let graph = shuffled(&graph, &mut rng);
        let found = modulo(&graph, &limits, 1, Effort::Quick, seed).unwrap();
        assert_eq!(check_modulo(&graph, &limits, found.period, &found.start), Ok(()));
        assert_eq!(found.start.iter().max(), Some(&(found.length - 1)));
        assert!(found.period_bound <= found.period && found.length_bound <= found.length);
        assert_eq!(found, modulo(&graph, &limits, 1, Effort::Quick, seed).unwrap());
        let found = staged(&graph, &limits, Effort::Quick, seed).unwrap();
        assert_eq!(check_staged(&graph, &limits, found.stages, &found.start), Ok(()));
        assert!(found.stages_bound <= found.stages);
    }
}

#[test]
fn two_chains_side_by_side_share_their_cycles() {
    let kinds: Vec<Kind> = (0..120).map(|i| if i % 2 == 0 { key(128) } else { act(3) }).collect();
    let wait = |from: usize| [Wait::Match, Wait::Action][from % 2];
    let edges: Vec<_> = (0..119).filter(|&i| i != 59).map(|i| (i, i + 1, wait(i))).collect();
    let found = modulo(&graph(&kinds, &edges), &CHIP, 1, Effort::Quick, 0).unwrap();
    // Matches 24 cycles apart meet only every third of 15 slots, so the last start 2 cycles late.
    let length = 29 * 24 + 22 + 1 + 2;
    assert_eq!(
        (found.period, found.period_bound, found.length, found.length_bound),
        (15, 15, length, length)
    );
}

#[test]
fn keys_that_cannot_share_a_cycle_raise_the_bound() {
    let graph = graph(&[key(240); 10], &[]);
    let found = modulo(&graph, &CHIP, 1, Effort::Quick, 0).unwrap();
    assert_eq!((found.period, found.period_bound, found.length, found.length_bound), (5, 5, 5, 5));
    let found = staged(&graph, &CHIP, Effort::Quick, 0).unwrap();
    assert_eq!((found.stages, found.stages_bound), (5, 5));
}

#[test]
fn schedules_nothing_and_operations_of_no_width() {
    let none = Limits { match_units: 0, action_fields: 0, ..CHIP };
    let free = graph(&[key(0), act(0), key(0)], &[(0, 1, Wait::Match)]);
    for (graph, length, stages) in [(graph(&[], &[]), 0, 0), (free, 23, 1)] {
        let found = modulo(&graph, &none, 1, Effort::Full, 0).unwrap();
        assert_eq!((found.period, found.length, found.length_bound), (1, length, length));
        assert_eq!(staged(&graph, &none, Effort::Full, 0).unwrap().stages, stages);
    }
}

#[track_caller]
fn fails<T: std::fmt::Debug, E: ToString>(result: Result<T, E>, words: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(words), "{message}");
}

#[test]
fn the_checkers_reject_each_broken_rule() {
    let kinds = [key(321), key(320), act(20), act(13), key(0), act(0)];
    let graph = graph(&kinds, &[(0, 2, Wait::Match), (2, 3, Wait::Action), (1, 4, Wait::None)]);
    let check = |ipc, period, start: &[u32]| check_modulo(&graph, &Limits { ipc, ..CHIP }, period, start);
    assert_eq!(check(1, 4, &[0, 1, 22, 24, 1, 22]), Ok(()));
    assert_eq!(check(2, 4, &[0, 1, 22, 24, 5, 26]), Ok(()));
    fails(check(1, 0, &[0, 1, 22, 24, 1, 22]), "period is 0");
    fails(check(1, 4, &[0, 1]), "2 starts for 6 nodes");
    fails(check(1, 4, &[0, 1, 21, 24, 1, 22]), "wait for `n0` until 22");
    fails(check(1, 4, &[0, 1, 22, 23, 1, 22]), "wait for `n2` until 24");
    fails(check(1, 4, &[0, 1, 22, 24, 0, 22]), "wait for `n1` until 1");
    fails(check(1, 4, &[u32::MAX, 1, 22, 24, 1, 22]), "wait for `n0`");
    fails(check(2, 4, &[0, 4, 22, 24, 4, 22]), "9 match units");
    fails(check(2, 4, &[0, 1, 22, 26, 1, 22]), "33 action fields");
    fails(check(1, 4, &[0, 1, 22, 24, 5, 22]), "matches for 2 packets");
    fails(check(1, 4, &[0, 1, 22, 24, 1, 26]), "actions for 2 packets");

    let check = |stages, start: &[u32]| check_staged(&graph, &CHIP, stages, start);
    assert_eq!(check(2, &[0, 2, 1, 3, 2, 1]), Ok(()));
    fails(check(2, &[0]), "1 starts for 6 nodes");
    fails(check(1, &[0, 2, 1, 3, 2, 1]), "past the last");
    fails(check(2, &[0, 2, 1, 3, 3, 1]), "`n4` is in the wrong half");
    fails(check(2, &[0, 2, 1, 3, 2, 0]), "`n5` is in the wrong half");
    fails(check(2, &[0, 2, 1, 1, 2, 1]), "wait for `n2`");
    fails(check(2, &[0, 2, 1, 3, 0, 1]), "wait for `n1`");
    fails(check(2, &[0, 0, 1, 3, 2, 1]), "9 match units");
    fails(check_staged(&self::graph(&[act(20), act(13)], &[]), &CHIP, 1, &[1, 1]), "33 action fields");
}

#[test]
fn refuses_graphs_and_limits_that_cannot_be_scheduled() {
    let links = [(1, 0), (1, 2), (2, 3), (3, 1), (4, 1)].map(|(from, to)| (from, to, Wait::None));
    fails(try_graph(&[act(1); 5], &links), "cycle: `n3` -> `n1` -> `n2` -> `n3`;");
    fails(try_graph(&[act(1)], &[(0, 0, Wait::None)]), "cycle: `n0` -> `n0`;");
    fails(try_graph(&[act(1)], &[(0, 1, Wait::None)]), "nodes 0 and 1");
    fails(try_graph(&vec![act(1); graph::MAX_NODES + 1], &[]), "at most 5000");
    fails(modulo(&graph(&[key(641)], &[]), &CHIP, 1, Effort::Quick, 0), "match `n0` is too wide");
    fails(staged(&graph(&[act(33)], &[]), &CHIP, Effort::Quick, 0), "action `n0` is too wide");
    let under = |limits| modulo(&graph(&[key(1)], &[]), &limits, 1, Effort::Quick, 0);
    fails(under(Limits { ipc: 0, ..CHIP }), "`ipc` is 0");
    fails(under(Limits { match_unit_bits: 0, ..CHIP }), "`match_unit_bits` is 0");
    fails(under(Limits { match_cycles: u32::MAX, ..CHIP }), "the most is");
}

#[test]
fn reads_json_and_says_where_it_is_wrong() {
    let text = r#"{"nodes": [{"name": "route", "kind": "match", "key_bits": 32},
        {"name": "send", "kind": "action", "fields": 2}],
        "edges": [{"from": "route", "to": "send", "wait": "match"}]}"#;
    let graph = Graph::from_json(text, "g.json").unwrap();
    assert_eq!(graph.nodes().iter().map(|node| node.kind).collect::<Vec<_>>(), [key(32), act(2)]);
    assert_eq!(graph.edges(), [Edge { from: 0, to: 1, wait: Wait::Match }]);
    for (good, bad, words) in [
        (r#""to": "send""#, r#""to": "sent""#, "g.json: edge 1: unknown node `sent`; did you mean `send`?"),
        (r#""to": "send""#, r#""to": "route""#, "g.json: the graph has a cycle"),
        (r#""name": "send""#, r#""name": "route""#, "node 2 (`route`): node 1 has the same name"),
        (r#""action""#, r#""acton""#, "node 2 (`send`): unknown kind `acton`"),
        (
            r#""wait": "match""#,
            r#""wait": "long""#,
            "`long`, expected one of `match`, `action`, `none` at line 3",
        ),
        ("key_bits", "fields", "a match needs `key_bits`"),
        ("32", "-1", "at line 1"),
        (text, "", "g.json: not a dependency graph"),
    ] {
        fails(Graph::from_json(&text.replace(good, bad), "g.json"), words);
    }
}

/// Holds a graph, and the same with its nodes shuffled, to a period and length at each `ipc`, and to stages.
fn meets_published(name: &str, published: [(u32, u32); 2], stages: u32) {
    let folder = std::env::var("RMTSIM_DATA").expect("RMTSIM_DATA names the folder of real data");
    let file = format!("{folder}/graphs/switch-{name}.json");
    let graph = Graph::from_json(&std::fs::read_to_string(&file).unwrap(), &file).unwrap();
    for (graph, seed) in [shuffled(&graph, &mut Rng::with_seed(3)), graph].iter().zip(0..) {
        for ((period, length), ipc) in published.into_iter().zip(1..) {
            let found = modulo(graph, &Limits { ipc, ..CHIP }, 1, Effort::Full, seed).unwrap();
            assert!(found.period <= period && found.length <= length, "ipc {ipc}: {found:?}");
        }
        assert!(staged(graph, &CHIP, Effort::Full, seed).unwrap().stages <= stages);
    }
}

#[test]
#[ignore = "needs the switch.p4 graphs in RMTSIM_DATA"]
fn egress_is_as_good_as_published() {
    meets_published("egress", [(11, 225), (7, 198)], 11);
}

#[test]
#[ignore = "needs the switch.p4 graphs in RMTSIM_DATA"]
fn ingress_is_as_good_as_published() {
    meets_published("ingress", [(17, 407), (15, 243)], 17);
}

#[test]
#[ignore = "needs the switch.p4 graphs in RMTSIM_DATA"]
fn combined_is_as_good_as_published() {
    meets_published("combined", [(21, 505), (21, 243)], 21);
}
