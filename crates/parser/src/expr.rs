//! Expression trees: text with references and function calls.

use crate::dialect::Dialect;
use crate::error::{Error, Span};
use crate::functions;
use crate::names::{Name, Names};
use crate::scanning::{Brackets, brackets, skip_reference};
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
    /// Split at commas; a function that takes fewer joins the last ones again.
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
        let Some(found) = self.extent(text, dollar) else {
            let missing = if text[dollar + 1] == b'(' { ')' } else { '}' };
            return invalid(
                match functions::called(&[&text[dollar + 2..], b" "].concat()) {
                    Some(name) => format!(
                        "unterminated call to function '{}': missing '{missing}'",
                        String::from_utf8_lossy(name)
                    ),
                    None if !self.dialect.policy().names_missing_bracket => {
                        "unterminated variable reference".into()
                    }
                    None => format!("unterminated variable reference: missing '{missing}'"),
                },
            );
        };
        if self.depth >= MAX_NESTING {
            return invalid(format!(
                "references are nested more than {MAX_NESTING} deep"
            ));
        }
        // make takes an unbalanced reference for an unset variable, and drops the text after it.
        if found.end > text.len() {
            return (Part::Text(Box::default()), text.len());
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

    /// make ends a reference at the first closing bracket, unless it calls a function or holds another.
    fn extent(&self, text: &[u8], dollar: usize) -> Option<Brackets> {
        if !self.dialect.policy().has_fixed_functions {
            return brackets(text, dollar, self.dialect);
        }
        let inside = &text[dollar + 2..];
        let close = if text[dollar + 1] == b'(' { b')' } else { b'}' };
        let first = memchr::memchr(close, inside)?;
        let is_call = functions::called(&inside[..first]).is_some();
        let shortest = Brackets {
            width: 1,
            end: dollar + 3 + first,
        };
        if is_call {
            brackets(text, dollar, self.dialect)
        } else if inside[..first].contains(&b'$') {
            brackets(text, dollar, self.dialect).or(Some(Brackets {
                end: text.len() + 1,
                ..shortest
            }))
        } else {
            Some(shortest)
        }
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
        let is_fixed = self.dialect.policy().has_fixed_functions;
        let most = functions::most_arguments(name).filter(|_| is_fixed);
        let has_comma = most != Some(1) && memchr::memchr(b',', raw).is_some();
        let mut arguments = Vec::with_capacity(if has_comma { 3 } else { 1 });
        let (mut start, mut at, mut depth) = (0, if has_comma { 0 } else { raw.len() }, 0usize);
        while let Some(&byte) = raw.get(at) {
            match byte {
                b'$' if most.is_none() && matches!(raw.get(at + 1), Some(b'(' | b'{' | b'$')) => {
                    at = skip_reference(raw, at, self.dialect) - 1;
                }
                b',' if depth == 0 && most != Some(arguments.len() + 1) => {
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
