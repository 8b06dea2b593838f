// Registers that are read and written back in several ways, with counters, meters and every kind of key.
#include <core.p4>
#include <v1model.p4>

header order_t { bit<8> what; bit<8> index; bit<16> value; bit<16> answer; }
struct headers_t { order_t order; }
struct metadata_t { bit<16> held; bit<96> wide; bit<2> color; }
#include "rest.p4"

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.order);
        transition accept;
    }
}

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<16>>(256) most;
    register<bit<16>>(256) shared;
    register<bit<96>>(256) history;
    counter(256, CounterType.packets_and_bytes) kinds;
    meter(256, MeterType.packets) limits;
    direct_counter(CounterType.packets) hits;
    action_profile(4) answers;

    action answer(bit<16> value) {
        hdr.order.answer = value;
    }

    action count_answer(bit<16> value, bit<8> kind) {
        hdr.order.answer = value;
        kinds.count((bit<32>) kind);
    }

    table ranges {
        key = {
            hdr.order.index[6:4]: ternary @name("high");
            hdr.order.value: range;
        }
        actions = { answer; count_answer; }
        counters = hits;
        size = 4;
    }

    table members {
        key = { hdr.order.value: lpm; }
        actions = { answer; }
        implementation = answers;
        size = 8;
    }

    apply {
        std.egress_spec = 1;
        bit<32> index = (bit<32>) hdr.order.index;
        switch (hdr.order.what) {
            0: {
                most.read(meta.held, index);
                if (hdr.order.value > meta.held) {
                    most.write(index, hdr.order.value);
                }
                most.read(hdr.order.answer, index);
            }
            1: { shared.write(index, hdr.order.value); }
            2: {
                shared.read(hdr.order.answer, (index + 1) & 0xff);
                shared.write((index + 1) & 0xff, hdr.order.answer + 1);
                kinds.count(9);
            }
            3: {
                history.read(meta.wide, index);
                history.write(index, meta.wide[79:0] ++ hdr.order.value);
                hdr.order.answer = meta.wide[79:64];
            }
            4: {
                if (ranges.apply().miss) {
                    hdr.order.answer = 0xffff;
                }
            }
            5: { members.apply(); }
            6: {
                limits.execute_meter(index, meta.color);
                hdr.order.answer = (bit<16>) meta.color;
            }
        }
    }
}

V1Switch(Parse(), Nothing(), Inbound(), NoEgress(), Nothing(), Deparse()) main;
