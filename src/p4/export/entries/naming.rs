//! The names by which a control plane adds a table's entries.

/// The control block that holds every table.
pub const CONTROL: &str = "Route";

#[derive(Debug, Clone, Default)]
pub struct Naming {
    pub action: String,
    pub parameters: Vec<String>,
    /// For each P4 table of the search, its key's elements.
    pub columns: Vec<Vec<String>>,
    pub selector: Option<String>,
    /// The register of a stateful table, or on Tofino the action profile of a selector.
    pub storage: String,
}
