//! A folder in which a project is built again and again.

use crate::project::{DIRECTORIES, Language};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Makefiles {
    One,
    OnePerDirectory,
}

pub(crate) struct Tree<'a> {
    mkpp: &'a Path,
    folder: TempDir,
    language: Language,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(
        mkpp: &'a Path,
        compiler: &str,
        options: &str,
        language: Language,
        makefiles: Makefiles,
    ) -> Self {
        let folder = TempDir::new().unwrap();
        let suffix = language.suffix();
        let rule = format!("%.o: %.{suffix}\n\t{compiler} {options} -c $(input) -o $(output)\n");
        let reach = u8::from(makefiles == Makefiles::One);
        let root = format!(
            "makepp_percent_subdirs = {reach}\n\
             program: *.o one/*.o two/*.o\n\t{compiler} $(inputs) -o $(output)\n{rule}"
        );
        fs::write(folder.path().join("RootMakeppfile"), root).unwrap();
        fs::create_dir(folder.path().join("store")).unwrap();
        for dir in DIRECTORIES.map(|dir| folder.path().join(dir)) {
            fs::create_dir(&dir).unwrap();
            if makefiles == Makefiles::OnePerDirectory {
                fs::write(dir.join("Makeppfile"), &rule).unwrap();
            }
        }
        Self {
            mkpp,
            folder,
            language,
        }
    }

    /// Sorted.
    fn files_ending_in(&self, suffixes: &[&str]) -> Vec<PathBuf> {
        let dirs = ["."].into_iter().chain(DIRECTORIES);
        let dirs = dirs.map(|dir| self.folder.path().join(dir));
        let entries = dirs.flat_map(|dir| [dir.read_dir(), dir.join("gcm.cache").read_dir()]);
        let mut files: Vec<PathBuf> = (entries.flatten().flatten())
            .map(|entry| entry.unwrap().path())
            .filter(|path| {
                path.extension()
                    .is_some_and(|own| suffixes.iter().any(|one| own == *one))
            })
            .collect();
        files.sort();
        files
    }

    /// Leaves the sources alone that are as they should be.
    pub(crate) fn write(&self, sources: &BTreeMap<String, String>) {
        let path_of = |name: &String| self.folder.path().join(name);
        for old in self.files_ending_in(&[self.language.suffix()]) {
            if !sources.keys().any(|name| path_of(name) == old) {
                fs::remove_file(old).unwrap();
            }
        }
        for (name, text) in sources {
            if fs::read_to_string(path_of(name)).ok().as_ref() != Some(text) {
                fs::write(path_of(name), text).unwrap();
            }
        }
    }

    pub(crate) fn delete_module_file(&self, rng: &mut fastrand::Rng) -> String {
        let file = rng.choice(self.files_ending_in(&["mod", "gcm", "pcm"]));
        file.iter().for_each(|file| fs::remove_file(file).unwrap());
        format!("delete {file:?}")
    }

    /// Gives its exit status and all that it printed.
    fn build(&self, flags: &[&str]) -> (Option<i32>, String) {
        let mut mkpp = Command::new(self.mkpp);
        mkpp.args(flags).current_dir(self.folder.path());
        mkpp.env_clear().env("PATH", "/usr/bin:/bin");
        mkpp.env("MKPP_SNAPSHOT", "always");
        let output = mkpp.output().unwrap();
        let printed = [output.stdout, output.stderr].concat();
        (
            output.status.code(),
            String::from_utf8_lossy(&printed).into(),
        )
    }

    /// `expected` is the program's exit status, or `None` if the build must fail.
    pub(crate) fn check(&self, flags: &[&str], expected: Option<u8>) -> Result<(), String> {
        let (status, printed) = self.build(flags);
        let result = match status {
            Some(0) => Command::new(self.folder.path().join("program"))
                .status()
                .unwrap()
                .code(),
            Some(1 | 2) => None,
            _ => return Err(format!("mkpp ended with {status:?}:\n{printed}")),
        };
        if result != expected.map(i32::from) {
            return Err(format!("expected {expected:?}, got {result:?}:\n{printed}"));
        }
        Ok(())
    }

    pub(crate) fn check_settled(&self, flags: &[&str]) -> Result<(), String> {
        match self.build(flags) {
            (_, printed) if printed == "mkpp: no update necessary\n" => Ok(()),
            (_, printed) => Err(format!("a second build had work to do:\n{printed}")),
        }
    }
}
