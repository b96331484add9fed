//! `--info`: the record of how a file was built.

use crate::options::invocation::Invocation;
use crate::paths::{resolved, shown};
use crate::records::ledger::Ledger;
use crate::records::made::Made;
use crate::views::output::{date, remark, size, tell};
use bstr::ByteSlice;
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Entry, State, architecture};
use std::fmt::Write;
use std::path::Path;

pub(super) fn run(invocation: &Invocation) -> Result<u8> {
    if invocation.goals.is_empty() {
        return Err(Error::plain("--info needs a file"));
    }
    let (here, mut ledger, mut status) =
        (as_path(&invocation.goal_directory), Ledger::default(), 0);
    for goal in &invocation.goals {
        let path = resolved(as_path(&goal.path()));
        match ledger.find(&path, here) {
            Some(made) => drop(tell(&describe(&made, &path, here))?),
            None => {
                remark(&format!(
                    "{}: there is no record of building {}\n",
                    invocation.program.name,
                    goal.word.as_bstr()
                ));
                status = 1;
            }
        }
    }
    Ok(status)
}

fn describe(made: &Made, path: &Path, here: &Path) -> String {
    let record = &made.record;
    let mut text = format!("{}\n", shown(here, path));
    let mut field = |mut label: &str, values: &mut dyn Iterator<Item = String>| {
        values.for_each(|value| _ = writeln!(text, "  {:<13}{value}", std::mem::take(&mut label)));
    };
    let when = date(record.started);
    let state = match record.state {
        State::Built if made.is_from_cache() => format!("taken from a build cache at {when}"),
        State::Built => format!(
            "built at {when}, in {:.3}s",
            f64::from(record.millis) / 1000.0
        ),
        State::Adopted => format!("found up to date at {when}; mkpp did not make it"),
        State::Linked => format!("linked from a repository at {when}"),
        State::Started => "its last action did not finish; this is the record before".into(),
    };
    let file = |entry: &Entry| {
        let signature = entry.signature.to_string();
        let short = signature
            .find(':')
            .and_then(|colon| signature.get(..colon + 13))
            .unwrap_or(&signature);
        format!("{}  {short}", shown(here, &made.path(entry)))
    };
    let output = |entry: &Entry| match made.sign(entry) {
        now if now == entry.signature => file(entry),
        now if now.basis == Basis::Absent => format!("{}  (missing)", file(entry)),
        _ => format!("{}  (changed since)", file(entry)),
    };
    field("state", &mut [state].into_iter());
    let peak = made.note.iter().filter_map(|note| Some(note.peak?.bytes()));
    field("memory", &mut peak.filter(|&bytes| bytes > 0).map(size));
    field("directory", &mut [shown(here, &made.home)].into_iter());
    field(
        "command",
        &mut record
            .command
            .lines()
            .map(|line| line.to_str_lossy().into_owned()),
    );
    field(
        "machine",
        &mut [record
            .architecture
            .as_deref()
            .map_or_else(architecture, String::from)]
        .into_iter(),
    );
    field(
        "environment",
        &mut record.env.iter().map(|(name, _)| name.clone()),
    );
    field("outputs", &mut made.outputs().map(output));
    field("listed", &mut record.listed.iter().map(file));
    field("depfile", &mut record.included.iter().map(file));
    field(
        "scanned",
        &mut record
            .scanned
            .iter()
            .filter(|entry| entry.signature.basis != Basis::Absent)
            .map(file),
    );
    let (missed, observed): (Vec<&Entry>, Vec<&Entry>) = made
        .observed
        .iter()
        .partition(|entry| entry.signature.basis == Basis::Absent);
    field("observed", &mut observed.into_iter().map(file));
    field(
        "missed",
        &mut missed
            .into_iter()
            .map(|entry| shown(here, &made.path(entry))),
    );
    let sight = made.note.iter().map(|note| &note.sight);
    let left = sight
        .clone()
        .flat_map(|sight| &sight.by_products)
        .filter(|one| one.date.is_some());
    field(
        "also wrote",
        &mut left.map(|one| shown(here, &made.home.join(as_path(&one.path)))),
    );
    field(
        "incomplete",
        &mut sight.filter_map(|sight| sight.doubt.clone()),
    );
    text
}
