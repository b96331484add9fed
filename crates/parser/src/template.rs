//! Makefile text that is kept for later expansion.

use crate::dialect::Dialect;
use crate::error::Span;
use crate::expr::{self, Expr};
use crate::names::Names;
use smallvec::SmallVec;
use std::cell::OnceCell;
use std::rc::Rc;

/// Text with `$` references, parsed at its first expansion and never again.
#[derive(Debug)]
pub struct Template {
    /// Names and most values are short enough to need no allocation of their own.
    raw: SmallVec<[u8; 40]>,
    span: Span,
    dialect: Dialect,
    literal: bool,
    /// It is the value of a `:::=`.
    is_to_be_escaped: bool,
    parsed: OnceCell<Expr>,
}

pub type Text = Rc<Template>;

impl Template {
    pub fn new(raw: impl Into<Vec<u8>>, span: Span, dialect: Dialect) -> Text {
        Self::holding(SmallVec::from_vec(raw.into()), span, dialect)
    }

    /// Like [`Self::new`], and quicker for text that is borrowed.
    pub fn of(raw: &[u8], span: Span, dialect: Dialect) -> Text {
        Self::holding(SmallVec::from_slice(raw), span, dialect)
    }

    fn holding(raw: SmallVec<[u8; 40]>, span: Span, dialect: Dialect) -> Text {
        let literal = memchr::memchr(b'$', &raw).is_none();
        Rc::new(Self {
            raw,
            span,
            dialect,
            literal,
            is_to_be_escaped: false,
            parsed: OnceCell::new(),
        })
    }

    /// Marks text that nobody shares yet as the value of a `:::=`.
    pub(crate) fn to_be_escaped(mut text: Text) -> Text {
        if let Some(unshared) = Rc::get_mut(&mut text) {
            unshared.is_to_be_escaped = true;
        }
        text
    }

    pub(crate) fn is_to_be_escaped(&self) -> bool {
        self.is_to_be_escaped
    }

    pub fn raw(&self) -> &[u8] {
        &self.raw
    }

    pub fn span(&self) -> Span {
        self.span
    }

    /// The text, if it expands to itself.
    pub fn literal(&self) -> Option<&[u8]> {
        self.literal.then(|| self.raw())
    }

    pub fn expr(&self, names: &mut Names) -> &Expr {
        self.parsed
            .get_or_init(|| expr::parse(&self.raw, self.span, self.dialect, names))
    }

    /// Parses text that is expanded only once.
    pub fn parse(text: &[u8], span: Span, dialect: Dialect, names: &mut Names) -> Expr {
        expr::parse(text, span, dialect, names)
    }

    /// Adds text at the end, in place when `text` has one owner, so that appending stays linear.
    pub fn append(text: &mut Text, separator: &[u8], more: &[u8]) {
        if let Some(unshared) = Rc::get_mut(text) {
            unshared.raw.extend_from_slice(separator);
            unshared.raw.extend_from_slice(more);
            unshared.literal &= !more.contains(&b'$');
            unshared.parsed.take();
        } else {
            *text = Self::new(
                [text.raw(), separator, more].concat(),
                text.span,
                text.dialect,
            );
        }
    }

    /// Whether the text refers to the variable `name` in either kind of bracket.
    pub fn mentions(&self, name: &str) -> bool {
        let raw = &self.raw;
        memchr::memchr_iter(b'$', raw).any(|at| match &raw[at + 1..] {
            [b'(' | b'{', rest @ ..] => {
                matches!(
                    rest.strip_prefix(name.as_bytes()),
                    Some([b')' | b'}' | b' ' | b':', ..])
                )
            }
            _ => false,
        })
    }
}
