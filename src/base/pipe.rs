//! Reading a pipe or a terminal, which may stay idle for ever, so that Ctrl-C is still heard.

use std::io::{self, Cursor, Read};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use super::signals::STOP;

const PIECE_BYTES: usize = 1 << 16;
const PIECES_AHEAD: usize = 16;
const PATIENCE: Duration = Duration::from_millis(100);

/// A thread does the waiting. After Ctrl-C, a read that finds nothing fails.
pub struct Pipe {
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
}

impl Pipe {
    /// Even `open` is left to the thread, since a named pipe's waits for a writer.
    pub fn new<R: Read>(open: impl FnOnce() -> io::Result<R> + Send + 'static) -> io::Result<Self> {
        let (sender, pieces) = bounded(PIECES_AHEAD);
        std::thread::Builder::new().spawn(move || {
            let send_all = || {
                let (mut source, mut buffer) = (open()?, vec![0; PIECE_BYTES]);
                loop {
                    match source.read(&mut buffer) {
                        Ok(count) if count > 0 && sender.send(Ok(buffer[..count].to_vec())).is_ok() => {}
                        Err(e) if e.kind() == io::ErrorKind::Interrupted => {}
                        end => return end,
                    }
                }
            };
            if let Err(e) = send_all() {
                sender.send(Err(e)).ok();
            }
        })?;
        Ok(Self { pieces, piece: Cursor::default() })
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            match self.pieces.recv_timeout(PATIENCE) {
                Ok(piece) => self.piece = Cursor::new(piece?),
                Err(RecvTimeoutError::Timeout) if !STOP.load(Relaxed) => {}
                Err(RecvTimeoutError::Timeout) => return Err(io::Error::other("interrupted")),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.piece.read(buffer)
    }
}
