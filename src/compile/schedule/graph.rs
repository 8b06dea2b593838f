//! Dependency graphs of matches and actions, and their JSON form.

use std::collections::HashMap;

use serde::Deserialize;

use crate::base::{Error, Result, names};

/// The most nodes in a graph. The bounds take time quadratic in this.
pub const MAX_NODES: usize = 5_000;
/// The most edges in a graph.
pub const MAX_EDGES: usize = 500_000;

/// What an operation is, and how wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A table lookup.
    Match { key_bits: u32 },
    /// A computation that writes some fields.
    Action { fields: u32 },
}

/// One operation.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Node {
    pub name: String,
    pub kind: Kind,
}

/// The latency that an edge waits out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Wait {
    Match,
    Action,
    /// The two operations may start together.
    None,
}

/// Node `to` starts at least `wait` after node `from`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub wait: Wait,
}

/// A graph with no cycle, whose edges all join its own nodes.
#[derive(Debug, Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    order: Vec<usize>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `nodes` and `edges`")]
struct GraphJson {
    nodes: Vec<NodeJson>,
    edges: Vec<EdgeJson>,
}

#[derive(Deserialize)]
#[serde(expecting = "a node: an object with `name`, `kind`, and `key_bits` or `fields`")]
struct NodeJson {
    name: String,
    kind: String,
    key_bits: Option<u32>,
    fields: Option<u32>,
}

#[derive(Deserialize)]
#[serde(expecting = "an edge: an object with `from`, `to` and `wait`")]
struct EdgeJson {
    from: String,
    to: String,
    wait: Wait,
}

impl NodeJson {
    fn kind(&self) -> Result<Kind, String> {
        match (self.kind.as_str(), self.key_bits, self.fields) {
            ("match", Some(key_bits), None | Some(0)) => Ok(Kind::Match { key_bits }),
            ("action", None | Some(0), Some(fields)) => Ok(Kind::Action { fields }),
            ("match", ..) => Err("a match needs `key_bits`, and has no `fields`".into()),
            ("action", ..) => Err("an action needs `fields`, and has no `key_bits`".into()),
            (other, ..) => Err(names::unknown("kind", other, ["match", "action"])),
        }
    }
}

impl Graph {
    /// Checks the graph's size, that its edges are in range, and that it has no cycle.
    pub fn new(nodes: Vec<Node>, edges: Vec<Edge>) -> Result<Graph> {
        for (what, count, most) in [("nodes", nodes.len(), MAX_NODES), ("edges", edges.len(), MAX_EDGES)] {
            if count > most {
                return Err(Error::input(format!(
                    "the graph has {count} {what}, and the scheduler takes at most {most}; schedule it in parts"
                )));
            }
        }
        if let Some(Edge { from, to, .. }) = edges.iter().find(|edge| edge.from.max(edge.to) >= nodes.len()) {
            let count = nodes.len();
            return Err(Error::input(format!(
                "an edge joins nodes {from} and {to}, in a graph of {count} nodes"
            )));
        }
        let order = sort(nodes.len(), &edges).map_err(|cycle| {
            let names: Vec<String> = cycle.iter().map(|&node| format!("`{}`", nodes[node].name)).collect();
            Error::input(format!("the graph has a cycle: {}; remove one of its edges", names.join(" -> ")))
        })?;
        Ok(Graph { nodes, edges, order })
    }

    /// Any number of `nodes` with no edges, to check their use of a processor.
    pub fn unordered(nodes: Vec<Node>) -> Graph {
        Graph { order: (0..nodes.len()).collect(), nodes, edges: Vec::new() }
    }

    /// Reads a graph from JSON. `file` names the text in errors.
    pub fn from_json(text: &str, file: &str) -> Result<Graph> {
        let json: GraphJson = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|cause| Error::at(file, format!("not a dependency graph: {cause}")))?;
        let mut index = HashMap::new();
        let mut nodes = Vec::new();
        for (i, node) in json.nodes.iter().enumerate() {
            let fault = |cause: String| Error::at(format!("{file}: node {} (`{}`)", i + 1, node.name), cause);
            if let Some(first) = index.insert(node.name.as_str(), i) {
                return Err(fault(format!("node {} has the same name; rename one of them", first + 1)));
            }
            nodes.push(Node { name: node.name.clone(), kind: node.kind().map_err(fault)? });
        }
        let mut edges = Vec::new();
        for (i, edge) in json.edges.iter().enumerate() {
            let find = |name: &str| {
                index.get(name).copied().ok_or_else(|| {
                    let cause = names::unknown("node", name, nodes.iter().map(|node| &node.name));
                    Error::at(format!("{file}: edge {}", i + 1), cause)
                })
            };
            edges.push(Edge { from: find(&edge.from)?, to: find(&edge.to)?, wait: edge.wait });
        }
        Graph::new(nodes, edges).map_err(|cause| Error::at(file, cause))
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The nodes, each after all that it waits for.
    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }
}

/// A topological order, or else a cycle with its first node repeated at the end.
fn sort(count: usize, edges: &[Edge]) -> Result<Vec<usize>, Vec<usize>> {
    let mut next = vec![Vec::new(); count];
    let mut waits = vec![0; count];
    for edge in edges {
        next[edge.from].push(edge.to);
        waits[edge.to] += 1;
    }
    let mut ready: Vec<usize> = (0..count).filter(|&node| waits[node] == 0).collect();
    let mut order = Vec::new();
    while let Some(node) = ready.pop() {
        order.push(node);
        for &to in &next[node] {
            waits[to] -= 1;
            if waits[to] == 0 {
                ready.push(to);
            }
        }
    }
    let Some(stuck) = waits.iter().position(|&waits| waits > 0) else { return Ok(order) };
    // Every stuck node waits for another, so a long enough walk backwards ends on a cycle.
    let mut before = vec![0; count];
    for edge in edges.iter().filter(|edge| waits[edge.from] > 0) {
        before[edge.to] = edge.from;
    }
    let first = (0..count).fold(stuck, |node, _| before[node]);
    let mut cycle = vec![first];
    cycle.extend(std::iter::successors(Some(before[first]), |&node| (node != first).then(|| before[node])));
    cycle.reverse();
    Err(cycle)
}
