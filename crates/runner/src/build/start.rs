//! Turns a stale step into a running job.

use super::evidence::Live;
use super::work::Underway;
use super::{Build, Parts, expand, judge, occasion, run};
use crate::commit::attempt::Attempt;
use crate::commit::{record, sandbox};
use crate::decide;
use crate::discover::setup;
use crate::event::{Event, Outcome};
use crate::execute::job::{Job, needs_launcher};
use crate::execute::streams::{Capture, Company};
use crate::options::Mode;
use crate::reuse::{action, repository};
use crate::schedule::claim::{self, Claim};
use crate::schedule::task::State;
use crate::values::inputs::Inputs;
use crate::values::plan::{Plan, Rebuild};
use mkpp_cache::Action;
use mkpp_graph::{Command, Expansion, FileId, Files, Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{Basis, BuildCheck, Reason, TargetLock};
use std::rc::Rc;
use std::sync::Arc;

/// The commands as they are run.
struct Real {
    commands: Vec<Command>,
    /// They name only the changed inputs.
    incremental: bool,
    uses_changed_inputs: bool,
    is_record_outdated: bool,
}

pub(super) fn start(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
) -> Result<()> {
    sandbox::check_writing(graph, &mut build.report, step)?;
    // A recipe that is always due often decides by itself to do nothing, which should cost nothing.
    let mut early = None;
    if build.settings.policy.skips_idle_recipes && matches!(rebuild.stale.reason, Reason::Forced(_))
    {
        let real = real_commands(build, graph, step, &rebuild)?;
        if real
            .commands
            .iter()
            .all(|command| command.is_idle() && command.silent)
        {
            return pass_over(build, graph, step, rebuild.check, &real);
        }
        early = Some(real);
    }
    let Parts {
        schedule, works, ..
    } = build.parts;
    let Claim::Held(lock) = claim::claim(
        schedule,
        graph,
        &mut build.report,
        step,
        &works.at(step).seen,
    ) else {
        build.report.emit(graph, Event::Withdrawn { step });
        schedule.withdraw(step);
        return Ok(());
    };
    let plan = plan(build, graph, step, rebuild, early)?;
    let inputs = if is_recorded(build, step) {
        expand::signed_inputs(build, graph, step, Some(&plan.commands))?
    } else {
        Inputs::default()
    };
    let job = new_job(build, graph, &plan, lock.as_ref())?;
    let signer = &mut build.parts.recorder.signer;
    let attempt = Attempt::begin(
        signer,
        graph,
        build.settings,
        &mut build.report,
        &plan,
        inputs,
    )?;
    let outcome = if build.settings.options.mode == Mode::Build {
        Outcome::Built
    } else {
        Outcome::NotRun
    };
    launch(
        build,
        graph,
        job,
        Underway {
            plan,
            attempt,
            outcome,
            action: None,
            _lock: lock,
        },
    )
}

fn is_recorded(build: &mut Build, step: StepId) -> bool {
    build.parts.works.at(step).seen.place.is_some() && build.settings.options.mode.writes()
}

fn real_commands(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: &Rebuild,
) -> Result<Real> {
    let policy = build.settings.policy;
    if policy.expands_before_inputs
        && let Some(recipe) = &build.parts.works.at(step).recipe
        && !recipe.uses_changed_inputs
    {
        return Ok(Real {
            commands: recipe.commands.clone(),
            incremental: false,
            uses_changed_inputs: false,
            is_record_outdated: false,
        });
    }
    let mut evidence = Live::new(build, graph, step);
    let changed = decide::changed_inputs(&evidence.facts(), &mut evidence, policy, rebuild);
    let is_record_outdated = changed
        .as_ref()
        .is_some_and(|changed| changed.is_record_outdated);
    graph.step_mut(step).changed = changed.map(|changed| changed.inputs);
    let recipe = graph.with(build).recipe(step, Expansion::Real);
    let is_partial = graph.step_mut(step).changed.take().is_some();
    let recipe = recipe?;
    Ok(Real {
        incremental: is_partial && recipe.uses_changed_inputs,
        uses_changed_inputs: recipe.uses_changed_inputs,
        commands: recipe.commands,
        is_record_outdated,
    })
}

fn pass_over(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    check: BuildCheck,
    real: &Real,
) -> Result<()> {
    if build.settings.options.mode.writes()
        && real.is_record_outdated
        && check != BuildCheck::TargetNewer
    {
        judge::adopt(build, graph, step, check)?;
    }
    build.parts.schedule.tasks.at(step).worked = !real.commands.is_empty();
    build.report.emit(graph, Event::Withdrawn { step });
    build.complete(graph, step, State::Done);
    Ok(())
}

fn plan(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
    early: Option<Real>,
) -> Result<Plan> {
    let (options, policy) = (build.settings.options, build.settings.policy);
    let is_recorded = is_recorded(build, step);
    if is_recorded && !policy.expands_before_inputs {
        expand::comparable(build, graph, step)?;
    }
    let is_always_due = early.is_some();
    let Real {
        mut commands,
        incremental,
        uses_changed_inputs,
        ..
    } = match early {
        Some(real) => real,
        None => real_commands(build, graph, step, &rebuild)?,
    };
    if options.mode == Mode::DryRun && options.touching {
        show_touch(graph, step, &mut commands);
    }
    if !policy.builds_scanned_files && (is_recorded || options.mode == Mode::Survey) {
        let mut scanned = std::borrow::Cow::Borrowed(&commands[..]);
        // Commands that name only the changed inputs do not show what the others read.
        if incremental && !is_always_due {
            scanned
                .to_mut()
                .extend_from_slice(build.parts.works.at(step).commands());
        }
        let findings = expand::scan_at_once(build, graph, step, Some(&scanned))?;
        build.parts.works.at(step).findings = Some(Rc::new(findings));
    }
    let work = build.parts.works.at(step);
    let findings = work.findings.clone().unwrap_or_default();
    if !findings.compiles.is_empty() {
        build.report.emit(
            graph,
            Event::Compiles {
                step,
                compiles: &findings.compiles,
            },
        );
    }
    Ok(Plan {
        step,
        rebuild,
        seen: work.seen.clone(),
        commands: commands.into(),
        incremental,
        uses_changed_inputs,
        findings,
    })
}

/// `-n -t` shows the touch in place of the commands.
fn show_touch(graph: &Graph, step: StepId, commands: &mut Vec<Command>) {
    commands.retain(|command| command.recursive);
    if commands.is_empty() && !graph.is_phony(step) {
        let name = graph
            .files
            .name_from(graph.files.start(), graph.step(step).target);
        commands.push(Command {
            text: [b"touch ", &name[..]].concat(),
            ..Command::default()
        });
    }
}

fn new_job(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    lock: Option<&TargetLock>,
) -> Result<Job> {
    let options = build.settings.options;
    let mut launcher = None;
    if plan
        .commands
        .iter()
        .any(|command| needs_launcher(options.mode, command))
    {
        let launcher = launcher.insert(expand::launcher(build, graph, plan.step)?);
        if let Some(lock) = lock
            && !plan.findings.contained
        {
            claim::announce(graph, plan.step, lock, launcher);
        }
        if !options.without_records && plan.commands.iter().any(|command| command.recursive) {
            occasion::hand_down(build, graph, plan.step, launcher);
        }
    }
    let is_serial = build.slots.is_serial(graph);
    let Parts {
        schedule, executor, ..
    } = build.parts;
    let is_last = executor.is_idle() && schedule.has_nothing_ahead() && graph.options.level == 0;
    let company = if is_serial || is_last {
        Company::Alone
    } else {
        Company::Shared
    };
    let mut job = Job::new(
        plan,
        launcher,
        executor.streams.choose(graph, options, plan, company),
    );
    job.is_serial = is_serial;
    job.dispatcher = graph.with(build).dispatcher(plan.step)?;
    Ok(job)
}

fn launch(
    build: &mut Build,
    graph: &mut Graph,
    mut job: Job,
    mut underway: Underway,
) -> Result<()> {
    let options = build.settings.options;
    if let Err(error) = look_for_reuse(build, graph, &mut job, &mut underway) {
        underway.attempt.give_up(graph, &mut build.report);
        return Err(error);
    }
    let plan = &underway.plan;
    let step = plan.step;
    if job.launcher.is_some() {
        build.signals.watch();
    }
    build.parts.schedule.tasks.at(step).state = State::Running;
    build.report.emit(
        graph,
        Event::Started {
            step,
            captured: job.output.capture != Capture::None,
        },
    );
    let request =
        underway
            .action
            .clone()
            .zip(job.launcher.as_ref())
            .and_then(|(action, launcher)| {
                let may_send = options.remote.executor.is_some()
                    && action::may_run_remotely(graph, plan, launcher);
                let executor = if may_send {
                    options.remote.executor.as_ref()
                } else {
                    None
                };
                build
                    .parts
                    .caches
                    .request(graph, options, step, action, executor)
            });
    build.parts.works.at(step).underway = Some(Box::new(underway));
    match request {
        Some(request) => build.parts.executor.send_away(job, || request.run()),
        None => {
            build.parts.executor.add(job);
            run::locally(build, graph, step);
        }
    }
    Ok(())
}

fn look_for_reuse(
    build: &mut Build,
    graph: &mut Graph,
    job: &mut Job,
    underway: &mut Underway,
) -> Result<()> {
    let options = build.settings.options;
    let (plan, inputs) = (&underway.plan, &underway.attempt.inputs);
    if options.mode != Mode::Build || plan.seen.place.is_none() {
        return Ok(());
    }
    if link_from_repository(build, graph, plan, inputs)? {
        underway.outcome = Outcome::Linked;
        job.skip_commands();
    } else if build.parts.caches.open_for(graph, options, plan.step)? && job.launcher.is_some() {
        underway.action = describe(build, graph, plan, inputs)?.map(Arc::new);
    }
    Ok(())
}

fn link_from_repository(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
) -> Result<bool> {
    let Some(place) = &plan.seen.place else {
        return Ok(false);
    };
    if !repository::is_worth_asking(graph, build.settings.options, plan) {
        return Ok(false);
    }
    let description = expand::description(build, graph, plan.step)?;
    let wanted = record::new(graph, plan.step, &description, inputs, &[]);
    build.parts.repositories.link(graph, plan, place, &wanted)
}

fn describe(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
) -> Result<Option<Action>> {
    let step = plan.step;
    let tasks = &build.parts.schedule.tasks;
    let is_forced = graph
        .step(step)
        .real_inputs()
        .any(|edge| tasks.fate(graph, edge.file).effects.forced);
    if is_forced || !action::is_cacheable(graph, plan, inputs) {
        return Ok(None);
    }
    let setup = expand::setup(build, graph, step)?;
    let by_parser = expand::parser_variables(build, graph, step);
    let variables = setup::variables(&mut graph.with(build), step, &by_parser)?;
    let recipe = build.parts.works.at(step).recipe.iter();
    let environment = variables
        .into_iter()
        .filter_map(|variable| Some((variable.key, variable.value?)))
        .chain(recipe.flat_map(|recipe| recipe.surroundings.clone()))
        .collect();
    let signer = &mut build.parts.recorder.signer;
    let sign_content =
        |files: &mut Files, file: FileId| signer.sign(files, file, Basis::Content).signature;
    Ok(action::describe(
        graph,
        plan,
        inputs,
        &setup,
        environment,
        sign_content,
    ))
}
