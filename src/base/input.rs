//! Opening a file to read, and undoing its compression.
//!
//! Compression is told from the first bytes and undone as a stream. A compressed stream that is cut
//! short ends like any other, after all that could be decoded; [`Input::is_cut`] then says so, and
//! each reader decides what that means.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::decompress::{Stream, decoder_for};
use super::pipe::Pipe;
use super::signals::STOP;
use super::text::printable;
use super::{Error, Result};

/// How many bytes [`Input::head`] shows.
const HEAD_BYTES: usize = 1024;
/// How many times its own size a file may unpack to, once past [`FREE_BYTES`]. Real tables stay below 100.
const MAX_EXPANSION: u64 = 1000;
const FREE_BYTES: u64 = 16 << 20;
/// A download is sometimes compressed twice, once by its author and once by the server.
const MAX_LAYERS: usize = 2;

/// What to call `path` in a message about reading it.
pub fn name_of(path: &Path) -> String {
    if path == Path::new("-") {
        return "standard input".into();
    }
    printable(&path.to_string_lossy()).into_owned()
}

/// The decompressed content of a file.
pub struct Input {
    name: String,
    compression: Option<&'static str>,
    stream: Stream,
    head: Vec<u8>,
    /// How many bytes [`Input::fill`] has handed out.
    offset: u64,
    size: Option<u64>,
    meter: Arc<Meter>,
    ended: bool,
    cut: bool,
    any_expansion: bool,
}

impl Input {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let name = name_of(path);
        let cannot_open = |e: io::Error| match e.kind() {
            io::ErrorKind::NotFound => Error::at(name_of(path), "no such file; check the path"),
            _ => Error::at(name_of(path), format!("cannot open it: {e}")),
        };
        if path == Path::new("-") {
            return Self::new(name, Pipe::new(|| Ok(io::stdin())).map_err(cannot_open)?, None);
        }
        if path.is_dir() {
            return Err(Error::at(name, "this is a folder; name a file in it"));
        }
        let meta = path.metadata().map_err(cannot_open)?;
        if !meta.is_file() {
            let path = path.to_owned();
            return Self::new(name, Pipe::new(|| File::open(path)).map_err(cannot_open)?, None);
        }
        Self::new(name, File::open(path).map_err(cannot_open)?, Some(meta.len()))
    }

    fn new(name: String, raw: impl Read + Send + 'static, size: Option<u64>) -> Result<Self> {
        let meter = Arc::new(Meter::default());
        let stream = Box::new(Metered { reader: raw, meter: meter.clone() });
        let head = Vec::new();
        let mut input = Self {
            name,
            compression: None,
            stream,
            head,
            offset: 0,
            size,
            meter,
            ended: false,
            cut: false,
            any_expansion: false,
        };
        input.read_head()?;
        for _ in 0..MAX_LAYERS {
            let Some((compression, decoder)) = decoder_for(&input.head) else { break };
            let rest = std::mem::replace(&mut input.stream, Box::new(io::empty()));
            let rest = if input.ended { Box::new(io::empty()) } else { rest };
            let whole = io::Cursor::new(std::mem::take(&mut input.head)).chain(rest);
            // The flag must mean that this decoder asked for more than there is.
            input.meter.exhausted.store(false, Relaxed);
            let whole = Watched { reader: whole, meter: input.meter.clone() };
            input.stream = decoder(BufReader::with_capacity(1 << 16, Box::new(whole)));
            input.compression = Some(compression);
            input.ended = false;
            input.read_head()?;
        }
        if input.head.is_empty() {
            return Err(input.error(match input.cut {
                true if STOP.load(Relaxed) => "interrupted while waiting for it",
                true => "the compressed file is cut short before any of its content; fetch it again",
                false => "the file is empty",
            }));
        }
        match wrapper(&input.head) {
            Some(advice) => Err(input.error(advice)),
            None => Ok(input),
        }
    }

    fn read_head(&mut self) -> Result<()> {
        let mut head = vec![0; HEAD_BYTES];
        let count = self.pull(&mut head)?;
        head.truncate(count);
        self.head = head;
        Ok(())
    }

    /// What to call this input in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// An error about this input.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::at(&self.name, cause)
    }

    /// An error about the byte at `offset` of the content.
    pub fn error_at(&self, offset: u64, cause: impl std::fmt::Display) -> Error {
        let after = if self.compression.is_some() { " after decompression" } else { "" };
        self.error(format!("byte {offset}{after}: {cause}"))
    }

    /// The name, `format` and the compression, to open a line of the report.
    pub fn describe(&self, format: &str) -> String {
        match self.compression {
            Some(compression) => format!("{}: {format}, {compression}", self.name),
            None => format!("{}: {format}", self.name),
        }
    }

    /// The first bytes of the content, at least one, to tell its format by.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Reads the next bytes. Fewer than `buffer` holds means that the content has ended.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let head = &self.head[self.offset.min(self.head.len() as u64) as usize..];
        let (start, rest) = buffer.split_at_mut(head.len().min(buffer.len()));
        start.copy_from_slice(&head[..start.len()]);
        let count = start.len() + self.pull(rest)?;
        self.offset += count as u64;
        let packed = self.meter.bytes.load(Relaxed);
        if !self.any_expansion && self.offset > FREE_BYTES.max(packed.saturating_mul(MAX_EXPANSION)) {
            return Err(self.error(format!(
                "it unpacks to more than {MAX_EXPANSION} times its size; if that is meant, unpack it first"
            )));
        }
        Ok(count)
    }

    /// Lifts the limit on how far the file unpacks, for a reader that keeps none of it.
    pub fn allow_any_expansion(&mut self, allowed: bool) {
        self.any_expansion = allowed;
    }

    fn pull(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut count = 0;
        while count < buffer.len() && !self.ended {
            // The xz decoder forgets what it had decoded in a call that fails, so it gets small ones.
            let end =
                if self.compression == Some("xz") { buffer.len().min(count + 1024) } else { buffer.len() };
            match (self.stream.read(&mut buffer[count..end]), self.compression) {
                (Ok(0), _) => self.ended = true,
                (Ok(more), _) => count += more,
                (Err(e), _) if e.kind() == io::ErrorKind::Interrupted => {}
                (Err(_), _) if STOP.load(Relaxed) => (self.ended, self.cut) = (true, true),
                (Err(e), Some(compression)) if e.kind() == io::ErrorKind::OutOfMemory => {
                    return Err(self.error(format!("{e}; unpack it with {compression} first")));
                }
                (Err(_), Some(_)) if self.meter.exhausted.load(Relaxed) => {
                    (self.ended, self.cut) = (true, true)
                }
                (Err(e), Some(compression)) if e.raw_os_error().is_none() => {
                    let at = self.meter.bytes.load(Relaxed);
                    let cause =
                        format!("the {compression} data is damaged before byte {at} ({e}); fetch it again");
                    return Err(self.error(cause));
                }
                (Err(e), _) => return Err(self.error(format!("cannot read it: {e}"))),
            }
        }
        Ok(count)
    }

    /// How many bytes of the content have been read.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether the content ended because its compressed stream is cut short, or by Ctrl-C.
    pub fn is_cut(&self) -> bool {
        self.cut
    }

    /// The share of the file that has been read, if its size is known.
    pub fn progress(&self) -> Option<f64> {
        self.size.map(|size| (self.meter.bytes.load(Relaxed) as f64 / size.max(1) as f64).min(1.0))
    }
}

#[cfg(test)]
impl Input {
    /// An input called `test` that holds `bytes`.
    pub fn of(bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        Self::new("test".into(), io::Cursor::new(bytes.to_vec()), Some(bytes.len() as u64))
    }
}

/// What to do about a file that is, or stands in for, a wrapper around the wanted one.
fn wrapper(head: &[u8]) -> Option<&'static str> {
    let starts =
        |with: &[u8]| head.trim_ascii_start().get(..with.len()).is_some_and(|s| s.eq_ignore_ascii_case(with));
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xd0\xcf\x11\xe0") {
        Some("this is a zip archive or a workbook; unpack it, or save the sheet as CSV")
    } else if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) {
        Some("this is a tar archive; unpack it and name a file in it")
    } else if head.starts_with(b"\x04\x22\x4d\x18") || head.starts_with(b"7z\xbc\xaf") {
        Some("this compression is not read; unpack the file, or use gzip, bzip2, xz or zstd")
    } else if starts(b"<!doctype html") || starts(b"<html") {
        Some("this is a web page, as a failed download leaves; fetch the file again")
    } else if starts(b"version https://git-lfs") {
        Some("this is a Git LFS pointer; fetch the file with `git lfs pull`")
    } else {
        None
    }
}

/// What is known of the file beneath the decoders, which own it.
#[derive(Default)]
struct Meter {
    bytes: AtomicU64,
    /// A decoder has met the end of the file, so a fault that it reports is a cut.
    exhausted: AtomicBool,
}

/// Counts the bytes that are read from the file.
struct Metered<R> {
    reader: R,
    meter: Arc<Meter>,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.meter.bytes.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

/// Notes whether a decoder has met the end of what it reads.
struct Watched<R> {
    reader: R,
    meter: Arc<Meter>,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.meter.exhausted.store(count == 0, Relaxed);
        Ok(count)
    }
}
