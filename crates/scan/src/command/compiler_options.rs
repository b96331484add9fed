//! The options of C compilers.

use bstr::ByteSlice;

use super::Arguments;
use crate::shell::Word;
use crate::source::{Directive, Include, Style};

/// Options whose value is the next word, and of no interest.
#[rustfmt::skip]
const VALUED: &[&[u8]] = &[
    b"-MT", b"-MQ", b"-MJ", b"-Xassembler", b"-Xclang", b"-mllvm", b"-isysroot", b"--sysroot", b"-iprefix", b"-iwithprefix",
    b"-iwithprefixbefore", b"-imultilib", b"-B", b"-b", b"-V", b"-u", b"-z", b"-e", b"-F", b"-arch", b"-target", b"--param",
    b"-framework", b"-aux-info", b"-dumpbase", b"-dumpdir", b"-specs", b"-wrapper", b"-install_name", b"-rpath", b"-R",
    b"-version-info", b"-release", b"-export-symbols-regex",
];

/// Starts of options that make the compiler read or write files that the scan does not name.
#[rustfmt::skip]
const UNCONTAINED: &[&[u8]] = &[
    b"-fplugin", b"-fpass-plugin", b"-save-temps", b"--save-temps", b"--coverage", b"-coverage", b"-ftest-coverage",
    b"-fprofile", b"-fauto-profile", b"-fbranch-probabilities", b"-gsplit-dwarf", b"-fdump", b"-fstack-usage",
    b"-fcallgraph-info", b"-ftime-trace", b"-fopt-info", b"-fsave-optimization-record", b"-fmodule", b"-fprebuilt-module",
    b"-fsanitize-blacklist", b"-fsanitize-ignorelist", b"-specs", b"--specs", b"--config", b"-B", b"-F", b"-Xclang",
    b"-Xassembler", b"-Wa,-a", b"-Wa,-I", b"-Wa,@", b"-Wa,--MD", b"-iprefix", b"-iwithprefix", b"-isysroot", b"--sysroot",
    b"-aux-info", b"-MJ", b"-wrapper", b"-ivfsoverlay", b"--embed-dir",
];

/// Options whose value is joined to them or is the next word. None starts with an earlier one.
#[rustfmt::skip]
const JOINABLE: &[&[u8]] = &[
    b"-I", b"-D", b"-U", b"-o", b"-x", b"-MF", b"-iquote", b"-isystem", b"-idirafter", b"-include-pch", b"-include",
    b"--include=", b"-imacros", b"--output=", b"--output",
];

#[derive(Default)]
pub(super) struct Options {
    pub(super) quote_dirs: Vec<Vec<u8>>,
    pub(super) dirs: Vec<Vec<u8>>,
    pub(super) system_dirs: Vec<Vec<u8>>,
    pub(super) late_dirs: Vec<Vec<u8>>,
    pub(super) skip_includer: bool,
    pub(super) macros: Vec<Directive>,
    pub(super) forced: Vec<Include>,
    /// Each with the `-x` language in force.
    pub(super) operands: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    pub(super) other_inputs: Vec<Vec<u8>>,
    pub(super) linker_words: Vec<Word>,
    pub(super) output: Option<Vec<u8>>,
    pub(super) depfile: Option<Vec<u8>>,
    pub(super) writes_depfile: bool,
    /// The letter of the option that stops before linking: `c`, `S` or `E`.
    pub(super) stop: Option<u8>,
    pub(super) uncontained: bool,
    language: Option<Vec<u8>>,
}

impl Options {
    pub(super) fn parse(words: &[Word]) -> Self {
        let mut options = Self::default();
        let mut preprocessor_words = Vec::new();
        options.read(
            Arguments::after_program(words),
            Some(&mut preprocessor_words),
        );
        options.read(
            Arguments {
                rest: &preprocessor_words,
            },
            None,
        );
        options
    }

    /// Without `preprocessor_words`, the arguments are the preprocessor's own.
    fn read(
        &mut self,
        mut arguments: Arguments<'_>,
        mut preprocessor_words: Option<&mut Vec<Word>>,
    ) {
        while let Some(word) = arguments.next() {
            let text = &word.text[..];
            let pieces = || {
                text[4..].split_str(",").map(|piece| Word {
                    dynamic: word.dynamic,
                    ..Word::literal(piece)
                })
            };
            match (text, &mut preprocessor_words) {
                (b"-c", _) | (b"-fsyntax-only", _) => self.stop = self.stop.or(Some(b'c')),
                (b"-S", _) => self.stop = self.stop.filter(|&stop| stop == b'E').or(Some(b'S')),
                (b"-E" | b"-M" | b"-MM", _) => self.stop = Some(b'E'),
                (b"-MD" | b"-MMD", Some(_)) => self.writes_depfile = true,
                (b"-MD" | b"-MMD", None) => {
                    self.depfile = arguments.next().and_then(Word::known).map(<[u8]>::to_vec)
                }
                (b"-I-", _) => {
                    self.quote_dirs.append(&mut self.dirs);
                    self.skip_includer = true;
                }
                ([b'-', b'W', b'p', b',', ..], Some(words)) => words.extend(pieces()),
                (b"-Xpreprocessor", Some(words)) => words.extend(arguments.next().cloned()),
                ([b'-', b'W', b'l', b',', ..], _) => self.linker_words.extend(pieces()),
                (b"-Xlinker", _) => self.linker_words.extend(arguments.next().cloned()),
                (b"-static" | b"-static-pie", _) => {
                    self.linker_words.insert(0, Word::literal(b"-static"))
                }
                ([b'-', b'L' | b'l' | b'T', value @ ..], _) => {
                    self.linker_words.push(word.clone());
                    if value.is_empty() {
                        self.linker_words.extend(arguments.next().cloned());
                    }
                }
                (b"-", _) => self.uncontained = true,
                ([b'-', ..], _) => self.option(word, &mut arguments),
                _ => self.operands.extend(
                    word.known()
                        .map(|path| (path.to_vec(), self.language.clone())),
                ),
            }
        }
    }

    fn option<'a>(&mut self, word: &'a Word, arguments: &mut Arguments<'a>) {
        let Some(&name) = JOINABLE.iter().find(|name| word.text.starts_with(name)) else {
            self.uncontained |= UNCONTAINED.iter().any(|start| word.text.starts_with(start));
            if VALUED.contains(&&word.text[..]) {
                arguments.next();
            }
            return;
        };
        let Some(value) = arguments.value(word, name.len()) else {
            // Where the depfile goes is not known, but it is not the default place.
            if name == b"-MF" {
                self.depfile = Some(b"-".to_vec());
            }
            return;
        };
        match name {
            b"-I" => self.dirs.push(value.to_vec()),
            b"-iquote" => self.quote_dirs.push(value.to_vec()),
            b"-isystem" => self.system_dirs.push(value.to_vec()),
            b"-idirafter" => self.late_dirs.push(value.to_vec()),
            b"-D" => {
                let (name, body) = value.split_once_str("=").unwrap_or((value, b"1"));
                self.macros
                    .push(Directive::Define([name, b" ", body].concat().into()));
            }
            b"-U" => self.macros.push(Directive::Undefine(value.into())),
            b"-x" => self.language = (value != b"none").then(|| value.to_vec()),
            b"-MF" => self.depfile = Some(value.to_vec()),
            b"-include-pch" => self.other_inputs.push(value.to_vec()),
            b"-include" | b"--include=" | b"-imacros" => {
                self.forced.push(Include::new(value, Style::FromCommand))
            }
            _ => self.output = Some(value.to_vec()),
        }
    }
}
