//! `--compdb`: the compile commands of a build, in the form that clangd reads.

use super::query::{query, warn_of_outdated_makefiles};
use crate::build::sub_makes::{self, Standing};
use crate::options::invocation::Invocation;
use crate::options::tool::{Destination, Tool};
use crate::paths::file_error;
use crate::views::output::count;
use crate::views::tap::Listener;
use bstr::ByteSlice;
use mkpp_graph::{DirId, Graph, StepId, tidy};
use mkpp_parser::Result;
use mkpp_runner::{Event, Mode};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Compilation {
    directory: String,
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<String>,
    arguments: Vec<String>,
}

#[derive(Default)]
struct Database {
    compilations: BTreeSet<Compilation>,
    steps: Vec<StepId>,
}

impl Listener for Database {
    fn hear(&mut self, graph: &Graph, event: &Event) {
        let text = |bytes: &Vec<u8>| bytes.to_str_lossy().into_owned();
        match *event {
            Event::Compiles { compiles, .. } => {
                self.compilations
                    .extend(compiles.iter().map(|compile| Compilation {
                        directory: text(&tidy(&graph.files.absolute_dir(DirId(compile.dir)))),
                        file: text(&compile.source),
                        output: compile.output.as_ref().map(text),
                        arguments: compile.words.iter().map(text).collect(),
                    }))
            }
            Event::Started { step, .. } => self.steps.push(step),
            _ => {}
        }
    }
}

/// A file is relative to the directory of the run.
pub(super) fn run(invocation: Invocation, destination: &Destination) -> Result<u8> {
    query::<Database>(invocation, Mode::Survey, |loaded, database, text| {
        warn_of_outdated_makefiles(loaded)?;
        let succeeded = loaded.build()?;
        let steps = std::mem::take(&mut database.borrow_mut().steps);
        for step in steps {
            // A survey takes everything for due, which is sure only of what is not there.
            let target = loaded.graph.actual(loaded.graph.step(step).target);
            let standing = if loaded.graph.is_phony(step) || !loaded.graph.files.exists(target) {
                Standing::Due
            } else {
                Standing::UpToDate
            };
            for answer in sub_makes::ask(
                loaded,
                step,
                standing,
                &Tool::Compdb(Destination::StandardOutput),
            ) {
                let theirs: Vec<Compilation> =
                    serde_json::from_str(&answer.text).unwrap_or_default();
                database.borrow_mut().compilations.extend(theirs);
            }
        }
        let (database, name) = (database.borrow(), &loaded.invocation.program.name);
        let json = serde_json::to_string_pretty(&database.compilations).unwrap_or_default() + "\n";
        match destination {
            Destination::StandardOutput => *text = json,
            // A mistyped target must not replace a good database by an empty one.
            Destination::File(_) if !succeeded && database.compilations.is_empty() => {}
            Destination::File(file) => {
                // An editor indexes again whenever the file is written.
                if !file.is_file() || std::fs::read(file).ok().as_deref() != Some(json.as_bytes()) {
                    std::fs::write(file, json).map_err(|error| file_error(file, &error))?;
                }
                if !loaded.invocation.show.silent {
                    let commands = count(database.compilations.len(), "compile command");
                    *text = format!("{name}: {} holds {commands}\n", file.display());
                }
            }
        }
        Ok(succeeded)
    })
}
