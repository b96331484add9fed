//! Puts records together, and writes or removes them.

use crate::report::Reporter;
use crate::values::home;
use crate::values::inputs::{Inputs, Signed};
use crate::values::place::Place;
use crate::values::plan::{Description, Plan};
use mkpp_graph::{CommandKind, FileId, Graph, StepId};
use mkpp_signatures::{Entry, Note, Record, State, architecture};

/// Its state and times are for the caller to fill in.
pub(crate) fn new(
    graph: &Graph,
    step: StepId,
    description: &Description,
    inputs: &Inputs,
    outputs: &[Signed],
) -> Record<Entry> {
    let home = home(graph, step);
    let entries = |all: &[Signed]| {
        all.iter()
            .map(|signed| signed.entry(&graph.files, home))
            .collect()
    };
    Record {
        command: description.command.clone(),
        architecture: Some(architecture().into()),
        env: description.watched.clone(),
        context: description.context,
        outputs: entries(outputs),
        listed: entries(&inputs.listed),
        included: entries(&inputs.included),
        scanned: entries(&inputs.scanned),
        ..Record::default()
    }
}

/// `None` removes the record.
pub(crate) fn write(
    graph: &mut Graph,
    report: &mut Reporter,
    place: &Place,
    record: Option<Record<Entry>>,
) {
    let written = graph
        .records
        .finish(&mut graph.files, place.sheet, &place.name, record);
    report.record_trouble(graph, written);
}

pub(super) fn write_with(
    graph: &mut Graph,
    report: &mut Reporter,
    place: &Place,
    record: Record<Entry>,
    note: Option<Note>,
    observed: Vec<Entry>,
) {
    let written = graph
        .records
        .change(&mut graph.files, place.sheet, |store, directory| {
            store.finish_observed(directory, &place.name, record, note, observed)
        });
    report.record_trouble(graph, written);
}

/// Another target of the same rule has just been written too, and is judged by its date again.
pub(super) fn forget_peers(
    graph: &mut Graph,
    report: &mut Reporter,
    step: StepId,
    peers: &[FileId],
) {
    for &peer in peers {
        let (dir, name) = (graph.files.dir_of(peer), graph.files.name(peer).into());
        let place = Place::named(graph, home(graph, step), dir, name);
        if place
            .last_run(graph)
            .is_some_and(|last| last.state != State::Started)
        {
            write(graph, report, &place, None);
        }
    }
}

/// `&rm -m` removes the records of its files too.
pub(crate) fn forget_removed(graph: &mut Graph, report: &mut Reporter, plan: &Plan) {
    let home = home(graph, plan.step);
    let builtins = plan
        .commands
        .iter()
        .filter(|command| command.kind == CommandKind::Builtin);
    for name in builtins.flat_map(|command| removed_with_records(&command.text)) {
        let file = graph.files.file(home, &name);
        let dir = graph.files.dir_of(file);
        let has_makefile = graph
            .makefile_of(dir)
            .is_some_and(|makefile| graph.makefile(makefile).file.is_some());
        let place = Place::named(
            graph,
            if has_makefile { dir } else { home },
            dir,
            graph.files.name(file).into(),
        );
        if place.record(graph).is_some() {
            write(graph, report, &place, None);
        }
    }
}

fn removed_with_records(command: &[u8]) -> Vec<Vec<u8>> {
    let Some(arguments) = command.strip_prefix(b"&rm ") else {
        return Vec::new();
    };
    let words = mkpp_builtins::split_words(arguments).unwrap_or_default();
    let (options, names): (Vec<_>, Vec<_>) =
        words.into_iter().partition(|word| word.starts_with(b"-"));
    let asks = |option: &Vec<u8>| {
        option.starts_with(b"--meta") || (!option.starts_with(b"--") && option.contains(&b'm'))
    };
    if options.iter().any(asks) {
        names
    } else {
        Vec::new()
    }
}
