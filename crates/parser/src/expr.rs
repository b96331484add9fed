//! Expression trees: text with references and function calls.

use crate::dialect::Dialect;
use crate::error::{Error, Span};
use crate::names::{Name, Names};
use crate::scanning::{brackets, skip_reference};
use smallvec::SmallVec;

/// How deep references may be nested in one piece of text.
const MAX_NESTING: usize = 500;

#[derive(Debug, Default, PartialEq)]
pub struct Expr(pub Box<[Part]>);

#[derive(Debug, PartialEq)]
pub enum Part {
    Text(Box<[u8]>),
    /// `$x` or `$(name)`.
    Variable(Name),
    /// A computed name or a substitution reference: the content is expanded, then looked up.
    Computed(Expr),
    /// `$( a b)`.
    List(Expr),
    Call(Box<Call>),
    /// A mistake, which matters only if the expansion reaches it.
    Invalid(Error),
}

/// `$(name arguments)`, where `name` may or may not turn out to be a function.
#[derive(Debug, PartialEq)]
pub struct Call {
    pub name: Name,
    /// Split at every comma; a function that takes fewer joins the last ones again.
    pub arguments: Vec<Expr>,
    /// The arguments as written, for functions that take code.
    pub raw: Box<[u8]>,
    pub span: Span,
}

pub(crate) fn parse(text: &[u8], span: Span, dialect: Dialect, names: &mut Names) -> Expr {
    ExprParser {
        dialect,
        names,
        depth: 0,
    }
    .expr(text, span)
}

struct ExprParser<'a> {
    dialect: Dialect,
    names: &'a mut Names,
    depth: usize,
}

impl ExprParser<'_> {
    fn expr(&mut self, text: &[u8], span: Span) -> Expr {
        if memchr::memchr(b'$', text).is_none() {
            return if text.is_empty() {
                Expr::default()
            } else {
                Expr(Box::new([Part::Text(text.into())]))
            };
        }
        // Gathered on the stack, so that each box is allocated once and at its final size.
        let mut parts = SmallVec::<[Part; 8]>::new();
        let mut literal = SmallVec::<[u8; 128]>::new();
        let mut at = 0;
        while let Some(dollar) = memchr::memchr(b'$', &text[at..]).map(|offset| at + offset) {
            literal.extend_from_slice(&text[at..dollar]);
            at = text.len().min(dollar + 2);
            let part = match text.get(dollar + 1) {
                None | Some(b'$') => {
                    literal.push(b'$');
                    continue;
                }
                Some(b'(' | b'{') => {
                    let part;
                    (part, at) = self.reference(text, dollar, span.right(dollar));
                    part
                }
                Some(&letter) => Part::Variable(self.names.intern(&[letter])),
            };
            if !literal.is_empty() {
                parts.push(Part::Text(literal[..].into()));
                literal.clear();
            }
            parts.push(part);
        }
        literal.extend_from_slice(&text[at..]);
        if !literal.is_empty() {
            parts.push(Part::Text(literal[..].into()));
        }
        Expr(parts.into_boxed_slice())
    }

    fn reference(&mut self, text: &[u8], dollar: usize, span: Span) -> (Part, usize) {
        let invalid = |message: String| (Part::Invalid(Error::new(span, message)), text.len());
        let Some(found) = brackets(text, dollar, self.dialect) else {
            let missing = if text[dollar + 1] == b'(' { ')' } else { '}' };
            let called = text[dollar + 2..]
                .split(u8::is_ascii_whitespace)
                .next()
                .filter(|name| {
                    dollar + 2 + name.len() < text.len()
                        && !name.is_empty()
                        && name
                            .iter()
                            .all(|byte| byte.is_ascii_lowercase() || *byte == b'-')
                });
            return invalid(match called {
                Some(name) => format!(
                    "unterminated call to function '{}': missing '{missing}'",
                    String::from_utf8_lossy(name)
                ),
                None if !self.dialect.policy().names_missing_bracket => {
                    "unterminated variable reference".into()
                }
                None => format!("unterminated variable reference: missing '{missing}'"),
            });
        };
        if self.depth >= MAX_NESTING {
            return invalid(format!(
                "references are nested more than {MAX_NESTING} deep"
            ));
        }
        let content = &text[dollar + 1 + found.width..found.end - found.width];
        self.depth += 1;
        let open = text[dollar + 1];
        let part = if self.depth > 32 {
            stacker::maybe_grow(64 << 10, 1 << 20, || self.content(content, open, span))
        } else {
            self.content(content, open, span)
        };
        self.depth -= 1;
        (part, found.end)
    }

    fn content(&mut self, content: &[u8], open: u8, span: Span) -> Part {
        let inner = span.right(2);
        let policy = self.dialect.policy();
        if policy.list_references && content.first().is_some_and(u8::is_ascii_whitespace) {
            return Part::List(self.expr(content.trim_ascii_start(), inner));
        }
        if policy.builtin_commands && content.starts_with(b"&") {
            return self.call(b"&", &content[1..], open, span, inner.right(1));
        }
        let in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte);
        let length = content.iter().take_while(in_name).count();
        if length > 0 && content.get(length).is_some_and(u8::is_ascii_whitespace) {
            let raw = content[length..].trim_ascii_start();
            return self.call(
                &content[..length],
                raw,
                open,
                span,
                inner.right(content.len() - raw.len()),
            );
        }
        if content.iter().any(|byte| b"$:".contains(byte)) {
            Part::Computed(self.expr(content, inner))
        } else {
            Part::Variable(self.names.intern(content))
        }
    }

    fn call(&mut self, name: &[u8], raw: &[u8], open: u8, span: Span, first: Span) -> Part {
        let close = if open == b'(' { b')' } else { b'}' };
        let has_comma = memchr::memchr(b',', raw).is_some();
        let mut arguments = Vec::with_capacity(if has_comma { 3 } else { 1 });
        let (mut start, mut at, mut depth) = (0, if has_comma { 0 } else { raw.len() }, 0usize);
        while let Some(&byte) = raw.get(at) {
            match byte {
                b'$' if matches!(raw.get(at + 1), Some(b'(' | b'{' | b'$')) => {
                    at = skip_reference(raw, at, self.dialect) - 1;
                }
                b',' if depth == 0 => {
                    arguments.push(self.expr(&raw[start..at], first.right(start)));
                    start = at + 1;
                }
                _ if byte == open => depth += 1,
                _ if byte == close => depth = depth.saturating_sub(1),
                _ => {}
            }
            at += 1;
        }
        arguments.push(self.expr(&raw[start..], first.right(start)));
        Part::Call(Box::new(Call {
            name: self.names.intern(name),
            arguments,
            raw: raw.into(),
            span,
        }))
    }
}
