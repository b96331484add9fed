//! The snapshot of an earlier run, and how much of it still holds.

use super::format::{File, Found, NONE, Seen, Step, UNKNOWN};
use super::{Bearing, Standing, World};
use crate::files::{DirId, FileId, Files, Kept};
use crate::fingerprint;
use crate::lists::{lines, renumber};
use crate::model::StepId;
use crate::records::Scope;
use std::sync::Arc;

/// After an action that may have changed any file, all are looked at again, but only so often.
const MAX_CHECKS: u32 = 3;

/// Where more than one file in so many has changed, other cores do better to look again and sign them.
const FILES_PER_CHANGE: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Changes {
    Few,
    Many,
}

/// Whether listings and outlines are as the snapshot has them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Unchecked,
    /// At this [`swept_at`](crate::files::Files::swept_at).
    Checked(u32),
    /// They differed from the start.
    Outdated,
    Lost,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Unknown,
    /// By the search under way.
    Visited,
    /// It counts as having been walked.
    Skipped,
    /// Something that it waits for has to be walked.
    Blocked,
    /// It has to be judged.
    Changed,
}

pub(super) struct Last {
    pub(super) seen: Arc<Seen>,
    pub(super) found: Found,
    pub(super) dirs: Vec<DirId>,
    pub(super) files: Vec<FileId>,
    /// By file number, the index of its step.
    makers: Vec<u32>,
    pub(super) marks: Vec<Mark>,
    sidecars_hold: Vec<bool>,
    pub(super) trust: Trust,
    checks: u32,
    /// How many of the included lists have been heeded.
    lists_heeded: usize,
    /// Evaluation has taken another way, so that most records will be needed.
    pub(super) has_strayed: bool,
}

fn number_files(seen: &Seen, files: &mut Files) -> (Vec<DirId>, Vec<FileId>) {
    files.reserve_in_all(seen.files.len() * 9 / 8, seen.text.len() * 9 / 8);
    let mut ids: Vec<FileId> = Vec::with_capacity(seen.files.len());
    let mut dirs: Vec<DirId> = Vec::with_capacity(seen.dirs.len());
    for dir in &seen.dirs {
        let id = files.with_prefix(dir.prefix.of(&seen.text));
        let within = dir.files.of(&seen.files);
        files.reserve(id, within.len());
        ids.extend(
            within
                .iter()
                .map(|file| files.intern(id, file.name.of(&seen.text))),
        );
        if dir.stamp != UNKNOWN {
            let kept = Kept {
                stamp: dir.stamp,
                names: dir.listing,
            };
            let listed =
                (within.iter().zip(dir.files.of(&ids))).filter(|(file, _)| file.is(File::LISTED));
            files.recall_listing(
                id,
                kept,
                listed.map(|(file, &id)| (id, file.is(File::PLAIN))),
            );
        }
        dirs.push(id);
    }
    (dirs, ids)
}

impl Last {
    /// Numbers its files, and offers its listings and its lists.
    pub(super) fn new(seen: Arc<Seen>, mut found: Found, world: &mut World) -> Option<Self> {
        let words = std::mem::take(&mut found.words);
        let mut named = (found
            .lists
            .iter()
            .flat_map(|list| lines(list.words.of(&words))))
        .flat_map(|line| line.targets.iter().chain(line.needs));
        if named.any(|&file| file as usize >= seen.files.len()) {
            return None;
        }
        let (dirs, files) = number_files(&seen, world.files);
        let mut makers: Vec<u32> = vec![NONE; world.files.count()];
        for output in &found.outputs {
            makers[files[output.file as usize].0 as usize] = output.step;
        }
        let lists = &mut *world.lists;
        lists.reserve(found.lists.len(), words.len());
        for list in &found.lists {
            let (start, index) = (lists.words.len(), list.file as usize);
            renumber(
                list.words.of(&words),
                |file| files[file as usize].0,
                &mut lists.words,
            );
            let words = start..lists.words.len();
            lists.offer(files[index], seen.files[index].stamp, words);
        }
        Some(Self {
            marks: vec![Mark::Unknown; found.steps.len()],
            seen,
            found,
            dirs,
            files,
            makers,
            sidecars_hold: Vec::new(),
            trust: Trust::Unchecked,
            checks: 0,
            lists_heeded: 0,
            has_strayed: false,
        })
    }

    #[inline]
    pub(super) fn maker(&self, file: FileId) -> Option<usize> {
        let index = *self.makers.get(file.0 as usize)?;
        (index != NONE).then_some(index as usize)
    }

    pub(super) fn target(&self, step: &Step) -> FileId {
        self.files[step.target as usize]
    }

    /// Starts reading every record, since the snapshot will spare few.
    pub(super) fn stray(&mut self, world: &mut World) {
        if !std::mem::replace(&mut self.has_strayed, true) {
            self.read_ahead(world, &vec![true; self.seen.sidecars.len()], Changes::Few);
        }
    }

    fn read_ahead(&self, world: &mut World, is_wanted: &[bool], changes: Changes) {
        let wanted =
            (self.seen.sidecars.iter().zip(is_wanted)).filter_map(|(sidecar, &is_wanted)| {
                let [home, dir] = [sidecar.home, sidecar.dir].map(|dir| self.dirs[dir as usize]);
                // What the records call a directory may be settled only later in the run.
                let is_named =
                    || world.files.recorded_dir(home, dir) == sidecar.name.of(&self.seen.text);
                (is_wanted && is_named()).then_some((home, dir))
            });
        let scope = match self.trust {
            Trust::Unchecked if world.policy.loads_on_demand => Scope::RecordsAndListing,
            Trust::Unchecked => Scope::Records,
            _ if changes == Changes::Many => Scope::Records,
            _ => Scope::Sidecar,
        };
        world.records.prefetch(world.files, wanted.collect(), scope);
    }

    /// Whether rules would be found as they were.
    pub(super) fn is_trusted(
        &mut self,
        world: &mut World,
        standing: &impl Fn(StepId) -> Standing,
    ) -> bool {
        let is_current = match self.trust {
            Trust::Outdated | Trust::Lost => return false,
            Trust::Unchecked => false,
            Trust::Checked(at) => at == world.files.swept_at(),
        };
        if !is_current {
            self.check(world);
        }
        // An output may be away while its action runs.
        let is_being_made = |file: FileId| {
            (world.model.nodes.known_step(file))
                .is_some_and(|step| standing(step) == Standing::Open)
        };
        if matches!(self.trust, Trust::Checked(_)) {
            if !world.files.has_kept_outlines(is_being_made) {
                // A new file may have other names, which were looked for ahead of need.
                world.files.forget_disk();
                self.trust = Trust::Lost;
            } else if !self.heed_lists(world) {
                self.trust = Trust::Lost;
            }
        }
        let is_trusted = matches!(self.trust, Trust::Checked(_));
        if !is_trusted {
            self.stray(world);
        }
        is_trusted
    }

    fn check(&mut self, world: &mut World) {
        self.checks += 1;
        let is_first = self.trust == Trust::Unchecked;
        self.trust = if self.checks <= MAX_CHECKS && self.has_same_outlines(world) {
            Trust::Checked(world.files.swept_at())
        } else if is_first {
            Trust::Outdated
        } else {
            Trust::Lost
        };
        if !matches!(self.trust, Trust::Checked(_)) {
            return;
        }
        let holds = self.seen.sidecars.iter().map(|sidecar| {
            let (home, name) = (
                self.dirs[sidecar.home as usize],
                sidecar.name.of(&self.seen.text),
            );
            let stamp = world.records.stamp_on_disk(world.files, home, name);
            stamp.map(fingerprint::of_stamp) == Some(sidecar.stamp)
        });
        self.sidecars_hold = holds.collect();
        if is_first {
            self.read_ahead_for_changes(world);
        }
    }

    fn has_same_outlines(&self, world: &mut World) -> bool {
        let seen =
            || (self.seen.files.iter().zip(&self.files)).filter(|(file, _)| file.outline != 0);
        let listed =
            || (self.seen.dirs.iter().zip(&self.dirs)).filter(|(dir, _)| dir.listing != UNKNOWN);
        let files = &mut *world.files;
        files.refresh(
            seen().map(|(_, &id)| id),
            &Vec::from_iter(listed().map(|(_, &id)| id)),
        );
        listed().all(|(dir, &id)| files.first_listing(id) == Some(dir.listing))
            && seen().all(|(file, &id)| {
                if files.name(id).ends_with(b")") {
                    files.stat(id);
                }
                files.has_stat(id) && files.outline(id) == file.outline
            })
    }

    fn read_ahead_for_changes(&self, world: &mut World) {
        let holds: Vec<bool> = (0..self.files.len() as u32)
            .map(|file| self.file_holds(world, file))
            .collect();
        let mut is_wanted: Vec<bool> = self.sidecars_hold.iter().map(|holds| !holds).collect();
        let changed = holds.iter().filter(|&&holds| !holds).count();
        if changed > 0 {
            for step in self.found.steps.iter().filter(|step| step.sidecar != NONE) {
                let mut files = step.files.of(&self.found.links).iter();
                is_wanted[step.sidecar as usize] |= !files.all(|&file| holds[file as usize]);
            }
        }
        let is_many = changed * FILES_PER_CHANGE > holds.len();
        self.read_ahead(
            world,
            &is_wanted,
            if is_many { Changes::Many } else { Changes::Few },
        );
    }

    /// Marks the targets of the lists that have changed. False if one may reach further: to make's
    /// search for rules and files, a name that is mentioned is as good as a new file.
    fn heed_lists(&mut self, world: &mut World) -> bool {
        let lists = &*world.lists;
        let new = &lists.taken[std::mem::replace(&mut self.lists_heeded, lists.taken.len())..];
        for taken in new
            .iter()
            .filter(|taken| taken.is_fresh && !lists.is_as_before(taken))
        {
            for line in lines(&lists.words[taken.words.clone()]) {
                let mut named = line.targets.iter().chain(line.needs);
                if world.has_search_path || !named.all(|&file| world.files.exists(FileId(file))) {
                    return false;
                }
                for &target in line.targets.iter().filter(|_| !line.needs.is_empty()) {
                    let Some(step) = self.maker(FileId(target)) else {
                        return false;
                    };
                    self.marks[step] = Mark::Changed;
                }
            }
        }
        true
    }

    #[inline]
    fn file_holds(&self, world: &mut World, index: u32) -> bool {
        let (file, id) = (&self.seen.files[index as usize], self.files[index as usize]);
        if file.outline == 0 {
            return true;
        }
        world.files.stat(id);
        world.files.lasting_stamp(id) == Some(file.stamp)
    }

    /// Whether the step would be judged as it was, if those that it waits for end as they did.
    fn holds(&self, world: &mut World, step: &Step) -> bool {
        let mut files = step.files.of(&self.found.links).iter();
        (step.sidecar == NONE || self.sidecars_hold[step.sidecar as usize])
            && files.all(|&file| self.file_holds(world, file))
    }

    /// Marks `root` as skipped if it holds, and with it all that it waits for and that has not been
    /// walked. Gives whether a command has run for one of those that have.
    pub(super) fn skip(
        &mut self,
        world: &mut World,
        root: usize,
        evaluation: u64,
        standing: &impl Fn(StepId) -> Standing,
    ) -> Option<bool> {
        let mut search = Search::default();
        let has_held = self.search(world, root, evaluation, standing, &mut search);
        let mark = if has_held {
            Mark::Skipped
        } else {
            Mark::Unknown
        };
        for &step in &search.visited {
            self.marks[step] = mark;
        }
        for &(step, _) in &search.path {
            self.marks[step] = Mark::Blocked;
        }
        has_held.then_some(search.worked)
    }

    /// Depth first, in the order of the walk. Where it fails, the way there is left in `search`.
    fn search(
        &mut self,
        world: &mut World,
        root: usize,
        evaluation: u64,
        standing: &impl Fn(StepId) -> Standing,
        search: &mut Search,
    ) -> bool {
        let mut next: Option<usize> = Some(root);
        loop {
            if let Some(index) = next.take() {
                if !self.holds(world, &self.found.steps[index]) {
                    self.marks[index] = Mark::Changed;
                    return false;
                }
                self.marks[index] = Mark::Visited;
                search.visited.push(index);
                search.path.push((index, 0));
            }
            let Some((index, position)) = search.path.last_mut() else {
                return true;
            };
            let step = &self.found.steps[*index];
            let Some(&target) = step.awaited.of(&self.found.links).get(*position) else {
                search.path.pop();
                continue;
            };
            *position += 1;
            let target = self.files[target as usize];
            let Some(index) = self.maker(target) else {
                return false;
            };
            let awaited = &self.found.steps[index];
            let known = world.model.nodes.known_step(target);
            match (known.map_or(Standing::New, standing), self.marks[index]) {
                (Standing::Done { bearing, worked }, _) if bearing == Bearing(awaited.bearing) => {
                    search.worked |= worked;
                }
                (Standing::New, Mark::Visited | Mark::Skipped) => {}
                (Standing::New, Mark::Unknown)
                    if awaited.evaluation == evaluation && awaited.inherits == step.hands_down =>
                {
                    next = Some(index);
                }
                _ => return false,
            }
        }
    }
}

#[derive(Default)]
struct Search {
    /// Each step with the position of the next that it waits for.
    path: Vec<(usize, usize)>,
    visited: Vec<usize>,
    worked: bool,
}
