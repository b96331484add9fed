//! Whether an action is one whose doings mkpp knows.

use crate::findings::is_device;
use crate::parsers::Parser;
use crate::path::base_name;
use crate::shell::{Command, Item, Redirect, Word, parse};
use crate::tools::{Tool, builtin_tool};

/// From the least to the best known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ActionKind {
    Unknown,
    /// It runs a generator such as bison, or an `&` command. Such outputs often come with the sources.
    Generator,
    /// It compiles, links or archives.
    Toolchain,
}

const GENERATORS: [&str; 14] = [
    "bison", "byacc", "flatc", "flex", "gperf", "lex", "m4", "moc", "protoc", "ragel", "rcc",
    "re2c", "uic", "yacc",
];
const PRINTERS: [&str; 2] = ["echo", "printf"];
/// They may stand beside a known command.
const CHORES: [&str; 7] = ["mkdir", "rm", "mv", "cd", "set", "true", ":"];

fn is_among(names: &[&str], word: &Word) -> bool {
    names
        .iter()
        .any(|name| name.as_bytes() == base_name(&word.text))
}

/// The kind of the action that these lines make up.
pub fn action_kind<'a>(lines: impl IntoIterator<Item = &'a [u8]>) -> ActionKind {
    let mut kinds: Vec<ActionKind> = Vec::new();
    for line in lines {
        if line.starts_with(b"&") {
            kinds.push(ActionKind::Generator);
            continue;
        }
        let Some(items) = parse(line) else {
            return ActionKind::Unknown;
        };
        // A substitution only works out the words of a command.
        kinds.extend(items.iter().filter_map(|item| match item {
            Item::Command(command) => of_command(command),
            _ => None,
        }));
    }
    kinds.into_iter().min().unwrap_or(ActionKind::Unknown)
}

/// `None` for one that makes no difference.
fn of_command(command: &Command) -> Option<ActionKind> {
    let writes = |how: Redirect| {
        let mut redirects = command.redirects.iter();
        redirects.any(|(kind, file)| *kind == how && !is_device(&file.text))
    };
    let is_idle = |program: &Word| is_among(&CHORES, program) || is_among(&PRINTERS, program);
    if writes(Redirect::Append) {
        Some(ActionKind::Unknown)
    } else if command.words.first().is_none_or(is_idle) {
        writes(Redirect::Write).then_some(ActionKind::Unknown)
    } else {
        Some(of_program(&command.words))
    }
}

fn of_program(mut words: &[Word]) -> ActionKind {
    while let [program, arguments @ ..] = words {
        let (valued, operands) = match builtin_tool(&program.text) {
            Some(Tool::Wrapper(wrapper)) => (wrapper.valued, wrapper.operands),
            // `sh libtool cc`.
            Some(Tool::Parser(Parser::Shell)) => {
                words = arguments;
                continue;
            }
            Some(
                Tool::Parser(Parser::C | Parser::Gcc)
                | Tool::Assembler
                | Tool::Linker
                | Tool::Archiver
                | Tool::Ranlib,
            ) => {
                return ActionKind::Toolchain;
            }
            Some(_) => return ActionKind::Generator,
            None if is_among(&GENERATORS, program) => return ActionKind::Generator,
            None => break,
        };
        words = arguments;
        while let [option, rest @ ..] = words
            && (option.text.starts_with(b"-") || option.assignment)
        {
            words = rest
                .get(usize::from(is_among(valued, option))..)
                .unwrap_or_default();
        }
        words = words.get(operands..).unwrap_or_default();
    }
    ActionKind::Unknown
}

#[cfg(test)]
mod tests {
    use super::ActionKind::{Generator, Toolchain, Unknown};

    #[test]
    fn only_chores_may_stand_beside_a_known_command() {
        for (action, expected) in [
            ("cc -c a.c", Toolchain),
            (
                "mkdir -p o\necho CC; ccache gcc -c a.c -o t && mv t o/a.o",
                Toolchain,
            ),
            ("rm -f l.a\nar rc l.a a.o\nranlib l.a", Toolchain),
            (
                "/bin/sh ../libtool --tag CC --mode=compile cc -c a.c",
                Toolchain,
            ),
            ("cc `pkg-config --cflags x` -c a.c 2>/dev/null", Toolchain),
            ("bison -o p.c p.y\ncc -c p.c", Generator),
            ("m4 in > out", Generator),
            ("&cp a b", Generator),
            ("m4 in >> out", Unknown),
            ("cc a.c && ./a.out", Unknown),
            ("cc a.c; echo done > stamp", Unknown),
            ("sh deploy.sh cc", Unknown),
            ("mkdir d", Unknown),
            ("cc 'a.c", Unknown),
            ("timeout", Unknown),
        ] {
            let lines = action.lines().map(str::as_bytes);
            assert_eq!(super::action_kind(lines), expected, "{action}");
        }
    }
}
