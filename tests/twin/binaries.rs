//! The stand-ins that cannot be scripts. They are compiled once for all projects.

use crate::tools::WRITING;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Six digits follow it in a library, so that a new version needs no compiler.
const MARK: &str = "library ";
const PROGRAM: &str = r#"#include <stdio.h>
const char *core(void), *base(void);
int main(int count, char **words) {
#ifdef LOADS
    printf("%s\n%s\n", core(), base());
#endif
    puts(words[1]);
    for (int at = 2; at < count; at++) {
        FILE *file = fopen(words[at], "r");
        for (int byte; (byte = getc(file)) != EOF;) putchar(byte);
    }
}
"#;
/// Beside the tool, and among the tools as seen from either makefile's directory.
const SEARCH: &str = "-Wl,-rpath,$ORIGIN:$ORIGIN/../tools:$ORIGIN/../../tools";

pub(crate) struct Binaries {
    folder: TempDir,
    /// It prints the versions of both libraries, its first argument, and the files after that.
    pub(crate) tool: Vec<u8>,
    pub(crate) core: Library,
    pub(crate) base: Library,
}

pub(crate) struct Library {
    bytes: Vec<u8>,
    version_at: usize,
}

/// What a library of this version has the tool print.
pub(crate) fn version_line(version: u32) -> String {
    format!("{MARK}{version:06}\n")
}

/// What stands for a binary's content in the model.
pub(crate) fn text(bytes: &[u8]) -> String {
    let all = String::from_utf8_lossy(bytes);
    match all.split_once(MARK) {
        Some((_, rest)) => format!("{MARK}{}\n", &rest[..6]),
        None => "program\n".into(),
    }
}

fn compile(folder: &Path, source: &str, output: &str, flags: &[&str]) -> Vec<u8> {
    fs::write(folder.join("source.c"), source).unwrap();
    let mut command = Command::new("cc");
    command.args(["source.c", "-s", "-o", output]).args(flags);
    let child = {
        let _no_writing = WRITING.read().unwrap();
        command.current_dir(folder).spawn()
    };
    let status = child.and_then(|mut child| child.wait());
    assert!(status.expect("cannot run cc").success(), "cc failed");
    fs::read(folder.join(output)).unwrap()
}

impl Library {
    fn new(folder: &Path, name: &str) -> Self {
        let source = format!("const char *{name}(void) {{ return \"{MARK}000000\"; }}");
        let output = format!("lib{name}.so");
        let bytes = compile(folder, &source, &output, &["-shared", "-fPIC"]);
        let mut windows = bytes.windows(MARK.len());
        let mark = windows.position(|window| window == MARK.as_bytes());
        let version_at = mark.unwrap() + MARK.len();
        Self { bytes, version_at }
    }

    pub(crate) fn of_version(&self, version: u32) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        bytes[self.version_at..][..6].copy_from_slice(format!("{version:06}").as_bytes());
        bytes
    }
}

impl Binaries {
    pub(crate) fn new() -> Self {
        let folder = TempDir::with_prefix("twin").unwrap();
        let path = folder.path();
        let (core, base) = (Library::new(path, "core"), Library::new(path, "base"));
        compile(path, PROGRAM, "static", &["-static"]);
        let flags = ["-DLOADS", "-L.", "-lcore", "-lbase", SEARCH];
        Self {
            tool: compile(path, PROGRAM, "tool", &flags),
            core,
            base,
            folder,
        }
    }

    /// The same as the tool, without libraries.
    pub(crate) fn static_program(&self) -> PathBuf {
        self.folder.path().join("static")
    }
}
