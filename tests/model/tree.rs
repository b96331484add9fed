//! A project's files on disk.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) type Contents = BTreeMap<String, Vec<u8>>;

pub(crate) struct Tree {
    pub(crate) root: PathBuf,
    checked_out: BTreeMap<String, String>,
}

impl Tree {
    pub(crate) fn empty(root: PathBuf) -> Self {
        if root.exists() {
            fs::remove_dir_all(&root).unwrap();
        }
        Self {
            root,
            checked_out: BTreeMap::new(),
        }
    }

    /// Writes and removes only the files that differ from the last checkout.
    pub(crate) fn check_out(&mut self, files: BTreeMap<String, String>) {
        for gone in self
            .checked_out
            .keys()
            .filter(|path| !files.contains_key(*path))
        {
            self.remove(gone);
        }
        for (path, text) in files
            .iter()
            .filter(|&(path, text)| self.checked_out.get(path) != Some(text))
        {
            fs::create_dir_all(self.root.join(path).parent().unwrap()).unwrap();
            self.write(path, text.as_bytes());
        }
        self.checked_out = files;
    }

    /// Moves a checked-out file, which keeps its date and replaces whatever is in its way.
    pub(crate) fn rename(&mut self, from: &str, to: &str) {
        fs::rename(self.root.join(from), self.root.join(to)).unwrap();
        let text = self.checked_out.remove(from).unwrap();
        self.checked_out.insert(to.into(), text);
    }

    pub(crate) fn read(&self, path: &str) -> Vec<u8> {
        fs::read(self.root.join(path)).unwrap()
    }

    pub(crate) fn write(&self, path: &str, content: &[u8]) {
        fs::write(self.root.join(path), content).unwrap();
    }

    pub(crate) fn remove(&self, path: &str) {
        fs::remove_file(self.root.join(path)).unwrap();
    }

    pub(crate) fn date(&self, path: &str) -> SystemTime {
        fs::metadata(self.root.join(path))
            .unwrap()
            .modified()
            .unwrap()
    }

    pub(crate) fn set_date(&self, path: &str, date: SystemTime) {
        fs::File::open(self.root.join(path))
            .unwrap()
            .set_modified(date)
            .unwrap();
    }

    fn paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        collect(&self.root, "", &mut paths);
        paths.sort();
        paths
    }

    /// Sidecars, and the journals that a killed build has left.
    pub(crate) fn records(&self) -> Vec<String> {
        self.paths()
            .into_iter()
            .filter(|path| path.contains(".makepp/") && path.contains(".json"))
            .collect()
    }

    /// What builds have made, apart from their records.
    pub(crate) fn generated(&self) -> Vec<String> {
        let is_generated =
            |path: &String| !path.contains(".makepp/") && !self.checked_out.contains_key(path);
        self.paths().into_iter().filter(is_generated).collect()
    }

    /// Sources and outputs. Depfiles are no rule's target, so nothing promises to restore them.
    pub(crate) fn contents(&self) -> Contents {
        let paths = self
            .paths()
            .into_iter()
            .filter(|path| !path.contains(".makepp/") && !path.ends_with(".d"));
        paths
            .map(|path| (self.read(&path), path))
            .map(|(content, path)| (path, content))
            .collect()
    }
}

fn collect(dir: &Path, prefix: &str, paths: &mut Vec<String>) {
    for entry in fs::read_dir(dir).unwrap().map(Result::unwrap) {
        let path = format!("{prefix}{}", entry.file_name().display());
        if entry.file_type().unwrap().is_dir() {
            collect(&entry.path(), &format!("{path}/"), paths);
        } else {
            paths.push(path);
        }
    }
}
