//! Looks after the files of modules, which no rule names.
//!
//! Each has a record of its own, which lists the target of its compile. That outlasts the compile's
//! record and its source, and so tells a leftover from a library's file.

use super::record;
use super::signer::Signer;
use crate::report::Reporter;
use crate::values::home;
use crate::values::inputs::Signed;
use crate::values::modules::Link;
use crate::values::place::Place;
use crate::values::plan::Plan;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Record, Signature, State, now};

/// File times lag the clock by up to one tick.
const CLOCK_SLACK: i64 = 20_000_000;

pub(super) fn clear_the_way(graph: &mut Graph, report: &mut Reporter, plan: &Plan) -> Result<()> {
    let work = &plan.findings.modules;
    for &file in &work.leftovers {
        let is_replaced = work.links.iter().any(|link| link.place == file);
        if !is_replaced && graph.files.restat(file).is_some() {
            (graph.remove(file)).map_err(|error| cannot(graph, "remove", file, &error))?;
        }
    }
    for &Link { place, file } in &work.links {
        let target = graph.files.name_from(graph.files.dir_of(place), file);
        if graph.files.link_target(place).as_ref() == Some(&target) {
            continue;
        }
        (graph.files.link(place, &target)).map_err(|error| cannot(graph, "make", place, &error))?;
        let stat = graph.files.stat(place);
        let link = Signed {
            signature: graph.files.sign(place, stat, Basis::Link),
            ..Signed::absent(place)
        };
        write_record(graph, report, plan.step, link, None);
    }
    Ok(())
}

fn cannot(graph: &Graph, verb: &str, file: FileId, error: &std::io::Error) -> Error {
    let name = graph.files.display(file);
    Error::plain(format!("cannot {verb} {name}: {}", cause(error)))
}

/// An action that has failed may have left an older file alone, so only those written `since` count.
pub(super) fn record_written(
    signer: &mut Signer,
    graph: &mut Graph,
    report: &mut Reporter,
    plan: &Plan,
    since: Option<i64>,
) {
    for &file in &plan.findings.modules.written {
        let stat = graph.files.stat(file);
        if stat.is_some_and(|stat| Some(stat.stamp.ctime + CLOCK_SLACK) > since) {
            let signed = signer.sign(&mut graph.files, file, Basis::Content);
            let target = graph.step(plan.step).target;
            write_record(graph, report, plan.step, signed, Some(target));
        }
    }
}

fn write_record(
    graph: &mut Graph,
    report: &mut Reporter,
    step: StepId,
    made: Signed,
    compiled: Option<FileId>,
) {
    let (home, files) = (home(graph, step), &graph.files);
    let listed = compiled.map(|target| Signed {
        signature: Signature::PRESENT,
        ..Signed::absent(target)
    });
    let record = Record {
        state: State::Built,
        started: now(),
        outputs: vec![made.entry(files, home)],
        listed: Vec::from_iter(listed.map(|target| target.entry(files, home))),
        ..Record::default()
    };
    let (dir, name) = (files.dir_of(made.file), files.name(made.file).into());
    let place = Place::named(graph, home, dir, name);
    record::write(graph, report, &place, Some(record));
}
