//! One source and its header, built by mkpp and, where that skips, by the compiler itself.

use crate::edits;
use crate::setups::{Compiler, Language, Setup};
use similar::TextDiff;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

const HEADER: &str = include_str!("sources/unit.h");
const OUTPUT: &str = "unit.out";

pub(crate) enum Outcome {
    Compiled,
    Skipped,
    Wrong(String),
}

pub(crate) struct Project<'a> {
    mkpp: &'a Path,
    folder: TempDir,
    source: &'static str,
    command: String,
}

impl<'a> Project<'a> {
    /// Writes the project and builds it.
    pub(crate) fn new(mkpp: &'a Path, compiler: &Compiler, setup: &Setup) -> Result<Self, String> {
        let (program, source, text) = match setup.language {
            Language::C => (compiler.c, "unit.c", include_str!("sources/unit.c")),
            Language::Cpp => (compiler.cpp, "unit.cpp", include_str!("sources/unit.cpp")),
        };
        let project = Self {
            mkpp,
            folder: TempDir::with_prefix("spacing").unwrap(),
            source,
            command: format!("{program} {} {source} -o {OUTPUT}", setup.flags),
        };
        let action = project.command.replace('$', "$$");
        project.write("Makeppfile", &format!("{OUTPUT}: {source}\n\t{action}\n"));
        project.write("flags", "-g\n");
        project.write("prelude.h", setup.prelude);
        project.write("unit.h", HEADER);
        project.write(source, text);
        let built = project.build();
        if !built.status.success() {
            let errors = String::from_utf8_lossy(&built.stderr);
            return Err(format!("{} fails:\n{errors}", project.command));
        }
        Ok(project)
    }

    /// Makes one edit and builds. An edit that breaks the build is taken back.
    pub(crate) fn edit(&mut self, rng: &mut fastrand::Rng) -> Outcome {
        let name = [self.source, self.source, "unit.h"][rng.usize(..3)];
        let before = fs::read_to_string(self.path(name)).unwrap();
        let after = edits::any(&before, rng);
        self.write(name, &after);
        let built = self.build();
        let fault = if !String::from_utf8_lossy(&built.stdout).contains("no update necessary") {
            if built.status.success() {
                return Outcome::Compiled;
            }
            self.write(name, &before);
            if self.build().status.success() {
                return Outcome::Compiled;
            }
            "still fails when the edit is taken back".into()
        } else if let Some(fault) = self.differs_from_real_compile() {
            format!("was skipped, but {fault}")
        } else {
            return Outcome::Skipped;
        };
        let diff = TextDiff::from_lines(&before, &after);
        let mut diff = diff.unified_diff();
        let diff = diff.context_radius(1).header(name, name);
        Outcome::Wrong(format!("`{}` {fault}\n{diff}", self.command))
    }

    /// The very same command runs, since the output's name may get into it.
    fn differs_from_real_compile(&self) -> Option<String> {
        let (output, aside) = (self.path(OUTPUT), self.path("aside"));
        fs::rename(&output, &aside).unwrap();
        let real = self.run(Command::new("sh").args(["-c", &self.command]));
        let is_same = fs::read(&output).ok() == fs::read(&aside).ok();
        fs::rename(&aside, &output).unwrap();
        if real.status.success() {
            return (!is_same).then(|| "gives other bytes".into());
        }
        Some(format!("fails:\n{}", String::from_utf8_lossy(&real.stderr)))
    }

    fn build(&self) -> Output {
        self.run(&mut Command::new(self.mkpp))
    }

    fn run(&self, command: &mut Command) -> Output {
        command
            .current_dir(self.folder.path())
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap_or_default())
            .env("FLAGS", "-g")
            .output()
            .unwrap()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }
}
