//! The commands of bmv2's `simple_switch_CLI`.

use std::collections::BTreeSet;

use super::ControlPlane;
use super::call::{Call, EntryAction};
use super::cells::Cell;
use super::groups::{Mirror, Node};
use super::profile::{Member, Members};
use super::state::{self, ArrayWrite};
use super::table::{Filled, NewEntry};
use crate::base::text::excerpt;
use crate::base::{Error, Result};
use crate::p4::catalog::{Catalog, Table};
use crate::p4::document::Document;
use crate::p4::values::{self, small};

/// The starts of the commands that only show something.
const SHOWING: [&str; 15] = [
    "show_",
    "table_dump",
    "table_info",
    "table_num_entries",
    "table_show_actions",
    "act_prof_dump",
    "mc_dump",
    "counter_read",
    "register_read",
    "meter_get_rates",
    "pvs_get",
    "mirroring_get",
    "switch_info",
    "get_time_",
    "help",
];

pub struct Commands<'a> {
    pub document: &'a Document,
    pub catalog: &'a Catalog,
    pub plane: &'a mut ControlPlane,
}

fn misused(command: &str) -> Error {
    Error::input(format!(
        "{} is no command that is supported, or has the wrong number of words",
        excerpt(command)
    ))
}

impl Commands<'_> {
    pub fn run(&mut self, line: &str) -> Result<()> {
        let words: Vec<&str> = line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
        let Some((&command, words)) = words.split_first() else { return Ok(()) };
        let of_members = command.ends_with("_member")
            || (command.ends_with("_group") && !command.ends_with("_with_group"));
        if SHOWING.iter().any(|start| command.starts_with(start)) {
            Ok(())
        } else if let Some(verb) = command.strip_prefix("act_prof_") {
            let (name, words) = words.split_first().ok_or_else(|| misused(command))?;
            self.on_profile(verb, self.catalog.profile(name)?, words)
        } else if let Some(verb) = command.strip_prefix("table_") {
            let (name, words) = words.split_first().ok_or_else(|| misused(command))?;
            let index = self.catalog.table(name)?;
            let table = &self.catalog.tables[index];
            let done = match (verb.strip_prefix("indirect_"), table.profile) {
                (Some(verb), Some(profile)) if of_members => self.on_profile(verb, profile, words),
                (Some(_), None) => Err(Error::input("it has no action profile")),
                _ => self.on_table(command, index, words),
            };
            done.map_err(|error| Error::at(format!("table `{}`", table.name), error))
        } else if command.starts_with("mc_") || command.starts_with("mirroring_") {
            self.on_groups(command, words)
        } else if command.starts_with("pvs_") {
            self.on_value_set(command, words)
        } else if matches!(command, "set_queue_depth" | "set_queue_rate") {
            self.plane.warnings.insert(format!("`{command}` was left out, as the chip sets its own queues"));
            Ok(())
        } else {
            self.on_array(command, words)
        }
    }

    fn on_table(&mut self, command: &str, index: usize, words: &[&str]) -> Result<()> {
        let table = &self.catalog.tables[index];
        let call = |action: &str, arguments: &[&str]| {
            Call::new(table, table.action(action)?, without_arrow(arguments)).map(EntryAction::Call)
        };
        match (command, words) {
            ("table_add", [action, rest @ ..]) => {
                let (cells, arguments, priority) = split_entry(table, rest)?;
                self.add(index, NewEntry { cells, priority, choice: call(action, arguments)? })
            }
            ("table_indirect_add" | "table_indirect_add_with_group", _) => {
                let (cells, handle, priority) = split_entry(table, words)?;
                let choice = self.reference(command, table, handle)?;
                self.add(index, NewEntry { cells, priority, choice })
            }
            ("table_set_default", [action, rest @ ..]) => self.set_default(index, call(action, rest)?),
            ("table_indirect_set_default" | "table_indirect_set_default_with_group", _) => {
                let choice = self.reference(command, table, words)?;
                self.set_default(index, choice)
            }
            ("table_reset_default" | "table_indirect_reset_default", []) => {
                let filled = &mut self.plane.tables[index];
                filled.default.clone_from(&filled.first_default);
                Ok(())
            }
            ("table_modify", [action, handle, rest @ ..]) if table.profile.is_none() => {
                self.changeable(index)?.modify(table, small(handle, "the handle")?, &call(action, rest)?)
            }
            ("table_delete" | "table_indirect_delete", [handle]) => {
                self.changeable(index)?.delete(table, small(handle, "the handle")?)
            }
            ("table_clear", []) => self.changeable(index).map(|filled| filled.clear(table)),
            _ => Err(misused(command)),
        }
    }

    fn changeable(&mut self, index: usize) -> Result<&mut Filled> {
        match &self.catalog.tables[index] {
            table if table.constant_entries => Err(Error::input("its entries are constant")),
            table if table.keys.is_empty() => {
                Err(Error::input("it has no key, so it takes only a default action"))
            }
            _ => Ok(&mut self.plane.tables[index]),
        }
    }

    /// Adds `entry` to a table. One that has a profile gets a new member for a call.
    pub fn add(&mut self, index: usize, mut entry: NewEntry) -> Result<()> {
        let table = &self.catalog.tables[index];
        if self.changeable(index)?.count() >= table.size {
            return Err(Error::input(format!(
                "it is full, as the program gives it a size of {}",
                table.size
            )));
        }
        entry.choice = self.through_profile(table, entry.choice)?;
        self.plane.tables[index].add(table, &entry).map(drop)
    }

    pub fn set_default(&mut self, index: usize, choice: EntryAction) -> Result<()> {
        let table = &self.catalog.tables[index];
        if table.constant_default && self.plane.tables[index].default.as_ref() != Some(&choice) {
            return Err(Error::input("its default action is constant"));
        }
        self.plane.tables[index].default = Some(self.through_profile(table, choice)?);
        Ok(())
    }

    fn through_profile(&mut self, table: &Table, choice: EntryAction) -> Result<EntryAction> {
        let (EntryAction::Call(call), Some(index)) = (&choice, table.profile) else { return Ok(choice) };
        let member = Member::new(table, call);
        let profile = &self.catalog.profiles[index];
        let handle = self.plane.profiles[index].add(profile, member)?;
        Ok(EntryAction::Reference(Members::member_reference(profile, handle)))
    }

    /// The member or the group whose handle is the only one of `words`.
    fn reference(&mut self, command: &str, table: &Table, words: &[&str]) -> Result<EntryAction> {
        let ([handle], Some(profile)) = (words, table.profile) else { return Err(misused(command)) };
        let (handle, members) = (small(handle, "the handle")?, &mut self.plane.profiles[profile]);
        Ok(EntryAction::Reference(if command.ends_with("_with_group") {
            members.groups.get_mut(handle, "group")?;
            Members::group_reference(handle)
        } else {
            members.members.get_mut(handle, "member")?;
            Members::member_reference(&self.catalog.profiles[profile], handle)
        }))
    }

    fn on_profile(&mut self, verb: &str, index: usize, words: &[&str]) -> Result<()> {
        let (profile, members) = (&self.catalog.profiles[index], &mut self.plane.profiles[index]);
        let member = |action: &str, arguments: &[&str]| {
            let table = self.catalog.tables.iter().find(|table| table.profile == Some(index));
            let table = table.ok_or_else(|| Error::input(format!("no table uses `{}`", profile.name)))?;
            let call = Call::new(table, table.action(action)?, without_arrow(arguments))?;
            Ok::<_, Error>(Member::new(table, &call))
        };
        let handle = |text: &str| small::<u32>(text, "the handle");
        match (verb, words) {
            ("create_member", [action, rest @ ..]) => _ = members.add(profile, member(action, rest)?)?,
            ("modify_member", [action, which, rest @ ..]) => {
                *members.members.get_mut(handle(which)?, "member")? = member(action, rest)?;
            }
            ("delete_member", [which]) => self.delete_member(index, handle(which)?)?,
            ("create_group", []) if !profile.has_selector => {
                return Err(Error::input(format!("`{}` has no selector, so it has no groups", profile.name)));
            }
            ("create_group", []) => _ = members.groups.add(BTreeSet::new()),
            ("delete_group", [group]) => self.delete_group(index, handle(group)?)?,
            ("add_member_to_group", [which, group]) => {
                members.members.get_mut(handle(which)?, "member")?;
                members.groups.get_mut(handle(group)?, "group")?.insert(handle(which)?);
            }
            ("remove_member_from_group", [which, group]) => {
                members.groups.get_mut(handle(group)?, "group")?.remove(&handle(which)?);
            }
            _ => return Err(misused(&format!("act_prof_{verb}"))),
        }
        Ok(())
    }

    /// As in bmv2, what is in use cannot be deleted. Its handle would come to mean something else.
    fn delete_member(&mut self, profile: usize, member: u32) -> Result<()> {
        let reference = Members::member_reference(&self.catalog.profiles[profile], member);
        self.check_unused(profile, reference, &format!("member {member}"))?;
        let Members { members, groups } = &mut self.plane.profiles[profile];
        if let Some((group, _)) = groups.iter().find(|(_, members)| members.contains(&member)) {
            return Err(Error::input(format!(
                "member {member} is still in group {group}; remove it from there first"
            )));
        }
        members.remove(member, "member")
    }

    fn delete_group(&mut self, profile: usize, group: u32) -> Result<()> {
        self.plane.profiles[profile].groups.get_mut(group, "group")?;
        self.check_unused(profile, Members::group_reference(group), &format!("group {group}"))?;
        self.plane.profiles[profile].groups.remove(group, "group")
    }

    /// Refuses a `reference` into `profile` that a table has. `what` names it in a message.
    fn check_unused(&self, profile: usize, reference: u64, what: &str) -> Result<()> {
        for (table, filled) in self.catalog.tables.iter().zip(&self.plane.tables) {
            if table.profile == Some(profile) && filled.refers_to(reference) {
                let name = &table.name;
                return Err(Error::input(format!(
                    "table `{name}` still uses {what}; delete that entry first"
                )));
            }
        }
        Ok(())
    }

    fn on_groups(&mut self, command: &str, words: &[&str]) -> Result<()> {
        let groups = &mut self.plane.groups;
        let ports = |words: &[&str]| match words.strip_suffix(&["|"]).unwrap_or(words) {
            words if words.contains(&"|") => Err(Error::input("link aggregation groups are not supported")),
            words => words.iter().map(|port| small(port, "the port")).collect(),
        };
        let (group, node) = (|text| small::<u16>(text, "the group"), |text| small::<u32>(text, "the node"));
        let session = |text| small::<u16>(text, "the session");
        match (command, words) {
            ("mc_mgrp_create", [number]) => groups.create(group(number)?)?,
            ("mc_mgrp_destroy", [number]) => _ = groups.multicast.remove(&group(number)?),
            ("mc_node_create", [instance, rest @ ..]) => {
                groups
                    .nodes
                    .add(Node { instance: small(instance, "the replication id")?, ports: ports(rest)? });
            }
            ("mc_node_update", [which, rest @ ..]) => {
                groups.nodes.get_mut(node(which)?, "multicast node")?.ports = ports(rest)?;
            }
            ("mc_node_destroy", [which]) => groups.destroy_node(node(which)?)?,
            ("mc_node_associate", [number, which]) => groups.associate(group(number)?, node(which)?)?,
            ("mc_node_dissociate", [number, which]) => {
                let leaving = node(which)?;
                groups.nodes_of(group(number)?)?.retain(|&node| node != leaving);
            }
            ("mirroring_add", [number, port]) => {
                let port = Some(small(port, "the port")?);
                groups.mirrors.insert(session(number)?, Mirror { port, ..Mirror::default() });
            }
            ("mirroring_add_mc", [number, to]) => {
                groups
                    .mirrors
                    .insert(session(number)?, Mirror { group: Some(group(to)?), ..Mirror::default() });
            }
            ("mirroring_delete", [number]) => _ = groups.mirrors.remove(&session(number)?),
            _ => return Err(misused(command)),
        }
        Ok(())
    }

    fn on_value_set(&mut self, command: &str, words: &[&str]) -> Result<()> {
        let (name, words) = words.split_first().ok_or_else(|| misused(command))?;
        let sets = &self.document.parse_vsets;
        let set = &sets[values::find("value set", name, sets.iter().map(|set| set.name.as_str()))?];
        let values = self.plane.value_sets.entry(set.name.clone()).or_default();
        match (command, words) {
            ("pvs_add", [value]) => _ = values.insert(values::value(value, set.compressed_bitwidth)?),
            ("pvs_remove", [value]) => _ = values.remove(&values::value(value, set.compressed_bitwidth)?),
            ("pvs_clear", []) => values.clear(),
            _ => return Err(misused(command)),
        }
        match set.max_size {
            Some(size) if values.len() as u64 > size => {
                Err(Error::input(format!("the value set `{}` is full, with {size} values", set.name)))
            }
            _ => Ok(()),
        }
    }

    fn on_array(&mut self, command: &str, words: &[&str]) -> Result<()> {
        let (name, index, given) = match (command, words) {
            ("register_write" | "counter_write" | "meter_set_rates", [name, index, rest @ ..]) => {
                (name, Some(*index), Some(rest))
            }
            ("meter_array_set_rates", [name, rest @ ..]) => (name, None, Some(rest)),
            ("register_reset" | "counter_reset", [name]) => (name, None, None),
            _ => return Err(misused(command)),
        };
        let array = self.catalog.array(command.split('_').next().unwrap_or_default(), name)?;
        let described = &self.catalog.arrays[array];
        let fields = given.map_or(Ok(Vec::new()), |words| state::fields(described, words))?;
        if index.is_none() {
            self.plane.writes.retain(|earlier| earlier.array != array);
        }
        self.plane.writes.push(ArrayWrite { array, entries: state::entries(described, index)?, fields });
        Ok(())
    }
}

fn without_arrow<'a>(words: &'a [&'a str]) -> &'a [&'a str] {
    words.strip_prefix(&["=>"]).unwrap_or(words)
}

/// The cells of `KEY... => WORD... [PRIORITY]`, those words, and the priority if `table` needs one.
fn split_entry<'a>(table: &Table, words: &'a [&'a str]) -> Result<(Vec<Cell>, &'a [&'a str], Option<u32>)> {
    let (words, priority) = match words.split_last() {
        Some((&last, rest)) if table.has_priorities() && last != "=>" => {
            (rest, Some(small(last, "the priority, which comes last")?))
        }
        _ => (words, None),
    };
    let (keys, rest) = words.split_at(words.iter().position(|&word| word == "=>").unwrap_or(words.len()));
    let cell = |(position, text): (usize, &&str)| {
        table.keys.get(position).map_or(Ok(Cell::Any), |field| Cell::parse(text, field))
    };
    Ok((keys.iter().enumerate().map(cell).collect::<Result<_>>()?, without_arrow(rest), priority))
}
