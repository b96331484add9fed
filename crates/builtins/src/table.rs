//! The table of commands, and who runs which.

use std::path::Path;

use bstr::ByteSlice;

use crate::context::Context;
use crate::error::{Error, Result, usage};
use crate::files::{install, remove, simple, transfer, uninstall};
use crate::invocation::Invocation;
use crate::options::{Arguments, Grammar};
use crate::text::{cut, echo, filters};

/// Who carries out a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    /// [`run`] does.
    Native,
    /// [`preprocess`](crate::preprocess) does.
    Preprocess,
    /// It is built in, but holds Perl code.
    Perl,
    /// It is not built in.
    Unknown,
}

type Body = fn(&mut Invocation<'_, '_>) -> Result<()>;

struct Command {
    name: &'static str,
    grammar: Grammar,
    body: Body,
}

const fn command(name: &'static str, grammar: Grammar, body: Body) -> Command {
    Command {
        name,
        grammar,
        body,
    }
}

const COMMANDS: &[Command] = &[
    command("cat", filters::CAT, filters::cat),
    command("chmod", &[], simple::chmod),
    command("cp", transfer::CP, transfer::cp),
    command("cut", cut::CUT, cut::cut),
    command("echo", echo::ECHO, echo::echo),
    command("install", install::INSTALL, install::install),
    command("ln", transfer::LN, transfer::ln),
    command("mkdir", simple::MKDIR, simple::mkdir),
    command("mv", transfer::MV, transfer::mv),
    command("printf", echo::PRINTF, echo::printf),
    command("rm", remove::RM, remove::rm),
    command("sort", filters::SORT, filters::sort),
    command("touch", &[], simple::touch),
    command("uninstall", uninstall::UNINSTALL, uninstall::uninstall),
    command("uniq", filters::UNIQ, filters::uniq),
    command("yes", echo::ECHO, echo::yes),
];

fn find(name: &[u8]) -> Option<&'static Command> {
    COMMANDS
        .iter()
        .find(|command| command.name.as_bytes() == name)
}

/// Says who runs `words`, the first of which is the name without its `&`.
///
/// Reads no file, so it misses Perl code in an arguments file: [`support_in`] sees that too.
pub fn support(words: &[Vec<u8>]) -> Support {
    classify(words, None)
}

/// Like [`support`], for a command that is about to run in `dir`.
pub fn support_in(words: &[Vec<u8>], dir: &Path) -> Support {
    classify(words, Some(dir))
}

fn classify(words: &[Vec<u8>], dir: Option<&Path>) -> Support {
    let Some((name, rest)) = words.split_first() else {
        return Support::Unknown;
    };
    match (name.as_slice(), find(name)) {
        (b"preprocess", _) => Support::Preprocess,
        (b"expr" | b"grep" | b"perl" | b"sed" | b"template", _) => Support::Perl,
        (b"cut" | b"sort" | b"uniq", Some(&Command { grammar, .. }))
            if Arguments::parse(rest, grammar, dir).is_ok_and(|parsed| holds_perl(&parsed)) =>
        {
            Support::Perl
        }
        (_, Some(_)) => Support::Native,
        (_, None) => Support::Unknown,
    }
}

fn holds_perl(arguments: &Arguments) -> bool {
    ["compare", "transform", "detransform"]
        .iter()
        .any(|name| arguments.has(name))
        || cut::list_is_perl(arguments)
}

/// Runs a command whose [`support`] is [`Support::Native`].
pub fn run(words: &[Vec<u8>], context: &mut Context<'_>) -> std::result::Result<(), Error> {
    let Some((name, rest)) = words.split_first() else {
        return usage("a command name must follow the &");
    };
    let Some(&Command {
        name,
        grammar,
        body,
    }) = find(name)
    else {
        return usage(format!("&{} is not a native command", name.as_bstr()));
    };
    let arguments: Arguments = Arguments::parse(rest, grammar, Some(context.dir))?;
    if holds_perl(&arguments) {
        return usage(format!(
            "&{name} was given Perl code, which only perl can run"
        ));
    }
    body(&mut Invocation {
        name,
        arguments: &arguments,
        context,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Sandbox, words};

    #[test]
    fn only_perl_code_needs_perl() {
        for (line, expected) in [
            ("cp -c a", Support::Native),
            ("sort -nru -o -c", Support::Native),
            ("sort -rc x", Support::Perl),
            ("uniq --compare=1", Support::Perl),
            ("cut -f '0, 2..-1'", Support::Native),
            ("cut -c 3-1", Support::Perl),
            ("sed s/a/b/", Support::Perl),
            ("preprocess x", Support::Preprocess),
            ("mine", Support::Unknown),
            ("", Support::Unknown),
        ] {
            assert_eq!(support(&words(line)), expected, "{line}");
        }
    }

    #[test]
    fn perl_code_in_an_arguments_file_is_never_ignored() {
        let sandbox: Sandbox = Sandbox::with(&[("args", "-c 1")]);
        assert_eq!(
            support_in(&words("sort -A args"), sandbox.dir()),
            Support::Perl
        );
        assert!(sandbox.fail("sort -A args").contains("Perl code"));
    }
}
