//! `rmtsim explain`.

use std::net::IpAddr;
use std::path::PathBuf;

use serde_json::json;

use super::Status;
use super::args::Changes;
use super::inputs::{Files, Subject};
use super::outputs::Reports;
use super::terminal::Terminal;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, Vrf};
use crate::p4::stf::Pattern;
use crate::programs::{Params, Recipe};
use crate::report::explain::Explanation;
use crate::report::{explain_p4, text};
use crate::sim::Watch;
use crate::study::{Families, ProgramChoice, RunOptions, Traffic};
use crate::traffic::Probe;
use crate::traffic::build::Destination;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmtsim explain 198.51.100.7 --fib rib.bz2 --program mashup")]
pub struct Args {
    /// The packet's destination, IPv4 or IPv6
    #[arg(required_unless_present = "frame")]
    address: Option<IpAddr>,
    /// For a P4 program, the whole Ethernet frame in hexadecimal
    #[arg(long, value_name = "HEX", conflicts_with_all = ["address", "vrf", "src", "protocol", "src_port", "dst_port"])]
    frame: Option<String>,
    /// The port that it comes in by [default: 0]
    #[arg(long, value_name = "N")]
    ingress_port: Option<u32>,
    /// Its VRF, by name or number
    #[arg(long, value_name = "NAME", requires = "vrfs")]
    vrf: Option<String>,
    /// Its source address [default: one in the benchmarking block]
    #[arg(long, value_name = "IP")]
    src: Option<IpAddr>,
    /// Its IP protocol: tcp, udp, icmp or a number [default: udp]
    #[arg(long, value_name = "P", value_parser = protocol)]
    protocol: Option<u8>,
    /// Its source port [default: a dynamic one]
    #[arg(long, value_name = "N")]
    src_port: Option<u16>,
    /// Its destination port [default: a dynamic one]
    #[arg(long, value_name = "N")]
    dst_port: Option<u16>,
    /// Write the report, with the packet's way, as JSON; `-` is standard output
    #[arg(long, value_name = "F")]
    json: Option<PathBuf>,
    #[command(flatten)]
    subject: Subject,
}

fn protocol(text: &str) -> std::result::Result<u8, &'static str> {
    match text.to_lowercase().as_str() {
        "icmp" => Ok(1),
        "tcp" => Ok(6),
        "udp" => Ok(17),
        number => number.parse().map_err(|_| "it must be tcp, udp, icmp or a number from 0 to 255"),
    }
}

impl Args {
    fn frame(&self) -> Result<Vec<u8>> {
        Pattern::parse(self.frame.as_deref().unwrap_or_default())?.bytes()
    }

    fn probe(&self, address: IpAddr, fib: &Fib) -> Result<Probe> {
        let (family, address) = Family::split(address);
        let vrf = match (&self.vrf, &fib.vrfs) {
            (Some(name), Some(vrfs)) => vrfs.find(name).map_err(|error| Error::at("--vrf", error))?,
            _ => Vrf::DEFAULT,
        };
        let source = match self.src.map(Family::split) {
            Some((other, _)) if other != family => {
                return Err(Error::at("--src", format!("the destination is {family}, so this must be too")));
            }
            source => source.map(|(_, bits)| bits),
        };
        Ok(Probe {
            to: Destination { family, vrf, address },
            source,
            protocol: self.protocol,
            source_port: self.src_port,
            destination_port: self.dst_port,
        })
    }
}

pub fn run(args: &Args, terminal: &Terminal) -> Result<Status> {
    let mut subject = args.subject.clone();
    if let Some(address) = args.address
        && subject.tables.fib.is_empty()
        && subject.tables.family.is_none()
    {
        subject.tables.family = own_family(address, &subject)?;
    }
    let reports = Reports { json: args.json.clone(), html: None };
    let files = Files::writing(reports.paths(&[]));
    let inputs = subject.read_one(&Changes::default(), &files, terminal)?;
    let probe = args.address.map(|address| args.probe(address, &inputs.fib)).transpose()?;
    let mut design = inputs.design(terminal)?;
    let opened = reports.open(&files.outputs)?;

    let traffic = match probe {
        Some(probe) => Traffic::One(probe),
        None => Traffic::Frame(args.frame().map_err(|error| Error::at("--frame", error))?),
    };
    let watch = Some(Watch { packets: 0..1, cycles: 0..u64::MAX, most: 1 });
    let mut options = RunOptions { traffic, watch, ..RunOptions::default() };
    options.ports.ingress_port = args.ingress_port;
    let verdict = text::verdict(&design.report);
    let (ran, explanation, way) = if design.built.pipeline.framing.is_some() {
        let mut explanation = explain_p4::Explanation::default();
        let ran = design.run(&inputs.fib, &options, &mut [&mut explanation])?.report;
        (ran, json!(explanation), explanation.text(&verdict))
    } else if let Some(probe) = probe {
        let mut explanation = Explanation::new(probe.to, &inputs.fib);
        let ran = design.run(&inputs.fib, &options, &mut [&mut explanation])?.report;
        (ran, json!(explanation), explanation.text(&verdict))
    } else {
        return Err(Error::at("--frame", "it is for a P4 program; give other programs an address"));
    };

    let mut value = json!(design.report);
    let text = match &ran.run {
        Some(run) => {
            value["explain"] = explanation;
            value["explain"]["mismatches"] = json!(run.mismatches);
            terminal.warn(&run.mismatch_examples);
            way
        }
        None => text::report(&ran),
    };
    terminal.warn(&ran.warnings);
    opened.write(terminal, &text, &value, String::new)?;
    Ok(Status::of(&ran))
}

/// The family of `address`, if the program is built in and supports it. A file loads all of its own.
fn own_family(address: IpAddr, subject: &Subject) -> Result<Option<Families>> {
    let name = subject.target.program.first().map_or(subject.tables.usual_program(), String::as_str);
    let params = Params::parse(&subject.target.param)?;
    let family = Family::split(address).0;
    let built_in = name == "auto" || Recipe::named(name, params.clone()).is_ok();
    let supported = built_in && ProgramChoice::parse(name, &params)?.supported().contains(&family);
    Ok(supported.then_some(if family == Family::Ipv4 { Families::Ipv4 } else { Families::Ipv6 }))
}
