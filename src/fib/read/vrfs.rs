//! The VRFs that tables name, in order of appearance.
//!
//! A VRF with a name gets a number that no VRF is named by, which is known only when every file has
//! been read. Until then a route carries its VRF's place in the order.

use std::collections::HashMap;

use crate::base::text::{counted, excerpt, printable};
use crate::fib::vrf::{Vrf, VrfError, Vrfs};

/// The longest name of a VRF.
const MAX_NAME_BYTES: usize = 256;
/// The most VRFs that are merged into one table.
const MAX_MERGED: usize = 1 << 20;

/// A VRF's place in the order of appearance. The default VRF has the first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct VrfPlace(u32);

impl VrfPlace {
    /// What a prefix carries for it while VRFs are kept apart, when there are few enough places.
    pub fn as_vrf(self) -> Vrf {
        Vrf::of_tag(self.0 as u16)
    }
}

/// Every VRF that has had a route so far.
pub struct Roll {
    pub apart: bool,
    names: Vec<String>,
    places: HashMap<String, VrfPlace>,
    has_default: bool,
}

impl Roll {
    pub fn new(apart: bool) -> Self {
        Self { apart, names: vec!["default".into()], places: HashMap::new(), has_default: false }
    }

    /// The place of the VRF called `name`, which is added if it is new.
    pub fn place(&mut self, name: &str) -> Result<VrfPlace, String> {
        if let Some(&place) = self.places.get(name) {
            return Ok(place);
        }
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("the VRF's name is longer than the limit of {MAX_NAME_BYTES} bytes"));
        }
        let spelling = match Vrf::fixed_by(name) {
            Ok(Some(Vrf::DEFAULT)) => {
                self.has_default = true;
                return Ok(VrfPlace::default());
            }
            Ok(Some(vrf)) => vrf.to_string(),
            Err(error) if self.apart => return Err(error.into()),
            _ => name.to_owned(),
        };
        if let Some(&place) = self.places.get(&spelling) {
            return Ok(place);
        }
        if self.names.len() == if self.apart { Vrf::COUNT } else { MAX_MERGED } {
            return Err(VrfError::TooMany(excerpt(name)).into());
        }
        let place = VrfPlace(self.names.len() as u32);
        self.names.push(spelling.clone());
        self.places.insert(spelling, place);
        Ok(place)
    }

    /// The VRFs, and the final number of each place.
    pub fn number(&self) -> Result<(Vrfs, Vec<Vrf>), VrfError> {
        let mut vrfs = Vrfs::default();
        for name in &self.names[usize::from(!self.has_default)..] {
            if let Some(vrf) = Vrf::fixed_by(name)? {
                vrfs.add(vrf);
            }
        }
        let mut numbers = vec![Vrf::DEFAULT];
        for name in &self.names[1..] {
            numbers.push(vrfs.intern(name)?);
        }
        Ok((vrfs, numbers))
    }

    /// How many VRFs there are.
    pub fn count(&self) -> usize {
        self.names.len() - usize::from(!self.has_default)
    }

    /// The warning for merging these VRFs, which cost `lost` routes.
    pub fn merged_note(&self, lost: Option<String>) -> String {
        const SHOWN: usize = 4;
        let names = &self.names[usize::from(!self.has_default)..];
        let mut shown: Vec<_> = names.iter().take(SHOWN).map(|name| printable(name).into_owned()).collect();
        if names.len() > SHOWN {
            shown.push(counted((names.len() - SHOWN) as u64, "other"));
        }
        let last = shown.pop().unwrap_or_default();
        let lost = lost.map(|lost| format!(", and {lost}")).unwrap_or_default();
        format!(
            "VRFs {} and {last} were merged into one table{lost}; --vrfs keeps them apart",
            shown.join(", ")
        )
    }
}
