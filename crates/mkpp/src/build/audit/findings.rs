//! Finds the faults in the testimonies, and words them.

use super::order::{JobId, Order, jobs};
use super::testimony::{Job, Role, Testimony, Wrote};
use crate::paths::{bytes, shown};
use crate::views::escapes::escaped;
use mkpp_signatures::Stat;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

pub(super) struct Verdict {
    pub(super) lines: Vec<String>,
    /// How many targets have records that tell too little.
    pub(super) unjudged: usize,
}

struct Judge<'a> {
    makes: &'a [Testimony],
    order: Order,
    /// What names are shown relative to.
    here: &'a Path,
    /// The jobs that have each file as an output.
    owners: HashMap<&'a Path, Vec<JobId>>,
    /// The jobs that wrote each file besides their outputs.
    writers: BTreeMap<&'a Path, Vec<(JobId, &'a Wrote)>>,
    lines: Vec<String>,
}

pub(super) fn judge(makes: &[Testimony], here: &Path) -> Verdict {
    let mut judge = Judge {
        makes,
        order: Order::of(makes),
        here,
        owners: HashMap::new(),
        writers: BTreeMap::new(),
        lines: Vec::new(),
    };
    judge.index();
    judge.missing_dependencies();
    for (path, writers) in judge.writers.clone() {
        judge.shared_file(path, &writers);
        judge.undeclared_file(path, &writers);
    }
    let unjudged = judge.unjudged();
    // Several makes may have come by the same rule.
    let (mut lines, mut seen) = (judge.lines, HashSet::new());
    lines.retain(|line| seen.insert(line.clone()));
    Verdict { lines, unjudged }
}

/// A name as a rule must spell it.
fn in_rule(name: &str) -> String {
    let special = [' ', '#', ':'];
    let quote = |name: String, one: &char| name.replace(*one, &format!("\\{one}"));
    special.iter().fold(name.replace('$', "$$"), quote)
}

impl<'a> Judge<'a> {
    fn job(&self, id: JobId) -> &'a Job {
        &self.makes[id.make].jobs[id.job]
    }

    fn target(&self, id: JobId) -> &'a Path {
        self.makes[id.make].path(self.job(id).target)
    }

    fn home(&self, id: JobId) -> &'a Path {
        self.makes[id.make].path(self.job(id).home)
    }

    /// What it was seen to do may be the work of the make that it called.
    fn delegates(&self, id: JobId) -> bool {
        self.job(id).calls_make || self.order.has_sub_makes(id)
    }

    fn place(&self, id: JobId) -> String {
        match self.job(id).rule {
            Some((file, line)) => {
                format!("{}:{line}", self.name(self.makes[id.make].path(file)))
            }
            None => "<builtin>".into(),
        }
    }

    fn name(&self, path: &Path) -> String {
        shown(self.here, path)
    }

    fn described(&self, id: JobId) -> String {
        format!("{} ({})", self.name(self.target(id)), self.place(id))
    }

    fn say(&mut self, id: JobId, text: &str) {
        let (place, target) = (self.place(id), self.name(self.target(id)));
        self.lines
            .push(escaped(&format!("{place}: {target} {text}")).to_string());
    }

    fn index(&mut self) {
        for (id, job) in jobs(self.makes) {
            let make = &self.makes[id.make];
            for &output in &job.outputs {
                self.owners.entry(make.path(output)).or_default().push(id);
            }
            if !self.delegates(id) {
                for one in &job.wrote {
                    let writers = self.writers.entry(make.path(one.path)).or_default();
                    writers.push((id, one));
                }
            }
        }
    }

    fn owners(&self, path: &Path) -> impl Iterator<Item = JobId> {
        self.owners.get(path).into_iter().flatten().copied()
    }

    /// The jobs after which `path` is there, for `reader`. Those that declare it come first.
    fn makers(&self, path: &Path, reader: JobId) -> Vec<JobId> {
        let is_at_hand = |&id: &JobId| self.job(id).is_needed || id.make == reader.make;
        let mut makers: Vec<JobId> = self.owners(path).filter(is_at_hand).collect();
        // Whichever target of such a rule is asked for first makes them all.
        for owner in makers.clone() {
            let peers = self.job(owner).wrote.iter();
            for peer in peers.filter(|one| one.role == Role::Peer) {
                makers.extend(self.owners(self.makes[owner.make].path(peer.path)));
            }
        }
        let writers = self.writers.get(path).into_iter().flatten();
        makers.extend(writers.filter_map(|(id, one)| one.date.and(Some(*id))));
        makers
    }

    fn missing_dependencies(&mut self) {
        for (reader, job) in jobs(self.makes) {
            if self.delegates(reader) {
                continue;
            }
            let direct: HashSet<usize> = job.after.iter().copied().collect();
            let is_direct = |id: &JobId| id.make == reader.make && direct.contains(&id.job);
            for &read in &job.read {
                let path = self.makes[reader.make].path(read);
                let makers = self.makers(path, reader);
                if makers.is_empty() || makers.iter().any(is_direct) {
                    continue;
                }
                let is_above = |id: &JobId| self.order.lineage(reader).any(|one| one == *id);
                if makers.iter().any(is_above)
                    || makers.iter().any(|&id| self.order.precedes(id, reader))
                {
                    continue;
                }
                // One that waits for the reader has a path to it, and could not also go first.
                let mut makers = makers.into_iter();
                if let Some(maker) = makers.find(|&id| !self.order.precedes(reader, id)) {
                    self.missing_dependency(reader, path, maker);
                }
            }
        }
    }

    fn missing_dependency(&mut self, reader: JobId, path: &Path, maker: JobId) {
        let by = if self.target(maker) == path {
            self.place(maker)
        } else {
            self.described(maker)
        };
        let remedy = self.remedy(reader, path, maker).unwrap_or_default();
        let name = self.name(path);
        self.say(
            reader,
            &format!("reads {name}, which {by} makes, and does not wait for it{remedy}"),
        );
    }

    /// The line belongs in the innermost make that leads to both.
    fn remedy(&self, reader: JobId, path: &Path, maker: JobId) -> Option<String> {
        let (late, first) = self.order.lineage(reader).find_map(|late| {
            let mut above_maker = self.order.lineage(maker);
            Some((late, above_maker.find(|first| first.make == late.make)?))
        })?;
        if late == first {
            return None;
        }
        let needed = if self.owners(path).any(|owner| owner == first) {
            path
        } else {
            self.target(first)
        };
        let name = |path: &Path| in_rule(&shown(self.home(late), path));
        let makefile = match self.job(late).rule.filter(|_| late != reader) {
            Some((file, _)) => format!(" to {}", self.name(self.makes[late.make].path(file))),
            None => String::new(),
        };
        let (target, needed) = (name(self.target(late)), name(needed));
        Some(format!("; add{makefile} `{target}: {needed}`"))
    }

    fn shared_file(&mut self, path: &Path, writers: &[(JobId, &Wrote)]) {
        let date = Stat::of(bytes(path)).map(|stat| stat.stamp.mtime);
        let counts = |one: &Wrote| !matches!(one.role, Role::Peer | Role::Included);
        let others = writers.iter().filter(|(_, one)| counts(one));
        let mut all: Vec<JobId> = others.map(|(id, _)| *id).collect();
        if all.is_empty() {
            return;
        }
        for owner in self.owners(path).collect::<Vec<_>>() {
            // A rule that follows a stamp's usually finds its file made.
            let only_found = writers.iter().any(|&(id, one)| {
                one.date.is_some() && one.date == date && self.order.precedes(id, owner)
            });
            if self.job(owner).made_outputs && !self.delegates(owner) && !only_found {
                all.push(owner);
            }
        }
        let mut seen = HashSet::new();
        all.retain(|&id| seen.insert(self.target(id)));
        if let [first, others @ ..] = &all[..]
            && !others.is_empty()
        {
            let names: Vec<String> = others.iter().map(|&id| self.described(id)).collect();
            let verb = if others.len() == 1 { "does" } else { "do" };
            let (name, names) = (self.name(path), names.join(", "));
            self.say(*first, &format!("writes {name}, and so {verb} {names}"));
        }
    }

    fn undeclared_file(&mut self, path: &Path, writers: &[(JobId, &Wrote)]) {
        let is_declared = self.owners.contains_key(path)
            || writers.iter().any(|(_, one)| one.role != Role::Undeclared);
        // A rule for a directory declares what it puts there.
        let is_inside = |id: JobId| {
            let mut owners = path.ancestors().flat_map(|dir| self.owners(dir));
            owners.any(|owner| owner == id)
        };
        let culprit = writers.iter().find(|&&(id, one)| {
            let is_expected: bool = one.is_of_known_command || self.job(id).is_known_command;
            one.date.is_some() && !is_expected && !is_inside(id)
        });
        if let Some(&(id, _)) = culprit
            && !is_declared
            && path.symlink_metadata().is_ok()
        {
            let name = self.name(path);
            self.say(id, &format!("leaves {name}, which no rule declares"));
        }
    }

    fn unjudged(&self) -> usize {
        // The action that really writes such a target has been judged.
        let is_covered = |id: JobId| {
            let mut writers = self.writers.get(self.target(id)).into_iter().flatten();
            writers.any(|(_, one)| one.role != Role::Target || !self.job(id).made_outputs)
        };
        let unjudged = jobs(self.makes).filter(|&(id, job)| {
            let lacks = job.is_partial || (job.calls_make && !job.outputs.is_empty());
            lacks && !self.order.has_sub_makes(id) && !is_covered(id)
        });
        let targets: HashSet<&Path> = unjudged.map(|(id, _)| self.target(id)).collect();
        targets.len()
    }
}
