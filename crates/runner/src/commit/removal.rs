//! What a build deletes: intermediate files, what a failed action has written, and idle records.

use super::attempt::Attempt;
use crate::event::{Event, Removal};
use crate::options::Mode;
use crate::report::Reporter;
use mkpp_graph::{FileId, Flags, Graph, Notice, StepId, split_member};
use mkpp_parser::Span;
use mkpp_signatures::{Kind, State};

/// The intermediate files to remove when the run ends, each with the mode in which it was made.
#[derive(Default)]
pub(crate) struct Intermediates {
    made: Vec<(FileId, Mode)>,
    /// What was asked for by name stays.
    goals: Vec<FileId>,
}

impl Intermediates {
    pub(crate) fn spare(&mut self, goals: &[FileId]) {
        self.goals.extend(goals);
    }

    pub(crate) fn note(&mut self, graph: &Graph, mode: Mode, id: StepId, attempt: &Attempt) {
        let step = graph.step(id);
        if !matches!(mode, Mode::Build | Mode::DryRun)
            || graph.is_phony(id)
            || graph.makefile(step.makefile).specials.all_secondary
        {
            return;
        }
        for (&output, before) in step.outputs.iter().zip(&attempt.before) {
            let flags = graph.flags(output);
            if flags.has(Flags::INTERMEDIATE)
                && !flags.has(Flags::SECONDARY)
                && !flags.has(Flags::PRECIOUS)
                && before.is_none()
            {
                self.made.push((output, mode));
            }
        }
    }

    pub(super) fn remove(&mut self, graph: &mut Graph, report: &mut Reporter) {
        let removed = self
            .made
            .drain(..)
            .rev()
            .filter(|(file, _)| !self.goals.contains(file))
            .filter(|&(file, mode)| mode == Mode::DryRun || graph.remove(file).is_ok());
        let files: Vec<FileId> = removed.map(|(file, _)| file).collect();
        report.emit(
            graph,
            Event::Removed {
                files: &files,
                why: Removal::Intermediate,
            },
        );
    }
}

pub(crate) fn remove_partial_outputs(
    graph: &mut Graph,
    report: &mut Reporter,
    step: StepId,
    attempt: &Attempt,
) {
    let mut files = Vec::new();
    for (output, before) in graph
        .step(step)
        .outputs
        .clone()
        .into_iter()
        .zip(&attempt.before)
    {
        let flags = graph.flags(output);
        let is_written = graph.files.stat(output).is_some_and(|stat| {
            stat.kind == Kind::File && before.is_none_or(|before| before.mtime != stat.stamp.mtime)
        });
        if flags.has(Flags::PRECIOUS) || flags.has(Flags::PHONY) {
            continue;
        }
        let path = graph.files.path(output);
        if split_member(&path).is_some() && (is_written || before.is_none()) {
            let name = graph.files.display(output);
            let line = format!("*** Archive member '{name}' may be bogus; not deleted");
            report.emit(
                graph,
                Event::Notice(Notice::Said(Span::NONE, line.as_bytes())),
            );
        } else if is_written && graph.remove(output).is_ok() {
            files.push(output);
        }
    }
    report.emit(
        graph,
        Event::Removed {
            files: &files,
            why: Removal::Partial,
        },
    );
}

/// Removes `.makepp` if the actions of this run have left none of its outputs.
pub(super) fn remove_idle_records(graph: &mut Graph, report: &Reporter) {
    let counts = &*report.counts;
    // After a failure the log is wanted.
    if report.options.mode != Mode::Build
        || report.options.without_records
        || counts.failed > 0
        || counts.files_updated + counts.phony_built == 0
    {
        return;
    }
    let homes: Vec<_> = graph
        .makefiles()
        .map(|(_, makefile)| (makefile.dir, makefile.file))
        .collect();
    for (home, makefile) in homes {
        // What came with the sources outlasts a `distclean` that takes the makefile away.
        let has_makefile = makefile.is_none_or(|file| graph.files.restat(file).is_some());
        let counts = |state: State| has_makefile || state != State::Adopted;
        // Records that stay do no harm.
        drop(graph.records.remove_unless(&graph.files, home, counts));
    }
}
