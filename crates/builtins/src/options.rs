//! Sorts a command's words into options and operands.

use std::collections::VecDeque;
use std::path::Path;

use bstr::ByteSlice;

use crate::disk::resolve;
use crate::error::{Attempt, Result, usage};
use crate::words::split_arguments_file;

/// Ends an arguments file that names itself.
const MOST_ARGUMENTS_FILES: usize = 1000;

/// One option. Code refers to it by its first long name.
pub(crate) struct Spec {
    short: Option<u8>,
    names: &'static [&'static str],
    takes_value: bool,
}

pub(crate) const fn flag(short: u8, names: &'static [&'static str]) -> Spec {
    Spec {
        short: Some(short),
        names,
        takes_value: false,
    }
}

pub(crate) const fn valued(short: u8, names: &'static [&'static str]) -> Spec {
    Spec {
        short: Some(short),
        names,
        takes_value: true,
    }
}

pub(crate) const fn long_valued(names: &'static [&'static str]) -> Spec {
    Spec {
        short: None,
        names,
        takes_value: true,
    }
}

/// A command's options in groups. An earlier group hides the short names of a later one.
pub(crate) type Grammar = &'static [&'static [Spec]];

const EVERYWHERE: &[Spec] = &[
    valued(b'A', &["args-file", "arguments-file"]),
    flag(b'v', &["verbose"]),
];
pub(crate) const FORCE: &[Spec] = &[flag(b'f', &["force"])];
pub(crate) const INPUT: &[Spec] = &[valued(b'i', &["inpipe"]), flag(b'I', &["infail"])];
pub(crate) const OUTPUT: &[Spec] = &[
    flag(b'f', &["force"]),
    valued(b'o', &["output"]),
    flag(b'O', &["outfail"]),
];
pub(crate) const RECORDS: &[Spec] = &[valued(b'r', &["record-size"]), valued(b's', &["separator"])];
pub(crate) const SYNCLINES: &[Spec] = &[flag(b'S', &["synclines"])];

#[derive(Default)]
pub(crate) struct Arguments {
    options: Vec<(&'static str, Vec<u8>)>,
    pub(crate) operands: Vec<Vec<u8>>,
}

impl Arguments {
    /// Reads the words after the command's name. Without `dir`, arguments files are skipped.
    pub(crate) fn parse(words: &[Vec<u8>], grammar: Grammar, dir: Option<&Path>) -> Result<Self> {
        let mut parsed: Arguments = Arguments::default();
        let mut pending: VecDeque<Vec<u8>> = words.iter().cloned().collect();
        let mut files_read: usize = 0;
        while let Some(word) = pending.pop_front() {
            match word.as_slice() {
                b"--" => parsed.operands.extend(pending.drain(..)),
                [b'-', b'-', long @ ..] => parsed.take_long(long, grammar, &mut pending)?,
                [b'-', shorts @ ..] if !shorts.is_empty() => {
                    parsed.take_shorts(shorts, grammar, &mut pending)?;
                }
                _ => parsed.operands.push(word),
            }
            let file = parsed.options.pop_if(|(name, _)| *name == "args-file");
            if let (Some((_, file)), Some(dir)) = (file, dir) {
                files_read += 1;
                if files_read > MOST_ARGUMENTS_FILES {
                    return usage("arguments files include each other without end");
                }
                let content: Vec<u8> = std::fs::read(resolve(dir, &file)).trying("read", &file)?;
                for word in split_arguments_file(&content)?.into_iter().rev() {
                    pending.push_front(word);
                }
            }
        }
        Ok(parsed)
    }

    fn take_long(
        &mut self,
        word: &[u8],
        grammar: Grammar,
        pending: &mut VecDeque<Vec<u8>>,
    ) -> Result<()> {
        let (name, glued) = match word.split_once_str("=") {
            Some((name, value)) => (name, Some(value)),
            None => (word, None),
        };
        let is_named = |spec: &&Spec| {
            spec.names
                .iter()
                .any(|known| letters(known.as_bytes()).eq(letters(name)))
        };
        match specs(grammar).find(is_named) {
            Some(spec) => self.take(spec, glued, pending),
            None => usage(format!("unknown option --{}", name.as_bstr())),
        }
    }

    fn take_shorts(
        &mut self,
        mut shorts: &[u8],
        grammar: Grammar,
        pending: &mut VecDeque<Vec<u8>>,
    ) -> Result<()> {
        while let Some((&short, rest)) = shorts.split_first() {
            let Some(spec) = specs(grammar).find(|spec| spec.short == Some(short)) else {
                return usage(format!("unknown option -{}", short.escape_ascii()));
            };
            if spec.takes_value {
                return self.take(spec, (!rest.is_empty()).then_some(rest), pending);
            }
            self.take(spec, None, pending)?;
            shorts = rest;
        }
        Ok(())
    }

    fn take(
        &mut self,
        spec: &Spec,
        glued: Option<&[u8]>,
        pending: &mut VecDeque<Vec<u8>>,
    ) -> Result<()> {
        let name: &'static str = spec.names[0];
        let value: Vec<u8> = match (spec.takes_value, glued) {
            (false, None) => Vec::new(),
            (false, Some(_)) => return usage(format!("option --{name} takes no value")),
            (true, Some(value)) => value.to_vec(),
            (true, None) => match pending.pop_front() {
                Some(value) => value,
                None => return usage(format!("option --{name} needs a value")),
            },
        };
        self.options.push((name, value));
        Ok(())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    /// The value given last.
    pub(crate) fn value(&self, name: &str) -> Option<&[u8]> {
        self.values(name).last()
    }

    pub(crate) fn values(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        let named = self.options.iter().filter(move |(given, _)| *given == name);
        named.map(|(_, value)| value.as_slice())
    }
}

fn specs(grammar: Grammar) -> impl Iterator<Item = &'static Spec> {
    grammar.iter().copied().flatten().chain(EVERYWHERE)
}

/// Long names are compared without their inner dashes, so `--sync-lines` is `--synclines`.
fn letters(name: &[u8]) -> impl Iterator<Item = &u8> {
    name.iter().filter(|byte| !matches!(byte, b'-' | b'_'))
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn options_stand_anywhere_until_a_double_dash() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.run(r"echo a -nE 'b\t' - -- -n"), r"a b\t - -n");
        assert_eq!(sandbox.run("echo --no-newline a"), "a");
    }

    #[test]
    fn mistakes_are_named() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.fail("echo -x"), "unknown option -x");
        assert_eq!(sandbox.fail("echo --out=x"), "unknown option --out");
        assert_eq!(sandbox.fail("echo -o"), "option --output needs a value");
        assert_eq!(
            sandbox.fail("echo --force=1"),
            "option --force takes no value"
        );
    }

    #[test]
    fn an_arguments_file_is_spliced_in() {
        let sandbox = Sandbox::with(&[("args", "x \"y z\" # c\n-n\n"), ("loop", "-A loop")]);
        assert_eq!(sandbox.run("echo 1 -A args 2"), "1 x y z # c 2");
        assert!(sandbox.fail("echo -A loop").contains("without end"));
    }
}
