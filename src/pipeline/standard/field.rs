//! The header fields that the parser offers to a program.

use crate::pipeline::wire::{Reg, Wire};

macro_rules! fields {
    ($($variant:ident $name:literal $bits:literal,)*) => {
        /// A header field. Each is a register; one that a packet lacks reads as 0.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Field { $($variant,)* }

        impl Field {
            pub const ALL: &[Field] = &[$(Field::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Field::$variant => $name,)* }
            }

            pub fn bits(self) -> u32 {
                match self { $(Field::$variant => $bits,)* }
            }
        }
    };
}

fields! {
    FrameLength "frame.length" 32,
    EthDst "eth.dst" 48,
    EthSrc "eth.src" 48,
    VlanId "vlan.id" 12,
    IsIpv6 "ip.is_v6" 1,
    Dscp "ip.dscp" 6,
    IpLength "ip.length" 16,
    Ttl "ip.ttl" 8,
    Protocol "ip.protocol" 8,
    Ipv4Src "ipv4.src" 32,
    Ipv4Dst "ipv4.dst" 32,
    FlowLabel "ipv6.flow_label" 20,
    Ipv6SrcHigh "ipv6.src_high" 64,
    Ipv6SrcLow "ipv6.src_low" 64,
    Ipv6DstHigh "ipv6.dst_high" 64,
    Ipv6DstLow "ipv6.dst_low" 64,
    SrcPort "l4.src_port" 16,
    DstPort "l4.dst_port" 16,
    TcpFlags "tcp.flags" 8,
    MplsLabels "mpls.labels" 8,
    MplsLabel "mpls.label" 20,
    MplsClass "mpls.tc" 3,
    MplsTtl "mpls.ttl" 8,
}

/// A whole IPv6 address, and the two fields that hold it.
#[derive(Clone, Copy)]
pub struct Pair {
    pub name: &'static str,
    pub high: Field,
    pub low: Field,
}

impl Pair {
    pub fn wire(self) -> Wire {
        self.high.wire().join(self.low.wire())
    }
}

impl Field {
    pub const PAIRS: [Pair; 2] = [
        Pair { name: "ipv6.src", high: Field::Ipv6SrcHigh, low: Field::Ipv6SrcLow },
        Pair { name: "ipv6.dst", high: Field::Ipv6DstHigh, low: Field::Ipv6DstLow },
    ];

    /// The fields are a program's first registers.
    pub fn reg(self) -> Reg {
        Reg(self as usize)
    }

    /// The field that `reg` holds, if any.
    pub fn of(reg: Reg) -> Option<Field> {
        Field::ALL.get(reg.0).copied()
    }

    pub fn wire(self) -> Wire {
        Wire::of(self.reg(), self.bits())
    }

    pub fn is_mpls(self) -> bool {
        matches!(self, Field::MplsLabels | Field::MplsLabel | Field::MplsClass | Field::MplsTtl)
    }

    /// Whether a program may write it. The others describe the frame's shape, which cannot change.
    pub fn is_writable(self) -> bool {
        !matches!(
            self,
            Field::FrameLength | Field::IsIpv6 | Field::IpLength | Field::Protocol | Field::MplsLabels
        )
    }
}
