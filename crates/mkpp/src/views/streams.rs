//! Standard output and error, unbuffered so that they interleave with those of the actions.

use mkpp_runner::Stream;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use std::os::fd::{AsFd, BorrowedFd};

#[derive(Default)]
pub(crate) struct Streams {
    /// Why standard output takes nothing more.
    pub(crate) broken: Option<std::io::Error>,
}

fn write_all(stream: BorrowedFd, mut bytes: &[u8]) -> rustix::io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::write(stream, bytes) {
            Ok(written) => bytes = &bytes[written..],
            Err(Errno::INTR) => {}
            // A child may have left the stream non-blocking.
            Err(Errno::AGAIN) => _ = poll(&mut [PollFd::new(&stream, PollFlags::OUT)], None),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl Streams {
    pub(crate) fn write(&mut self, stream: Stream, bytes: &[u8]) {
        match stream {
            Stream::Out if self.broken.is_none() => {
                self.broken = write_all(std::io::stdout().as_fd(), bytes).err().map(Into::into)
            }
            Stream::Out => {}
            Stream::Err => _ = write_all(std::io::stderr().as_fd(), bytes),
        }
    }
}
