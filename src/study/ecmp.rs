//! The ECMP groups' part of a report.

use std::collections::BTreeMap;

use super::router_record::{Balance, GroupUse, Groups, PathUse};
use crate::fib::{Hops, NextHop};

/// How many groups a report shows.
const BUSIEST: usize = 10;

pub fn groups(hops: &Hops) -> Groups {
    let sizes = || hops.groups().map(|(_, members)| members.len() as u64);
    Groups { groups: hops.groups().len() as u64, members: sizes().sum(), largest: sizes().max().unwrap_or(0) }
}

/// `paths` has the packets of each group and member.
pub fn balance(hops: &Hops, paths: impl Iterator<Item = ((NextHop, NextHop), u64)>) -> Balance {
    let mut by_group: BTreeMap<NextHop, BTreeMap<NextHop, u64>> = BTreeMap::new();
    for ((group, member), packets) in paths {
        by_group.entry(group).or_default().insert(member, packets);
    }
    let mut used: Vec<GroupUse> =
        by_group.iter().map(|(&group, counts)| group_use(hops, group, counts)).collect();
    used.sort_by_key(|group| std::cmp::Reverse(group.packets));
    let (packets, groups_used) = (used.iter().map(|group| group.packets).sum(), used.len() as u64);
    used.truncate(BUSIEST);
    Balance { packets, groups_used, busiest: used }
}

fn group_use(hops: &Hops, group: NextHop, counts: &BTreeMap<NextHop, u64>) -> GroupUse {
    let members = hops.group(group).unwrap_or_default();
    let (packets, weights) =
        (counts.values().sum(), members.iter().map(|member| f64::from(member.weight)).sum::<f64>());
    let mut paths = Vec::new();
    let mut deviation: f64 = 0.0;
    for member in members {
        let own = counts.get(&member.hop).copied().unwrap_or(0);
        let times_its_due = own as f64 * weights / (packets as f64 * f64::from(member.weight));
        deviation = deviation.max((times_its_due - 1.0).abs());
        paths.push(PathUse {
            next_hop: hops.text(member.hop).into_owned(),
            weight: member.weight,
            packets: own,
        });
    }
    GroupUse { group: hops.text(group).into_owned(), packets, deviation, paths }
}
