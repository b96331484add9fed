//! Which records are replayed, and in what order.

use crate::paths::shown;
use crate::records::ledger::Ledger;
use crate::records::made::Made;
use mkpp_parser::{Error, Result};
use mkpp_signatures::State;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The records of `targets`, each after those of them that it needs.
pub(super) fn chosen(
    ledger: &mut Ledger,
    here: &Path,
    targets: &[PathBuf],
) -> Result<Vec<Rc<Made>>> {
    let mut wanted: Vec<Rc<Made>> = Vec::new();
    for target in targets {
        if let Some(dir) = target.canonicalize().ok().filter(|dir| dir.is_dir()) {
            ledger.read_around(&dir);
            let is_here = |made: &&Rc<Made>| {
                made.outputs()
                    .any(|output| made.paths(output)[0].parent() == Some(&dir))
            };
            let first = wanted.len();
            wanted.extend(
                ledger
                    .all
                    .iter()
                    .filter(is_here)
                    .filter(|made| made.record.state != State::Linked)
                    .cloned(),
            );
            wanted[first..].sort_by_key(|made| made.record.started);
        } else {
            let unknown = || {
                Error::plain(format!(
                    "there is no record of building {}",
                    shown(here, target)
                ))
            };
            wanted.push(ledger.find(target, here).ok_or_else(unknown)?);
        }
    }
    let mut open: HashSet<*const Made> = wanted.iter().map(Rc::as_ptr).collect();
    let mut stack: Vec<(Rc<Made>, bool)> =
        wanted.into_iter().rev().map(|made| (made, false)).collect();
    let mut ordered = Vec::new();
    while let Some((made, inputs_done)) = stack.pop() {
        if inputs_done {
            ordered.push(made);
        } else if open.remove(&Rc::as_ptr(&made)) {
            stack.push((made.clone(), true));
            stack.extend(
                made.inputs()
                    .filter_map(|input| Some((ledger.maker(&made.path(input))?, false))),
            );
        }
    }
    Ok(ordered)
}
