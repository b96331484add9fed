//! Files and the relations between them, by name.

use crate::records::ledger::Ledger;
use crate::records::made::Made;
use crate::views::entry::Entry;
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

#[derive(Clone, Copy)]
pub(super) enum Direction {
    /// To what depends on a file.
    Up,
    Down,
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
    /// The log has the reasons and the phony targets; the records of the makefiles that it names
    /// have the rest.
    pub(super) fn of(log: impl Iterator<Item = Entry>, relations: &[Relation]) -> Self {
        let dependencies = relations.contains(&Relation::Depends);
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
            for input in inputs {
                picture.link(&target, input, Relation::Depends);
            }
            if let Some(cause) = cause {
                *picture.link(&target, cause, Relation::Depends) = true;
            }
        }
        for made in &ledger.all {
            picture.add_record(made, relations);
        }
        picture
    }

    fn add_record(&mut self, made: &Made, relations: &[Relation]) {
        let name = |entry: &mkpp_signatures::Entry| made.path(entry).display().to_string();
        let inputs: Vec<String> = made.inputs().map(name).collect();
        if relations.contains(&Relation::Depends) {
            for output in made.outputs().map(name) {
                self.nodes.entry(output.clone()).or_default();
                for input in &inputs {
                    self.link(&output, input.clone(), Relation::Depends);
                }
            }
        }
        if !relations.contains(&Relation::Includes) {
            return;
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
        for source in inputs.iter().filter(is_source) {
            for header in headers() {
                self.link(source, header.clone(), Relation::Includes);
            }
        }
    }

    /// Gives the mark of the edge, which says whether it caused a build.
    fn link(&mut self, from: &str, to: String, relation: Relation) -> &mut bool {
        self.nodes.entry(from.to_owned()).or_default();
        self.nodes.entry(to.clone()).or_default();
        self.edges
            .entry((from.to_owned(), to, relation))
            .or_default()
    }

    pub(super) fn forget_reasons(&mut self) {
        self.nodes
            .values_mut()
            .for_each(|node| node.because = false);
        self.edges.values_mut().for_each(|because| *because = false);
    }

    fn reach(&self, start: &BTreeSet<String>, direction: Direction) -> BTreeSet<String> {
        let mut next: HashMap<&String, Vec<&String>> = HashMap::new();
        for (from, to, _) in self.edges.keys() {
            let (near, far) = match direction {
                Direction::Up => (to, from),
                Direction::Down => (from, to),
            };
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

    pub(super) fn keep_around(&mut self, start: &BTreeSet<String>, directions: &[Direction]) {
        let kept: BTreeSet<String> = directions
            .iter()
            .flat_map(|&direction| self.reach(start, direction))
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
            joined.phony |= node.phony;
            joined.because |= node.because;
        }
        for ((from, to, relation), because) in old.edges {
            let (from, to) = (new_name(&from), new_name(&to));
            if !from.is_empty() && !to.is_empty() && from != to {
                *self.link(&from, to, relation) |= because;
            }
        }
    }
}
