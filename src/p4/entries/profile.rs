//! The members and groups of an action profile.

use std::collections::BTreeSet;

use super::table::Call;
use crate::base::{Error, Result};
use crate::p4::catalog::{Profile, Table};
use crate::pipeline::Key;

/// Values that have handles. The lowest free handle is given out first, as bmv2 does.
#[derive(Debug, Clone)]
pub struct Handles<T> {
    values: Vec<Option<T>>,
    free: BTreeSet<u32>,
}

impl<T> Default for Handles<T> {
    fn default() -> Self {
        Self { values: Vec::new(), free: BTreeSet::new() }
    }
}

impl<T> Handles<T> {
    pub fn add(&mut self, value: T) -> u32 {
        let handle = self.free.pop_first().unwrap_or_else(|| {
            self.values.push(None);
            self.values.len() as u32 - 1
        });
        self.values[handle as usize] = Some(value);
        handle
    }

    /// `what` names the value in a message.
    pub fn get_mut(&mut self, handle: u32, what: &str) -> Result<&mut T> {
        let value = self.values.get_mut(handle as usize).and_then(Option::as_mut);
        value.ok_or_else(|| Error::input(format!("there is no {what} {handle}")))
    }

    pub fn remove(&mut self, handle: u32, what: &str) -> Result<()> {
        self.get_mut(handle, what)?;
        self.values[handle as usize] = None;
        self.free.insert(handle);
        Ok(())
    }

    pub fn get(&self, handle: u32) -> Option<&T> {
        self.values.get(handle as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.values).filter_map(|(handle, value)| Some((handle, value.as_ref()?)))
    }

    pub fn count(&self) -> u64 {
        (self.values.len() - self.free.len()) as u64
    }
}

/// An action with its arguments. It goes by name, since each table of a profile numbers it differently.
#[derive(Debug, Clone)]
pub struct Member {
    pub action: String,
    pub arguments: Key,
}

/// An entry refers to a member or a group by one number, in which 0 means neither.
#[derive(Debug, Clone, Default)]
pub struct Members {
    pub members: Handles<Member>,
    pub groups: Handles<BTreeSet<u32>>,
}

impl Members {
    pub fn add(&mut self, profile: &Profile, member: Member) -> Result<u32> {
        if self.members.count() >= profile.size {
            return Err(Error::input(format!("`{}` is full, with {} members", profile.name, profile.size)));
        }
        Ok(self.members.add(member))
    }

    pub fn member_reference(profile: &Profile, handle: u32) -> u64 {
        (u64::from(handle) + 1) << u32::from(profile.has_selector)
    }

    pub fn group_reference(handle: u32) -> u64 {
        2 * u64::from(handle) + 1
    }

    /// Each reference, with the calls among which it chooses in `table`. A member is a group of one.
    pub fn choices(&self, profile: &Profile, table: &Table) -> Vec<(u64, Vec<Call>)> {
        let call = |handle: u32| {
            let member = self.members.get(handle)?;
            let action = table.actions.iter().position(|action| action.name == member.action)?;
            Some(Call { action, arguments: member.arguments })
        };
        // An entry may still refer to a member that was deleted.
        let members = 0..self.members.values.len() as u32;
        let members =
            members.map(|handle| (Self::member_reference(profile, handle), Vec::from_iter(call(handle))));
        let groups = self.groups.iter().map(|(handle, members)| {
            (Self::group_reference(handle), members.iter().filter_map(|&member| call(member)).collect())
        });
        members.chain(groups).collect()
    }
}
