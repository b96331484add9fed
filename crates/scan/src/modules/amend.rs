//! Adds to a compile the options that only the build can know: where the files of its modules are.

use std::ops::Range;

use super::{ClangOutput, ModuleFormat, ModuleUnit};
use crate::path::{is_interface_source, split_path};
use crate::shell::{Piece, Simple, Spelled, outline, single_quoted};

/// clang would else refuse a module whose source has only been touched.
const WITHOUT_DATES: &[u8] = b" -Xclang -fno-pch-timestamp";
/// Before version 16 an implementation unit takes its module only in this form, which later draws a warning.
const IMPLEMENTED: &str =
    "-Wno-unknown-warning-option -Wno-eager-load-cxx-named-modules -fmodule-file=";
const AS_INTERFACE: &[u8] = b" -x c++-module";

/// What a compile has to be told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Amendment {
    /// Each module that it would not find by itself, with the path of its file.
    pub imports: Vec<(Vec<u8>, Vec<u8>)>,
    /// It is to write the file of the module that it provides.
    pub writes_module: bool,
}

pub(crate) struct Call {
    pub(crate) words: Vec<Vec<u8>>,
    /// What it writes instead of the compile's output.
    pub(crate) precompiled: Option<Vec<u8>>,
}

/// A compile's place in its line.
struct Located {
    whole: Range<usize>,
    after_program: usize,
    source: usize,
}

fn quoted(word: &[u8]) -> Vec<u8> {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"+,-./:=@_".contains(byte);
    if word.iter().all(is_plain) {
        word.to_vec()
    } else {
        single_quoted(word)
    }
}

fn option(name: &str, value: &[u8]) -> Vec<u8> {
    [b" ", name.as_bytes(), &quoted(value)].concat()
}

impl ModuleUnit {
    /// The line of an action with this compile amended. `None` if the compile is not in it.
    pub fn amend(&self, line: &[u8], amendment: &Amendment) -> Option<Vec<u8>> {
        let at = self.find(line)?;
        let amended = match self.calls(line, &at, amendment) {
            (None, call) => call,
            (Some(first), call) => [&b"{ "[..], &first, b" && ", &call, b"; }"].concat(),
        };
        Some([&line[..at.whole.start], &amended, &line[at.whole.end..]].concat())
    }

    /// The calls that run in the place of these words. `None` if they are not the unit's compile.
    pub(crate) fn amend_words(
        &self,
        words: &[Vec<u8>],
        amendment: &Amendment,
    ) -> Option<Vec<Call>> {
        let line = bstr::join(" ", words.iter().map(|word| single_quoted(word)));
        let (first, last) = self.calls(&line, &self.find(&line)?, amendment);
        let call = |text: &[u8], precompiled: Option<Vec<u8>>| match outline(text)?.first()? {
            Piece::Command(command) => Some(Call {
                words: command
                    .words
                    .iter()
                    .map(|one| one.word.text.to_vec())
                    .collect(),
                precompiled,
            }),
            _ => None,
        };
        let mut all = Vec::new();
        if let (Some(first), Some(ClangOutput::Apart(path))) = (first, self.layout.clang_output()) {
            all.push(call(&first, Some(path.to_vec()))?);
        }
        all.push(call(&last, None)?);
        Some(all)
    }

    fn find(&self, line: &[u8]) -> Option<Located> {
        outline(line)?.iter().find_map(|piece| match piece {
            Piece::Command(command) => self.locate(line, command),
            _ => None,
        })
    }

    /// The call that must come first, if any, and the amended compile.
    fn calls(
        &self,
        line: &[u8],
        at: &Located,
        amendment: &Amendment,
    ) -> (Option<Vec<u8>>, Vec<u8>) {
        let imports = self.import_options(amendment);
        let compile = |options: &[u8], language: &[u8]| {
            [
                &line[at.whole.start..at.after_program],
                &imports,
                options,
                &line[at.after_program..at.source - 1],
                language,
                &line[at.source - 1..at.whole.end],
            ]
            .concat()
        };
        let is_interface = is_interface_source(&self.call.source);
        let language = if is_interface { b"" } else { AS_INTERFACE };
        match self
            .layout
            .clang_output()
            .filter(|_| amendment.writes_module)
        {
            None => (None, compile(b"", b"")),
            Some(ClangOutput::Precompiled(_)) => (None, compile(WITHOUT_DATES, language)),
            Some(ClangOutput::Alongside(path)) => {
                let options = [WITHOUT_DATES, &option("-fmodule-output=", path)].concat();
                (None, compile(&options, language))
            }
            // The last `-o` counts, and the second call gives the warnings.
            Some(ClangOutput::Apart(path)) => {
                let first = [
                    compile(WITHOUT_DATES, language),
                    option("-w --precompile -o ", path),
                ];
                (Some(first.concat()), compile(b"", b""))
            }
        }
    }

    fn import_options(&self, amendment: &Amendment) -> Vec<u8> {
        let may_be_old_clang = !matches!(
            self.layout.clang_output(),
            None | Some(ClangOutput::Alongside(_))
        );
        let mut options: Vec<Vec<u8>> = Vec::new();
        for (name, path) in &amendment.imports {
            let option = match (self.format, split_path(path).0) {
                (ModuleFormat::Fortran, b"") | (ModuleFormat::Gcc, _) => continue,
                (ModuleFormat::Fortran, [dir @ .., _]) => option("-I", dir),
                (ModuleFormat::Clang, _) => {
                    option("-fmodule-file=", &[name, &b"="[..], path].concat())
                }
            };
            if !options.contains(&option) {
                options.push(option);
            }
            if may_be_old_clang && self.implements.as_ref() == Some(name) {
                options.push(self::option(IMPLEMENTED, path));
            }
        }
        options.concat()
    }

    fn locate(&self, line: &[u8], command: &Simple) -> Option<Located> {
        let range = |word: &Spelled| {
            let start = word.raw.as_ptr().addr().checked_sub(line.as_ptr().addr())?;
            Some(start..start + word.raw.len()).filter(|range| range.end <= line.len())
        };
        let words = &command.words;
        if matches!(&words.first()?.word.text[..], b"echo" | b"printf") {
            return None;
        }
        let program = (words.iter()).position(|one| one.word.text == self.call.program)?;
        let source = (words[program + 1..].iter()).find(|one| one.word.text == self.call.source)?;
        let first = command.assignments.first().or(words.first())?;
        Some(Located {
            whole: range(first)?.start..range(words.last()?)?.end,
            after_program: range(&words[program])?.end,
            source: range(source)?.start,
        })
    }
}
