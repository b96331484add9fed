//! Has a compile wait for those that provide its modules, and adds the modules' files to its findings.

mod files;
mod origin;
mod survey;

use super::Build;
use crate::discover::modules::{Named, Reach, Unit, Wait};
use crate::discover::scan::{Progress, Scanning};
use crate::schedule::Need;
use crate::schedule::task::State;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::Result;
use origin::{Origin, Search};

/// A module that a source uses, and where it comes from.
struct Use<'a> {
    unit: &'a Unit,
    module: &'a Named,
    origin: Origin,
}

/// For a finished scan. It is called again each time that it has given [`Progress::Suspended`].
pub(super) fn order(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    scanning: &mut Scanning,
) -> Result<Progress> {
    let units = Unit::all(&mut graph.files, scanning.module_units());
    let modules = &mut build.parts.scanner.modules;
    modules.meet(step, Reach::Needed);
    modules.set_units(step, units.clone());
    modules.waits.set(step, Vec::new());
    for unit in units.iter() {
        survey::needed(build, graph, step, unit.format())?;
    }
    survey::catch_up(build, graph);
    files::check_provided(build, graph, step, &units)?;

    let (mut uses, mut waits) = (Vec::new(), Vec::new());
    for unit in units.iter() {
        for module in &unit.uses {
            let is_own = |other: &Unit| other.provides.iter().any(|own| own.name == module.name);
            if units.iter().any(is_own) {
                continue;
            }
            let search = Search {
                user: step,
                unit,
                module,
            };
            let mut origin = search.run(build, graph)?;
            let awaited = awaited(build, graph, &search, &mut origin)?;
            waits.extend(awaited.iter().map(|&step| Wait {
                step,
                user: unit.source(),
                format: unit.format(),
                module: module.name.clone(),
            }));
            if !awaited.is_empty() || matches!(origin, Origin::Library) {
                uses.push(Use {
                    unit,
                    module,
                    origin,
                });
            }
        }
    }
    let progress = wait(build, graph, step, waits)?;
    if progress == Progress::Finished {
        files::add(build, graph, step, &units, &uses, scanning.findings_mut())?;
    }
    Ok(progress)
}

/// Where it is not sure that a step is needed, that yields to what the step itself needs.
fn awaited(
    build: &mut Build,
    graph: &mut Graph,
    search: &Search,
    origin: &mut Origin,
) -> Result<Vec<StepId>> {
    let is_sure = search.module.is_sure;
    Ok(match origin {
        Origin::Library => Vec::new(),
        Origin::Undecided(makers) => makers.clone(),
        Origin::Rule(step, _) if *step == search.user => Vec::new(),
        Origin::Rule(step, _) if !is_sure && origin::needs_asker(build, *step) => Vec::new(),
        Origin::Rule(step, _) => vec![*step],
        Origin::Compiles(providers) => {
            for provider in providers.iter_mut() {
                provider.step =
                    origin::rule_for(build, graph, provider.file)?.unwrap_or(provider.step);
            }
            let first = providers[0];
            providers.retain(|provider| {
                (is_sure && provider.is_sure && *provider == first)
                    || !origin::needs_asker(build, provider.step)
            });
            providers.iter().map(|provider| provider.step).collect()
        }
    })
}

/// Steps are begun one at a time, since all on the walk's stack count as needing each other.
fn wait(build: &mut Build, graph: &mut Graph, step: StepId, waits: Vec<Wait>) -> Result<Progress> {
    let (schedule, modules) = (&mut build.parts.schedule, &mut build.parts.scanner.modules);
    let (mut underway, mut has_failed) = (Vec::new(), false);
    for wait in waits {
        match schedule.need_of(wait.step) {
            Need::New(maker) => {
                modules.waits.set(step, vec![wait]);
                schedule.require(graph, build.settings, step, maker);
                return Ok(Progress::Suspended);
            }
            Need::Cyclic(_) => return Err(modules.waits.cycle(graph, step, &wait)),
            Need::Underway(_) => underway.push(wait),
            Need::Finished(_, state) => has_failed |= state == State::Failed,
            Need::Source => {}
        }
    }
    if underway.is_empty() {
        return Ok(if has_failed {
            Progress::Failed
        } else {
            Progress::Finished
        });
    }
    let needs_step = |wait: &&Wait| schedule.leads_to(step, |above| above == wait.step);
    if let Some(wait) = underway.iter().find(needs_step) {
        return Err(modules.waits.cycle(graph, step, wait));
    }
    for wait in &underway {
        schedule.require(graph, build.settings, step, wait.step);
    }
    modules.waits.set(step, underway);
    Ok(Progress::Suspended)
}

/// Whether a file that was the step's output is that of a module which another source provides now.
pub(super) fn is_written_by_another(build: &mut Build, graph: &mut Graph, file: FileId) -> bool {
    mkpp_scan::is_module_file(graph.files.name(file))
        && origin::ownership(build, graph, file) != origin::Ownership::Foreign
}
