//! Flattens a shell line into the simple commands that it may run.

use std::mem::take;

use super::lexer::{Kind, Operator, Redirect, tokens};
use super::word::Word;

#[derive(Default)]
pub(crate) struct Command {
    pub(crate) assignments: Vec<Word>,
    pub(crate) words: Vec<Word>,
    pub(crate) redirects: Vec<(Redirect, Word)>,
}

pub(crate) enum Item {
    /// A subshell starts: changes of directory and environment last until its `Leave`.
    Enter,
    Leave,
    /// A command substitution, still to be parsed.
    Substitution(Vec<u8>),
    Command(Command),
}

/// What the words being read are.
#[derive(Clone, Copy, PartialEq, Default)]
enum Reading {
    #[default]
    Command,
    LoopHeader,
    CaseSubject,
    CasePattern,
}

#[derive(Default)]
struct Flattener {
    items: Vec<Item>,
    command: Command,
    reading: Reading,
    open_subshells: usize,
    /// The command being read is part of a pipeline, or runs in the background.
    in_subshell: bool,
}

/// The commands of `line` in order, or `None` if a quote stays open.
pub(crate) fn parse(line: &[u8]) -> Option<Vec<Item>> {
    let mut flattener = Flattener::default();
    let mut redirect = None;
    for token in tokens(line)? {
        match token.kind {
            Kind::Word(word, scripts) => {
                flattener
                    .items
                    .extend(scripts.into_iter().map(Item::Substitution));
                match redirect.take() {
                    Some(redirect) => flattener.command.redirects.push((redirect, word)),
                    None => flattener.word(word),
                }
            }
            Kind::Redirect(kind) => redirect = Some(kind),
            Kind::Operator(operator) => {
                redirect = None;
                flattener.operator(operator);
            }
        }
    }
    flattener.end_command();
    flattener
        .items
        .extend((0..flattener.open_subshells).map(|_| Item::Leave));
    Some(flattener.items)
}

/// The words that the `for` loops of `line` run through.
pub(crate) fn loop_words(line: &[u8]) -> Vec<Word> {
    let (mut words, mut in_header) = (Vec::new(), false);
    for token in tokens(line).unwrap_or_default() {
        match token.kind {
            Kind::Word(word, _) if in_header => words.push(word),
            Kind::Word(word, _) => in_header = word.bare() == b"for",
            _ => in_header = false,
        }
    }
    words
}

impl Flattener {
    fn word(&mut self, word: Word) {
        let is_first = self.command.words.is_empty();
        match (self.reading, word.bare()) {
            (Reading::LoopHeader, b"do") | (Reading::CasePattern, b"esac") => {
                self.reading = Reading::Command
            }
            (Reading::CaseSubject, b"in") => self.reading = Reading::CasePattern,
            (Reading::LoopHeader | Reading::CaseSubject | Reading::CasePattern, _) => {}
            _ if !is_first => self.command.words.push(word),
            _ if word.assignment => self.command.assignments.push(word),
            (_, b"for" | b"select") => self.reading = Reading::LoopHeader,
            (_, b"case") => self.reading = Reading::CaseSubject,
            (
                _,
                b"if" | b"then" | b"elif" | b"else" | b"fi" | b"while" | b"until" | b"do" | b"done"
                | b"esac" | b"{" | b"}" | b"!",
            ) => {}
            _ => self.command.words.push(word),
        }
    }

    fn operator(&mut self, operator: Operator) {
        match (self.reading, operator) {
            (Reading::CasePattern, Operator::Close) | (Reading::LoopHeader, Operator::Then) => {
                self.reading = Reading::Command
            }
            (Reading::LoopHeader | Reading::CaseSubject | Reading::CasePattern, _) => {}
            (_, Operator::Open) => {
                // `name()` defines a function, and runs nothing.
                if self.command.words.len() == 1 {
                    self.command.words.clear();
                }
                self.end_command();
                self.items.push(Item::Enter);
                self.open_subshells += 1;
            }
            (_, Operator::Close) => {
                self.end_command();
                if self.open_subshells > 0 {
                    self.open_subshells -= 1;
                    self.items.push(Item::Leave);
                }
            }
            _ => {
                self.in_subshell |= matches!(operator, Operator::Pipe | Operator::Background);
                self.end_command();
                self.in_subshell = operator == Operator::Pipe;
                if operator == Operator::EndCase {
                    self.reading = Reading::CasePattern;
                }
            }
        }
    }

    fn end_command(&mut self) {
        let in_subshell = take(&mut self.in_subshell);
        let command = take(&mut self.command);
        if command.words.is_empty()
            && command.assignments.is_empty()
            && command.redirects.is_empty()
        {
            return;
        }
        if in_subshell {
            self.items
                .extend([Item::Enter, Item::Command(command), Item::Leave]);
        } else {
            self.items.push(Item::Command(command));
        }
    }
}
