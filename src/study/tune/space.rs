//! The parameter values that a search tries for each scheme.

use crate::fib::Family;

/// Settings to try besides the defaults, each a list of `name=value` texts.
pub fn variants(scheme: &str, family: Family) -> Vec<Vec<String>> {
    let each =
        |name: &str, values: &str| values.split(' ').map(|value| vec![format!("{name}={value}")]).collect();
    match (scheme, family) {
        ("resail", _) => each("min_bmp", "8 16 18 20 22"),
        ("bsic", Family::Ipv4) => each("k", "12 14 18 20 22"),
        ("bsic", Family::Ipv6) => each("k", "16 20 28 32 36 40 44"),
        ("mashup", Family::Ipv4) => each("strides", "16-8-8 18-6-8 20-4-8 22-2-8 24-8 20-2-2-8"),
        ("mashup", Family::Ipv6) => {
            each("strides", "32-16-16 32-8-8-16 32-12-4-16 36-8-4-16 40-8-16 44-4-16")
        }
        ("multibit", Family::Ipv4) => each("strides", "16-8-8 20-4-8 24-8"),
        ("dxr", _) => each("k", "18 20"),
        ("alpm", _) => each("bucket", "9 36 63"),
        ("strata", _) => {
            let blocks = [0, 3, 10, 20, 30, 50, 100, 200, 500, 1_000_000];
            let costs = blocks.into_iter().flat_map(|block| [0, 4, 24].map(|table| (block, table)));
            costs
                .map(|(block, table)| vec![format!("block_cost={block}"), format!("table_cost={table}")])
                .collect()
        }
        _ => Vec::new(),
    }
}
