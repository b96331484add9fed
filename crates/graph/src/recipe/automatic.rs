//! The names of files as a command gives them, and the automatic variables that list them.

use crate::context::Expand;
use crate::files::{FileId, Files, split_member};
use crate::model::{Flags, Model, Spelling, Step};
use crate::policy::Policy;
use bstr::ByteSlice;
use mkpp_vars::Automatic;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// Spells files from the directory of the current makefile.
pub(crate) struct Names<'a> {
    policy: &'a Policy,
    files: &'a Files,
    model: &'a Model,
}

impl<'a> Names<'a> {
    pub(crate) fn of(cx: &'a impl Expand) -> Self {
        Self {
            policy: cx.policy(),
            files: cx.files(),
            model: cx.model(),
        }
    }

    pub(crate) fn append(&self, files: impl IntoIterator<Item = FileId>, out: &mut Vec<u8>) {
        let here = self.model.makefiles.here().dir;
        let spellings = &self.model.spellings;
        for (index, named) in files.into_iter().enumerate() {
            let spelling = if spellings.is_empty() {
                None
            } else {
                spellings.get(&named).copied()
            };
            let file = if spelling == Some(Spelling::AsNamed) {
                named
            } else {
                self.model.actual(named)
            };
            out.extend((index > 0).then_some(b' '));
            let far = (self.files.dir_of(file) != here).then(|| self.files.name_from(here, file));
            let name = far.as_deref().unwrap_or(self.files.name(file));
            let needs_guard = name.starts_with(b"-")
                && self.policy.guards_leading_dash
                && !self.model.nodes.has(file, Flags::PHONY)
                && !name.starts_with(b"-l");
            if needs_guard || spelling == Some(Spelling::WithDot) {
                out.extend_from_slice(b"./");
            }
            self.policy.append_name(name, out);
        }
    }

    pub(crate) fn append_automatic(&self, step: &Step, variable: Automatic, out: &mut Vec<u8>) {
        let may_be_member = |&file: &FileId| self.files.name(file).ends_with(b")");
        // The two that nearly every recipe uses need no list.
        let single = match variable {
            Automatic::Output => Some(step.target),
            Automatic::Input => self.first_input(step),
            Automatic::Stem => return self.policy.append_name(&self.stem(step), out),
            _ => None,
        };
        if let Some(file) = single.filter(|file| !may_be_member(file)) {
            return self.append([file], out);
        }
        let files = self.files_of(step, variable);
        if self.policy.names_archive_members
            && (variable == Automatic::Member || files.iter().any(may_be_member))
        {
            mkpp_vars::join(
                files
                    .into_iter()
                    .map(|file| self.part_of_member(file, variable)),
                out,
            );
        } else if variable != Automatic::Member {
            self.append(files, out);
        }
    }

    /// In the recipe of `.DEFAULT` it is the target.
    fn first_input(&self, step: &Step) -> Option<FileId> {
        match (&step.rule, &self.model.default_recipe) {
            (Some(rule), Some(default)) if Rc::ptr_eq(rule, default) => Some(step.target),
            _ if step.lacks_first_input => None,
            _ => normal_inputs(step).next(),
        }
    }

    fn files_of(&self, step: &Step, variable: Automatic) -> Vec<FileId> {
        let inputs = normal_inputs(step);
        match variable {
            Automatic::Output | Automatic::Member => vec![step.target],
            Automatic::Outputs => step.outputs.to_vec(),
            Automatic::Input => Vec::from_iter(self.first_input(step)),
            Automatic::RepeatedInputs => inputs.collect(),
            // A built-in rule cannot mean to link an object twice.
            Automatic::Inputs if self.policy.inputs_keep_repeats && !is_built_in(step) => {
                inputs.collect()
            }
            Automatic::Inputs => self.distinct_inputs(step),
            Automatic::SortedInputs => self.sorted(self.distinct_inputs(step)),
            Automatic::ChangedInputs => {
                let changed: Option<FxHashSet<FileId>> = step
                    .changed
                    .as_ref()
                    .map(|changed| changed.iter().copied().collect());
                let has_changed = |file: &FileId| {
                    changed
                        .as_ref()
                        .is_none_or(|changed| changed.contains(file))
                };
                self.distinct_inputs(step)
                    .into_iter()
                    .filter(has_changed)
                    .collect()
            }
            Automatic::OrderOnly => {
                let mut seen: FxHashSet<FileId> = inputs.collect();
                let edges = step.shown_inputs().filter(|edge| edge.order_only);
                edges
                    .map(|edge| edge.file)
                    .filter(|&file| seen.insert(file))
                    .collect()
            }
            Automatic::Foreach => Vec::from_iter(step.foreach),
            Automatic::Stem => Vec::new(),
        }
    }

    /// Each stands where it is first named, even if that is as an order-only one.
    fn distinct_inputs(&self, step: &Step) -> Vec<FileId> {
        let mut normal = FxHashSet::with_capacity_and_hasher(step.inputs.len(), Default::default());
        if step.inputs.iter().all(|edge| !edge.order_only) {
            return normal_inputs(step)
                .filter(|&file| normal.insert(self.model.actual(file)))
                .collect();
        }
        normal.extend(normal_inputs(step).map(|file| self.model.actual(file)));
        let shown = step.shown_inputs().map(|edge| edge.file);
        shown
            .filter(|&file| normal.remove(&self.model.actual(file)))
            .collect()
    }

    fn sorted(&self, mut files: Vec<FileId>) -> Vec<FileId> {
        let here = self.model.makefiles.here().dir;
        if files.iter().all(|&file| self.files.dir_of(file) == here) {
            files.sort_by_key(|&file| self.files.name(file));
        } else {
            files.sort_by_cached_key(|&file| self.files.name_from(here, file));
        }
        files
    }

    /// For an archive's member, `$@` is the archive and the others name the member.
    fn part_of_member(&self, file: FileId, variable: Automatic) -> Vec<u8> {
        let path = self.files.path(self.model.actual(file));
        match (split_member(&path), variable) {
            (Some((archive, _)), Automatic::Output) => archive.to_vec(),
            (Some(_), Automatic::Input) => path,
            (Some((_, member)), _) => member.to_vec(),
            (None, Automatic::Member) => Vec::new(),
            (None, _) => path,
        }
    }

    fn stem(&self, step: &Step) -> Vec<u8> {
        if let Some(stem) = &step.stem {
            return stem.to_vec();
        }
        if self.policy.has_standard_suffixes {
            let name = self.files.path(step.target);
            return self
                .model
                .suffixes
                .without_suffix(split_member(&name).map_or(&name, |(_, member)| member))
                .to_vec();
        }
        let mut name = self.files.name_from(
            self.model.makefiles.here().dir,
            step.real_inputs()
                .next()
                .map_or(step.target, |edge| edge.file),
        );
        name.truncate(
            name.rfind_byteset("./")
                .filter(|&at| name[at] == b'.')
                .unwrap_or(name.len()),
        );
        name
    }
}

fn is_built_in(step: &Step) -> bool {
    step.rule.as_ref().is_some_and(|rule| rule.span.is_none())
}

fn normal_inputs(step: &Step) -> impl Iterator<Item = FileId> {
    step.shown_inputs()
        .filter(|edge| !edge.order_only)
        .map(|edge| edge.file)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Edge, MakefileId};

    /// The variable for a step that makes `target` from `inputs`, of which the last is order-only.
    fn value(policy: &Policy, target: &str, inputs: &[&str], variable: Automatic) -> String {
        let mut files = Files::new(b"/", policy.identity);
        let model = Model::new(files.start(), Default::default());
        let mut step = Step::new(MakefileId(0), files.named(target.as_bytes()));
        step.inputs = inputs
            .iter()
            .map(|name| Edge::to(files.named(name.as_bytes())))
            .collect();
        step.inputs.last_mut().unwrap().order_only = true;
        let mut out = Vec::new();
        Names {
            policy,
            files: &files,
            model: &model,
        }
        .append_automatic(&step, variable, &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn lists_of_inputs() {
        let list = |variable| value(&Policy::GNU, "t", &["b", "a", "b", "dir"], variable);
        assert_eq!(list(Automatic::Input), "b");
        assert_eq!(list(Automatic::Inputs), "b a");
        assert_eq!(list(Automatic::RepeatedInputs), "b a b");
        assert_eq!(list(Automatic::SortedInputs), "a b");
        assert_eq!(list(Automatic::OrderOnly), "dir");
    }

    #[test]
    fn members_and_dashes_follow_the_policy() {
        assert_eq!(
            value(&Policy::GNU, "l.a(x.o)", &["d"], Automatic::Output),
            "l.a"
        );
        assert_eq!(
            value(&Policy::GNU, "l.a(x.o)", &["d"], Automatic::Member),
            "x.o"
        );
        assert_eq!(
            value(&Policy::MAKEPP, "l.a(x.o)", &["d"], Automatic::Member),
            ""
        );
        assert_eq!(
            value(&Policy::MAKEPP, "t", &["-x", "-lm", "d"], Automatic::Inputs),
            "./-x -lm"
        );
    }
}
