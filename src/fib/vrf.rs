//! VRFs: routing tables that share a chip and not their routes.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use crate::base::text::{excerpt, without_point_zero};

/// The number of a VRF, which is the outer VLAN ID of its packets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vrf(u16);

impl Vrf {
    /// The VRF of untagged packets, and of every route where VRFs are not kept apart.
    pub const DEFAULT: Vrf = Vrf(0);
    /// The bits of a VLAN ID.
    pub const BITS: u32 = 12;
    /// How many VRFs there can be.
    pub const COUNT: usize = 1 << Self::BITS;

    /// The VRF with this number, if a VLAN ID can hold it.
    pub fn new(number: usize) -> Option<Self> {
        (number < Self::COUNT).then_some(Self(number as u16))
    }

    /// The VRF of a packet whose outer VLAN tag has this control field, or this ID alone.
    #[inline]
    pub fn of_tag(tag: u16) -> Self {
        Self(tag & (Self::COUNT as u16 - 1))
    }

    /// Its number, below [`Vrf::COUNT`].
    #[inline]
    pub fn number(self) -> u16 {
        self.0
    }

    /// The VRF that `name` stands for in any table: the default one, or that of a number.
    pub(super) fn fixed_by(name: &str) -> Result<Option<Self>, VrfError> {
        if matches!(name, "" | "-") || name.eq_ignore_ascii_case("default") {
            return Ok(Some(Self::DEFAULT));
        }
        let digits = without_point_zero(name);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        match digits.parse().ok().and_then(Self::new) {
            Some(vrf) => Ok(Some(vrf)),
            None => Err(VrfError::PastLimit(excerpt(name))),
        }
    }
}

impl fmt::Display for Vrf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Why a name gives no VRF. Each case holds the name, quoted for a message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum VrfError {
    /// A number that no VLAN ID can hold.
    #[error("VRF {0} is past 4095, the largest VLAN ID; give it a smaller number or a name")]
    PastLimit(String),
    /// Every number is taken.
    #[error("VRF {0} is one too many: VLAN IDs tell only 4,095 VRFs and the default one apart")]
    TooMany(String),
    /// A name that the table does not have.
    #[error("the table has no VRF called {0}")]
    Unknown(String),
}

impl From<VrfError> for String {
    fn from(error: VrfError) -> Self {
        error.to_string()
    }
}

/// The VRFs of a table, and their names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Vrfs {
    names: BTreeMap<Vrf, String>,
    /// Those whose names are not numbers.
    named: HashMap<String, Vrf>,
}

impl Vrfs {
    /// Those of a table whose routes are all in the default VRF.
    pub fn only_default() -> Self {
        let mut vrfs = Self::default();
        vrfs.add(Vrf::DEFAULT);
        vrfs
    }

    /// The VRF called `name`, which is added if it is new: with its own number, or the lowest free one.
    pub(super) fn intern(&mut self, name: &str) -> Result<Vrf, VrfError> {
        if let Some(vrf) = Vrf::fixed_by(name)? {
            self.add(vrf);
            return Ok(vrf);
        }
        if let Some(&vrf) = self.named.get(name) {
            return Ok(vrf);
        }
        // Each earlier name took the lowest free number, so none below their count is free.
        let free =
            (1 + self.named.len()..Vrf::COUNT).filter_map(Vrf::new).find(|vrf| !self.names.contains_key(vrf));
        let vrf = free.ok_or_else(|| VrfError::TooMany(excerpt(name)))?;
        self.names.insert(vrf, name.to_owned());
        self.named.insert(name.to_owned(), vrf);
        Ok(vrf)
    }

    /// Adds `vrf` under its number, if it is new.
    pub(super) fn add(&mut self, vrf: Vrf) {
        let name = || if vrf == Vrf::DEFAULT { "default".to_owned() } else { vrf.to_string() };
        self.names.entry(vrf).or_insert_with(name);
    }

    /// The VRF that a packet names. Any number will do, since a packet may have any VLAN ID.
    pub fn find(&self, name: &str) -> Result<Vrf, VrfError> {
        let found = Vrf::fixed_by(name)?.or_else(|| self.named.get(name).copied());
        found.ok_or_else(|| VrfError::Unknown(excerpt(name)))
    }

    /// The name of `vrf`, if the table or its updates have that VRF.
    pub fn name(&self, vrf: Vrf) -> Option<&str> {
        self.names.get(&vrf).map(String::as_str)
    }

    /// Every VRF with its name, in the order of the numbers.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Vrf, &str)> + DoubleEndedIterator {
        self.names.iter().map(|(&vrf, name)| (vrf, name.as_str()))
    }
}
