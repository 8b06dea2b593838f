//! MRT files (RFC 6396, with ADD-PATH from RFC 8050), streamed one record at a time.

use std::net::IpAddr;

use rustc_hash::FxHashMap;

use super::address::Written;
use super::bgp::{Attributes, Bytes, Nlri, NlriKind, Prefixes, family_of};
use super::file_read::FileRead;
use super::hop::Hop;
use super::nlri::Form;
use super::peers::{Event, PeerPath};
use super::tally::Tally;
use crate::base::Result;
use crate::base::input::Input;
use crate::fib::Family;

const TABLE_DUMP: u16 = 12;
const TABLE_DUMP_V2: u16 = 13;
const BGP4MP: u16 = 16;
/// BGP4MP with microseconds before the body.
const BGP4MP_ET: u16 = 17;

/// The subtypes of TABLE_DUMP_V2.
mod dump {
    pub const PEER_INDEX: u16 = 1;
    pub const IPV4: u16 = 2;
    pub const IPV6: u16 = 4;
    pub const GENERIC: u16 = 6;
    pub const PEER_PLACES: u16 = 7;
    pub const IPV4_ADD_PATH: u16 = 8;
    pub const IPV6_ADD_PATH: u16 = 10;
    pub const GENERIC_ADD_PATH: u16 = 12;
}

/// The subtypes of BGP4MP. With `AS4`, an AS number takes four bytes. `LOCAL` is what the collector itself sent.
mod session {
    pub const STATE: u16 = 0;
    pub const MESSAGE: u16 = 1;
    pub const ENTRY: u16 = 2;
    pub const MESSAGE_AS4: u16 = 4;
    pub const STATE_AS4: u16 = 5;
    pub const LOCAL: u16 = 6;
    pub const LOCAL_AS4: u16 = 7;
    pub const MESSAGE_ADD_PATH: u16 = 8;
    pub const MESSAGE_AS4_ADD_PATH: u16 = 9;
    pub const LOCAL_ADD_PATH: u16 = 10;
    pub const LOCAL_AS4_ADD_PATH: u16 = 11;
}

const HEADER_BYTES: usize = 12;
const MAX_RECORD_BYTES: usize = 16 << 20;
const PIECE_BYTES: usize = 1 << 18;

/// Whether a file that starts with `head` is MRT.
pub fn is_mrt(head: &[u8]) -> bool {
    // Subtypes 10 and 13 of type 13 would be line ends in UTF-16, and no dump starts with them.
    matches!(head.get(4..8), Some([0, 12, 0, 1 | 2] | [0, 13, 0, 1..=8] | [0, 16 | 17, 0, 0..=11]))
}

/// Hands every path and update of `input` to `take`, with VPN routes if it `wants_vpns`. Also returns the warnings.
pub fn read(
    input: &mut Input,
    wants_vpns: bool,
    take: &mut impl FnMut(Event) -> Result<(), String>,
) -> Result<(FileRead, Vec<String>)> {
    let format = match input.head()[5].into() {
        TABLE_DUMP => "MRT TABLE_DUMP",
        TABLE_DUMP_V2 => "MRT TABLE_DUMP_V2",
        _ => "MRT BGP4MP",
    };
    let mut reader =
        Reader { take, wants_vpns, peers: None, forms: FxHashMap::default(), refusal: None, remark: None };
    let (mut buffer, mut offset) = (Vec::new(), 0);
    let [mut skipped, mut vpns, mut unmarked, mut broken]: [Tally; 4] = Default::default();
    loop {
        let old = buffer.len();
        buffer.resize(old + PIECE_BYTES, 0);
        let count = input.fill(&mut buffer[old..])?;
        buffer.truncate(old + count);
        let mut rest = &buffer[..];
        while let Some(&[_, _, _, _, k0, k1, s0, s1, l0, l1, l2, l3]) = rest.first_chunk::<HEADER_BYTES>() {
            let (kind, subtype) = (u16::from_be_bytes([k0, k1]), u16::from_be_bytes([s0, s1]));
            let length = u32::from_be_bytes([l0, l1, l2, l3]) as usize;
            let damaged = |cause: &str| input.error_at(offset, format!("{cause}; the MRT file is damaged"));
            if length > MAX_RECORD_BYTES {
                return Err(damaged(&format!(
                    "a record of {length} bytes is over the limit of {MAX_RECORD_BYTES}"
                )));
            }
            // The types of RFC 6396, with the deprecated ones and those of OSPF and IS-IS.
            if !matches!(kind, 5..=13 | 16 | 17 | 32 | 33 | 48 | 49) {
                return Err(damaged(&format!("there is no record type {kind}")));
            }
            let Some(body) = rest.get(HEADER_BYTES..HEADER_BYTES + length) else { break };
            let whole = reader.record(kind, subtype, Bytes(body)).is_some();
            if let Some(cause) = reader.refusal.take() {
                return Err(input.error_at(offset, cause));
            } else if !whole && matches!(kind, BGP4MP | BGP4MP_ET) {
                // A collector records what its peers send, malformed or not.
                broken.add(format_args!("byte {offset}"));
            } else if !whole {
                return Err(damaged(&format!("a record of type {kind}, subtype {subtype}, is malformed")));
            }
            match reader.remark.take().filter(|_| whole) {
                Some(Remark::Foreign) => {
                    skipped.add(format_args!("type {kind}, subtype {subtype}, at byte {offset}"))
                }
                Some(Remark::Vpn) => vpns.add(format_args!("byte {offset}")),
                Some(Remark::UnmarkedAddPath) => unmarked.add(format_args!("byte {offset}")),
                None => {}
            }
            rest = &rest[HEADER_BYTES + length..];
            offset += (HEADER_BYTES + length) as u64;
        }
        buffer.drain(..buffer.len() - rest.len());
        if count < PIECE_BYTES {
            break;
        }
    }
    let cut = (!buffer.is_empty()).then(|| format!("it ends inside the record at byte {offset}"));
    let notes = [
        skipped.note("record", "with something other than unicast IP routes, which is left out"),
        vpns.note("record", "with VPN routes, which are left out; --vrfs keeps them"),
        unmarked.note("message", "read with ADD-PATH identifiers that the record does not announce"),
        broken.note("BGP message", "left out, as malformed or as unclear on ADD-PATH"),
    ];
    Ok((FileRead::new(input, format, cut), notes.into_iter().flatten().collect()))
}

/// What a warning should say of a record.
enum Remark {
    /// It held something that is no unicast IP route.
    Foreign,
    Vpn,
    UnmarkedAddPath,
}

/// Its methods return `None` for a malformed record, or after setting `refusal`.
struct Reader<'a, F> {
    take: &'a mut F,
    /// The index that TABLE_DUMP_V2 entries point into.
    peers: Option<Vec<IpAddr>>,
    refusal: Option<String>,
    wants_vpns: bool,
    /// The form of each peer's last list of each kind.
    forms: FxHashMap<(IpAddr, NlriKind), Form>,
    remark: Option<Remark>,
}

impl<F: FnMut(Event) -> Result<(), String>> Reader<'_, F> {
    fn record(&mut self, kind: u16, subtype: u16, mut body: Bytes) -> Option<()> {
        match kind {
            TABLE_DUMP => self.old_entry(family_of(subtype)?, body),
            TABLE_DUMP_V2 => self.dump_record(subtype, body),
            BGP4MP => self.session_record(subtype, body),
            BGP4MP_ET => {
                let _microseconds = body.u32()?;
                self.session_record(subtype, body)
            }
            _ => self.foreign(),
        }
    }

    fn foreign(&mut self) -> Option<()> {
        self.remark = Some(Remark::Foreign);
        Some(())
    }

    fn dump_record(&mut self, subtype: u16, mut body: Bytes) -> Option<()> {
        let family = match subtype {
            dump::PEER_INDEX => return self.peer_index(body),
            dump::PEER_PLACES => return Some(()),
            dump::IPV4 | dump::IPV4_ADD_PATH => Some(Family::Ipv4),
            dump::IPV6 | dump::IPV6_ADD_PATH => Some(Family::Ipv6),
            dump::GENERIC | dump::GENERIC_ADD_PATH => None,
            _ => return self.foreign(),
        };
        let _sequence = body.u32()?;
        let kind = match family {
            Some(family) => Some(NlriKind::unicast(family)),
            None => body.kind()?,
        };
        let Some(kind) = self.wanted(kind) else { return Some(()) };
        let shared_id = match subtype {
            dump::IPV4_ADD_PATH | dump::IPV6_ADD_PATH => None,
            // RFC 8050 puts a generic record's one identifier before the prefix. OpenBGPD and GoBGP
            // put one in each entry, as in the other subtypes.
            dump::GENERIC_ADD_PATH if has_ids_in_entries(kind, body).is_some() => None,
            dump::GENERIC_ADD_PATH => Some(body.u32()?),
            _ => Some(0),
        };
        self.entries(kind, shared_id, body)
    }

    fn session_record(&mut self, subtype: u16, body: Bytes) -> Option<()> {
        use session::*;
        let add_path = matches!(subtype, MESSAGE_ADD_PATH | MESSAGE_AS4_ADD_PATH);
        match subtype {
            STATE | STATE_AS4 | LOCAL | LOCAL_AS4 | LOCAL_ADD_PATH | LOCAL_AS4_ADD_PATH => Some(()),
            ENTRY => self.bgp4mp_entry(body),
            MESSAGE | MESSAGE_ADD_PATH => self.message(2, add_path, body),
            MESSAGE_AS4 | MESSAGE_AS4_ADD_PATH => self.message(4, add_path, body),
            _ => self.foreign(),
        }
    }

    fn emit(&mut self, event: Event) -> Option<()> {
        (self.take)(event).map_err(|cause| self.refusal = Some(cause)).ok()
    }

    fn route(&mut self, peer: IpAddr, id: u32, nlri: Nlri, attributes: Attributes) -> Option<()> {
        let Nlri { prefix, distinguisher } = nlri;
        let hop = attributes.hop_in_dump(prefix.prefix.family())?.map_or(Hop::None, Hop::Address);
        self.emit(Event::Route(PeerPath {
            peer,
            id,
            prefix,
            distinguisher,
            hop,
            length: attributes.path_length,
        }))
    }

    fn old_entry(&mut self, family: Family, mut body: Bytes) -> Option<()> {
        let _view_and_sequence = body.take(4)?;
        let (_, bits) = Family::split(body.address(family)?);
        let length = body.u8().map(u32::from).filter(|&length| length <= family.bits())?;
        let (_status_and_time, peer, _peer_as) = (body.take(5)?, body.address(family)?, body.u16()?);
        let nlri = Nlri { prefix: Written::new(family, bits, length), distinguisher: None };
        self.route(peer, 0, nlri, Attributes::parse(body.sized()?, 2)?)
    }

    /// A table's route as OpenBGPD's `table-mp` writes it, with its own address before the peer's.
    fn bgp4mp_entry(&mut self, mut body: Bytes) -> Option<()> {
        let (_as_numbers_and_interface, family) = (body.take(6)?, family_of(body.u16()?)?);
        let (_local, peer) = (body.address(family)?, body.address(family)?);
        let _view_status_and_time = body.take(8)?;
        let Some(kind) = self.wanted(body.kind()?) else { return Some(()) };
        let hop = body.next_hop()?.map_or(Hop::None, Hop::Address);
        let Nlri { prefix, distinguisher } = body.nlri(kind)?;
        let length = Attributes::parse(body.sized()?, 2)?.path_length;
        self.emit(Event::Route(PeerPath { peer, id: 0, prefix, distinguisher, hop, length }))
    }

    /// `kind`, if such routes are read. Otherwise the record gets a remark.
    fn wanted(&mut self, kind: Option<NlriKind>) -> Option<NlriKind> {
        let wanted = kind.filter(|kind| self.wants_vpns || !kind.is_vpn);
        if wanted.is_none() {
            self.remark = Some(if kind.is_some() { Remark::Vpn } else { Remark::Foreign });
        }
        wanted
    }

    fn peer_index(&mut self, mut body: Bytes) -> Option<()> {
        let (_collector, _view, count) = (body.u32()?, body.sized()?, body.u16()?);
        let peers = (0..count).map(|_| {
            let (flags, _identifier) = (body.u8()?, body.u32()?);
            let peer = body.address(if flags & 1 == 0 { Family::Ipv4 } else { Family::Ipv6 })?;
            body.take(if flags & 2 == 0 { 2 } else { 4 }).map(|_| peer)
        });
        self.peers = Some(peers.collect::<Option<_>>()?);
        Some(())
    }

    /// Reads a prefix and its paths, each of which has its own identifier unless they share an `id`.
    fn entries(&mut self, kind: NlriKind, id: Option<u32>, mut body: Bytes) -> Option<()> {
        if self.peers.is_none() {
            self.refusal = Some("a route comes before the index of peers; the dump lacks its start".into());
        }
        let nlri = body.nlri(kind)?;
        for _ in 0..body.u16()? {
            let peer = *self.peers.as_ref()?.get(usize::from(body.u16()?))?;
            let (_time, id) = (body.u32()?, id.or_else(|| body.u32())?);
            self.route(peer, id, nlri, Attributes::parse(body.sized()?, 4)?)?;
        }
        body.0.is_empty().then_some(())
    }

    fn message(&mut self, as_bytes: usize, add_path: bool, mut body: Bytes) -> Option<()> {
        const UPDATE: u8 = 2;
        let (_as_numbers_and_interface, family) = (body.take(2 * as_bytes + 2)?, family_of(body.u16()?)?);
        let (peer, _local) = (body.address(family)?, body.address(family)?);
        let (_marker_and_length, kind) = (body.take(18)?, body.u8()?);
        if kind != UPDATE {
            return Some(());
        }
        let (withdrawn, attributes) = (body.sized()?, Attributes::parse(body.sized()?, as_bytes)?);
        let ipv4 = |list, hop| Some(Prefixes { kind: Some(NlriKind::unicast(Family::Ipv4)), hop, list });
        let groups = [
            (false, ipv4(withdrawn, None)),
            (false, attributes.withdrawn()?),
            (true, ipv4(body, attributes.next_hop)),
            (true, attributes.announced()?),
        ];
        // Every list is checked before any is used, so that a malformed message changes nothing.
        let mut checked = [None; 4];
        for (slot, (announced, group)) in checked.iter_mut().zip(groups) {
            if let Some(prefixes) = group.filter(|prefixes| !prefixes.list.0.is_empty())
                && let Some(kind) = self.wanted(prefixes.kind)
            {
                *slot = Some((announced, prefixes, kind, self.form(peer, kind, prefixes.list, add_path)?));
            }
        }
        for (announced, Prefixes { hop, mut list, .. }, kind, form) in checked.into_iter().flatten() {
            while !list.0.is_empty() {
                let (id, Nlri { prefix, distinguisher }) = form.next(kind, &mut list)?;
                let hop = hop.map_or(Hop::None, Hop::Address);
                let path = PeerPath { peer, id, prefix, distinguisher, hop, length: attributes.path_length };
                self.emit(if announced { Event::Announce(path) } else { Event::Withdraw(path) })?;
            }
        }
        Some(())
    }

    /// The form of a whole `list` from `peer`, in a record that is `marked` as ADD-PATH or not.
    fn form(&mut self, peer: IpAddr, kind: NlriKind, list: Bytes, marked: bool) -> Option<Form> {
        if marked {
            return Form::AddPath.reading(kind, list).map(|_| Form::AddPath);
        }
        let form = Form::of_unmarked(kind, list, self.forms.get(&(peer, kind)).copied())?;
        self.forms.insert((peer, kind), form);
        if form == Form::AddPath {
            self.remark = Some(Remark::UnmarkedAddPath);
        }
        Some(form)
    }
}

/// Succeeds if `body` is exactly a prefix and entries that each have a path identifier.
fn has_ids_in_entries(kind: NlriKind, mut body: Bytes) -> Option<()> {
    body.nlri(kind)?;
    for _ in 0..body.u16()? {
        let (_peer_time_and_id, _attributes) = (body.take(10)?, body.sized()?);
    }
    body.0.is_empty().then_some(())
}
