//! Scratch trees and actions for the tests.

// Each test program uses its own part of this.
#![allow(dead_code)]

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use mkpp_cache::{Action, Input};
use tempfile::TempDir;

pub(crate) struct Tree(TempDir);

impl Tree {
    pub(crate) fn new() -> Tree {
        Tree(TempDir::new().unwrap())
    }

    pub(crate) fn root(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().permissions().mode() & 0o7777
    }

    pub(crate) fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    /// Every file, sorted, by its path from the root.
    pub(crate) fn files(&self) -> Vec<String> {
        files_under(self.root())
    }

    /// An action that runs in the root. Every input has the same signature.
    pub(crate) fn action(&self, commands: &[&str], inputs: &[&str], outputs: &[&str]) -> Action {
        let input = |path: &&str| Input {
            path: path.into(),
            signature: "signature".into(),
        };
        Action {
            dir: self.root().to_owned(),
            commands: commands
                .iter()
                .map(|command| command.as_bytes().to_vec())
                .collect(),
            inputs: inputs.iter().map(input).collect(),
            outputs: outputs.iter().map(PathBuf::from).collect(),
            environment: Vec::new(),
            search_path: b"/usr/bin:/bin".to_vec(),
            architecture: "x86_64-linux".into(),
        }
    }
}

pub(crate) fn files_under(root: &Path) -> Vec<String> {
    let mut files: Vec<String> = Vec::new();
    let mut folders: Vec<PathBuf> = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for found in fs::read_dir(folder).unwrap() {
            let path: PathBuf = found.unwrap().path();
            if path.is_dir() {
                folders.push(path);
            } else {
                files.push(path.strip_prefix(root).unwrap().display().to_string());
            }
        }
    }
    files.sort();
    files
}
