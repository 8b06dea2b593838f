//! Next hops: small numbers that stand for a table's own text.

use std::borrow::Cow;
use std::collections::HashMap;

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

/// The texts of the next hops, by number.
#[derive(Debug, Clone, Default)]
pub struct Hops {
    names: Vec<String>,
    numbers: HashMap<String, NextHop>,
    discard: Option<NextHop>,
    /// What [`Hops::assign`] has given out, so that it spells each name once.
    assigned: FxHashMap<u64, NextHop>,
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
        self.names.push(name.to_owned());
        let hop = NextHop(self.names.len() as u32);
        self.numbers.insert(name.to_owned(), hop);
        if name == Self::DISCARD {
            self.discard = Some(hop);
        }
        hop
    }

    /// The next hop for a route that comes with none: one of `count`, by a fixed hash of `prefix`.
    pub fn assign(&mut self, prefix: Prefix, count: u32) -> NextHop {
        let bits = prefix.first();
        let hash = mix(mix((bits >> 64) as u64 ^ u64::from(prefix.length())) ^ bits as u64);
        let index = hash % u64::from(count.max(1)) + 1;
        if let Some(&hop) = self.assigned.get(&index) {
            return hop;
        }
        let hop = self.intern(&format!("hop{index}"));
        self.assigned.insert(index, hop);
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
