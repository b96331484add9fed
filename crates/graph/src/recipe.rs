//! Expands a step's actions into commands.

use crate::files::split_member;
use crate::words::{makepp_words, with_stem};
use crate::{FileId, Flags, Graph, Session, StepId};
use bstr::ByteSlice;
use mkpp_parser::{Action, Result, Span};
use mkpp_signatures::Signature;
use mkpp_vars::{Automatic, Comparison, protect};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CommandKind {
    #[default]
    Shell,
    /// The text starts with `&`.
    Builtin,
    Perl,
}

#[derive(Clone, Debug, Default)]
pub struct Command {
    pub text: Vec<u8>,
    pub kind: CommandKind,
    pub silent: bool,
    pub ignore_errors: bool,
    /// It has a `+` or runs `$(MAKE)`, so it runs even under `-n`, `-t` and `-q`.
    pub recursive: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expansion {
    Real,
    /// Without side effects, as the GNU dialect compares recipes.
    ForComparison,
}

#[derive(Clone, Debug, Default)]
pub struct Recipe {
    pub commands: Vec<Command>,
    /// What is compared with the record.
    pub comparable: Vec<u8>,
    /// An unusual shell, and the values that the makefile exports and the commands name.
    pub surroundings: Vec<(Vec<u8>, Vec<u8>)>,
    pub uses_changed_inputs: bool,
    /// A comparison's result depends on what is on disk.
    pub read_disk: bool,
}

/// Whether a shell would do nothing for `line`: it is `:`, or only prepares for commands that are not there,
/// as the Linux kernel's recipes do for each file that is up to date.
pub(crate) fn is_idle(mut line: &[u8]) -> bool {
    loop {
        line = line.trim_ascii_start();
        let trap = || {
            let signal = line.strip_prefix(b"trap '")?.split_once_str("' ")?;
            let rest = ["HUP", "INT", "QUIT", "TERM", "PIPE"]
                .iter()
                .find_map(|name| signal.1.strip_prefix(name.as_bytes()));
            rest.filter(|_| !signal.0.contains(&b'\''))
        };
        match line
            .strip_prefix(b":")
            .or_else(|| line.strip_prefix(b"set -e"))
            .or_else(|| line.strip_prefix(b"exec >/dev/null"))
            .or_else(trap)
            .map(<[u8]>::trim_ascii_start)
        {
            Some([]) => return true,
            Some([b';', rest @ ..]) => line = rest,
            _ => return line.is_empty(),
        }
    }
}

impl Command {
    pub fn is_idle(&self) -> bool {
        self.kind == CommandKind::Shell && is_idle(&self.text)
    }

    /// Takes the prefixes off `line`.
    fn strip_prefixes<'a>(&mut self, mut line: &'a [u8], makepp: bool) -> &'a [u8] {
        loop {
            line = line.trim_ascii_start();
            let word = |word: &str| {
                line.strip_prefix(word.as_bytes())
                    .filter(|rest| makepp && rest.first().is_none_or(u8::is_ascii_whitespace))
            };
            let (flag, rest) = match line {
                [b'@', rest @ ..] => (&mut self.silent, Some(rest)),
                [b'-', rest @ ..] => (&mut self.ignore_errors, Some(rest)),
                [b'+', rest @ ..] => (&mut self.recursive, Some(rest)),
                [b'n', ..] => (&mut self.silent, word("noecho")),
                _ => (&mut self.ignore_errors, word("ignore_error")),
            };
            let Some(rest) = rest else { return line };
            (*flag, line) = (true, rest);
        }
    }
}

/// The lines of an expansion. A backslash keeps a newline within its line.
fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let escaped = |&at: &usize| {
            text[..at]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\')
                .count()
                % 2
                == 1
        };
        let end = memchr::memchr_iter(b'\n', text).find(|at| !escaped(at));
        let line = &text[..end.unwrap_or(text.len())];
        text = &text[end.map_or(text.len(), |end| end + 1)..];
        (end.is_some() || !line.is_empty()).then_some(line)
    })
}

impl Session<'_> {
    pub fn recipe(&mut self, id: StepId, expansion: Expansion) -> Result<Recipe> {
        let step = self.graph.step(id);
        let (makefile, target, first) = (step.makefile, step.target, step.outputs[0]);
        let mut activation = self.graph.activation(id);
        if expansion == Expansion::ForComparison {
            activation.comparison = Some(Comparison::default());
            // Which of a rule's outputs was asked for first must not count as a change.
            self.graph.step_mut(id).target = first;
        }
        let outer = std::mem::take(&mut self.graph.used_changed_inputs);
        let (recipe, activation) = self.activated(makefile, activation, |session| {
            session.expanded(id, expansion)
        });
        self.graph.step_mut(id).target = target;
        let uses_changed_inputs = std::mem::replace(&mut self.graph.used_changed_inputs, outer);
        let mut recipe = Recipe {
            uses_changed_inputs,
            ..recipe?
        };
        if let Some(comparison) = activation.comparison {
            recipe.comparable.extend(comparison.skipped_calls);
            recipe
                .comparable
                .truncate(recipe.comparable.trim_ascii_end().len());
            recipe.read_disk = comparison.read_disk;
        }
        for (name, value) in &recipe.surroundings {
            // Any other value may be a secret.
            let shown = if name == b"SHELL" {
                value.clone()
            } else {
                Signature::of_bytes(value).to_string().into_bytes()
            };
            recipe
                .comparable
                .extend([b"\n# ", &name[..], b"=", &shown].concat());
        }
        Ok(recipe)
    }

    fn expanded(&mut self, id: StepId, expansion: Expansion) -> Result<Recipe> {
        let mut recipe = Recipe::default();
        if expansion == Expansion::ForComparison {
            // Calls that were not made can leave a function with arguments that it rejects.
            recipe.commands = self.commands(id).unwrap_or_default();
            for command in &recipe.commands {
                let before = recipe.comparable.len();
                mkpp_scan::comparable(&command.text, &mut recipe.comparable);
                recipe
                    .comparable
                    .extend((recipe.comparable.len() > before).then_some(b'\n'));
            }
        } else {
            recipe.commands = self.commands(id)?;
            if self.graph.dialect().is_gnu() {
                return Ok(recipe);
            }
            recipe.comparable = match &recipe.commands[..] {
                [only] => only.text.clone(),
                all => bstr::join("\n", all.iter().map(|command| &command.text)),
            };
        }
        // A mistake in one of these is reported when the action runs.
        recipe.surroundings = self.surroundings(&recipe.comparable).unwrap_or_default();
        Ok(recipe)
    }

    fn commands(&mut self, id: StepId) -> Result<Vec<Command>> {
        let step = self.graph.step(id);
        let Some(rule) = step.rule.clone() else {
            return Ok(Vec::new());
        };
        let (flags, specials) = (
            self.graph.flags(step.target),
            self.graph.makefile(step.makefile).specials,
        );
        let makepp = self.graph.dialect().is_makepp();
        let mut commands = Vec::with_capacity(rule.actions.len());
        let mut expanded = Vec::with_capacity(256);
        for (action, index) in rule.actions.iter().zip(0..) {
            let mut first = Command {
                silent: specials.silent || flags.has(Flags::SILENT),
                ignore_errors: specials.ignore_errors || flags.has(Flags::IGNORE_ERRORS),
                ..Command::default()
            };
            match &**action {
                Action::Perl {
                    prefixes,
                    code,
                    expand,
                } => {
                    first.strip_prefixes(prefixes, true);
                    let text = self.perl_code(code, *expand)?;
                    commands.push(Command {
                        text,
                        kind: CommandKind::Perl,
                        span: code.span(),
                        ..first
                    });
                }
                Action::Command(text) => {
                    (first.span, first.recursive) =
                        (text.span(), rule.recursive && text.mentions("MAKE"));
                    // make counts commands from the recipe's first line, whatever lies between them.
                    if self.graph.options.as_make && !first.span.is_none() {
                        first.span.line = rule
                            .texts()
                            .next()
                            .map_or(first.span.line, |text| text.span().line + index);
                    }
                    // Prefixes written before a canned sequence hold for all its lines.
                    first.strip_prefixes(text.raw(), makepp);
                    expanded.clear();
                    self.expander()
                        .append(text, &mut expanded)
                        .map_err(|error| error.or_at(rule.span))?;
                    commands.extend(lines(&expanded).filter_map(|line| {
                        command(first.clone(), line, makepp, specials.one_shell)
                    }));
                }
                _ => {}
            }
        }
        Ok(if specials.one_shell {
            self.in_one_shell(commands)?
        } else {
            commands
        })
    }

    /// `.ONESHELL`: only the first line's prefixes count, and a POSIX shell is spared the others'.
    fn in_one_shell(&mut self, commands: Vec<Command>) -> Result<Vec<Command>> {
        let shell = self.expander().setting(mkpp_vars::Known::SHELL)?;
        let posix = mkpp_vars::words(&shell).any(|word| {
            ["sh", "bash", "ksh", "rksh", "zsh", "ash", "dash"]
                .iter()
                .any(|name| crate::files::split_name(word).1 == name.as_bytes())
        });
        let Some(mut whole) = commands.first().cloned() else {
            return Ok(commands);
        };
        whole.text = whole.strip_prefixes(&commands[0].text, false).to_vec();
        for line in &commands[1..] {
            whole.recursive |= line.recursive;
            whole.text.push(b'\n');
            whole.text.extend_from_slice(if posix {
                Command::default().strip_prefixes(&line.text, false)
            } else {
                &line.text
            });
        }
        Ok(if whole.text.trim_ascii().is_empty() {
            Vec::new()
        } else {
            vec![whole]
        })
    }

    /// The command that `:dispatch` puts before each of a step's shell commands.
    pub fn dispatcher(&mut self, id: StepId) -> Result<Option<Vec<u8>>> {
        let Some(text) = self
            .graph
            .step(id)
            .rule
            .as_ref()
            .and_then(|rule| rule.options.dispatch.clone())
        else {
            return Ok(None);
        };
        let command = self.within_step(id, |session| session.expand(&text))?;
        Ok(Some(protect::for_shell(command.trim_ascii()).into_owned())
            .filter(|command| !command.is_empty()))
    }

    /// The dependency file that `:include` names.
    pub fn included_depfile(&mut self, id: StepId) -> Result<Option<FileId>> {
        let Some(text) = self
            .graph
            .step(id)
            .rule
            .as_ref()
            .and_then(|rule| rule.options.include.clone())
        else {
            return Ok(None);
        };
        let stem = self.graph.step(id).stem.clone();
        self.within_step(id, |session| {
            let names = session.expand(&text)?;
            Ok(makepp_words(&names)
                .next()
                .map(|name| session.named_file(&with_stem(name, stem.as_deref()))))
        })
    }
}

fn command(mut command: Command, line: &[u8], makepp: bool, one_shell: bool) -> Option<Command> {
    let line = if one_shell {
        line
    } else {
        command.strip_prefixes(line, makepp)
    };
    command.text =
        protect::for_shell(if makepp { line.trim_ascii_end() } else { line }).into_owned();
    if makepp && line.starts_with(b"&") {
        command.kind = CommandKind::Builtin;
    }
    // A canned sequence can hold a block of Perl, if it is on one line.
    if let Some(code) = command
        .text
        .strip_prefix(b"perl")
        .map(<[u8]>::trim_ascii_start)
        .filter(|code| makepp && code.starts_with(b"{"))
    {
        (command.text, command.kind) = (code.to_vec(), CommandKind::Perl);
    }
    (one_shell || !line.is_empty()).then_some(command)
}

impl Graph {
    /// Appends a name from the disk so that it stays one inert word, where the dialect allows.
    pub(crate) fn name_for_text(&self, name: &[u8], out: &mut Vec<u8>) {
        if self.dialect().is_gnu() {
            out.extend_from_slice(name)
        } else {
            protect::protect(name, out)
        }
    }

    /// Appends the names of `files` as a command in the current directory would give them.
    pub(crate) fn append_names(&self, files: impl IntoIterator<Item = FileId>, out: &mut Vec<u8>) {
        let here = self.dir();
        for (index, file) in files.into_iter().map(|file| self.actual(file)).enumerate() {
            out.extend((index > 0).then_some(b' '));
            let far = (self.files.dir_of(file) != here).then(|| self.files.name_from(here, file));
            let name = far.as_deref().unwrap_or(self.files.name(file));
            if name.starts_with(b"-")
                && self.dialect().is_makepp()
                && !self.flags(file).has(Flags::PHONY)
                && !name.starts_with(b"-l")
            {
                out.extend_from_slice(b"./");
            }
            self.name_for_text(name, out);
        }
    }

    pub(crate) fn automatic(&mut self, id: StepId, variable: Automatic, out: &mut Vec<u8>) {
        self.used_changed_inputs |= variable == Automatic::ChangedInputs;
        let step = self.step(id);
        let listed = |order_only: bool| {
            step.inputs
                .iter()
                .filter(move |edge| edge.order_only == order_only && !edge.hidden)
                .map(|edge| edge.file)
        };
        // The two that nearly every recipe uses need no list.
        let single = match variable {
            Automatic::Output => Some(step.target),
            Automatic::Input => listed(false).next(),
            _ => None,
        };
        if let Some(file) = single.filter(|&file| {
            self.gnu_rules.fallback.is_none() && !self.files.name(file).ends_with(b")")
        }) {
            return self.append_names([file], out);
        }
        let mut seen = FxHashSet::with_capacity_and_hasher(step.inputs.len(), Default::default());
        let mut files: Vec<FileId> = match variable {
            Automatic::Output | Automatic::Member => [step.target].into_iter().collect(),
            Automatic::Outputs => step.outputs.iter().copied().collect(),
            Automatic::Input
                if step
                    .rule
                    .as_ref()
                    .zip(self.gnu_rules.fallback.as_ref())
                    .is_some_and(|(own, fallback)| std::rc::Rc::ptr_eq(own, fallback)) =>
            {
                [step.target].into_iter().collect()
            }
            Automatic::Input => listed(false).take(1).collect(),
            Automatic::RepeatedInputs => listed(false).collect(),
            Automatic::Inputs | Automatic::SortedInputs => {
                listed(false).filter(|&file| seen.insert(file)).collect()
            }
            Automatic::ChangedInputs => {
                let changed: Option<FxHashSet<FileId>> = step
                    .changed
                    .as_ref()
                    .map(|changed| changed.iter().copied().collect());
                listed(false)
                    .filter(|file| {
                        changed
                            .as_ref()
                            .is_none_or(|changed| changed.contains(file))
                            && seen.insert(*file)
                    })
                    .collect()
            }
            Automatic::OrderOnly => {
                seen.extend(listed(false));
                listed(true).filter(|&file| seen.insert(file)).collect()
            }
            Automatic::Foreach => step.foreach.into_iter().collect(),
            Automatic::Stem => return self.name_for_text(&self.stem(id), out),
        };
        if variable == Automatic::SortedInputs {
            match files
                .iter()
                .all(|&file| self.files.dir_of(file) == self.dir())
            {
                true => files.sort_by_key(|&file| self.files.name(file)),
                false => files.sort_by_cached_key(|&file| self.files.name_from(self.dir(), file)),
            }
        }
        if self.dialect().is_makepp()
            || (variable != Automatic::Member
                && !files
                    .iter()
                    .any(|&file| self.files.name(file).ends_with(b")")))
        {
            return self.append_names(
                files.into_iter().filter(|_| variable != Automatic::Member),
                out,
            );
        }
        // For an archive's member, `$@` is the archive and the others name the member.
        let part =
            |file: FileId| match (split_member(&self.files.path(self.actual(file))), variable) {
                (Some((archive, _)), Automatic::Output) => archive.to_vec(),
                (Some((_, member)), _) => member.to_vec(),
                (None, Automatic::Member) => Vec::new(),
                (None, _) => self.files.path(self.actual(file)),
            };
        mkpp_vars::join(files.into_iter().map(part), out);
    }

    fn stem(&self, id: StepId) -> Vec<u8> {
        let step = self.step(id);
        if let Some(stem) = &step.stem {
            return stem.to_vec();
        }
        if self.dialect().is_gnu() {
            let name = self.files.path(step.target);
            return self
                .gnu_rules
                .without_suffix(split_member(&name).map_or(&name, |(_, member)| member))
                .to_vec();
        }
        let mut name = self.files.name_from(
            self.dir(),
            step.real_inputs()
                .next()
                .map_or(step.target, |edge| edge.file),
        );
        name.truncate(
            name.rfind_byteset("./")
                .filter(|&at| name[at] == b'.')
                .unwrap_or(name.len()),
        );
        name
    }
}

#[cfg(test)]
mod tests {
    use super::is_idle;

    #[test]
    fn only_lines_without_effect_are_idle() {
        for line in [
            ":",
            "set -e; ",
            "exec >/dev/null;",
            "set -e;  trap 'rm -f a; kill $$' HUP; trap 'b' INT;",
        ] {
            assert!(is_idle(line.as_bytes()), "{line}");
        }
        for line in [
            ": >a",
            "exec >/dev/null a",
            "set -e; a",
            "set -ex",
            "trap 'a' EXIT",
            "trap 'a' HUP 0",
            "trap 'a'; b ' HUP",
            ";",
        ] {
            assert!(!is_idle(line.as_bytes()), "{line}");
        }
    }
}
