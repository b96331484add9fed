//! Runs one command to its end, passing on what it prints.

use crate::Stream;
use mkpp_graph::Launcher;
use mkpp_parser::Error;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{OptionalActions, OutputModes, tcgetattr, tcgetwinsize, tcsetattr, tcsetwinsize};
use std::io;
use std::os::fd::OwnedFd;
use std::process::{Child, ExitStatus};

pub(crate) type Ran = Result<ExitStatus, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Capture {
    /// The command has mkpp's own streams.
    None,
    /// One pipe for both streams, which keeps their order.
    Pipe,
    Pipes,
    /// A pseudo-terminal, so that compilers keep their colours.
    Terminal,
}

impl Capture {
    /// One pipe if mkpp's own two streams lead to the same place.
    pub(crate) fn pipes() -> Self {
        let place =
            |stat: rustix::io::Result<rustix::fs::Stat>| stat.map(|stat| (stat.st_dev, stat.st_ino)).ok();
        if place(rustix::fs::fstat(io::stdout())) == place(rustix::fs::fstat(io::stderr())) {
            Self::Pipe
        } else {
            Self::Pipes
        }
    }
}

/// The system's load average over the last minute.
pub(crate) fn load() -> f64 {
    std::fs::read_to_string("/proc/loadavg")
        .ok()
        .and_then(|text| text.split(' ').next()?.parse().ok())
        .unwrap_or(0.0)
}

/// The end that mkpp reads, and the end that the command writes.
fn terminal() -> io::Result<(OwnedFd, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let ours = openpt(flags)?;
    grantpt(&ours).and_then(|()| unlockpt(&ours))?;
    let theirs = ioctl_tiocgptpeer(&ours, flags)?;
    let mut modes = tcgetattr(&theirs)?;
    modes.output_modes.remove(OutputModes::OPOST);
    tcsetattr(&theirs, OptionalActions::Now, &modes)?;
    _ = tcgetwinsize(io::stdout()).and_then(|size| tcsetwinsize(&theirs, size));
    Ok((ours, theirs))
}

pub(crate) fn run(
    launcher: &Launcher,
    line: &[u8],
    capture: Capture,
    print: &mut dyn FnMut(Stream, &[u8]),
) -> Ran {
    run_or_fail(launcher, line, capture, print).map_err(|error| Error::plain(error.to_string()))
}

fn run_or_fail(
    launcher: &Launcher,
    line: &[u8],
    capture: Capture,
    print: &mut dyn FnMut(Stream, &[u8]),
) -> io::Result<ExitStatus> {
    let (readers, writers) = match (capture == Capture::Terminal).then(terminal) {
        Some(Ok((ours, theirs))) => (vec![(Stream::Out, ours)], Some((theirs.try_clone()?, theirs))),
        _ if capture == Capture::None => (Vec::new(), None),
        _ if capture == Capture::Pipe => {
            let (reader, writer) = io::pipe()?;
            (vec![(Stream::Out, reader.into())], Some((writer.try_clone()?.into(), writer.into())))
        }
        _ => {
            let (out, err) = (io::pipe()?, io::pipe()?);
            (
                vec![(Stream::Out, out.0.into()), (Stream::Err, err.0.into())],
                Some((out.1.into(), err.1.into())),
            )
        }
    };
    let connect = |command: &mut std::process::Command| {
        if let Some((out, err)) = &writers {
            command.stdout(OwnedFd::try_clone(out)?).stderr(err.try_clone()?);
        }
        Ok(())
    };
    let (mut child, _script) = launcher.spawn(line, &connect)?;
    drop(writers);
    relay(&mut child, readers, print)?;
    child.wait()
}

/// Reads until the streams close, or until the command has ended and only its leftovers hold them open.
fn relay(
    child: &mut Child,
    mut readers: Vec<(Stream, OwnedFd)>,
    print: &mut dyn FnMut(Stream, &[u8]),
) -> io::Result<()> {
    let mut buffer = [0; 16 << 10];
    let mut reads_after_end = 0;
    while !readers.is_empty() && reads_after_end < 128 {
        let mut polled: Vec<PollFd> =
            readers.iter().map(|(_, reader)| PollFd::new(reader, PollFlags::IN)).collect();
        let patience = Timespec { tv_sec: 0, tv_nsec: if reads_after_end > 0 { 0 } else { 100_000_000 } };
        let quiet = poll(&mut polled, Some(&patience)) == Ok(0);
        let mut ready =
            polled.iter().map(|reader| !reader.revents().is_empty()).collect::<Vec<_>>().into_iter();
        readers.retain(|(stream, reader)| {
            match ready.next().filter(|&ready| ready).map(|_| rustix::io::read(reader, &mut buffer)) {
                None | Some(Err(rustix::io::Errno::INTR)) => true,
                Some(Ok(0) | Err(_)) => false,
                Some(Ok(length)) => {
                    print(*stream, &buffer[..length]);
                    true
                }
            }
        });
        if quiet && reads_after_end > 0 {
            break;
        }
        if !readers.is_empty() && child.try_wait()?.is_some() {
            reads_after_end += 1;
        }
    }
    Ok(())
}

struct Printer<'a>(Stream, &'a dyn Fn(Stream, &[u8]));

impl io::Write for Printer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1(self.0, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn run_builtin(
    launcher: &Launcher,
    words: &[Vec<u8>],
    root: Option<&std::path::Path>,
    print: &dyn Fn(Stream, &[u8]),
) -> Ran {
    let (stdout, stderr) = (&mut Printer(Stream::Out, print), &mut Printer(Stream::Err, print));
    let mut context = mkpp_builtins::Context {
        dir: &launcher.dir,
        root,
        environment: &launcher.environment.0,
        stdout,
        stderr,
    };
    mkpp_builtins::run(words, &mut context)
        .map(|()| ExitStatus::default())
        .map_err(|error| Error::plain(error.to_string()))
}
