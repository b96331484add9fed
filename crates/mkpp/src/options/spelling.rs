//! The pass before clap, for the spellings that it cannot express.
//!
//! | written | handed to clap |
//! | --- | --- |
//! | `--keep_going`, `--keepgoing`, `--keep` | `--keep-going` |
//! | `-Oline`, `-f=x` | `-O=line`, `-f==x` |
//! | `-j 4`, but not `-j all` | `-j=4` |
//! | what `MAKEPP_IGNORE_OPTS` lists | nothing |
//! | in the environment, another make's options | nothing |

use super::refusal::Refusal;
use super::row::{Row, Value};
use super::table::rows;
use crate::policy::Policy;
use crate::views::diagnostic::nearest;
use bstr::ByteSlice;
use mkpp_parser::{Dialect, Error};

/// The long options of make 4.3, in the order in which its messages list them.
const MAKE_NAMES: &str = "always-make environment-overrides eval help ignore-errors keep-going \
    check-symlink-times just-print print-data-base question no-builtin-rules no-builtin-variables \
    silent no-keep-going touch version print-directory directory file include-dir jobs \
    load-average old-file output-sync what-if debug jobserver-auth trace no-print-directory \
    warn-undefined-variables no-silent quiet stop new-file assume-new assume-old max-load dry-run \
    recon makefile";

/// A beginning that one of these shares with another option means the other, as it did before them.
const YIELDING_NAMES: [&str; 1] = ["report"];

/// Where words come from, which decides how strictly they are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Typed,
    /// Another make may have put options there that mkpp lacks, and targets do not belong there.
    Environment,
}

/// What decides how words are read.
#[derive(Clone, Copy)]
pub(super) struct Syntax<'a> {
    pub(super) dialect: Dialect,
    pub(super) source: Source,
    /// Options to pass over, with `=x` or `x` after those that take a value.
    pub(super) ignored: &'a [u8],
}

#[derive(Default)]
pub(super) struct Spelled {
    pub(super) words: Vec<Vec<u8>>,
    /// The options that they name, each once.
    pub(super) rows: Vec<&'static Row>,
    /// A long name that means no one option. The words end before it.
    pub(super) fault: Option<Refusal>,
}

/// makepp ignores the hyphens and underscores in a long name.
pub(crate) fn is_spelling_of(written: &[u8], name: &str) -> bool {
    let counts = |byte: &&u8| !b"-_".contains(byte);
    written
        .iter()
        .filter(counts)
        .eq(name.as_bytes().iter().filter(counts))
}

/// The usual name of an option whose words makepp lets one shorten or leave out.
fn usual_name(written: &[u8]) -> Option<&'static str> {
    // The choices for each word. An empty one makes the word optional.
    const FORMS: [(&str, &[&str]); 9] = [
        ("rm-stale", &["rm|rem|remove", "stale", "files|"]),
        (
            "no-path-exe-dep",
            &[
                "nopath",
                "exe|executable",
                "dep|deps|dependency|dependencies",
            ],
        ),
        (
            "symlink-in-rep-as-file",
            &["symlinkin", "rep|repo|repos|repository", "asfile"],
        ),
        ("final-rules-only", &["final", "rule|rules", "only"]),
        ("env-overrides", &["env|environment", "override|overrides"]),
        ("args-file", &["arg|args|argument|arguments", "file"]),
        (
            "traditional",
            &["traditional", "recursion|recursive|recursivemake"],
        ),
        ("hybrid", &["hybrid", "recursion|recursive|recursivemake"]),
        (
            "implicit-load-makeppfile-only",
            &["implicitload", "Makeppfile", "only"],
        ),
    ];
    fn fits(letters: &[u8], words: &[&str]) -> bool {
        let Some((choices, rest)) = words.split_first() else {
            return letters.is_empty();
        };
        let mut tails = choices
            .split('|')
            .filter_map(|choice| letters.strip_prefix(choice.as_bytes()));
        tails.any(|tail| fits(tail, rest))
    }
    let letters = written.replace("-", "").replace("_", "");
    let form = FORMS.iter().find(|(_, words)| fits(&letters, words));
    form.map(|&(usual, _)| usual)
}

/// Cuts what follows `--` into the name and the rest, which is empty or begins with `=`.
pub(crate) fn split_long(long: &[u8]) -> (&[u8], &[u8]) {
    long.split_at(long.find_byte(b'=').unwrap_or(long.len()))
}

/// The option that has this name, or else the only one whose name begins so, as make allows.
fn long_row(written: &[u8], source: Source) -> Result<Option<&'static Row>, Refusal> {
    let written = usual_name(written).map_or(written, |usual| usual.as_bytes());
    if let Some(row) = rows().find(|row| row.names().any(|name| is_spelling_of(written, name))) {
        return Ok(Some(row));
    }
    let (yielding, others): (Vec<&Row>, Vec<&Row>) = rows()
        .filter(|row| row.names().any(|name| name.as_bytes().starts_with(written)))
        .partition(|row| row.names().any(|name| YIELDING_NAMES.contains(&name)));
    let mut begun = if others.is_empty() { yielding } else { others }.into_iter();
    let shown = written.to_str_lossy();
    // What is short enough for make stays so, whatever options mkpp adds.
    let of_make: Vec<&str> = MAKE_NAMES
        .split(' ')
        .filter(|name| name.as_bytes().starts_with(written))
        .collect();
    let mut meant = rows().filter(|row| of_make.iter().any(|name| row.is_named(name.as_bytes())));
    match (meant.next(), meant.next()) {
        (Some(only), None) => return Ok(Some(only)),
        (Some(_), Some(_)) => {
            let names = String::from_iter(of_make.iter().map(|name| format!(" '--{name}'")));
            return Err(Refusal::usage(format!(
                "option '--{shown}' is ambiguous; possibilities:{names}"
            )));
        }
        (None, _) => {}
    }
    match (begun.next(), begun.next()) {
        (Some(only), None) => Ok(Some(only)),
        (Some(_), Some(_)) => Err(Refusal::usage(format!("option '--{shown}' is ambiguous"))),
        (None, _) if source == Source::Environment => Ok(None),
        (None, _) => {
            let error = Error::plain(format!("unrecognized option '--{shown}'"));
            let names = rows().flat_map(Row::names).map(String::from);
            Err(Refusal::Usage(match nearest(&shown, names) {
                Some(near) => error.with_help(format!("did you mean '--{near}'?")),
                None => error,
            }))
        }
    }
}

/// Takes an ignored option's value out of `rest`.
fn is_ignored<'a>(word: &[u8], ignored: &[u8], rest: &mut impl Iterator<Item = &'a [u8]>) -> bool {
    mkpp_vars::words(ignored).any(|listed| {
        let (name, value) = if listed.starts_with(b"--") {
            split_long(listed)
        } else {
            listed.split_at(listed.len().min(2))
        };
        match word.strip_prefix(name) {
            Some(b"") => value.is_empty() || rest.next().is_some(),
            Some(joined) => !value.is_empty() && (name.len() == 2 || joined.starts_with(b"=")),
            None => false,
        }
    })
}

fn is_number(word: &[u8]) -> bool {
    !word.is_empty()
        && word
            .iter()
            .all(|&byte| byte.is_ascii_digit() || byte == b'.')
}

/// What a word of options makes of the word after it.
enum Next {
    Unrelated,
    Value,
    ValueIfNumber,
    Dropped,
}

impl Next {
    fn after(row: &Row, joined: &[u8]) -> Self {
        match row.value {
            Value::Text(_) | Value::Path(_) if joined.is_empty() => Self::Value,
            Value::Number(_) if joined.is_empty() => Self::ValueIfNumber,
            _ => Self::Unrelated,
        }
    }
}

impl Spelled {
    pub(super) fn of(words: &[Vec<u8>], syntax: Syntax) -> Self {
        let mut spelled = Self::default();
        spelled.fault = spelled.add_all(words, syntax).err();
        spelled
    }

    fn add_all(&mut self, words: &[Vec<u8>], syntax: Syntax) -> Result<(), Refusal> {
        let mut rest = words.iter().map(Vec::as_slice).peekable();
        while let Some(word) = rest.next() {
            let (mut word, next) = match word {
                b"--" => {
                    self.words
                        .extend([word].into_iter().chain(rest).map(Vec::from));
                    break;
                }
                [b'-', _, ..] if is_ignored(word, syntax.ignored, &mut rest) => continue,
                [b'-', b'-', long @ ..] => {
                    let (name, joined) = split_long(long);
                    let Some(row) = long_row(name, syntax.source)? else {
                        continue;
                    };
                    self.note(row);
                    (
                        [b"--", row.id().as_bytes(), joined].concat(),
                        Next::after(row, joined),
                    )
                }
                [b'-', letters @ ..] => self.cluster(letters, syntax),
                _ => (word.to_vec(), Next::Unrelated),
            };
            let mut value = None;
            match next {
                Next::Unrelated => {}
                Next::Value => {
                    value = rest.next();
                    if let (None, [b'-', first, ..]) = (value, &word[..])
                        && *first != b'-'
                    {
                        let letter = word[word.len() - 1..].as_bstr();
                        return Err(Refusal::usage(format!(
                            "option requires an argument -- '{letter}'"
                        )));
                    }
                }
                Next::ValueIfNumber => {
                    if let Some(number) = rest.next_if(|next| is_number(next)) {
                        word.extend(b"=".iter().chain(number));
                    }
                }
                Next::Dropped => _ = rest.next(),
            }
            self.words.push(word);
            self.words.extend(value.map(Vec::from));
        }
        Ok(())
    }

    fn cluster(&mut self, mut letters: &[u8], syntax: Syntax) -> (Vec<u8>, Next) {
        let is_inherited = syntax.source == Source::Environment;
        let uninherited = Policy::of(syntax.dialect).uninherited_letters;
        let mut word = vec![b'-'];
        while let [letter, joined @ ..] = letters {
            letters = joined;
            if is_inherited && uninherited.contains(letter) {
                return (
                    word,
                    if joined.is_empty() {
                        Next::Dropped
                    } else {
                        Next::Unrelated
                    },
                );
            }
            let row = rows().find(|row| row.letters(syntax.dialect).as_bytes().contains(letter));
            if row.is_some() || !is_inherited {
                word.push(*letter);
            }
            let Some(row) = row else { continue };
            self.note(row);
            if row.value != Value::None {
                if !joined.is_empty() {
                    word.extend(b"=".iter().chain(joined));
                }
                return (word, Next::after(row, joined));
            }
        }
        (word, Next::Unrelated)
    }

    fn note(&mut self, row: &'static Row) {
        if !self.rows.iter().any(|known| known.id() == row.id()) {
            self.rows.push(row);
        }
    }
}
