//! The order of a graph that has no cycles, and the nodes that every way through it must pass.

use std::collections::HashMap;
use std::hash::Hash;

use crate::base::Result;

pub struct Ordered<T> {
    /// Each before all that it leads to. The first is the start, and the last is the one end.
    pub nodes: Vec<T>,
    /// For each, the positions of those that its edges lead to.
    pub successors: Vec<Vec<usize>>,
}

impl<T: Copy + Eq + Hash> Ordered<T> {
    /// What can be reached from `start`; or as the inner error, a node that lies on a cycle.
    pub fn from(start: T, mut successors: impl FnMut(T) -> Result<Vec<T>>) -> Result<Result<Self, T>> {
        let mut edges = HashMap::from([(start, successors(start)?)]);
        let mut finished: HashMap<T, usize> = HashMap::new();
        let (mut nodes, mut path) = (Vec::new(), vec![(start, edges[&start].clone())]);
        while let Some((node, unvisited)) = path.last_mut() {
            match unvisited.pop() {
                Some(next) if finished.contains_key(&next) => {}
                Some(next) if edges.contains_key(&next) => return Ok(Err(next)),
                Some(next) => {
                    let own = successors(next)?;
                    edges.insert(next, own.clone());
                    path.push((next, own));
                }
                None => {
                    finished.insert(*node, nodes.len());
                    nodes.push(*node);
                    path.pop();
                }
            }
        }
        nodes.reverse();
        let position = |node: &T| nodes.len() - 1 - finished[node];
        let successors = nodes.iter().map(|node| edges[node].iter().map(position).collect()).collect();
        Ok(Ok(Self { nodes, successors }))
    }

    /// For each node, the last one that every way to it passes.
    pub fn dominators(&self) -> Vec<usize> {
        let mut dominators: Vec<Option<usize>> = vec![None; self.nodes.len()];
        for (node, successors) in self.successors.iter().enumerate() {
            for &next in successors {
                let (mut a, mut b) = (node, dominators[next].unwrap_or(node));
                while a != b {
                    (a, b) = (a.min(b), dominators[a.max(b)].unwrap_or(0));
                }
                dominators[next] = Some(a);
            }
        }
        dominators.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// For each node, the first one that every way from it passes.
    pub fn post_dominators(&self) -> Vec<usize> {
        let end = self.nodes.len() - 1;
        let mut found = vec![end; self.nodes.len()];
        for (node, successors) in self.successors.iter().enumerate().rev() {
            let meet = |mut a: usize, mut b: usize| {
                while a != b {
                    (a, b) = (found[a.min(b)], a.max(b));
                }
                a
            };
            found[node] = successors.iter().copied().reduce(meet).unwrap_or(end);
        }
        found
    }
}
