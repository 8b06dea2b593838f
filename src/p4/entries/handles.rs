//! The numbers by which a control plane knows what it has made.

use std::collections::BTreeSet;

use crate::base::{Error, Result};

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
