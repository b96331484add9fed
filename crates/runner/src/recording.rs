//! Signs what a step reads and writes, and turns that into its record.

use crate::check::record_at;
use crate::claim::Claim;
use crate::job::Job;
use crate::scanning::Findings;
use crate::signer::Signed;
use crate::task::{Place, State};
use crate::walk::Turn;
use crate::{Event, Scheduler};
use bstr::ByteSlice;
use mkpp_graph::{Command, FileId, Flags, Graph, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{
    self as signatures, Basis, BuildCheck, Entry, Kind, Method, Record, Signature, Use, now,
};
use rustc_hash::{FxHashMap, FxHashSet};

const NAME_BOUNDARIES: &[u8] = b" \t\n/=,<>;'\"()|&@:`\\";

/// A step's inputs, as they were before its action.
#[derive(Default)]
pub(crate) struct Inputs {
    pub(crate) listed: Vec<Signed>,
    pub(crate) included: Vec<Signed>,
    pub(crate) scanned: Vec<Signed>,
    /// Some input stands for side effects that are not recorded.
    pub(crate) has_marker: bool,
}

impl Inputs {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Signed> {
        self.listed
            .iter()
            .chain(&self.included)
            .chain(&self.scanned)
    }
}

/// Tells whether commands name a file.
pub(crate) struct Mentions<'a> {
    commands: &'a [Command],
    words: Option<FxHashSet<&'a [u8]>>,
}

impl<'a> Mentions<'a> {
    pub(crate) fn of(commands: &'a [Command]) -> Self {
        Self {
            commands,
            words: None,
        }
    }

    pub(crate) fn has(&mut self, name: &[u8]) -> bool {
        let commands = self.commands;
        if name.find_byteset(NAME_BOUNDARIES).is_some() {
            return commands.iter().any(|command| {
                command.text.contains_str(name) || command.text.replace("\\", "").contains_str(name)
            });
        }
        let words = || {
            commands
                .iter()
                .flat_map(|command| command.text.split(|byte| NAME_BOUNDARIES.contains(byte)))
                .collect()
        };
        self.words.get_or_insert_with(words).contains(name)
    }
}

/// make counts a directory by its date. That says nothing if it is only there to hold the step's target.
fn counts_by_date(graph: &Graph, step: StepId, directory: FileId) -> bool {
    let only_made = graph
        .known_step(directory)
        .is_some_and(|maker| graph.step(maker).real_inputs().next().is_none());
    let prefix = [
        graph
            .files
            .path(directory)
            .trim_end_with(|last| last == '/'),
        b"/",
    ]
    .concat();
    graph.dialect().trusts_dates()
        && !(only_made
            && graph
                .files
                .path(graph.step(step).target)
                .starts_with(&prefix))
}

impl Scheduler<'_> {
    /// Signs the listed inputs and the findings. `commands` default to the recipe that is compared.
    pub(crate) fn sign_inputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        commands: Option<&[Command]>,
    ) -> Result<Inputs> {
        let flat = self.setup(graph, step)?.flat;
        if let Some(place) = self.work(step).place.clone() {
            let known: Vec<u32> = record_at(graph, &place)
                .into_iter()
                .flat_map(Record::dependencies)
                .copied()
                .collect();
            known
                .into_iter()
                .for_each(|index| self.signer.learn(graph, place.sheet, index));
        }
        let rule = graph.step(step).rule.clone().unwrap_or_default();
        let Self { tasks, signer, .. } = self;
        let work = tasks[step.0 as usize].work.get_or_insert_default();
        let found = work
            .findings
            .as_ref()
            .map_or(&[][..], |findings| &findings.found);
        let mut unlisted: FxHashMap<FileId, bool> = found
            .iter()
            .map(|found| (FileId(found.file), found.c_source))
            .collect();
        let commands = commands
            .or(work.recipe.as_ref().map(|recipe| &recipe.commands[..]))
            .unwrap_or_default();
        let mut mentions = Mentions::of(commands);
        let by_parser = graph.dialect().builds_scanned_files() && !rule.options.signature_overrides;
        let mut sign = |graph: &mut Graph, file: FileId, c_source: bool, marker: bool| {
            let stat = graph
                .files
                .stat(file)
                .filter(|stat| stat.kind != Kind::Dangling);
            let path = if rule.options.signature.is_some() {
                graph.files.path(file)
            } else {
                Vec::new()
            };
            let basis = match Method::basis(
                rule.options.signature.as_ref(),
                &path,
                stat,
                Use {
                    c_source: c_source && by_parser,
                    marker,
                    flat,
                },
            ) {
                Basis::Present
                    if stat.is_some_and(|stat| stat.kind == Kind::Directory)
                        && counts_by_date(graph, step, file) =>
                {
                    Basis::Plain
                }
                basis => basis,
            };
            signer.sign(&mut graph.files, file, basis)
        };
        let (mut inputs, mut seen) = (Inputs::default(), FxHashSet::default());
        for edge in graph.step(step).real_inputs().copied().collect::<Vec<_>>() {
            let file = graph.actual(edge.file);
            if !seen.insert(file) || graph.flags(file).has(Flags::PHONY) {
                continue;
            }
            let read = unlisted.remove(&file);
            let generated = graph
                .known_step(file)
                .is_some_and(|maker| graph.step(maker).rule.is_some());
            let marker = generated && read.is_none() && !mentions.has(graph.files.name(file));
            inputs.has_marker |= marker;
            let by_depfile = edge
                .added_by
                .is_some_and(|source| graph.sources.included_mtime(source).is_some());
            let list = if by_depfile {
                &mut inputs.included
            } else {
                &mut inputs.listed
            };
            let signed = sign(graph, file, read == Some(true), marker);
            let by_perl = rule.options.perl_signature.is_some() && signed.stamp.is_some();
            list.push(if by_perl {
                Signed {
                    signature: Signature::PRESENT,
                    ..signed
                }
            } else {
                signed
            });
        }
        for found in found
            .iter()
            .filter(|found| unlisted.remove(&FileId(found.file)).is_some())
        {
            let absent = Signed {
                file: FileId(found.file),
                signature: Signature::ABSENT,
                stamp: None,
                settled: false,
            };
            inputs.scanned.push(if found.present {
                sign(graph, absent.file, found.c_source, false)
            } else {
                absent
            });
        }
        // They come first, since what is found behind a link counts only while the link holds.
        let links = work
            .findings
            .iter()
            .flat_map(|findings| &findings.links)
            .filter(|link| !seen.contains(link));
        inputs.scanned.splice(
            0..0,
            links.map(|&link| signer.sign(&mut graph.files, link, Basis::Link)),
        );
        Ok(inputs)
    }

    /// Looks at the inputs again after the action. One that has changed meanwhile matches nothing.
    pub(crate) fn recheck_inputs(
        &mut self,
        graph: &mut Graph,
        inputs: &mut Inputs,
        contained: bool,
    ) {
        // A dependency file is often listed by the rule that writes it.
        for signed in inputs.listed.iter_mut().chain(&mut inputs.included) {
            let is_depfile = graph.flags(signed.file).has(Flags::MAKEFILE)
                && graph.known_step(signed.file).is_some();
            if graph.dialect().is_gnu()
                && (is_depfile || signed.stamp.is_none())
                && graph.files.restat(signed.file).is_some()
            {
                let basis = if signed.stamp.is_none() {
                    Basis::Content
                } else {
                    signed.signature.basis
                };
                *signed = self.signer.sign(&mut graph.files, signed.file, basis);
            }
        }
        // What was missing and is there now was made by the action itself, unless that is a mere compile.
        inputs.scanned.retain(|signed| {
            contained || signed.signature != Signature::ABSENT || !graph.files.exists(signed.file)
        });
        for signed in inputs
            .listed
            .iter_mut()
            .chain(&mut inputs.included)
            .chain(&mut inputs.scanned)
            .filter(|signed| signed.stamp.is_some())
        {
            let stat = graph.files.restat(signed.file);
            if signed.settled && stat.map(|stat| stat.stamp) == signed.stamp {
                continue;
            }
            let basis = signed.signature.basis;
            let after = self.signer.sign(&mut graph.files, signed.file, basis);
            // make's recipes may touch their own stamp files and directories, and stay up to date.
            let by_date = graph.dialect().trusts_dates()
                && (basis == Basis::Plain
                    || (basis == Basis::Dated
                        && after.stamp.map(|own| own.size) == signed.stamp.map(|own| own.size)));
            // It may have been changed and changed back; a compiler would not have touched it.
            let rewritten =
                contained && after.stamp.map(|own| own.mtime) != signed.stamp.map(|own| own.mtime);
            *signed = if by_date || (after.signature == signed.signature && !rewritten) {
                after
            } else {
                Signed {
                    signature: Signature::UNKNOWN,
                    settled: false,
                    ..after
                }
            };
        }
    }

    /// Signs the outputs that exist. Among the `written` files only regular ones count.
    pub(crate) fn sign_outputs(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        written: &[FileId],
    ) -> Vec<Signed> {
        let mut files = graph.step(step).outputs.to_vec();
        for &file in written {
            if !files.contains(&file)
                && graph
                    .files
                    .stat(file)
                    .is_some_and(|stat| stat.kind == Kind::File)
                && graph.known_step(file).is_none()
            {
                files.push(file);
            }
        }
        let sign = |file: FileId| {
            let stat = graph.files.stat(file)?;
            let basis = if stat.is_link {
                Basis::Link
            } else if stat.kind == Kind::File {
                Basis::Content
            } else {
                Basis::Present
            };
            Some(self.signer.sign(&mut graph.files, file, basis))
        };
        files.into_iter().filter_map(sign).collect()
    }

    pub(crate) fn new_record(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        inputs: &Inputs,
        outputs: &[Signed],
    ) -> Result<Record<Entry>> {
        self.comparable(graph, step)?;
        let context = if self.options.forget_scans {
            0
        } else {
            self.setup(graph, step)?.context
        };
        let env = self.env_values(graph, step)?;
        let home = graph.makefile(graph.step(step).makefile).dir;
        let entries = |all: &[Signed]| {
            all.iter()
                .map(|signed| signed.entry(&graph.files, home))
                .collect()
        };
        Ok(Record {
            command: self
                .work(step)
                .recipe
                .as_ref()
                .map(|recipe| recipe.comparable[..].into())
                .unwrap_or_default(),
            architecture: Some(signatures::architecture().into()),
            env,
            context,
            outputs: entries(outputs),
            listed: entries(&inputs.listed),
            included: entries(&inputs.included),
            scanned: entries(&inputs.scanned),
            ..Record::default()
        })
    }

    pub(crate) fn write_record(
        &mut self,
        graph: &mut Graph,
        place: &Place,
        record: Option<Record<Entry>>,
    ) {
        let written = graph
            .records
            .finish(&mut graph.files, place.sheet, &place.name, record);
        self.note_record_trouble(graph, written);
    }

    /// Writes the record of a job that has just ended.
    pub(crate) fn write_outcome(
        &mut self,
        graph: &mut Graph,
        step: StepId,
        job: &Job,
        place: &Place,
        record: Record<Entry>,
    ) {
        let note = self.note_on(graph, step, job, &record.command);
        let written =
            graph
                .records
                .finish_with(&mut graph.files, place.sheet, &place.name, record, note);
        self.note_record_trouble(graph, written);
    }

    /// A build goes on without records; the next one then does more work. A directory that is gone needs none.
    pub(crate) fn note_record_trouble(&mut self, graph: &Graph, outcome: std::io::Result<()>) {
        if let Some(error) = outcome
            .err()
            .filter(|error| error.kind() != std::io::ErrorKind::NotFound)
        {
            self.warn_once(graph, "records", error);
        }
    }

    /// Ends a step that is up to date, after completing its record if that is needed.
    pub(crate) fn keep(&mut self, graph: &mut Graph, step: StepId) -> Result<Turn> {
        let writes = self.options.mode.writes()
            && !self.options.virtual_sandbox
            && self.may_write(graph, step);
        let work = self.work(step);
        // Without a matching record, the file may be one that another build is still writing.
        if writes
            && work.check != BuildCheck::TargetNewer
            && (work.outdated_record || work.edited.is_some())
        {
            let _lock = match self.claim(graph, step) {
                Claim::Held(lock) => lock,
                Claim::Busy => return Ok(Turn::Wait),
                Claim::Overtaken => return Ok(Turn::Again),
            };
            if self.work(step).edited.is_none() {
                self.complete_record(graph, step)?;
            }
        } else if work.findings.is_some() {
            self.remember_scan(step);
        }
        self.emit(graph, Event::Decided { step, reason: None });
        Ok(Turn::End(State::Done))
    }

    /// Records an up-to-date target that has no record, or brings its record's lists up to date.
    pub(crate) fn complete_record(&mut self, graph: &mut Graph, step: StepId) -> Result<()> {
        let Some(place) = self.work(step).place.clone() else {
            return Ok(());
        };
        let old = record_at(graph, &place)
            .filter(|old| !old.outputs.is_empty())
            .map(|old| graph.records.view(place.sheet).0.whole(old));
        self.comparable(graph, step)?;
        let gnu = graph.dialect().is_gnu();
        if self.work(step).findings.is_none() && old.is_none() && gnu {
            let commands = self.work(step).commands();
            self.work(step).findings = Some(self.scan_now(graph, step, &commands)?);
        } else if self.work(step).findings.is_none() {
            self.work(step).findings = Some(self.recorded_findings(graph, &place));
        }
        let inputs = self.sign_inputs(graph, step, None)?;
        let outputs = if old.is_none() {
            self.sign_outputs(graph, step, &[])
        } else {
            Vec::new()
        };
        let mut record = self.new_record(graph, step, &inputs, &outputs)?;
        (record.state, record.started) = (signatures::State::Adopted, now());
        if let Some(old) = old {
            // A skipped intermediate file, or one that `-o` hides, keeps the signature that it had.
            let earlier: FxHashMap<&[u8], &Entry> = old
                .dependencies()
                .map(|entry| (&*entry.path, entry))
                .collect();
            let files = inputs.all().map(|signed| signed.file);
            for (entry, file) in record
                .listed
                .iter_mut()
                .chain(&mut record.included)
                .chain(&mut record.scanned)
                .zip(files)
            {
                if let Some(&was) = earlier.get(&*entry.path).filter(|_| {
                    self.assumed.contains_key(&file) || self.skipped_input(graph, file).is_some()
                }) {
                    *entry = was.clone();
                }
            }
            // A comparison's commands show less than the real ones did.
            let named: FxHashSet<Box<[u8]>> = record
                .dependencies()
                .map(|entry| entry.path.clone())
                .collect();
            record.scanned.extend(
                old.included
                    .iter()
                    .chain(&old.scanned)
                    .filter(|entry| gnu && !named.contains(&entry.path))
                    .cloned(),
            );
            if !self.work(step).check.compares_command() {
                record.command = old.command;
            }
            (record.state, record.started, record.millis, record.outputs) =
                (old.state, old.started, old.millis, old.outputs);
            record.architecture = old.architecture.or(record.architecture);
            graph
                .records
                .amend(&mut graph.files, place.sheet, &place.name, &record);
        } else {
            self.write_record(graph, &place, Some(record));
        }
        Ok(())
    }

    fn recorded_findings(&mut self, graph: &Graph, place: &Place) -> Findings {
        let (sheet, files) = graph.records.view(place.sheet);
        let found = |&index: &u32| {
            let basis = sheet.entries()[index as usize].signature.basis;
            let c_source = matches!(basis, Basis::C | Basis::FlatC);
            mkpp_scan::Found {
                file: files[index as usize].0,
                role: mkpp_scan::Role::Operand,
                present: basis != Basis::Absent,
                c_source,
                doubtful: false,
            }
        };
        let scanned = record_at(graph, place)
            .into_iter()
            .flat_map(|record| &record.scanned);
        let (links, others): (Vec<u32>, Vec<u32>) = scanned
            .partition(|&&index| sheet.entries()[index as usize].signature.basis == Basis::Link);
        Findings {
            found: others.iter().map(found).collect(),
            variables: crate::setup::parser_variables(graph, place)
                .map(Vec::from)
                .collect(),
            links: links.iter().map(|&index| files[index as usize]).collect(),
            ..Findings::default()
        }
    }

    /// Every file that a step's record says it read.
    pub fn recorded_dependencies(&mut self, graph: &mut Graph, step: StepId) -> Vec<FileId> {
        let Some(place) = self.place_of(graph, step) else {
            return Vec::new();
        };
        let (sheet, files) = graph.records.view(place.sheet);
        let indexes = record_at(graph, &place)
            .into_iter()
            .flat_map(Record::dependencies)
            .map(|&index| index as usize);
        indexes
            .filter(|&index| sheet.entries()[index].signature.basis != Basis::Absent)
            .map(|index| files[index])
            .collect()
    }
}
