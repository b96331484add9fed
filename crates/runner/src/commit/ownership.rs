//! Tells an action that makes a file from one that only touches, extends or edits somebody else's.
//!
//! mkpp may remove only what it has made, so in doubt a file stays its owner's.

use super::signer::Signer;
use crate::values::home;
use crate::values::place::{List, Place};
use crate::values::plan::Plan;
use mkpp_graph::{FileId, Files, Graph, as_path};
use mkpp_scan::{Treatment, treatment};
use mkpp_signatures::{Basis, Kind, Signature, State};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

/// How much of a file's start must survive for the file to count as the same.
const COMPARED: u64 = 1 << 20;

/// The outputs that mkpp has a record of making.
pub(super) struct Made {
    pub(super) state: State,
    pub(super) outputs: Vec<MadeOutput>,
}

pub(super) struct MadeOutput {
    pub(super) file: FileId,
    pub(super) is_link: bool,
    /// Nobody has changed it since.
    pub(super) is_intact: bool,
}

impl Made {
    pub(super) fn examine(signer: &mut Signer, graph: &mut Graph, place: &Place) -> Option<Self> {
        let state = place
            .record(graph)
            .filter(|record| record.state != State::Adopted && !record.outputs.is_empty())?
            .state;
        let outputs = place
            .files(graph, List::Outputs)
            .into_iter()
            .map(|old| MadeOutput {
                file: old.file,
                is_link: place.signature(graph, old).basis == Basis::Link,
                is_intact: signer.holds(graph, place.sheet, old),
            });
        Some(Self {
            state,
            outputs: outputs.collect(),
        })
    }

    pub(super) fn is_intact(&self) -> bool {
        self.outputs.iter().all(|output| output.is_intact)
    }
}

/// An output that was there before the action, and that mkpp has no record of making so.
pub(super) struct Foreign {
    file: FileId,
    length: u64,
    before: Option<Likeness>,
    edited_in_place: bool,
}

impl Foreign {
    /// The outputs that hold something, unless the commands are known to replace them.
    pub(super) fn among_outputs(graph: &mut Graph, plan: &Plan) -> Vec<Self> {
        if plan.findings.contained {
            return Vec::new();
        }
        let outputs = graph.step(plan.step).outputs.clone();
        let home = home(graph, plan.step);
        let files = &mut graph.files;
        let foreign = |file: FileId| {
            let stat = files
                .stat(file)
                .filter(|stat| stat.is_link || (stat.kind == Kind::File && stat.stamp.size > 0))?;
            let name = files.name_from(home, file);
            let treatment = plan
                .commands
                .iter()
                .find_map(|command| treatment(&command.text, &name));
            // Writing to a link leaves the link.
            (stat.is_link || treatment != Some(Treatment::Replaces)).then(|| Self {
                file,
                length: stat.stamp.size,
                before: Likeness::of(files, file, stat.stamp.size),
                edited_in_place: treatment == Some(Treatment::Reads),
            })
        };
        outputs.into_iter().filter_map(foreign).collect()
    }

    pub(super) fn is_still_there(&self, files: &Files) -> bool {
        self.edited_in_place || Likeness::of(files, self.file, self.length) == self.before
    }
}

/// What a new file of the same content would lack, and the digest of the file's start.
#[derive(PartialEq)]
struct Likeness {
    inode: u64,
    born: Option<SystemTime>,
    start: Signature,
}

impl Likeness {
    fn of(files: &Files, file: FileId, length: u64) -> Option<Self> {
        let path = files.path(file);
        let metadata = as_path(&path).symlink_metadata().ok()?;
        let mut start = Vec::new();
        if metadata.is_file() {
            std::fs::File::open(as_path(&path))
                .ok()?
                .take(length.min(COMPARED))
                .read_to_end(&mut start)
                .ok()?;
        }
        Some(Self {
            inode: metadata.ino(),
            born: metadata.created().ok(),
            start: Signature::of_bytes(&start),
        })
    }
}
