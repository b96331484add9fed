//! Turns makefile bytes into statements and expression trees, with spans.
//!
//! What a line means depends on what came before it (an open rule, `.RECIPEPREFIX`), and only the
//! evaluator knows that. So a [`Document`] is read through a [`Cursor`]: the caller asks for the next
//! line as a statement or as an action, and the document remembers each answer for the next reader.

mod action;
mod assignment;
mod condition;
mod detect;
mod dialect;
mod document;
mod encoding;
mod error;
mod expr;
mod functions;
mod line;
mod names;
mod perl_block;
mod policy;
mod scanning;
mod source;
mod statement;
mod template;

pub use action::{Action, names_an_option, rule_option_named};
pub use assignment::{Assignment, Modifiers, Operator, parse_assignment};
pub use condition::{Condition, Test};
pub use detect::makepp_only_syntax;
pub use dialect::Dialect;
pub use document::Document;
pub use encoding::decode;
pub use error::{Error, Result, SourceId, Span};
pub use expr::{Call, Expr, Part};
pub use line::is_continued;
pub use names::{Name, Names};
pub use scanning::{EarlyPiece, early_pieces, find_outside_references};
pub use source::{Cursor, LineStart};
pub use statement::{RuleLine, Statement};
pub use template::{Template, Text};

#[cfg(test)]
mod tests;
