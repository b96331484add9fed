//! What happens to the files and the record after a step's action.

use crate::job::Job;
use crate::signer::Signed;
use crate::task::{Place, State};
use crate::{Event, Failure, Mode, Outcome, Removal, Scheduler};
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Flags, Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{self as signatures, Basis, Kind, Signature};
use mkpp_vars::Known;

impl Scheduler<'_> {
    fn note_disk_changes(&mut self, graph: &mut Graph, step: StepId, job: &Job) {
        let findings = self.work(step).findings.as_ref();
        let known = findings.is_some_and(|findings| findings.contained)
            || matches!(
                job.outcome,
                Outcome::Cached | Outcome::Remote | Outcome::Linked
            );
        if !known && job.launcher.is_some() {
            graph.files.forget_disk();
        }
        let others = findings
            .into_iter()
            .flat_map(|findings| findings.written.iter().chain(&findings.side_outputs));
        for &file in graph.step(step).outputs.clone().iter().chain(others) {
            graph.files.changed(file);
        }
    }

    /// Ends a job whose commands have all succeeded.
    pub(crate) fn succeed(&mut self, graph: &mut Graph, step: StepId) {
        self.flush(graph, step);
        let Some(mut job) = self.jobs.remove(&step) else {
            return;
        };
        self.note_disk_changes(graph, step, &job);
        self.note_intermediates(graph, step, &job);
        let is_as_before = job.original.take().is_some_and(|mut original| {
            let inputs: Vec<FileId> = job.inputs.all().map(|input| input.file).collect();
            self.compare_outputs(graph, step, &mut original, &inputs);
            self.put_back(graph, step, original)
        });
        let failure = match self.options.mode {
            Mode::Build if is_as_before => Ok(None),
            Mode::Build => self.record_success(graph, step, &mut job),
            Mode::Touch
                if !graph.is_phony(step)
                    && (job.commands.is_empty()
                        || !job.commands.iter().all(|command| command.recursive)) =>
            {
                self.touch(graph, step, &mut job)
            }
            _ => {
                self.task(step).would_change = !self.options.mode.writes();
                self.remember_scan(step);
                Ok(None)
            }
        };
        self.task(step).forced |= graph.is_phony(step);
        let failure = failure.unwrap_or_else(|error| Some(Failure::Other(error)));
        let millis = job.timer.elapsed().as_millis() as u32;
        if let Some(failure) = failure {
            self.report(graph, Some(step), &failure);
            self.emit(
                graph,
                Event::Finished {
                    step,
                    outcome: Outcome::Failed,
                    millis,
                },
            );
            return self.complete(graph, step, State::Failed);
        }
        let (counts, outputs) = (&mut self.counts, graph.step(step).outputs.len());
        match job.outcome {
            Outcome::Cached => counts.from_cache += outputs,
            Outcome::Linked => counts.from_repository += outputs,
            _ if self.tasks[step.0 as usize].forced => counts.phony_built += outputs,
            _ => counts.files_updated += outputs,
        }
        self.task(step).worked |= !matches!(job.outcome, Outcome::Built | Outcome::NotRun);
        self.emit(
            graph,
            Event::Finished {
                step,
                outcome: job.outcome,
                millis,
            },
        );
        if !self.begin_store(graph, step, job) {
            self.complete(graph, step, State::Done);
        }
    }

    fn note_intermediates(&mut self, graph: &Graph, step: StepId, job: &Job) {
        let removes = matches!(self.options.mode, Mode::Build | Mode::DryRun)
            && self.task(step).parent.is_some()
            && !graph.is_phony(step)
            && !graph
                .makefile(graph.step(step).makefile)
                .specials
                .all_secondary;
        for (&output, before) in graph
            .step(step)
            .outputs
            .iter()
            .zip(&job.before)
            .filter(|_| removes)
        {
            let flags = graph.flags(output);
            if flags.has(Flags::INTERMEDIATE)
                && !flags.has(Flags::SECONDARY)
                && !flags.has(Flags::PRECIOUS)
                && before.is_none()
            {
                self.intermediates
                    .push((output, self.options.mode == Mode::Build));
            }
        }
    }

    fn touch(&mut self, graph: &mut Graph, step: StepId, job: &mut Job) -> Result<Option<Failure>> {
        for output in graph.step(step).outputs.clone() {
            let path = graph.files.path(output);
            let opened = if graph.files.is_dir(output) {
                std::fs::File::open(as_path(&path))
            } else {
                std::fs::File::options()
                    .append(true)
                    .create(true)
                    .open(as_path(&path))
            };
            let now = rustix::fs::Timespec {
                tv_sec: 0,
                tv_nsec: rustix::fs::UTIME_NOW,
            };
            let touched = opened.and_then(|file| {
                Ok(rustix::fs::futimens(
                    file,
                    &rustix::fs::Timestamps {
                        last_access: now,
                        last_modification: now,
                    },
                )?)
            });
            touched.map_err(|error| {
                Error::plain(format!(
                    "touch: {}: {}",
                    graph.files.display(output),
                    cause(&error)
                ))
            })?;
            graph.files.changed(output);
        }
        job.outcome = Outcome::Touched;
        self.record_success(graph, step, job)
    }

    fn record_success(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        job: &mut Job,
    ) -> Result<Option<Failure>> {
        self.forget_removed(graph, step, &job.commands);
        if graph.is_phony(step) {
            return Ok(None);
        }
        let (outputs, target) = (graph.step(step).outputs.clone(), graph.step(step).target);
        let after: Vec<_> = outputs
            .iter()
            .map(|&output| graph.files.stat(output).map(|stat| stat.stamp))
            .collect();

        let is_due = |output: &FileId| {
            !graph.flags(*output).has(Flags::TEMPORARY)
                && (graph.dialect().is_makepp() || *output == target)
        };
        let missing = outputs
            .iter()
            .zip(&after)
            .find(|(output, stamp)| stamp.is_none() && is_due(output))
            .map(|(&output, _)| output);
        if let Some(missing) =
            missing.filter(|_| graph.dialect().is_makepp() && !self.options.gullible)
        {
            if self
                .session(graph)
                .within_step(step, |session| session.is_on(Known::REQUIRE_PHONY))?
            {
                return Ok(Some(Failure::NotMade(missing)));
            }
            let (name, span) = (
                graph.files.display(missing),
                graph
                    .step(step)
                    .rule
                    .as_ref()
                    .map(|rule| rule.span)
                    .unwrap_or_default(),
            );
            self.warn(
                graph,
                Error::new(span, format!("the rule for {name} did not make it"))
                    .with_help(format!("if it is no file, write $(phony {name})")),
            );
        }
        self.task(step).forced = missing.is_some();
        let Some(place) = self.work(step).place.clone() else {
            return Ok(None);
        };
        if missing.is_some() {
            job.action = None;
            self.write_record(graph, &place, None);
            return Ok(None);
        }
        if job.flawed {
            job.action = None;
            return Ok(None);
        }
        let untouched = after == job.before;
        self.record(graph, step, job, &place, untouched)
            .map(|()| None)
    }

    fn record(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        job: &mut Job,
        place: &Place,
        untouched: bool,
    ) -> Result<()> {
        let findings = self.work(step).findings.as_ref();
        let (contained, written) = (
            findings.is_some_and(|findings| findings.contained),
            findings
                .map(|findings| findings.written.clone())
                .unwrap_or_default(),
        );
        self.recheck_inputs(graph, &mut job.inputs, contained);
        self.add_depfile_inputs(graph, step, job)?;
        let written = if self.options.final_rules_only {
            Vec::new()
        } else {
            written
        };
        let mut outputs = self.sign_outputs(graph, step, &written);
        if job.outcome == Outcome::Linked {
            // The repository's file may change under the link.
            outputs.extend(outputs.clone().iter().map(|link| {
                self.signer
                    .sign(&mut graph.files, link.file, Basis::Content)
            }));
        }
        if job
            .inputs
            .all()
            .any(|input| input.signature == Signature::UNKNOWN)
            || outputs
                .iter()
                .any(|output| output.stamp.is_none_or(|stamp| stamp.size == 0))
        {
            // An empty file stands for side effects, which no cache could bring back.
            job.action = None;
        }
        if graph.dialect().is_gnu() {
            // What `$(wildcard)` sees now is what the next run will see.
            self.work(step).recipe.take_if(|recipe| recipe.read_disk);
        }
        let mut record = self.new_record(graph, step, &job.inputs, &outputs)?;

        record.state = match job.outcome {
            Outcome::Linked => signatures::State::Linked,
            // mkpp may delete only what it has made, and this action left the file as it found it.
            _ if (untouched || job.outcome == Outcome::Touched) && !job.found_own => {
                signatures::State::Adopted
            }
            _ if job.outcome == Outcome::Built
                && job
                    .foreign
                    .iter()
                    .any(|foreign| foreign.is_still_there(graph)) =>
            {
                signatures::State::Adopted
            }
            _ => signatures::State::Built,
        };
        let measured = matches!(job.outcome, Outcome::Built | Outcome::Remote)
            .then(|| job.timer.elapsed().as_millis() as u32);
        (record.started, record.millis) = (
            job.started,
            measured.or(self.task(step).millis).unwrap_or(0),
        );
        self.write_outcome(graph, step, job, place, record);
        Ok(())
    }

    /// Replaces what the old `:include` file named by what the new one does.
    fn add_depfile_inputs(&mut self, graph: &mut Graph, step: StepId, job: &mut Job) -> Result<()> {
        let mut seen: rustc_hash::FxHashSet<FileId> = Default::default();
        let named = self.depfile_inputs(graph, step)?;
        seen.extend(
            job.inputs
                .all()
                .map(|input| input.file)
                .chain(graph.step(step).outputs.iter().copied())
                .filter(|_| !named.is_empty()),
        );
        let method = graph
            .step(step)
            .rule
            .as_ref()
            .and_then(|rule| rule.options.signature.clone());
        for file in named.into_iter().filter(|&file| seen.insert(file)) {
            let stat = graph.files.restat(file);
            let basis = signatures::Method::basis(
                method.as_ref(),
                &graph.files.path(file),
                stat,
                signatures::Use::default(),
            );
            let signed = self.signer.sign(&mut graph.files, file, basis);
            let meanwhile = stat.is_some_and(|stat| stat.stamp.ctime > job.started);
            job.inputs.scanned.push(if meanwhile {
                Signed {
                    signature: Signature::UNKNOWN,
                    settled: false,
                    ..signed
                }
            } else {
                signed
            });
        }
        Ok(())
    }

    /// Lets a later build tell what a failed action wrote from a source.
    fn note_partial_outputs(&mut self, graph: &mut Graph, step: StepId, job: &Job) {
        let is_ours = job.found_own || job.before.iter().all(Option::is_none);
        // What an earlier unfinished action has left stays on record as it is.
        let unfinished = self
            .work(step)
            .judged
            .is_some_and(|(_, state)| state == signatures::State::Started);
        let Some(place) = self
            .work(step)
            .place
            .clone()
            .filter(|_| self.options.mode == Mode::Build && (is_ours || !unfinished))
        else {
            return;
        };
        let outputs = if is_ours {
            self.sign_outputs(graph, step, &[])
        } else {
            Vec::new()
        };
        if let Ok(record) = self.new_record(graph, step, &job.inputs, &outputs) {
            let (state, millis) = (
                signatures::State::Started,
                self.task(step).millis.unwrap_or(0),
            );
            let record = signatures::Record {
                state,
                started: job.started,
                millis,
                context: record.context.max(1),
                ..record
            };
            self.write_outcome(graph, step, job, &place, record);
        }
    }

    /// Ends a job that failed, or that a signal stopped. Its record stays marked as started.
    pub(crate) fn fail(&mut self, graph: &mut Graph, step: StepId, failure: Option<Failure>) {
        self.flush(graph, step);
        let Some(mut job) = self.jobs.remove(&step) else {
            return;
        };
        self.note_disk_changes(graph, step, &job);
        let is_as_before = job
            .original
            .take()
            .is_some_and(|original| self.put_back(graph, step, original));
        let killed = failure.as_ref().is_none_or(
            |failure| matches!(failure, Failure::Command { status, .. } if status.code().is_none()),
        );
        if let Some(failure) = failure {
            self.report(graph, Some(step), &failure);
        }
        if !killed && !is_as_before {
            self.note_partial_outputs(graph, step, &job);
        }
        let stopped = graph.dialect().is_gnu() && (killed || self.signals.received().is_some());
        if !is_as_before
            && (stopped
                || graph
                    .makefile(graph.step(step).makefile)
                    .specials
                    .delete_on_error)
        {
            let outputs: Vec<_> = graph
                .step(step)
                .outputs
                .iter()
                .copied()
                .zip(job.before.iter().copied())
                .collect();
            let spoiled = |(output, before): &(FileId, _)| {
                let flags = graph.flags(*output);
                let written = graph.files.stat(*output).is_some_and(|stat| {
                    stat.kind == Kind::File
                        && Some(stat.stamp.mtime)
                            != Option::map(*before, |stamp: signatures::Stamp| stamp.mtime)
                });
                written
                    && !flags.has(Flags::PRECIOUS)
                    && !flags.has(Flags::PHONY)
                    && graph.remove(*output).is_ok()
            };
            let removed: Vec<FileId> = outputs
                .into_iter()
                .filter(spoiled)
                .map(|(output, _)| output)
                .collect();
            self.emit(
                graph,
                Event::Removed {
                    files: &removed,
                    why: Removal::Partial,
                },
            );
        }
        self.emit(
            graph,
            Event::Finished {
                step,
                outcome: Outcome::Failed,
                millis: job.timer.elapsed().as_millis() as u32,
            },
        );
        self.complete(graph, step, State::Failed);
    }

    /// Ends the run: removes intermediate and temporary files, and folds the journals into the sidecars.
    pub fn finish(&mut self, graph: &mut Graph) {
        while self.busy() > 0 {
            self.stopping = true;
            self.dispatch(graph);
            self.wait(graph);
        }
        self.jobserver
            .iter_mut()
            .for_each(|jobserver| jobserver.release_down_to(0));
        self.report_unverified(graph);
        graph.end_perl();
        graph.remove_temporary_files();
        if self.options.mode.writes() {
            self.signer.settle(graph);
            let folded = graph.records.fold(&mut graph.files);
            // Stamps are only a saving, so a tree that cannot be written is worth no warning for them.
            if self.counts.files_updated > 0 {
                self.note_record_trouble(graph, folded);
            }
        }
        let made = std::mem::take(&mut self.intermediates).into_iter();
        let removed: Vec<FileId> = made
            .filter(|&(file, for_real)| !for_real || graph.remove(file).is_ok())
            .map(|(file, _)| file)
            .collect();
        self.emit(
            graph,
            Event::Removed {
                files: &removed,
                why: Removal::Intermediate,
            },
        );
    }
}
