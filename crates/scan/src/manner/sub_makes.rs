//! Rewrites a line so that it calls its sub-makes and does nothing else.

use super::rehearsal::{Casting, Part, rehearsal};
use crate::path::base_name;
use crate::shell::{Word, single_quoted};
use crate::tools::{Tool, builtin_tool};

const MAKES: [&str; 5] = ["make", "gmake", "mkpp", "makepp", "mpp"];
/// Behind these a make would not learn that it is only asked.
const REMOTE: [&str; 9] = [
    "bwrap", "chroot", "docker", "kubectl", "podman", "schroot", "ssh", "su", "vagrant",
];

/// Another make would build, so this program answers for it.
const PRELUDE: &str = r#"trap wait EXIT
mkpp_make() {
  if [ "$(command -v "$1")" -ef "$mkpp_self" ]; then "$@"; else shift; "$mkpp_self" "$@"; fi
}
mkpp_maybe() {
  case " $mkpp_makes " in *" ${1+${1##*/}} "*) mkpp_make "$@";; esac
}
mkpp_mkdir() {
  for mkpp_dir; do
    case ${mkpp_option-}:$mkpp_dir in -m:* | *:-*) mkpp_option=$mkpp_dir; continue;; esac
    mkpp_new=$mkpp_dir
    while [ ! -e "$mkpp_new" ] && [ ! -h "$mkpp_new" ]; do
      printf '%s\0' "$PWD" "$mkpp_new" >> "$mkpp_made"
      mkpp_new=$(dirname -- "$mkpp_new")
    done
    mkdir -p -- "$mkpp_dir" || return
  done
}
"#;

/// What a line may run besides its sub-makes and the commands that only steer, print or ask.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Leeway {
    None,
    /// Whatever may lead to a sub-make, for a line that `make -n` would run whole: substitutions,
    /// `.`, `mkdir`, and a program that is given make to call.
    TheWayThere,
}

/// A line that has been cut down to its sub-makes.
#[non_exhaustive]
pub struct SubMakes {
    body: Vec<u8>,
    name: Vec<u8>,
    pub may_call: bool,
    /// It calls a make by another name than that of `$(MAKE)`.
    pub calls_another: bool,
    /// It runs a program that is not known to change nothing.
    pub runs_others: bool,
    /// It drops a command that may well have called make.
    pub misses_some: bool,
}

struct Caster<'a> {
    program: &'a [u8],
    leeway: Leeway,
    line: &'a [u8],
    calls_another: bool,
    drops: bool,
    may_call: bool,
    runs_others: bool,
    misses_some: bool,
}

fn is_make(program: &[u8], word: &[u8]) -> bool {
    let name: &[u8] = base_name(word);
    name == base_name(program) || MAKES.iter().any(|known| known.as_bytes() == name)
}

fn parts(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b" \t\n;&|()=\"'`{}$:".contains(byte))
}

fn names_make(line: &[u8], program: &[u8]) -> bool {
    parts(line).any(|part| part == b"MAKE" || is_make(program, part))
}

impl SubMakes {
    /// Whether `line` may call a make. `program` is what `$(MAKE)` starts.
    pub fn are_in(line: &[u8], program: &[u8]) -> bool {
        names_make(line, program)
            && Self::of(line, program, Leeway::None)
                .is_some_and(|found| found.may_call || found.misses_some)
    }

    /// `None` if the line is not understood.
    pub fn of(line: &[u8], program: &[u8], leeway: Leeway) -> Option<Self> {
        let mut caster = Caster {
            program,
            leeway,
            line,
            may_call: false,
            calls_another: false,
            drops: false,
            runs_others: false,
            misses_some: false,
        };
        let body: Vec<u8> = rehearsal(line, &mut caster)?;
        // It may have reached a dropped command through a variable.
        let is_lost: bool = caster.drops && !caster.may_call && caster.names_program(line);
        Some(Self {
            body,
            name: base_name(program).to_vec(),
            may_call: caster.may_call,
            calls_another: caster.calls_another,
            runs_others: caster.runs_others,
            misses_some: caster.misses_some || is_lost,
        })
    }

    /// `executable` is this program's file. For each directory that the script makes, it appends its
    /// working directory and the new one's path to the file `made`, each with a NUL.
    pub fn script(&self, executable: &[u8], made: &[u8]) -> Vec<u8> {
        let makes: Vec<u8> = [MAKES.join(" ").as_bytes(), b" ", &self.name].concat();
        let mut script: Vec<u8> = Vec::new();
        for (name, value) in [("self", executable), ("made", made), ("makes", &makes)] {
            script.extend(
                [
                    format!("mkpp_{name}=").as_bytes(),
                    &single_quoted(value),
                    b"\n",
                ]
                .concat(),
            );
        }
        [&script, PRELUDE.as_bytes(), &self.body].concat()
    }
}

impl Caster<'_> {
    fn names_program(&self, text: &[u8]) -> bool {
        parts(text).any(|part| part == self.program)
    }

    /// Where make stands, if only wrappers such as `env` and `nice` come before it.
    fn place_of_make(&self, words: &[&Word]) -> Option<usize> {
        let place: usize = words
            .iter()
            .position(|word| is_make(self.program, &word.text))?;
        let text = |index: usize| &words[index].text[..];
        let is_wrapping = |index: usize| {
            let word: &[u8] = text(index);
            let is_wrapper: bool = matches!(builtin_tool(word), Some(Tool::Wrapper(_)))
                || matches!(base_name(word), b"sudo" | b"doas" | b"bear");
            let is_setting = || {
                matches!(word, [b'-' | b'0'..=b'9', ..])
                    || words[index].assignment
                    || matches!(text(index - 1), [b'-', _] | b"flock")
            };
            (is_wrapper || (index > 0 && is_setting()))
                && word != b"-C"
                && !word.starts_with(b"--chdir")
        };
        // A script of the project's may have any name.
        let is_installed: bool = text(place).starts_with(b"/") || !text(place).contains(&b'/');
        (is_installed && (0..place).all(is_wrapping)).then_some(place)
    }
}

impl Casting for Caster<'_> {
    fn part(&mut self, words: &[&Word]) -> Part {
        if let Some(place) = self.place_of_make(words) {
            self.may_call = true;
            self.calls_another |= words[place].text != self.program;
            return Part::Handed("mkpp_make", place);
        }
        let Some((first, arguments)) = words.split_first() else {
            return Part::Dropped;
        };
        let name: &[u8] = base_name(&first.text);
        let is_free: bool = self.leeway == Leeway::TheWayThere;
        // As the value of an option, make is only being named for later.
        let is_call = |word: &&Word| {
            word.text
                .split(|byte| b" \t\n;&|()".contains(byte))
                .any(|part| part == self.program)
        };
        let is_remote = |word: &&Word| {
            word.text == b"sudo"
                || REMOTE
                    .iter()
                    .any(|known| known.as_bytes() == base_name(&word.text))
        };
        if first.dynamic {
            self.may_call |= names_make(self.line, self.program);
            Part::Handed("mkpp_maybe", 0)
        } else if is_free && name == b"mkdir" {
            Part::Handed("mkpp_mkdir", 1)
        } else if is_free && matches!(name, b"." | b"source") {
            self.runs_others = true;
            Part::Kept
        } else if is_free && arguments.iter().any(is_call) && !words.iter().any(is_remote) {
            (self.may_call, self.runs_others) = (true, true);
            Part::Kept
        } else {
            self.drops = true;
            self.misses_some |= arguments.iter().any(|word| self.names_program(&word.text));
            Part::Dropped
        }
    }

    /// What make prints in a substitution is data, which it would not print when it is only asked.
    fn runs_substitution(&mut self, script: &[u8]) -> bool {
        let runs: bool = self.leeway == Leeway::TheWayThere && !names_make(script, self.program);
        self.runs_others |= runs;
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the line may call make, runs other programs, and misses a call.
    fn verdict(line: &str, leeway: Leeway) -> Option<[bool; 3]> {
        let found: SubMakes = SubMakes::of(line.as_bytes(), b"/bin/mk", leeway)?;
        Some([found.may_call, found.runs_others, found.misses_some])
    }

    #[test]
    fn make_is_found_behind_wrappers_and_variables() {
        for line in [
            "/bin/mk && touch a",
            "env -i A=1 nice gmake",
            "m=/bin/mk; $m",
            "$MAKE -C a",
        ] {
            assert_eq!(
                verdict(line, Leeway::None),
                Some([true, false, false]),
                "{line}"
            );
        }
        for line in [
            "echo make",
            "sudo apt-get install make",
            "./make",
            "echo `/bin/mk -s flags`",
            "$CC a.c",
        ] {
            assert_eq!(
                verdict(line, Leeway::TheWayThere),
                Some([false; 3]),
                "{line}"
            );
        }
    }

    #[test]
    fn a_program_that_is_given_make_runs_only_with_leeway() {
        for line in ["ls | xargs /bin/mk -C", "sh -c 'cd a; /bin/mk'"] {
            assert_eq!(
                verdict(line, Leeway::TheWayThere),
                Some([true, true, false]),
                "{line}"
            );
            assert_eq!(
                verdict(line, Leeway::None),
                Some([false, false, true]),
                "{line}"
            );
        }
        for line in [
            "ssh host /bin/mk",
            "./configure MAKE=/bin/mk",
            "MAKE=/bin/mk ./build",
        ] {
            assert_eq!(
                verdict(line, Leeway::TheWayThere),
                Some([false, false, true]),
                "{line}"
            );
        }
    }
}
