//! Has the shell say which programs a line calls, where and with which words.

use super::rehearsal::{Casting, Part, rehearsal};
use crate::shell::{Command, Item, Word};
use crate::tools::is_toolchain;
use bstr::ByteSlice;

/// A directory that an earlier command would have made is entered only in thought.
const PRELUDE: &str = r#"exec 9>&1 >/dev/null
mkpp_below=
mkpp_call() { printf '%s\0' "$#" "$PWD$mkpp_below" "$@" >&9; }
mkpp_dates() { return "$mkpp_verdict"; }
cd() {
  case $mkpp_below:${1-} in :* | *:/* | *:-) if command cd "$@"; then mkpp_below=; return; fi;; esac
  case ${1-} in /*) command cd /; mkpp_below=$1;; *) mkpp_below=$mkpp_below/${1-};; esac
}
"#;

pub(crate) struct Called {
    /// Absolute.
    pub(crate) dir: Vec<u8>,
    pub(crate) words: Vec<Word>,
}

#[derive(Default)]
struct Reporting {
    compares_dates: bool,
}

impl Casting for Reporting {
    fn harmless_part(&mut self, words: &[&Word]) -> Option<Part> {
        let compares: bool = words
            .iter()
            .any(|word| matches!(&word.text[..], b"-nt" | b"-ot"));
        self.compares_dates |= compares;
        compares.then_some(Part::Handed("mkpp_dates", 0))
    }

    fn part(&mut self, _: &[&Word]) -> Part {
        Part::Handed("mkpp_call", 0)
    }
}

/// Whether the line may compile in a way that depends on what its earlier commands come to.
pub(crate) fn hides_compiles(items: &[Item]) -> bool {
    let commands = || {
        items.iter().filter_map(|item| match item {
            Item::Command(command) => Some(command),
            _ => None,
        })
    };
    let depends_on_line = |word: &Word| {
        let is_positional =
            |at: usize| matches!(word.text.get(at + 1), Some(b'0'..=b'9' | b'@' | b'*'));
        word.dynamic && (word.source.is_empty() || word.text.find_iter("$").any(is_positional))
    };
    let strays = |command: &Command| match &command.words[..] {
        [name, rest @ ..] if matches!(&name.text[..], b"cd" | b"pushd") => {
            rest.iter().any(|word| word.dynamic)
        }
        words => words.iter().any(depends_on_line),
    };
    commands().any(|command| {
        command
            .words
            .first()
            .is_some_and(|name| name.dynamic && name.text != b"[")
    }) || (commands().any(strays) && commands().any(|command| compiles(&command.words)))
}

/// Whether it holds a substitution that was not run.
fn is_unknown(text: &[u8]) -> bool {
    text.contains(&b'`') || text.contains_str("$(")
}

fn compiles(words: &[Word]) -> bool {
    words.iter().any(|word| is_toolchain(&word.text))
}

/// The calls of `line`, unless none is a compiler's. `run` gives the output of a script that changes nothing.
pub(crate) fn calls(
    line: &[u8],
    run: impl FnOnce(&[u8]) -> Option<Vec<u8>>,
) -> Option<Vec<Called>> {
    let mut reporting = Reporting::default();
    let body: Vec<u8> = rehearsal(line, &mut reporting)?;
    // A compile counts whether or not its output is up to date.
    let verdicts: &str = if reporting.compares_dates { "0 1" } else { "0" };
    let head = format!("{PRELUDE}for mkpp_verdict in {verdicts}; do (");
    let output: Vec<u8> = run(&[head.as_bytes(), &body, b"\n) || :; done"].concat())?;
    let (mut fields, mut all) = (output.split_str("\0"), Vec::new());
    while let Some(count) = fields
        .next()
        .and_then(|count| count.to_str().ok()?.parse().ok())
    {
        let dir: Vec<u8> = fields.next()?.to_vec();
        let words: Vec<Word> = fields
            .by_ref()
            .take(count)
            .map(|text| Word {
                dynamic: is_unknown(text),
                ..Word::literal(text)
            })
            .collect();
        if !is_unknown(&dir) {
            all.push(Called { dir, words });
        }
    }
    all.iter()
        .any(|called| compiles(&called.words))
        .then_some(all)
}
