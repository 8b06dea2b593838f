// Reports what its parser found, behind one byte for the error. The first byte picks the test.
#include <core.p4>
#include <v1model.p4>

header byte_t { bit<8> value; }
header word_t { bit<16> value; }
header label_t { bit<7> value; bit<1> last; }
header options_t { bit<8> kind; varbit<96> data; bit<8> checksum; }
header_union either_t { byte_t narrow; word_t wide; }
struct headers_t { byte_t report; byte_t test; label_t[3] labels; options_t options; either_t either; }
struct metadata_t { bit<8> length; }
#include "rest.p4"

error { Seven }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    value_set<bit<8>>(2) wide_tests;

    state start {
        packet.extract(hdr.test);
        verify(hdr.test.value != 7, error.Seven);
        transition select(hdr.test.value) {
            0x10 &&& 0xf0: label;
            2: options;
            3: narrow;
            wide_tests: wide;
            4: skip;
            5: endless;
        }
    }

    state label {
        packet.extract(hdr.labels.next);
        transition select(hdr.labels.last.last) {
            0: label;
            1: accept;
        }
    }

    state options {
        meta.length = packet.lookahead<bit<8>>();
        packet.extract(hdr.options, (bit<32>) meta.length * 4);
        transition accept;
    }

    state narrow {
        packet.extract(hdr.either.narrow);
        transition accept;
    }

    state wide {
        packet.extract(hdr.either.wide);
        transition accept;
    }

    state skip {
        packet.advance(16);
        transition accept;
    }

    state endless {
        meta.length = meta.length + 2;
        transition select(meta.length) {
            1: accept;
            default: endless;
        }
    }
}

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    action report(bit<8> code) {
        hdr.report.setValid();
        hdr.report.value = code;
    }

    action send(bit<9> port) {
        std.egress_spec = port;
    }

    table ports {
        key = { hdr.report.value: ternary; }
        actions = { send; }
        const entries = {
            0 &&& 0xf8: send(1);
            7: send(2);
        }
    }

    apply {
        report(0);
        if (std.parser_error == error.PacketTooShort) { report(1); }
        if (std.parser_error == error.NoMatch) { report(2); }
        if (std.parser_error == error.StackOutOfBounds) { report(3); }
        if (std.parser_error == error.HeaderTooShort) { report(4); }
        if (std.parser_error == error.ParserInvalidArgument) { report(5); }
        if (std.parser_error == error.Seven) { report(7); }
        // The first of these entries wins.
        ports.apply();
        if (hdr.test.value == 0x11) {
            hdr.labels.pop_front(1);
        } else if (hdr.test.value == 0x12) {
            hdr.labels.push_front(1);
            hdr.labels[0] = { 0x7f, 0 };
        } else if (hdr.either.narrow.isValid()) {
            hdr.either.wide = { 8w0xee ++ hdr.either.narrow.value };
        }
    }
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum_with_payload(hdr.options.isValid(), { hdr.options.data }, hdr.options.checksum, HashAlgorithm.crc16);
    }
}

V1Switch(Parse(), Nothing(), Inbound(), NoEgress(), Update(), Deparse()) main;
