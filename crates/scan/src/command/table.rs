//! A tool's options, looked up in any of their spellings.

use memchr::memchr;
use rustc_hash::FxHashMap;

use super::Arguments;
use crate::shell::Word;

/// Options that have one effect, parted by blanks. The last character says where the value is.
///
/// | written | matches |
/// | --- | --- |
/// | `-x` | `-x` alone |
/// | `-x=` | `-x=value` |
/// | `-x:` | `-x value`, `-x=value` |
/// | `-x<` | `-x value`, `-xvalue` |
/// | `-x*` | `-x`, `-xvalue` |
pub(super) type Row<Effect> = (Effect, &'static str);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dashes {
    AsWritten,
    /// A long option takes one dash or two. The rows have it with one.
    OneOrTwo,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Alone,
    Next,
    NextOrEquals,
}

pub(super) struct Table<Effect> {
    dashes: Dashes,
    /// A name that must be followed by `=` is here with it.
    names: FxHashMap<&'static [u8], (Effect, Form)>,
    /// The names that a value may be joined to, longest first.
    starts: Vec<(&'static [u8], Effect)>,
}

/// An option as it was given.
pub(super) struct Given<'a, Effect> {
    pub(super) effect: Effect,
    /// Empty for an option that has none, and `None` if only the shell knows it.
    pub(super) value: Option<&'a [u8]>,
}

impl<Effect: Copy> Table<Effect> {
    pub(super) fn new(dashes: Dashes, rows: &[Row<Effect>]) -> Self {
        let (mut names, mut starts) = (FxHashMap::default(), Vec::new());
        for &(effect, spellings) in rows {
            for spelling in spellings.split_ascii_whitespace().map(str::as_bytes) {
                match spelling {
                    [name @ .., b':'] => _ = names.insert(name, (effect, Form::NextOrEquals)),
                    [name @ .., b'<'] => {
                        names.insert(name, (effect, Form::Next));
                        starts.push((name, effect));
                    }
                    [name @ .., b'*'] => starts.push((name, effect)),
                    name => _ = names.insert(name, (effect, Form::Alone)),
                }
            }
        }
        starts.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
        Self {
            dashes,
            names,
            starts,
        }
    }

    /// Reads the option `word`, and its value if that is the next argument. `None` if it is unknown.
    pub(super) fn read<'a>(
        &self,
        word: &'a Word,
        arguments: &mut Arguments<'a>,
    ) -> Option<Given<'a, Effect>> {
        let text = match (&word.text[..], self.dashes) {
            (text @ [b'-', b'-', _, _, ..], Dashes::OneOrTwo) => &text[1..],
            (text, _) => text,
        };
        if let Some(&(effect, form)) = self.names.get(text) {
            let value = match form {
                Form::Alone => Some(&b""[..]),
                Form::Next | Form::NextOrEquals => arguments.next().and_then(Word::known),
            };
            return Some(Given { effect, value });
        }
        let (effect, value) = self.after_equals(text).or_else(|| {
            let mut starts = self.starts.iter();
            starts.find_map(|&(name, effect)| Some((effect, word.text.strip_prefix(name)?)))
        })?;
        Some(Given {
            effect,
            value: (!word.dynamic).then_some(value),
        })
    }

    fn after_equals<'a>(&self, text: &'a [u8]) -> Option<(Effect, &'a [u8])> {
        let equals = memchr(b'=', text)?;
        let &(effect, _) = self.names.get(&text[..=equals]).or_else(|| {
            let row = self.names.get(&text[..equals]);
            row.filter(|(_, form)| *form == Form::NextOrEquals)
        })?;
        Some((effect, &text[equals + 1..]))
    }
}
