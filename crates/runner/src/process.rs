//! Starts one command, with its streams leading where they should.

use crate::Stream;
use mkpp_graph::Launcher;
use mkpp_parser::Error;
use rustix::pty::{OpenptFlags, grantpt, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{
    OptionalActions, OutputModes, tcgetattr, tcgetwinsize, tcsetattr, tcsetwinsize,
};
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
        let place = |stat: rustix::io::Result<rustix::fs::Stat>| {
            stat.map(|stat| (stat.st_dev, stat.st_ino)).ok()
        };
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

/// A command that has been started, and the streams through which it prints.
pub(crate) struct Started {
    pub(crate) child: Child,
    pub(crate) readers: Vec<(Stream, OwnedFd)>,
    _script: Option<tempfile::TempPath>,
}

pub(crate) fn start(launcher: &Launcher, line: &[u8], capture: Capture) -> io::Result<Started> {
    let (readers, writers) = match (capture == Capture::Terminal).then(terminal) {
        Some(Ok((ours, theirs))) => (
            vec![(Stream::Out, ours)],
            Some((theirs.try_clone()?, theirs)),
        ),
        _ if capture == Capture::None => (Vec::new(), None),
        _ if capture == Capture::Pipe => {
            let (reader, writer) = io::pipe()?;
            (
                vec![(Stream::Out, reader.into())],
                Some((writer.try_clone()?.into(), writer.into())),
            )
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
            command
                .stdout(OwnedFd::try_clone(out)?)
                .stderr(err.try_clone()?);
        }
        Ok(())
    };
    let (child, _script) = launcher.spawn(line, &connect)?;
    Ok(Started {
        child,
        readers,
        _script,
    })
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
    let (stdout, stderr) = (
        &mut Printer(Stream::Out, print),
        &mut Printer(Stream::Err, print),
    );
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
