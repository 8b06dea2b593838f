// It writes one entry of a register and reads another, which no stage can do.
#include <core.p4>
#include <v1model.p4>

header order_t { bit<8> a; bit<8> b; }
struct headers_t { order_t order; }
struct metadata_t {}
#include "rest.p4"

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.order);
        transition accept;
    }
}

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<8>>(256) seen;

    apply {
        seen.write((bit<32>) hdr.order.a, hdr.order.b);
        seen.read(hdr.order.a, (bit<32>) hdr.order.b);
        std.egress_spec = 1;
    }
}

V1Switch(Parse(), Nothing(), Inbound(), NoEgress(), Nothing(), Deparse()) main;
