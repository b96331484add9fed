//! Two trees with one history, of which one is built with a snapshot.

use crate::project::Dialect;
use fastrand::Rng;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;
use tempfile::TempDir;

/// Each tree's folder is named for the value of `MKPP_SNAPSHOT` that it is built with.
const MODES: [&str; 2] = ["tell", "never"];
const TOLD: &str = "mkpp: the snapshot spared ";
/// A file that is younger is not taken on trust. A shorter pause would only test less.
const PAUSE: Duration = Duration::from_millis(25);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    Failed,
    None,
    Skipped,
    SkippedAndBuilt,
    Replayed,
}

pub(crate) struct Twins {
    folder: TempDir,
    binary: PathBuf,
    history: String,
}

impl Twins {
    pub(crate) fn new(dialect: Dialect, seed: u64, project: &str) -> Self {
        let binary = std::env::var_os("MKPP_SNAPSHOT_BINARY");
        let mut twins = Self {
            folder: tempfile::tempdir().unwrap(),
            binary: binary.map_or(env!("CARGO_BIN_EXE_mkpp").into(), PathBuf::from),
            history: format!("# {dialect:?}, MKPP_SNAPSHOT_SEED={seed}\n"),
        };
        for mode in MODES {
            fs::create_dir_all(twins.tree(mode)).unwrap();
        }
        twins.change(&format!("touch ../settings\n{project}"));
        twins
    }

    fn tree(&self, mode: &str) -> PathBuf {
        self.folder.path().join(mode).join("tree")
    }

    fn run(&mut self, script: &str) -> [Output; 2] {
        self.history += &format!("{script}\n");
        // File times move in steps, and both trees must have the same files newer than others.
        std::thread::sleep(PAUSE);
        MODES.map(|mode| {
            let mut shell = Command::new("sh");
            shell.args(["-ec", script]).current_dir(self.tree(mode));
            shell.env_clear().env("PATH", "/usr/bin:/bin");
            shell.env("MKPP", &self.binary).env("MKPP_SNAPSHOT", mode);
            shell.output().unwrap()
        })
    }

    pub(crate) fn change(&mut self, script: &str) {
        for output in self.run(script) {
            assert!(output.status.success(), "{}{output:?}", self.history);
        }
    }

    pub(crate) fn build(&mut self, rng: &mut Rng) -> Use {
        let arguments = rng
            .choice(["", "", "", "", "", "", "", "-k b/all"])
            .unwrap();
        let before = contents(&self.tree("tell"));
        let outputs = self.run(&format!(". ../settings; $MKPP {arguments} \"$@\""));
        let [mut with, without] = [0, 1].map(|index| {
            let Output {
                status,
                stdout,
                stderr,
            } = &outputs[index];
            let [out, errors] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(bytes));
            let tree = self.tree(MODES[index]).display().to_string();
            format!("{status}\n{out}--\n{errors}").replace(&tree, "<tree>")
        });
        let told = with
            .find(TOLD)
            .map(|at| with.split_off(at))
            .unwrap_or_default();
        let [after, expected] = MODES.map(|mode| contents(&self.tree(mode)));
        if with != without || after != expected {
            self.folder.disable_cleanup(true);
            let files = expected
                .keys()
                .filter(|path| after.get(*path) != expected.get(*path));
            panic!(
                "{}\nwith a snapshot: {with}{told}\nwithout: {without}\nfiles that differ: {:?}\nsee {}",
                self.history,
                files.collect::<Vec<_>>(),
                self.folder.path().display()
            );
        }
        match told.strip_prefix(TOLD) {
            _ if !outputs[0].status.success() => Use::Failed,
            Some(saving) if saving.starts_with("the whole") => Use::Replayed,
            Some(saving) if saving.starts_with("0 steps") => Use::None,
            Some(_) if after == before => Use::Skipped,
            Some(_) => Use::SkippedAndBuilt,
            None => Use::None,
        }
    }
}

/// Every file but the records, by its path in the tree.
fn contents(tree: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut files, mut dirs) = (BTreeMap::new(), vec![PathBuf::new()]);
    while let Some(dir) = dirs.pop() {
        for entry in tree.join(&dir).read_dir().unwrap().map(Result::unwrap) {
            let (path, kind) = (dir.join(entry.file_name()), entry.file_type().unwrap());
            if kind.is_file() {
                files.insert(path, fs::read(entry.path()).unwrap());
            } else if kind.is_dir() && entry.file_name() != ".makepp" {
                dirs.push(path);
            }
        }
    }
    files
}
