//! Asks the shell for the words of a compile that only it knows, such as `` `pkg-config --cflags x` ``.

use crate::Scheduler;
use mkpp_graph::{DirId, Graph, StepId, as_path};
use rustc_hash::FxHashMap;
use std::process::{Command, Stdio};

type Words = Option<Vec<Vec<u8>>>;

/// By directory and text, since most compiles of a project share them.
#[derive(Default)]
pub(crate) struct Substitutions(FxHashMap<(DirId, Vec<u8>), Words>);

impl Scheduler<'_> {
    /// `None` if the word uses a variable that only its own line would set.
    pub(crate) fn substitute(&mut self, graph: &mut Graph, step: StepId, dir: DirId, word: &[u8]) -> Words {
        if let Some(known) = self.substitutions.0.get(&(dir, word.to_vec())) {
            return known.clone();
        }
        let words = self.ask_shell(graph, step, dir, word);
        self.substitutions.0.insert((dir, word.to_vec()), words.clone());
        words
    }

    fn ask_shell(&mut self, graph: &mut Graph, step: StepId, dir: DirId, word: &[u8]) -> Words {
        let mut launcher = self.session(graph).within_step(step, |session| session.launcher()).ok()?;
        launcher.dir = as_path(&graph.files.absolute_dir(dir)).to_owned();
        // The first word keeps printf from printing an empty one where there are none.
        let line = [br"set -u; printf '%s\0' first ", word].concat();
        let connect = |command: &mut Command| {
            Ok(_ = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()))
        };
        let (child, _script) = launcher.spawn(&line, &connect).ok()?;
        let output = child.wait_with_output().ok().filter(|output| output.status.success())?;
        Some(
            output.stdout.strip_suffix(b"\0")?.split(|&byte| byte == 0).skip(1).map(<[u8]>::to_vec).collect(),
        )
    }
}
