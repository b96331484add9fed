//! Looks through the graph for compiles, and scans them for their modules ahead of their turn.

use crate::build::Build;
use crate::discover::modules::{Modules, Prospect, Reach, Unit};
use crate::discover::scan::{Progress, Scanning};
use crate::discover::{Builder, setup};
use crate::values::fate::Availability;
use mkpp_graph::{DirId, Driver, Expansion, FileId, Graph, Notice, Purpose, StepId};
use mkpp_parser::{Error, Result};
use mkpp_scan::{ModuleFormat, Role};

/// Stands in for the build, so that looking ahead compiles nothing.
struct Onlooker<'a, 'b> {
    build: &'a mut Build<'b>,
    /// It expands an action or scans one, which says what it has to say in its own turn.
    is_quiet: bool,
    has_refused: bool,
    awaited: Option<StepId>,
}

impl<'a, 'b> Onlooker<'a, 'b> {
    fn new(build: &'a mut Build<'b>) -> Self {
        Self {
            build,
            is_quiet: true,
            has_refused: false,
            awaited: None,
        }
    }
}

impl Driver for Onlooker<'_, '_> {
    /// What a makefile needs to be loaded is built. The objects that `$(infer_objects)` asks for are
    /// not, since they may need the very compile that is looking.
    fn build(&mut self, graph: &mut Graph, files: &[FileId], purpose: Purpose) -> Result<bool> {
        if (files.iter()).any(|&file| graph.files.name(file).ends_with(b".o")) {
            self.has_refused = true;
            return Err(Error::plain("an object is needed to look for modules"));
        }
        self.build.build(graph, files, purpose)
    }

    fn scanned(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        self.build.scanned(graph, step)
    }

    fn notice(&mut self, graph: &Graph, notice: Notice) {
        if !self.is_quiet {
            self.build.notice(graph, notice);
        }
    }

    fn before_waiting(&mut self) {
        self.build.before_waiting();
    }
}

impl Builder for Onlooker<'_, '_> {
    fn obtain(&mut self, graph: &mut Graph, step: StepId, file: FileId) -> Result<Availability> {
        let maker = graph.with(self.build).step_for(file, Some(step))?;
        self.awaited = maker.filter(|&maker| maker != step && !is_finished(self.build, maker));
        Ok(self
            .awaited
            .map_or(Availability::Ready, Availability::Pending))
    }

    fn waits_for(&self, role: Role) -> bool {
        matches!(role, Role::Source | Role::Header)
    }

    fn would_make(&self, _: &Graph, _: FileId) -> bool {
        false
    }
}

fn is_finished(build: &Build, step: StepId) -> bool {
    let task = build.parts.schedule.tasks.get(step);
    task.is_some_and(|task| task.state.is_finished())
}

fn modules<'a>(build: &'a mut Build) -> &'a mut Modules {
    &mut build.parts.scanner.modules
}

/// The step, the one that first needed it, and so on up to a goal.
fn ancestors(build: &Build, graph: &Graph, step: StepId) -> Vec<StepId> {
    let tasks = &build.parts.schedule.tasks;
    let above = std::iter::successors(Some(step), |&step| tasks.get(step)?.parent);
    above.take(graph.step_count()).collect()
}

/// All that the goal above `user` needs.
pub(super) fn needed(
    build: &mut Build,
    graph: &mut Graph,
    user: StepId,
    format: ModuleFormat,
) -> Result<()> {
    for step in ancestors(build, graph, user) {
        let searched = &mut modules(build).searched;
        if searched.ancestors.insert((step, format)) {
            searched.steps.remove(&(step, format));
            below(build, graph, step, format, Reach::Needed)?;
        }
    }
    Ok(())
}

/// All that the default goals of the makefiles above `user` need.
pub(super) fn by_default(
    build: &mut Build,
    graph: &mut Graph,
    user: StepId,
    format: ModuleFormat,
) -> Result<()> {
    // A makefile that is still being read may not have all its rules.
    if build.parts.schedule.is_inner_build() {
        return Ok(());
    }
    let ancestors = ancestors(build, graph, user).into_iter();
    let mut makefiles: Vec<_> = ancestors.map(|step| graph.step(step).makefile).collect();
    makefiles.extend(graph.makefile_of(graph.files.start()));
    makefiles.dedup();
    for makefile in makefiles {
        let goal = graph.with(build).default_goal(makefile)?;
        below_files(build, graph, goal, format, Reach::ByDefault)?;
    }
    Ok(())
}

/// The objects that can be built in `dirs`.
pub(super) fn nearby(
    build: &mut Build,
    graph: &mut Graph,
    user: StepId,
    dirs: impl IntoIterator<Item = DirId>,
    format: ModuleFormat,
) -> Result<()> {
    for dir in dirs {
        if !graph.files.is_local(dir) || !modules(build).searched.dirs.insert((dir, format)) {
            continue;
        }
        let dir_path = graph.files.absolute_dir(dir);
        let objects = buildable(build, graph, user, &dir_path, b"*.o")?;
        below_files(build, graph, objects, format, Reach::Nearby)?;
        if build.parts.schedule.is_inner_build() {
            modules(build).searched.dirs.remove(&(dir, format));
        }
    }
    Ok(())
}

/// A target that has once written a module's file, if a clean build could make it too.
pub(super) fn former(
    build: &mut Build,
    graph: &mut Graph,
    user: StepId,
    target: FileId,
) -> Result<()> {
    let path = graph.files.absolute(target);
    for target in buildable(build, graph, user, &path, b"")? {
        if let Some(step) = graph.with(build).step_for(target, None)? {
            meet(build, graph, step, Reach::Nearby);
        }
    }
    Ok(())
}

/// What a wildcard that starts with `path` gives in a dependency list.
fn buildable(
    build: &mut Build,
    graph: &mut Graph,
    user: StepId,
    path: &[u8],
    rest: &[u8],
) -> Result<Vec<FileId>> {
    let mut wildcard = Vec::new();
    mkpp_vars::protect::protect(path, &mut wildcard);
    wildcard.extend_from_slice(rest);
    let makefile = graph.step(user).makefile;
    (graph.with(build)).within(makefile, |session| session.dependency_wildcard(&wildcard))
}

fn below_files(
    build: &mut Build,
    graph: &mut Graph,
    files: impl IntoIterator<Item = FileId>,
    format: ModuleFormat,
    reach: Reach,
) -> Result<()> {
    for file in files {
        if let Some(step) = graph.with(build).step_for(file, None)? {
            below(build, graph, step, format, reach)?;
        }
    }
    Ok(())
}

pub(super) fn below(
    build: &mut Build,
    graph: &mut Graph,
    top: StepId,
    format: ModuleFormat,
    reach: Reach,
) -> Result<()> {
    let mut left = vec![top];
    while let Some(step) = left.pop() {
        let steps = &mut modules(build).searched.steps;
        if steps
            .get(&(step, format))
            .is_some_and(|&known| known <= reach)
        {
            continue;
        }
        steps.insert((step, format), reach);
        let inputs = inputs_of(build, graph, step)?;
        let mut makers = Vec::new();
        for &file in &inputs {
            makers.extend(graph.with(build).step_for(file, Some(step))?);
        }
        left.extend(makers.iter().rev());
        modules(build).searched.makers.insert(step, makers);
        let is_source = |&file: &FileId| format.has_source(graph.files.name(file));
        if inputs.iter().any(is_source) {
            meet(build, graph, step, reach);
        }
    }
    Ok(())
}

fn inputs_of(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Vec<FileId>> {
    // A wildcard may load a makefile, which is read only once.
    let mut onlooker = Onlooker {
        is_quiet: false,
        ..Onlooker::new(build)
    };
    let inputs = graph.with(&mut onlooker).rehearse(step, |session| {
        let edges = session.graph.step(step).inputs.iter();
        Ok(edges.map(|edge| edge.file).collect())
    });
    match inputs {
        Err(_) if onlooker.has_refused => Ok(Vec::new()),
        inputs => inputs,
    }
}

/// Scans a step, unless that has been done. An error is left for its own turn, if it gets one.
fn meet(build: &mut Build, graph: &mut Graph, step: StepId, reach: Reach) {
    if graph.step(step).rule.is_some()
        && !graph.is_phony(step)
        && modules(build).meet(step, reach)
        && let Ok(scanning) = begin_scan(build, graph, step)
    {
        advance(build, graph, step, scanning);
    }
}

fn begin_scan(build: &mut Build, graph: &mut Graph, step: StepId) -> Result<Scanning> {
    let settings = build.settings;
    let work = build.parts.works.get(step);
    let expanded = work.and_then(|work| Some(work.recipe.as_ref()?.commands.clone()));
    graph
        .with(&mut Onlooker::new(build))
        .rehearse(step, |session| {
            let commands = match expanded {
                Some(commands) => commands,
                None => {
                    // Calls such as `$(shell)` are made ahead of time only where there are any.
                    let calls = session.graph.vars.calls_not_made();
                    let recipe = session.recipe(step, Expansion::ForComparison)?;
                    if session.graph.vars.calls_not_made() == calls {
                        recipe.commands
                    } else {
                        session.recipe(step, Expansion::Real)?.commands
                    }
                }
            };
            let setup = setup::read(session, settings, step)?;
            Ok(Scanning::new(
                session.graph,
                settings,
                step,
                &setup,
                &commands,
                Vec::new(),
            ))
        })
}

fn advance(build: &mut Build, graph: &mut Graph, step: StepId, mut scanning: Scanning) {
    let settings = build.settings;
    let mut memo = std::mem::take(&mut build.parts.scanner.memo);
    let mut onlooker = Onlooker::new(build);
    let progress = memo.quietly(|memo| scanning.advance(graph, settings, memo, &mut onlooker));
    let awaited = onlooker.awaited;
    build.parts.scanner.memo = memo;
    match (progress, awaited) {
        (Ok(Progress::Finished), _) if !scanning.lacks_source() => {
            let units = Unit::all(&mut graph.files, scanning.module_units());
            modules(build).set_units(step, units);
        }
        (Ok(Progress::Suspended), Some(awaited)) => modules(build).prospects.push(Prospect {
            step,
            scanning,
            awaited,
        }),
        _ => {}
    }
}

/// Goes on with the scans whose files have been made since.
pub(super) fn catch_up(build: &mut Build, graph: &mut Graph) {
    for prospect in std::mem::take(&mut modules(build).prospects) {
        if !is_finished(build, prospect.awaited) {
            modules(build).prospects.push(prospect);
        } else if modules(build).units(prospect.step).is_none() {
            advance(build, graph, prospect.step, prospect.scanning);
        }
    }
}
