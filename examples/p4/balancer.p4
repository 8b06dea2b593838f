// A load balancer that spreads a service's flows over its servers, and mirrors the heavy ones.
//
//     rmtsim --program examples/p4/balancer.json --entries examples/p4/balancer.txt --flows 100 \
//         --dump-registers flows.csv
//
// balancer.json is made by `p4c-bm2-ss balancer.p4 -o balancer.json`.
#include <core.p4>
#include <v1model.p4>

const bit<32> FLOWS = 4096;
const bit<32> HEAVY_PACKETS = 1000;
const bit<32> MONITOR_SESSION = 1;

header ethernet_t {
    bit<96> addresses;
    bit<16> type;
}

header ipv4_t {
    bit<72> before_protocol;
    bit<8>  protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

header ports_t {
    bit<32> both;
}

struct headers_t {
    ethernet_t ethernet;
    ipv4_t     ipv4;
    ports_t    ports;
}

struct metadata_t {
    bit<32> flow;
    bit<32> packets;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.type, packet.lookahead<bit<8>>()) {
            (0x0800, 0x45): ipv4;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        packet.extract(hdr.ports);
        transition accept;
    }
}

control Unchecked(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<32>>(FLOWS) flow_packets;
    action_selector(HashAlgorithm.crc16, 1024, 16) servers;

    // The servers answer on the service's address, so only the port is chosen.
    action send(bit<9> port) {
        std.egress_spec = port;
    }

    table services {
        key = {
            hdr.ipv4.dst: lpm;
            hdr.ipv4.src: selector;
            hdr.ports.both: selector;
        }
        actions = { send; }
        implementation = servers;
        size = 256;
    }

    apply {
        mark_to_drop(std);
        if (!hdr.ports.isValid()) {
            std.mcast_grp = 1;
        } else if (services.apply().hit) {
            hash(meta.flow, HashAlgorithm.crc32, 32w0, { hdr.ipv4.src, hdr.ipv4.dst, hdr.ports.both }, FLOWS);
            flow_packets.read(meta.packets, meta.flow);
            flow_packets.write(meta.flow, meta.packets |+| 1);
            if (meta.packets == HEAVY_PACKETS) {
                clone(CloneType.I2E, MONITOR_SESSION);
            }
        }
    }
}

control Outbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {
        // What is flooded does not go back where it came from.
        if (std.mcast_grp != 0 && std.egress_port == std.ingress_port) {
            mark_to_drop(std);
        }
    }
}

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(Parse(), Unchecked(), Inbound(), Outbound(), Unchecked(), Deparse()) main;
