//! The four promises, for one target in one build. `docs/guarantee.md` states them.
//!
//! A target is fresh if it is what its action makes from nothing out of the files that it reads. If
//! every target is, the tree is what a clean build gives.

use crate::effect::{self, Conditions};
use crate::memory::{Memory, Origin, Record, Seen};
use crate::project::{Kind, Rule};
use crate::tools::is_wrapped;
use crate::tree::{Content, Snapshot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Promise {
    Keep,
    Fresh,
    Settle,
    Spare,
}

#[derive(Debug)]
pub(crate) struct Breach {
    pub(crate) promise: Promise,
    /// The same for all breaches of one sort.
    pub(crate) what: &'static str,
    pub(crate) detail: String,
}

/// What the promises ask of the action, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duty {
    Run(&'static str),
    Leave(Promise, &'static str),
    Either,
}

/// One build in both trees.
pub(crate) struct Build<'a> {
    /// Of mkpp's tree.
    pub(crate) before: &'a Snapshot,
    pub(crate) after: &'a Snapshot,
    pub(crate) sources: Vec<String>,
    /// The targets whose actions each program has run.
    pub(crate) by_make: Vec<&'a String>,
    pub(crate) by_mkpp: Vec<&'a String>,
    /// Its goal is `install` or the like.
    pub(crate) uses_build: bool,
    /// It is the last build again, with nothing changed.
    pub(crate) is_repeat: bool,
}

pub(crate) struct Visit<'a> {
    pub(crate) build: &'a Build<'a>,
    pub(crate) rule: &'a Rule,
    pub(crate) memory: &'a Memory,
    pub(crate) now: &'a Record,
    /// The command line or the environment sets its variable.
    pub(crate) has_setting: bool,
}

impl Visit<'_> {
    pub(crate) fn make_ran(&self) -> bool {
        self.build.by_make.contains(&&self.rule.target)
    }

    pub(crate) fn mkpp_ran(&self) -> bool {
        self.build.by_mkpp.contains(&&self.rule.target)
    }

    fn old_text(&self) -> &str {
        self.build.before.text(&self.rule.target)
    }

    fn content(&self) -> Option<&Content> {
        self.build.after.content(&self.rule.target)
    }

    fn result(&self, conditions: Conditions, old: &str) -> Content {
        effect::result(self.rule, conditions, self.build.after, old)
    }

    /// The prerequisites that are newer than the target was, in mkpp's tree.
    fn newer(&self) -> impl Iterator<Item = &String> {
        let target = self.build.before.date(&self.rule.target);
        let prerequisites = self.rule.prerequisites();
        prerequisites.filter(move |path| self.build.after.date(path) > target)
    }

    /// Those of them whose dates no earlier build has dealt with.
    fn news(&self) -> impl Iterator<Item = &String> {
        let target = self.build.before.date(&self.rule.target);
        let seen_until = self.memory.seen_until(target);
        self.newer()
            .filter(move |path| self.build.after.date(path) > seen_until)
    }

    /// Under this name or another.
    fn is_read(&self, path: &str) -> bool {
        let (tree, inputs) = (self.build.after, self.rule.inputs());
        inputs
            .iter()
            .any(|input| tree.resolve(input) == tree.resolve(path))
    }

    /// Whether a newer prerequisite has the action run though it holds the same content.
    fn counts_by_date(&self, path: &str) -> bool {
        let Some(record) = &self.memory.record else {
            return true;
        };
        matches!(self.rule.kind, Kind::Static | Kind::Dated)
            || record.seen == Seen::No
            || !self.is_read(path)
            || self.build.after.text(path).is_empty()
            || record.conditions.version != self.now.conditions.version
    }

    /// Under another `PATH`, what the action ran and missed says nothing sure about what it would run.
    fn may_count_by_date(&self, record: &Record, path: &str) -> bool {
        self.counts_by_date(path) || record.seen != Seen::Yes || record.folder != self.now.folder
    }

    pub(crate) fn duty(&self) -> Duty {
        let (rule, build) = (self.rule, self.build);
        if build.before.content(&rule.target).is_none() {
            return Duty::Run("a missing target was not made");
        }
        if rule.kind == Kind::Flag {
            return Duty::Run("a forced action did not run");
        }
        if build.is_repeat && !self.make_ran() {
            return Duty::Leave(Promise::Settle, "the same command did more than make");
        }
        if self.memory.origin == Origin::Edited || rule.kind.is_directory() {
            return self.duty_without_own_reasons();
        }
        if self.make_ran() && self.news().any(|path| self.counts_by_date(path)) {
            return Duty::Run("a prerequisite that counts by date was passed over");
        }
        match &self.memory.record {
            Some(_) if self.memory.may_be_forgotten => Duty::Either,
            Some(record) => self.duty_by_record(record),
            None if self.newer().next().is_some() => Duty::Either,
            None => Duty::Leave(
                Promise::Keep,
                "a file with no record was not judged by dates",
            ),
        }
    }

    /// An own reason never reruns a directory, and never replaces an edited output.
    fn duty_without_own_reasons(&self) -> Duty {
        let Build {
            by_make,
            by_mkpp,
            sources,
            ..
        } = self.build;
        // The one exception: a program that was stripped must follow its objects.
        if self.rule.kind.is_known() && self.newer().next().is_some() {
            return Duty::Run("an edited object or program fell behind its inputs");
        }
        // Otherwise mkpp may have spared the action that is make's reason.
        let is_shared = |path: &String| {
            sources.contains(path) || (by_make.contains(&path) && by_mkpp.contains(&path))
        };
        match self.make_ran() {
            true if self.newer().any(is_shared) => Duty::Run("make's reason was passed over"),
            true => Duty::Either,
            false if self.rule.kind.is_directory() => {
                Duty::Leave(Promise::Spare, "an own reason reran a directory")
            }
            false => Duty::Leave(Promise::Keep, "an own reason replaced an edited output"),
        }
    }

    fn duty_by_record(&self, record: &Record) -> Duty {
        let (kind, now) = (self.rule.kind, self.now);
        let is_clean = self.content() == Some(&self.result(now.conditions, ""));
        let mut may_run = false;
        let mut is_held_back = false;
        if record.inputs != now.inputs {
            // Only a remark in a source has changed, if the result is right without a run.
            if !(kind.is_known() && is_clean) {
                return Duty::Run("an input's other content was passed over");
            }
            may_run = true;
        }
        if record.conditions.value != now.conditions.value {
            if !self.build.uses_build || self.has_setting || !record.saw_setting {
                return Duty::Run("a changed command was passed over");
            }
            // An edit to a value that the build's own setting overrode may or may not reach it.
            may_run |= record.default_edited;
            is_held_back = true;
        }
        if kind.is_known() && record.conditions.version != now.conditions.version {
            // `PATH` may be a setting that is absent now.
            if !self.build.uses_build {
                return Duty::Run("a known command's other program was passed over");
            }
            may_run = true;
        }
        // Only a run shows where a new wrapper leads.
        may_run |= kind.is_known() && is_wrapped(record.folder) != is_wrapped(now.folder);
        if self
            .news()
            .any(|path| self.build.after.text(path).is_empty())
        {
            return Duty::Run("a newer stamp was passed over");
        }
        may_run |= self.news().any(|path| self.may_count_by_date(record, path))
            || self.triggers_are_reason(record);
        match (may_run, is_held_back, self.make_ran()) {
            (true, ..) => Duty::Either,
            // make's reason drops the setting too.
            (false, true, true) => Duty::Either,
            (false, true, false) => Duty::Leave(Promise::Spare, "the build was not used as it was"),
            (false, false, true) => {
                Duty::Leave(Promise::Spare, "work that could change nothing was done")
            }
            (false, false, false) => {
                Duty::Leave(Promise::Spare, "an action ran that had no reason to")
            }
        }
    }

    /// A listed file with other content is a reason. One that joins or leaves the list is none if
    /// it is unread, which only a complete action shows.
    fn triggers_are_reason(&self, record: &Record) -> bool {
        let has_other_text = |(path, text): &(String, String)| {
            let mut now = self.now.triggers.iter();
            now.any(|other| other.0 == *path && other.1 != *text)
        };
        let differs = if record.seen == Seen::Yes && self.rule.kind != Kind::Static {
            record.triggers.iter().any(has_other_text)
        } else {
            record.triggers != self.now.triggers
        };
        differs || record.triggers_varied
    }

    pub(crate) fn check(&self) -> Result<(), Breach> {
        match (self.duty(), self.mkpp_ran()) {
            (Duty::Run(what), false) => Err(self.breach(Promise::Fresh, what)),
            (Duty::Leave(promise, what), true) => Err(self.breach(promise, what)),
            (_, true) => self.check_result(),
            (_, false) => self.check_left_alone(),
        }
    }

    fn check_result(&self) -> Result<(), Breach> {
        let Build { before, after, .. } = self.build;
        let target = &self.rule.target;
        let is = |old: &str| self.content() == Some(&self.result(self.now.conditions, old));
        if self.memory.origin != Origin::Made && !is(self.old_text()) {
            return Err(self.breach(Promise::Keep, "an action did not find the user's file"));
        }
        // Only an own reason has the old output set aside.
        if self.memory.origin == Origin::Made && !(is("") || self.make_ran() && is(self.old_text()))
        {
            return Err(self.breach(Promise::Fresh, "a rerun did not give the clean result"));
        }
        let is_needless = before.content(target) == after.content(target)
            && before.date(target) != after.date(target);
        if self.rule.kind == Kind::Flag && is_needless {
            return Err(self.breach(Promise::Spare, "a flag file was written for nothing"));
        }
        Ok(())
    }

    fn check_left_alone(&self) -> Result<(), Breach> {
        let memory = self.memory;
        if self.content() != self.build.before.content(&self.rule.target) {
            return Err(self.breach(
                Promise::Keep,
                "a file changed though its action did not run",
            ));
        }
        let Some(record) = &memory.record else {
            return Ok(());
        };
        // A date that has gone back is no reason.
        if memory.origin != Origin::Made || memory.has_piled_up || self.rule.kind == Kind::Dated {
            return Ok(());
        }
        // What is no reason may stay as it was.
        let mut excused = self.now.conditions;
        if self.build.uses_build && !self.has_setting {
            excused.value = record.conditions.value;
        }
        if self.build.uses_build || !self.rule.kind.is_known() {
            excused.version = record.conditions.version;
        }
        if self.content() != Some(&self.result(excused, "")) {
            return Err(self.breach(Promise::Fresh, "a target is not what a clean build gives"));
        }
        Ok(())
    }

    /// The user's text that an own reason has replaced, and that must be under `.makepp` now.
    pub(crate) fn displaced(&self) -> Option<&str> {
        let is_lost = !self
            .build
            .after
            .text(&self.rule.target)
            .starts_with(self.old_text());
        (self.memory.origin != Origin::Made && is_lost && !self.make_ran()).then(|| self.old_text())
    }

    pub(crate) fn breach(&self, promise: Promise, what: &'static str) -> Breach {
        let target = &self.rule.target;
        let detail = format!(
            "{target} ({:?}) was {:?}\nand is {:?}\nwhere a clean build gives {:?}",
            self.memory.origin,
            self.build.before.content(target),
            self.content(),
            self.result(self.now.conditions, ""),
        );
        Breach {
            promise,
            what,
            detail,
        }
    }
}
