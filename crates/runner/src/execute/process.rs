//! Starts one command, with its streams leading where they should.

use super::message::Ran;
use super::streams::Capture;
use crate::event::Stream;
use mkpp_graph::Launcher;
use mkpp_observe::Observation;
use mkpp_parser::Error;
use rustix::pty::{OpenptFlags, grantpt, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{
    OptionalActions, OutputModes, tcgetattr, tcgetwinsize, tcsetattr, tcsetwinsize,
};
use std::cell::RefCell;
use std::io;
use std::os::fd::OwnedFd;
use std::process::{Child, ExitStatus};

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

struct Channels {
    readers: Vec<(Stream, OwnedFd)>,
    /// The command's standard output and standard error.
    writers: Option<(OwnedFd, OwnedFd)>,
}

impl Channels {
    fn open(capture: Capture) -> io::Result<Self> {
        match capture {
            Capture::None => Ok(Self {
                readers: Vec::new(),
                writers: None,
            }),
            Capture::Pipe => {
                let (reader, writer) = io::pipe()?;
                Self::joint(reader.into(), writer.into())
            }
            Capture::Pipes => {
                let (out, err) = (io::pipe()?, io::pipe()?);
                Ok(Self {
                    readers: vec![(Stream::Out, out.0.into()), (Stream::Err, err.0.into())],
                    writers: Some((out.1.into(), err.1.into())),
                })
            }
            Capture::Terminal => match terminal() {
                Ok((ours, theirs)) => Self::joint(ours, theirs),
                Err(_) => Self::open(Capture::Pipes),
            },
        }
    }

    fn joint(reader: OwnedFd, writer: OwnedFd) -> io::Result<Self> {
        Ok(Self {
            readers: vec![(Stream::Out, reader)],
            writers: Some((writer.try_clone()?, writer)),
        })
    }
}

/// A command that has been started, and the streams through which it prints.
pub(super) struct Started {
    pub(super) child: Child,
    pub(super) readers: Vec<(Stream, OwnedFd)>,
    _script: Option<tempfile::TempPath>,
}

pub(super) fn start(
    launcher: &Launcher,
    line: &[u8],
    capture: Capture,
    observation: Option<&RefCell<Observation>>,
) -> io::Result<Started> {
    let Channels { readers, writers } = Channels::open(capture)?;
    let connect = |command: &mut std::process::Command| {
        if let Some((out, err)) = &writers {
            command
                .stdout(OwnedFd::try_clone(out)?)
                .stderr(err.try_clone()?);
        }
        if let Some(observation) = observation {
            observation.borrow_mut().prepare(command);
        }
        Ok(())
    };
    let (child, _script) = launcher.spawn(line, &connect)?;
    if let Some(observation) = observation {
        observation.borrow_mut().has_started();
    }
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

pub(super) fn run_builtin(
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
