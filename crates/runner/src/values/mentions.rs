//! Tells whether commands name a file.

use bstr::ByteSlice;
use mkpp_graph::Command;
use rustc_hash::FxHashSet;

const NAME_BOUNDARIES: &[u8] = b" \t\n/=,<>;'\"()|&@:`\\";

pub(crate) struct Mentions<'a> {
    commands: &'a [Command],
    words: Option<FxHashSet<&'a [u8]>>,
}

impl<'a> Mentions<'a> {
    pub(crate) fn of(commands: &'a [Command]) -> Self {
        Self {
            commands,
            words: None,
        }
    }

    pub(crate) fn has(&mut self, name: &[u8]) -> bool {
        let mut texts = self.commands.iter().map(|command| &command.text);
        if name.find_byteset(NAME_BOUNDARIES).is_some() {
            return texts
                .any(|text| text.contains_str(name) || text.replace("\\", "").contains_str(name));
        }
        let words = || {
            texts
                .flat_map(|text| text.split(|byte| NAME_BOUNDARIES.contains(byte)))
                .collect()
        };
        self.words.get_or_insert_with(words).contains(name)
    }
}
