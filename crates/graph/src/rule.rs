//! Rules as makefiles state them, and what is known of each file.

use crate::{DirId, FileId, MakefileId, StepId};
use mkpp_parser::{Action, SourceId, Span, Text};
use mkpp_signatures::{BuildCheck, Method};
use mkpp_vars::Binding;
use mkpp_vars::pattern::Pattern;
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub struct RuleOptions {
    pub signature: Option<Method>,
    /// `signature` beats the choice of a command's parser.
    pub signature_overrides: bool,
    /// The Perl class, under `Mpp::Signature`, that signs the listed inputs.
    pub perl_signature: Option<String>,
    pub build_check: Option<BuildCheck>,
    /// An absolute path, or `Some(None)` for `none`.
    pub build_cache: Option<Option<Vec<u8>>>,
    pub env: Vec<Vec<u8>>,
    pub dispatch: Option<Text>,
    pub include: Option<Text>,
    pub parser: Option<mkpp_scan::Parser>,
    pub smart_scan: bool,
    /// The rule vouches that it lists all its inputs, so it may run on another machine.
    pub remote: bool,
    pub(crate) last_chance: bool,
}

/// Actions, and how they are run and judged. Many targets may share one.
#[derive(Debug, Default)]
pub struct Rule {
    pub span: Span,
    pub options: RuleOptions,
    /// An action runs `$(MAKE)`.
    pub recursive: bool,
    pub(crate) actions: Vec<Rc<Action>>,
}

impl Rule {
    pub(crate) fn new(span: Span, actions: Vec<Rc<Action>>, options: RuleOptions) -> Rc<Self> {
        let mut rule = Self {
            span,
            options,
            recursive: false,
            actions,
        };
        rule.recursive = rule.mentions("MAKE");
        Rc::new(rule)
    }

    /// Whether its recipe does nothing, as in `target: ;` and `target: ; @:`.
    pub fn is_idle(&self) -> bool {
        let idle = |line: &[u8]| crate::recipe::is_idle(line.strip_prefix(b"@").unwrap_or(line));
        self.actions.iter().all(|action| matches!(&**action, Action::Command(text) if text.literal().is_some_and(|line| idle(line.trim_ascii()))))
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = &Text> {
        self.actions.iter().filter_map(|action| match &**action {
            Action::Command(text)
            | Action::Perl {
                code: text,
                expand: true,
                ..
            } => Some(text),
            _ => None,
        })
    }

    pub(crate) fn mentions(&self, variable: &str) -> bool {
        self.texts().any(|text| text.mentions(variable))
    }
}

/// One listed dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub file: FileId,
    pub order_only: bool,
    /// Left out of the automatic variables.
    pub(crate) hidden: bool,
    /// The file whose line without actions added it.
    pub added_by: Option<SourceId>,
}

impl Edge {
    pub(crate) fn to(file: FileId) -> Self {
        Self {
            file,
            order_only: false,
            hidden: false,
            added_by: None,
        }
    }
}

/// The dependencies that one line gives.
#[derive(Clone, Debug)]
pub(crate) enum Needs {
    Files(Rc<[Edge]>),
    /// Expanded when the target is needed. With a stem, `%` stands for it.
    Later {
        text: Text,
        makefile: MakefileId,
        stem: Option<Rc<[u8]>>,
    },
}

/// A rule applied to particular targets.
#[derive(Debug)]
pub(crate) struct Explicit {
    pub(crate) rule: Rc<Rule>,
    pub(crate) makefile: MakefileId,
    /// All that one run makes; empty if each target has a run of its own.
    pub(crate) outputs: Vec<FileId>,
    pub(crate) needs: Needs,
    pub(crate) stem: Option<Rc<[u8]>>,
    pub(crate) foreach: Option<FileId>,
    /// For a rule that came from a wildcard, and so competes with pattern rules: its place among them.
    pub(crate) pattern_order: Option<u32>,
}

/// A `%` pattern that is relative to a directory.
#[derive(Clone, Debug)]
pub(crate) struct PathPattern {
    pub(crate) base: DirId,
    pub(crate) pattern: Pattern,
}

/// A pattern rule of the makepp dialect.
#[derive(Debug)]
pub(crate) struct PatternRule {
    pub(crate) rule: Rc<Rule>,
    pub(crate) makefile: MakefileId,
    pub(crate) targets: Vec<PathPattern>,
    /// The first dependency with a `%`, whose presence makes the rule apply. A last chance has none.
    pub(crate) source: Option<PathPattern>,
    pub(crate) needs: Text,
    /// `needs` is just the source, so there is nothing to expand.
    pub(crate) needs_only_source: bool,
    /// `%` may hold slashes.
    pub(crate) subdirs: bool,
    pub(crate) order: u32,
}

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
    pub(crate) const TARGET: Self = Self(1 << 10);
    pub(crate) const DOUBLE_COLON: Self = Self(1 << 11);
    /// A terminal rule uses it, so no rule is inferred for it.
    pub(crate) const NO_INFERENCE: Self = Self(1 << 12);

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
    /// Each with its place among all target-specific assignments.
    pub(crate) bindings: Vec<(u32, MakefileId, Rc<Binding>)>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Resolved {
    #[default]
    Unknown,
    Source,
    By(StepId),
}

#[derive(Debug, Default)]
pub(crate) struct Node {
    pub(crate) flags: Flags,
    pub(crate) resolved: Resolved,
    pub(crate) declared: Option<Box<Declared>>,
}
