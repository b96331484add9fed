//! A directory to run commands in.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Context, Error};

pub(crate) fn words(line: &str) -> Vec<Vec<u8>> {
    crate::split_words(line.as_bytes()).unwrap()
}

pub(crate) struct Sandbox {
    dir: TempDir,
    environment: Vec<(OsString, OsString)>,
}

impl Sandbox {
    pub(crate) fn new() -> Sandbox {
        Sandbox::with(&[])
    }

    pub(crate) fn with(files: &[(&str, &str)]) -> Sandbox {
        let dir: TempDir = TempDir::new().unwrap();
        for (name, content) in files {
            let path: PathBuf = dir.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        let environment = vec![("PATH".into(), std::env::var_os("PATH").unwrap())];
        Sandbox { dir, environment }.exporting("MARK", "marked")
    }

    pub(crate) fn exporting(mut self, name: &str, value: &str) -> Sandbox {
        self.environment.push((name.into(), value.into()));
        self
    }

    pub(crate) fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Gives what `body` printed, standard output first.
    pub(crate) fn within(
        &self,
        body: impl FnOnce(&mut Context<'_>) -> Result<(), Error>,
    ) -> Result<String, Error> {
        let (mut stdout, mut stderr): (Vec<u8>, Vec<u8>) = Default::default();
        body(&mut Context {
            dir: self.dir(),
            root: None,
            environment: &self.environment,
            stdout: &mut stdout,
            stderr: &mut stderr,
        })?;
        Ok(String::from_utf8([stdout, stderr].concat()).unwrap())
    }

    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> String {
        self.within(|context| crate::run(&words(line), context))
            .unwrap()
    }

    #[track_caller]
    pub(crate) fn fail(&self, line: &str) -> String {
        self.within(|context| crate::run(&words(line), context))
            .unwrap_err()
            .to_string()
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.dir().join(name)).unwrap()
    }

    pub(crate) fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.dir().join(name))
            .unwrap()
            .permissions()
            .mode()
            & 0o7777
    }

    pub(crate) fn are_linked(&self, one: &str, other: &str) -> bool {
        crate::disk::same_file(&self.dir().join(one), &self.dir().join(other))
    }

    /// Every entry in order, as `file`, `directory/` or `link>target`.
    pub(crate) fn tree(&self) -> String {
        let mut entries: Vec<String> = Vec::new();
        let mut pending: Vec<PathBuf> = vec![self.dir().to_owned()];
        while let Some(dir) = pending.pop() {
            for entry in fs::read_dir(dir).unwrap() {
                let path: PathBuf = entry.unwrap().path();
                let name: String = path.strip_prefix(self.dir()).unwrap().display().to_string();
                if let Ok(target) = path.read_link() {
                    entries.push(format!("{name}>{}", target.display()));
                } else if path.is_dir() {
                    entries.push(format!("{name}/"));
                    pending.push(path);
                } else {
                    entries.push(name);
                }
            }
        }
        entries.sort();
        entries.join(" ")
    }
}
