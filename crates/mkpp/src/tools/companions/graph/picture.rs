//! Files and the relations between them, by name.

use crate::tools::ledger::{Ledger, Made};
use crate::views::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub(super) phony: bool,
    /// It was built for a reason that lies in no other file.
    pub(super) because: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    Depends,
    Includes,
}

#[derive(Default)]
pub(super) struct Picture {
    pub(super) nodes: BTreeMap<String, Node>,
    /// True where the first was built because of the second.
    pub(super) edges: BTreeMap<(String, String, Relation), bool>,
}

fn has_suffix(name: &str, suffixes: &[&str]) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, suffix)| suffixes.contains(&suffix))
}

impl Picture {
    /// The log has the reasons and the phony targets; the records of the makefiles that it names have the rest.
    pub(super) fn of(log: impl Iterator<Item = Entry>, dependencies: bool, includes: bool) -> Self {
        let (mut picture, mut ledger) = (Self::default(), Ledger::default());
        for entry in log {
            let (target, node, inputs, cause) = match entry {
                Entry::Load { directory, .. } => {
                    ledger.read(Path::new(&directory));
                    continue;
                }
                Entry::Stale {
                    target,
                    phony,
                    inputs,
                    cause,
                    ..
                } if dependencies => (
                    target,
                    Node {
                        phony,
                        because: cause.is_none() && !phony,
                    },
                    inputs,
                    cause,
                ),
                Entry::Group {
                    target,
                    phony,
                    inputs,
                } if dependencies => (
                    target,
                    Node {
                        phony,
                        because: false,
                    },
                    inputs,
                    None,
                ),
                _ => continue,
            };
            picture.nodes.insert(target.clone(), node);
            inputs
                .into_iter()
                .for_each(|input| picture.link(&target, input, Relation::Depends, false));
            cause
                .into_iter()
                .for_each(|cause| picture.link(&target, cause, Relation::Depends, true));
        }
        ledger
            .all
            .iter()
            .for_each(|made| picture.add_record(made, dependencies, includes));
        picture
    }

    fn add_record(&mut self, made: &Made, dependencies: bool, includes: bool) {
        let name = |entry: &mkpp_signatures::Entry| made.path(entry).display().to_string();
        let inputs: Vec<String> = made.inputs().map(name).collect();
        for output in made.outputs().map(name).filter(|_| dependencies) {
            self.nodes.entry(output.clone()).or_default();
            inputs
                .iter()
                .for_each(|input| self.link(&output, input.clone(), Relation::Depends, false));
        }
        // A record lists a compile's headers, but not which of them includes which.
        let is_source = |name: &&String| {
            has_suffix(name, &["c", "cc", "cpp", "cxx", "c++", "C", "m", "mm", "S"])
        };
        let headers = || {
            inputs.iter().filter(|name| {
                has_suffix(
                    name,
                    &["h", "hh", "hpp", "hxx", "h++", "H", "inc", "inl", "def"],
                )
            })
        };
        for source in inputs.iter().filter(|_| includes).filter(is_source) {
            headers()
                .for_each(|header| self.link(source, header.clone(), Relation::Includes, false));
        }
    }

    fn link(&mut self, from: &str, to: String, relation: Relation, because: bool) {
        self.nodes.entry(from.to_owned()).or_default();
        self.nodes.entry(to.clone()).or_default();
        *self
            .edges
            .entry((from.to_owned(), to, relation))
            .or_default() |= because;
    }

    pub(super) fn forget_reasons(&mut self) {
        self.nodes
            .values_mut()
            .for_each(|node| node.because = false);
        self.edges.values_mut().for_each(|because| *because = false);
    }

    fn reach(&self, start: &BTreeSet<String>, upwards: bool) -> BTreeSet<String> {
        let mut next: HashMap<&String, Vec<&String>> = HashMap::new();
        for (from, to, _) in self.edges.keys() {
            let (near, far) = if upwards { (to, from) } else { (from, to) };
            next.entry(near).or_default().push(far);
        }
        let (mut reached, mut stack) = (start.clone(), Vec::from_iter(start));
        while let Some(name) = stack.pop() {
            stack.extend(
                next.remove(name)
                    .into_iter()
                    .flatten()
                    .filter(|&far| reached.insert(far.clone())),
            );
        }
        reached
    }

    pub(super) fn keep_around(&mut self, start: &BTreeSet<String>, upwards: bool, downwards: bool) {
        let ways = [(upwards, true), (downwards, false)]
            .into_iter()
            .filter(|(wanted, _)| *wanted);
        let kept: BTreeSet<String> = ways
            .flat_map(|(_, upwards)| self.reach(start, upwards))
            .collect();
        self.rename(|name| {
            if kept.contains(name) {
                name.into()
            } else {
                String::new()
            }
        });
    }

    /// Nodes that get one name become one, and those that get none go.
    pub(super) fn rename(&mut self, new_name: impl Fn(&str) -> String) {
        let old = std::mem::take(self);
        for (name, node) in old
            .nodes
            .iter()
            .map(|(name, node)| (new_name(name), node))
            .filter(|(name, _)| !name.is_empty())
        {
            let joined = self.nodes.entry(name).or_default();
            (joined.phony, joined.because) =
                (joined.phony || node.phony, joined.because || node.because);
        }
        for ((from, to, relation), because) in old.edges {
            let (from, to) = (new_name(&from), new_name(&to));
            if !from.is_empty() && !to.is_empty() && from != to {
                self.link(&from, to, relation, because);
            }
        }
    }
}
