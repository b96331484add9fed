//! Puts together the snapshot for the next run.

use super::format::{self, File, Found, NONE, Output, Seen, Stretch, UNKNOWN};
use super::last::{Last, Mark};
use super::{Judged, Outcome, Standing, Walked, World};
use crate::files::{DirId, FileId};
use crate::fingerprint;
use crate::lists::{lines, renumber};
use crate::model::StepId;
use rustc_hash::FxHashMap;

/// Until it is finished, its tables hold the run's own numbers for files and directories.
#[derive(Default)]
pub(super) struct Next {
    seen: Seen,
    found: Found,
    sidecars: FxHashMap<(DirId, DirId, u64), u32>,
    /// How many steps and lists the last snapshot has lacked.
    pub(super) news: usize,
}

impl Next {
    fn sidecar(&mut self, (home, dir, name): (DirId, DirId, &[u8]), stamp: u64) -> u32 {
        let Seen { sidecars, text, .. } = &mut self.seen;
        *self.sidecars.entry((home, dir, stamp)).or_insert_with(|| {
            sidecars.push(format::Sidecar {
                stamp,
                home: home.0,
                dir: dir.0,
                name: Stretch::add(text, name.iter().copied()),
            });
            sidecars.len() as u32 - 1
        })
    }

    /// Takes over the steps that were skipped.
    pub(super) fn carry(&mut self, last: &Last) {
        let (seen, old) = (&*last.seen, &last.found);
        let mut carried: Vec<u32> = vec![NONE; old.steps.len()];
        for (index, step) in old.steps.iter().enumerate() {
            if last.marks[index] != Mark::Skipped {
                continue;
            }
            let sidecar = seen
                .sidecars
                .get(step.sidecar as usize)
                .map_or(NONE, |sidecar| {
                    let [home, dir] =
                        [sidecar.home, sidecar.dir].map(|dir| last.dirs[dir as usize]);
                    self.sidecar((home, dir, sidecar.name.of(&seen.text)), sidecar.stamp)
                });
            let [files, awaited] = [step.files, step.awaited].map(|links| {
                let files = links.of(&old.links).iter();
                Stretch::add(
                    &mut self.found.links,
                    files.map(|&file| last.files[file as usize].0),
                )
            });
            carried[index] = self.found.steps.len() as u32;
            self.found.steps.push(format::Step {
                target: last.target(step).0,
                sidecar,
                files,
                awaited,
                ..*step
            });
        }
        let outputs = old.outputs.iter().map(|output| Output {
            file: last.files[output.file as usize].0,
            step: carried[output.step as usize],
        });
        self.found
            .outputs
            .extend(outputs.filter(|output| output.step != NONE));
    }

    /// Adds a step that this run has walked.
    pub(super) fn add(
        &mut self,
        world: &mut World,
        id: StepId,
        walked: &Walked,
        standing: Standing,
    ) {
        let Standing::Done { bearing, .. } = standing else {
            return;
        };
        let step = &world.model.steps[id];
        let index = self.found.steps.len() as u32;
        self.found
            .outputs
            .extend(step.outputs.iter().map(|output| Output {
                file: output.0,
                step: index,
            }));
        let to_be_judged = format::Step {
            evaluation: UNKNOWN,
            inherits: walked.inherits,
            hands_down: world.handed_down(id, walked.inherits),
            bearing: bearing.0,
            target: step.target.0,
            sidecar: NONE,
            files: Stretch::default(),
            awaited: Stretch::default(),
        };
        let settled = match &walked.outcome {
            Outcome::Settled(judged) => self.settled(world, id, judged.as_ref(), to_be_judged),
            _ => None,
        };
        // A step without a record is judged about as fast as it is skipped.
        self.news += usize::from(settled.is_some_and(|step| step.sidecar != NONE));
        self.found
            .steps
            .push(settled.map_or(to_be_judged, |step| format::Step {
                evaluation: walked.evaluation,
                ..step
            }));
    }

    /// `None` if something that the verdict went by has changed since, or may have.
    fn settled(
        &mut self,
        world: &mut World,
        id: StepId,
        judged: Option<&Judged>,
        entry: format::Step,
    ) -> Option<format::Step> {
        let (model, step) = (world.model, &world.model.steps[id]);
        let mut files: Vec<FileId> = step.outputs.to_vec();
        let mut awaited: Vec<FileId> = step.inputs.iter().map(|edge| edge.file).collect();
        files.extend(step.real_inputs().map(|edge| model.actual(edge.file)));
        let lines = step.inputs.chunk_by(|a, b| a.added_by == b.added_by);
        files.extend(lines.filter_map(|line| world.lists.file_of(line[0].added_by?)));
        let mut sidecar: u32 = NONE;
        if let Some(Judged { sheet, name, stamp }) = judged {
            let place @ (home, ..) = world.records.place(*sheet);
            let (sheet, entries) = world.records.view(*sheet);
            if sheet.stamp().map(fingerprint::of_stamp) != Some(*stamp) {
                return None;
            }
            let file = |&index: &u32| entries[index as usize];
            let record = sheet.record(name)?;
            let recorded = record.dependencies().chain(&record.outputs);
            files.extend(recorded.chain(sheet.observed(name)).map(file));
            let by_products = sheet
                .note(name)
                .map_or(&[][..], |note| &note.sight.by_products);
            files.extend(
                by_products
                    .iter()
                    .map(|left| world.files.file(home, &left.path)),
            );
            if world.policy.loads_on_demand {
                awaited.extend(record.scanned.iter().map(file));
            }
            sidecar = self.sidecar(place, *stamp);
        }
        files.sort_unstable();
        files.dedup();
        // What only a listing has told of holds with that listing.
        files.retain(|&file| world.files.was_looked_at(file));
        if (files.iter()).any(|&file| world.files.lasting_stamp(file).is_none()) {
            return None;
        }
        let makers = (awaited
            .iter()
            .filter_map(|&file| model.nodes.known_step(file)))
        .filter(|&maker| maker != id)
        .map(|maker| model.steps[maker].target.0);
        Some(format::Step {
            sidecar,
            awaited: Stretch::add(&mut self.found.links, makers),
            files: Stretch::add(&mut self.found.links, files.iter().map(|file| file.0)),
            ..entry
        })
    }

    pub(super) fn add_lists(&mut self, world: &World) {
        let lists = &*world.lists;
        for taken in &lists.taken {
            if world.files.lasting_stamp(taken.file).is_some() {
                self.news += usize::from(taken.is_fresh);
                let words = lists.words[taken.words.clone()].iter().copied();
                self.found.lists.push(format::List {
                    file: taken.file.0,
                    words: Stretch::add(&mut self.found.words, words),
                });
            }
        }
    }

    /// For each file, whether nothing went by more than its outline. Adds every sidecar that was read.
    fn add_rest_for_replay(&mut self, world: &World) -> Option<Vec<bool>> {
        let files = &*world.files;
        let all = (0..files.count() as u32).map(FileId);
        let mut is_outline: Vec<bool> = all.clone().map(|file| files.was_directory(file)).collect();
        let mut dated = |file: FileId| is_outline[file.0 as usize] = false;
        self.found
            .links
            .iter()
            .for_each(|&file| dated(FileId(file)));
        for id in (0..world.model.steps.count() as u32).map(StepId) {
            let step = &world.model.steps[id];
            let inputs = step.real_inputs().map(|edge| edge.file);
            (inputs.chain(step.outputs.iter().copied()))
                .for_each(|file| dated(world.model.actual(file)));
        }
        (world.consulted.permitting.iter().copied()).for_each(&mut dated);
        for id in world.records.sheets() {
            let (sheet, entries) = world.records.view(id);
            entries.iter().copied().for_each(&mut dated);
            self.sidecar(
                world.records.place(id),
                fingerprint::of_stamp(sheet.stamp()?),
            );
        }
        // An archive's member cannot be looked at without reading the archive.
        let lasts = |file: FileId| {
            (is_outline[file.0 as usize] || files.lasting_stamp(file).is_some())
                && !files.name(file).ends_with(b")")
        };
        let is_lasting = all.filter(|&file| files.was_looked_at(file)).all(lasts);
        is_lasting.then_some(is_outline)
    }

    /// Adds what the run has seen of the disk, and numbers the files anew. Gives too whether the run
    /// can be replayed, if it `may`.
    pub(super) fn finish(mut self, world: &World, may_replay: bool) -> (Seen, Found, bool) {
        let is_outline = may_replay
            .then(|| self.add_rest_for_replay(world))
            .flatten();
        let (mut seen, mut found, files) = (self.seen, self.found, &*world.files);
        let mut is_named: Vec<bool> = vec![false; files.count()];
        let lists = lines(&found.words).flat_map(|line| line.targets.iter().chain(line.needs));
        let outputs = found.outputs.iter().map(|output| &output.file);
        let targets = found.steps.iter().map(|step| &step.target);
        for &file in found
            .links
            .iter()
            .chain(lists)
            .chain(outputs)
            .chain(targets)
        {
            is_named[file as usize] = true;
        }
        let mut indexes: Vec<u32> = vec![NONE; files.count()];
        // Every directory keeps its number.
        for dir in files.dirs() {
            let (start, listing) = (seen.files.len(), files.first_listing(dir));
            for &file in files.children(dir) {
                let (number, listed) = (file.0 as usize, listing.and(files.listed_as_plain(file)));
                if !(is_named[number] || listed.is_some() || files.was_looked_at(file)) {
                    continue;
                }
                let marks = [
                    (File::LISTED, listed.is_some()),
                    (File::PLAIN, listed == Some(true)),
                    (
                        File::ONLY_OUTLINE,
                        is_outline.as_ref().is_some_and(|all| all[number]),
                    ),
                ];
                indexes[number] = seen.files.len() as u32;
                seen.files.push(File {
                    stamp: files.lasting_stamp(file).unwrap_or(UNKNOWN),
                    outline: files.outline(file),
                    marks: marks.iter().map(|&(mark, is)| mark * u32::from(is)).sum(),
                    name: Stretch::add(&mut seen.text, files.name(file).iter().copied()),
                });
            }
            let kept = listing.and(files.kept_listing(dir));
            seen.dirs.push(format::Dir {
                listing: listing.unwrap_or(UNKNOWN),
                stamp: kept.map_or(UNKNOWN, |kept| kept.stamp),
                prefix: Stretch::add(&mut seen.text, files.prefix(dir).iter().copied()),
                files: Stretch::since(start, &seen.files),
            });
        }
        let index = |file: u32| indexes[file as usize];
        let outputs = found.outputs.iter_mut().map(|output| &mut output.file);
        let targets = found.steps.iter_mut().map(|step| &mut step.target);
        let lists = found.lists.iter_mut().map(|list| &mut list.file);
        for file in found
            .links
            .iter_mut()
            .chain(outputs)
            .chain(targets)
            .chain(lists)
        {
            *file = index(*file);
        }
        let mut words: Vec<u32> = Vec::with_capacity(found.words.len());
        renumber(&found.words, index, &mut words);
        (seen, Found { words, ..found }, is_outline.is_some())
    }
}
