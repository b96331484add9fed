//! Decides whether a step is stale. The code that decides also gives the reason.

use crate::task::{Phase, Place, State};
use crate::walk::Turn;
use crate::{Event, Mode, Scheduler};
use mkpp_graph::{FileId, Flags, Graph, StepId};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{self as signatures, BuildCheck, Reason, Record};

pub(crate) type Verdict = Option<Reason<FileId>>;

pub(crate) fn record_at<'g>(graph: &'g Graph, place: &Place) -> Option<&'g Record> {
    graph
        .records
        .view(place.sheet)
        .0
        .record_near(place.position, &place.name)
}

impl Scheduler<'_> {
    /// The turn after all listed inputs are finished.
    pub(crate) fn check(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let own = graph.step(step);
        let mut makers = own
            .inputs
            .iter()
            .filter_map(|edge| self.maker(graph, edge.file));
        if makers.any(|task| task.state == State::Failed) || self.task(step).lacking {
            return Ok(Turn::End(State::Failed));
        }
        if own.rule.is_none() {
            return Ok(self.pass_through(graph, step));
        }
        let check = self.check_for(graph, step);
        let place = self.place_of(graph, step);
        let judged = place
            .as_ref()
            .and_then(|place| record_at(graph, place))
            .map(|record| (record.started, record.state));
        let target_stamp = graph
            .files
            .stat(graph.step(step).target)
            .map(|stat| stat.stamp);
        let work = self.work(step);
        (
            work.check,
            work.place,
            work.judged,
            work.target_stamp,
            work.edited,
        ) = (check, place, judged, target_stamp, None);
        (
            work.outdated_record,
            work.rescan,
            work.partial,
            work.findings,
        ) = (false, false, false, None);
        if self.may_skip(graph, step)? {
            return Ok(Turn::End(State::Skipped));
        }
        let mut reason = self.reason_without_record(graph, step);
        if reason.is_none() {
            reason = if check == BuildCheck::TargetNewer {
                self.judge_by_dates(graph, step)
            } else {
                self.judge_by_record(graph, step)?
            };
        }
        if reason.is_some() && self.revive_inputs(graph, step) {
            return Ok(Turn::Again);
        }
        let stale = reason.is_some();
        self.work(step).reason = reason;
        let rescan = self.work(step).rescan;
        let scans_first = graph.dialect().builds_scanned_files();
        self.task(step).phase = match () {
            _ if scans_first && (stale || check == BuildCheck::TargetNewer) => Phase::Scan,
            _ if stale || !check.compares_files() || judged.is_none() => {
                return self.conclude(graph, step);
            }
            _ if rescan && scans_first => Phase::Scan,
            _ => return self.replay(graph, step, 0),
        };
        Ok(Turn::Again)
    }

    fn check_for(&self, graph: &mut Graph, step: StepId) -> BuildCheck {
        let (target, bare) = (
            graph.step(step).target,
            graph.step(step).real_inputs().next().is_none(),
        );
        if self.options.without_records || graph.actual(target) != target {
            return BuildCheck::TargetNewer;
        }
        // A second `mkdir` would fail.
        let made_directory = bare && graph.dialect().is_gnu() && graph.files.is_dir(target);
        match graph.build_check(step).unwrap_or_default() {
            BuildCheck::ExactMatch if made_directory || self.options.ignore_commands => {
                BuildCheck::IgnoreAction
            }
            chosen => chosen,
        }
    }

    /// A target without actions only passes on what happened to its inputs.
    fn pass_through(&mut self, graph: &mut Graph, step: StepId) -> Turn {
        if self.revive_inputs(graph, step) {
            return Turn::Again;
        }
        let date = self
            .target_date(graph, step)
            .filter(|_| !graph.is_phony(step));
        let own = graph.step(step);
        // To make, a file that is there and has no recipe stays as it is, whatever it depends on.
        let stands_for_inputs =
            graph.dialect().is_makepp() || date.is_none() || graph.actual(own.target) != own.target;
        let makers = || {
            own.real_inputs()
                .filter_map(|edge| self.maker(graph, edge.file))
                .filter(|_| stands_for_inputs)
        };
        let forced =
            date.is_none() || (graph.dialect().is_gnu() && makers().any(|task| task.forced));
        let would_change = makers().any(|task| task.would_change);
        let task = self.task(step);
        (task.forced, task.would_change) = (forced, would_change);
        self.counts.phony_built += usize::from(graph.is_phony(step));
        Turn::End(State::Done)
    }

    pub(crate) fn place_of(&mut self, graph: &mut Graph, step: StepId) -> Option<Place> {
        let is_idle = graph.dialect().is_gnu()
            && graph
                .step(step)
                .rule
                .as_ref()
                .is_some_and(|rule| rule.is_idle());
        if self.options.without_records || is_idle || graph.is_phony(step) {
            return None;
        }
        let own = graph.step(step);
        let (first, home) = (own.outputs[0], graph.makefile(own.makefile).dir);
        // The sub-make may have a rule for the same file, with a record of its own.
        let mark: &[u8] = if own.is_recursive() { b"/make" } else { b"" };
        let name: std::rc::Rc<[u8]> = match own.part {
            None if mark.is_empty() => graph.files.name(first).into(),
            part => {
                let number = part
                    .map(|(number, _)| format!("/{number}"))
                    .unwrap_or_default();
                [graph.files.name(first), number.as_bytes(), mark]
                    .concat()
                    .into()
            }
        };
        let dir = graph.files.dir_of(first);
        let sheet = graph.records.sheet(&mut graph.files, home, dir);
        Some(Place {
            sheet,
            position: graph
                .records
                .view(sheet)
                .0
                .position(&name)
                .unwrap_or(usize::MAX),
            name,
        })
    }

    /// An input that makes the step stale whatever it holds.
    pub(crate) fn forcing(&self, graph: &Graph, file: FileId) -> Verdict {
        match (
            self.maker(graph, file),
            if self.assumed.is_empty() {
                None
            } else {
                self.assumed.get(&file)
            },
        ) {
            (_, Some(&new)) => new.then_some(Reason::Changed(file)),
            (Some(task), _) if task.forced => Some(Reason::Forced(file)),
            (Some(task), _) if task.would_change => Some(Reason::WouldChange(file)),
            _ => None,
        }
    }

    fn reason_without_record(&mut self, graph: &mut Graph, step: StepId) -> Verdict {
        let own = graph.step(step);
        let target = own.target;
        if graph.is_phony(step) {
            return Some(Reason::Phony);
        }
        if self.options.always
            || self.options.verify
            || self.options.mode == Mode::Survey
            || (own.part.is_some() && own.inputs.is_empty())
        {
            return Some(Reason::Always);
        }
        let is_link = graph.dialect().is_makepp()
            && graph.files.stat(target).is_some_and(|stat| stat.is_link);
        if self.target_date(graph, step).is_none()
            && !is_link
            && !graph.flags(target).has(Flags::TEMPORARY)
        {
            return Some(Reason::Missing(target));
        }
        let forcing = graph
            .step(step)
            .real_inputs()
            .find_map(|edge| self.forcing(graph, edge.file));
        let unfinished = self
            .work(step)
            .judged
            .is_some_and(|(_, state)| state == signatures::State::Started);
        self.work(step).partial = !unfinished;
        if unfinished {
            Some(Reason::Unfinished)
        } else {
            forcing
        }
    }

    fn judge_by_dates(&mut self, graph: &mut Graph, step: StepId) -> Verdict {
        let outputs = graph.step(step).outputs.clone();
        let lacking = |&output: &FileId| {
            !graph.flags(output).has(Flags::TEMPORARY) && !graph.files.exists(graph.actual(output))
        };
        if let Some(missing) = outputs
            .into_iter()
            .find(lacking)
            .filter(|_| graph.dialect().is_makepp())
        {
            self.work(step).partial = false;
            return Some(Reason::Missing(missing));
        }
        let date = self.target_date(graph, step)?;
        self.newer_input(graph, step, date).map(Reason::Newer)
    }

    /// Whether dates may stand in for a record, as they do for make and for makefiles.
    pub(crate) fn trusts_dates(graph: &Graph, step: StepId) -> bool {
        graph.dialect().trusts_dates() || graph.flags(graph.step(step).target).has(Flags::MAKEFILE)
    }

    fn judge_by_record(&mut self, graph: &mut Graph, step: StepId) -> Result<Verdict> {
        let Some(place) = self.work(step).place.clone() else {
            return Ok(self.judge_by_dates(graph, step));
        };
        if record_at(graph, &place).is_none_or(|record| record.outputs.is_empty()) {
            let lost = graph.records.view(place.sheet).0.distrust_until;
            let outputs = graph.step(step).outputs.clone();
            let doubtful = outputs.into_iter().any(|output| {
                graph
                    .files
                    .stat(output)
                    .is_none_or(|stat| Some(stat.stamp.ctime) <= lost)
            });
            let is_makefile = graph.flags(graph.step(step).target).has(Flags::MAKEFILE);
            if !Self::trusts_dates(graph, step)
                || (doubtful && !(is_makefile && graph.dialect().is_makepp()))
            {
                self.work(step).partial = false;
                return Ok(Some(Reason::NoRecord));
            }
            self.work(step).outdated_record = true;
            return Ok(self.judge_by_dates(graph, step));
        }
        let disturbed = self.disturbed_output(graph, step, &place);
        // The change may be the work of an action whose start was among the lost records.
        let lost = graph.records.view(place.sheet).0.distrust_until;
        let by_others = matches!(disturbed, Some(Reason::OutputChanged(file)) if graph.files.stat(file).map(|stat| stat.stamp.ctime) > lost);
        let edited = by_others && Self::trusts_dates(graph, step);
        if disturbed.is_some() && !edited {
            self.work(step).partial = false;
            return Ok(disturbed);
        }
        // A rule without inputs gives the user a file to start from, which is theirs once they change it.
        if edited && graph.step(step).real_inputs().next().is_none() {
            self.work(step).check = BuildCheck::TargetNewer;
            return Ok(None);
        }
        let reason = self.compare_with_record(graph, step, &place)?;
        if !edited {
            return Ok(reason);
        }
        // Someone else's version stays while it is newer than its inputs, by either of their dates.
        let date = self.target_date(graph, step);
        self.work(step).edited = date;
        let reason = reason.filter(|reason| {
            !self.predates_edit(graph, step, reason) && !matches!(reason, Reason::Removed(_))
        });
        let reason = reason.or_else(|| self.judge_by_dates(graph, step));
        self.work(step).partial = false;
        Ok(reason)
    }

    /// Whether the change that `reason` names came before someone else wrote the output.
    pub(crate) fn predates_edit(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        reason: &Reason<FileId>,
    ) -> bool {
        let changed_at = reason
            .dependency()
            .and_then(|file| graph.files.stat(file))
            .map(|stat| stat.stamp.ctime);
        changed_at
            .zip(self.work(step).edited)
            .is_some_and(|(changed_at, edited)| changed_at <= edited)
    }

    fn disturbed_output(&mut self, graph: &mut Graph, step: StepId, place: &Place) -> Verdict {
        let check = self.work(step).check;
        // The later double-colon rules change what the earlier ones recorded.
        let count = record_at(graph, place)
            .filter(|_| graph.step(step).part.is_none())?
            .outputs
            .len();
        for position in 0..count {
            let index = record_at(graph, place)?.outputs[position];
            let file = graph.records.view(place.sheet).1[index as usize];
            if !self.signer.holds(graph, place.sheet, index)
                && !graph.flags(file).has(Flags::TEMPORARY)
            {
                match graph.files.stat(file) {
                    None => return Some(Reason::Missing(file)),
                    Some(_) if check == BuildCheck::OnlyAction => {}
                    Some(_) => return Some(Reason::OutputChanged(file)),
                }
            }
        }
        let (record, files) = (record_at(graph, place)?, graph.records.view(place.sheet).1);
        let unrecorded = |output: &&FileId| {
            !record
                .outputs
                .iter()
                .any(|&index| files[index as usize] == **output)
        };
        let new = graph
            .step(step)
            .outputs
            .iter()
            .filter(|output| !graph.flags(**output).has(Flags::TEMPORARY))
            .find(unrecorded)
            .copied();
        new.filter(|_| graph.dialect().is_makepp()).map(|file| {
            if graph.files.exists(file) {
                Reason::NoRecord
            } else {
                Reason::Missing(file)
            }
        })
    }

    /// Acts on the verdict.
    pub(crate) fn conclude(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        self.check_reading(graph, step)?;
        let mut reason = self.work(step).reason.take();
        if self.options.verify {
            reason = self.can_verify(graph, step).then_some(Reason::Always);
        }
        let Some(reason) = reason else {
            return self.keep(graph, step);
        };
        if self.revive_inputs(graph, step) {
            return Ok(Turn::Again);
        }
        self.emit(
            graph,
            Event::Decided {
                step,
                reason: Some(&reason),
            },
        );
        if let Reason::OutputChanged(file) = reason {
            let span = graph
                .step(step)
                .rule
                .as_ref()
                .map(|rule| rule.span)
                .unwrap_or_default();
            let linked = self
                .work(step)
                .judged
                .is_some_and(|(_, state)| state == signatures::State::Linked);
            if self.options.mode == Mode::Build && !linked {
                self.warn(
                    graph,
                    Error::new(
                        span,
                        format!(
                            "{} was changed by something else, and is built again",
                            graph.files.display(file)
                        ),
                    ),
                );
            }
        }
        self.work(step).reason = Some(reason);
        self.task(step).due = true;
        if graph.actual(graph.step(step).target) != graph.step(step).target {
            self.session(graph).rebuild_in_place(step)?;
        }
        if self.options.mode == Mode::Plan {
            let task = self.task(step);
            (task.would_change, task.forced) = (true, graph.is_phony(step));
            self.counts.out_of_date = true;
            self.remember_scan(step);
            return Ok(Turn::End(State::Done));
        }
        Ok(Turn::Queue)
    }

    /// `--dont-read`.
    fn check_reading(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        if graph.options.read.is_empty() {
            return Ok(());
        }
        let mut files: Vec<FileId> = graph
            .step(step)
            .real_inputs()
            .map(|edge| edge.file)
            .collect();
        files.extend(
            self.work(step)
                .findings
                .as_ref()
                .map(|found| found.present().collect())
                .unwrap_or_else(|| self.recorded_dependencies(graph, step)),
        );
        let barred = files
            .into_iter()
            .find(|&file| graph.options.read.get(&graph.files.absolute(file)) == Some(false));
        barred.map_or(Ok(()), |file| {
            self.sandbox_violation(
                graph,
                format!(
                    "{} may not be read (--dont-read)",
                    graph.files.display(file)
                ),
            )
        })
    }

    pub(crate) fn sandbox_violation(&mut self, graph: &Graph, message: String) -> Result<()> {
        if !self.options.sandbox_warn {
            return Err(Error::plain(message));
        }
        self.warn(graph, Error::plain(message));
        Ok(())
    }
}
