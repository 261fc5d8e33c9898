//! Parses a trace on a thread of its own, while the caller replays the chunks before.
//!
//! The queue is short, so memory stays that of a few chunks however far the parser could run ahead.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};

use super::{Chunk, TraceReader};
use crate::source::receive;
use crate::{Control, Error, Result};

/// The chunks of a [`TraceReader`], read ahead. Dropping it stops the thread.
pub struct ReadAhead {
    chunks: Receiver<Result<Option<Chunk>>>,
    thread: Arc<Control>,
}

impl ReadAhead {
    /// Starts reading chunks of `count` requests.
    pub fn new(mut reader: TraceReader, count: usize) -> Result<Self> {
        let (sender, chunks) = sync_channel(2);
        let (thread, path) = (Arc::new(Control::default()), reader.path.clone());
        let control = Arc::clone(&thread);
        let read_all = move || {
            loop {
                let next = reader.read(count, &control);
                let is_last = !matches!(next, Ok(Some(_)));
                if sender.send(next).is_err() || is_last {
                    break;
                }
            }
        };
        match std::thread::Builder::new().name("simcache-reader".to_owned()).spawn(read_all) {
            Ok(_) => Ok(Self { chunks, thread }),
            Err(source) => Err(Error::Io { path, source }),
        }
    }

    /// The next chunk; nothing at the end. To read on after the end or a fault is an error.
    pub fn read(&mut self, control: &Control) -> Result<Option<Chunk>> {
        receive(&self.chunks, control)?
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        self.thread.cancel();
    }
}
