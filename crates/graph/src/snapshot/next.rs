//! Puts together the snapshot for the next run.

use super::format::{self, Image, NONE, Stretch, UNKNOWN};
use super::last::{Last, Mark};
use super::{Judged, Outcome, Standing, Walked, World};
use crate::files::{DirId, FileId};
use crate::fingerprint;
use crate::lists::renumber;
use crate::model::StepId;
use rustc_hash::FxHashMap;

/// Until it is finished, its tables hold the run's own numbers for files and directories.
#[derive(Default)]
pub(super) struct Next {
    image: Image,
    /// Each output, with the index of its step.
    makers: Vec<(FileId, u32)>,
    sidecars: FxHashMap<(DirId, DirId, u64), u32>,
    /// How many steps and lists the last snapshot has lacked.
    pub(super) news: usize,
}

impl Next {
    fn sidecar(&mut self, home: DirId, dir: DirId, stamp: u64) -> u32 {
        let sidecars = &mut self.image.sidecars;
        *self.sidecars.entry((home, dir, stamp)).or_insert_with(|| {
            sidecars.push(format::Sidecar {
                stamp,
                home: home.0,
                dir: dir.0,
            });
            sidecars.len() as u32 - 1
        })
    }

    /// Takes over the steps that were skipped.
    pub(super) fn carry(&mut self, last: &Last) {
        let old = &last.image;
        let mut carried: Vec<u32> = vec![NONE; old.steps.len()];
        for (index, step) in old.steps.iter().enumerate() {
            if last.marks[index] != Mark::Skipped {
                continue;
            }
            let sidecar = old
                .sidecars
                .get(step.sidecar as usize)
                .map_or(NONE, |sidecar| {
                    let [home, dir] =
                        [sidecar.home, sidecar.dir].map(|dir| last.dirs[dir as usize]);
                    self.sidecar(home, dir, sidecar.stamp)
                });
            let [files, awaited] = [step.files, step.awaited].map(|links| {
                let files = links.of(&old.links).iter();
                Stretch::add(
                    &mut self.image.links,
                    files.map(|&file| last.files[file as usize].0),
                )
            });
            carried[index] = self.image.steps.len() as u32;
            self.image.steps.push(format::Step {
                target: last.target(step).0,
                sidecar,
                files,
                awaited,
                ..*step
            });
        }
        let makers = old.files.iter().zip(&last.files).filter_map(|(file, &id)| {
            Some((
                id,
                *carried
                    .get(file.maker as usize)
                    .filter(|&&step| step != NONE)?,
            ))
        });
        self.makers.extend(makers);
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
        let index = self.image.steps.len() as u32;
        self.makers
            .extend(step.outputs.iter().map(|&output| (output, index)));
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
        self.news += usize::from(settled.is_some());
        self.image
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
            let (home, dir) = world.records.place(*sheet);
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
            sidecar = self.sidecar(home, dir, *stamp);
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
            awaited: Stretch::add(&mut self.image.links, makers),
            files: Stretch::add(&mut self.image.links, files.iter().map(|file| file.0)),
            ..entry
        })
    }

    pub(super) fn add_lists(&mut self, world: &World) {
        let lists = &*world.lists;
        for taken in &lists.taken {
            if world.files.lasting_stamp(taken.file).is_some() {
                self.news += usize::from(taken.is_fresh);
                let words = lists.words[taken.words.clone()].iter().copied();
                self.image.lists.push(format::List {
                    file: taken.file.0,
                    words: Stretch::add(&mut self.image.words, words),
                });
            }
        }
    }

    /// Adds what the run has seen of the disk, and numbers the files anew.
    pub(super) fn finish(self, world: &World) -> Image {
        let (mut image, files) = (self.image, &*world.files);
        let mut is_named: Vec<bool> = vec![false; files.count()];
        let mut name = |file: u32| std::mem::replace(&mut is_named[file as usize], true).into();
        let mut words: Vec<u32> = Vec::with_capacity(image.words.len());
        renumber(&image.words, &mut name, &mut words);
        let outputs = self.makers.iter().map(|(output, _)| &output.0);
        let targets = image.steps.iter().map(|step| &step.target);
        for &file in image.links.iter().chain(outputs).chain(targets) {
            name(file);
        }
        let mut indexes: Vec<u32> = vec![NONE; files.count()];
        // Every directory keeps its number.
        for dir in files.dirs() {
            let start = image.files.len();
            for &file in files.children(dir) {
                if is_named[file.0 as usize] || files.was_looked_at(file) {
                    indexes[file.0 as usize] = image.files.len() as u32;
                    image.files.push(format::File {
                        stamp: files.lasting_stamp(file).unwrap_or(UNKNOWN),
                        outline: files.outline(file),
                        maker: NONE,
                        name: Stretch::add(&mut image.text, files.name(file).iter().copied()),
                    });
                }
            }
            image.dirs.push(format::Dir {
                listing: files.first_listing(dir).unwrap_or(UNKNOWN),
                prefix: Stretch::add(&mut image.text, files.prefix(dir).iter().copied()),
                files: Stretch::since(start, &image.files),
            });
        }
        let index = |file: u32| indexes[file as usize];
        for (output, maker) in self.makers {
            image.files[index(output.0) as usize].maker = maker;
        }
        let targets = image.steps.iter_mut().map(|step| &mut step.target);
        let lists = image.lists.iter_mut().map(|list| &mut list.file);
        for file in image.links.iter_mut().chain(targets).chain(lists) {
            *file = index(*file);
        }
        words.clear();
        renumber(&image.words, index, &mut words);
        Image { words, ..image }
    }
}
