//! Rules as makefiles state them.

use super::makefile::MakefileId;
use crate::files::{DirId, FileId, Files};
use crate::idle::is_idle;
use mkpp_parser::{Action, SourceId, Span, Text};
use mkpp_signatures::{BuildCheck, Digest, Method};
use mkpp_vars::pattern::Pattern;
use rustc_hash::FxHashSet;
use std::num::NonZeroU8;
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub struct RuleOptions {
    pub signature: Option<Method>,
    /// `signature` beats the choice of a command's parser.
    pub signature_overrides: bool,
    /// The Perl class, under `Mpp::Signature`, that signs the inputs.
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
    /// The Perl class, under `Mpp::BuildCheck`, that has the last word in place of `build_check`.
    pub(crate) perl_check: Option<String>,
    pub(crate) last_chance: bool,
    /// Another rule for the same target is no cause for a warning.
    pub(crate) multiple_rules_ok: bool,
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
        let idle = |line: &[u8]| is_idle(line.strip_prefix(b"@").unwrap_or(line));
        self.actions.iter().all(|action| match &**action {
            Action::Command(text) => text.literal().is_some_and(|line| idle(line.trim_ascii())),
            _ => false,
        })
    }

    /// Whether it names `$(MAKE)`, or one of its first `lines` is written with a `+`.
    pub(crate) fn has_recursive_line(&self, lines: usize) -> bool {
        let has_plus = |text: &Text| {
            text.raw()
                .iter()
                .take_while(|byte| b" \t@-+".contains(byte))
                .any(|&byte| byte == b'+')
        };
        self.recursive || self.texts().take(lines).any(has_plus)
    }

    /// Where make says that the recipe is.
    pub fn recipe_span(&self) -> Span {
        self.texts().next().map_or(self.span, |text| text.span())
    }

    /// Stands for the recipe as it is written, wherever that is.
    pub fn recipe_digest(&self) -> Digest {
        Digest::of_all(self.texts().map(|text| text.raw()))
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
    /// It is begun only when those before it are finished.
    pub(crate) waits: bool,
    /// Counting from 1, the only one of the step's outputs in whose automatic variables it stands.
    pub(crate) only_for: Option<NonZeroU8>,
    /// The file whose line without actions added it.
    pub added_by: Option<SourceId>,
}

impl Edge {
    pub(crate) fn to(file: FileId) -> Self {
        Self {
            file,
            order_only: false,
            hidden: false,
            waits: false,
            only_for: None,
            added_by: None,
        }
    }

    /// Whether `.WAIT` or `.NOTPARALLEL` holds it back until those before it are finished.
    #[inline]
    pub fn waits(&self) -> bool {
        self.waits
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

impl Needs {
    /// None until they are expanded.
    pub(crate) fn edges(&self) -> &[Edge] {
        match self {
            Self::Files(edges) => edges,
            Self::Later { .. } => &[],
        }
    }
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

impl Explicit {
    pub(crate) fn new(rule: Rc<Rule>, makefile: MakefileId, needs: Needs) -> Self {
        Self {
            rule,
            makefile,
            outputs: Vec::new(),
            needs,
            stem: None,
            foreach: None,
            pattern_order: None,
        }
    }

    /// The same with other dependencies.
    pub(crate) fn needing(&self, needs: Needs) -> Self {
        Self {
            rule: self.rule.clone(),
            outputs: self.outputs.clone(),
            stem: self.stem.clone(),
            needs,
            ..*self
        }
    }
}

/// What stands between a rule's targets and its dependencies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Colons {
    Single,
    Double,
}

impl Colons {
    pub(crate) fn of(line: &mkpp_parser::RuleLine) -> Self {
        if line.double_colon {
            Self::Double
        } else {
            Self::Single
        }
    }
}

/// A `%` pattern that is relative to a directory.
#[derive(Clone, Debug)]
pub(crate) struct PathPattern {
    pub(crate) base: DirId,
    pub(crate) pattern: Pattern,
}

impl PathPattern {
    /// Splits off the directories before the `%`.
    pub(crate) fn new(files: &mut Files, from: DirId, word: &[u8]) -> Self {
        let mut pattern = Pattern::new(&mkpp_vars::protect::plain(word));
        let (base, name) = files.split(from, &pattern.prefix);
        pattern.prefix = name.to_vec();
        Self { base, pattern }
    }

    pub(crate) fn stem_of(&self, files: &Files, file: FileId) -> Option<Rc<[u8]>> {
        let path = files.below(self.base, files.dir_of(file), files.name(file))?;
        self.pattern.stem(&path).map(Rc::from)
    }

    pub(crate) fn file_with(&self, files: &mut Files, stem: &[u8]) -> FileId {
        files.file(self.base, &self.pattern.with(stem))
    }
}

/// A `:foreach` rule, which is applied to each file that its wildcards come to match.
pub(crate) struct ForeachRule {
    pub(crate) rule: Rc<Rule>,
    pub(crate) targets: Text,
    pub(crate) needs: Text,
    pub(crate) source: Option<PathPattern>,
    pub(crate) wildcards: Vec<Vec<u8>>,
    pub(crate) order: u32,
    /// The files it has been applied to, and those it makes, to which it never applies.
    pub(crate) seen: FxHashSet<FileId>,
}
