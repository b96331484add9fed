//! Functions and statements that run something or write a file.

use super::Call;
use crate::{Notice, Session, as_path};
use bstr::ByteSlice;
use mkpp_builtins::{Context, Support};
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::{Layer, MAX_SIZE, Origin, Value, protect};
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::Arc;

impl Session<'_> {
    /// For `!=`, which is `assigning`, make drops only the last newline.
    pub(super) fn run_shell(
        &mut self,
        command: &[u8],
        span: Span,
        assigning: bool,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let gnu = self.graph.dialect().is_gnu();
        let mut command = protect::for_shell(command.trim_ascii());
        if command.is_empty() {
            return Ok(());
        }
        // make 4.3 runs it in its own environment, without the makefile's exports.
        let environment = if gnu {
            Arc::new(crate::Environment(self.graph.options.environment.clone()))
        } else {
            self.environment()?
        };
        let launcher = self.launcher_with(environment)?;
        self.notice(Notice::Output(b""));
        self.driver.before_waiting();
        // Where make needs no shell, a newline only separates words.
        let may_join = gnu
            && launcher.direct
            && !self.graph.here().specials.one_shell
            && command.contains(&b'\n');
        if may_join
            && mkpp_scan::plain_words(&command.replace("\n", " ").replacen("echo ", "true ", 1))
                .is_some()
        {
            command = command.replace("\n", " ").into();
        }
        let failed = |error: std::io::Error| Error::new(span, error.to_string());
        let (mut child, _script) = launcher
            .spawn(&command, &|command| Ok(_ = command.stdout(Stdio::piped())))
            .map_err(failed)?;
        let mut output = Vec::new();
        let read = child
            .stdout
            .take()
            .map(|pipe| pipe.take(MAX_SIZE as u64 + 1).read_to_end(&mut output))
            .transpose();
        if output.len() > MAX_SIZE {
            drop(child.kill());
        }
        let status = read.and(child.wait()).map_err(failed)?;
        self.graph.files.forget_disk();
        self.graph.ran_shell = true;
        if gnu {
            let code = status
                .code()
                .unwrap_or_else(|| 128 + status.signal().unwrap_or(0));
            let own = Layer::Makefile(self.graph.here().scope);
            self.graph.vars.define(
                own,
                b".SHELLSTATUS",
                Value::simple(code.to_string()),
                Origin::Override,
            );
            // make takes this status to mean that the output is the shell's complaint.
            if code == 127 {
                self.notice(Notice::ErrorOutput(&output));
                return Ok(());
            }
        }
        self.append_output(&output, out);
        let newlines = output
            .iter()
            .rev()
            .take_while(|&&byte| byte == b'\n')
            .count();
        out.extend(std::iter::repeat_n(
            b' ',
            if gnu && assigning {
                newlines.saturating_sub(1)
            } else {
                0
            },
        ));
        Ok(())
    }

    /// A command's output as a value: without its last newlines, and outside `define` on one line.
    fn append_output(&mut self, output: &[u8], out: &mut Vec<u8>) {
        let output = output.replace("\r\n", "\n");
        let kept = output.len()
            - output
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\n')
                .count();
        let newline = if self.graph.dialect().is_makepp() && self.graph.vars.active().keep_newlines
        {
            b'\n'
        } else {
            b' '
        };
        out.extend(
            output[..kept]
                .iter()
                .filter(|&&byte| byte != 0)
                .map(|&byte| if byte == b'\n' { newline } else { byte }),
        );
    }

    /// Whether an `&` command must run on the thread that owns the makefiles.
    pub fn needs_host(&self, words: &[Vec<u8>], makefile: crate::MakefileId) -> bool {
        let dir = self
            .graph
            .files
            .absolute_dir(self.graph.makefile(makefile).dir);
        words.first().is_none_or(|name| {
            self.graph
                .perl
                .defines(makefile, b"c_", &name.replace("-", "_"))
        }) || !matches!(
            mkpp_builtins::support_in(words, as_path(&dir)),
            Support::Native
        )
    }

    /// Runs any `&` command here, and appends what it prints to `printed`: standard output, then error.
    pub fn run_command(
        &mut self,
        words: &[Vec<u8>],
        span: Span,
        printed: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        let name = words
            .first()
            .ok_or_else(|| Error::new(span, "a command must follow the &"))?;
        let dir = self.graph.files.absolute_dir(self.graph.dir());
        let support = mkpp_builtins::support_in(words, as_path(&dir));
        let done = if self
            .graph
            .perl
            .defines(self.graph.current, b"c_", &name.replace("-", "_"))
            || matches!(support, Support::Perl | Support::Unknown)
        {
            self.perl_command(words, span, printed)
        } else {
            self.native_command(words, as_path(&dir), span, printed)
        };
        self.graph.files.forget_disk();
        done
    }

    pub(crate) fn native_command(
        &mut self,
        words: &[Vec<u8>],
        dir: &std::path::Path,
        span: Span,
        [stdout, stderr]: &mut [Vec<u8>; 2],
    ) -> Result<()> {
        let environment = self.environment()?;
        let root = self
            .graph
            .here()
            .root
            .map(|root| self.graph.files.absolute_dir(root));
        let mut stdout = Limited(stdout);
        let mut context = Context {
            dir,
            root: root.as_deref().map(as_path),
            environment: &environment.0,
            stdout: &mut stdout,
            stderr,
        };
        let mut fault = None;
        let done = match mkpp_builtins::support_in(words, dir) {
            Support::Preprocess => mkpp_builtins::preprocess(words, &mut context, &mut |job| {
                self.preprocess(job, span)
                    .map_err(|error| fault.insert(error).to_string())
            }),
            _ => mkpp_builtins::run(words, &mut context),
        };
        done.map_err(|error| fault.unwrap_or_else(|| Error::new(span, error.to_string())))
    }

    /// An `&` command outside a rule.
    pub(crate) fn command_statement(&mut self, line: &[u8], span: Span) -> Result<()> {
        let output = self.command_output(line, span)?;
        self.notice(Notice::Output(&output));
        Ok(())
    }

    fn command_output(&mut self, line: &[u8], span: Span) -> Result<Vec<u8>> {
        let words = mkpp_builtins::split_words(&protect::for_shell(line))
            .map_err(|error| Error::new(span, error.to_string()))?;
        let mut printed = [Vec::new(), Vec::new()];
        let done = self.run_command(&words, span, &mut printed);
        let [stdout, stderr] = printed;
        self.notice(Notice::ErrorOutput(&stderr));
        done.map(|()| stdout)
    }
}

/// Keeps an endless command such as `&yes` from filling the memory.
struct Limited<'a>(&'a mut Vec<u8>);

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.0.len() > MAX_SIZE {
            Err(std::io::Error::other("the output is too large"))
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub(super) fn builtin(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let output = session.command_output(call.first(), call.span)?;
    session.append_output(&output, out);
    Ok(())
}

pub(super) fn file(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let first = protect::plain(call.first().trim_ascii());
    let (operator, name) =
        first.split_at(first.iter().take_while(|byte| b"<>".contains(byte)).count());
    if !matches!(operator, b"<" | b">" | b">>") {
        return Err(Error::plain(format!(
            "file: invalid file operation: {}",
            first.as_bstr()
        )));
    }
    let name = Some(name.trim_ascii())
        .filter(|name| !name.is_empty())
        .ok_or_else(|| Error::plain("file: missing filename"))?;
    let failed = |error: std::io::Error| {
        let step = if operator == b"<" && error.kind() == std::io::ErrorKind::IsADirectory {
            "read"
        } else {
            "open"
        };
        Error::plain(format!(
            "{step}: {}: {}",
            name.as_bstr(),
            mkpp_builtins::cause(&error)
        ))
    };
    let file = session.graph.files.file(session.graph.dir(), name);
    let path = session.graph.files.path(file);
    if operator == b"<" {
        if call.arguments.len() > 1 {
            return Err(Error::plain("file: too many arguments"));
        }
        session.graph.files_read.insert(file);
        let mut text = Vec::new();
        match std::fs::File::open(as_path(&path))
            .and_then(|opened| opened.take(MAX_SIZE as u64 + 2).read_to_end(&mut text))
        {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                return Err(failed(error));
            }
            _ => out.extend(
                text.strip_suffix(b"\n")
                    .unwrap_or(&text)
                    .iter()
                    .filter(|&&byte| byte != 0),
            ),
        }
        return Ok(());
    }
    let mut text = call
        .arguments
        .get(1)
        .map(|text| protect::plain(text).into_owned());
    text.iter_mut()
        .filter(|text| !text.ends_with(b"\n"))
        .for_each(|text| text.push(b'\n'));
    let opened = std::fs::File::options()
        .create(true)
        .write(true)
        .append(operator == b">>")
        .truncate(operator == b">")
        .open(as_path(&path));
    let written = opened.and_then(|mut opened| opened.write_all(&text.unwrap_or_default()));
    session.graph.files.changed(file);
    written.map_err(failed)
}
