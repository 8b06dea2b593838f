//! Timelines obey the trace-event format and agree with the packet log, and `explain` tells the truth.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use common::{Folder, column};
use serde_json::{Value, json};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// Three stages, which this program passes through more than once.
const LOOPING: &str = "--fib routes.txt --family ipv4 --program multibit --set stages=3";

fn whole(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

fn phase<'a>(events: &'a [Value], phase: &'a str) -> impl Iterator<Item = &'a Value> {
    events.iter().filter(move |event| event["ph"] == phase)
}

/// The rules whose breach Perfetto counts as an import error: a thread's slices nest, and each
/// arrow has one start and one later finish, both within a slice.
fn check(events: &[Value]) -> Result<(), &'static str> {
    let thread = |event: &Value| (whole(&event["pid"]), whole(&event["tid"]));
    let mut threads: BTreeMap<_, Vec<(u64, u64)>> = BTreeMap::new();
    for slice in phase(events, "X") {
        let (start, cycles) = slice["ts"].as_u64().zip(slice["dur"].as_u64()).ok_or("a bad time")?;
        threads.entry(thread(slice)).or_default().push((start, start + cycles));
    }
    for slices in threads.values_mut() {
        slices.sort_by_key(|&(start, end)| (start, std::cmp::Reverse(end)));
        let mut open: Vec<u64> = Vec::new();
        for &(start, end) in slices.iter() {
            open.retain(|&outer| outer > start);
            if open.last().is_some_and(|&outer| outer < end) {
                return Err("slices overlap");
            }
            open.push(end);
        }
    }
    let mut arrows: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for end in phase(events, "s").chain(phase(events, "f")) {
        let (time, slices) = (whole(&end["ts"]), threads.get(&thread(end)));
        if slices.into_iter().flatten().filter(|slice| (slice.0..=slice.1).contains(&time)).count() != 1 {
            return Err("an arrow has no slice");
        }
        arrows.entry(end["id"].to_string()).or_default().push((end["ph"].as_str().unwrap(), time));
    }
    let paired = arrows.values().all(|ends| matches!(ends[..], [("s", from), ("f", to)] if from < to));
    paired.then_some(()).ok_or("an arrow lacks an end")
}

/// The checked events and the packet log of a run.
fn run(folder: &Folder, flags: &str) -> (Vec<Value>, String) {
    let log = folder.log(&format!("{flags} --timeline t.json"));
    let file: Value = serde_json::from_str(&folder.read("t.json")).unwrap();
    let events = file["traceEvents"].as_array().unwrap().clone();
    assert_eq!(check(&events), Ok(()), "{flags}");
    (events, log)
}

fn packets(events: &[Value]) -> BTreeSet<u64> {
    phase(events, "X").map(|slice| whole(&slice["args"]["packet"])).collect()
}

fn assert_agree(events: &[Value], log: &str) {
    let [arrive, depart, passes, verdict] =
        ["arrive_cycle", "depart_cycle", "passes", "verdict"].map(|name| column(log, name));
    for packet in packets(events) {
        let own = |slice: &&Value| slice["args"]["packet"] == packet && slice["cat"] != "cluster";
        let (mut slices, row): (Vec<&Value>, _) = (phase(events, "X").filter(own).collect(), packet as usize);
        slices.sort_by_key(|slice| whole(&slice["ts"]));
        let (end, last) =
            (|slice: &Value| whole(&slice["ts"]) + whole(&slice["dur"]), slices[slices.len() - 1]);
        assert_eq!(slices[0]["ts"].to_string(), arrive[row]);
        assert_eq!(last["args"]["verdict"], verdict[row]);
        if verdict[row] == "forward" {
            assert_eq!(end(last).to_string(), depart[row]);
            assert_eq!(last["args"]["pass"].to_string(), passes[row]);
        }
        for pair in slices.windows(2).filter(|pair| pair[0]["args"]["pass"] == pair[1]["args"]["pass"]) {
            assert_eq!(end(pair[0]), whole(&pair[1]["ts"]));
        }
    }
}

#[test]
fn the_check_refuses_what_perfetto_would() {
    let slice = |ts: u64, dur: i64| json!({"ph": "X", "pid": 1, "tid": 2, "ts": ts, "dur": dur});
    let arrow = |phase: &str, ts: u64| json!({"ph": phase, "pid": 1, "tid": 2, "ts": ts, "id": 1});
    assert_eq!(check(&[slice(0, 10), slice(2, 8), slice(10, 1)]), Ok(()));
    assert_eq!(check(&[slice(0, 10), slice(2, 9)]), Err("slices overlap"));
    assert_eq!(check(&[slice(0, -1)]), Err("a bad time"));
    assert_eq!(check(&[slice(0, 10), arrow("s", 5), arrow("f", 11)]), Err("an arrow has no slice"));
    assert_eq!(check(&[slice(0, 10), arrow("s", 5)]), Err("an arrow lacks an end"));
}

#[test]
fn both_engines_draw_recirculation_and_drmt_as_the_log_has_them() {
    let folder = Folder::new();
    for (flags, unit) in [(LOOPING, "stage"), ("--fib routes.txt --chip drmt --program mashup", "cluster")] {
        let (events, log) = run(&folder, &format!("{flags} --packets 300"));
        assert_eq!(packets(&events), (0..100).collect());
        assert_agree(&events, &log);
        let returns: usize =
            column(&log, "passes")[..100].iter().map(|n| n.parse::<usize>().unwrap() - 1).sum();
        assert_eq!((phase(&events, "s").count(), returns > 0), (returns, unit == "stage"));
        assert!(
            events.iter().any(|event| event["cat"] == unit && event["args"]["lookups"][0]["result"] == "hit")
        );
        assert!(events == run(&folder, &format!("{flags} --packets 300 --engine tick")).0, "{flags}");
    }
}

#[test]
fn drops_show_and_the_counter_counts_unwatched_packets_too() {
    let folder = Folder::new();
    folder.write("trace.txt", "10.1.2.3\n2001:db8::1\n10.9.9.9\n".repeat(50));
    let flags = format!("{LOOPING} --trace trace.txt --load 3 --set pipes=1 --set queue_depth=8");
    let (all, log) = run(&folder, &format!("{flags} --timeline-packets 0.."));
    assert_agree(&all, &log);
    let (some, _) = run(&folder, &format!("{flags} --timeline-packets 5..40"));
    assert_eq!((packets(&all).len(), packets(&some)), (150, (5..40).collect()));
    for reason in ["queue_full", "unsupported_family"] {
        assert!(phase(&some, "X").any(|slice| slice["name"].as_str().unwrap().ends_with(reason)), "{reason}");
    }
    assert!(phase(&some, "C").any(|sample| whole(&sample["args"]["packets"]) >= 7));
    for sample in phase(&all, "C").chain(phase(&some, "C")) {
        let holds = |slice: &&Value| {
            (whole(&slice["ts"])..whole(&slice["args"]["end_cycle"])).contains(&whole(&sample["ts"]))
        };
        let waiting = phase(&all, "X").filter(|slice| slice["cat"] == "queue").filter(holds).count();
        assert_eq!(sample["args"]["packets"], waiting, "{sample}");
    }
}

#[test]
fn a_window_bounds_the_file() {
    let folder = Folder::new();
    let flags = "--fib routes.txt --program tcam --set stages=3 --set pipes=1 --load 1 --packets 10007";
    assert_eq!(
        packets(&run(&folder, &format!("{flags} --timeline-cycles 9000..9005")).0),
        (9000..9005).collect()
    );
    for (window, status, message) in [
        ("0..", 0, "leaves out 7 more packets"),
        ("20000..", 0, "timeline is empty"),
        ("9..3", 2, "end after it starts"),
    ] {
        let output = folder.run(&format!("{flags} --timeline t.json --timeline-packets {window}"), status);
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{window}");
    }
    let logged = folder.run(&format!("{flags} --timeline t.json -vv"), 0).stderr;
    assert!(!String::from_utf8_lossy(&logged).contains("rmtsim::timeline"));
    assert!(folder.read("t.json").contains("packet 99"));
}

#[test]
fn a_library_user_gets_the_events_in_their_own_subscriber() {
    struct Names(Arc<Mutex<Vec<&'static str>>>);
    impl<S: tracing::Subscriber> Layer<S> for Names {
        fn on_event(&self, event: &tracing::Event, _: Context<S>) {
            if event.metadata().target() == "rmtsim::timeline" {
                self.0.lock().unwrap().push(event.metadata().name());
            }
        }
    }
    let fib = rmtsim::Fib::synthetic(rmtsim::Family::Ipv4, 500).unwrap();
    let (chip, program) =
        (rmtsim::Chip::load("tofino2", &["stages=4"]).unwrap(), rmtsim::Program::load("tcam", &[]).unwrap());
    let mut design = rmtsim::Design::compile(&chip, &program, &fib).unwrap();
    let mut visits = |run: rmtsim::Run| {
        let names = Arc::new(Mutex::new(Vec::new()));
        let subscriber = tracing_subscriber::registry().with(Names(names.clone()));
        tracing::subscriber::with_default(subscriber, || design.simulate(&run).unwrap());
        names.lock().unwrap().iter().filter(|&&name| name == "visit").count()
    };
    assert_eq!(visits(rmtsim::Run::synthetic(50)), 0);
    // The parser, four stages and the deparser.
    assert_eq!(visits(rmtsim::Run::synthetic(50).timeline(10..13)), 3 * 6);
}

#[test]
fn explain_names_the_route_and_agrees_with_a_run() {
    let folder = Folder::new();
    folder.write("one.txt", "10.1.2.200\n");
    for flags in [LOOPING, "--fib routes.txt --chip drmt --program bsic", "--fib routes.txt --program tcam"] {
        let way = &folder.json(&format!("explain 10.1.2.200 {flags}"))["explain"];
        assert_eq!((&way["route"], &way["next_hop"]), (&json!(["10.1.2.128/25", "d"]), &json!("d")));
        let cycles: Vec<u64> =
            way["way"].as_array().unwrap().iter().map(|line| whole(&line["cycle"])).collect();
        let log = folder.log(&format!("{flags} --trace one.txt"));
        assert!(cycles.is_sorted() && column(&log, "depart_cycle") == [cycles[cycles.len() - 1].to_string()]);
    }
    let text = folder.text("explain 10.1.2.200 --fib routes.txt --family ipv4 --program tcam");
    assert!(text.contains("[0xa0102c8] (block 0, page 0): hit"), "{text}");
    assert!(folder.text("explain 2001:db9::1 --fib routes.txt --program tcam").contains("dropped: no_route"));
    assert!(folder.text("explain ::1 --fib routes.txt").contains("dropped: unsupported_family"));
    folder.run("explain 10.0.0.1 --fib routes.txt --set stages=1", 3);
    folder.run("explain 10.0.0.0/8", 2);
}
