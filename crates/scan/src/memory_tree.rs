//! A tree in memory, for tests. The fuzz targets include this file too.

use std::collections::{HashMap, HashSet};

use crate::{
    Cache, DirKey, External, FileKey, Findings, Parser, Probe, Role, Scan, Settings, Tree,
};

/// Directories and files share one numbering. The working directory is the root.
#[derive(Default)]
pub(crate) struct MemoryTree {
    names: Vec<String>,
    keys: HashMap<String, u32>,
    pub(crate) files: HashMap<String, Vec<u8>>,
    /// Every file is pending when it is first probed.
    pub(crate) slow: bool,
    pub(crate) orders_modules: bool,
    probed: HashSet<FileKey>,
    pub(crate) reads: usize,
    pub(crate) version: u64,
    cache: Cache,
}

pub(crate) fn settings() -> Settings {
    Settings {
        parsers: Default::default(),
        forced: None,
        smart: false,
        path: b"/bin"[..].into(),
        path_programs: false,
        environment: Vec::new(),
    }
}

impl MemoryTree {
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let mut tree = Self::default();
        tree.key(String::new());
        tree.files.extend(
            files
                .iter()
                .map(|(name, text)| (name.to_string(), text.as_bytes().to_vec())),
        );
        tree
    }

    fn key(&mut self, name: String) -> u32 {
        *self.keys.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.names.len() as u32 - 1
        })
    }

    /// Scans an action whose lines are parted by form feeds.
    pub(crate) fn scan(&mut self, action: &str, settings: Settings) -> Findings {
        let mut scan = Scan::new(action.split('\x0c').map(Into::into).collect(), 0, settings);
        let mut cache = std::mem::take(&mut self.cache);
        while !scan.advance(self, &mut cache) {}
        self.cache = cache;
        scan.finish()
    }

    /// The names found, with `!` before an absent file and `?` before a doubtful one; no absent precompiled header.
    pub(crate) fn list(&mut self, action: &str, settings: Settings) -> String {
        let found = self.scan(action, settings).found;
        let names = found.iter().filter_map(|found| {
            let name = &self.names[found.file as usize];
            let mark = if found.present {
                ""
            } else if found.doubtful {
                "?"
            } else {
                "!"
            };
            (found.present || !(name.ends_with(".gch") || name.ends_with(".pch")))
                .then(|| format!("{mark}{name}"))
        });
        names.collect::<Vec<_>>().join(" ")
    }
}

/// Checks the list of files, and that waiting for each of them changes nothing.
#[track_caller]
pub(crate) fn check_with(settings: Settings, files: &[(&str, &str)], action: &str, expected: &str) {
    for slow in [false, true] {
        let mut tree = MemoryTree::new(files);
        tree.slow = slow;
        assert_eq!(tree.list(action, settings.clone()), expected, "{action}");
    }
}

#[track_caller]
pub(crate) fn check(files: &[(&str, &str)], action: &str, expected: &str) {
    check_with(settings(), files, action, expected);
}

impl Tree for MemoryTree {
    fn dir(&mut self, base: DirKey, path: &[u8]) -> DirKey {
        let path = String::from_utf8_lossy(path);
        let base = if path.starts_with('/') {
            ""
        } else {
            &self.names[base as usize]
        };
        let mut parts = Vec::new();
        for part in base.split('/').chain(path.split('/')) {
            match part {
                "" | "." => {}
                ".." => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        self.key(parts.join("/"))
    }

    fn probe(&mut self, dir: DirKey, path: &[u8], _: Role) -> Probe {
        let file = self.dir(dir, path);
        if self.slow && self.probed.insert(file) {
            Probe::Pending
        } else if self.files.contains_key(&self.names[file as usize]) {
            Probe::Ready(file)
        } else {
            Probe::Absent(file)
        }
    }

    fn dir_of(&mut self, file: FileKey) -> DirKey {
        self.dir(file, b"..")
    }

    fn orders_modules(&self) -> bool {
        self.orders_modules
    }

    fn version(&mut self, _: FileKey) -> u64 {
        self.version
    }

    fn read(&mut self, file: FileKey) -> Option<Vec<u8>> {
        self.reads += 1;
        self.files.get(&self.names[file as usize]).cloned()
    }

    fn exists(&mut self, dir: DirKey, path: &[u8]) -> bool {
        let file = self.dir(dir, path);
        self.files.contains_key(&self.names[file as usize])
    }

    fn entries(&mut self, dir: DirKey, path: &[u8]) -> Option<Vec<Vec<u8>>> {
        let dir = self.dir(dir, path);
        let start = format!("{}/", self.names[dir as usize]);
        let below = self
            .files
            .keys()
            .filter_map(|name| name.strip_prefix(&start));
        let mut names: Vec<Vec<u8>> = below.map(Vec::from).collect();
        names.sort();
        (!names.is_empty()).then_some(names)
    }

    fn parse_external(&mut self, parser: &[u8], words: &[Vec<u8>], _: DirKey) -> External {
        match parser {
            b"like_cc" => External::Use(Parser::C),
            b"endless" => External::Use(Parser::External(parser.to_vec())),
            _ => External::Found {
                inputs: words[1..].to_vec(),
                outputs: Vec::new(),
            },
        }
    }
}
