//! What the model remembers of each target in mkpp's tree. It never looks at mkpp's records.

use crate::effect::Conditions;
use crate::project::{Kind, Rule};
use crate::tree::Snapshot;
use std::time::SystemTime;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Origin {
    /// mkpp's action made it from nothing, or it is not there.
    #[default]
    Made,
    /// It holds something that was there before the action.
    Adopted,
    /// Someone has changed it since it was recorded.
    Edited,
}

/// Whether mkpp has seen the action run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seen {
    Yes,
    No,
    /// `--clean` need not have kept what it saw.
    Perhaps,
}

/// How things stood when the action last ran, or when its target was adopted.
#[derive(Debug)]
pub(crate) struct Record {
    pub(crate) conditions: Conditions,
    /// The one that was on `PATH`.
    pub(crate) folder: usize,
    pub(crate) seen: Seen,
    pub(crate) inputs: Vec<String>,
    /// Each one's name and text.
    pub(crate) triggers: Vec<(String, String)>,
    /// An unread prerequisite has since been other than it was.
    pub(crate) triggers_varied: bool,
    /// A run has since had a setting for its variable, or this one had.
    pub(crate) saw_setting: bool,
    /// The makefile's value of its variable has since been edited.
    pub(crate) default_edited: bool,
}

impl Record {
    pub(crate) fn new(rule: &Rule, conditions: Conditions, folder: usize, tree: &Snapshot) -> Self {
        let text = |path: &String| tree.text(path).to_owned();
        let triggers = rule.triggers.iter();
        Self {
            conditions,
            folder,
            seen: Seen::No,
            inputs: rule.inputs().iter().map(text).collect(),
            triggers: triggers.map(|path| (path.clone(), text(path))).collect(),
            triggers_varied: false,
            saw_setting: false,
            default_edited: false,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Memory {
    pub(crate) origin: Origin,
    pub(crate) record: Option<Record>,
    /// `--clean` has spared the target, and need not have kept its record.
    pub(crate) may_be_forgotten: bool,
    /// A reason of make's has had the action add to what an earlier run left.
    pub(crate) has_piled_up: bool,
    /// The target's date after the last build that reached it, and the newest date of a prerequisite
    /// that builds have dealt with since the target got that date.
    dealt_with: Option<(SystemTime, SystemTime)>,
}

impl Memory {
    /// Up to which date prerequisites are no news to a target of this `date`.
    pub(crate) fn seen_until(&self, date: Option<SystemTime>) -> Option<SystemTime> {
        let dealt_with = self.dealt_with.filter(|&(then, _)| Some(then) == date);
        date.max(dealt_with.map(|(_, until)| until))
    }

    pub(crate) fn note_dates(&mut self, rule: &Rule, tree: &Snapshot) {
        let date = tree.date(&rule.target);
        let newest = rule
            .prerequisites()
            .filter_map(|path| tree.date(path))
            .max();
        self.dealt_with = date.zip(newest.max(self.seen_until(date)));
    }

    pub(crate) fn note_edit(&mut self) {
        self.origin = match self.record {
            Some(_) => Origin::Edited,
            None => Origin::Adopted,
        };
    }

    pub(crate) fn note_run(&mut self, kind: Kind, record: Record) {
        let is_made = self.origin == Origin::Made || kind.replaces_whole();
        *self = Self {
            origin: if is_made {
                Origin::Made
            } else {
                Origin::Adopted
            },
            record: Some(Record {
                seen: Seen::Yes,
                ..record
            }),
            ..Self::default()
        };
    }

    /// For a build that has looked at the target and left it alone.
    pub(crate) fn note_visit(&mut self, now: Record) {
        match &mut self.record {
            Some(record) if !self.may_be_forgotten => {
                record.triggers_varied |= record.triggers != now.triggers;
            }
            Some(record) => {
                *record = Record {
                    seen: Seen::Perhaps,
                    ..now
                }
            }
            None => self.record = Some(now),
        }
        self.may_be_forgotten = false;
    }
}
