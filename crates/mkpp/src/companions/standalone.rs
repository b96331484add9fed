//! Runs `&` commands and blocks of Perl with no makefile behind them.

use crate::paths::{bytes, root_above};
use crate::views::diagnostic::{Severity, render};
use crate::views::output::{print, remark};
use mkpp_builtins::{Context, Support, support_in};
use mkpp_graph::{Driver, FileId, Graph, MakefileId, Notice, Purpose, Session, StepId};
use mkpp_parser::{Dialect, Error, Result, Span};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

/// There are no rules, so there is nothing to build.
struct WithoutRules;

impl Driver for WithoutRules {
    fn build(&mut self, _: &mut Graph, _: &[FileId], _: Purpose) -> Result<bool> {
        Ok(true)
    }

    fn scanned(&mut self, _: &mut Graph, _: StepId) -> Vec<FileId> {
        Vec::new()
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        match notice {
            Notice::Output(text) => _ = std::io::stdout().write_all(text),
            Notice::ErrorOutput(text) => _ = std::io::stderr().write_all(text),
            Notice::Said(_, text) => _ = std::io::stderr().write_all(&[text, b"\n"].concat()),
            Notice::Warning(warning) => remark(&render(
                "mkpp",
                Severity::Warning,
                &warning,
                Some(&graph.sources),
            )),
            Notice::Loading(_) => {}
        }
    }
}

type Assignments = [(OsString, OsString)];

fn environment(assignments: &Assignments) -> Vec<(OsString, OsString)> {
    let inherited = std::env::vars_os()
        .filter(|(name, _)| assignments.iter().all(|(assigned, _)| assigned != name));
    inherited.chain(assignments.iter().cloned()).collect()
}

/// Runs the command in `dir`. `modules` is Perl code that may define it, and `assignments` are
/// exported.
pub(super) fn run_builtin(
    words: &[Vec<u8>],
    dir: &Path,
    modules: &str,
    assignments: &Assignments,
) -> Result<()> {
    let environment = environment(assignments);
    let (stdout, stderr) = (&mut std::io::stdout(), &mut std::io::stderr());
    // This way the output is not held back, which `yes` and long pipes need.
    if modules.is_empty() && support_in(words, dir) == Support::Native {
        let root = root_above(dir);
        let done = mkpp_builtins::run(
            words,
            &mut Context {
                dir,
                root,
                environment: &environment,
                stdout,
                stderr,
            },
        );
        _ = stdout.flush();
        return done.map_err(|error| Error::plain(error.to_string()));
    }
    in_session(dir, modules, assignments, |session, printed| {
        session.run_command(words, Span::NONE, printed)
    })
}

/// Like [`run_builtin`], for a block of Perl.
pub(super) fn run_perl(
    code: &[u8],
    dir: &Path,
    modules: &str,
    assignments: &Assignments,
) -> Result<()> {
    in_session(dir, modules, assignments, |session, printed| {
        session.perl_action(code, Span::NONE, printed)
    })
}

fn in_session(
    dir: &Path,
    modules: &str,
    assignments: &Assignments,
    act: impl FnOnce(&mut Session, &mut [Vec<u8>; 2]) -> Result<()>,
) -> Result<()> {
    let options = mkpp_graph::Options {
        dialect: Dialect::Makepp,
        environment: environment(assignments),
        no_implicit_load: true,
        ..Default::default()
    };
    let (mut graph, mut printed) = (Graph::new(bytes(dir), options), [Vec::new(), Vec::new()]);
    let done =
        graph
            .with(&mut WithoutRules)
            .within(MakefileId::default(), |session: &mut Session| {
                if !modules.is_empty() {
                    session.perl_action(modules.as_bytes(), Span::NONE, &mut printed)?;
                }
                act(session, &mut printed)
            });
    graph.end_perl();
    _ = std::io::stderr().write_all(&printed[1]);
    print(&printed[0])?;
    // Perl names the place of the call, and here there is none.
    done.map_err(|error| Error::plain(error.message().trim_start_matches("<builtin>:0: ")))
}
