//! Multicast groups and mirroring sessions.

use std::collections::{BTreeMap, BTreeSet};

use super::handles::Handles;
use crate::base::{Error, Result};
use crate::pipeline::{Replica, Replication, Session};

/// The most copies that a group or a session may make.
const MOST_REPLICAS: usize = 512;

/// Ports whose copies carry one number.
#[derive(Debug, Clone)]
pub struct Node {
    pub instance: u16,
    pub ports: BTreeSet<u16>,
}

#[derive(Debug, Clone, Default)]
pub struct Mirror {
    pub group: Option<u16>,
    pub port: Option<u16>,
    /// Copies that a runtime file lists for it, and the length that it cuts them to.
    pub replicas: Vec<Replica>,
    pub most_bytes: Option<u32>,
}

#[derive(Debug, Clone, Default)]
pub struct Groups {
    pub nodes: Handles<Node>,
    /// The nodes of each multicast group.
    pub multicast: BTreeMap<u16, Vec<u32>>,
    pub mirrors: BTreeMap<u16, Mirror>,
}

impl Groups {
    pub fn create(&mut self, group: u16) -> Result<()> {
        match self.multicast.insert(group, Vec::new()) {
            Some(_) => Err(Error::input(format!("there is a multicast group {group} already"))),
            None => Ok(()),
        }
    }

    pub fn nodes_of(&mut self, group: u16) -> Result<&mut Vec<u32>> {
        self.multicast
            .get_mut(&group)
            .ok_or_else(|| Error::input(format!("there is no multicast group {group}")))
    }

    pub fn associate(&mut self, group: u16, node: u32) -> Result<()> {
        self.nodes.get_mut(node, "multicast node")?;
        let nodes = self.nodes_of(group)?;
        if nodes.len() >= MOST_REPLICAS || nodes.contains(&node) {
            return Err(Error::input(format!(
                "group {group} has node {node} already, or {MOST_REPLICAS} others"
            )));
        }
        nodes.push(node);
        Ok(())
    }

    /// Its handle will be given out again, so no group may keep it.
    pub fn destroy_node(&mut self, node: u32) -> Result<()> {
        for nodes in self.multicast.values_mut() {
            nodes.retain(|&own| own != node);
        }
        self.nodes.remove(node, "multicast node")
    }

    fn replicas(&self, group: u16) -> Vec<Replica> {
        let nodes = self.multicast.get(&group).into_iter().flatten().filter_map(|&node| self.nodes.get(node));
        let of_node = |node: &Node| {
            node.ports.iter().map(|&port| Replica { port, instance: Some(node.instance) }).collect::<Vec<_>>()
        };
        nodes.flat_map(of_node).take(MOST_REPLICAS + 1).collect()
    }

    pub fn replication(&self) -> Result<Replication> {
        let bounded = |what: &str, number: u16, replicas: Vec<Replica>| match replicas.len() {
            ..=MOST_REPLICAS => Ok(replicas),
            _ => Err(Error::input(format!("{what} {number} makes more than {MOST_REPLICAS} copies"))),
        };
        let mut replication = Replication::default();
        for &group in self.multicast.keys() {
            replication.groups.insert(group.into(), bounded("multicast group", group, self.replicas(group))?);
        }
        for (&number, mirror) in &self.mirrors {
            let mut replicas = mirror.group.map(|group| self.replicas(group)).unwrap_or_default();
            replicas.extend(&mirror.replicas);
            replicas.extend(mirror.port.map(|port| Replica { port, instance: None }));
            let replicas = bounded("mirroring session", number, replicas)?;
            replication.sessions.insert(number.into(), Session { replicas, most_bytes: mirror.most_bytes });
        }
        Ok(replication)
    }
}
