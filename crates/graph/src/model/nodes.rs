//! What is known of each file.

use super::makefile::MakefileId;
use super::rule::{Edge, Explicit, Needs};
use super::step::StepId;
use crate::files::FileId;
use mkpp_parser::Span;
use mkpp_vars::Binding;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u16);

impl Flags {
    pub const PHONY: Self = Self(1);
    pub const PRECIOUS: Self = Self(1 << 1);
    /// Need not exist while what depends on it is up to date.
    pub const INTERMEDIATE: Self = Self(1 << 2);
    /// An intermediate file that is not deleted.
    pub const SECONDARY: Self = Self(1 << 3);
    /// Its rule may leave it missing.
    pub const TEMPORARY: Self = Self(1 << 4);
    pub const LOW_RESOLUTION: Self = Self(1 << 5);
    /// It is a makefile, or is included by one.
    pub const MAKEFILE: Self = Self(1 << 6);
    pub(crate) const SILENT: Self = Self(1 << 7);
    pub(crate) const IGNORE_ERRORS: Self = Self(1 << 8);
    /// Some rule names it, which to make's inference is as good as existing.
    pub(crate) const MENTIONED: Self = Self(1 << 9);
    /// It stands before a rule's colon.
    pub const TARGET: Self = Self(1 << 10);
    pub(crate) const DOUBLE_COLON: Self = Self(1 << 11);
    /// A terminal rule uses it, so no rule is inferred for it.
    pub(crate) const NO_INFERENCE: Self = Self(1 << 12);
    /// `.NOTINTERMEDIATE` names it.
    pub(crate) const NOT_INTERMEDIATE: Self = Self(1 << 13);
    /// `.NOTPARALLEL` names it, so its prerequisites are made one at a time.
    pub(crate) const SERIAL: Self = Self(1 << 14);
    /// It is a switch such as `.PHONY`.
    pub(crate) const SPECIAL: Self = Self(1 << 15);

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    pub(crate) fn add(&mut self, flag: Self) {
        self.0 |= flag.0;
    }
}

/// What makefiles say of one file by name.
#[derive(Debug, Default)]
pub(crate) struct Declared {
    /// More than one only for double colons and for rules from wildcards.
    pub(crate) rules: Vec<Rc<Explicit>>,
    /// From lines without actions.
    pub(crate) extra: Vec<Needs>,

    pub(crate) bindings: Vec<NamedValue>,
    pub(crate) span: Span,
    /// From the last static pattern rule that names it.
    pub(crate) stem: Option<Rc<[u8]>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Resolved {
    #[default]
    Unknown,
    Source,
    By(StepId),
}

#[derive(Debug, Default)]
struct Node {
    flags: Flags,
    resolved: Resolved,
    declared: Option<Box<Declared>>,
}

/// A target-specific assignment for a file that was named.
#[derive(Debug)]
pub(crate) struct NamedValue {
    /// Its place among all target-specific assignments.
    pub(crate) order: u32,
    pub(crate) makefile: MakefileId,
    pub(crate) binding: Rc<Binding>,
}

#[derive(Default)]
pub(crate) struct Nodes {
    by_file: Vec<Node>,
    mentions: u64,
    /// Counts the other changes to what is said of files.
    pub(crate) revision: u64,
}

impl Nodes {
    #[inline]
    fn get(&self, file: FileId) -> Option<&Node> {
        self.by_file.get(file.0 as usize)
    }

    #[inline]
    fn get_mut(&mut self, file: FileId) -> &mut Node {
        if self.by_file.len() <= file.0 as usize {
            self.by_file.resize_with(file.0 as usize + 1, Node::default);
        }
        &mut self.by_file[file.0 as usize]
    }

    #[inline]
    pub(crate) fn flags(&self, file: FileId) -> Flags {
        self.get(file)
            .map_or_else(Flags::default, |node| node.flags)
    }

    #[inline]
    pub(crate) fn has(&self, file: FileId, flag: Flags) -> bool {
        self.flags(file).has(flag)
    }

    #[inline]
    pub(crate) fn add_flag(&mut self, file: FileId, flag: Flags) {
        let flags = &mut self.get_mut(file).flags;
        let is_news = flag.0 & !flags.0 & !Flags::MENTIONED.0 != 0;
        flags.add(flag);
        self.revision += u64::from(is_news);
    }

    #[inline]
    pub(crate) fn mention(&mut self, file: FileId) {
        if !self.has(file, Flags::MENTIONED) {
            self.add_flag(file, Flags::MENTIONED);
            self.mentions += 1;
        }
    }

    /// Changes when [`Self::mention`] meets a new file.
    pub(crate) fn mentions(&self) -> u64 {
        self.mentions
    }

    #[inline]
    pub(crate) fn resolved(&self, file: FileId) -> Resolved {
        self.get(file)
            .map_or(Resolved::Unknown, |node| node.resolved)
    }

    #[inline]
    pub(crate) fn resolve(&mut self, file: FileId, resolved: Resolved) {
        self.get_mut(file).resolved = resolved;
    }

    #[inline]
    pub(crate) fn known_step(&self, file: FileId) -> Option<StepId> {
        match self.resolved(file) {
            Resolved::By(step) => Some(step),
            _ => None,
        }
    }

    /// Lets a file that had no rule be looked at again.
    pub(crate) fn reconsider(&mut self, file: FileId) {
        if self.resolved(file) == Resolved::Source {
            self.resolve(file, Resolved::Unknown);
        }
    }

    pub(crate) fn reconsider_all(&mut self) {
        (0..self.by_file.len() as u32).for_each(|file| self.reconsider(FileId(file)));
    }

    #[inline]
    pub(crate) fn declared(&self, file: FileId) -> Option<&Declared> {
        self.get(file)?.declared.as_deref()
    }

    /// Opens the file's declarations for an addition, which may give a rule to what had none.
    pub(crate) fn declare(&mut self, file: FileId) -> &mut Declared {
        self.reconsider(file);
        self.revision += 1;
        self.get_mut(file).declared.get_or_insert_default()
    }

    #[inline]
    pub(crate) fn rules(&self, file: FileId) -> &[Rc<Explicit>] {
        self.declared(file).map_or(&[], |declared| &declared.rules)
    }

    /// The rules that name the file, and do not come from a wildcard.
    pub(crate) fn rules_by_name(&self, file: FileId) -> SmallVec<[Rc<Explicit>; 1]> {
        self.rules(file)
            .iter()
            .filter(|rule| rule.pattern_order.is_none())
            .cloned()
            .collect()
    }

    #[inline]
    pub(crate) fn has_rule_by_name(&self, file: FileId) -> bool {
        self.rules(file)
            .iter()
            .any(|rule| rule.pattern_order.is_none())
    }

    /// The dependencies from lines without actions.
    #[inline]
    pub(crate) fn extra_needs(&self, file: FileId) -> &[Needs] {
        self.declared(file).map_or(&[], |declared| &declared.extra)
    }

    /// The dependencies that need no further expansion.
    pub(crate) fn listed_so_far(&self, file: FileId) -> Vec<Edge> {
        self.lines(file).flat_map(Needs::edges).copied().collect()
    }

    /// The file's lines of dependencies, in the order in which they count.
    pub(crate) fn lines(&self, file: FileId) -> impl Iterator<Item = &Needs> {
        let of_rules = self.rules(file).iter().map(|explicit| &explicit.needs);
        of_rules.chain(self.extra_needs(file))
    }

    /// Makes normal each order-only dependency of `file` that one of its lines also names as normal.
    pub(crate) fn promote_order_only(&mut self, file: FileId) {
        let listed = self.listed_so_far(file);
        if !listed.iter().any(|edge| edge.order_only) {
            return;
        }
        let normal: FxHashSet<FileId> = listed
            .iter()
            .filter(|edge| !edge.order_only)
            .map(|edge| edge.file)
            .collect();
        let promote = |edge: &Edge| Edge {
            order_only: edge.order_only && !normal.contains(&edge.file),
            ..*edge
        };
        let promoted = |needs: &Needs| match needs {
            Needs::Files(edges) => Needs::Files(edges.iter().map(promote).collect()),
            Needs::Later { .. } => needs.clone(),
        };
        let declared = self.declare(file);
        declared
            .extra
            .iter_mut()
            .for_each(|needs| *needs = promoted(needs));
        for explicit in &mut declared.rules {
            *explicit = Rc::new(explicit.needing(promoted(&explicit.needs)));
        }
    }

    /// The files that makefiles say something of.
    pub(crate) fn declared_files(&self) -> Vec<FileId> {
        let files = (0..self.by_file.len() as u32).map(FileId);
        files
            .filter(|&file| self.declared(file).is_some())
            .collect()
    }

    /// Moves all that is said of `from` to `to`, which turns out to be the same file. A recipe that
    /// `to` has stays.
    pub(crate) fn merge(&mut self, from: FileId, to: FileId) {
        let Node {
            flags, declared, ..
        } = std::mem::take(self.get_mut(from));
        self.add_flag(to, Flags(flags.0 & !Flags::INTERMEDIATE.0));
        let Some(from) = declared else { return };
        let to = self.declare(to);
        let is_double = flags.has(Flags::DOUBLE_COLON);
        if to.rules.is_empty() && is_double
            || !from.rules.is_empty() && to.rules.is_empty() && to.extra.is_empty()
        {
            to.rules = from.rules;
        } else if let Some(explicit) = from.rules.first() {
            to.extra.push(explicit.needs.clone());
            if to.rules.is_empty() {
                to.rules
                    .push(Rc::new(explicit.needing(Needs::Files(Rc::new([])))));
            }
        }
        to.extra.extend(from.extra);
        to.bindings.splice(..0, from.bindings);
        to.stem = to.stem.take().or(from.stem);
        if to.span.is_none() {
            to.span = from.span;
        }
    }

    /// Every dependency that a line names outright, of all targets.
    pub(crate) fn all_edges(&self) -> impl Iterator<Item = &Edge> {
        let declarations = self
            .by_file
            .iter()
            .filter_map(|node| node.declared.as_ref());
        declarations
            .flat_map(|declared| {
                let of_rules = declared.rules.iter().map(|explicit| &explicit.needs);
                of_rules.chain(&declared.extra)
            })
            .flat_map(Needs::edges)
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = (FileId, Span)> {
        let files = (0..self.by_file.len() as u32)
            .map(FileId)
            .filter(|&file| self.has(file, Flags::TARGET) && !self.has(file, Flags::SPECIAL));
        files.filter_map(|file| Some((file, self.declared(file)?.span)))
    }

    /// Drops the rules of a makefile that is about to be read again. What is built stays built.
    pub(crate) fn forget(&mut self, id: MakefileId) {
        self.reconsider_all();
        for node in &mut self.by_file {
            if let Some(declared) = &mut node.declared {
                declared.rules.retain(|explicit| explicit.makefile != id);
                declared.extra.retain(
                    |needs| !matches!(needs, Needs::Later { makefile, .. } if *makefile == id),
                );
                declared.bindings.retain(|value| value.makefile != id);
                if declared.rules.is_empty() && declared.extra.is_empty() {
                    node.flags = Flags::default();
                }
            }
        }
    }
}
