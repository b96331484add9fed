//! Has clap read a list of words, and words its errors as make does.

use super::definition::{NO_VALUE, OPERANDS, parser};
use super::refusal::Refusal;
use super::row::Row;
use super::spelling::{Spelled, Syntax};
use bstr::ByteSlice;
use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, ArgMatches, Command};
use mkpp_graph::as_path;
use std::ffi::OsStr;

pub(super) enum Item {
    Option(&'static Row, Option<Vec<u8>>),
    /// A target or an assignment.
    Operand(Vec<u8>),
}

/// What stands before a fault counts: it may fail first, or show that the dialect is the other.
pub(super) struct Parsed {
    pub(super) items: Vec<Item>,
    pub(super) fault: Option<Refusal>,
}

pub(super) fn parse(words: &[Vec<u8>], syntax: Syntax) -> Parsed {
    let Spelled {
        mut words,
        rows,
        fault,
    } = Spelled::of(words, syntax);
    let first_dashed = words
        .iter()
        .position(|word| matches!(word[..], [b'-', _, ..]));
    if first_dashed.is_none_or(|at| words[at] == b"--") {
        // There is no option, so clap need not be set up.
        if let Some(separator) = first_dashed {
            words.remove(separator);
        }
        let items = words.into_iter().map(Item::Operand).collect();
        return Parsed { items, fault };
    }
    let arguments = words.iter().map(|word| as_path(word).as_os_str());
    let mut command = parser(&rows, syntax.dialect);
    match command.try_get_matches_from_mut(arguments.clone()) {
        Ok(matches) => Parsed {
            items: in_order(&matches, &rows),
            fault,
        },
        Err(error) => {
            let lenient = parser(&rows, syntax.dialect).ignore_errors(true);
            let before = lenient.try_get_matches_from(arguments);
            Parsed {
                items: before
                    .map(|matches| in_order(&matches, &rows))
                    .unwrap_or_default(),
                fault: Some(reworded(&error, &command)),
            }
        }
    }
}

fn in_order(matches: &ArgMatches, rows: &[&'static Row]) -> Vec<Item> {
    let uses = |id: &str| {
        let values = matches.get_raw(id).into_iter().flatten();
        matches.indices_of(id).into_iter().flatten().zip(values)
    };
    let bytes = |value: &OsStr| value.as_encoded_bytes().to_vec();
    let mut items: Vec<(usize, Item)> = uses(OPERANDS)
        .map(|(index, word)| (index, Item::Operand(bytes(word))))
        .collect();
    for row in rows {
        for (index, value) in uses(row.id()) {
            let value = (value != NO_VALUE).then(|| bytes(value));
            items.push((index, Item::Option(row, value)));
        }
    }
    items.sort_unstable_by_key(|(index, _)| *index);
    items.into_iter().map(|(_, item)| item).collect()
}

fn reworded(error: &clap::Error, command: &Command) -> Refusal {
    let culprit = error
        .get(ContextKind::InvalidArg)
        .map(ToString::to_string)
        .unwrap_or_default();
    let option = command
        .get_arguments()
        .find(|argument| argument.to_string() == culprit);
    let name = option.and_then(Arg::get_long).unwrap_or_default();
    Refusal::usage(match error.kind() {
        ErrorKind::TooManyValues => format!("option '--{name}' doesn't allow an argument"),
        ErrorKind::InvalidValue => format!("option '--{name}' requires an argument"),
        // Long names have been checked, so what is left is an unknown letter after its dash.
        _ => {
            let letter = culprit.as_bytes().get(1..2).unwrap_or_default();
            format!("invalid option -- '{}'", letter.as_bstr())
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::row::Value;
    use crate::options::spelling::Source;
    use crate::options::table::rows;
    use mkpp_parser::Dialect;

    const GNU: Syntax = Syntax {
        dialect: Dialect::Gnu,
        source: Source::Typed,
        ignored: b"",
    };
    const MAKEPP: Syntax = Syntax {
        dialect: Dialect::Makepp,
        ..GNU
    };

    /// Each option as `name` or `name(value)`, each operand in brackets, and a fault after `!`.
    fn read(line: impl AsRef<[u8]>, syntax: Syntax) -> String {
        let words: Vec<Vec<u8>> = line.as_ref().split_str(" ").map(Vec::from).collect();
        let Parsed { items, fault } = parse(&words, syntax);
        let items = items.into_iter().map(|item| match item {
            Item::Option(row, None) => row.id().into(),
            Item::Option(row, Some(value)) => format!("{}({})", row.id(), value.escape_bytes()),
            Item::Operand(word) => format!("[{}]", word.escape_bytes()),
        });
        let fault = fault.map(|fault| format!("! {}", fault.into_error()));
        items.chain(fault).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    fn check(syntax: Syntax, table: &[(&str, &str)]) {
        for (line, expected) in table {
            assert_eq!(read(line, syntax), *expected, "{line}");
        }
    }

    #[test]
    fn every_name_means_its_option_with_or_without_hyphens() {
        for row in rows() {
            let (joined, value) = if row.value == Value::None {
                ("", "")
            } else {
                ("=v", "(v)")
            };
            for name in row.names() {
                for written in [name, &name.replace('-', "_"), &name.replace('-', "")] {
                    let expected = format!("{}{value}", row.id());
                    assert_eq!(read(format!("--{written}{joined}"), GNU), expected);
                }
            }
        }
    }

    #[test]
    fn order_and_repeats_are_kept() {
        check(
            GNU,
            &[
                (
                    "a -kSk b V=1",
                    "[a] keep-going no-keep-going keep-going [b] [V=1]",
                ),
                ("-F x a -Cy b", "makeppfile(x) [a] directory(y) [b]"),
                ("-k -- -s --", "keep-going [-s] [--]"),
                ("a - -- -s --", "[a] [-] [-s] [--]"),
            ],
        );
    }

    #[test]
    fn a_value_is_taken_as_it_is_written() {
        check(
            GNU,
            &[
                ("-skfx", "silent keep-going file(x)"),
                ("-f=x", "file(=x)"),
                ("--file=a=b", "file(a=b)"),
                ("--file= a", "file() [a]"),
                ("-f --keep_going", "file(--keep_going)"),
                ("-f -- -k", "file(--) keep-going"),
            ],
        );
        assert_eq!(
            read(b"-f\xff --file=\xfe \xfd", GNU),
            r"file(\xFF) file(\xFE) [\xFD]"
        );
    }

    #[test]
    fn an_optional_value_is_joined_or_a_number() {
        check(
            GNU,
            &[
                ("-Oline -O line", "output-sync(line) output-sync [line]"),
                ("--debug --debug= v", "debug debug() [v]"),
                ("-kj 4 5", "keep-going jobs(4) [5]"),
                ("-j all", "jobs [all]"),
                ("-jk", "jobs(k)"),
                ("--max-load 1.5", "load-average(1.5)"),
            ],
        );
    }

    #[test]
    fn three_letters_follow_the_dialect() {
        check(GNU, &[("-R x -bm", "no-builtin-variables [x] bm bm")]);
        check(
            GNU,
            &[("--repository=x -R", "repository(x) no-builtin-variables")],
        );
        check(MAKEPP, &[("-R x -bm", "repository(x) build-cache(m)")]);
    }

    #[test]
    fn a_long_name_may_be_cut_short() {
        check(
            GNU,
            &[
                ("--keep --just", "keep-going dry-run"),
                ("--hyb", "hybrid-recursive-make"),
                ("--stop", "stop"),
                (
                    "--pr",
                    "! option '--pr' is ambiguous; \
                     possibilities: '--print-data-base' '--print-directory'",
                ),
                ("--keep_g", "! unrecognized option '--keep_g'"),
            ],
        );
    }

    #[test]
    fn the_first_fault_is_worded_as_make_s_and_follows_what_was_read() {
        check(
            GNU,
            &[
                ("a -kZs --bogus", "[a] keep-going ! invalid option -- 'Z'"),
                ("-k-", "keep-going ! invalid option -- '-'"),
                ("-é", "! invalid option -- '\u{fffd}'"),
                ("a --bogus -Z", "[a] ! unrecognized option '--bogus'"),
                (
                    "-C d -f",
                    "directory(d) ! option requires an argument -- 'f'",
                ),
                ("--quiet=1", "! option '--silent' doesn't allow an argument"),
            ],
        );
    }

    #[test]
    fn another_make_s_options_are_passed_over() {
        let source = Source::Environment;
        check(
            Syntax { source, ..GNU },
            &[
                ("-kZs --temp-stdin=x", "keep-going silent"),
                ("-kC dir -sfx -i", "keep-going silent ignore-errors"),
                ("--rem", "! option '--rem' is ambiguous"),
            ],
        );
        check(Syntax { source, ..MAKEPP }, &[("-C dir", "directory(dir)")]);
    }

    #[test]
    fn listed_options_are_ignored_with_their_values() {
        let ignored = b"--flag --valued=x -Z -Yx";
        check(
            Syntax { ignored, ..GNU },
            &[
                ("--flag -Z a", "[a]"),
                ("--valued a --valued=b -Y c -Yd e", "[e]"),
                ("-f -Z", "file(-Z)"),
                ("--flag=1", "! unrecognized option '--flag'"),
            ],
        );
    }
}
