//! Finds where a module that a compile uses comes from.

use super::survey;
use crate::build::Build;
use crate::discover::modules::{Named, Provider, Reach, Unit, choose};
use crate::schedule::task::State;
use crate::values::modules::FileRecord;
use mkpp_graph::{DirId, FileId, Graph, StepId};
use mkpp_parser::Result;

pub(super) enum Origin {
    /// A rule has its file as a target.
    Rule(StepId, FileId),
    /// The first is counted on, and the others may write the same file.
    Compiles(Vec<Provider>),
    /// These steps make sources, of which one may provide it.
    Undecided(Vec<StepId>),
    /// It is left to the compiler.
    Library,
}

/// Who has made a file in the place of a module's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ownership {
    Nobody,
    Foreign,
    /// With the target of the compile that wrote it, unless it is a link.
    Ours(Option<FileId>),
}

pub(super) fn ownership(build: &mut Build, graph: &mut Graph, file: FileId) -> Ownership {
    if graph.files.stat(file).is_none() {
        return Ownership::Nobody;
    }
    for record in FileRecord::all(graph, file) {
        let signer = &mut build.parts.recorder.signer;
        let mut concerned = [file].into_iter().chain(record.compiled);
        if signer.holds(graph, record.sheet, record.made)
            && concerned.all(|file| graph.may_build(file))
        {
            return Ownership::Ours(record.compiled);
        }
    }
    Ownership::Foreign
}

/// The step of a rule that has `file` as a target.
pub(super) fn rule_for(
    build: &mut Build,
    graph: &mut Graph,
    file: FileId,
) -> Result<Option<StepId>> {
    let step = graph.with(build).step_for(file, None)?;
    Ok(step.filter(|&step| graph.step(step).rule.is_some() && !graph.is_phony(step)))
}

/// Whether waiting for `step` would hold up the compile that is being scanned for ever.
pub(super) fn needs_asker(build: &Build, step: StepId) -> bool {
    let tasks = &build.parts.schedule.tasks;
    build.parts.scanner.modules.leads_to(step, |step| {
        let state = tasks.get(step).map_or(State::New, |task| task.state);
        (!state.is_finished()).then_some(state == State::Walking)
    })
}

/// One module that one source of a step uses.
pub(super) struct Search<'a> {
    pub(super) user: StepId,
    pub(super) unit: &'a Unit,
    pub(super) module: &'a Named,
}

impl Search<'_> {
    pub(super) fn run(&self, build: &mut Build, graph: &mut Graph) -> Result<Origin> {
        for &place in &self.module.places {
            if let Some(step) = rule_for(build, graph, place)? {
                return Ok(Origin::Rule(step, place));
            }
        }
        let is_seen = |provider: &Provider| self.unit.sees(self.module, provider);
        if let Some(origin) = self.among(build, graph, Reach::Needed, is_seen)? {
            return Ok(origin);
        }
        let places = self.module.places.iter();
        let owners: Vec<Ownership> = places.map(|&file| ownership(build, graph, file)).collect();
        let library = (owners.iter().position(|&owner| owner == Ownership::Foreign))
            .map(|position| self.module.places[position]);
        let format = self.unit.format();
        let is_built_in = format.has_built_in(&self.module.name);
        for reach in [Reach::Needed, Reach::ByDefault, Reach::Nearby] {
            match reach {
                Reach::Needed => {}
                _ if is_built_in => return Ok(Origin::Library),
                Reach::ByDefault => survey::by_default(build, graph, self.user, format)?,
                Reach::Nearby => self.survey_nearby(build, graph, &owners)?,
            }
            // A source that the build does not need takes the place of no library.
            let counts = |provider: &Provider| {
                is_seen(provider) && library.is_none_or(|file| file == provider.file)
            };
            if let Some(origin) = self.among(build, graph, reach, counts)? {
                return Ok(origin);
            }
            if reach == Reach::Needed || library.is_none() {
                let makers = self.source_makers(build, graph, reach)?;
                if !makers.is_empty() {
                    return Ok(Origin::Undecided(makers));
                }
            }
        }
        if let Some(provider) = self.unreadable_provider(build, graph, &owners)? {
            return Ok(Origin::Compiles(vec![provider]));
        }
        let elsewhere = self.among(build, graph, Reach::ByDefault, |_| library.is_none())?;
        Ok(elsewhere.unwrap_or(Origin::Library))
    }

    fn among(
        &self,
        build: &Build,
        graph: &Graph,
        reach: Reach,
        counts: impl Fn(&Provider) -> bool,
    ) -> Result<Option<Origin>> {
        let modules = &build.parts.scanner.modules;
        let all = modules.providers(self.unit.format(), &self.module.name);
        let candidates = (all.iter().copied())
            .filter(|provider| modules.reach(provider.step) <= reach && counts(provider))
            .collect();
        let chosen = choose(
            graph,
            modules,
            (self.user, self.unit),
            self.module,
            candidates,
        )?;
        Ok((!chosen.is_empty()).then_some(Origin::Compiles(chosen)))
    }

    /// Also takes in the compiles that wrote the files which are there.
    fn survey_nearby(
        &self,
        build: &mut Build,
        graph: &mut Graph,
        owners: &[Ownership],
    ) -> Result<()> {
        let own = [graph.step(self.user).target, self.unit.source()];
        let files = own.iter().chain(&self.module.places);
        let mut dirs: Vec<DirId> = files.map(|&file| graph.files.dir_of(file)).collect();
        dirs.push(self.unit.dir());
        survey::nearby(build, graph, self.user, dirs, self.unit.format())?;
        for owner in owners {
            if let &Ownership::Ours(Some(target)) = owner {
                survey::former(build, graph, self.user, target)?;
            }
        }
        Ok(())
    }

    /// A compile that has written the file before, and whose source is not there to say otherwise.
    fn unreadable_provider(
        &self,
        build: &mut Build,
        graph: &mut Graph,
        owners: &[Ownership],
    ) -> Result<Option<Provider>> {
        for (owner, &file) in owners.iter().zip(&self.module.places) {
            if let &Ownership::Ours(Some(target)) = owner
                && let Some(step) = rule_for(build, graph, target)?
                && build.parts.scanner.modules.units(step).is_none()
                && build
                    .parts
                    .schedule
                    .tasks
                    .get(step)
                    .is_some_and(|task| task.state != State::New)
            {
                return Ok(Some(Provider {
                    step,
                    source: target,
                    dir: self.unit.dir(),
                    file,
                    is_sure: false,
                }));
            }
        }
        Ok(None)
    }

    /// The steps that hold up the scans of compiles, up to the first that has not been begun.
    fn source_makers(
        &self,
        build: &mut Build,
        graph: &mut Graph,
        reach: Reach,
    ) -> Result<Vec<StepId>> {
        let modules = &build.parts.scanner.modules;
        let awaited: Vec<StepId> = (modules.prospects.iter())
            .filter(|prospect| modules.reach(prospect.step) <= reach)
            .map(|prospect| prospect.awaited)
            .collect();
        let mut makers = Vec::new();
        for maker in awaited {
            survey::below(build, graph, maker, self.unit.format(), reach)?;
            // A generator may use modules itself.
            if !needs_asker(build, maker) {
                makers.push(maker);
                if build.parts.schedule.tasks.at(maker).state == State::New {
                    break;
                }
            }
        }
        Ok(makers)
    }
}
