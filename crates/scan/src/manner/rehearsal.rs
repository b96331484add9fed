//! Rewrites a line so that the shell can run it and change nothing.
//!
//! Only the shell knows where a loop, a variable or a computed `cd` leads. So the line keeps its
//! syntax and its harmless commands, writes only to `/dev/null`, and has a stand-in for each other command.

use super::harmless::is_harmless;
use crate::shell::{Piece, Redirect, Simple, Spelled, Word, outline, single_quoted, substitutions};

/// How deep command substitutions are followed.
const MAX_DEPTH: usize = 8;
/// A loop may wait for something that only a command which is left out would bring about.
const MAX_TURNS: u32 = 200;
/// Keeps a function from sharing its name with a program.
const FUNCTION_PREFIX: &[u8] = b"mkpp_function_";

/// What is to become of a command.
pub(super) enum Part {
    /// It runs as written, but for its redirections.
    Kept,
    /// It succeeds without being looked at.
    Dropped,
    /// The shell function of this name gets its words from the one at this index on. Earlier words
    /// that assign a variable still do so.
    Handed(&'static str, usize),
}

pub(super) trait Casting {
    /// `None` keeps a harmless command, and asks [`Self::part`] of any other.
    fn harmless_part(&mut self, _words: &[&Word]) -> Option<Part> {
        None
    }

    fn part(&mut self, words: &[&Word]) -> Part;

    /// Whether a command substitution that may do more than ask is to run all the same.
    fn runs_substitution(&mut self, _script: &[u8]) -> bool {
        false
    }
}

/// Whether a script has nothing but harmless commands.
struct Asking(bool);

impl Casting for Asking {
    fn part(&mut self, _: &[&Word]) -> Part {
        self.0 = false;
        Part::Dropped
    }
}

struct Rewriting<'a> {
    casting: &'a mut dyn Casting,
    depth: usize,
    functions: Vec<Vec<u8>>,
    /// How often the `while` or `until` whose condition is being read may go round.
    turns: Option<u32>,
    script: Vec<u8>,
}

/// `None` if the line is not understood.
pub(super) fn rehearsal(line: &[u8], casting: &mut dyn Casting) -> Option<Vec<u8>> {
    rewritten(line, casting, 0)
}

fn rewritten(line: &[u8], casting: &mut dyn Casting, depth: usize) -> Option<Vec<u8>> {
    if depth >= MAX_DEPTH {
        return None;
    }
    let mut rewriting = Rewriting {
        casting,
        depth,
        functions: Vec::new(),
        turns: None,
        script: Vec::new(),
    };
    for piece in outline(line)? {
        match piece {
            Piece::Syntax(text) => rewriting.syntax(text),
            Piece::Data(word) => rewriting.word(&word)?,
            Piece::Function(name) => {
                rewriting.put(&[FUNCTION_PREFIX, name].concat());
                rewriting.functions.push(name.to_vec());
            }
            Piece::Array(name) => rewriting.put(&[name, b"("].concat()),
            Piece::Command(command) => rewriting.command(&command)?,
        }
    }
    Some(rewriting.script)
}

impl Rewriting<'_> {
    fn put(&mut self, text: &[u8]) {
        self.script.push(b' ');
        self.script.extend_from_slice(text);
    }

    fn syntax(&mut self, text: &[u8]) {
        self.put(text);
        if matches!(text, b"while" | b"until") {
            self.turns = Some(1);
        } else if text == b"do"
            && let Some(turns) = self.turns.take()
        {
            let counter = format!("mkpp_turns_{}", self.script.len());
            self.put(
                format!("[ $(({counter}=${{{counter}-0}}+1)) -le {turns} ] || break\n").as_bytes(),
            );
        }
    }

    /// A substitution that is not run stands for its own text.
    fn word(&mut self, word: &Spelled) -> Option<()> {
        let (mut text, mut done): (Vec<u8>, usize) = (Vec::new(), 0);
        for found in substitutions(word.raw)? {
            let written: &[u8] = &word.raw[found.place.clone()];
            text.extend_from_slice(&word.raw[done..found.place.start]);
            done = found.place.end;
            let mut asking = Asking(true);
            match rewritten(&found.script, &mut asking, self.depth + 1) {
                Some(script) if asking.0 => text.extend([b"$(", &script[..], b"\n)"].concat()),
                _ if self.casting.runs_substitution(&found.script) => {
                    text.extend_from_slice(written)
                }
                _ if found.is_quoted => {
                    text.extend([b"\"", &single_quoted(written)[..], b"\""].concat())
                }
                _ => text.extend(single_quoted(written)),
            }
        }
        text.extend_from_slice(&word.raw[done..]);
        self.put(&text);
        Some(())
    }

    fn words<'w>(&mut self, words: impl IntoIterator<Item = &'w Spelled<'w>>) -> Option<()> {
        words.into_iter().try_for_each(|word| self.word(word))
    }

    fn command(&mut self, command: &Simple) -> Option<()> {
        let spelled: &[Spelled] = match &command.words[..] {
            [exec, rest @ ..] if exec.raw == b"exec" && !rest.is_empty() => rest,
            all => all,
        };
        let words: Vec<&Word> = spelled.iter().map(|word| &word.word).collect();
        let name: &[u8] = spelled.first().map_or(b"", |word| word.raw);
        self.turns = self.turns.map(|turns| match name {
            b"read" => i32::MAX as u32,
            b"[" | b"test" => turns.max(MAX_TURNS),
            _ => turns,
        });
        if self.functions.iter().any(|known| known == name) {
            self.words(&command.assignments)?;
            self.put(&[FUNCTION_PREFIX, name].concat());
            self.words(&spelled[1..])?;
            return self.redirects(command);
        }
        let part: Part = if name == b"exec" || is_harmless(&words) {
            self.casting.harmless_part(&words).unwrap_or(Part::Kept)
        } else {
            self.casting.part(&words)
        };
        match part {
            Part::Dropped => self.put(b":"),
            Part::Kept => {
                self.words(command.assignments.iter().chain(spelled))?;
                self.redirects(command)?;
            }
            Part::Handed(function, from) => {
                let (before, rest) = spelled.split_at_checked(from)?;
                let settings = command
                    .assignments
                    .iter()
                    .chain(before.iter().filter(|word| word.word.assignment));
                // Shells disagree on whether an assignment before a function reaches its children.
                self.put(b"( set -a;");
                self.words(settings)?;
                self.put(format!("\n{function}").as_bytes());
                self.words(rest)?;
                self.put(b")");
            }
        }
        Some(())
    }

    fn redirects(&mut self, command: &Simple) -> Option<()> {
        for (kind, operator, place) in &command.redirects {
            let is_descriptor: bool = matches!(place.raw, [b'0'..=b'9' | b'-']);
            match kind {
                Redirect::HereDocument => self.put(b"</dev/null"),
                Redirect::Read if place.word.text == b"/dev/tty" => self.put(b"</dev/null"),
                Redirect::NoFile if is_descriptor => self.put(&[operator, place.raw].concat()),
                Redirect::NoFile if operator.ends_with(b"&") => self.put(b">/dev/null"),
                Redirect::Read | Redirect::NoFile => {
                    self.put(operator);
                    self.word(place)?;
                }
                Redirect::Write | Redirect::Append => {
                    self.put(&[operator, &b"/dev/null"[..]].concat())
                }
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rehearsed(line: &str) -> Option<String> {
        let script: Vec<u8> = rehearsal(line.as_bytes(), &mut Asking(true))?;
        Some(
            String::from_utf8_lossy(&script)
                .split_whitespace()
                .collect::<Vec<&str>>()
                .join(" "),
        )
    }

    #[test]
    fn nothing_that_writes_is_left() {
        for (line, script) in [
            (
                "cd a && rm b | cat 2>&1 >>c",
                "cd a && : | cat 2>&1 >>/dev/null",
            ),
            ("{ echo a; } >b; >c", "{ echo a } >/dev/null >/dev/null"),
            (
                "case $a in rm|b) rm c;; esac",
                "case $a in rm | b ) : ;; esac",
            ),
            (
                "for a in `rm b` $(ls >c); do $a; done",
                "for a in '`rm b`' $( ls >/dev/null ) do : done",
            ),
            ("a=\"x`rm b`\"'$(c)'", "a=\"x\"'`rm b`'\"\"'$(c)'"),
            (
                "f() { rm a; }; f b",
                "mkpp_function_f ( ) { : } mkpp_function_f b",
            ),
            ("trap 'rm a' 0; eval rm b; exec rm c; . ./d", ": : : :"),
            (
                "a=(rm b); function f { rm c; }",
                "a=( rm b ) function mkpp_function_f { : }",
            ),
            (
                "for ((i=0; i<2; i++)); do rm a; done",
                "for ((i=0; i<2; i++)) do : done",
            ),
            ("cat <<E\n$(rm a)\nE", "cat </dev/null"),
        ] {
            assert_eq!(rehearsed(line).as_deref(), Some(script), "{line}");
        }
    }

    #[test]
    fn what_is_not_understood_is_refused() {
        for line in [
            "echo ${a:-$(rm b)}",
            "echo $((`rm a`))",
            "cat <(rm a)",
            "echo 'a",
        ] {
            assert_eq!(rehearsed(line), None, "{line}");
        }
    }
}
