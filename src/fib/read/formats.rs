//! The formats of tables in text. A new one is a file, and a line in [`FORMATS`].

use super::collect::Collector;
use super::file_read::FileRead;
use super::router::{bird, cef, cef_detail, entry, ios, junos, netstat, nxos, panos, statics, windows};
use super::rows::Sample;
use super::{columns, delegated, ip_batch, ip_route, ranges, show_bgp, unread};
use crate::base::Result;

struct Format {
    /// Whether a file's first lines are in this format.
    is_in: fn(&Sample) -> bool,
    read: fn(Sample, &mut Collector) -> Result<FileRead>,
}

/// The first that knows a file reads it, so those with the surest signs come first.
const FORMATS: [Format; 16] = [
    Format { is_in: junos::is_in, read: junos::read },
    Format { is_in: nxos::is_in, read: nxos::read },
    Format { is_in: bird::is_in, read: bird::read },
    Format { is_in: ios::is_in, read: ios::read },
    Format { is_in: entry::is_in, read: entry::read },
    Format { is_in: show_bgp::is_in, read: show_bgp::read },
    Format { is_in: cef::is_in, read: cef::read },
    Format { is_in: cef_detail::is_in, read: cef_detail::read },
    Format { is_in: netstat::is_in, read: netstat::read },
    Format { is_in: windows::is_in, read: windows::read },
    Format { is_in: panos::is_in, read: panos::read },
    Format { is_in: ip_batch::is_in, read: ip_batch::read },
    Format { is_in: ip_route::is_in, read: ip_route::read },
    Format { is_in: statics::is_in, read: statics::read },
    Format { is_in: delegated::is_in, read: delegated::read },
    Format { is_in: ranges::is_in, read: ranges::read },
];

/// Reads a table in any of the formats, or as a last resort in columns.
pub fn read(sample: Sample, table: &mut Collector) -> Result<FileRead> {
    if let Some(format) = FORMATS.iter().find(|format| (format.is_in)(&sample)) {
        return (format.read)(sample, table);
    }
    unread::refuse(&sample)?;
    columns::read(sample, table)
}
