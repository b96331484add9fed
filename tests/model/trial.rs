//! One project's life: random steps, each followed by a build that is compared with a clean one.

use crate::builder::{Builder, Fault, Moment, Outcome};
use crate::changes::{self, CHANGES, Change, HARD_AFTER_A_FAULT};
use crate::project::{Dialect, Project};
use crate::tree::{Contents, Tree};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Debug, PartialEq)]
pub(crate) enum Breach {
    /// This file is missing, or is not what a clean build has.
    Differs(String),
    BuildFailed,
    /// An action failed, and the build succeeded or crashed.
    FailureMisreported,
    SecondRunDidWork,
}

/// How often each kind of change and fault took effect.
pub(crate) type Tally = BTreeMap<String, usize>;

pub(crate) struct Trial<'a> {
    builder: &'a Builder,
    /// For the incremental builds only.
    flags: &'a [&'a str],
    rng: Rng,
    project: Project,
    tree: Tree,
    clean_root: PathBuf,
    /// The last clean build, which stands until the project changes.
    clean: Option<(Project, Contents)>,
    /// Of the last full incremental build, to aim a kill.
    duration: Duration,
    /// Objects whose records may be lost, which mkpp then cannot tell from a user's own.
    disowned: Vec<String>,
    pub(crate) history: Vec<String>,
}

impl<'a> Trial<'a> {
    pub(crate) fn new(
        builder: &'a Builder,
        flags: &'a [&str],
        dialect: Dialect,
        seed: u64,
        dir: &Path,
    ) -> Self {
        let mut rng = Rng::with_seed(seed);
        let project = Project::random(dialect, &mut rng);
        let mut tree = Tree::empty(dir.join("incremental"));
        tree.check_out(project.files());
        let (clean_root, duration) = (dir.join("clean"), Duration::ZERO);
        let (disowned, history) = Default::default();
        Self {
            builder,
            flags,
            rng,
            project,
            tree,
            clean_root,
            clean: None,
            duration,
            disowned,
            history,
        }
    }

    /// Has it differ from a trial with the same seed, from now on.
    pub(crate) fn go_own_way(&mut self) {
        self.rng = self.rng.fork();
    }

    /// Begins again with nothing but the sources that `other` has now, and checks the first build.
    pub(crate) fn clone_afresh(&mut self, other: &Self) -> Result<(), Breach> {
        self.history.push("--- a fresh clone".into());
        self.project = other.project.clone();
        self.tree = Tree::empty(self.tree.root.clone());
        self.tree.check_out(self.project.files());
        self.check()
    }

    /// Changes something, perhaps has a build go wrong and changes more, and then checks the next build.
    pub(crate) fn step(&mut self, tally: &mut Tally) -> Result<(), Breach> {
        self.history.push("--- step".into());
        self.change(&CHANGES, tally);
        while self.rng.u8(0..10) < 4 {
            if self.rng.u8(0..4) > 0 {
                self.faulty_build(tally)?;
            }
            match self.rng.u8(0..3) {
                0 => self.change(&CHANGES, tally),
                1 => self.change(&HARD_AFTER_A_FAULT, tally),
                _ => {}
            }
        }
        self.check()
    }

    fn change(&mut self, choices: &[Change], tally: &mut Tally) {
        let (change, place) = loop {
            let change = choices[self.rng.usize(..choices.len())];
            // With a generator of its own, what a kill has left on disk does not shift the later draws.
            if let Some(place) = changes::apply(
                change,
                &mut self.project,
                &mut self.tree,
                &mut self.rng.fork(),
            ) {
                break (change, place);
            }
        };
        match change {
            Change::DamageRecords => self.disowned = self.tree.generated(),
            Change::EditOutput => self.disowned.push(place.clone()),
            _ => {}
        }
        // A wildcard rightly matches such an object once its source is gone, so the user must remove it.
        let leftovers = changes::leftovers(&self.project, &self.tree);
        leftovers
            .iter()
            .filter(|path| self.disowned.contains(path))
            .for_each(|path| self.tree.remove(path));
        self.history.push(format!("{change:?} {place}"));
        *tally.entry(format!("{change:?}")).or_default() += 1;
    }

    fn build(&mut self, fault: Option<Fault>) -> Outcome {
        let mut flags = vec![format!("-j{}", self.rng.choice([1, 1, 2, 3, 8]).unwrap())];
        flags.extend((self.rng.u8(0..4) == 0).then(|| "-k".into()));
        flags.extend(self.flags.iter().map(|flag| flag.to_string()));
        let outcome = self
            .builder
            .build(&self.tree.root, &self.project, &flags, fault);
        self.history.push(format!(
            "build {flags:?} {fault:?}: {}\n{}",
            outcome.status, outcome.printed
        ));
        outcome
    }

    fn faulty_build(&mut self, tally: &mut Tally) -> Result<(), Breach> {
        let call = self.rng.choice([1, 1, 1, 2, 2, 3, 4, 6]).unwrap();
        let moment = self
            .rng
            .choice([Moment::Before, Moment::Halfway, Moment::After])
            .unwrap();
        let (name, fault) = match self.rng.u8(0..3) {
            0 => ("ActionFails", Fault::ActionFails(call, moment)),
            1 => ("KilledInAction", Fault::KilledInAction(call, moment)),
            _ => (
                "KilledAtAnyTime",
                Fault::KilledAfter(self.duration.mul_f64(self.rng.f64())),
            ),
        };
        let Outcome {
            status, actions, ..
        } = self.build(Some(fault));
        match fault {
            Fault::ActionFails(..) if actions >= call && !matches!(status.code(), Some(1 | 2)) => {
                return Err(Breach::FailureMisreported);
            }
            Fault::ActionFails(..) if actions >= call => {}
            _ if status.success() => return Ok(()),
            _ if status.signal() == Some(libc::SIGKILL) => {}
            _ => return Err(Breach::BuildFailed),
        }
        *tally.entry(name.into()).or_default() += 1;
        Ok(())
    }

    pub(crate) fn check(&mut self) -> Result<(), Breach> {
        let first = self.build(None);
        if !first.status.success() {
            return Err(Breach::BuildFailed);
        }
        self.duration = first.duration;
        self.disowned.clear();
        let built = self.tree.contents();
        if let Some((path, _)) = self
            .clean()
            .iter()
            .find(|&(path, clean)| built.get(path) != Some(clean))
        {
            return Err(Breach::Differs(path.clone()));
        }
        let dates = |tree: &Tree| {
            tree.generated()
                .iter()
                .map(|path| tree.date(path))
                .collect::<Vec<_>>()
        };
        let before = dates(&self.tree);
        let second = self.build(None);
        if !second.status.success() {
            return Err(Breach::BuildFailed);
        }
        if second.actions > 0 || dates(&self.tree) != before {
            Err(Breach::SecondRunDidWork)
        } else {
            Ok(())
        }
    }

    fn clean(&mut self) -> &Contents {
        self.clean.take_if(|(project, _)| *project != self.project);
        let (_, contents) = self.clean.get_or_insert_with(|| {
            let mut tree = Tree::empty(self.clean_root.clone());
            tree.check_out(self.project.files());
            let outcome = self.builder.build(&tree.root, &self.project, &[], None);
            let mut contents = tree.contents();
            let complete = contents.contains_key("app") && contents.contains_key("table");
            assert!(
                outcome.status.success() && complete,
                "the clean build failed:\n{}",
                outcome.printed
            );
            // Both builds might have harmed a source in the same way.
            contents.extend(
                self.project
                    .files()
                    .into_iter()
                    .map(|(path, text)| (path, text.into_bytes())),
            );
            (self.project.clone(), contents)
        });
        contents
    }
}
