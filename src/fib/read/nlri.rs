//! Lists of prefixes in BGP messages, which may have path identifiers that the record does not mention.
//!
//! Some collectors write ADD-PATH messages under the plain subtypes. Read as plain, an identifier's zero
//! bytes are default routes, so a list is checked both ways before any of it is used.

use super::address::Written;
use super::bgp::{Bytes, Nlri, NlriKind};

/// How a list is laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Plain,
    /// Each prefix has four bytes of identifier before it.
    AddPath,
}

impl Form {
    /// The next prefix of `list`, with its path identifier.
    pub fn next(self, kind: NlriKind, list: &mut Bytes) -> Option<(u32, Nlri)> {
        let id = if self == Form::AddPath { list.u32()? } else { 0 };
        Some((id, list.nlri(kind)?))
    }

    /// How `list` reads in this form, or `None` if it does not.
    pub fn reading(self, kind: NlriKind, mut list: Bytes) -> Option<Reading> {
        let mut reading = Reading::default();
        while !list.0.is_empty() {
            let Written { prefix, host_bits } = self.next(kind, &mut list)?.1.prefix;
            reading.defaults += u32::from(prefix.length() == 0);
            // No such prefix is routed, and a small identifier's last byte reads as one.
            reading.is_odd |= host_bits || (1..8).contains(&prefix.length());
        }
        Some(reading)
    }

    /// The form of a `list` that its record calls plain, from a peer whose `last` such list had that
    /// form. It is `None` if the list is malformed, or if it cannot be told.
    pub fn of_unmarked(kind: NlriKind, list: Bytes, last: Option<Form>) -> Option<Form> {
        let plain = Form::Plain.reading(kind, list).filter(|plain| plain.defaults <= 1);
        // Identifiers are counted up from zero, so a list that has them starts with a zero byte.
        let may_have_ids = list.0.first() == Some(&0) || last == Some(Form::AddPath);
        let with_ids = may_have_ids.then(|| Form::AddPath.reading(kind, list)).flatten();
        match (plain, with_ids) {
            (None, None) => None,
            (Some(_), None) => Some(Form::Plain),
            (None, Some(_)) => Some(Form::AddPath),
            (Some(plain), Some(with_ids)) => match (plain.is_odd, with_ids.is_odd) {
                (true, false) => Some(Form::AddPath),
                (false, true) => Some(Form::Plain),
                _ => last,
            },
        }
    }
}

/// What speaks against one way to read a list.
#[derive(Default)]
pub struct Reading {
    defaults: u32,
    is_odd: bool,
}
