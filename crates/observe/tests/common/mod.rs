//! Runs a shell script under the observer, in a directory of its own.

use mkpp_observe::{Observer, Report};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    _guard: TempDir,
}

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let guard = TempDir::new().unwrap();
        let path = guard.path().canonicalize().unwrap();
        for (name, text) in files {
            std::fs::create_dir_all(path.join(name).parent().unwrap()).unwrap();
            std::fs::write(path.join(name), text).unwrap();
        }
        Self {
            path,
            _guard: guard,
        }
    }
}

pub(crate) fn command(program: &str, dir: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .current_dir(dir)
        .env_clear()
        .env("PATH", "/usr/bin:/bin");
    command
}

/// Also gives what the script printed on both streams. It must succeed.
pub(crate) fn observe(dir: &Path, script: &str) -> (Report, String) {
    let observer = Observer::new().unwrap();
    let mut observation = observer.begin().unwrap();
    let mut shell = command("/bin/sh", dir);
    observation.prepare(shell.args(["-ec", script]));
    let output = shell.output().unwrap();
    observation.has_started();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{script}: {printed}");
    (observation.finish(), printed)
}
