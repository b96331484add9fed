//! A temporary copy of an example, and runs of the built program in it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use globset::{Glob, GlobSet, GlobSetBuilder};
use tempfile::TempDir;

pub(crate) struct Checkout {
    folder: TempDir,
    /// The `PATH` of everything that runs here.
    pub(crate) search_path: OsString,
}

/// What a program printed: its standard output, then its errors.
pub(crate) struct Printed(pub(crate) String);

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

impl Checkout {
    pub(crate) fn empty() -> Checkout {
        Checkout {
            folder: TempDir::new().unwrap(),
            search_path: "/usr/bin:/bin".into(),
        }
    }

    /// Leaves out whatever a build in `examples/` itself has left there.
    pub(crate) fn of_example(name: &str) -> Checkout {
        let (checkout, examples) = (Checkout::empty(), repository().join("examples"));
        let (example, built) = (examples.join(name), ignored_in(&examples));
        for file in files_below(&example) {
            if !built.is_match(file.strip_prefix(&examples).unwrap()) {
                checkout.write(
                    file.strip_prefix(&example).unwrap(),
                    fs::read(&file).unwrap(),
                );
            }
        }
        checkout
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    #[track_caller]
    pub(crate) fn edit(&self, name: &str, old: &str, new: &str) {
        let text = String::from_utf8(self.read(name)).unwrap();
        assert!(text.contains(old), "{name} has no {old:?}");
        self.write(name, text.replace(old, new));
    }

    /// A shell command in a bare environment, in which `mkpp` is the program under test.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", &format!(r#"mkpp() {{ "$TOOL" "$@"; }}; {line}"#)])
            .current_dir(self.folder.path())
            .env_clear()
            .env("PATH", &self.search_path)
            .env("HOME", self.folder.path())
            .env("LC_ALL", "C")
            .env("TOOL", env!("CARGO_BIN_EXE_mkpp"))
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        shell
    }

    /// Runs a shell command that must succeed.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> Printed {
        Printed::of_success(self.command(line).output().unwrap())
    }
}

impl Printed {
    #[track_caller]
    pub(crate) fn of_success(output: Output) -> Printed {
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "{}:\n{text}", output.status);
        Printed(text)
    }

    pub(crate) fn warnings(&self) -> Vec<&str> {
        self.0
            .lines()
            .filter(|line| line.contains("warning:"))
            .collect()
    }
}

pub(crate) fn files_below(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                files_below(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

fn ignored_in(folder: &Path) -> GlobSet {
    let mut ignored = GlobSetBuilder::new();
    for line in fs::read_to_string(folder.join(".gitignore"))
        .unwrap()
        .lines()
        .chain(["**/.makepp/*"])
    {
        ignored.add(Glob::new(line.trim_start_matches('/')).unwrap());
    }
    ignored.build().unwrap()
}
