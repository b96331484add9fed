//! One project's history, played in both trees and checked after each step.

use crate::binaries::Binaries;
use crate::changes::CHANGES;
use crate::effect::{self, Conditions};
use crate::makefile::USING_GOALS;
use crate::memory::{Memory, Origin, Record};
use crate::project::{Kind, Project, Rule};
use crate::promises::{Breach, Build, Duty, Promise, Visit};
use crate::tools::{Call, Outcome, Tools};
use crate::tree::Snapshot;
use crate::twins::Twins;
use fastrand::Rng;
use std::collections::BTreeMap;
use std::path::Path;

pub(crate) const MAKE: &str = "/usr/bin/make";

/// How often each change was made, and each duty was kept.
pub(crate) type Tally = BTreeMap<String, u64>;

pub(crate) struct Trial<'a> {
    pub(crate) rng: Rng,
    pub(crate) project: Project,
    pub(crate) twins: Twins,
    pub(crate) tools: Tools<'a>,
    pub(crate) call: Call,
    /// One for each rule.
    pub(crate) memories: Vec<Memory>,
    pub(crate) tally: Tally,
    /// What each program printed in the last step.
    pub(crate) printed: String,
    mkpp: &'a Path,
    /// The last step was a build.
    can_repeat: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Round {
    First,
    /// The last command line again, with nothing changed.
    Repeat,
}

fn ran<'a>(rules: &'a [Rule], outcome: &Outcome) -> Vec<&'a String> {
    let is_echoed = |rule: &&Rule| {
        let mut echoed = outcome.targets.iter();
        echoed.any(|word| word == rule.local(&rule.target))
    };
    let rules = rules.iter().filter(is_echoed);
    rules.map(|rule| &rule.target).collect()
}

fn breach(promise: Promise, what: &'static str, detail: &str) -> Result<(), Breach> {
    Err(Breach {
        promise,
        what,
        detail: detail.into(),
    })
}

impl<'a> Trial<'a> {
    pub(crate) fn new(mkpp: &'a Path, seed: u64, folder: &Path, binaries: &'a Binaries) -> Self {
        let mut rng = Rng::with_seed(seed);
        let project = Project::new(&mut rng);
        let mut trial = Self {
            rng,
            memories: project.rules.iter().map(|_| Memory::default()).collect(),
            project,
            twins: Twins::new(folder),
            tools: Tools::new(folder.join("tools"), binaries),
            call: Call::default(),
            tally: Tally::new(),
            printed: String::new(),
            mkpp,
            can_repeat: false,
        };
        trial.check_out();
        trial
    }

    fn count(&mut self, event: String) {
        *self.tally.entry(event).or_default() += 1;
    }

    pub(crate) fn step(&mut self) -> Result<(), Breach> {
        let can_repeat = std::mem::replace(&mut self.can_repeat, true);
        match self.rng.u8(..30) {
            0 if can_repeat => return self.clean(),
            1..7 if can_repeat => return self.build(Round::Repeat),
            _ => {}
        }
        let mut wanted = 1 + usize::from(self.rng.u8(..4) == 0);
        while wanted > 0 {
            let change = CHANGES[self.rng.usize(..CHANGES.len())];
            if self.change(change).is_some() {
                self.count(format!("{change:?}"));
                wanted -= 1;
            }
        }
        self.choose_goal();
        self.build(Round::First)
    }

    fn paths(&self) -> Vec<String> {
        let targets = self.project.rules.iter().map(|rule| rule.target.clone());
        self.project.sources().into_iter().chain(targets).collect()
    }

    /// mkpp's tree. A target that is gone takes its past with it.
    fn look(&mut self) -> Snapshot {
        let snapshot = self.twins.mkpp.snapshot(&self.paths());
        for (rule, memory) in self.project.rules.iter().zip(&mut self.memories) {
            if snapshot.content(&rule.target).is_none() {
                *memory = Memory::default();
            }
        }
        snapshot
    }

    /// Where make fails on an output that is in the way, the user removes it and tries again.
    fn run_make(&mut self) -> Outcome {
        let mut targets: Vec<String> = Vec::new();
        for _ in 0..=self.project.rules.len() {
            self.twins.await_build();
            let root = &self.twins.make.root;
            let mut outcome = self.tools.run(Path::new(MAKE), root, &self.call, &[]);
            targets.extend_from_slice(&outcome.targets);
            if outcome.succeeded {
                outcome.targets = targets;
                return outcome;
            }
            let failed = self.project.rules.iter().find(|rule| {
                matches!(rule.kind, Kind::Directory | Kind::ReadOnly)
                    && targets
                        .last()
                        .is_some_and(|last| last == rule.local(&rule.target))
            });
            let failed = failed.unwrap_or_else(|| panic!("make failed:\n{}", outcome.printed));
            self.twins.remove(&failed.target);
        }
        panic!("make keeps failing in {}", self.twins.make.root.display());
    }

    fn build(&mut self, round: Round) -> Result<(), Breach> {
        let by_make = self.run_make();
        let before = self.look();
        let flags: &[&str] = if self.rng.u8(..8) == 0 { &["-j2"] } else { &[] };
        let line = format!("{} {}", self.call.line(), flags.concat());
        self.twins.history.push(line.trim_end().into());
        let root = &self.twins.mkpp.root;
        let by_mkpp = self.tools.run(self.mkpp, root, &self.call, flags);
        self.printed = format!("make:\n{}mkpp:\n{}", by_make.printed, by_mkpp.printed);
        if !by_mkpp.succeeded {
            return breach(Promise::Fresh, "mkpp failed where make did not", "");
        }
        let after = self.twins.mkpp.snapshot(&self.paths());
        self.check_sources(&before, &after)?;

        let rules = &self.project.rules;
        let build = Build {
            before: &before,
            after: &after,
            sources: self.project.sources(),
            by_make: ran(rules, &by_make),
            by_mkpp: ran(rules, &by_mkpp),
            uses_build: USING_GOALS.contains(&&*self.call.goal),
            is_repeat: round == Round::Repeat,
        };
        let values = self.call.values(self.project.defaults);
        let reached = self.project.reached_by(&self.call.goal);
        for ((rule, memory), is_reached) in rules.iter().zip(&mut self.memories).zip(reached) {
            if !is_reached {
                if before.content(&rule.target) != after.content(&rule.target) {
                    return breach(
                        Promise::Keep,
                        "a file outside the goal changed",
                        &rule.target,
                    );
                }
                continue;
            }
            let conditions = Conditions::new(rule, values, self.tools.versions(&self.call));
            let now = Record::new(rule, conditions, self.call.folder, &after);
            let has_setting = rule
                .variable
                .and_then(|at| self.call.settings[at])
                .is_some();
            let visit = Visit {
                build: &build,
                rule,
                memory,
                now: &now,
                has_setting,
            };
            visit.check()?;
            if let Some(text) = visit.displaced()
                && !(self.twins.mkpp.has_saved(rule.home, text)
                    && by_mkpp.printed.contains(".makepp/"))
            {
                return Err(
                    visit.breach(Promise::Keep, "the user's file was replaced and not saved")
                );
            }
            if let Duty::Run(what) | Duty::Leave(_, what) = visit.duty() {
                *self.tally.entry(format!("never: {what}")).or_default() += 1;
            }
            if visit.mkpp_ran() {
                memory.note_run(rule.kind, now);
                let clean = effect::result(rule, conditions, &after, "");
                memory.has_piled_up = after.content(&rule.target) != Some(&clean);
            } else if !(memory.may_be_forgotten && build.uses_build) {
                // A goal that uses the build does not show whether `--clean` has left a record.
                memory.note_visit(now);
            }
            memory.note_dates(rule, &after);
            if let Some(record) = &mut memory.record {
                record.saw_setting |= has_setting;
            }
        }
        Ok(())
    }

    fn check_sources(&self, before: &Snapshot, after: &Snapshot) -> Result<(), Breach> {
        let mut sources = self.project.sources().into_iter();
        match sources.find(|path| before.0.get(path) != after.0.get(path)) {
            Some(path) => breach(Promise::Keep, "a source changed", &path),
            None => Ok(()),
        }
    }

    /// make has no `--clean`, so its tree loses by hand what mkpp has deleted.
    fn clean(&mut self) -> Result<(), Breach> {
        self.count("Clean".into());
        self.can_repeat = false;
        let before = self.look();
        let call = Call {
            goal: "--clean".into(),
            ..Call::default()
        };
        self.twins.history.push("$MAKE --clean".into());
        let outcome = self.tools.run(self.mkpp, &self.twins.mkpp.root, &call, &[]);
        self.printed = format!("mkpp:\n{}", outcome.printed);
        if !outcome.succeeded {
            return breach(Promise::Fresh, "--clean failed", "");
        }
        let after = self.twins.mkpp.snapshot(&self.paths());
        self.check_sources(&before, &after)?;
        for (rule, memory) in self.project.rules.iter().zip(&mut self.memories) {
            let (old, new) = (before.content(&rule.target), after.content(&rule.target));
            if old != new && (new.is_some() || memory.origin != Origin::Made) {
                let detail = format!("{} ({:?}) was {old:?}", rule.target, memory.origin);
                return breach(
                    Promise::Keep,
                    "--clean deleted what mkpp had not made",
                    &detail,
                );
            }
            if new.is_none() {
                self.twins.make.remove(&rule.target);
            }
            memory.may_be_forgotten = memory.origin == Origin::Adopted;
        }
        self.look();
        Ok(())
    }
}
