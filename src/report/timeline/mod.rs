//! Collects the simulator's spans and events, with a `tracing` layer, into a [`Timeline`].

mod chrome;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tracing::dispatcher::with_default;
use tracing::field::{Field, Visit};
use tracing::{Dispatch, Event, Subscriber, span};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::base::Result;
use crate::base::text::counted;
use crate::sim::trace::{TARGET, Tracer};
use crate::sim::{Batch, Machine, Sink, Watch};

#[derive(Debug, Default)]
pub struct Timeline {
    /// In trace order.
    pub packets: Vec<Way>,
    /// By pipe and cycle, the packets that wait at the end of that cycle.
    pub depths: BTreeMap<(u64, u64), u64>,
    /// By port and cycle, the cells in its queue as a watched packet comes to it.
    pub cells: BTreeMap<(u64, u64), u64>,
    /// The packets in the window that were past its limit.
    pub left_out: u64,
}

/// One packet. A text that it lacks is empty.
#[derive(Debug)]
pub struct Way {
    pub packet: u64,
    pub pipe: u64,
    pub dst: String,
    pub verdict: String,
    pub next_hop: String,
    pub slices: Vec<Slice>,
}

#[derive(Debug)]
pub struct Slice {
    pub unit: String,
    pub index: Option<u64>,
    pub pass: u64,
    pub start: u64,
    pub end: u64,
    pub lookups: Vec<Lookup>,
}

#[derive(Debug, serde::Serialize)]
pub struct Lookup {
    pub table: String,
    pub key: String,
    pub result: String,
}

impl Timeline {
    /// Says so if it is full, or empty.
    pub fn warning(&self) -> Option<String> {
        if self.left_out > 0 {
            let more = counted(self.left_out, "more packet");
            Some(format!("the timeline is full and leaves out {more}; narrow its window"))
        } else {
            self.packets.is_empty().then(|| "the timeline is empty, as no packet is in its window".into())
        }
    }
}

impl Way {
    /// The cycle in which its first slice starts.
    pub fn start(&self) -> u64 {
        self.slices.first().map_or(0, |slice| slice.start)
    }

    /// The cycle in which its last slice ends.
    pub fn end(&self) -> u64 {
        self.slices.last().map_or(0, |slice| slice.end)
    }
}

impl Slice {
    /// Such as `parser` or `stage 3`.
    pub fn place(&self) -> String {
        self.index.map_or_else(|| self.unit.clone(), |index| format!("{} {index}", self.unit))
    }
}

/// The fields of one span or event.
#[derive(Default)]
struct Fields {
    numbers: BTreeMap<&'static str, u64>,
    texts: BTreeMap<&'static str, String>,
}

impl Fields {
    fn number(&self, name: &str) -> u64 {
        self.numbers.get(name).copied().unwrap_or(0)
    }

    fn text(&self, name: &str) -> String {
        self.texts.get(name).cloned().unwrap_or_default()
    }
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.numbers.insert(field.name(), value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.texts.insert(field.name(), value.to_owned());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

/// The layer. One thread emits a packet's events in order, so each belongs to the latest span.
#[derive(Clone, Default)]
struct Collector(Arc<Mutex<Timeline>>);

impl Collector {
    fn timeline(&self) -> MutexGuard<'_, Timeline> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Subscriber> Layer<S> for Collector {
    fn enabled(&self, metadata: &tracing::Metadata, _: Context<S>) -> bool {
        metadata.target() == TARGET
    }

    fn on_new_span(&self, span: &span::Attributes, _: &span::Id, _: Context<S>) {
        let mut fields = Fields::default();
        span.record(&mut fields);
        let [packet, pipe] = ["packet", "pipe"].map(|name| fields.number(name));
        let [dst, verdict, next_hop] = ["dst", "verdict", "next_hop"].map(|name| fields.text(name));
        self.timeline().packets.push(Way { packet, pipe, dst, verdict, next_hop, slices: Vec::new() });
    }

    fn on_event(&self, event: &Event, _: Context<S>) {
        let (mut fields, timeline) = (Fields::default(), &mut *self.timeline());
        event.record(&mut fields);
        match (event.metadata().name(), timeline.packets.last_mut()) {
            ("queue", _) => {
                timeline
                    .depths
                    .insert((fields.number("pipe"), fields.number("cycle")), fields.number("depth"));
            }
            ("egress queue", _) => {
                timeline
                    .cells
                    .insert((fields.number("port"), fields.number("cycle")), fields.number("cells"));
            }
            ("visit", Some(way)) => {
                let [pass, start, end] = ["pass", "start", "end"].map(|name| fields.number(name));
                let (unit, index) = (fields.text("unit"), fields.numbers.get("index").copied());
                way.slices.push(Slice { unit, index, pass, start, end, lookups: Vec::new() });
            }
            ("lookup", Some(way)) => {
                let [table, key, result] = ["table", "key", "result"].map(|name| fields.text(name));
                if let Some(slice) = way.slices.last_mut() {
                    slice.lookups.push(Lookup { table, key, result });
                }
            }
            _ => {}
        }
    }
}

/// A sink that gives its tracer a subscriber of its own, so the process's log goes on undisturbed.
pub struct Recorder {
    tracer: Tracer,
    collector: Collector,
    dispatch: Dispatch,
}

impl Recorder {
    pub fn new(watch: Watch) -> Self {
        let collector = Collector::default();
        let dispatch = Dispatch::new(tracing_subscriber::registry().with(collector.clone()));
        Self { tracer: Tracer::new(watch), collector, dispatch }
    }

    pub fn finish(mut self) -> Timeline {
        with_default(&self.dispatch, || self.tracer.finish());
        Timeline { left_out: self.tracer.left_out, ..std::mem::take(&mut *self.collector.timeline()) }
    }
}

impl Sink for Recorder {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        with_default(&self.dispatch, || self.tracer.take(batch, machine))
    }
}
