//! The standard parser's states.
//!
//! Captures are often cut short, or taken before checksum and segmentation offload, so only a fixed
//! IP header that is incomplete or impossible is malformed.

use super::field::Field;
use super::headers::{HeaderName, Temporary};
use super::listed::listed;
use crate::pipeline::expr::{Expr, Operator};
use crate::pipeline::graph::{Next, ParseStep, Refusal, State, StateId};
use crate::pipeline::wire::{Reg, Wire};
use crate::traffic::headers::{ethernet, ipv4, protocol};

listed! {
    /// The states, in the order of their ids.
    enum StateName {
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
}

impl StateName {
    pub fn id(self) -> StateId {
        StateId::new(self as usize)
    }

    /// With `mpls`, the parser looks for IP behind a label stack.
    pub fn state(self, mpls: bool) -> State {
        link_state(self, mpls).or_else(|| ip_state(self)).unwrap_or_else(|| payload_state(self))
    }

    fn next(self) -> Next {
        Next::State(self.id())
    }
}

fn value(reg: Reg) -> Expr {
    Expr::Wire(Wire::of(reg, 64))
}

fn with_constant(a: Expr, operator: Operator, b: u64) -> Expr {
    binary(operator, a, Expr::Wire(Wire::constant(b, 64)))
}

fn binary(operator: Operator, a: Expr, b: Expr) -> Expr {
    Expr::Binary(operator, Box::new(a), Box::new(b))
}

/// Transitions on the values of one register.
fn select(reg: Reg, cases: &[(&[u64], Next)]) -> Vec<(Expr, Next)> {
    let each = |&(values, next): &(&[u64], Next)| {
        values.iter().map(move |&n| (with_constant(value(reg), Operator::Eq, n), next)).collect::<Vec<_>>()
    };
    cases.iter().flat_map(each).collect()
}

/// The states up to the IP header.
fn link_state(state: StateName, mpls: bool) -> Option<State> {
    let not_ip = Next::Refuse(Refusal::NotIp);
    let by_ether_type = |tag: StateName| {
        let labelled = if mpls { StateName::TopLabel.next() } else { not_ip };
        let cases: [(&[u64], Next); 4] = [
            (&[ethernet::IPV4_TYPE], StateName::Ipv4.next()),
            (&[ethernet::IPV6_TYPE], StateName::Ipv6.next()),
            (&ethernet::TAG_TYPES, tag.next()),
            (&ethernet::MPLS_TYPES, labelled),
        ];
        select(Temporary::EtherType.reg(), &cases)
    };
    let by_bottom = select(
        Temporary::Bottom.reg(),
        &[(&[1], StateName::BehindLabels.next()), (&[0], StateName::LowerLabel.next())],
    );
    let labels = Field::MplsLabels.reg();
    // The count stops at the most that its field holds.
    let one_more = binary(Operator::Add, value(labels), with_constant(value(labels), Operator::Lt, 255));
    let extract = |header: HeaderName| ParseStep::Extract(header.id());
    let (steps, transitions) = match state {
        StateName::Ethernet => (vec![extract(HeaderName::Ethernet)], by_ether_type(StateName::OuterTag)),
        StateName::OuterTag => (vec![extract(HeaderName::OuterTag)], by_ether_type(StateName::InnerTag)),
        StateName::InnerTag => (vec![extract(HeaderName::InnerTag)], by_ether_type(StateName::InnerTag)),
        StateName::TopLabel => {
            (vec![extract(HeaderName::TopLabel), ParseStep::Set(labels, one_more)], by_bottom)
        }
        StateName::LowerLabel => {
            (vec![extract(HeaderName::LowerLabel), ParseStep::Set(labels, one_more)], by_bottom)
        }
        StateName::BehindLabels => (
            vec![ParseStep::Peek(HeaderName::Version.id())],
            select(
                Temporary::Version.reg(),
                &[(&[4], StateName::Ipv4.next()), (&[6], StateName::Ipv6.next())],
            ),
        ),
        _ => return None,
    };
    Some(State { steps, if_short: not_ip, transitions, otherwise: not_ip })
}

/// The states of the fixed IP headers.
fn ip_state(state: StateName) -> Option<State> {
    use Operator::*;
    let malformed = Next::Refuse(Refusal::Malformed);
    let (version, length) = (value(Temporary::Version.reg()), value(Field::IpLength.reg()));
    let fixed_bytes = ipv4::FIXED_BYTES as u64;
    let header_bytes = with_constant(value(Temporary::Length.reg()), Shl, 2);
    // A length of 0 was left to the network card, or is in a jumbo option.
    let no_length = with_constant(length.clone(), Eq, 0);
    let (steps, transitions, otherwise) = match state {
        StateName::Ipv4 => {
            let transitions = vec![
                (
                    binary(
                        Either,
                        with_constant(version, Ne, 4),
                        with_constant(header_bytes.clone(), Lt, fixed_bytes),
                    ),
                    malformed,
                ),
                (no_length, StateName::Ipv4Options.next()),
                (binary(Lt, length, header_bytes), malformed),
            ];
            (vec![ParseStep::Extract(HeaderName::Ipv4.id())], transitions, StateName::Ipv4Length)
        }
        StateName::Ipv4Length => (
            vec![ParseStep::EndAfter(with_constant(length, Sub, fixed_bytes))],
            Vec::new(),
            StateName::Ipv4Options,
        ),
        StateName::Ipv4Options => (
            vec![ParseStep::Skip(with_constant(header_bytes, Sub, fixed_bytes))],
            Vec::new(),
            StateName::Payload,
        ),
        StateName::Ipv6 => {
            let mark = ParseStep::Set(Field::IsIpv6.reg(), Expr::Wire(Wire::constant(1, 1)));
            let transitions =
                vec![(with_constant(version, Ne, 6), malformed), (no_length, StateName::Payload.next())];
            (vec![ParseStep::Extract(HeaderName::Ipv6.id()), mark], transitions, StateName::Ipv6Length)
        }
        StateName::Ipv6Length => (vec![ParseStep::EndAfter(length)], Vec::new(), StateName::Payload),
        _ => return None,
    };
    Some(State { steps, if_short: malformed, transitions, otherwise: otherwise.next() })
}

/// The states behind the fixed IP header, none of which refuses a frame.
fn payload_state(state: StateName) -> State {
    use {Operator::*, protocol::*};
    let current = Field::Protocol.reg();
    let length = value(Temporary::Length.reg());
    // The steps past an extension header, of which `header` is the first 8 bytes.
    let passed = |header: HeaderName, more_bytes: Expr| {
        let next_header = ParseStep::Set(current, value(Temporary::NextHeader.reg()));
        vec![ParseStep::Extract(header.id()), next_header, ParseStep::Skip(more_bytes)]
    };
    let (steps, transitions, otherwise) = match state {
        StateName::Payload => {
            let is = |protocol| with_constant(value(current), Eq, protocol);
            let in_ipv6 = |protocol| binary(Both, value(Field::IsIpv6.reg()), is(protocol));
            let transitions = vec![
                // A later fragment has no more headers.
                (value(Temporary::FragmentOffset.reg()), Next::Accept),
                (is(AUTHENTICATION), StateName::Authentication.next()),
                (binary(Either, in_ipv6(HOP_BY_HOP), in_ipv6(OPTIONS)), StateName::Extension.next()),
                (in_ipv6(ROUTING), StateName::Routing.next()),
                (in_ipv6(FRAGMENT), StateName::Fragment.next()),
            ];
            (Vec::new(), transitions, StateName::Transport.next())
        }
        StateName::Extension => (
            passed(HeaderName::Extension, with_constant(length, Shl, 3)),
            Vec::new(),
            StateName::Payload.next(),
        ),
        StateName::Routing => {
            let mut steps = passed(HeaderName::Extension, with_constant(length, Shl, 3));
            steps.push(ParseStep::Set(Temporary::SourceRouted.reg(), value(Temporary::SegmentsLeft.reg())));
            (steps, Vec::new(), StateName::Payload.next())
        }
        StateName::Authentication => (
            passed(HeaderName::Extension, with_constant(length, Shl, 2)),
            Vec::new(),
            StateName::Payload.next(),
        ),
        StateName::Fragment => (
            passed(HeaderName::Fragment, Expr::Wire(Wire::constant(0, 64))),
            Vec::new(),
            StateName::Payload.next(),
        ),
        StateName::Transport => {
            let transitions =
                select(current, &[(&[TCP], StateName::Tcp.next()), (&WITH_PORTS, StateName::Ports.next())]);
            (vec![ParseStep::Extract(HeaderName::Transport.id())], transitions, Next::Accept)
        }
        StateName::Tcp => (vec![ParseStep::Extract(HeaderName::Tcp.id())], Vec::new(), Next::Accept),
        _ => (vec![ParseStep::Extract(HeaderName::Ports.id())], Vec::new(), Next::Accept),
    };
    State { steps, if_short: Next::Accept, transitions, otherwise }
}
