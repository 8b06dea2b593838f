//! The decoders of gzip, bzip2, xz and zstd, each of which reads what that format's own tool does.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The most memory that a zstd header may ask for.
const MAX_WINDOW_BYTES: u32 = 256 << 20;

pub type Stream = Box<dyn Read + Send>;
type Raw = BufReader<Stream>;
type Decoder = fn(Raw) -> Stream;

/// The name and the decoder of the compression that a file starts with. A decoder's error is of the kind
/// `OutOfMemory` if the data may be sound.
pub fn decoder_for(head: &[u8]) -> Option<(&'static str, Decoder)> {
    Some(match head {
        [0x1f, 0x8b, ..] => ("gzip", |raw| Members::stream(raw, GzDecoder::new, GzDecoder::into_inner)),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            ("bzip2", |raw| Members::stream(raw, BzDecoder::new, BzDecoder::into_inner))
        }
        // Its window grows with the data, whatever size the header states.
        [0xfd, b'7', b'z', b'X', b'Z', ..] => ("xz", |raw| Box::new(lzma_rust2::XzReader::new(raw, true))),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            ("zstd", |raw| Box::new(Zstd::new(raw)))
        }
        _ => return None,
    })
}

/// Every member of a file, without the zeros that tapes and `dd` pad it with. Other bytes after a member
/// are an error, since they may be a member that is damaged.
struct Members<D> {
    member: Option<D>,
    start: fn(Raw) -> D,
    end: fn(D) -> Raw,
}

impl<D: Read + Send + 'static> Members<D> {
    fn stream(raw: Raw, start: fn(Raw) -> D, end: fn(D) -> Raw) -> Stream {
        Box::new(Self { member: Some(start(raw)), start, end })
    }
}

impl<D: Read> Read for Members<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut raw) = self.member.take().map(self.end)
                && skip_zeros(&mut raw)?
            {
                self.member = Some((self.start)(raw));
            }
        }
        Ok(0)
    }
}

/// Tells whether anything follows them.
fn skip_zeros(raw: &mut Raw) -> io::Result<bool> {
    loop {
        let bytes = raw.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => raw.consume(zeros),
        }
    }
}

/// Every frame of a zstd file; the library's own reader stops after one and checks no checksum.
struct Zstd {
    raw: Raw,
    frame: FrameDecoder,
    fault: Option<io::Error>,
}

impl Zstd {
    fn new(raw: Raw) -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_WINDOW_BYTES.into());
        Self { raw, frame, fault: None }
    }

    fn next_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.raw) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                let skipped = io::copy(&mut (&mut self.raw).take(length.into()), &mut io::sink())?;
                if skipped < length.into() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => Err(io::Error::new(
                io::ErrorKind::OutOfMemory,
                format!("its window is over the limit of {} MiB", MAX_WINDOW_BYTES >> 20),
            )),
            other => other.map_err(io::Error::other),
        }
    }
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const ONE: BlockDecodingStrategy = BlockDecodingStrategy::UptoBlocks(1);
        while self.frame.can_collect() == 0 {
            if let Some(fault) = self.fault.take() {
                return Err(fault);
            } else if !self.frame.is_finished() {
                if let Err(e) = self.frame.decode_blocks(&mut self.raw, ONE) {
                    self.fault = Some(io::Error::other(e));
                    // The decoder holds back a window of whole blocks until it sees a last block,
                    // so give it an empty one. If that fails too, the first fault is the one to tell.
                    if self.raw.buffer().is_empty() {
                        self.frame.decode_blocks(&[1, 0, 0, 0, 0, 0, 0][..], ONE).ok();
                    }
                }
            } else if self
                .frame
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != self.frame.get_calculated_checksum())
            {
                return Err(io::Error::other("wrong checksum"));
            } else if self.raw.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.next_frame()?;
            }
        }
        self.frame.read(buffer)
    }
}
