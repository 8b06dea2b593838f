//! Next hops: small numbers that stand for a table's own text.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Prefix;
use crate::base::bits::{mix, width_of};

/// The number of a next hop. Numbers start at 1; a program answers 0 for "no route".
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NextHop(pub(crate) u32);

impl NextHop {
    pub(crate) const NONE: NextHop = NextHop(0);

    /// The number to store in a table entry.
    pub fn number(self) -> u64 {
        self.0.into()
    }
}

/// One path of an ECMP group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Member {
    /// Never a group itself.
    pub hop: NextHop,
    /// Its share of the flows, against the other members'. At least 1.
    pub weight: u32,
}

/// The texts of the next hops, by number. An ECMP group is a next hop too, with a text such as
/// `ecmp(a, b*2)`. A search copies them for every design, so copies share their lists.
#[derive(Debug, Clone, Default)]
pub struct Hops {
    names: Arc<Vec<String>>,
    numbers: Arc<HashMap<String, NextHop>>,
    discard: Option<NextHop>,
    /// What [`Hops::assign`] has given out, so that it spells each name once.
    assigned: Arc<FxHashMap<u64, NextHop>>,
    groups: Arc<BTreeMap<NextHop, Vec<Member>>>,
    group_numbers: Arc<FxHashMap<Vec<Member>, NextHop>>,
}

impl Hops {
    /// How many next hops are shared among routes that come with none, unless the user says.
    pub const DEFAULT_COUNT: u32 = 255;
    /// The text of the next hop of `blackhole` and `unreachable` routes. It is stored like any
    /// other, so that it hides shorter routes, and a packet that gets it is dropped as `no_route`.
    pub const DISCARD: &str = "blackhole";

    /// The number of the next hop called `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> NextHop {
        if let Some(hop) = self.find(name) {
            return hop;
        }
        Arc::make_mut(&mut self.names).push(name.to_owned());
        let hop = NextHop(self.names.len() as u32);
        Arc::make_mut(&mut self.numbers).insert(name.to_owned(), hop);
        if name == Self::DISCARD {
            self.discard = Some(hop);
        }
        hop
    }

    /// The number of the group of `members`, which is added if it is new. A repeated member's weights
    /// add up, and all are divided by their common divisor. A group of one is just that next hop.
    pub fn intern_group(&mut self, mut members: Vec<Member>) -> NextHop {
        members.sort_unstable();
        members.dedup_by(|later, kept| {
            let same = later.hop == kept.hop;
            if same {
                kept.weight = kept.weight.saturating_add(later.weight);
            }
            same
        });
        if members.len() < 2 {
            return members.first().map_or(NextHop::NONE, |only| only.hop);
        }
        let divisor = members.iter().fold(0, |divisor, member| common_divisor(divisor, member.weight));
        for member in &mut members {
            member.weight /= divisor;
        }
        if let Some(&group) = self.group_numbers.get(&members) {
            return group;
        }
        let group = self.intern(&self.name_for(&members));
        Arc::make_mut(&mut self.groups).insert(group, members.clone());
        Arc::make_mut(&mut self.group_numbers).insert(members, group);
        group
    }

    /// A text for a new group that no next hop has yet. A long one lists only its first members.
    fn name_for(&self, members: &[Member]) -> String {
        const LISTED: usize = 8;
        let text = |member: &Member| match member.weight {
            1 => self.text(member.hop).into_owned(),
            weight => format!("{}*{weight}", self.text(member.hop)),
        };
        let mut listed: Vec<String> = members.iter().take(LISTED).map(text).collect();
        if members.len() > LISTED {
            listed.push(format!("{} more", members.len() - LISTED));
        }
        let mut name = format!("ecmp({})", listed.join(", "));
        while self.numbers.contains_key(&name) {
            name += &format!(" {}", self.names.len() + 1);
        }
        name
    }

    /// The members of `hop`, in the order of their numbers, if it is a group. It has two or more.
    pub fn group(&self, hop: NextHop) -> Option<&[Member]> {
        self.groups.get(&hop).map(Vec::as_slice)
    }

    /// Every group with its members, in the order of the numbers.
    pub fn groups(&self) -> impl ExactSizeIterator<Item = (NextHop, &[Member])> {
        self.groups.iter().map(|(&hop, members)| (hop, members.as_slice()))
    }

    /// The number here of what is `hop` in `other`, which is added if it is new.
    pub(super) fn adopt(&mut self, other: &Hops, hop: NextHop) -> NextHop {
        let Some(members) = other.group(hop) else { return self.intern(&other.text(hop)) };
        // By name, so that the numbers do not depend on the order in which a file lists the paths.
        let mut members = members.to_vec();
        members.sort_by_key(|member| other.name(member.hop));
        for member in &mut members {
            member.hop = self.intern(&other.text(member.hop));
        }
        self.intern_group(members)
    }

    /// The next hop for a route that comes with none: one of `count`, by a fixed hash of `prefix`.
    pub fn assign(&mut self, prefix: Prefix, count: u32) -> NextHop {
        let bits = prefix.first();
        let vrf = u64::from(prefix.vrf().number()) << 8;
        let hash = mix(mix((bits >> 64) as u64 ^ u64::from(prefix.length()) ^ vrf) ^ bits as u64);
        let index = hash % u64::from(count.max(1)) + 1;
        if let Some(&hop) = self.assigned.get(&index) {
            return hop;
        }
        let hop = self.intern(&format!("hop{index}"));
        Arc::make_mut(&mut self.assigned).insert(index, hop);
        hop
    }

    /// The number of the next hop called `name`.
    pub fn find(&self, name: &str) -> Option<NextHop> {
        self.numbers.get(name).copied()
    }

    /// The text of `hop`, if it has one.
    pub fn name(&self, hop: NextHop) -> Option<&str> {
        self.names.get((hop.0 as usize).checked_sub(1)?).map(String::as_str)
    }

    /// The text of `hop`, or for one that a program computed, its number.
    pub fn text(&self, hop: NextHop) -> Cow<'_, str> {
        self.name(hop).map_or_else(|| hop.0.to_string().into(), Cow::from)
    }

    /// Every text, in the order of the numbers.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether a packet with this answer leaves the chip.
    #[inline]
    pub fn forwards(&self, hop: NextHop) -> bool {
        hop != NextHop::NONE && Some(hop) != self.discard
    }

    /// The bits that hold every number.
    pub fn bits(&self) -> u32 {
        width_of(self.names.len() as u64)
    }
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
