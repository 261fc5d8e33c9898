//! The bytes of a file or of standard input, decompressed.
//!
//! A plain file is read in place. A pipe may block for ever and a decompressor may work for long
//! without output, so both are read by a thread of their own, which a cancelled call leaves behind.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use crate::{Control, Error, Result};

/// The bytes read at a time: few enough to stay in the second-level cache while they are parsed.
const BLOCK: usize = 128 << 10;

/// A decompressor may keep 2 to this power bytes of history, eight times what `zstd --long` does.
const MAX_WINDOW_LOG: u32 = 30;

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    const MAGIC_BYTES: u64 = 6;

    fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] | [0x1f, 0x8b] | [0x1f] => Some(Self::Gzip),
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0x28, 0xb5, 0x2f] | [0x28, 0xb5] => Some(Self::Zstd),
            [0xfd, ..] if b"\xfd7zXZ\0".starts_with(head) => Some(Self::Xz),
            // After the block size comes the mark of a block, or that of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A']
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72] => Some(Self::Bzip2),
            _ => None,
        }
    }

    fn decoder(self, input: impl Read + 'static) -> io::Result<Box<dyn Read>> {
        let input = BufReader::with_capacity(BLOCK, input);
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                Box::new(decoder)
            }
            Self::Xz => {
                use liblzma::stream::{CONCATENATED, Stream};
                let stream = Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
        })
    }
}

enum Feed {
    InPlace(File),
    /// Blocks from another thread. An empty one marks the end.
    Piped(Receiver<io::Result<Vec<u8>>>),
}

/// A stream of bytes whose head can be looked at before it is consumed.
pub struct Source {
    path: PathBuf,
    feed: Feed,
    length: Option<u64>,
    buffer: Vec<u8>,
    /// The part of `buffer` that is read and not yet consumed.
    start: usize,
    end: usize,
    consumed: u64,
    ended: bool,
}

impl Source {
    /// Opens a file, or standard input for `-`. Compression is told by content, not by name.
    pub fn open(path: &Path) -> Result<Self> {
        Self::try_open(path).map_err(|source| Error::Io { path: path.to_owned(), source })
    }

    fn try_open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Self::piped(Path::new("standard input"), || Ok(io::stdin()));
        }
        let metadata = path.metadata()?;
        if metadata.is_file() || metadata.is_dir() {
            let mut file = File::open(path)?;
            if Compression::detect(&read_up_to(&mut file, Compression::MAGIC_BYTES)?).is_none() {
                file.rewind()?;
                return Ok(Self::new(path, Feed::InPlace(file), Some(metadata.len())));
            }
        }
        // Even opening a named pipe blocks, until it has a writer.
        let owned = path.to_owned();
        Self::piped(path, || File::open(owned))
    }

    /// Reads from any stream. `name` stands for its path, in messages and as a hint of its format.
    pub fn from_reader(name: &Path, reader: impl Read + Send + 'static) -> Result<Self> {
        Self::piped(name, || Ok(reader))
            .map_err(|source| Error::Io { path: name.to_owned(), source })
    }

    fn piped<R: Read + 'static>(
        path: &Path,
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
    ) -> io::Result<Self> {
        let (sender, receiver) = sync_channel(8);
        std::thread::Builder::new().name("simcache-source".to_owned()).spawn(move || {
            if let Err(error) = open().and_then(|input| pump(input, &sender)) {
                // If nobody listens any more, nobody needs the error.
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Self::new(path, Feed::Piped(receiver), None))
    }

    fn new(path: &Path, feed: Feed, length: Option<u64>) -> Self {
        let (path, buffer) = (path.to_owned(), Vec::new());
        Self { path, feed, length, buffer, start: 0, end: 0, consumed: 0, ended: false }
    }

    /// The path, as messages show it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of bytes, if this is a plain file and so can be mapped or opened again.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// Fills `space`, unless the stream ends before that, and returns the number of bytes.
    pub fn read_into(&mut self, space: &mut [u8], control: &Control) -> Result<usize> {
        let mut filled = 0;
        while filled < space.len() {
            let block = match self.peek(1, control) {
                Ok([]) => break,
                Ok(block) => &block[..block.len().min(space.len() - filled)],
                Err(error) => return Err(super::within(self.path.display(), error)),
            };
            let count = block.len();
            space[filled..filled + count].copy_from_slice(block);
            self.consume(count);
            filled += count;
        }
        Ok(filled)
    }

    /// The unconsumed bytes: at least `count` of them, unless the stream ends before that.
    pub(crate) fn peek(&mut self, count: usize, control: &Control) -> Result<&[u8]> {
        while self.end - self.start < count && !self.ended {
            control.check()?;
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(self.end + BLOCK), 0);
            let space = &mut self.buffer[self.end..self.end + BLOCK];
            let outcome = match &mut self.feed {
                Feed::InPlace(file) => read_once(file, space),
                Feed::Piped(blocks) => receive(blocks, control)?.map(|block| {
                    space[..block.len()].copy_from_slice(&block);
                    block.len()
                }),
            };
            let read = outcome.map_err(|error| self.explain(error))?;
            self.end += read;
            self.ended = read == 0;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count;
        self.consumed += count as u64;
    }

    pub(crate) fn consumed(&self) -> u64 {
        self.consumed
    }

    /// An error that is not the operating system's is a decompressor's, and a fault of the data.
    fn explain(&self, source: io::Error) -> Error {
        match (source.raw_os_error(), source.kind()) {
            (Some(_), _) => Error::Io { path: self.path.clone(), source },
            (None, io::ErrorKind::UnexpectedEof) => {
                Error::Input("the compressed stream is cut off".to_owned())
            }
            (None, _) => Error::Input(format!("it cannot be decompressed: {source}")),
        }
    }
}

/// Waits for another thread's next message, for as long as the call is not cancelled.
pub(crate) fn receive<T>(messages: &Receiver<T>, control: &Control) -> Result<T> {
    loop {
        match messages.recv_timeout(Duration::from_millis(20)) {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => control.check()?,
            Err(RecvTimeoutError::Disconnected) => refuse!("reading stopped before the end"),
        }
    }
}

/// Sends the decompressed blocks of `input` until it ends or the receiver is gone.
fn pump(
    mut input: impl Read + 'static,
    blocks: &SyncSender<io::Result<Vec<u8>>>,
) -> io::Result<()> {
    let head = read_up_to(&mut input, Compression::MAGIC_BYTES)?;
    let compression = Compression::detect(&head);
    let whole = Cursor::new(head).chain(input);
    let mut input = match compression {
        Some(compression) => compression.decoder(whole)?,
        None => Box::new(whole),
    };
    let mut space = vec![0; BLOCK];
    loop {
        let read = read_once(&mut input, &mut space)?;
        if blocks.send(Ok(space[..read].to_vec())).is_err() || read == 0 {
            return Ok(());
        }
    }
}

fn read_up_to(input: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_once(input: &mut impl Read, space: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(space) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}
