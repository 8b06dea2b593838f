// Copies a packet, or sends it round again, as its first byte says. Egress notes what kind of copy it met.
#include <core.p4>
#include <v1model.p4>

header order_t { bit<8> what; bit<8> laps; bit<8> kind; bit<8> replica; bit<8> kept; bit<8> length; }
header byte_t { bit<8> value; }
struct headers_t { order_t order; byte_t added; }
struct metadata_t {
    @field_list(1)
    bit<8> kept;
    bit<8> lost;
}
#include "rest.p4"

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.order);
        transition accept;
    }
}

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action leave() {
        std.egress_spec = 2;
        exit;
    }
    action drop_through(inout standard_metadata_t copy) { mark_to_drop(copy); }

    apply {
        std.egress_spec = 1;
        meta.kept = meta.kept + 1;
        meta.lost = meta.lost + 0x10;
        switch (hdr.order.what) {
            1: { std.mcast_grp = 5; }
            2: {
                clone_preserving_field_list(CloneType.I2E, 1, 1);
                hdr.added = { 0xad };
            }
            3: {
                if (meta.kept <= hdr.order.laps) {
                    resubmit_preserving_field_list(1);
                }
            }
            6: { mark_to_drop(std); }
            7: { leave(); }
            9: { drop_through(std); }
        }
        meta.lost = meta.lost + 0x20;
    }
}

control Outbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        hdr.order.kind = (bit<8>) std.instance_type;
        hdr.order.replica = (bit<8>) std.egress_rid;
        hdr.order.kept = meta.kept | meta.lost;
        hdr.order.length = (bit<8>) std.packet_length;
        if (hdr.order.what == 4 && hdr.order.laps > 0) {
            hdr.order.laps = hdr.order.laps - 1;
            recirculate_preserving_field_list(1);
        } else if (hdr.order.what == 5 && std.instance_type == 0) {
            clone(CloneType.E2E, 1);
        } else if (hdr.order.what == 8) {
            truncate(7);
        }
    }
}

V1Switch(Parse(), Nothing(), Inbound(), Outbound(), Nothing(), Deparse()) main;
