//! How far the C signatures of version 1 can be trusted.
//!
//! That version signed every compile's sources by the method `C`, which misses edits that some flags
//! can see. Such a signature vouches only for a file that has not been written since.

use super::inputs::chooses_c;
use crate::values::place::{Place, Recorded};
use mkpp_graph::{Graph, StepId};
use mkpp_signatures::{Basis, Entry, Record, Signature, Stamp, Stat};
use rustc_hash::FxHashMap;

/// An archive may cut a date down to whole seconds.
const SECOND: i64 = 1_000_000_000;

/// Whether the entry is one by the method `C`, and its file has another stamp now.
#[inline]
pub(crate) fn is_restamped(graph: &mut Graph, place: &Place, old: Recorded) -> bool {
    let entry = &graph.records.view(place.sheet).0.entries()[old.index as usize];
    entry.signature.scheme() == Basis::C.into()
        && entry.stamp != graph.files.stat(old.file).map(|stat| stat.stamp)
}

/// Whether the file may have the entry's signature, and yet compile differently.
#[inline]
pub(crate) fn may_hide_edit(graph: &mut Graph, step: StepId, place: &Place, old: Recorded) -> bool {
    if !is_restamped(graph, place, old) || chooses_c(graph, step) {
        return false;
    }
    let target = graph.step(step).target;
    let [now, built] = [old.file, target].map(|file| graph.files.stat(file).map(|stat| stat.stamp));
    let entry = &graph.records.view(place.sheet).0.entries()[old.index as usize];
    now.zip(built)
        .is_none_or(|(now, built)| !is_unedited(entry, now, built.mtime))
}

/// Signs the unedited C sources of a record from the directory `home` as `wanted` has them signed.
pub(crate) fn sign_like(record: &mut Record<Entry>, home: &[u8], wanted: &Record<Entry>) {
    let path_of = |entry: &Entry| {
        if entry.path.starts_with(b"/") {
            entry.path.to_vec()
        } else {
            [home, &entry.path].concat()
        }
    };
    let Some(built) = (record.outputs.first()).and_then(|output| Stat::of(&path_of(output))) else {
        return;
    };
    let schemes: FxHashMap<_, _> = (wanted.dependencies())
        .map(|entry| (&entry.path, entry.signature.scheme()))
        .collect();
    let entries = (record.listed.iter_mut())
        .chain(&mut record.included)
        .chain(&mut record.scanned);
    for entry in entries.filter(|entry| entry.signature.scheme() == Basis::C.into()) {
        let path = path_of(entry);
        let stat = Stat::of(&path).filter(|now| is_unedited(entry, now.stamp, built.stamp.mtime));
        if let Some(&scheme) = schemes.get(&entry.path)
            && Signature::of_file(&path, stat, Basis::C) == entry.signature
        {
            entry.signature = Signature::of_file(&path, stat, scheme);
        }
    }
}

/// By its size and date, since a tree may have been copied. `built` is the target's date.
fn is_unedited(entry: &Entry, now: Stamp, built: i64) -> bool {
    entry.stamp.map_or(now.mtime <= built, |then| {
        let dates = then.mtime.saturating_sub(SECOND)..=then.mtime.max(built);
        now.size == then.size && dates.contains(&now.mtime)
    })
}
