//! Puts what observing has shown into a record: the inputs' signatures, and the dates that were seen.

use super::inputs;
use super::signer::Signer;
use crate::policy::Policy;
use crate::values::home;
use crate::values::inputs::Signed;
use crate::values::observed::{Met, Observed};
use crate::values::place::Place;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_signatures::{Basis, ByProduct, Digest, Sight, Use, now};

/// A larger file that was only looked at counts by its size and date.
const MAX_EXAMINED: u64 = 16 << 20;
/// An action that writes more has unpacked or installed something.
const MAX_BY_PRODUCTS: usize = 256;

/// When an action began, and the inputs that had changed during its last run.
pub(super) struct Meanwhile<'a> {
    pub(super) started: i64,
    pub(super) earlier: &'a [Digest],
    /// Gains those that have changed during this one.
    pub(super) now: &'a mut Vec<Digest>,
}

/// Signs the observed inputs. One that has changed since the action began matches nothing, or is left
/// out if it always does, as a log would.
pub(super) fn sign(
    signer: &mut Signer,
    graph: &mut Graph,
    policy: &Policy,
    step: StepId,
    observed: &Observed,
    meanwhile: Meanwhile,
) -> Vec<Signed> {
    let mut all = Vec::new();
    for &(file, met) in &observed.inputs {
        let Some(stat) = graph.files.stat(file) else {
            all.extend((met == Met::Missed).then(|| Signed::absent(file)));
            continue;
        };
        let basis = match met {
            Met::Link => Basis::Link,
            Met::Examined if stat.stamp.size > MAX_EXAMINED => Basis::Plain,
            _ => inputs::basis(graph, policy, step, file, Use::default()),
        };
        if met == Met::Link || stat.stamp.mtime.min(stat.stamp.ctime) <= meanwhile.started {
            all.push(signer.sign(&mut graph.files, file, basis));
            continue;
        }
        let name = Digest::of(&graph.files.recorded_name(home(graph, step), file));
        meanwhile.now.push(name);
        // A process that was not seen may have written it.
        if observed.sight.doubt.is_none() && !meanwhile.earlier.contains(&name) {
            all.push(Signed::absent(file).unknown());
        }
    }
    all
}

pub(super) fn by_products(
    signer: &mut Signer,
    graph: &mut Graph,
    step: StepId,
    observed: &Observed,
) -> Vec<ByProduct> {
    let home = home(graph, step);
    let describe = |&file: &FileId| {
        let date = graph.files.stat(file).map(|stat| stat.stamp.mtime);
        let signature = observed.peers.contains(&file).then(|| {
            signer
                .sign(&mut graph.files, file, Basis::Content)
                .signature
        });
        ByProduct::new(graph.files.recorded_name(home, file), date, signature)
    };
    observed
        .written
        .iter()
        .take(MAX_BY_PRODUCTS)
        .map(describe)
        .collect()
}

/// Notes that the listed inputs, as they are now, have been dealt with. Only those that are newer than
/// the target need that.
pub(super) fn see_inputs(graph: &mut Graph, step: StepId, sight: &mut Sight) {
    let inputs: Vec<FileId> = graph
        .step(step)
        .real_inputs()
        .map(|edge| graph.actual(edge.file))
        .collect();
    let moment = now();
    let dates = inputs
        .into_iter()
        .filter_map(|file| Some(graph.files.stat(file)?.stamp.mtime));
    let newest = dates.filter(|&date| date <= moment).max().unwrap_or(0);
    see_until(graph, step, sight, newest);
}

fn see_until(graph: &mut Graph, step: StepId, sight: &mut Sight, date: i64) {
    let outputs = graph.step(step).outputs.clone();
    let dates = outputs
        .into_iter()
        .filter_map(|file| Some(graph.files.stat(file)?.stamp.mtime));
    if let Some(oldest) = dates.min().filter(|&oldest| oldest < date) {
        sight.seen_until = sight.seen_until.max(date);
        sight.target_date = oldest;
    }
}

/// Notes that newer inputs up to `date` have been passed over.
pub(crate) fn accept(graph: &mut Graph, step: StepId, place: &Place, date: i64) {
    // One from the future would hide all that is touched until then.
    if date > now() {
        return;
    }
    let mut note = place.note(graph).cloned().unwrap_or_default();
    note.adopted |= place.note(graph).is_none();
    see_until(graph, step, &mut note.sight, date);
    if note.sight.seen_until >= date {
        graph
            .records
            .edit(&mut graph.files, place.sheet, |store, directory| {
                store.amend_note(directory, &place.name, note)
            });
    }
}
