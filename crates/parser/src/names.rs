//! Variable and function names as small integers.

use hashbrown::HashTable;
use rustc_hash::FxHasher;
use std::hash::Hasher;

/// An interned name. Names are numbered from 0 in the order of first use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(pub u32);

#[derive(Default)]
pub struct Names {
    /// Each with its hash, so that growing reads no text.
    ids: HashTable<(Name, u32)>,
    texts: Vec<u8>,
    /// Where in `texts` each name ends.
    ends: Vec<usize>,
    /// How often each was interned.
    uses: Vec<u32>,
}

fn hash(text: &[u8]) -> u32 {
    let mut hasher = FxHasher::default();
    hasher.write(text);
    hasher.finish() as u32
}

/// The table uses both the lowest and the highest bits.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Names {
    pub fn intern(&mut self, text: &[u8]) -> Name {
        let hash = hash(text);
        let name = self.find_hashed(text, hash).unwrap_or_else(|| {
            let name = Name(self.ends.len() as u32);
            self.texts.extend_from_slice(text);
            self.ends.push(self.texts.len());
            self.uses.push(0);
            self.ids
                .insert_unique(widened(hash), (name, hash), |&(_, hash)| widened(hash));
            name
        });
        let uses = &mut self.uses[name.0 as usize];
        *uses = uses.saturating_add(1);
        name
    }

    /// How often the name was interned.
    pub fn uses(&self, name: Name) -> u32 {
        self.uses[name.0 as usize]
    }

    pub fn all(&self) -> impl Iterator<Item = Name> + use<> {
        (0..self.ends.len() as u32).map(Name)
    }

    pub fn find(&self, text: &[u8]) -> Option<Name> {
        self.find_hashed(text, hash(text))
    }

    #[inline]
    fn find_hashed(&self, text: &[u8], hash: u32) -> Option<Name> {
        let found = self.ids.find(widened(hash), |&(name, stored)| {
            stored == hash && self.text(name) == text
        });
        found.map(|&(name, _)| name)
    }

    #[inline]
    pub fn text(&self, name: Name) -> &[u8] {
        let index = name.0 as usize;
        &self.texts[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}
