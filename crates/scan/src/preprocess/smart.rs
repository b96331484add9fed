//! The smart walk: macros are followed, and branches that are surely inactive are left out.

use std::rc::Rc;

use super::condition::{Truth, decide};
use super::expand::{computed_includes, expanded_statements};
use super::macros::{Macros, Meaning, macro_name};
use super::search::{Includer, Searcher};
use super::{Context, Unit};
use crate::source::{Directive, Include, Statement, Style, Use};
use crate::tree::{FileKey, Pending};

/// Bounds the directives and the macro expansion of one walk.
const BUDGET: usize = 4_000_000;
/// As in gcc.
const MAX_INCLUDE_DEPTH: usize = 200;

pub(super) enum Outcome {
    Finished,
    GaveUp,
}

struct Frame {
    includer: Includer,
    /// How many of its directives are done.
    done: usize,
    conditionals: Vec<Conditional>,
    /// What the current include stands for and has not been looked up yet, last first.
    queue: Vec<Include>,
    /// The queue holds several guesses at one computed include.
    guessing: bool,
    /// The file is one such guess, and is an undecided branch of its own.
    is_guess: bool,
}

#[derive(Default)]
struct Conditional {
    /// The current branch is surely not taken.
    skipping: bool,
    /// The current branch may or may not be taken.
    undecided: bool,
    /// No later branch can be taken.
    settled: bool,
    /// An earlier branch may have been taken.
    after_undecided: bool,
}

pub(super) struct Smart {
    searcher: Searcher,
    stack: Vec<Frame>,
    macros: Macros,
    budget: usize,
    pub(super) statements: Vec<Statement>,
}

impl Smart {
    pub(super) fn new(unit: &Unit) -> Self {
        let mut smart = Self {
            searcher: Searcher::default(),
            stack: Vec::new(),
            macros: Macros::default(),
            budget: BUDGET,
            statements: Vec::new(),
        };
        smart.enter(Includer::root(unit));
        smart
    }

    pub(super) fn advance(
        &mut self,
        unit: &Unit,
        context: &mut Context<'_>,
    ) -> Result<Outcome, Pending> {
        while self.budget > 0 && self.stack.len() <= MAX_INCLUDE_DEPTH {
            self.budget -= 1;
            let Some(frame) = self.stack.last_mut() else {
                return Ok(Outcome::Finished);
            };
            if frame.includer.directives.wraps_test {
                break;
            } else if let Some(include) = frame.queue.last() {
                let conditional = self.macros.is_undecided() || frame.guessing;
                let opened =
                    self.searcher
                        .open(unit, context, &frame.includer, include, conditional)?;
                self.macros.saw_system_header |= opened.is_none() && include.usage == Use::Scan;
                frame.queue.pop();

                if let Some(includer) = opened {
                    self.enter(includer);
                }
            } else if frame.done == frame.includer.directives.all.len() {
                let open = frame
                    .conditionals
                    .iter()
                    .filter(|conditional| conditional.undecided)
                    .count();
                (0..open + usize::from(frame.is_guess)).for_each(|_| self.macros.end_undecided());
                self.stack.pop();
            } else if !frame.step(&mut self.macros, &mut self.budget, &mut self.statements) {
                break;
            }
        }
        Ok(Outcome::GaveUp)
    }

    fn enter(&mut self, includer: Includer) {
        let is_guess = self.stack.last().is_some_and(|outer| outer.guessing);
        let guard = includer.directives.guard.as_deref();
        let once = includer.file.map(once_key);
        if guard
            .into_iter()
            .chain(once.as_ref().map(|key| &key[..]))
            .any(|name| self.macros.is_surely_defined(name))
        {
            return;
        }
        if let Some(guard) = guard {
            self.macros.assume_not_predefined(guard);
        }
        if is_guess {
            self.macros.begin_undecided();
        }
        self.stack.push(Frame {
            includer,
            done: 0,
            conditionals: Vec::new(),
            queue: Vec::new(),
            guessing: false,
            is_guess,
        });
    }
}

/// `#pragma once` is tracked as a guard with a name that no macro can have.
fn once_key(file: FileKey) -> [u8; 5] {
    let [a, b, c, d] = file.to_le_bytes();
    [b'#', a, b, c, d]
}

impl Frame {
    /// Carries out the next directive; false if it cannot be followed.
    fn step(
        &mut self,
        macros: &mut Macros,
        budget: &mut usize,
        statements: &mut Vec<Statement>,
    ) -> bool {
        let directives = Rc::clone(&self.includer.directives);
        let skipping = self
            .conditionals
            .last()
            .is_some_and(|conditional| conditional.skipping);
        self.done += 1;
        match &directives.all[self.done - 1] {
            Directive::If(condition) => {
                let mut conditional = Conditional {
                    settled: skipping,
                    ..Conditional::default()
                };
                conditional.begin_branch(condition, macros, budget);
                self.conditionals.push(conditional);
            }
            Directive::ElseIf(condition) => {
                if let Some(conditional) = self.conditionals.last_mut() {
                    conditional.begin_branch(condition, macros, budget);
                }
            }
            Directive::EndIf => {
                if self
                    .conditionals
                    .pop()
                    .is_some_and(|conditional| conditional.undecided)
                {
                    macros.end_undecided();
                }
            }
            // A test for `#elif` stands just before it, within the branch that is being skipped.
            Directive::Include(index) if !skipping || self.tests_for_next_branch(*index) => {
                let include = &directives.includes[*index];
                let mut complete = true;
                if matches!(include.style, Style::Computed(_)) {
                    (self.queue, complete) = computed_includes(include, macros, budget);
                    self.queue.reverse();
                } else {
                    self.queue.push(include.clone());
                }
                self.guessing = self.queue.len() > 1;
                return complete;
            }
            _ if skipping => {}
            Directive::Define(definition) => {
                macros.set(macro_name(definition), Meaning::Defined(definition.clone()))
            }
            Directive::Undefine(name) => macros.set(name, Meaning::Undefined),
            Directive::Statement(index) => {
                statements.extend(expanded_statements(
                    &directives.statements[*index],
                    macros,
                    budget,
                ));
            }
            Directive::Once => {
                if let Some(file) = self.includer.file {
                    macros.set(&once_key(file), Meaning::Defined(Rc::default()));
                }
            }
            Directive::Include(_) | Directive::PopMacro => return false,
        }
        true
    }

    fn tests_for_next_branch(&self, index: usize) -> bool {
        self.includer.directives.includes[index].usage == Use::Test
            && self
                .conditionals
                .last()
                .is_some_and(|conditional| !conditional.settled)
    }
}

impl Conditional {
    fn begin_branch(&mut self, condition: &[u8], macros: &mut Macros, budget: &mut usize) {
        if self.undecided {
            macros.end_undecided();
            self.after_undecided = true;
        }
        let truth = if self.settled {
            Truth::False
        } else {
            decide(condition, macros, budget)
        };
        self.skipping = truth == Truth::False;
        self.settled |= truth == Truth::True;
        self.undecided = !self.skipping && (truth == Truth::Unknown || self.after_undecided);
        if self.undecided {
            macros.begin_undecided();
        }
    }
}
