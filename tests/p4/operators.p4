// Sends back what each operator makes of two values, as unsigned and signed, narrow and wide.
#include <core.p4>
#include <v1model.p4>

header operands_t { bit<8> operator; bit<8> amount; bit<128> a; bit<128> b; }
header results_t { bit<128> wide; int<128> wide_signed; bit<16> narrow; int<16> narrow_signed; }
struct headers_t { operands_t given; results_t made; }
struct metadata_t {}
#include "rest.p4"

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.given);
        transition accept;
    }
}

#define EACH(FORMULA) \
    { bit<128> a = hdr.given.a; bit<128> b = hdr.given.b; hdr.made.wide = FORMULA; } \
    { int<128> a = (int<128>) hdr.given.a; int<128> b = (int<128>) hdr.given.b; hdr.made.wide_signed = FORMULA; } \
    { bit<16> a = hdr.given.a[15:0]; bit<16> b = hdr.given.b[15:0]; hdr.made.narrow = FORMULA; } \
    { int<16> a = (int<16>) hdr.given.a[15:0]; int<16> b = (int<16>) hdr.given.b[15:0]; hdr.made.narrow_signed = FORMULA; }

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        hdr.made.setValid();
        switch (hdr.given.operator) {
            0: { EACH(a + b) }
            1: { EACH(a - b) }
            2: { EACH(a * b) }
            3: { EACH(a |+| b) }
            4: { EACH(a |-| b) }
            5: { EACH(a << hdr.given.amount) }
            6: { EACH(a >> hdr.given.amount) }
            7: { EACH((a >> 3) ^ (~b << 5)) }
            8: { EACH(a < b ? -a : a | b) }
            9: { EACH(a >= b && a != 0 ? a & b : b) }
        }
        hdr.given.setInvalid();
        std.egress_spec = 1;
    }
}

V1Switch(Parse(), Nothing(), Inbound(), NoEgress(), Nothing(), Deparse()) main;
