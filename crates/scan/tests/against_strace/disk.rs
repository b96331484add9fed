//! A tree on disk, in which nothing is built.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use mkpp_scan::{Cache, External, Findings, Parser, Probe, Role, Scan, Settings, Tree};

/// Files and directories share one numbering.
pub(crate) struct Disk(Vec<PathBuf>);

/// `path` without `.` and `..`.
pub(crate) fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = tidy.pop(),
            part => tidy.push(part),
        }
    }
    tidy
}

impl Disk {
    pub(crate) fn scan(root: &Path, command: &str) -> (Self, Findings) {
        let settings = Settings {
            parsers: Default::default(),
            forced: None,
            smart: false,
            path: Default::default(),
            path_programs: false,
            environment: Vec::new(),
        };
        let mut disk = Self(vec![root.to_owned()]);
        let mut scan = Scan::new(vec![command.into()], 0, settings);
        assert!(scan.advance(&mut disk, &mut Cache::default()));
        (disk, scan.finish())
    }

    pub(crate) fn path(&self, key: u32, below: &[u8]) -> PathBuf {
        tidy(&self.0[key as usize].join(OsStr::from_bytes(below)))
    }
}

impl Tree for Disk {
    fn dir(&mut self, base: u32, path: &[u8]) -> u32 {
        let path = self.path(base, path);
        let known = self.0.iter().position(|known| *known == path);
        known.unwrap_or_else(|| {
            self.0.push(path);
            self.0.len() - 1
        }) as u32
    }

    fn probe(&mut self, dir: u32, path: &[u8], _: Role) -> Probe {
        if self.exists(dir, path) {
            Probe::Ready(self.dir(dir, path))
        } else {
            Probe::Absent(self.dir(dir, path))
        }
    }

    fn dir_of(&mut self, file: u32) -> u32 {
        self.dir(file, b"..")
    }

    fn version(&mut self, _: u32) -> u64 {
        0
    }

    fn read(&mut self, file: u32) -> Option<Vec<u8>> {
        std::fs::read(self.path(file, b"")).ok()
    }

    fn exists(&mut self, dir: u32, path: &[u8]) -> bool {
        self.path(dir, path).is_file()
    }

    fn entries(&mut self, dir: u32, path: &[u8]) -> Option<Vec<Vec<u8>>> {
        let entries = self.path(dir, path).read_dir().ok()?.flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.file_name().into_encoded_bytes())
            .collect();
        names.sort();
        Some(names)
    }

    fn parse_external(&mut self, _: &[u8], _: &[Vec<u8>], _: u32) -> External {
        External::Use(Parser::None)
    }
}
