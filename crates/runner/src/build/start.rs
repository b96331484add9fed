//! Turns a stale step into a running job.

use super::evidence::Live;
use super::remarks::{self, Source};
use super::work::Underway;
use super::{
    Build, Parts, adoption, ahead, expand, guests, memory, observe, occasion, reusing, run,
};
use crate::commit::attempt::Attempt;
use crate::commit::outset::{Due, Outset};
use crate::commit::sandbox;
use crate::decide;
use crate::event::{Event, Outcome};
use crate::execute::job::{Job, needs_launcher};
use crate::execute::streams::{Capture, Company};
use crate::options::Mode;
use crate::reuse::errand::Request;
use crate::schedule::claim::{self, Claim};
use crate::schedule::task::State;
use crate::values::inputs::Inputs;
use crate::values::plan::{Plan, Rebuild};
use mkpp_graph::{Command, Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{BuildCheck, Reason, TargetLock};
use std::cell::RefCell;
use std::rc::Rc;

/// The commands as they are run.
struct Real {
    commands: Vec<Command>,
    /// They name only the changed inputs.
    incremental: bool,
    is_record_outdated: bool,
}

impl Real {
    fn does_nothing(&self) -> bool {
        let mut commands = self.commands.iter();
        commands.all(|command| command.is_idle() && command.silent)
    }
}

/// A step that the memory budget has sent back to the queue.
pub(super) struct HeldBack {
    /// To expand them again would repeat their calls.
    early: Option<Real>,
}

/// Gives `rebuild` back if the step must wait for memory.
pub(super) fn start(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
) -> Result<Option<Rebuild>> {
    let early = match build.parts.works.at(step).held_back.take() {
        Some(HeldBack { early }) => early,
        None => {
            sandbox::check_writing(graph, &mut build.report, step)?;
            super::narrate::unreachable_file(build, graph, graph.step(step).target);
            let early = expand_early(build, graph, step, &rebuild)?;
            if let Some(real) = early.as_ref().filter(|real| real.does_nothing()) {
                return pass_over(build, graph, step, rebuild.check, real).map(|()| None);
            }
            early
        }
    };
    if !memory::admit(build, graph, step) {
        build.parts.works.at(step).held_back = Some(HeldBack { early });
        return Ok(Some(rebuild));
    }
    let begun = begin(build, graph, step, rebuild, early);
    if build.parts.executor.job(step).is_none() {
        build.parts.budget.count_out(step);
    }
    begun.map(|()| None)
}

/// A recipe that is always due often decides by itself to do nothing, which should cost nothing.
fn expand_early(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: &Rebuild,
) -> Result<Option<Real>> {
    let may_be_idle = build.settings.policy.skips_idle_recipes
        && build.settings.options.mode == Mode::Build
        && !build.parts.narration.recipes
        && matches!(rebuild.stale.reason, Reason::Forced(_));
    may_be_idle
        .then(|| real_commands(build, graph, step, rebuild))
        .transpose()
}

fn begin(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
    early: Option<Real>,
) -> Result<()> {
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
    let outset = outset(build, graph, step, &rebuild)?;
    let (plan, inputs, job) = match prepare(build, graph, step, rebuild, early, lock.as_ref()) {
        Ok(prepared) => prepared,
        Err(error) => {
            outset.undo(graph, &mut build.report);
            return Err(error);
        }
    };
    let attempt = Attempt::begin(
        graph,
        build.settings,
        &mut build.report,
        &plan,
        inputs,
        outset,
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
            ticket: None,
            report: None,
            sight: None,
            _lock: lock,
        },
    )
}

fn outset(build: &mut Build, graph: &mut Graph, step: StepId, rebuild: &Rebuild) -> Result<Outset> {
    let is_recorded = is_recorded(build, step);
    if is_recorded {
        expand::comparable(build, graph, step)?;
    }
    let Parts {
        works, recorder, ..
    } = build.parts;
    let work = works.at(step);
    let due = (work.seen.place.as_ref().zip(work.recipe.as_ref()))
        .filter(|_| is_recorded)
        .map(|(place, recipe)| Due {
            place,
            rebuild,
            recipe,
        });
    Outset::take(
        &mut recorder.signer,
        graph,
        build.settings,
        &mut build.report,
        step,
        due,
    )
}

fn prepare(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
    early: Option<Real>,
    lock: Option<&TargetLock>,
) -> Result<(Plan, Inputs, Job)> {
    let (plan, said) = remarks::holding(build, graph, Source::Recipe, |build, graph| {
        plan(build, graph, step, rebuild, early)
    });
    let (plan, signed) = plan.inspect_err(|_| remarks::release(build, graph, &said))?;
    let inputs = if is_recorded(build, step) {
        expand::sign_by_perl_now(build, graph, step)?;
        match signed {
            Some(inputs) => inputs,
            None => expand::signed_inputs(build, graph, step, Some(&plan.commands))?,
        }
    } else {
        Inputs::default()
    };
    let job = new_job(build, graph, &plan, lock);
    let mut job = job.inspect_err(|_| remarks::release(build, graph, &said))?;
    job.begin_with(said);
    Ok((plan, inputs, job))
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
            is_record_outdated: false,
        });
    }
    let mut evidence = Live::new(build, graph, step);
    let changed = decide::changed_inputs(&evidence.facts(), &mut evidence, policy, rebuild);
    let is_record_outdated = changed
        .as_ref()
        .is_some_and(|changed| changed.is_record_outdated);
    graph.step_mut(step).changed = changed.map(|changed| changed.inputs);
    let recipe = expand::for_running(build, graph, step);
    let is_partial = graph.step_mut(step).changed.take().is_some();
    let recipe = recipe?;
    Ok(Real {
        incremental: is_partial && recipe.uses_changed_inputs,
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
        adoption::adopt(build, graph, step, check)?;
    }
    build.parts.schedule.tasks.at(step).worked = !real.commands.is_empty();
    build.report.emit(graph, Event::Withdrawn { step });
    build.complete(graph, step, State::Done);
    Ok(())
}

/// Gives too the inputs, if they were signed ahead.
fn plan(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    rebuild: Rebuild,
    early: Option<Real>,
) -> Result<(Plan, Option<Inputs>)> {
    let (options, policy) = (build.settings.options, build.settings.policy);
    let is_recorded = is_recorded(build, step);
    let is_always_due = early.is_some();
    let Real {
        mut commands,
        incremental,
        ..
    } = match early {
        Some(real) => real,
        None => real_commands(build, graph, step, &rebuild)?,
    };
    if options.mode == Mode::DryRun && options.touching {
        commands.retain(|command| command.recursive);
    }
    if let Some(findings) = &build.parts.works.at(step).findings {
        findings.modules.amend(&mut commands);
    }
    let ready = ahead::take(build, graph, step, &commands).filter(|_| !incremental);
    if let Some(ready) = &ready {
        build.parts.works.at(step).findings = Some(ready.findings.clone());
    } else if !policy.builds_scanned_files && (is_recorded || options.mode == Mode::Survey) {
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
    let plan = Plan {
        step,
        rebuild,
        seen: work.seen.clone(),
        commands: commands.into(),
        incremental,
        findings,
    };
    Ok((plan, ready.map(|ready| ready.inputs)))
}

/// Shows the commands up to the one whose environment could not be worked out.
fn announce_first(build: &mut Build, graph: &Graph, plan: &Plan) {
    let mode = build.settings.options.mode;
    for command in plan.commands.iter() {
        let is_started = needs_launcher(mode, command);
        if is_started || matches!(mode, Mode::Build | Mode::DryRun) {
            build.report.emit(
                graph,
                Event::Command {
                    step: plan.step,
                    command,
                },
            );
        }
        if is_started {
            break;
        }
    }
}

fn new_job(
    build: &mut Build,
    graph: &mut Graph,
    plan: &Plan,
    lock: Option<&TargetLock>,
) -> Result<Job> {
    let options = build.settings.options;
    let (mut launcher, mut said) = (None, Vec::new());
    if plan
        .commands
        .iter()
        .any(|command| needs_launcher(options.mode, command))
    {
        let made;
        (made, said) = remarks::holding(build, graph, Source::Environment, |build, graph| {
            expand::launcher(build, graph, plan.step)
        });
        let launcher = launcher.insert(made.inspect_err(|_| {
            announce_first(build, graph, plan);
            remarks::release(build, graph, &said);
        })?);
        super::account::name_caller(graph, plan.step, launcher);
        if let Some(lock) = lock
            && !plan.findings.contained
        {
            claim::announce(&mut build.parts.schedule, graph, plan.step, lock, launcher);
        }
        if plan.commands.iter().any(|command| command.recursive) {
            if !options.without_records {
                occasion::hand_down(build, graph, plan.step, &plan.commands, launcher);
            }
            memory::hand_down(build, graph, plan.step, launcher);
        }
    }
    let is_serial = build.slots.is_serial(graph);
    let Parts {
        schedule, executor, ..
    } = build.parts;
    let is_last = executor.is_idle() && schedule.has_nothing_ahead() && graph.options.level == 0;
    // Other makes may print beside a sub-make that runs one job at a time.
    let is_alone = is_serial && (graph.options.level == 0 || build.slots.jobserver.is_none());
    let company = if is_alone || is_last {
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
    job.said_at_launch = said;
    guests::invite(build, plan, &mut job);
    job.jobserver = build.slots.withheld(build.settings.policy);
    job.observation = observe::begin(build, graph, plan).map(RefCell::new);
    job.dispatcher = graph.with(build).dispatcher(plan.step)?;
    Ok(job)
}

fn launch(
    build: &mut Build,
    graph: &mut Graph,
    mut job: Job,
    mut underway: Underway,
) -> Result<()> {
    if let Err(error) = reusing::look_for_reuse(build, graph, &mut job, &mut underway) {
        underway.attempt.give_up(graph, &mut build.report);
        return Err(error);
    }
    let plan = &underway.plan;
    let step = plan.step;
    if job.launcher.is_some() {
        build.signals.watch();
        super::narrate::job(build, graph, step, State::Running);
    }
    build.parts.schedule.tasks.at(step).state = State::Running;
    build.report.emit(
        graph,
        Event::Started {
            step,
            captured: job.output.capture != Capture::None,
        },
    );
    let request = reusing::request(build, graph, &job, &underway);
    if request.as_ref().is_some_and(Request::may_execute) {
        build.parts.budget.expect_nothing_of(step);
    }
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
