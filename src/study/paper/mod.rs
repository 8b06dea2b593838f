//! The paper's tables and figures beside ours.

mod published;

use serde::Serialize;

use super::capacity::{Scaler, largest};
use super::progress::Pieces;
use super::record::SCHEMA;
use super::{Job, ProgramChoice, Report, RunOptions, Traffic, Watcher, parallel};
use crate::base::Result;
use crate::base::text::counted;
use crate::chip::{Chip, Source, builtin};
use crate::fib::{Family, Fib};
use crate::programs::Params;
use crate::traffic::Synthetic;

/// The packets of each run, which are enough for a steady rate.
const PACKETS: u64 = 100_000;
const KIB_BITS: f64 = 8192.0;
/// The schemes whose size depends on prefix lengths alone.
const BY_LENGTHS_ALONE: [&str; 4] = ["resail", "sail", "tcam", "hibst"];

/// One design of which figures are wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Question {
    program: &'static str,
    family: Family,
    chip: &'static str,
    passes: Option<u32>,
    k: Option<u32>,
    routes: Option<u64>,
    work: Work,
}

struct Answer {
    report: Report,
    chip: Chip,
}

/// What is asked of a design. The kinds that take longest come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Work {
    Capacity,
    Run,
    Map,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    TcamKib,
    SramMib,
    Steps,
    /// CRAM's bits as blocks, not rounded.
    CramBlocks,
    CramPages,
    TcamBlocks,
    SramPages,
    Stages,
    Routes,
    Period,
    PacketsPerCycle,
    LatencyNs,
    Mismatches,
}

#[derive(Debug, Serialize)]
pub struct Paper {
    pub schema: u32,
    pub seed: u64,
    /// Where the routes came from.
    pub tables: Vec<String>,
    pub sections: Vec<Section>,
}

#[derive(Debug, Serialize)]
pub struct Section {
    pub id: &'static str,
    pub title: &'static str,
    /// The label of a figure's x axis. Empty for a table.
    pub x_label: &'static str,
    pub rows: Vec<Row>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    pub program: &'static str,
    pub family: String,
    pub chip: &'static str,
    pub x: Option<u64>,
    /// It depends on how prefixes cluster, and its table was shaped after the paper's.
    pub synthetic_clustering: bool,
    pub figures: Vec<Figure>,
}

#[derive(Debug, Serialize)]
pub struct Figure {
    pub metric: Metric,
    pub paper: Option<f64>,
    pub ours: Option<f64>,
    /// Ours less the paper's.
    pub difference: Option<f64>,
}

impl Metric {
    fn of(self, Answer { report, chip }: &Answer) -> Option<f64> {
        let (cram, mapping, run) = (&report.cram, &report.mapping, report.run.as_ref());
        Some(match self {
            Self::TcamKib => cram.tcam_bits as f64 / KIB_BITS,
            Self::SramMib => cram.sram_bits as f64 / KIB_BITS / 1024.0,
            Self::Steps => cram.steps.into(),
            Self::CramBlocks => cram.tcam_bits as f64 / f64::from(chip.block_entries * chip.block_bits),
            Self::CramPages => cram.sram_bits as f64 / f64::from(chip.page_words * chip.word_bits),
            Self::TcamBlocks => mapping.tcam_blocks as f64,
            Self::SramPages => mapping.sram_pages as f64,
            Self::Stages => mapping.stages? as f64,
            Self::Routes => (if mapping.fits { report.fib.routes } else { 0 }) as f64,
            Self::Period => mapping.period?.into(),
            Self::PacketsPerCycle => run?.packets_per_cycle,
            Self::LatencyNs => run?.latency_ns.p50,
            Self::Mismatches => run?.mismatches? as f64,
        })
    }
}

/// The routes of one family.
pub struct Table<'a> {
    pub family: Family,
    pub fib: &'a Fib,
    pub own: bool,
    pub next_hops: u32,
}

impl Table<'_> {
    fn describe(&self) -> String {
        let routes = counted(self.fib.routes(self.family).len() as u64, &format!("{} route", self.family));
        let source = if self.own { self.fib.sources.join("; ") } else { "the built-in table".into() };
        format!("{routes} from {source}")
    }
}

impl Question {
    /// Its `answer` beside the values that are `published` for each of `metrics`.
    fn row(&self, answer: Option<&Answer>, table: &Table, metrics: &[Metric], published: &[f64]) -> Row {
        let figure = |(&metric, &value): (&Metric, &f64)| {
            let paper = (!value.is_nan()).then_some(value);
            let ours = answer.and_then(|answer| metric.of(answer));
            Figure { metric, paper, ours, difference: ours.zip(paper).map(|(ours, paper)| ours - paper) }
        };
        Row {
            program: self.program,
            family: self.family.to_string(),
            chip: self.chip,
            x: self.routes.or(self.k.map(u64::from)),
            synthetic_clustering: !table.own && !BY_LENGTHS_ALONE.contains(&self.program),
            figures: metrics.iter().zip(published).map(figure).collect(),
        }
    }

    /// `None` if the table cannot be scaled that far, or the work was stopped.
    fn answer(&self, table: &Table, seed: u64, watcher: Watcher) -> Result<Option<Answer>> {
        let families = &[self.family];
        let scaler =
            Scaler { own: table.own.then_some(table.fib), families, next_hops: table.next_hops, seed };
        if watcher.stopped() || self.routes > Some(scaler.most()) {
            return Ok(None);
        }
        // A file that happens to have the chip's name must not stand in for it.
        let source = Source::of(self.chip, builtin(self.chip).unwrap_or_default());
        let chip = source.chip::<&str>([])?.with_max_passes(self.passes);
        let params = Params::parse(self.k.map(|k| format!("k={k}")).as_slice())?;
        let scaled = self.routes.map(|routes| scaler.table(routes)).transpose()?;
        let (choice, fib) =
            (&ProgramChoice::parse(self.program, &params)?, scaled.as_ref().unwrap_or(table.fib));
        let job = Job { chip: &chip, choice, with: &[], fib, families, headroom: None, seed };
        let report = match self.work {
            Work::Map => Some(job.design()?.report),
            Work::Capacity => largest(&job, &scaler, watcher)?,
            Work::Run => {
                let traffic =
                    Traffic::Synthetic(Synthetic { packets: PACKETS, seed, ..Synthetic::default() });
                let options = RunOptions { traffic, threads: 1, watcher, ..RunOptions::default() };
                Some(job.design()?.run(fib, &options, &mut [])?.report)
            }
        };
        Ok(report.map(|report| Answer { report, chip }))
    }
}

/// Every figure, from the IPv4 and the IPv6 table. `None` if it was stopped.
pub fn paper(tables: &[Table; 2], seed: u64, threads: usize, watcher: Watcher) -> Result<Option<Paper>> {
    let (listings, mut questions) = (published::listings(), Vec::new());
    for (question, _) in listings.iter().flat_map(|listing| &listing.rows) {
        if !questions.contains(question) {
            questions.push(*question);
        }
    }
    questions.sort_by_key(|question| question.work);
    let table_for = |question: &Question| &tables[question.family as usize];
    let pieces = Pieces::new(watcher, "the paper's designs", questions.len());
    let answers = parallel::try_map(&questions, threads, |question| {
        let answer = question.answer(table_for(question), seed, watcher.quiet());
        pieces.advance();
        answer
    })?;
    let row = |question: &Question, metrics: &[Metric], published: &[f64]| {
        let answer = questions.iter().position(|asked| asked == question).and_then(|at| answers[at].as_ref());
        question.row(answer, table_for(question), metrics, published)
    };
    let sections = listings.iter().map(|listing| Section {
        id: listing.id,
        title: listing.title,
        x_label: listing.x_label,
        rows: listing.rows.iter().map(|(question, values)| row(question, listing.metrics, values)).collect(),
    });
    let tables = tables.iter().map(Table::describe).collect();
    Ok((!watcher.stopped()).then(|| Paper { schema: SCHEMA, seed, tables, sections: sections.collect() }))
}
