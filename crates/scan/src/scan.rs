//! The scan of one action: a stack of steps, any of which may have to wait for a file.

use crate::command::{self, Call, Shell, Step};
use crate::findings::{Findings, Recorder, is_device};
use crate::manner;
use crate::modules::ModuleUnit;
use crate::parsers::Parser;
use crate::preprocess::Context;
use crate::settings::Settings;
use crate::shell::{self, Command, Item, Redirect};
use crate::source::Cache;
use crate::tree::{DirKey, Pending, Role, Tree};

/// Each level of `sh -c` or `$(...)` reads its text again, so the levels are limited.
const MAX_SUBSHELLS: usize = 64;

/// The search for what one action reads and writes.
pub struct Scan {
    settings: Settings,
    recorder: Recorder,
    /// Last first.
    steps: Vec<Step>,
    /// The state in which each line starts.
    initial: Shell,
    shell: Shell,
    outer_shells: Vec<Shell>,
}

impl Scan {
    /// `lines` are a rule's expanded action lines, without their prefixes.
    pub fn new(lines: Vec<Vec<u8>>, dir: DirKey, mut settings: Settings) -> Scan {
        let initial = Shell::new(
            dir,
            settings.path.clone(),
            std::mem::take(&mut settings.environment),
        );
        let mut scan = Scan {
            settings,
            recorder: Recorder::new(),
            steps: Vec::new(),
            shell: initial.clone(),
            initial,
            outer_shells: Vec::new(),
        };
        if scan.settings.forced == Some(Parser::None) {
            scan.recorder.lose_track();
        } else {
            scan.steps.extend(lines.into_iter().rev().map(Step::Line));
        }
        scan
    }

    /// Returns true when the scan is finished, and false if it must be called again once a file is built.
    pub fn advance(&mut self, tree: &mut dyn Tree, cache: &mut Cache) -> bool {
        let mut next = Vec::new();
        while let Some(mut step) = self.steps.pop() {
            if self.run(&mut step, tree, cache, &mut next).is_err() {
                self.steps.push(step);
                return false;
            }
            self.steps.extend(next.drain(..).rev());
        }
        true
    }

    /// The compiles that name modules, if [`Tree::orders_modules`]. The files of those modules are
    /// not among the findings.
    pub fn take_module_units(&mut self) -> Vec<ModuleUnit> {
        std::mem::take(&mut self.recorder.module_units)
    }

    pub fn finish(mut self) -> Findings {
        self.recorder.findings.contained &= self.steps.is_empty();
        self.recorder.finish()
    }

    /// Adds the steps that follow from `step` to `next`, in order.
    fn run(
        &mut self,
        step: &mut Step,
        tree: &mut dyn Tree,
        cache: &mut Cache,
        next: &mut Vec<Step>,
    ) -> Result<(), Pending> {
        let recorder = &mut self.recorder;
        match step {
            Step::Line(line) => {
                self.shell = self.initial.clone();
                match line.trim_ascii_start().strip_prefix(b"&") {
                    Some(builtin) => {
                        recorder.lose_track();
                        command::builtin_steps(builtin, self.shell.dir, next);
                    }
                    None => self.parse(line, tree, next),
                }
            }
            Step::Script(text, shell) => self.subshell(text, shell.clone(), tree, next),
            Step::Item(Item::Substitution(text)) => {
                recorder.lose_track();
                self.subshell(text, self.shell.clone(), tree, next);
            }
            Step::Item(Item::Enter) => self.outer_shells.push(self.shell.clone()),
            Step::Item(Item::Leave) => {
                if let Some(outer) = self.outer_shells.pop() {
                    self.shell = outer;
                }
            }
            Step::Item(Item::Command(command)) => self.command(std::mem::take(command), tree, next),
            Step::Redirects(redirects, dir) => {
                for (_, path) in redirects.iter().filter(|(kind, _)| *kind == Redirect::Read) {
                    recorder.need(tree, *dir, path, Role::Redirect)?;
                }
                for (kind, path) in redirects
                    .drain(..)
                    .filter(|(kind, _)| *kind != Redirect::Read)
                {
                    if recorder.made(tree, *dir, &path) && kind == Redirect::Write {
                        recorder.findings.written.push((*dir, path));
                    }
                }
            }
            Step::Call(call) => call.advance(
                &self.settings,
                &mut Context {
                    tree,
                    cache,
                    recorder,
                },
                next,
            )?,
            Step::Need(dir, path, role) => drop(recorder.need(tree, *dir, path, *role)?),
            Step::Link(link) => link.advance(&mut Context {
                tree,
                cache,
                recorder,
            })?,
            Step::Walk(walk) => walk.advance(&mut Context {
                tree,
                cache,
                recorder,
            })?,
            Step::Modules(walk) => walk.advance(&mut Context {
                tree,
                cache,
                recorder,
            })?,
            Step::SideOutput(dir, path) => recorder.side_output(tree, *dir, path),
            Step::DefaultOutput(dir, path) => recorder.default_output(tree, *dir, path),
            Step::Made(dir, path) => drop(recorder.made(tree, *dir, path)),
        }
        Ok(())
    }

    fn parse(&mut self, text: &[u8], tree: &mut dyn Tree, next: &mut Vec<Step>) {
        let Some(items) = shell::parse(text) else {
            return self.recorder.lose_track();
        };
        if tree.runs_scripts()
            && !self.shell.lost
            && manner::hides_compiles(&items)
            && let Some(calls) =
                manner::calls(text, |script| tree.output_of(self.shell.dir, script))
        {
            self.recorder.lose_track();
            for called in calls {
                let mut shell = self.shell.clone();
                shell.dir = tree.dir(shell.dir, &called.dir);
                next.push(Step::Call(Call::new(called.words, shell)));
            }
        } else {
            next.extend(items.into_iter().map(Step::Item));
        }
    }

    fn subshell(&mut self, text: &[u8], shell: Shell, tree: &mut dyn Tree, next: &mut Vec<Step>) {
        if self.outer_shells.len() >= MAX_SUBSHELLS {
            return self.recorder.lose_track();
        }
        self.outer_shells
            .push(std::mem::replace(&mut self.shell, shell));
        self.parse(text, tree, next);
        next.push(Step::Item(Item::Leave));
    }

    fn command(&mut self, command: Command, tree: &mut dyn Tree, next: &mut Vec<Step>) {
        let Command {
            assignments,
            words,
            redirects,
        } = command;
        let mut contained = !words.iter().any(|word| word.dynamic);
        let mut files = Vec::new();
        for (kind, word) in redirects {
            if kind == Redirect::NoFile || word.text.is_empty() || is_device(&word.text) {
                continue;
            }
            let is_known_file = kind != Redirect::HereDocument
                && !word.dynamic
                && (!self.shell.lost || word.text.starts_with(b"/"));
            contained &= is_known_file && kind != Redirect::Append;
            if is_known_file {
                files.push((kind, word.text));
            }
        }
        if !files.is_empty() {
            next.push(Step::Redirects(files, self.shell.dir));
        }
        let mut shell = self.shell.clone();
        for assignment in &assignments {
            contained &= shell.assign(&assignment.text);
        }
        match words.first() {
            None => self.shell = shell,
            Some(name)
                if shell::is_builtin(&name.text)
                    && !matches!(&name.text[..], b"exec" | b"command") =>
            {
                contained &= self.shell.run_builtin(&words, tree);
                if self.has_parser(&name.text) {
                    next.push(Step::Call(Call::new(words, shell).after(assignments)));
                } else if name.text == b"eval" && !words.iter().any(|word| word.dynamic) {
                    let texts: Vec<&[u8]> = words[1..].iter().map(|word| &word.text[..]).collect();
                    next.push(Step::Script(texts.join(&b' '), shell.nested()));
                }
            }
            Some(_) => next.push(Step::Call(Call::new(words, shell).after(assignments))),
        }
        self.recorder.findings.contained &= contained;
    }

    /// Whether the makefile has chosen a parser for a builtin of the shell.
    fn has_parser(&self, builtin: &[u8]) -> bool {
        let only_moves = matches!(builtin, b"cd" | b"pushd" | b"popd" | b"export");
        // A rule's compiler parser would take what `echo` prints for sources.
        let reads_any = matches!(
            self.settings.forced,
            Some(Parser::SkipWord | Parser::Shell | Parser::External(_))
        );
        self.settings.parsers.registration(builtin).is_some() || (reads_any && !only_moves)
    }
}
