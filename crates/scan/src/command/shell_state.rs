//! The directory and the search paths in which a command runs.

use std::rc::Rc;

use bstr::ByteSlice;

use crate::settings::ENVIRONMENT;
use crate::shell::Word;
use crate::tree::{DirKey, Tree};

#[derive(Clone)]
pub(crate) struct Shell {
    pub(crate) dir: DirKey,
    /// A `cd` went where only the shell knows, so relative names mean nothing.
    pub(crate) lost: bool,
    /// Its commands were another command's argument.
    pub(super) is_nested: bool,
    previous: Option<DirKey>,
    pub(super) rule_dir: DirKey,
    path: Rc<[u8]>,
    environment: Rc<Vec<(Vec<u8>, Vec<u8>)>>,
}

impl Shell {
    pub(crate) fn new(dir: DirKey, path: Rc<[u8]>, environment: Vec<(Vec<u8>, Vec<u8>)>) -> Self {
        Self {
            dir,
            lost: false,
            is_nested: false,
            previous: None,
            rule_dir: dir,
            path,
            environment: Rc::new(environment),
        }
    }

    /// The state for commands that are this one's argument.
    pub(crate) fn nested(&self) -> Self {
        Self {
            is_nested: true,
            ..self.clone()
        }
    }

    fn variable(&self, name: &[u8]) -> Option<&[u8]> {
        if name == b"PATH" {
            return Some(&self.path);
        }
        self.environment
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| &value[..])
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.variable(name.as_bytes())
            .is_some_and(|value| !value.is_empty())
    }

    /// The directories that a variable lists, without those that only the shell knows.
    pub(super) fn dirs(&self, name: &[u8], tree: &mut dyn Tree) -> Vec<DirKey> {
        let Some(value) = self.variable(name).filter(|value| !value.is_empty()) else {
            return Vec::new();
        };
        let known = value
            .split(|&byte| byte == b':')
            .filter(|entry| !entry.iter().any(|byte| b"$`".contains(byte)));
        known
            .map(|entry| {
                if entry.is_empty() {
                    self.dir
                } else {
                    tree.dir(self.dir, entry)
                }
            })
            .collect()
    }

    /// Carries out `NAME=value`. Returns whether its effect on a compiler is fully known.
    pub(crate) fn assign(&mut self, assignment: &[u8]) -> bool {
        let Some((name, value)) = assignment.split_once_str("=") else {
            return false;
        };
        let is_known = !value.iter().any(|byte| b"$`~".contains(byte));
        if name != b"PATH" && !ENVIRONMENT.iter().any(|known| known.as_bytes() == name) {
            return is_known
                && (name == b"LANG" || name.starts_with(b"LC_") || name.starts_with(b"CCACHE_"));
        }
        let mut entries = Vec::new();
        let mut old = self.variable(name);
        for entry in value.split(|&byte| byte == b':') {
            let is_old = entry
                .strip_prefix(b"$")
                .is_some_and(|rest| rest == name || rest == [b"{", name, b"}"].concat());
            // A second copy of the old value would find nothing new.
            entries.extend(if is_old { old.take() } else { Some(entry) });
        }
        let value = entries.join(&b':');
        if name == b"PATH" {
            self.path = value.into();
        } else {
            let environment = Rc::make_mut(&mut self.environment);
            environment.retain(|(known, _)| known != name);
            environment.push((name.to_vec(), value));
        }
        is_known
    }

    pub(super) fn change_dir(&mut self, target: Option<&[u8]>, tree: &mut dyn Tree) {
        let current = (!self.lost).then_some(self.dir);
        let dir = match target {
            Some(b"-") => self.previous,
            Some(path) if !self.lost || path.starts_with(b"/") => Some(tree.dir(self.dir, path)),
            _ => None,
        };
        self.dir = dir.unwrap_or(self.dir);
        self.lost = dir.is_none();
        self.previous = current;
    }

    /// Follows a shell builtin. Returns whether it surely touches no file.
    pub(crate) fn run_builtin(&mut self, words: &[Word], tree: &mut dyn Tree) -> bool {
        match &words[0].text[..] {
            b"cd" | b"pushd" => {
                let target = words[1..]
                    .iter()
                    .find(|word| !matches!(&word.text[..], b"-P" | b"-L" | b"--"));
                self.change_dir(target.and_then(Word::known), tree);
            }
            b"popd" => self.change_dir(Some(b"-"), tree),
            b"export" => {
                return words[1..]
                    .iter()
                    .filter(|word| !self.assign(&word.text))
                    .count()
                    == 0;
            }
            b"echo" | b"printf" | b"true" | b":" | b"set" => {}
            _ => return false,
        }
        !self.lost
    }
}
