//! Variables, wires, conditions and formulas as P4 expressions.

use super::super::condition::Condition;
use super::super::entries::continues;
use super::super::formula::{Formula, is_comparison};
use super::super::plan::{Home, Program, family_of};
use super::super::target::Target;
use crate::fib::Family;
use crate::pipeline::{Digest, Field, HashFunction, Operator, Part, Reg, Wire};

/// The header that holds `field` in a packet of `family`, and the field's name there.
pub fn header_of(field: Field, family: Family) -> Option<(&'static str, &'static str)> {
    use Field::*;
    let (ip, is_ipv4) = (ip_header(family_of(field).unwrap_or(family)), family == Family::Ipv4);
    Some(match field {
        FrameLength | IsIpv6 | MplsLabels => return None,
        EthDst => ("ethernet", "dst"),
        EthSrc => ("ethernet", "src"),
        VlanId => ("outer_tag", "id"),
        Dscp => (ip, "dscp"),
        IpLength => (ip, "length"),
        Ttl => (ip, if is_ipv4 { "ttl" } else { "hop_limit" }),
        Protocol => (ip, if is_ipv4 { "protocol" } else { "next_header" }),
        FlowLabel => (ip, "flow_label"),
        Ipv4Src | Ipv6SrcHigh | Ipv6SrcLow => (ip, "src"),
        Ipv4Dst | Ipv6DstHigh | Ipv6DstLow => (ip, "dst"),
        SrcPort => ("ports", "src"),
        DstPort => ("ports", "dst"),
        TcpFlags => ("tcp", "flags"),
        MplsLabel => ("labels[0]", "label"),
        MplsClass => ("labels[0]", "class"),
        MplsTtl => ("labels[0]", "ttl"),
    })
}

pub fn ip_header(family: Family) -> &'static str {
    if family == Family::Ipv4 { "ipv4" } else { "ipv6" }
}

/// Some bits of something that P4 has a name for.
pub struct Place {
    path: String,
    low: u32,
    /// The bits of all that has this name.
    of: u32,
}

impl Place {
    /// Where `field` lies in a packet of `family`.
    pub fn in_header(field: Field, family: Family) -> Option<Self> {
        let (header, name) = header_of(field, family)?;
        let is_half = Field::PAIRS.iter().any(|pair| [pair.high, pair.low].contains(&field));
        let low = if Field::PAIRS.iter().any(|pair| pair.high == field) { u64::BITS } else { 0 };
        Some(Self {
            path: format!("hdr.{header}.{name}"),
            low,
            of: if is_half { u128::BITS } else { field.bits() },
        })
    }

    pub fn slice(&self, low: u32, width: u32) -> String {
        let (path, low) = (&self.path, self.low + low);
        if width == self.of { path.clone() } else { format!("{path}[{}:{low}]", low + width - 1) }
    }
}

pub fn number(value: impl Into<u128>) -> String {
    match value.into() {
        small @ ..0x400 => small.to_string(),
        large => format!("{large:#x}"),
    }
}

#[derive(Clone, Copy)]
pub struct Speller<'a> {
    pub program: &'a Program,
    pub target: Target,
}

impl Speller<'_> {
    pub fn place(&self, variable: Reg) -> Place {
        let own = &self.program.variables[variable.0];
        let path = match own.home {
            Home::Header(field) => match Place::in_header(field, Family::Ipv4) {
                Some(place) => return place,
                None => own.name.clone(),
            },
            Home::Copied(_) | Home::Metadata | Home::Unused => format!("meta.{}", own.name),
            Home::Carried => format!("hdr.carried.{}", own.name),
            Home::Parameter => own.name.clone(),
            Home::EgressPort if self.target.is_tofino() => "for_queue.ucast_egress_port".into(),
            Home::EgressPort => "standard.egress_spec".into(),
        };
        Place { path, low: 0, of: own.declared_bits() }
    }

    /// `wire` in runs that each have one name or are one constant, the most significant first.
    pub fn runs(&self, wire: &Wire) -> Vec<Wire> {
        let mut runs: Vec<Wire> = Vec::new();
        for &part in wire.0.iter().filter(|part| part.width() > 0) {
            let goes_on = |run: &&mut Wire| match (run.0[run.0.len() - 1], part) {
                (Part::Constant { .. }, Part::Constant { .. }) => run.width() + part.width() <= u128::BITS,
                (above @ Part::Bits { reg: upper, .. }, Part::Bits { reg: lower, .. }) => {
                    continues(above, part) && self.place(upper).path == self.place(lower).path
                }
                _ => false,
            };
            match runs.last_mut().filter(goes_on) {
                Some(run) => run.0.push(part),
                None => runs.push(Wire(vec![part])),
            }
        }
        runs
    }

    fn run(&self, run: &Wire) -> String {
        match run.0.last() {
            Some(&Part::Bits { reg, low, .. }) => self.place(reg).slice(low, run.width()),
            _ => format!("{}w{}", run.width(), number(run.read(&[]))),
        }
    }

    /// Each run of `wire`, as the elements of a list.
    pub fn list(&self, wire: &Wire) -> Vec<String> {
        self.runs(wire).iter().map(|run| self.run(run)).collect()
    }

    /// `wire` as an operand of its own width.
    pub fn wire(&self, wire: &Wire) -> String {
        match &self.runs(wire)[..] {
            [only] => self.run(only),
            [zeros, only] if zeros.as_constant() == Some(0) => {
                format!("(bit<{}>){}", wire.width(), self.run(only))
            }
            _ => format!("({})", self.list(wire).join(" ++ ")),
        }
    }

    /// `wire` where the other operand, or the target, says how wide it is.
    pub fn untyped(&self, wire: &Wire) -> String {
        match wire.as_constant().filter(|_| wire.width() <= u128::BITS) {
            Some(value) => number(value),
            None => self.wire(wire),
        }
    }

    pub fn condition(&self, condition: &Condition) -> String {
        let joined = |terms: &[Condition], operator: &str| {
            let term = |term: &Condition| match term {
                Condition::All(_) | Condition::Any(_) => format!("({})", self.condition(term)),
                _ => self.condition(term),
            };
            terms.iter().map(term).collect::<Vec<_>>().join(operator)
        };
        match condition {
            Condition::Equals { wire, value, holds } => {
                format!("{} {} {}", self.wire(wire), if *holds { "==" } else { "!=" }, number(*value))
            }
            Condition::Below { wire, bound, holds } => {
                format!("{} {} {}", self.wire(wire), if *holds { "<" } else { ">=" }, number(*bound))
            }
            Condition::All(terms) => joined(terms, " && "),
            Condition::Any(terms) => joined(terms, " || "),
        }
    }

    /// `formula` as an expression of `bits` bits. A CRC is no expression on every target, and gives `None`.
    pub fn formula(&self, formula: &Formula, bits: u32) -> Option<String> {
        let (text, own_bits) = match formula {
            Formula::Copy(wire) => (self.untyped(&wire.resize(bits)), bits),
            Formula::Binary(operator, a, b) => self.binary(*operator, a, b, bits),
            Formula::Excess(a, b) => (self.infix(a, "|-|", b, bits), bits),
            Formula::Digest(Digest { function: HashFunction::Mix { seed }, input, .. }) => {
                let limbs =
                    (0..input.width()).step_by(64).map(|low| self.wire(&input.slice(low, 64).resize(64)));
                let start = format!("mix(64w{})", number(seed.wrapping_add(1)));
                (limbs.fold(start, |hash, limb| format!("mix({limb} ^ {hash})")), u64::BITS)
            }
            Formula::Digest(_) => return None,
        };
        Some(if own_bits == bits {
            text
        } else if formula.compared_bits() > 0 {
            format!("(bit<{bits}>){text}")
        } else {
            format!("(bit<{bits}>)({text})")
        })
    }

    fn infix(&self, a: &Wire, sign: &str, b: &Wire, bits: u32) -> String {
        format!("{} {sign} {}", self.wire(&a.resize(bits)), self.untyped(&b.resize(bits)))
    }

    /// The expression, and its width. No more than the low `bits` are needed.
    fn binary(&self, operator: Operator, a: &Wire, b: &Wire, bits: u32) -> (String, u32) {
        use Operator::*;
        let widest = a.width().max(b.width()).max(1);
        let is_set = |wire: &Wire| format!("{} != 0", self.wire(&wire.resize(wire.width().max(1))));
        // bmv2 shifts by 8 bits at most.
        let shifted = |sign: &str, bits: u32| {
            let shift = format!("{} {sign} {}", self.wire(&a.resize(bits)), self.wire(&b.resize(8)));
            if b.width() <= 8 { shift } else { format!("{} < 64 ? {shift} : {bits}w0", self.wire(b)) }
        };
        let sign = match operator {
            Shl => return (shifted("<<", bits), bits),
            Shr => return (shifted(">>", a.width().max(1)), a.width().max(1)),
            Pick => return (format!("(bit<1>)({})", shifted(">>", a.width().max(1))), 1),
            Both => return (format!("(bit<1>)({} && {})", is_set(a), is_set(b)), 1),
            Either => return (format!("(bit<1>)({} || {})", is_set(a), is_set(b)), 1),
            Hash => {
                let [a, b] = [a, b].map(|wire| self.wire(&wire.resize(u64::BITS)));
                return (format!("mix({a} ^ mix({b} + 1))"), u64::BITS);
            }
            Add => "+",
            Sub => "-",
            And => "&",
            Or => "|",
            Xor => "^",
            Eq => "==",
            Ne => "!=",
            Lt => "<",
            Le => "<=",
            Gt => ">",
            Ge => ">=",
            Operator::Mul => "*",
            Operator::Div => "/",
            Operator::Mod => "%",
        };
        match is_comparison(operator) {
            true => (format!("(bit<1>)({})", self.infix(a, sign, b, widest)), 1),
            false => (self.infix(a, sign, b, bits), bits),
        }
    }
}
