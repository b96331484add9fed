//! Follows includes from one source file, as a preprocessor would.

mod condition;
mod expand;
mod macros;
mod module_walk;
mod precompiled;
mod quick;
mod search;
mod smart;
#[cfg(test)]
mod tests;
mod token;
mod wrapped_tests;

use std::rc::Rc;

pub(crate) use module_walk::{ModuleWalk, Purpose};
pub(crate) use precompiled::Precompiled;
pub(crate) use search::SearchPath;

use crate::findings::Recorder;
use crate::source::{
    Cache, Directive, Directives, Include, Statement, Style, Syntax, Use, wraps_test,
};
use crate::tree::{Pending, Tree};

/// What every step of a scan works with.
pub(crate) struct Context<'a> {
    pub(crate) tree: &'a mut dyn Tree,
    pub(crate) cache: &'a mut Cache,
    pub(crate) recorder: &'a mut Recorder,
}

/// A source file and the way it is read.
#[derive(Clone)]
pub(crate) struct Unit {
    pub(crate) path: Rc<SearchPath>,
    pub(crate) syntax: Syntax,
    pub(crate) c_source: bool,
    pub(crate) precompiled: Precompiled,
    /// The command line as if it were a file: its macros, its forced includes, then the source.
    pub(crate) root: Rc<Directives>,
}

impl Unit {
    pub(crate) fn root(source: &[u8], macros: &[Directive], forced: &[Include]) -> Rc<Directives> {
        let source = Include::new(source, Style::Operand);
        let mut root = Directives {
            all: macros.to_vec(),
            wraps_test: macros
                .iter()
                .any(|directive| matches!(directive, Directive::Define(text) if wraps_test(text))),
            ..Directives::default()
        };
        if !forced.is_empty() {
            // Records the source ahead of its forced includes.
            root.include(Include {
                usage: Use::Test,
                ..source.clone()
            });
            forced
                .iter()
                .for_each(|include| root.include(include.clone()));
        }
        root.include(source);
        Rc::new(root)
    }
}

/// A resumable walk through the includes of a unit.
pub(crate) struct Walk {
    unit: Unit,
    mode: Mode,
}

enum Mode {
    Quick(quick::Quick),
    Smart(smart::Smart),
}

impl Walk {
    pub(crate) fn quick(unit: Unit) -> Self {
        let mode = Mode::Quick(quick::Quick::new(&unit));
        Self { unit, mode }
    }

    /// Only C's macros are followed; other languages get the quick walk.
    pub(crate) fn smart(unit: Unit) -> Self {
        match unit.syntax {
            Syntax::C | Syntax::CppWithModules | Syntax::PreprocessedAssembler => {
                Self::following_conditionals(unit)
            }
            _ => Self::quick(unit),
        }
    }

    pub(crate) fn following_conditionals(unit: Unit) -> Self {
        let mode = Mode::Smart(smart::Smart::new(&unit));
        Self { unit, mode }
    }

    /// The module statements that a finished walk has met.
    fn statements(&self) -> Vec<Statement> {
        match &self.mode {
            Mode::Quick(quick) => quick.statements(),
            Mode::Smart(smart) => smart.statements.clone(),
        }
    }

    pub(crate) fn advance(&mut self, context: &mut Context<'_>) -> Result<(), Pending> {
        loop {
            match &mut self.mode {
                Mode::Quick(quick) => return quick.advance(&self.unit, context),
                Mode::Smart(smart) => match smart.advance(&self.unit, context)? {
                    smart::Outcome::Finished => return Ok(()),
                    // Following every include finds at least what the compiler reads.
                    smart::Outcome::GaveUp => {
                        self.mode = Mode::Quick(quick::Quick::new(&self.unit))
                    }
                },
            }
        }
    }
}
