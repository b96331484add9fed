//! Tells an action that makes a file from one that only touches, extends or edits somebody else's.
//!
//! mkpp may remove only what it has made, so in doubt a file stays its owner's.

use crate::Scheduler;
use crate::check::record_at;
use mkpp_graph::{Command, FileId, Graph, StepId, as_path};
use mkpp_scan::{Treatment, treatment};
use mkpp_signatures::{Kind, Signature, State};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

/// How much of a file's start must survive for the file to count as the same.
const COMPARED: u64 = 1 << 20;

/// An output that was there before the action, and that mkpp has no record of making so.
pub(crate) struct Foreign {
    file: FileId,
    length: u64,
    start: Likeness,
    edited_in_place: bool,
}

/// A file's inode and birth, which a new file of the same content lacks, and the digest of its start.
type Likeness = Option<(u64, Option<SystemTime>, Signature)>;

fn likeness(graph: &Graph, file: FileId, length: u64) -> Likeness {
    let path = graph.files.path(file);
    let (own, mut start) = (as_path(&path).symlink_metadata().ok()?, Vec::new());
    if own.is_file() {
        std::fs::File::open(as_path(&path))
            .ok()?
            .take(length.min(COMPARED))
            .read_to_end(&mut start)
            .ok()?;
    }
    Some((own.ino(), own.created().ok(), Signature::of_bytes(&start)))
}

impl Foreign {
    pub(crate) fn is_still_there(&self, graph: &Graph) -> bool {
        self.edited_in_place || likeness(graph, self.file, self.length) == self.start
    }
}

impl Scheduler<'_> {
    /// The record's state, if the step's outputs are files that mkpp wrote and that nobody has changed since.
    pub(crate) fn state_of_own_outputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
    ) -> Option<State> {
        let place = self
            .work(step)
            .place
            .clone()
            .filter(|_| self.options.mode.writes())?;
        let record = record_at(graph, &place)
            .filter(|record| record.state != State::Adopted && !record.outputs.is_empty())?;
        let (state, outputs) = (record.state, record.outputs.clone());
        outputs
            .into_iter()
            .all(|index| self.signer.holds(graph, place.sheet, index))
            .then_some(state)
    }

    /// The outputs that hold something, unless the commands are known to replace them.
    pub(crate) fn foreign_outputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        commands: &[Command],
    ) -> Vec<Foreign> {
        let work = self.work(step);
        if work.place.is_none()
            || work
                .findings
                .as_ref()
                .is_some_and(|findings| findings.contained)
        {
            return Vec::new();
        }
        let (outputs, home) = (
            graph.step(step).outputs.clone(),
            graph.makefile(graph.step(step).makefile).dir,
        );
        let foreign = |file: FileId| {
            let stat = graph
                .files
                .stat(file)
                .filter(|stat| stat.is_link || (stat.kind == Kind::File && stat.stamp.size > 0))?;
            let (length, name) = (stat.stamp.size, graph.files.name_from(home, file));
            let treatment = commands
                .iter()
                .find_map(|command| treatment(&command.text, &name));
            let edited_in_place = treatment == Some(Treatment::Reads);
            // Writing to a link leaves the link.
            (stat.is_link || treatment != Some(Treatment::Replaces)).then(|| Foreign {
                file,
                length,
                start: likeness(graph, file, length),
                edited_in_place,
            })
        };
        outputs.into_iter().filter_map(foreign).collect()
    }
}
