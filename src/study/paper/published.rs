//! What the paper reports, and the question that gives our figure for each value.
//!
//! The values are from Chang et al., Scaling IP Lookup to Large Databases using the CRAM Lens. None
//! of them enters a computation: they are only set beside ours.

use super::{Metric, Question, Work};
use crate::fib::Family::{self, Ipv4, Ipv6};

pub struct Listing {
    pub id: &'static str,
    pub title: &'static str,
    /// What a figure's x axis counts; empty for a table.
    pub x_label: &'static str,
    pub metrics: &'static [Metric],
    /// Each question, with a published value for each metric.
    pub rows: Vec<(Question, Vec<f64>)>,
}

/// The paper gives no value.
const NONE: f64 = f64::NAN;
const IDEAL: &str = "ideal-rmt";
const TOFINO: &str = "tofino2";
const BITS: &[Metric] = &[Metric::TcamKib, Metric::SramMib, Metric::Steps];
const PLACED: &[Metric] = &[Metric::TcamBlocks, Metric::SramPages, Metric::Stages];
/// The paper's own three schemes, on each family for which it reports them.
const SCHEMES: [(&str, Family); 5] =
    [("resail", Ipv4), ("bsic", Ipv4), ("mashup", Ipv4), ("bsic", Ipv6), ("mashup", Ipv6)];

/// The paper recirculates only BSIC on Tofino-2.
fn ask(program: &'static str, family: Family, chip: &'static str) -> Question {
    let passes = if (program, chip) == ("bsic", TOFINO) { 2 } else { 1 };
    Question { program, family, chip, passes: Some(passes), k: None, routes: None, work: Work::Map }
}

fn table<const N: usize>(
    id: &'static str,
    title: &'static str,
    metrics: &'static [Metric],
    rows: &[(Question, [f64; N])],
) -> Listing {
    Listing {
        id,
        title,
        x_label: "",
        metrics,
        rows: rows.iter().map(|row| (row.0, row.1.to_vec())).collect(),
    }
}

#[rustfmt::skip]
fn tables() -> Vec<Listing> {
    let [resail, bsic4, mashup4, bsic6, mashup6] = SCHEMES.map(|(program, family)| ask(program, family, IDEAL));
    let largest = |program, family, chip| Question { work: Work::Capacity, ..ask(program, family, chip) };
    vec![
        table("cram", "CRAM metrics", BITS, &[
            (mashup4, [0.31 * 1024.0, 5.92, 4.0]),
            (bsic4, [0.07 * 1024.0, 8.64, 10.0]),
            (resail, [3.13, 8.58, 2.0]),
            (mashup6, [0.32 * 1024.0, 0.77, 4.0]),
            (bsic6, [0.02 * 1024.0, 3.18, 14.0]),
            (ask("multibit", Ipv4, IDEAL), [NONE, 12.04, NONE]),
            (ask("dxr", Ipv4, IDEAL), [NONE, 26.73, NONE]),
        ]),
        table("ideal_rmt", "Mapping on the ideal RMT chip", PLACED, &[
            (mashup4, [235.0, 216.0, 10.0]),
            (bsic4, [74.0, 558.0, 16.0]),
            (resail, [2.0, 556.0, 9.0]),
            (mashup6, [178.0, 47.0, 8.0]),
            (bsic6, [15.0, 211.0, 14.0]),
        ]),
        table("baselines", "Tofino-2 and the baselines", PLACED, &[
            (ask("resail", Ipv4, TOFINO), [17.0, 750.0, 16.0]),
            (ask("sail", Ipv4, IDEAL), [NONE, 2313.0, 33.0]),
            (ask("tcam", Ipv4, IDEAL), [1822.0, NONE, 76.0]),
            (ask("bsic", Ipv6, TOFINO), [15.0, 416.0, 30.0]),
            (ask("hibst", Ipv6, IDEAL), [NONE, 219.0, 18.0]),
            (ask("tcam", Ipv6, IDEAL), [762.0, NONE, 32.0]),
        ]),
        table("prediction", "What CRAM predicts, in blocks and pages", &[Metric::CramBlocks, Metric::CramPages, Metric::Steps], &[
            (resail, [1.14, 549.12, 2.0]),
            (bsic6, [7.45, 203.52, 14.0]),
        ]),
        table("capacity", "The largest table that fits (BSIC on Tofino-2 in two passes)", &[Metric::Routes], &[
            (largest("resail", Ipv4, IDEAL), [3_805_000.0]),
            (largest("resail", Ipv4, TOFINO), [2_250_000.0]),
            (largest("tcam", Ipv4, IDEAL), [245_760.0]),
            (largest("bsic", Ipv6, IDEAL), [632_717.0]),
            (largest("bsic", Ipv6, TOFINO), [389_269.0]),
            (largest("hibst", Ipv6, IDEAL), [340_943.0]),
            (largest("tcam", Ipv6, IDEAL), [122_880.0]),
        ]),
    ]
}

#[rustfmt::skip]
fn figures() -> Vec<Listing> {
    let curve = |question: Question, points: &[(u64, f64)]| -> Vec<(Question, Vec<f64>)> {
        points.iter().map(|&(routes, pages)| (Question { routes: Some(routes), ..question }, vec![pages])).collect()
    };
    let scaling = |id, title, curves: [Vec<_>; 3]| Listing { id, title, x_label: "routes", metrics: &[Metric::SramPages], rows: curves.concat() };
    // The paper draws its two Tofino-2 curves as straight lines.
    let line = |slope: f64, start: f64| move |routes: u64| (routes, (slope * routes as f64 + start).round());
    let ipv4 = [1_000_000, 2_000_000, 3_000_000, 4_000_000];
    let at_ipv4 = |pages: [f64; 4]| ipv4.into_iter().zip(pages).collect::<Vec<_>>();
    let k = [
        (12, [1.0, 235.0, 18.0]), (16, [1.0, 213.0, 17.0]), (20, [2.0, 210.0, 16.0]),
        (24, [15.0, 211.0, 14.0]), (28, [39.0, 194.0, 15.0]), (32, [73.0, 155.0, 17.0]),
        (36, [120.0, 139.0, 17.0]), (40, [169.0, 116.0, 18.0]), (44, [234.0, 95.0, 20.0]),
    ];
    let k = k.map(|(k, values)| (Question { k: Some(k), ..ask("bsic", Ipv6, IDEAL) }, values));
    vec![
        scaling("ipv4_scaling", "IPv4 scaling", [
            curve(ask("resail", Ipv4, TOFINO), &ipv4.map(line(271.8e-6, 496.5))),
            curve(ask("resail", Ipv4, IDEAL), &at_ipv4([571.0, 887.0, 1202.0, 1517.0])),
            curve(ask("sail", Ipv4, IDEAL), &at_ipv4([2314.0, 2324.0, 2333.0, 2343.0])),
        ]),
        scaling("ipv6_scaling", "IPv6 scaling", [
            curve(ask("bsic", Ipv6, TOFINO), &[194_635, 389_269, 583_903].map(line(208.9e-5, -3.335))),
            curve(ask("bsic", Ipv6, IDEAL), &[(194_635, 211.0), (389_269, 423.0), (583_903, 686.0), (632_717, 740.0), (778_537, 867.0)]),
            curve(ask("hibst", Ipv6, IDEAL), &[(194_635, 219.0), (389_270, 437.0), (583_905, 655.0), (713_538, 801.0)]),
        ]),
        Listing { x_label: "k", ..table("k", "BSIC's slice size k", PLACED, &k) },
    ]
}

fn additions() -> Listing {
    const METRICS: &[Metric] = &[
        Metric::SramPages,
        Metric::Stages,
        Metric::Period,
        Metric::PacketsPerCycle,
        Metric::LatencyNs,
        Metric::Mismatches,
    ];
    let runs = SCHEMES.into_iter().flat_map(|(program, family)| {
        [IDEAL, "ideal-drmt", TOFINO, "drmt"].map(|chip| Question {
            passes: None,
            work: Work::Run,
            ..ask(program, family, chip)
        })
    });
    let rows: Vec<_> = runs.map(|question| (question, [NONE; METRICS.len()])).collect();
    table("simulated", "Not in the paper: the dRMT twins, and simulated rate and latency", METRICS, &rows)
}

pub fn listings() -> Vec<Listing> {
    tables().into_iter().chain(figures()).chain([additions()]).collect()
}
