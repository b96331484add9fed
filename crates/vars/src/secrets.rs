//! Values that look like secrets, which must not be written down.

use bstr::ByteSlice;
use mkpp_parser::{Name, Names};
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use std::collections::VecDeque;

/// What stands in for one.
const HIDDEN: &[u8] = b"<hidden>";
/// A shorter value is hidden only where it stands apart, since it is part of many words.
const DISTINCTIVE: usize = 4;
/// One is hidden from this length on even if nothing has read it.
const UNMISTAKABLE: usize = 8;
/// Recipes may each have a value of their own. Those of actions that have long ended are forgotten.
const RECENT: usize = 1024;

/// Whether a variable of this name is taken to hold a secret.
pub fn is_secret(name: &[u8]) -> bool {
    let name = name.to_ascii_uppercase();
    name.ends_with(b"KEY")
        || ["TOKEN", "SECRET", "PASSWORD", "PASSWD", "CREDENTIAL"]
            .iter()
            .any(|word| name.contains_str(word))
}

/// For how long a value may turn up in commands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Run,
    Recipe,
}

#[derive(Default)]
pub(crate) struct Secrets {
    /// For each name, whether it is that of a secret.
    verdicts: Vec<bool>,
    lasting: FxHashSet<Vec<u8>>,
    recent: VecDeque<Vec<u8>>,
}

impl Secrets {
    #[inline]
    pub(crate) fn covers(&mut self, names: &Names, name: Name) -> bool {
        for next in self.verdicts.len() as u32..=name.0 {
            self.verdicts.push(is_secret(names.text(Name(next))));
        }
        self.verdicts[name.0 as usize]
    }

    /// For a value that may reach a command without a reference, as through `$(value)` or a make above.
    pub(crate) fn add_unread(&mut self, value: &[u8]) {
        if value.len() >= UNMISTAKABLE {
            self.add(value, Lifetime::Run);
        }
    }

    pub(crate) fn add(&mut self, value: &[u8], lifetime: Lifetime) {
        let value = value.trim_ascii();
        // Quoting and respacing leave only the pieces as they were.
        let pieces = value
            .split(|byte| !byte.is_ascii_alphanumeric() && !b"-_./+".contains(byte))
            .filter(|piece| (DISTINCTIVE..value.len()).contains(&piece.len()));
        for text in pieces.chain([value]).filter(|text| !text.is_empty()) {
            if lifetime == Lifetime::Run {
                self.lasting.insert(text.to_vec());
            } else if !self.lasting.contains(text) {
                self.recent.retain(|known| known != text);
                self.recent.push_front(text.to_vec());
                self.recent.truncate(RECENT);
            }
        }
    }

    pub(crate) fn within(&self, text: &[u8]) -> impl Iterator<Item = &[u8]> {
        let all = self.lasting.iter().chain(&self.recent).map(Vec::as_slice);
        all.filter(move |secret| secret.len() >= DISTINCTIVE && text.contains_str(secret))
    }

    pub(crate) fn hide<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        let mut is_hidden: Vec<bool> = Vec::new();
        for secret in self.lasting.iter().chain(&self.recent) {
            for start in text.find_iter(secret) {
                let end = start + secret.len();
                let mut neighbours = text[..start].last().into_iter().chain(text.get(end));
                if secret.len() >= DISTINCTIVE || !neighbours.any(u8::is_ascii_alphanumeric) {
                    is_hidden.resize(text.len(), false);
                    is_hidden[start..end].fill(true);
                }
            }
        }
        if is_hidden.is_empty() {
            return text.into();
        }
        let (mut shown, mut at) = (Vec::new(), 0);
        for run in is_hidden.chunk_by(|left, right| left == right) {
            shown.extend(if run[0] {
                HIDDEN
            } else {
                &text[at..at + run.len()]
            });
            at += run.len();
        }
        shown.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hidden(secret: &str, text: &str) -> String {
        let mut secrets = Secrets::default();
        secrets.add(secret.as_bytes(), Lifetime::Recipe);
        secrets.hide(text.as_bytes()).to_str_lossy().into_owned()
    }

    #[test]
    fn the_name_tells() {
        for name in [
            "API_TOKEN",
            "TOKEN_2",
            "MY_SECRET",
            "db_password",
            "PASSWD",
            "CREDENTIALS",
            "APIKEY",
        ] {
            assert!(is_secret(name.as_bytes()), "{name}");
        }
        for name in ["KEYMAP", "PASS", "CFLAGS"] {
            assert!(!is_secret(name.as_bytes()), "{name}");
        }
    }

    #[test]
    fn a_value_is_hidden_however_it_is_quoted() {
        assert_eq!(hidden("abcd", "x -pabcd abcd"), "x -p<hidden> <hidden>");
        assert_eq!(
            hidden("open sesame", r"x open\ sesame"),
            r"x <hidden>\ <hidden>"
        );
        assert_eq!(hidden("12", "x 12 -O123"), "x <hidden> -O123");
        assert_eq!(hidden(" ", "x y"), "x y");
    }
}
