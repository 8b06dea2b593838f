//! The headers that a program needs, and the fields that their checksums cover.

use super::super::plan::{Home, Program};
use super::super::target::Target;
use super::code::Code;
use crate::fib::Family;
use crate::pipeline::Field;

/// The MPLS labels that the parser looks behind.
pub const MOST_LABELS: usize = 4;

pub struct Frame<'a> {
    pub program: &'a Program,
    pub target: Target,
    pub families: Vec<Family>,
    pub has_labels: bool,
}

struct Header {
    /// Its name in the packet, and its type's.
    name: &'static str,
    kind: &'static str,
    /// Each with its bits.
    fields: &'static [(&'static str, u32)],
}

const ETHERNET: Header =
    Header { name: "ethernet", kind: "ethernet", fields: &[("dst", 48), ("src", 48), ("ether_type", 16)] };
const TAG: &[(&str, u32)] = &[("pcp", 3), ("dei", 1), ("id", 12), ("ether_type", 16)];
const LABELS: Header = Header {
    name: "labels",
    kind: "label",
    fields: &[("label", 20), ("class", 3), ("bottom", 1), ("ttl", 8)],
};
const IPV4: Header = Header {
    name: "ipv4",
    kind: "ipv4",
    fields: &[
        ("version", 4),
        ("ihl", 4),
        ("dscp", 6),
        ("ecn", 2),
        ("length", 16),
        ("id", 16),
        ("flags", 3),
        ("offset", 13),
        ("ttl", 8),
        ("protocol", 8),
        ("checksum", 16),
        ("src", 32),
        ("dst", 32),
    ],
};
const OPTIONS: Header = Header { name: "options", kind: "options", fields: &[] };
const IPV6: Header = Header {
    name: "ipv6",
    kind: "ipv6",
    fields: &[
        ("version", 4),
        ("dscp", 6),
        ("ecn", 2),
        ("flow_label", 20),
        ("length", 16),
        ("next_header", 8),
        ("hop_limit", 8),
        ("src", 128),
        ("dst", 128),
    ],
};
const PORTS: Header = Header { name: "ports", kind: "ports", fields: &[("src", 16), ("dst", 16)] };
const TCP: Header = Header {
    name: "tcp",
    kind: "tcp",
    fields: &[
        ("sequence", 32),
        ("acknowledged", 32),
        ("offset", 8),
        ("flags", 8),
        ("window", 16),
        ("checksum", 16),
    ],
};
const UDP: Header = Header { name: "udp", kind: "udp", fields: &[("length", 16), ("checksum", 16)] };
const ICMPV6: Header =
    Header { name: "icmpv6", kind: "icmpv6", fields: &[("kind", 8), ("code", 8), ("checksum", 16)] };

impl Frame<'_> {
    pub fn recirculates(&self) -> bool {
        self.program.passes.len() > 1
    }

    /// What IPv4's own checksum covers.
    pub fn ipv4_checked(&self) -> Vec<String> {
        let names = IPV4.fields.iter().map(|&(name, _)| name).filter(|&name| name != "checksum");
        let fields = names.map(|name| format!("hdr.ipv4.{name}"));
        fields.chain(["hdr.options.bytes".to_owned()]).collect()
    }

    /// The whole 16-bit words of `header` that the program rewrites and a transport checksum covers.
    pub fn rewritten_in(&self, header: &str) -> Vec<String> {
        use Field::*;
        let words: [(&[Field], &str); 8] = [
            (&[Ipv4Src], "ipv4.src"),
            (&[Ipv4Dst], "ipv4.dst"),
            (&[Ipv6SrcHigh, Ipv6SrcLow], "ipv6.src"),
            (&[Ipv6DstHigh, Ipv6DstLow], "ipv6.dst"),
            (&[SrcPort], "ports.src"),
            (&[DstPort], "ports.dst"),
            (&[TcpFlags], "tcp.offset"),
            (&[TcpFlags], "tcp.flags"),
        ];
        let is_wanted = |(fields, path): &(&[Field], &str)| {
            path.split('.').next() == Some(header) && fields.iter().any(|&field| self.program.rewrites(field))
        };
        words.into_iter().filter(is_wanted).map(|(_, path)| format!("hdr.{path}")).collect()
    }

    /// The rewritten words that the checksum in the header `transport` covers.
    pub fn covered_by(&self, transport: &str) -> Vec<String> {
        let headers: &[&str] = match transport {
            "icmpv6" => &["ipv6"],
            "udp" => &["ipv4", "ipv6", "ports"],
            _ => &["ipv4", "ipv6", "ports", "tcp"],
        };
        headers.iter().flat_map(|header| self.rewritten_in(header)).collect()
    }

    /// The transport headers whose checksums have to be mended.
    pub fn mended(&self) -> Vec<&'static str> {
        ["tcp", "udp", "icmpv6"].into_iter().filter(|header| !self.covered_by(header).is_empty()).collect()
    }

    pub fn has(&self, header: &str) -> bool {
        let copies = |field| self.program.copies(field);
        match header {
            "labels" => self.has_labels,
            "ipv4" | "options" => self.families.contains(&Family::Ipv4),
            "ipv6" => self.families.contains(&Family::Ipv6),
            "ports" => copies(Field::SrcPort) || copies(Field::DstPort) || self.has("tcp"),
            "tcp" => copies(Field::TcpFlags) || self.mended().contains(&header),
            "udp" | "icmpv6" => self.mended().contains(&header),
            _ => true,
        }
    }

    /// The metadata that the parser and the checksums keep for themselves.
    pub fn own_metadata(&self) -> Vec<(&'static str, u32)> {
        let mut own = vec![("admitted", 1)];
        own.extend((!self.mended().is_empty()).then_some(("residual", 16)));
        own.extend((self.target.is_tofino() && self.has("udp")).then_some(("udp_has_checksum", 1)));
        own
    }

    /// All metadata, each with its name and its bits.
    pub fn metadata(&self) -> Vec<(&str, u32)> {
        let variables =
            self.program.variables.iter().filter(|it| matches!(it.home, Home::Copied(_) | Home::Metadata));
        self.own_metadata().into_iter().chain(variables.map(|it| (it.name.as_str(), it.bits))).collect()
    }

    pub fn declare_types(&self, code: &mut Code) {
        let tags = [
            Header { name: "outer_tag", kind: "tag", fields: TAG },
            Header { name: "inner_tag", kind: "tag", fields: TAG },
        ];
        let all =
            [ETHERNET].into_iter().chain(tags).chain([LABELS, IPV4, OPTIONS, IPV6, PORTS, TCP, UDP, ICMPV6]);
        let mut members = Vec::new();
        if self.recirculates() {
            self.declare_carried(code);
            members.push("carried_h carried;".to_owned());
        }
        for Header { name, kind, fields } in all.filter(|header| self.has(header.name)) {
            let depth = if name == LABELS.name { format!("[{MOST_LABELS}]") } else { String::new() };
            members.push(format!("{kind}_h{depth} {name};"));
            if name == OPTIONS.name {
                code.add("\nheader options_h {\nvarbit<320> bytes;\n}");
            } else if name != "inner_tag" {
                code.add(format!("\nheader {kind}_h {{\n{}\n}}", declared(fields)));
            }
        }
        code.add(format!("\nstruct headers_t {{\n{}\n}}\n", members.join("\n")));
        if self.target.is_tofino() {
            code.add("// Two tables of a stage cannot write one container, so no two of these share one.");
            for (name, _) in self.metadata() {
                code.add(format!("@pa_solitary(\"ingress\", \"meta.{name}\")"));
            }
        }
        if self.target.is_tofino() && self.recirculates() {
            code.add(
                "// Nor do they take turns in one. Over so many tables, the search for turns is very slow.",
            );
            for (name, _) in self.metadata() {
                code.add(format!("@pa_no_overlay(\"ingress\", \"meta.{name}\")"));
            }
        }
        // Tofino-1 sets this in the last stage, where it would wait for a drop that shares its container.
        if self.target == Target::Tofino1 {
            code.add("@pa_solitary(\"ingress\", \"ig_intr_md_for_tm.bypass_egress\")");
        }
        code.add(format!("struct metadata_t {{\n{}\n}}", declared(&self.metadata())));
    }

    /// Each field fills containers of its own, or the tables that write its neighbours would hold it up.
    fn declare_carried(&self, code: &mut Code) {
        let variables = self.program.at_home(Home::Carried).map(|it| (it.name.as_str(), it.declared_bits()));
        let mut lines = Vec::new();
        code.add("\n// What a packet takes from one pass to the next.");
        for (index, (name, bits)) in [("pass", 8)].into_iter().chain(variables).enumerate() {
            let container = bits.next_power_of_two().clamp(8, 32);
            let sizes = vec![container.to_string(); bits.div_ceil(container) as usize].join(", ");
            code.add(format!("@pa_container_size(\"ingress\", \"hdr.carried.{name}\", {sizes})"));
            let padding = bits.next_multiple_of(container) - bits;
            lines.extend((padding > 0).then(|| format!("@padding bit<{padding}> _pad{index};")));
            lines.push(declared(&[(name, bits)]));
        }
        code.add(format!("header carried_h {{\n{}\n}}", lines.join("\n")));
    }
}

fn declared(fields: &[(&str, u32)]) -> String {
    fields.iter().map(|(name, bits)| format!("bit<{bits}> {name};")).collect::<Vec<_>>().join("\n")
}
