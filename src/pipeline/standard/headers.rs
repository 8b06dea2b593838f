//! The headers that the standard parser reads, and the registers that their fields go to.

use super::field::Field;
use super::listed::listed;
use crate::pipeline::graph::{Header, HeaderField, HeaderId};
use crate::pipeline::wire::Reg;

/// The registers that only the parser uses, which follow the fields.
#[derive(Clone, Copy)]
pub enum Temporary {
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
    pub fn reg(self) -> Reg {
        Reg(Field::ALL.len() + self as usize)
    }
}

listed! {
    /// The headers, in the order of their ids.
    enum HeaderName {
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
}

impl HeaderName {
    pub fn id(self) -> HeaderId {
        HeaderId::new(self as usize)
    }

    pub fn header(self) -> Header {
        use {Field::*, Temporary::*};
        let field = |field: Field| HeaderField { bits: field.bits(), register: Some(field.reg()) };
        let own = |temporary: Temporary, bits| HeaderField { bits, register: Some(temporary.reg()) };
        let gap = |bits| HeaderField { bits, register: None };
        let fragment = [own(FragmentOffset, 13), gap(2), own(MoreFragments, 1)];
        Header(match self {
            HeaderName::Ethernet => vec![field(EthDst), field(EthSrc), own(EtherType, 16)],
            HeaderName::OuterTag => vec![gap(4), field(VlanId), own(EtherType, 16)],
            HeaderName::InnerTag => vec![gap(16), own(EtherType, 16)],
            HeaderName::TopLabel => vec![field(MplsLabel), field(MplsClass), own(Bottom, 1), field(MplsTtl)],
            HeaderName::LowerLabel => vec![gap(23), own(Bottom, 1), gap(8)],
            HeaderName::Version => vec![own(Version, 4), gap(4)],
            HeaderName::Ipv4 => [
                [own(Version, 4), own(Length, 4), field(Dscp), gap(2), field(IpLength)].as_slice(),
                &[gap(16), gap(2), own(MoreFragments, 1), own(FragmentOffset, 13)],
                &[field(Ttl), field(Protocol), gap(16), field(Ipv4Src), field(Ipv4Dst)],
            ]
            .concat(),
            HeaderName::Ipv6 => [
                [own(Version, 4), field(Dscp), gap(2), field(FlowLabel)].as_slice(),
                &[field(IpLength), field(Protocol), field(Ttl)],
                &[Ipv6SrcHigh, Ipv6SrcLow, Ipv6DstHigh, Ipv6DstLow].map(field),
            ]
            .concat(),
            HeaderName::Extension => {
                vec![own(NextHeader, 8), own(Length, 8), gap(8), own(SegmentsLeft, 8), gap(32)]
            }
            HeaderName::Fragment => [[own(NextHeader, 8), gap(8)].as_slice(), &fragment, &[gap(32)]].concat(),
            HeaderName::Tcp => vec![field(SrcPort), field(DstPort), gap(64), gap(8), field(TcpFlags)],
            HeaderName::Ports => vec![field(SrcPort), field(DstPort)],
            HeaderName::Transport => Vec::new(),
        })
    }
}
