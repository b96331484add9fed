//! From a recipe's expanded lines to commands.

use crate::files::split_name;
use crate::idle::is_idle;
use mkpp_parser::Span;
use mkpp_vars::protect;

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

/// What a line may hold besides a command for the shell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    /// The prefixes `@`, `-` and `+`.
    Plain,
    /// Also `noecho`, `ignore_error`, `&command` and `perl { }`.
    Extended,
}

impl Command {
    pub fn is_idle(&self) -> bool {
        self.kind == CommandKind::Shell && is_idle(&self.text)
    }

    /// Takes the prefixes off `line`.
    pub(super) fn strip_prefixes<'a>(&mut self, mut line: &'a [u8], syntax: Syntax) -> &'a [u8] {
        loop {
            line = line.trim_ascii_start();
            let word = |word: &str| {
                line.strip_prefix(word.as_bytes()).filter(|rest| {
                    syntax == Syntax::Extended && rest.first().is_none_or(u8::is_ascii_whitespace)
                })
            };
            let (flag, rest) = match line {
                [b'@', rest @ ..] => (&mut self.silent, Some(rest)),
                [b'-', rest @ ..] => (&mut self.ignore_errors, Some(rest)),
                [b'+', rest @ ..] => (&mut self.recursive, Some(rest)),
                [b'n', ..] => (&mut self.silent, word("noecho")),
                _ => (&mut self.ignore_errors, word("ignore_error")),
            };
            let Some(rest) = rest else { return line };
            *flag = true;
            line = rest;
        }
    }

    pub(super) fn running(self, line: &[u8], syntax: Syntax) -> Self {
        if syntax == Syntax::Plain {
            return Self {
                text: protect::for_shell(line).into_owned(),
                ..self
            };
        }
        let text = protect::for_shell(line.trim_ascii_end());
        // A canned sequence can hold a block of Perl, if it is on one line.
        if let Some(code @ [b'{', ..]) = text.strip_prefix(b"perl").map(<[u8]>::trim_ascii_start) {
            return Self {
                text: code.to_vec(),
                kind: CommandKind::Perl,
                ..self
            };
        }
        let kind = if line.starts_with(b"&") {
            CommandKind::Builtin
        } else {
            CommandKind::Shell
        };
        Self {
            text: text.into_owned(),
            kind,
            ..self
        }
    }
}

/// Whether a line holds nothing but blanks and escaped line breaks.
pub(super) fn is_blank(mut line: &[u8]) -> bool {
    while let Some(rest) = line.trim_ascii_start().strip_prefix(b"\\\n") {
        line = rest;
    }
    line.trim_ascii_start().is_empty()
}

/// The lines of an expansion. A backslash keeps a newline within its line.
pub(super) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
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

/// `.ONESHELL`: only the first line's prefixes count, and a POSIX shell is spared the others'.
pub(super) fn in_one_shell(commands: &[Command], shell: &[u8]) -> Option<Command> {
    let posix = mkpp_vars::words(shell).any(|word| {
        ["sh", "bash", "ksh", "rksh", "zsh", "ash", "dash"]
            .iter()
            .any(|name| split_name(word).1 == name.as_bytes())
    });
    let (first, others) = commands.split_first()?;
    let mut whole = first.clone();
    whole.text = whole.strip_prefixes(&first.text, Syntax::Plain).to_vec();
    for line in others {
        whole.recursive |= line.recursive;
        whole.text.push(b'\n');
        whole.text.extend_from_slice(if posix {
            Command::default().strip_prefixes(&line.text, Syntax::Plain)
        } else {
            &line.text
        });
    }
    (!others.is_empty() || !whole.text.trim_ascii().is_empty()).then_some(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_prefixes_only_in_the_extended_syntax() {
        let mut command = Command::default();
        assert_eq!(
            command.strip_prefixes(b"- noecho a", Syntax::Plain),
            b"noecho a"
        );
        assert!(command.ignore_errors && !command.silent);
        assert_eq!(command.strip_prefixes(b"noecho +a", Syntax::Extended), b"a");
        assert!(command.silent && command.recursive);
    }

    #[test]
    fn the_start_of_a_line_says_who_runs_it() {
        let kind = |line: &str, syntax| Command::default().running(line.as_bytes(), syntax).kind;
        assert_eq!(kind("&cp a b", Syntax::Extended), CommandKind::Builtin);
        assert_eq!(kind("perl { 1 }", Syntax::Extended), CommandKind::Perl);
        assert_eq!(kind("perl a.pl", Syntax::Extended), CommandKind::Shell);
        assert_eq!(kind("&cp a b", Syntax::Plain), CommandKind::Shell);
    }

    #[test]
    fn only_a_posix_shell_is_spared_later_prefixes() {
        let commands: Vec<Command> = lines(b"@a \\\nb\n-c")
            .map(|line| Command::default().running(line, Syntax::Plain))
            .collect();
        let whole = in_one_shell(&commands, b"/bin/bash").unwrap();
        assert_eq!(whole.text, b"a \\\nb\nc");
        assert!(whole.silent && !whole.ignore_errors);
        assert_eq!(
            in_one_shell(&commands, b"python").unwrap().text,
            b"a \\\nb\n-c"
        );
    }
}
