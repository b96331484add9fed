//! What a parser that is written in Perl is asked, and what it answers.

use super::{DirKey, External};
use crate::parsers::Parser;

/// A command for a parser that is written in Perl.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Question {
    pub parser: Vec<u8>,
    pub words: Vec<Vec<u8>>,
    pub dir: DirKey,
    /// Each `NAME=value` that stands before the command.
    pub assignments: Vec<Vec<u8>>,
    /// What `register_input_suffix` has for the command.
    pub suffixes: Vec<Vec<u8>>,
    /// The rule has `:smartscan`.
    pub smart: bool,
}

/// Paths are relative to the command's directory.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Answer {
    pub inputs: Vec<Vec<u8>>,
    pub outputs: Vec<Vec<u8>>,
    /// Commands for built-in parsers to read besides.
    pub handed_on: Vec<(Parser, Vec<Vec<u8>>)>,
}

impl Answer {
    pub(crate) fn of(external: External, words: &[Vec<u8>]) -> Self {
        match external {
            External::Use(parser) => Self {
                handed_on: vec![(parser, words.to_vec())],
                ..Self::default()
            },
            External::Found { inputs, outputs } => Self {
                inputs,
                outputs,
                handed_on: Vec::new(),
            },
        }
    }
}

/// The shorter form has room for a parser or for files, not for both.
impl From<Answer> for External {
    fn from(mut answer: Answer) -> Self {
        match answer.handed_on.pop() {
            Some((parser, _)) => Self::Use(parser),
            None => Self::Found {
                inputs: answer.inputs,
                outputs: answer.outputs,
            },
        }
    }
}
