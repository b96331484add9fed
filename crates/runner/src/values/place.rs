//! Where a step's record is kept, and how to read it.

use super::home;
use crate::policy::Settings;
use mkpp_graph::{DirId, FileId, Graph, SheetId, StepId};
use mkpp_signatures::{Basis, Entry, Hindsight, Note, Record, RecordName, Signature, Stamp, State};
use smallvec::SmallVec;
use std::rc::Rc;

/// One file of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recorded {
    pub(crate) file: FileId,
    /// Of its entry in the sheet. It holds until the sheet is read again.
    pub(crate) index: u32,
}

pub(crate) type RecordedFiles = SmallVec<[Recorded; 16]>;

/// One of a record's lists of files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum List {
    Outputs,
    Listed,
    Included,
    Scanned,
    Observed,
}

/// Enough of a record to tell it from the next one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LastRun {
    pub(crate) state: State,
    pub(crate) started: i64,
    pub(crate) millis: u32,
}

#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) sheet: SheetId,
    pub(crate) name: Rc<[u8]>,
    /// Where in the sheet to look first.
    position: usize,
}

impl Place {
    /// `None` for a step that keeps no record.
    pub(crate) fn of(graph: &mut Graph, id: StepId, settings: Settings) -> Option<Self> {
        let step = graph.step(id);
        let is_idle = settings.policy.skips_idle_recipes
            && step.rule.as_ref().is_some_and(|rule| rule.is_idle());
        if settings.options.without_records || is_idle || graph.is_phony(id) {
            return None;
        }
        let first = step.outputs[0];
        let mut name = RecordName::new(graph.files.name(first));
        name.double_colon_rule = step.part.map(|(number, _)| number);
        name.recursive = step.is_recursive();
        let name = Rc::from(&*name.key());
        Some(Self::named(
            graph,
            home(graph, id),
            graph.files.dir_of(first),
            name,
        ))
    }

    /// Among the records that the makefile in `home` keeps for the targets in `dir`.
    pub(crate) fn named(graph: &mut Graph, home: DirId, dir: DirId, name: Rc<[u8]>) -> Self {
        let sheet = graph.records.sheet(&mut graph.files, home, dir);
        let position = graph
            .records
            .view(sheet)
            .0
            .position(&name)
            .unwrap_or(usize::MAX);
        Self {
            sheet,
            name,
            position,
        }
    }

    #[inline]
    pub(crate) fn record<'g>(&self, graph: &'g Graph) -> Option<&'g Record> {
        graph
            .records
            .view(self.sheet)
            .0
            .record_near(self.position, &self.name)
    }

    /// The record with its entries written out.
    pub(crate) fn whole(&self, graph: &Graph) -> Option<Record<Entry>> {
        Some(graph.records.view(self.sheet).0.whole(self.record(graph)?))
    }

    pub(crate) fn note<'g>(&self, graph: &'g Graph) -> Option<&'g Note> {
        graph.records.view(self.sheet).0.note(&self.name)
    }

    pub(crate) fn hindsight<'g>(&self, graph: &'g Graph) -> Option<&'g Hindsight> {
        Some(&self.note(graph)?.hindsight)
    }

    pub(crate) fn is_inherited(&self, graph: &Graph) -> bool {
        graph.records.view(self.sheet).0.is_inherited(&self.name)
    }

    pub(crate) fn last_run(&self, graph: &Graph) -> Option<LastRun> {
        let &Record {
            state,
            started,
            millis,
            ..
        } = self.record(graph)?;
        Some(LastRun {
            state,
            started,
            millis,
        })
    }

    /// Empty if there is no record.
    #[inline]
    pub(crate) fn files(&self, graph: &Graph, list: List) -> RecordedFiles {
        let (sheet, files) = graph.records.view(self.sheet);
        let Some(record) = sheet.record_near(self.position, &self.name) else {
            return RecordedFiles::new();
        };
        let indexes: &[u32] = match list {
            List::Observed => sheet.observed(&self.name),
            List::Outputs => &record.outputs,
            List::Listed => &record.listed,
            List::Included => &record.included,
            List::Scanned => &record.scanned,
        };
        let mut recorded = RecordedFiles::new();
        for &index in indexes {
            recorded.push(Recorded {
                file: files[index as usize],
                index,
            });
        }
        recorded
    }

    pub(crate) fn dependencies(&self, graph: &Graph) -> impl Iterator<Item = Recorded> + use<> {
        [List::Listed, List::Included, List::Scanned]
            .map(|list| self.files(graph, list))
            .into_iter()
            .flatten()
    }

    /// The observed inputs that were there.
    pub(crate) fn present_observed(&self, graph: &Graph) -> Vec<FileId> {
        let observed = self.files(graph, List::Observed).into_iter();
        let present = observed.filter(|&old| self.signature(graph, old).basis != Basis::Absent);
        present.map(|old| old.file).collect()
    }

    /// The dependencies that were there.
    pub(crate) fn present_dependencies(&self, graph: &Graph) -> Vec<FileId> {
        self.dependencies(graph)
            .filter(|&recorded| self.signature(graph, recorded).basis != Basis::Absent)
            .map(|recorded| recorded.file)
            .collect()
    }

    #[inline]
    pub(crate) fn signature(&self, graph: &Graph, recorded: Recorded) -> Signature {
        graph.records.view(self.sheet).0.entries()[recorded.index as usize].signature
    }
}

/// What a verdict rested on, which another build may since have changed.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    pub(crate) place: Option<Place>,
    pub(crate) last_run: Option<LastRun>,
    pub(crate) target: Option<Stamp>,
}

impl Seen {
    pub(crate) fn now(graph: &mut Graph, step: StepId, settings: Settings) -> Self {
        let place = Place::of(graph, step, settings);
        Self {
            last_run: place.as_ref().and_then(|place| place.last_run(graph)),
            target: graph
                .files
                .stat(graph.step(step).target)
                .map(|stat| stat.stamp),
            place,
        }
    }

    pub(crate) fn state(&self) -> Option<State> {
        self.last_run.map(|last| last.state)
    }
}
