//! The quick walk: every include is taken to be active.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::computed_includes;
use super::macros::{Macros, Meaning, macro_name};
use super::search::{Includer, Searcher};
use super::{Context, Unit, wrapped_tests};
use crate::source::{Directive, Include, Statement, Style};
use crate::tree::{FileKey, Pending};

/// Bounds the macro expansion of one walk.
const BUDGET: usize = 4_000_000;

pub(super) struct Quick {
    searcher: Searcher,
    /// The open files, each with the number of its includes that are done.
    stack: Vec<(Includer, usize)>,
    /// Whether each file has been reached only under conditionals so far.
    visited: FxHashMap<(FileKey, Option<usize>), bool>,
    files: Vec<Includer>,
    /// How many of `files` have their definitions in `macros`. They are read only if an include needs them.
    read: usize,
    /// The tests that macros stand for are in `computed`. They lead to no file, so they come last.
    has_wrapped_tests: bool,
    macros: Macros,
    computed: Vec<(Includer, Include)>,
    /// How many of `computed` have been expanded in this round.
    expanded: usize,
    /// Definitions turned up after the round began, so it needs another.
    stale: bool,
    unresolved: bool,
    tried: FxHashSet<(usize, Include)>,
    /// Expansions still to be looked up, with the index of their origin in `computed`.
    queue: Vec<(usize, Include)>,
    budget: usize,
}

impl Quick {
    pub(super) fn new(unit: &Unit) -> Self {
        let root = Includer::root(unit);
        Self {
            searcher: Searcher::default(),
            stack: vec![(root.clone(), 0)],
            visited: FxHashMap::default(),
            files: vec![root],
            read: 0,
            has_wrapped_tests: false,
            macros: Macros::default(),
            computed: Vec::new(),
            expanded: 0,
            stale: false,
            unresolved: false,
            tried: FxHashSet::default(),
            queue: Vec::new(),
            budget: BUDGET,
        }
    }

    pub(super) fn advance(
        &mut self,
        unit: &Unit,
        context: &mut Context<'_>,
    ) -> Result<(), Pending> {
        loop {
            if let Some((from, done)) = self.stack.last_mut() {
                let Some(include) = from.directives.includes.get(*done) else {
                    self.stack.pop();
                    continue;
                };
                let opened = if matches!(include.style, Style::Computed(_)) {
                    self.computed.push((from.clone(), include.clone()));
                    None
                } else {
                    self.searcher.open(
                        unit,
                        context,
                        from,
                        include,
                        from.conditional || include.conditional,
                    )?
                };
                *done += 1;
                self.enter(opened);
            } else if let Some((origin, include)) = self.queue.last() {
                let from = &self.computed[*origin].0;
                let opened = self.searcher.open(
                    unit,
                    context,
                    from,
                    include,
                    from.conditional || include.conditional,
                )?;
                self.queue.pop();
                self.enter(opened);
            } else if !self.expand_next() && !self.add_wrapped_tests() {
                if self.unresolved {
                    context.recorder.lose_track();
                }
                return Ok(());
            }
        }
    }

    /// Those under a conditional are not sure. Nothing is known of macros in their names.
    pub(super) fn statements(&self) -> Vec<Statement> {
        let mut statements = Vec::new();
        for file in &self.files {
            let mut depth = usize::from(file.conditional);
            for directive in &file.directives.all {
                match directive {
                    Directive::If(_) => depth += 1,
                    Directive::EndIf => depth = depth.saturating_sub(1),
                    Directive::Statement(index) => {
                        let statement = &file.directives.statements[*index];
                        statements.push(Statement {
                            is_sure: statement.is_sure && depth == 0,
                            ..statement.clone()
                        });
                    }
                    _ => {}
                }
            }
        }
        statements
    }

    fn enter(&mut self, opened: Option<Includer>) {
        let Some(
            includer @ Includer {
                file: Some(file), ..
            },
        ) = opened
        else {
            return;
        };
        match self.visited.get(&(file, includer.resume)) {
            None => self.files.push(includer.clone()),
            // Walking it again makes its missing headers certain.
            Some(true) if !includer.conditional => {}
            Some(_) => return,
        }
        self.visited
            .insert((file, includer.resume), includer.conditional);
        self.stack.push((includer, 0));
    }

    /// Expands one computed include with every definition seen so far; false when nothing can change.
    fn expand_next(&mut self) -> bool {
        if self.computed.is_empty() {
            return false;
        }
        self.read_definitions();
        if self.expanded == self.computed.len() {
            if !self.stale || self.budget == 0 {
                self.unresolved |= self.stale;
                return false;
            }
            self.expanded = 0;
            self.stale = false;
            self.unresolved = false;
        }
        let origin = self.expanded;
        self.expanded += 1;
        let (includes, complete) =
            computed_includes(&self.computed[origin].1, &self.macros, &mut self.budget);
        self.unresolved |= !complete;
        let untried = includes.into_iter().rev().map(|include| (origin, include));
        self.queue
            .extend(untried.filter(|expansion| self.tried.insert(expansion.clone())));
        true
    }

    /// False if there is nothing new to expand.
    fn add_wrapped_tests(&mut self) -> bool {
        if self.has_wrapped_tests || !self.files.iter().any(|file| file.directives.wraps_test) {
            return false;
        }
        self.has_wrapped_tests = true;
        self.computed.extend(wrapped_tests::calls(&self.files));
        true
    }

    fn read_definitions(&mut self) {
        let read = std::mem::replace(&mut self.read, self.files.len());
        for includer in &self.files[read..] {
            for directive in &includer.directives.all {
                if let Directive::Define(definition) = directive {
                    // Any definition may be the one in force, or none.
                    self.macros.begin_undecided();
                    self.macros
                        .set(macro_name(definition), Meaning::Defined(definition.clone()));
                    self.macros.end_undecided();
                    self.stale |= self.expanded > 0;
                }
            }
        }
    }
}
