//! The members and groups of an action profile.

use std::collections::BTreeSet;

use super::call::Call;
use super::handles::Handles;
use crate::base::{Error, Result};
use crate::p4::catalog::{Profile, Table};
use crate::pipeline::Key;

/// An action with its arguments. It goes by name, since each table of a profile numbers it differently.
#[derive(Debug, Clone)]
pub struct Member {
    pub action: String,
    pub arguments: Key,
}

impl Member {
    pub fn new(table: &Table, call: &Call) -> Self {
        Self { action: table.actions[call.action].name.clone(), arguments: call.arguments }
    }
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
        let members = self
            .members
            .iter()
            .map(|(handle, _)| (Self::member_reference(profile, handle), Vec::from_iter(call(handle))));
        let groups = self.groups.iter().map(|(handle, members)| {
            (Self::group_reference(handle), members.iter().filter_map(|&member| call(member)).collect())
        });
        members.chain(groups).collect()
    }
}
