//! Standard output and error, unbuffered so that they interleave with those of the actions.

use super::escapes::escaped;
use super::transcript::Transcript;
use mkpp_builtins::cause;
use mkpp_parser::Error;
use mkpp_runner::Stream;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};

#[derive(Default)]
pub(crate) struct Streams {
    /// Why standard output takes nothing more.
    pub(crate) broken: Option<std::io::Error>,
    /// The progress line is on the terminal, and must go before anything else is written.
    status_shown: bool,
    /// The last output did not end its line, which a progress line would overwrite.
    mid_line: bool,
    /// All that has been written, while someone wants to know.
    pub(crate) transcript: Option<Transcript>,
}

/// Gives standard output to the caller alone. Whatever else writes there, actions too, reaches
/// standard error.
pub(crate) fn reserve_standard_output() -> Result<File, Error> {
    let reserve = || {
        let reserved = std::io::stdout().as_fd().try_clone_to_owned()?;
        rustix::stdio::dup2_stdout(std::io::stderr())?;
        Ok(File::from(reserved))
    };
    reserve()
        .map_err(|error| Error::plain(format!("cannot use standard output: {}", cause(&error))))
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
    pub(super) fn show_status(&mut self, line: &str) {
        if self.mid_line {
            return;
        }
        let columns = rustix::termios::tcgetwinsize(std::io::stderr())
            .ok()
            .map(|size| usize::from(size.ws_col));
        let room = columns.filter(|&columns| columns > 0).unwrap_or(80) - 1;
        let fitting: String = escaped(line).chars().take(room).collect();
        // Wrapping is off meanwhile, since wide letters may not fit after all.
        _ = write_all(
            std::io::stderr().as_fd(),
            format!("\r\x1b[?7l\x1b[1m{fitting}\x1b[0m\x1b[K\x1b[?7h\r").as_bytes(),
        );
        self.status_shown = true;
    }

    pub(super) fn hide_status(&mut self) {
        if std::mem::take(&mut self.status_shown) {
            _ = write_all(std::io::stderr().as_fd(), b"\r\x1b[K");
        }
    }

    pub(crate) fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.hide_status();
        self.transcript
            .take_if(|transcript| !transcript.add(stream, bytes));
        self.mid_line = bytes.last().map_or(self.mid_line, |&last| last != b'\n');
        match stream {
            Stream::Out if self.broken.is_none() => {
                self.broken = write_all(std::io::stdout().as_fd(), bytes)
                    .err()
                    .map(Into::into)
            }
            Stream::Out => {}
            Stream::Err => _ = write_all(std::io::stderr().as_fd(), bytes),
        }
    }
}
