//! A program's names as P4 identifiers.

use std::collections::HashSet;

/// P4's keywords, the names that its architectures declare, and those that the exported code has itself.
const RESERVED: &str = "abstract action actions apply assert assume bit bool break const continue control default \
    else entries enum error exit extern false for header header_union if in inout int key list match_kind out \
    package parser pragma priority return select state string struct switch table this transition true tuple type \
    typedef value_set valueset varbit verify void \
    clone clone3 counter digest direct_counter direct_meter exact hash invalidate is_validated log_msg lpm \
    mark_to_drop max meter min optional packet_in packet_out random range recirculate register resubmit selector \
    size static_assert ternary truncate action_profile action_selector linux unix defined \
    clear dump info enter \
    hdr meta standard intrinsic from_parser for_deparser for_queue drop mix pass admitted residual value \
    operand result udp_has_checksum";

/// The identifiers of one scope.
#[derive(Default, Clone)]
pub struct Scope(HashSet<String>);

impl Scope {
    /// A new identifier that is as near to `name` as can be. One that is reserved gets `kind` after it.
    pub fn declare(&mut self, name: &str, kind: &str) -> String {
        let lower = name.to_ascii_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut stem = words.join("_");
        let is_a_type = stem.ends_with("_t") || stem.ends_with("_h");
        if !stem.starts_with(|first: char| first.is_ascii_alphabetic()) {
            stem = format!("{kind}{stem}");
        } else if is_a_type || RESERVED.split_whitespace().any(|word| word == stem) {
            stem = format!("{stem}_{kind}");
        }
        let numbered = (2..).map(|number| format!("{stem}_{number}"));
        [stem.clone()].into_iter().chain(numbered).find(|name| self.0.insert(name.clone())).unwrap_or(stem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_an_identifier_of_its_own() {
        let mut scope = Scope::default();
        let names =
            ["h24", "level0.hop", "level0_hop", "H24", "table", "__LINE__", "9", "", "a; }", "headers_t"];
        let expected =
            ["h24", "level0_hop", "level0_hop_2", "h24_2", "table_x", "line", "x9", "x", "a", "headers_t_x"];
        assert_eq!(names.map(|name| scope.declare(name, "x")), expected);
    }
}
