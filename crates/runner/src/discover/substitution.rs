//! Asks the shell for the words of a compile that only it knows, such as `` `pkg-config --cflags x` ``.

use mkpp_graph::Launcher;
use rustc_hash::FxHashMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};

type Words = Option<Vec<Vec<u8>>>;

#[derive(PartialEq, Eq, Hash)]
struct Question {
    dir: PathBuf,
    environment: Vec<(OsString, OsString)>,
    word: Vec<u8>,
}

/// Most compiles of a project ask the same.
#[derive(Default)]
pub(super) struct Substitutions(FxHashMap<Question, Words>);

impl Substitutions {
    /// `None` if the word uses a variable that is not set.
    pub(super) fn words(&mut self, launcher: &Launcher, word: &[u8]) -> Words {
        let question = Question {
            dir: launcher.dir.clone(),
            environment: launcher.environment.0.clone(),
            word: word.to_vec(),
        };
        self.0
            .entry(question)
            .or_insert_with(|| ask_shell(launcher, word))
            .clone()
    }
}

fn ask_shell(launcher: &Launcher, word: &[u8]) -> Words {
    // The first word keeps printf from printing an empty one where there are none.
    let line = [br"set -u; printf '%s\0' first ", word].concat();
    let output = output_of(launcher, &line)?;
    let words = output.strip_suffix(b"\0")?.split(|&byte| byte == 0);
    Some(words.skip(1).map(<[u8]>::to_vec).collect())
}

/// `None` if the script fails.
pub(super) fn output_of(launcher: &Launcher, script: &[u8]) -> Option<Vec<u8>> {
    let connect = |command: &mut Command| {
        Ok(_ = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::null()))
    };
    let (child, _script) = launcher.spawn(script, &connect).ok()?;
    let output = child.wait_with_output().ok()?;
    output.status.success().then_some(output.stdout)
}
