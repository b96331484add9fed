//! What each kind of command reads and writes, going by its arguments.

mod archiver;
mod assembler;
mod builtin;
mod call;
mod compiler;
mod embedded_sql;
mod languages;
mod libtool;
mod linker;
mod response;
mod shell_state;
mod step;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use builtin::builtin_steps;
pub(crate) use call::Call;
pub(crate) use shell_state::Shell;
pub(crate) use step::Step;

use crate::shell::Word;

/// The arguments of a command that are still to be read.
struct Arguments<'a> {
    rest: &'a [Word],
}

impl<'a> Arguments<'a> {
    fn after_program(words: &'a [Word]) -> Self {
        Self {
            rest: words.get(1..).unwrap_or_default(),
        }
    }

    fn next(&mut self) -> Option<&'a Word> {
        self.rest.split_off_first()
    }

    /// The value of an option, joined to its name or in the next word; `None` if only the shell knows it.
    fn value(&mut self, word: &'a Word, name_length: usize) -> Option<&'a [u8]> {
        if word.text.len() > name_length {
            word.known().map(|text| &text[name_length..])
        } else {
            self.next()?.known()
        }
    }
}
