//! The standard parser as a graph. The simulator runs hand-tuned code, which a test holds equal to this.
//!
//! Captures are often cut short, or taken before checksum and segmentation offload, so only a fixed
//! IP header that is incomplete or impossible is malformed.

use index_vec::IndexVec;

use super::field::Field;
use crate::fib::Family;
use crate::pipeline::expr::{Expr, Operator};
use crate::pipeline::graph::{
    Header, HeaderField, HeaderId, Next, ParseStep, Parsed, ParserGraph, Refusal, State, StateId,
};
use crate::pipeline::wire::{Reg, Wire};

/// IP's protocol numbers.
pub mod protocol {
    pub const HOP_BY_HOP: u64 = 0;
    pub const TCP: u64 = 6;
    pub const UDP: u64 = 17;
    pub const DCCP: u64 = 33;
    pub const ROUTING: u64 = 43;
    pub const FRAGMENT: u64 = 44;
    pub const AUTHENTICATION: u64 = 51;
    pub const ICMPV6: u64 = 58;
    pub const OPTIONS: u64 = 60;
    pub const SCTP: u64 = 132;
    pub const UDP_LITE: u64 = 136;
    /// Those whose headers start with two ports.
    pub const WITH_PORTS: [u64; 5] = [TCP, UDP, DCCP, SCTP, UDP_LITE];
}

/// The registers that only the parser uses, which follow the fields.
#[derive(Clone, Copy)]
enum Temporary {
    EtherType,
    Version,
    Bottom,
    Length,
    NextHeader,
    FragmentOffset,
    MoreFragments,
    SegmentsLeft,
    /// A routing header names the last destination, which transport checksums then cover.
    SourceRouted,
}

impl Temporary {
    fn reg(self) -> Reg {
        Reg(Field::ALL.len() + self as usize)
    }
}

#[derive(Clone, Copy)]
enum Layout {
    Ethernet,
    OuterTag,
    InnerTag,
    TopLabel,
    LowerLabel,
    Version,
    Ipv4,
    Ipv6,
    Extension,
    Fragment,
    Tcp,
    Ports,
    /// No bytes: it only marks where the transport header starts.
    Transport,
}

impl Layout {
    const ALL: [Layout; 13] = {
        use Layout::*;
        [
            Ethernet, OuterTag, InnerTag, TopLabel, LowerLabel, Version, Ipv4, Ipv6, Extension, Fragment,
            Tcp, Ports, Transport,
        ]
    };

    fn id(self) -> HeaderId {
        HeaderId::new(self as usize)
    }

    fn header(self) -> Header {
        use {Field::*, Temporary::*};
        let field = |field: Field| HeaderField { bits: field.bits(), register: Some(field.reg()) };
        let own = |temporary: Temporary, bits| HeaderField { bits, register: Some(temporary.reg()) };
        let gap = |bits| HeaderField { bits, register: None };
        let fragment = [own(FragmentOffset, 13), gap(2), own(MoreFragments, 1)];
        Header(match self {
            Layout::Ethernet => vec![field(EthDst), field(EthSrc), own(EtherType, 16)],
            Layout::OuterTag => vec![gap(4), field(VlanId), own(EtherType, 16)],
            Layout::InnerTag => vec![gap(16), own(EtherType, 16)],
            Layout::TopLabel => vec![field(MplsLabel), field(MplsClass), own(Bottom, 1), field(MplsTtl)],
            Layout::LowerLabel => vec![gap(23), own(Bottom, 1), gap(8)],
            Layout::Version => vec![own(Version, 4), gap(4)],
            Layout::Ipv4 => [
                [own(Version, 4), own(Length, 4), field(Dscp), gap(2), field(IpLength)].as_slice(),
                &[gap(16), gap(2), own(MoreFragments, 1), own(FragmentOffset, 13)],
                &[field(Ttl), field(Protocol), gap(16), field(Ipv4Src), field(Ipv4Dst)],
            ]
            .concat(),
            Layout::Ipv6 => [
                [own(Version, 4), field(Dscp), gap(2), field(FlowLabel)].as_slice(),
                &[field(IpLength), field(Protocol), field(Ttl)],
                &[Ipv6SrcHigh, Ipv6SrcLow, Ipv6DstHigh, Ipv6DstLow].map(field),
            ]
            .concat(),
            Layout::Extension => {
                vec![own(NextHeader, 8), own(Length, 8), gap(8), own(SegmentsLeft, 8), gap(32)]
            }
            Layout::Fragment => [[own(NextHeader, 8), gap(8)].as_slice(), &fragment, &[gap(32)]].concat(),
            Layout::Tcp => vec![field(SrcPort), field(DstPort), gap(64), gap(8), field(TcpFlags)],
            Layout::Ports => vec![field(SrcPort), field(DstPort)],
            Layout::Transport => Vec::new(),
        })
    }
}

#[derive(Clone, Copy)]
enum Place {
    Ethernet,
    OuterTag,
    InnerTag,
    TopLabel,
    LowerLabel,
    BehindLabels,
    Ipv4,
    Ipv4Length,
    Ipv4Options,
    Ipv6,
    Ipv6Length,
    Payload,
    Extension,
    Routing,
    Authentication,
    Fragment,
    Transport,
    Tcp,
    Ports,
}

impl Place {
    const ALL: [Place; 19] = {
        use Place::*;
        [
            Ethernet,
            OuterTag,
            InnerTag,
            TopLabel,
            LowerLabel,
            BehindLabels,
            Ipv4,
            Ipv4Length,
            Ipv4Options,
            Ipv6,
            Ipv6Length,
            Payload,
            Extension,
            Routing,
            Authentication,
            Fragment,
            Transport,
            Tcp,
            Ports,
        ]
    };

    fn next(self) -> Next {
        Next::State(StateId::new(self as usize))
    }
}

fn value(reg: Reg) -> Expr {
    Expr::Wire(Wire::of(reg, 64))
}

fn with(a: Expr, operator: Operator, b: u64) -> Expr {
    Expr::Binary(operator, Box::new(a), Box::new(Expr::Wire(Wire::constant(b, 64))))
}

fn both(operator: Operator, a: Expr, b: Expr) -> Expr {
    Expr::Binary(operator, Box::new(a), Box::new(b))
}

/// Transitions on the values of one register.
fn select(reg: Reg, cases: &[(&[u64], Next)]) -> Vec<(Expr, Next)> {
    let each = |&(values, next): &(&[u64], Next)| {
        values.iter().map(move |&n| (with(value(reg), Operator::Eq, n), next)).collect::<Vec<_>>()
    };
    cases.iter().flat_map(each).collect()
}

/// The states up to the IP header.
fn link_state(place: Place, mpls: bool) -> Option<State> {
    let not_ip = Next::Refuse(Refusal::NotIp);
    let by_ether_type = |tag: Place| {
        let labelled = if mpls { Place::TopLabel.next() } else { not_ip };
        let cases: [(&[u64], Next); 4] = [
            (&[0x0800], Place::Ipv4.next()),
            (&[0x86dd], Place::Ipv6.next()),
            (&[0x8100, 0x88a8, 0x9100], tag.next()),
            (&[0x8847, 0x8848], labelled),
        ];
        select(Temporary::EtherType.reg(), &cases)
    };
    let by_bottom = select(
        Temporary::Bottom.reg(),
        &[(&[1], Place::BehindLabels.next()), (&[0], Place::LowerLabel.next())],
    );
    let labels = Field::MplsLabels.reg();
    let one_more = both(Operator::Add, value(labels), with(value(labels), Operator::Lt, 255));
    let extract = |layout: Layout| ParseStep::Extract(layout.id());
    let (steps, transitions) = match place {
        Place::Ethernet => (vec![extract(Layout::Ethernet)], by_ether_type(Place::OuterTag)),
        Place::OuterTag => (vec![extract(Layout::OuterTag)], by_ether_type(Place::InnerTag)),
        Place::InnerTag => (vec![extract(Layout::InnerTag)], by_ether_type(Place::InnerTag)),
        Place::TopLabel => (vec![extract(Layout::TopLabel), ParseStep::Set(labels, one_more)], by_bottom),
        Place::LowerLabel => (vec![extract(Layout::LowerLabel), ParseStep::Set(labels, one_more)], by_bottom),
        Place::BehindLabels => (
            vec![ParseStep::Peek(Layout::Version.id())],
            select(Temporary::Version.reg(), &[(&[4], Place::Ipv4.next()), (&[6], Place::Ipv6.next())]),
        ),
        _ => return None,
    };
    Some(State { steps, if_short: not_ip, transitions, otherwise: not_ip })
}

/// The states of the fixed IP headers.
fn ip_state(place: Place) -> Option<State> {
    use Operator::*;
    let malformed = Next::Refuse(Refusal::Malformed);
    let (version, length) = (value(Temporary::Version.reg()), value(Field::IpLength.reg()));
    let header_bytes = with(value(Temporary::Length.reg()), Shl, 2);
    // A length of 0 was left to the network card, or is in a jumbo option.
    let no_length = with(length.clone(), Eq, 0);
    let (steps, transitions, otherwise) = match place {
        Place::Ipv4 => {
            let transitions = vec![
                (both(Either, with(version, Ne, 4), with(header_bytes.clone(), Lt, 20)), malformed),
                (no_length, Place::Ipv4Options.next()),
                (both(Lt, length, header_bytes), malformed),
            ];
            (vec![ParseStep::Extract(Layout::Ipv4.id())], transitions, Place::Ipv4Length)
        }
        Place::Ipv4Length => {
            (vec![ParseStep::EndAfter(with(length, Sub, 20))], Vec::new(), Place::Ipv4Options)
        }
        Place::Ipv4Options => {
            (vec![ParseStep::Skip(with(header_bytes, Sub, 20))], Vec::new(), Place::Payload)
        }
        Place::Ipv6 => {
            let mark = ParseStep::Set(Field::IsIpv6.reg(), Expr::Wire(Wire::constant(1, 1)));
            let transitions = vec![(with(version, Ne, 6), malformed), (no_length, Place::Payload.next())];
            (vec![ParseStep::Extract(Layout::Ipv6.id()), mark], transitions, Place::Ipv6Length)
        }
        Place::Ipv6Length => (vec![ParseStep::EndAfter(length)], Vec::new(), Place::Payload),
        _ => return None,
    };
    Some(State { steps, if_short: malformed, transitions, otherwise: otherwise.next() })
}

/// The states behind the fixed IP header, none of which refuses a frame.
fn payload_state(place: Place) -> State {
    use {Operator::*, protocol::*};
    let current = Field::Protocol.reg();
    let length = value(Temporary::Length.reg());
    let passed = |layout: Layout, more_bytes: Expr| {
        let next_header = ParseStep::Set(current, value(Temporary::NextHeader.reg()));
        vec![ParseStep::Extract(layout.id()), next_header, ParseStep::Skip(more_bytes)]
    };
    let (steps, transitions, otherwise) = match place {
        Place::Payload => {
            let is = |protocol| with(value(current), Eq, protocol);
            let in_ipv6 = |protocol| both(Both, value(Field::IsIpv6.reg()), is(protocol));
            let transitions = vec![
                // A later fragment has no more headers.
                (value(Temporary::FragmentOffset.reg()), Next::Accept),
                (is(AUTHENTICATION), Place::Authentication.next()),
                (both(Either, in_ipv6(HOP_BY_HOP), in_ipv6(OPTIONS)), Place::Extension.next()),
                (in_ipv6(ROUTING), Place::Routing.next()),
                (in_ipv6(FRAGMENT), Place::Fragment.next()),
            ];
            (Vec::new(), transitions, Place::Transport.next())
        }
        Place::Extension => {
            (passed(Layout::Extension, with(length, Shl, 3)), Vec::new(), Place::Payload.next())
        }
        Place::Routing => {
            let mut steps = passed(Layout::Extension, with(length, Shl, 3));
            steps.push(ParseStep::Set(Temporary::SourceRouted.reg(), value(Temporary::SegmentsLeft.reg())));
            (steps, Vec::new(), Place::Payload.next())
        }
        Place::Authentication => {
            (passed(Layout::Extension, with(length, Shl, 2)), Vec::new(), Place::Payload.next())
        }
        Place::Fragment => {
            (passed(Layout::Fragment, with(length, And, 0)), Vec::new(), Place::Payload.next())
        }
        Place::Transport => {
            let transitions =
                select(current, &[(&[TCP], Place::Tcp.next()), (&WITH_PORTS, Place::Ports.next())]);
            (vec![ParseStep::Extract(Layout::Transport.id())], transitions, Next::Accept)
        }
        Place::Tcp => (vec![ParseStep::Extract(Layout::Tcp.id())], Vec::new(), Next::Accept),
        _ => (vec![ParseStep::Extract(Layout::Ports.id())], Vec::new(), Next::Accept),
    };
    State { steps, if_short: Next::Accept, transitions, otherwise }
}

/// The standard parser's graph, and what a deparser asks of a frame that it has parsed.
pub struct Description {
    pub graph: ParserGraph,
}

impl Description {
    /// With `mpls`, it looks for IP behind a label stack.
    pub fn new(mpls: bool) -> Self {
        let state = |place| {
            link_state(place, mpls).or_else(|| ip_state(place)).unwrap_or_else(|| payload_state(place))
        };
        let headers: IndexVec<HeaderId, Header> = Layout::ALL.into_iter().map(Layout::header).collect();
        let registers = Temporary::SourceRouted.reg().0 + 1;
        Self {
            graph: ParserGraph { registers, headers, states: Place::ALL.into_iter().map(state).collect() },
        }
    }

    pub fn parse_ethernet(&self, frame: &[u8]) -> Parsed {
        self.graph.parse(frame, StateId::new(Place::Ethernet as usize), 0)
    }

    /// Parses a frame of another link layer, whose header of `family` starts at `offset`.
    pub fn parse_ip(&self, frame: &[u8], family: Family, offset: usize) -> Parsed {
        let start = if family == Family::Ipv4 { Place::Ipv4 } else { Place::Ipv6 };
        self.graph.parse(frame, StateId::new(start as usize), offset)
    }

    /// Where the transport header starts, if the packet has one.
    pub fn transport_offset(parsed: &Parsed) -> Option<usize> {
        parsed.found.iter().find(|found| found.header == Layout::Transport.id()).map(|found| found.offset)
    }

    /// Whether the rest of the packet is in other fragments.
    pub fn is_fragment(parsed: &Parsed) -> bool {
        parsed.registers[Temporary::MoreFragments.reg().0] != 0
    }

    /// Whether the transport checksum covers another destination than the IP header's.
    pub fn is_source_routed(parsed: &Parsed) -> bool {
        parsed.registers[Temporary::SourceRouted.reg().0] != 0
    }
}
