//! Which jobs are sure to end before which others begin, across all the makes of a build.

use super::testimony::{Job, Testimony};
use std::collections::{HashMap, HashSet};

/// How many moments the answers that are kept may hold in all.
const MAX_REMEMBERED: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct JobId {
    pub(super) make: usize,
    pub(super) job: usize,
}

pub(super) fn jobs(makes: &[Testimony]) -> impl Iterator<Item = (JobId, &Job)> {
    makes.iter().enumerate().flat_map(|(make, testimony)| {
        let all = testimony.jobs.iter().enumerate();
        all.map(move |(job, one)| (JobId { make, job }, one))
    })
}

/// A graph of moments. Each make has three of its own, and then two for each job.
pub(super) struct Order {
    /// Each make's first moment.
    bases: Vec<usize>,
    /// For each moment, those that wait for it.
    next: Vec<Vec<usize>>,
    /// The job that called each make.
    callers: Vec<Option<JobId>>,
    calling: HashSet<JobId>,
    later: HashMap<usize, HashSet<usize>>,
    remembered: usize,
}

const BEGUN: usize = 0;
const LOADED: usize = 1;
const ENDED: usize = 2;
const OWN_MOMENTS: usize = 3;

impl Order {
    /// `makes` are in the order in which they began.
    pub(super) fn of(makes: &[Testimony]) -> Self {
        let (mut bases, mut moments) = (Vec::new(), 0);
        for make in makes {
            bases.push(moments);
            moments += OWN_MOMENTS + 2 * make.jobs.len();
        }
        let mut order = Self {
            bases,
            next: vec![Vec::new(); moments],
            callers: vec![None; makes.len()],
            calling: HashSet::new(),
            later: HashMap::new(),
            remembered: 0,
        };
        for (id, job) in jobs(makes).filter(|(_, job)| job.is_needed) {
            let (base, begin, end) = (order.bases[id.make], order.begin(id), order.end(id));
            let (from, to) = if job.is_early {
                (BEGUN, LOADED)
            } else {
                (LOADED, ENDED)
            };
            order.link(&[base + from, begin, end, base + to]);
            for &job in &job.after {
                order.link(&[order.end(JobId { job, ..id }), begin]);
            }
        }
        order.link_makes(makes);
        order
    }

    fn link_makes(&mut self, makes: &[Testimony]) {
        let by_name: HashMap<&str, usize> = makes.iter().map(|one| &*one.name).zip(0..).collect();
        let steps: HashMap<(usize, &str), JobId> = jobs(makes)
            .filter(|(_, job)| job.is_needed)
            .map(|(id, job)| ((id.make, &*job.name), id))
            .collect();
        let mut siblings: HashMap<usize, Vec<usize>> = HashMap::new();
        for (index, make) in makes.iter().enumerate() {
            let base = self.bases[index];
            self.link(&[base + BEGUN, base + LOADED, base + ENDED]);
            let Some((above, step)) = make.caller.as_ref().and_then(|caller| {
                let above = *by_name.get(&*caller.make)?;
                (above < index).then_some((above, &*caller.step))
            }) else {
                continue;
            };
            self.callers[index] = steps.get(&(above, step)).copied();
            self.calling.extend(self.callers[index]);
            let (from, to) = match self.callers[index] {
                Some(job) => (self.begin(job), self.end(job)),
                None => (self.bases[above] + BEGUN, self.bases[above] + LOADED),
            };
            self.link(&[from, base + BEGUN]);
            self.link(&[base + ENDED, to]);
            // One action calls its makes in turn, unless they were seen to overlap.
            let earlier = siblings.entry(from).or_default();
            for other in earlier.extract_if(.., |&mut other| makes[other].ended <= make.began) {
                self.link(&[self.bases[other] + ENDED, base + BEGUN]);
            }
            earlier.push(index);
        }
    }

    fn link(&mut self, chain: &[usize]) {
        for pair in chain.windows(2) {
            self.next[pair[0]].push(pair[1]);
        }
    }

    fn begin(&self, id: JobId) -> usize {
        self.bases[id.make] + OWN_MOMENTS + 2 * id.job
    }

    fn end(&self, id: JobId) -> usize {
        self.begin(id) + 1
    }

    /// Whether a make that it called has testified.
    pub(super) fn has_sub_makes(&self, id: JobId) -> bool {
        self.calling.contains(&id)
    }

    /// The job, and then each that has called the make of the one before.
    pub(super) fn lineage(&self, id: JobId) -> impl Iterator<Item = JobId> {
        std::iter::successors(Some(id), |id| self.callers[id.make])
    }

    pub(super) fn precedes(&mut self, first: JobId, second: JobId) -> bool {
        let (from, to) = (self.end(first), self.begin(second));
        if let Some(later) = self.later.get(&from) {
            return later.contains(&to);
        }
        let (mut later, mut stack) = (HashSet::new(), vec![from]);
        while let Some(moment) = stack.pop() {
            stack.extend(self.next[moment].iter().filter(|&&next| later.insert(next)));
        }
        if self.remembered > MAX_REMEMBERED {
            self.later.clear();
            self.remembered = 0;
        }
        self.remembered += later.len();
        self.later.entry(from).or_insert(later).contains(&to)
    }
}
