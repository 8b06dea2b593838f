//! The parser's states, from Ethernet on. It admits the packets that the program is to route.

use super::code::{Code, braced};
use super::frame::{Frame, MOST_LABELS};
use super::spelling::{Place, header_of, ip_header};
use crate::fib::Family;
use crate::pipeline::Field;
use crate::pipeline::standard::protocol;

/// The values 0 and 1 of a TTL.
const EXPIRED: &str = "0 &&& 0xfe";

/// Adds a state that takes `steps`, and then the first of the `cases` that the `keys` match.
fn state(code: &mut Code, name: &str, steps: &[String], keys: &str, cases: &[String]) {
    code.add(format!("\nstate {name} {{"));
    for step in steps {
        code.add(step);
    }
    match cases {
        [] => code.add("transition accept;"),
        [next] if keys.is_empty() => code.add(format!("transition {next};")),
        [.., last] => {
            let default = if last.starts_with("default") { "" } else { "\ndefault : accept;" };
            code.add(format!("transition select({keys}) {{\n{};{default}\n}}", cases.join(";\n")));
        }
    }
    code.add("}");
}

impl Frame<'_> {
    pub fn parse(&self, code: &mut Code) {
        self.link(code);
        if self.has_labels {
            self.labels(code);
        }
        for &family in &self.families {
            self.ip(family, false, code);
            if self.has_labels {
                self.ip(family, true, code);
            }
            self.payload(family, code);
        }
        if self.has("ports") {
            self.transport(code);
        }
    }

    /// Extracts `header`, copies the fields of it that are copied, and takes those that change out of the checksum.
    fn extract(&self, header: &str, family: Family) -> Vec<String> {
        let mut steps = vec![format!("packet.extract(hdr.{header});")];
        for &field in Field::ALL.iter().filter(|&&field| self.program.copies(field)) {
            let is_here = header_of(field, family).is_some_and(|(own, _)| own == header);
            if let Some(place) = Place::in_header(field, family).filter(|_| is_here) {
                steps.extend(self.set(field, &place.slice(0, field.bits())));
            }
        }
        let mut words = self.rewritten_in(header);
        let ends_the_sum = self.mended().contains(&header);
        words.extend(ends_the_sum.then(|| format!("hdr.{header}.checksum")));
        if self.target.is_tofino() && !words.is_empty() {
            steps.push(format!("transport_sum.subtract({});", braced(&words)));
            steps.extend(ends_the_sum.then(|| "meta.residual = transport_sum.get();".to_owned()));
        }
        steps
    }

    /// The step that gives the copy of `field` a value, if there is a copy.
    pub fn set(&self, field: Field, value: &str) -> Option<String> {
        let name = &self.program.variables[field.reg().0].name;
        self.program.copies(field).then(|| format!("meta.{name} = {value};"))
    }

    fn link(&self, code: &mut Code) {
        for (header, tag) in
            [("ethernet", Some("outer_tag")), ("outer_tag", Some("inner_tag")), ("inner_tag", None)]
        {
            let ether_type = |family| if family == Family::Ipv4 { "0x0800" } else { "0x86dd" };
            let mut cases: Vec<String> = self
                .families
                .iter()
                .map(|&it| format!("{} : parse_{}", ether_type(it), ip_header(it)))
                .collect();
            for tag in tag.iter() {
                cases.extend(["0x8100", "0x88a8", "0x9100"].map(|kind| format!("{kind} : parse_{tag}")));
            }
            if self.has_labels {
                cases.extend(["0x8847", "0x8848"].map(|kind| format!("{kind} : parse_label0")));
            }
            let steps = self.extract(header, Family::Ipv4);
            state(code, &format!("parse_{header}"), &steps, &format!("hdr.{header}.ether_type"), &cases);
        }
    }

    fn labels(&self, code: &mut Code) {
        for depth in 0..MOST_LABELS {
            let header = format!("labels[{depth}]");
            let mut cases = Vec::from_iter((depth == 0).then(|| format!("(_, {EXPIRED}) : accept")));
            cases.push(format!("(1, _) : behind_label{depth}"));
            cases.extend((depth + 1 < MOST_LABELS).then(|| format!("(0, _) : parse_label{}", depth + 1)));
            let keys = format!("hdr.{header}.bottom, hdr.{header}.ttl");
            state(code, &format!("parse_label{depth}"), &self.extract(&header, Family::Ipv4), &keys, &cases);

            let steps = Vec::from_iter(self.set(Field::MplsLabels, &(depth + 1).to_string()));
            let case =
                |&family: &Family| format!("{} : parse_labelled_{}", version(family), ip_header(family));
            let cases: Vec<String> = self.families.iter().map(case).collect();
            state(code, &format!("behind_label{depth}"), &steps, "packet.lookahead<bit<4>>()", &cases);
        }
    }

    /// Behind labels, it is the top one's TTL that counts.
    fn ip(&self, family: Family, is_labelled: bool, code: &mut Code) {
        let header = ip_header(family);
        let mut steps = self.extract(header, family);
        let (ttl, protocol, hiding): (_, _, &[u64]) = match family {
            Family::Ipv4 => ("ttl", "protocol", &[protocol::AUTHENTICATION]),
            Family::Ipv6 => {
                use protocol::*;
                steps.extend(self.set(Field::IsIpv6, "1"));
                ("hop_limit", "next_header", &[HOP_BY_HOP, ROUTING, FRAGMENT, AUTHENTICATION, OPTIONS])
            }
        };
        let inspects = self.program.inspects_transport.contains(family.into());
        // Of a case's four cells, those that this state looks at.
        let is_wanted = [true, family == Family::Ipv4, true, inspects];
        let wanted = |cells: [&str; 4]| -> Vec<String> {
            cells
                .into_iter()
                .zip(is_wanted)
                .filter(|&(_, is_wanted)| is_wanted)
                .map(|(cell, _)| cell.to_owned())
                .collect()
        };
        let keys: Vec<String> = wanted(["version", "ihl", ttl, protocol])
            .iter()
            .map(|field| format!("hdr.{header}.{field}"))
            .collect();
        let case = |cells: [&str; 4], next: &str| format!("({}) : {next}", wanted(cells).join(", "));
        let mut cases = Vec::from_iter((!is_labelled).then(|| case(["_", "_", EXPIRED, "_"], "accept")));
        if inspects {
            steps.push(
                "// A header that would hide the ports from the program gets the packet dropped.".into(),
            );
            cases.extend(hiding.iter().map(|number| case(["_", "_", "_", &number.to_string()], "accept")));
        }
        cases.push(case([version(family), "5", "_", "_"], &format!("admit_{header}")));
        if family == Family::Ipv4 {
            cases.extend(["6 &&& 0xe", "8 &&& 0x8"].map(|ihl| case(["4", ihl, "_", "_"], "parse_options")));
            if !self.target.is_tofino() {
                let is_possible = "hdr.ipv4.length == 0 || hdr.ipv4.length >= (bit<16>)hdr.ipv4.ihl * 4";
                steps.push(format!("verify({is_possible}, error.HeaderTooShort);"));
            }
        }
        let name = format!("parse_{}{header}", if is_labelled { "labelled_" } else { "" });
        state(code, &name, &steps, &keys.join(", "), &cases);
    }

    fn payload(&self, family: Family, code: &mut Code) {
        use protocol::*;
        let mut cases = Vec::new();
        if self.has("ports") {
            for number in WITH_PORTS {
                let next = match number {
                    TCP if self.has("tcp") => "parse_tcp",
                    UDP | UDP_LITE | DCCP if self.has("udp") => "parse_udp",
                    _ => "parse_ports",
                };
                // Only the first fragment has ports.
                cases.push(if family == Family::Ipv4 {
                    format!("(0, {number}) : {next}")
                } else {
                    format!("{number} : {next}")
                });
            }
        }
        let keys = if family == Family::Ipv4 {
            let extract = "packet.extract(hdr.options, (bit<32>)(hdr.ipv4.ihl - 5) * 32);".to_owned();
            state(code, "parse_options", &[extract], "", &["admit_ipv4".into()]);
            "hdr.ipv4.offset, hdr.ipv4.protocol"
        } else {
            cases.extend(self.has("icmpv6").then(|| format!("{ICMPV6} : parse_icmpv6")));
            "hdr.ipv6.next_header"
        };
        state(code, &format!("admit_{}", ip_header(family)), &["meta.admitted = 1;".into()], keys, &cases);
    }

    fn transport(&self, code: &mut Code) {
        let steps = |header: &str| self.extract(header, Family::Ipv6);
        state(code, "parse_ports", &steps("ports"), "", &[]);
        if self.has("tcp") {
            state(code, "parse_tcp", &[steps("ports"), steps("tcp")].concat(), "", &[]);
        }
        if self.has("udp") && self.target.is_tofino() {
            let cases = ["0 : accept".to_owned(), "default : note_udp_checksum".to_owned()];
            state(code, "parse_udp", &[steps("ports"), steps("udp")].concat(), "hdr.udp.checksum", &cases);
            state(code, "note_udp_checksum", &["meta.udp_has_checksum = 1;".into()], "", &[]);
        } else if self.has("udp") {
            state(code, "parse_udp", &[steps("ports"), steps("udp")].concat(), "", &[]);
        }
        if self.has("icmpv6") {
            state(code, "parse_icmpv6", &steps("icmpv6"), "", &[]);
        }
    }
}

fn version(family: Family) -> &'static str {
    if family == Family::Ipv4 { "4" } else { "6" }
}
