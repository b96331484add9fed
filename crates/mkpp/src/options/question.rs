//! A tool's question to the sub-makes that a build would call. It travels in the environment.

use super::tool::{Destination, GraphFormat, Tool};
use crate::paths::bytes;
use bstr::ByteSlice;
use mkpp_graph::as_path;
use mkpp_scan::Leeway;
use mkpp_signatures::Signature;
use std::path::{Path, PathBuf};

/// Holds the tool, the leeway, the calls that have led here, and the file for the answers.
pub(crate) const QUESTION: &str = "MKPP_QUESTION";

const TOOLS: [Tool; 4] = [
    Tool::Clues,
    Tool::Why,
    Tool::Graph(GraphFormat::Json),
    Tool::Compdb(Destination::StandardOutput),
];

/// What a make above wants to know.
#[derive(Clone, Debug)]
pub(crate) struct Question {
    pub(crate) tool: Tool,
    /// The most that the lines below may run.
    pub(crate) leeway: Leeway,
    /// A digest of each sub-make's directory and arguments, this one's last.
    calls: String,
    /// The file that each sub-make appends its answer to.
    pub(crate) answers: PathBuf,
}

impl Question {
    /// Reads the value of [`QUESTION`] in a make that was called in `dir` with `arguments`.
    pub(crate) fn parse(text: &[u8], dir: &[u8], arguments: &[Vec<u8>]) -> Option<Self> {
        let [name, leeway, calls, answers] = text.splitn_str(4, " ").collect::<Vec<_>>()[..] else {
            return None;
        };
        let tool = TOOLS
            .into_iter()
            .find(|tool| tool.option().as_bytes() == name)?;
        let call = bstr::join("\0", arguments.iter().map(Vec::as_slice).chain([dir]));
        let digest = Signature::of_bytes(&call).to_string();
        Some(Self {
            tool,
            leeway: if leeway == b"+" {
                Leeway::TheWayThere
            } else {
                Leeway::None
            },
            calls: format!("{},{}", calls.as_bstr(), &digest[digest.len() - 16..]),
            answers: as_path(answers).to_owned(),
        })
    }

    /// The value of [`QUESTION`] for the sub-makes of a run that may itself have been `asked`.
    pub(crate) fn text(
        tool: &Tool,
        leeway: Leeway,
        asked: Option<&Self>,
        answers: &Path,
    ) -> Vec<u8> {
        let calls = asked.map_or("", |question| &question.calls);
        let leeway = if leeway == Leeway::None { '-' } else { '+' };
        [
            format!("{} {leeway} {calls} ", tool.option()).as_bytes(),
            bytes(answers),
        ]
        .concat()
    }

    /// A makefile may call itself until some action has run, and here none does.
    pub(crate) fn is_repeated(&self) -> bool {
        self.calls
            .rsplit_once(',')
            .is_some_and(|(earlier, last)| earlier.contains(last))
    }
}
