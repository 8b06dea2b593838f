//! The blocks of v1model, around the program's own.

use super::code::{Code, braced};
use super::frame::Frame;
use crate::pipeline::Field;

const MIX: &str = "
    // The `hash` of program files: the finalizer of SplitMix64.
    bit<64> mix(in bit<64> value) {
    bit<64> result = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
    result = (result ^ (result >> 27)) * 0x94d049bb133111eb;
    return result ^ (result >> 31);
    }";

const ARGUMENTS: &str = "inout headers_t hdr, inout metadata_t meta";

pub fn write(frame: &Frame, declarations: Code, statements: Code, mixes: bool, code: &mut Code) {
    code.add("\n#include <core.p4>\n#include <v1model.p4>");
    frame.declare_types(code);
    if mixes {
        code.add(MIX);
    }
    code.add(
        "
        parser Parse(
        packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard
        ) {
        state start {",
    );
    if let Some(step) = frame.set(Field::FrameLength, "standard.packet_length") {
        code.add(step);
    }
    code.add("transition parse_ethernet;\n}");
    frame.parse(code);
    code.add(format!(
        "}}

        control Route({ARGUMENTS}, inout standard_metadata_t standard) {{
        action drop() {{ mark_to_drop(standard); }}\n"
    ));
    code.append(declarations);
    code.add("\napply {\nif (meta.admitted == 1) {");
    if !frame.mended().is_empty() {
        code.add("// What the transport checksum has to forget, once these fields are rewritten.");
        code.add(ones_complement("meta.residual", &frame.covered_by("tcp")));
    }
    code.append(statements);
    code.add("} else {\ndrop();\n}\n}\n}");

    code.add(format!("\ncontrol Finish({ARGUMENTS}, inout standard_metadata_t standard) {{\napply {{"));
    mend_transport(frame, code);
    code.add(format!("}}\n}}\n\ncontrol Verify({ARGUMENTS}) {{\napply {{ }}\n}}"));
    code.add(format!("\ncontrol Update({ARGUMENTS}) {{\napply {{"));
    if frame.has("ipv4") {
        let fields = braced(&frame.ipv4_checked());
        code.add(format!(
            "update_checksum(hdr.ipv4.isValid(), {fields}, hdr.ipv4.checksum, HashAlgorithm.csum16);"
        ));
    }
    code.add(
        "}
        }

        control Deparse(packet_out packet, in headers_t hdr) {
        apply { packet.emit(hdr); }
        }

        V1Switch(Parse(), Verify(), Route(), Finish(), Update(), Deparse()) main;",
    );
}

fn ones_complement(target: &str, words: &[String]) -> String {
    format!("hash({target}, HashAlgorithm.csum16, 16w0, {}, 32w0x10000);", braced(words))
}

/// The checksums are adjusted, as in RFC 1624.
fn mend_transport(frame: &Frame, code: &mut Code) {
    for header in frame.mended() {
        let checksum = format!("hdr.{header}.checksum");
        let words =
            [vec![format!("~{checksum}"), "meta.residual".to_owned()], frame.covered_by("tcp")].concat();
        let adjust = ones_complement(&checksum, &words);
        code.add(match header {
            "udp" => format!(
                "// UDP may go without a checksum, which it shows by 0.
                if (hdr.udp.isValid() && {checksum} != 0) {{\n{adjust}\nif ({checksum} == 0) {{\n{checksum} = 0xffff;\n}}\n}}"
            ),
            _ => format!("if (hdr.{header}.isValid()) {{\n{adjust}\n}}"),
        });
    }
}
