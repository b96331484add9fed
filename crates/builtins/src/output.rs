//! Where a command writes: standard output, a file or a pipe.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use tempfile::NamedTempFile;

use crate::disk::{forcing, parent_of, same_file};
use crate::error::{Attempt, Error, Result, quoted};
use crate::input::{Input, edited_in_place};
use crate::invocation::Invocation;
use crate::options::Arguments;
use crate::shell::Shell;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Truncate,
    Append,
}

/// A record of one of the inputs.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Position {
    input: usize,
    record: usize,
}

pub(crate) struct Output<'a> {
    name: &'a [u8],
    writer: BufWriter<&'a mut dyn Write>,
    synclines: bool,
    /// The record that needs no `#line`.
    expected: Option<Position>,
    mid_line: bool,
}

impl Output<'_> {
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(&last) = bytes.last() {
            self.mid_line = last != b'\n';
        }
        self.writer.write_all(bytes).trying("write", self.name)
    }

    /// Under `--synclines`, says that record `number` of `inputs[index]` comes next.
    pub(crate) fn sync(&mut self, inputs: &[Input], index: usize, number: usize) -> Result<()> {
        let here = Position {
            input: index,
            record: number,
        };
        let expected = self.expected.replace(Position {
            record: number + 1,
            ..here
        });
        if !self.synclines || expected == Some(here) {
            return Ok(());
        }
        if self.mid_line {
            self.write(b"\n")?;
        }
        self.write(format!("#line {number}").as_bytes())?;
        if expected.is_none_or(|expected| expected.input != index) {
            self.write(&[b" \"", inputs[index].name.as_slice(), b"\""].concat())?;
        }
        self.write(b"\n")
    }
}

/// Opens the output that the options name, lets `body` fill it, and closes it.
pub(crate) fn with_output(
    call: &mut Invocation<'_, '_>,
    inputs: &[Input],
    body: impl FnOnce(&mut Output<'_>) -> Result<()>,
) -> Result<()> {
    let arguments: &Arguments = call.arguments;
    let fill = |name: &[u8], sink: &mut dyn Write| -> Result<()> {
        let mut output: Output<'_> = Output {
            name,
            writer: BufWriter::new(sink),
            synclines: arguments.has("synclines"),
            expected: None,
            mid_line: false,
        };
        body(&mut output)?;
        output.writer.flush().trying("write", name)
    };
    let Some(target) = arguments.value("output") else {
        return until_reader_leaves(fill(b"standard output", call.context.stdout));
    };
    let (name, mode): (&[u8], Mode) = match target.trim_ascii() {
        [b'|', command @ ..] => {
            let mut shell: Shell = Shell::start(command, &[], Stdio::piped(), call.context)?;
            let written: Result<()> = shell
                .take_stdin()
                .map_or(Ok(()), |mut pipe| fill(command, &mut pipe));
            let ended = shell.finish(call.context.stdout, call.context.stderr)?;
            if arguments.has("outfail") {
                ended.require_success()?;
            }
            return until_reader_leaves(written);
        }
        [b'>', b'>', name @ ..] => (name.trim_ascii(), Mode::Append),
        [b'+', b'<', name @ ..] | [b'>', name @ ..] => (name.trim_ascii(), Mode::Truncate),
        _ => (target, Mode::Truncate),
    };
    call.announce(format_args!("write {}", quoted(name)));
    let path: PathBuf = call.path(name);
    let is_read: bool = path.is_file()
        && inputs
            .iter()
            .filter_map(Input::path)
            .any(|input| same_file(input, &path));
    if is_read || (edited_in_place(arguments).is_some() && path.is_file()) {
        return rewrite(&path, name, mode, |file| fill(name, file));
    }
    let append: bool = mode == Mode::Append;
    let open = || {
        File::options()
            .create(true)
            .write(true)
            .append(append)
            .truncate(!append)
            .open(&path)
    };
    let may_replace: bool = arguments.has("force") && !(append && path.is_file());
    fill(
        name,
        &mut forcing(may_replace, &path, open).trying("write", name)?,
    )
}

/// A reader that has seen enough, such as `head`, is no failure.
fn until_reader_leaves(written: Result<()>) -> Result<()> {
    match written {
        Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

/// Writes a file that is also being read. It changes only once all went well.
fn rewrite(
    path: &Path,
    name: &[u8],
    mode: Mode,
    fill: impl FnOnce(&mut File) -> Result<()>,
) -> Result<()> {
    let prepare = || -> io::Result<(PathBuf, NamedTempFile)> {
        let real: PathBuf = path.canonicalize()?;
        let mut draft: NamedTempFile = NamedTempFile::new_in(parent_of(&real))?;
        draft
            .as_file()
            .set_permissions(fs::metadata(&real)?.permissions())?;
        if mode == Mode::Append {
            io::copy(&mut File::open(&real)?, draft.as_file_mut())?;
        }
        Ok((real, draft))
    };
    let (real, mut draft) = prepare().trying("write", name)?;
    fill(draft.as_file_mut())?;
    draft
        .persist(real)
        .map(drop)
        .map_err(io::Error::from)
        .trying("replace", name)
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn files_are_truncated_or_appended_to() {
        let sandbox: Sandbox = Sandbox::with(&[("out", "old")]);
        sandbox.run("echo a -o '> out'");
        sandbox.run("echo b -o>>out");
        assert_eq!(sandbox.read("out"), "a\nb\n");
    }

    #[test]
    fn an_output_that_is_an_input_survives() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "x\nx\n")]);
        sandbox.run("chmod 751 a");
        sandbox.run("uniq -o +<a");
        sandbox.run("cat a a -o a");
        sandbox.run("cat a -o >>a");
        sandbox.fail("cat - absent -o +<a");
        assert_eq!(sandbox.read("a"), "x\nx\nx\nx\n");
        assert_eq!(sandbox.mode("a"), 0o751);
        assert_eq!(sandbox.tree(), "a");
    }

    #[test]
    fn force_replaces_only_an_empty_directory() {
        let sandbox: Sandbox = Sandbox::with(&[("full/a", "")]);
        sandbox.run("mkdir empty");
        sandbox.fail("echo a -o empty");
        sandbox.run("echo -f a -o empty");
        sandbox.fail("echo -f a -o full");
        assert_eq!(sandbox.read("empty"), "a\n");
    }

    #[test]
    fn a_pipe_prints_to_the_context() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.run("echo a -o '|tr a b; exit 1'"), "b\n");
        assert!(sandbox.fail("echo a -Oo '|exit 3'").contains("failed"));
    }
}
