//! Replaces the arguments that stand for others: response files, and automake's choice of a source.

use bstr::ByteSlice;

use crate::parsers::Parser;
use crate::preprocess::Context;
use crate::shell::{Word, split_quoted};
use crate::tools::Tool;
use crate::tree::{DirKey, Pending, Role};

/// Ends response files that name each other.
const MAX_FILES: usize = 200;

/// An expansion in progress.
#[derive(Default)]
pub(super) struct Responses {
    /// The words still to be looked at, last first.
    rest: Vec<Word>,
    files_read: usize,
}

impl Responses {
    /// After a `Pending`, `words` holds only the words that are done.
    pub(super) fn expand(
        &mut self,
        words: &mut Vec<Word>,
        dir: DirKey,
        tool: &Tool,
        context: &mut Context<'_>,
    ) -> Result<(), Pending> {
        let is_verilog = matches!(tool, Tool::Parser(Parser::Vcs));
        if self.rest.is_empty()
            && (is_verilog
                || words
                    .iter()
                    .any(|word| word.text.starts_with(b"@") || word.has_effect))
        {
            self.rest.extend(words.drain(1..).rev());
        }
        while let Some(word) = self.rest.last_mut() {
            if let Some((source, source_dir)) = automake_source(word) {
                let is_here = context
                    .recorder
                    .need(context.tree, dir, source, Role::Source)?
                    .is_some();
                *word = Word::literal(&[if is_here { b"" } else { source_dir }, source].concat());
            }
            let after_option = is_verilog
                && words.len() > 1
                && words
                    .last()
                    .is_some_and(|last| matches!(&last.text[..], b"-f" | b"-F" | b"-file"));
            let name = word.known().and_then(|text| {
                if after_option {
                    Some(text)
                } else {
                    text.strip_prefix(b"@")
                }
            });
            if let Some(name) = name {
                let file = context
                    .recorder
                    .need(context.tree, dir, name, Role::Operand)?;
                if self.files_read < MAX_FILES
                    && let Some(text) = file.and_then(|file| context.tree.read(file))
                {
                    self.files_read += 1;
                    self.rest.pop();
                    words.truncate(words.len() - usize::from(after_option));
                    self.rest.extend(
                        split_quoted(&if is_verilog {
                            without_comments(&text)
                        } else {
                            text
                        })
                        .into_iter()
                        .rev(),
                    );
                    continue;
                }
                context.recorder.lose_track();
            }
            words.extend(self.rest.pop());
        }
        Ok(())
    }
}

/// The words that a driver hands on to another program, which reads response files too.
pub(super) fn expanded(
    mut words: Vec<Word>,
    dir: DirKey,
    context: &mut Context<'_>,
) -> Result<Vec<Word>, Pending> {
    if words.iter().any(|word| word.text.starts_with(b"@")) {
        words.insert(0, Word::default());
        Responses::default().expand(&mut words, dir, &Tool::Linker, context)?;
        words.remove(0);
    }
    Ok(words)
}

pub(super) fn without_comments(text: &[u8]) -> Vec<u8> {
    let code = text
        .lines()
        .filter(|line| !line.trim_ascii_start().starts_with(b"//") && !line.starts_with(b"#"));
    bstr::join(
        "\n",
        code.map(|line| line.split_once_str(" //").map_or(line, |(code, _)| code)),
    )
}

/// The source and the directory in `` `test -f 'a.c' || echo 'dir/'`a.c ``.
fn automake_source(word: &Word) -> Option<(&[u8], &[u8])> {
    let (source, rest) = word
        .text
        .strip_prefix(b"`test -f '")?
        .split_once_str("' || echo '")?;
    let (dir, repeated) = rest.split_once_str("'`")?;
    (word.dynamic && source == repeated).then_some((source, dir))
}
