//! Scans over a tree in memory, for the targets that need one.

use mkpp_scan::{Cache, DirKey, External, FileKey, Findings, Probe, Role, Scan, Settings, Tree};
use std::collections::{HashMap, HashSet};

/// Directories and files share one numbering. The working directory is the root.
#[derive(Default)]
struct MemoryTree<'a> {
    paths: Vec<Vec<u8>>,
    keys: HashMap<Vec<u8>, u32>,
    files: &'a [(&'a str, &'a [u8])],
    /// With this, each file is pending when it is first probed.
    probed: Option<HashSet<FileKey>>,
}

impl MemoryTree<'_> {
    fn key(&mut self, path: Vec<u8>) -> u32 {
        *self.keys.entry(path).or_insert_with_key(|path| {
            self.paths.push(path.clone());
            self.paths.len() as u32 - 1
        })
    }

    fn content(&self, file: FileKey) -> Option<&[u8]> {
        let path = &self.paths[file as usize];
        self.files
            .iter()
            .find(|(name, _)| name.as_bytes() == path)
            .map(|&(_, content)| content)
    }
}

impl Tree for MemoryTree<'_> {
    fn dir(&mut self, base: DirKey, path: &[u8]) -> DirKey {
        let base = if path.starts_with(b"/") {
            &[]
        } else {
            &self.paths[base as usize][..]
        };
        let mut parts = Vec::new();
        for part in [base, path]
            .into_iter()
            .flat_map(|path| path.split(|&byte| byte == b'/'))
        {
            match part {
                b"" | b"." => {}
                b".." => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        self.key(parts.join(&b'/'))
    }

    fn probe(&mut self, dir: DirKey, path: &[u8], _: Role) -> Probe {
        let file = self.dir(dir, path);
        if self
            .probed
            .as_mut()
            .is_some_and(|probed| probed.insert(file))
        {
            Probe::Pending
        } else if self.content(file).is_some() {
            Probe::Ready(file)
        } else {
            Probe::Absent(file)
        }
    }

    fn dir_of(&mut self, file: FileKey) -> DirKey {
        self.dir(file, b"..")
    }

    fn version(&mut self, _: FileKey) -> u64 {
        0
    }

    fn read(&mut self, file: FileKey) -> Option<Vec<u8>> {
        self.content(file).map(<[u8]>::to_vec)
    }

    fn parse_external(&mut self, _: &[u8], _: &[Vec<u8>], _: DirKey) -> External {
        External::Found {
            inputs: Vec::new(),
            outputs: Vec::new(),
        }
    }
}

/// Scans `action`, and checks that having to wait for each file changes nothing.
pub fn scan(action: &[u8], files: &[(&str, &[u8])], smart: bool) -> Findings {
    let [at_once, after_waits] = [None, Some(HashSet::new())].map(|probed| {
        let mut tree = MemoryTree {
            files,
            probed,
            ..MemoryTree::default()
        };
        let root = tree.key(Vec::new());
        let settings = Settings {
            parsers: Default::default(),
            forced: None,
            smart,
            path: b"/bin"[..].into(),
            path_programs: true,
            environment: Vec::new(),
        };
        let mut scan = Scan::new(vec![action.to_vec()], root, settings);
        let mut cache = Cache::default();
        while !scan.advance(&mut tree, &mut cache) {}
        scan.finish()
    });
    assert_eq!(
        (&at_once.found, at_once.contained),
        (&after_waits.found, after_waits.contained)
    );
    at_once
}
