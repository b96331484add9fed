//! Programs that a command starts.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};

use crate::context::Context;
use crate::error::{Attempt, Error, Result, quoted};

/// A running shell command.
///
/// It prints into nameless files: pipes would need a thread each to rule out a deadlock.
pub(crate) struct Shell {
    text: Vec<u8>,
    child: Child,
    stdout: File,
    stderr: File,
}

impl Shell {
    /// Starts `text`, with `arguments` as its `$1` and so on.
    pub(crate) fn start(
        text: &[u8],
        arguments: &[&OsStr],
        stdin: Stdio,
        context: &Context<'_>,
    ) -> Result<Shell> {
        let start = || -> io::Result<Shell> {
            let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
            let child: Child = Command::new("/bin/sh")
                .args([OsStr::new("-c"), OsStr::from_bytes(text), OsStr::new("sh")])
                .args(arguments)
                .current_dir(context.dir)
                .env_clear()
                .envs(
                    context
                        .environment
                        .iter()
                        .map(|(name, value)| (name, value)),
                )
                .stdin(stdin)
                .stdout(stdout.try_clone()?)
                .stderr(stderr.try_clone()?)
                .spawn()?;
            Ok(Shell {
                text: text.to_vec(),
                child,
                stdout,
                stderr,
            })
        };
        start().trying("start", text)
    }

    pub(crate) fn take_stdin(&mut self) -> Option<ChildStdin> {
        self.child.stdin.take()
    }

    /// Waits for the end and passes on what was printed.
    pub(crate) fn finish(
        mut self,
        stdout: &mut dyn Write,
        stderr: &mut dyn Write,
    ) -> Result<Ended> {
        let status: ExitStatus = self.child.wait().trying("wait for", &self.text)?;
        replay(&mut self.stdout, stdout)
            .and_then(|()| replay(&mut self.stderr, stderr))
            .trying("pass on the output of", &self.text)?;
        Ok(Ended {
            text: self.text,
            status,
        })
    }
}

pub(crate) struct Ended {
    text: Vec<u8>,
    status: ExitStatus,
}

impl Ended {
    pub(crate) fn require_success(self) -> Result<()> {
        if self.status.success() {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "{} failed ({})",
            quoted(&self.text),
            self.status
        )))
    }
}

fn replay(file: &mut File, to: &mut dyn Write) -> io::Result<()> {
    file.rewind()?;
    io::copy(file, to).map(drop)
}
