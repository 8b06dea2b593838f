//! The blocks of TNA and T2NA, around the program's own.

use super::super::plan::Home;
use super::code::{Code, braced};
use super::frame::Frame;

const EGRESS: &str = "
    // Every packet bypasses the egress pipeline.
    struct nothing_t { }

    parser ParseEgress(
    packet_in packet, out nothing_t hdr, out nothing_t meta, out egress_intrinsic_metadata_t intrinsic
    ) {
    state start {
    packet.extract(intrinsic);
    transition accept;
    }
    }

    control Finish(
    inout nothing_t hdr, inout nothing_t meta,
    in egress_intrinsic_metadata_t intrinsic,
    in egress_intrinsic_metadata_from_parser_t from_parser,
    inout egress_intrinsic_metadata_for_deparser_t for_deparser,
    inout egress_intrinsic_metadata_for_output_port_t for_port
    ) {
    apply { }
    }

    control DeparseEgress(
    packet_out packet, inout nothing_t hdr, in nothing_t meta,
    in egress_intrinsic_metadata_for_deparser_t for_deparser
    ) {
    apply { }
    }

    Pipeline(Parse(), Route(), Deparse(), ParseEgress(), Finish(), DeparseEgress()) pipe;
    Switch(pipe) main;";

pub fn write(frame: &Frame, declarations: Code, statements: Code, code: &mut Code) {
    code.add(format!("\n#include <core.p4>\n#include <{}.p4>", frame.target.architecture()));
    if frame.recirculates() {
        let port = frame.target.recirculation_port();
        code.add(format!(
            "\n// The port of each pipe that leads back into it.\nconst bit<7> RECIRCULATION_PORT = {port};"
        ));
    }
    frame.declare_types(code);
    parser(frame, code);
    code.add(
        "
        control Route(
        inout headers_t hdr, inout metadata_t meta,
        in ingress_intrinsic_metadata_t intrinsic,
        in ingress_intrinsic_metadata_from_parser_t from_parser,
        inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
        inout ingress_intrinsic_metadata_for_tm_t for_queue
        ) {
        action drop() { for_deparser.drop_ctl = 1; }\n",
    );
    if frame.recirculates() {
        code.add(
            "action recirculate(bit<8> pass) {
            hdr.carried.pass = pass;
            for_queue.ucast_egress_port[8:7] = intrinsic.ingress_port[8:7];
            for_queue.ucast_egress_port[6:0] = RECIRCULATION_PORT;
            }\n",
        );
    }
    code.append(declarations);
    code.add("\napply {\nfor_queue.bypass_egress = 1;\nif (meta.admitted == 1) {");
    code.append(statements);
    code.add("} else {\ndrop();\n}\n}\n}");
    deparser(frame, code);
    code.add(EGRESS);
}

fn parser(frame: &Frame, code: &mut Code) {
    code.add(
        "
        parser Parse(
        packet_in packet, out headers_t hdr, out metadata_t meta, out ingress_intrinsic_metadata_t intrinsic
        ) {",
    );
    if !frame.mended().is_empty() {
        code.add("// It sums what a transport checksum covers besides the fields that are rewritten.\nChecksum() transport_sum;\n");
    }
    code.add("state start {\npacket.extract(intrinsic);\npacket.advance(PORT_METADATA_SIZE);");
    for (name, _) in frame.metadata() {
        code.add(format!("meta.{name} = 0;"));
    }
    if frame.recirculates() {
        code.add(
            "transition select(intrinsic.ingress_port[6:0]) {
            RECIRCULATION_PORT : parse_carried;
            default : first_pass;
            }
            }

            state parse_carried {
            packet.extract(hdr.carried);
            transition parse_ethernet;
            }

            state first_pass {
            hdr.carried.setValid();
            hdr.carried.pass = 0;",
        );
        for variable in frame.program.at_home(Home::Carried) {
            code.add(format!("hdr.carried.{} = 0;", variable.name));
        }
    }
    code.add("transition parse_ethernet;\n}");
    frame.parse(code);
    code.add("}");
}

fn deparser(frame: &Frame, code: &mut Code) {
    code.add(
        "
        control Deparse(
        packet_out packet, inout headers_t hdr, in metadata_t meta,
        in ingress_intrinsic_metadata_for_deparser_t for_deparser
        ) {",
    );
    let headers: Vec<&str> = frame.has("ipv4").then_some("ipv4").into_iter().chain(frame.mended()).collect();
    for header in &headers {
        code.add(format!("Checksum() {header}_sum;"));
    }
    code.add("\napply {");
    for header in headers {
        let words = match header {
            "ipv4" => frame.ipv4_checked(),
            _ => [frame.covered_by(header), vec!["meta.residual".to_owned()]].concat(),
        };
        let update = format!("hdr.{header}.checksum = {header}_sum.update");
        code.add(match header {
            "udp" => format!(
                "if (meta.udp_has_checksum == 1) {{\n{update}(zeros_as_ones = true, data = {});\n}}",
                braced(&words)
            ),
            _ => format!("{update}({});", braced(&words)),
        });
    }
    code.add("packet.emit(hdr);\n}\n}");
}
