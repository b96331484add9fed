//! Finds a Fortran source's includes and module statements, in order with its preprocessor directives.

use bstr::ByteSlice;

use super::c::{Collector, read_line};
use super::{Directives, Include, Relation, Statement, Style, is_word};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    Free,
    /// What lies beyond this column is ignored.
    Fixed(usize),
}

/// A line without its margin.
struct Line<'a> {
    text: &'a [u8],
    /// Fixed form marks the later line.
    continues: bool,
    /// Only OpenMP reads it.
    has_sentinel: bool,
}

#[derive(Default)]
struct Reader {
    collector: Collector,
    /// The statement so far, without comments.
    statement: Vec<u8>,
    has_sentinel: bool,
    open_quote: Option<u8>,
    /// The directives met since the statement began, which it does not stand under.
    directives: Vec<Vec<u8>>,
}

pub(super) fn directives(text: &[u8], form: Form) -> Directives {
    let mut reader = Reader::default();
    let (mut at, mut is_continued) = (0, false);
    while at < text.len() {
        let rest = &text[at..];
        let line = &rest[..rest.find_byte(b'\n').unwrap_or(rest.len())];
        let indent = line.len() - line.trim_ascii_start().len();
        let is_in_mark_column = form != Form::Free && indent == 5;
        match &line[indent..] {
            [b'#', ..] if !is_in_mark_column => {
                let mut directive = Vec::new();
                at = read_line(text, at + indent + 1, &mut directive) + 1;
                reader.directives.push(directive);
                continue;
            }
            // The preprocessor takes out C's comments.
            [b'/', b'*', ..] if !is_in_mark_column => {
                at += rest.find("*/").map_or(line.len(), |end| end + 2);
                continue;
            }
            _ => at += line.len() + 1,
        }
        let line = match form {
            Form::Free => free_line(line, is_continued),
            Form::Fixed(width) => fixed_line(line, width),
        };
        if let Some(line) = line {
            is_continued = reader.take(&line, form);
        }
    }
    reader.end_statement(form);
    reader.collector.finish()
}

/// `None` for a comment.
fn free_line(line: &[u8], continues: bool) -> Option<Line<'_>> {
    let (code, has_sentinel) = match line.trim_ascii() {
        [b'!', b'$', code @ ..] if matches!(code, [b' ' | b'\t' | b'&', ..]) => (code, true),
        [] | [b'!', ..] => return None,
        _ => (line, false),
    };
    Some(Line {
        text: code.trim_ascii_start().strip_prefix(b"&").unwrap_or(code),
        continues,
        has_sentinel,
    })
}

fn fixed_line(line: &[u8], width: usize) -> Option<Line<'_>> {
    let has_sentinel = matches!(line, [b'c' | b'C' | b'*' | b'!', b'$', b' ' | b'\t', ..]);
    let margin = &line[..line.len().min(6)];
    let (mark, text) = match margin.find_byte(b'\t').map(|tab| &line[tab + 1..]) {
        Some([mark @ b'1'..=b'9', text @ ..]) => (*mark, text),
        Some(text) => (b' ', text),
        None => (*line.get(5)?, &line[6..]),
    };
    let mut label = (margin.iter().take(5).take_while(|&&byte| byte != b'\t'))
        .skip(if has_sentinel { 2 } else { 0 });
    let continues = !matches!(mark, b' ' | b'0');
    if !label.all(|byte| matches!(byte, b' ' | b'0'..=b'9')) {
        // An `include` may start in any column.
        let text = line.trim_ascii_start();
        return after_keyword(text, "include").map(|_| Line {
            text,
            continues: false,
            has_sentinel,
        });
    }
    let text = &text[..text.len().min(width.saturating_sub(6))];
    (continues || !matches!(text.trim_ascii(), [] | [b'!', ..])).then_some(Line {
        text,
        continues,
        has_sentinel,
    })
}

fn after_keyword<'a>(text: &'a [u8], keyword: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(keyword.len())?;
    start
        .eq_ignore_ascii_case(keyword.as_bytes())
        .then_some(rest)
}

fn is_name(text: &[u8]) -> bool {
    text.first().is_some_and(|first| !first.is_ascii_digit()) && text.iter().copied().all(is_word)
}

impl Reader {
    /// Returns whether the line ends in free form's `&`.
    fn take(&mut self, line: &Line, form: Form) -> bool {
        if !line.continues {
            self.end_statement(form);
            self.has_sentinel = line.has_sentinel;
        }
        for &byte in line.text {
            match (self.open_quote, byte) {
                (None, b'!') => break,
                (None, b';') => {
                    self.end_statement(form);
                    continue;
                }
                (None, b'"' | b'\'') => self.open_quote = Some(byte),
                (Some(quote), _) if quote == byte => self.open_quote = None,
                _ => {}
            }
            self.statement.push(byte);
        }
        let code = self.statement.trim_ascii_end();
        let is_continued = form == Form::Free && code.ends_with(b"&");
        if is_continued {
            self.statement.truncate(code.len() - 1);
        }
        is_continued
    }

    fn end_statement(&mut self, form: Form) {
        let mut statement = std::mem::take(&mut self.statement);
        let label = statement
            .iter()
            .take_while(|byte| byte.is_ascii_digit() || byte.is_ascii_whitespace());
        self.read(statement[label.count()..].trim_ascii_end(), form);
        statement.clear();
        self.statement = statement;
        self.open_quote = None;
        for directive in self.directives.drain(..) {
            self.collector.directive(directive.trim_ascii());
        }
    }

    fn read(&mut self, text: &[u8], form: Form) {
        if let Some(name) = included(text) {
            return self
                .collector
                .include_perhaps(Include::new(name, Style::Fortran));
        }
        if !matches!(text, [b'u' | b'U' | b'm' | b'M' | b's' | b'S', ..]) {
            return;
        }
        let squeezed: Vec<u8> = (text.iter().copied())
            .filter(|byte| !byte.is_ascii_whitespace())
            .collect();
        let mut add = |relation: Relation, name: &[u8]| {
            self.collector.statement(Statement {
                is_sure: !self.has_sentinel,
                ..Statement::new(relation, name)
            });
        };
        if let Some(name) = used(&squeezed) {
            add(Relation::Uses, name);
        } else if let Some(name) = defined(text, &squeezed, form) {
            add(Relation::Provides, name);
        } else if let Some((parent, name)) = submodule(&squeezed) {
            let ancestor = parent.split_str(":").next().unwrap_or(parent);
            add(Relation::Extends, parent);
            add(Relation::Provides, &[ancestor, b":", name].concat());
        }
    }
}

fn included(text: &[u8]) -> Option<&[u8]> {
    match after_keyword(text, "include")?.trim_ascii_start() {
        [quote @ (b'"' | b'\''), rest @ ..] => Some(&rest[..rest.find_byte(*quote)?]),
        _ => None,
    }
}

/// `None` for `use, intrinsic`, which reads no file of the project's.
fn used(squeezed: &[u8]) -> Option<&[u8]> {
    let rest = after_keyword(squeezed, "use")?;
    let rest =
        (after_keyword(rest, ",non_intrinsic::").or(rest.strip_prefix(b"::"))).unwrap_or(rest);
    rest.split_str(",").next().filter(|name| is_name(name))
}

fn defined<'a>(text: &[u8], squeezed: &'a [u8], form: Form) -> Option<&'a [u8]> {
    let name = after_keyword(squeezed, "module").filter(|name| is_name(name))?;
    let is_one_word = after_keyword(text, "module ").is_some_and(|rest| rest.trim_ascii() == name);
    // Blanks mean nothing in fixed form, so only these words tell a procedure from a module.
    let lower = name.to_ascii_lowercase();
    let is_procedure = lower.starts_with(b"procedure") || lower.contains_str("subroutine");
    let is_module = is_one_word
        || match form {
            Form::Free => text.fields_with(char::is_whitespace).count() <= 2,
            Form::Fixed(_) => !is_procedure,
        };
    is_module.then_some(name)
}

fn submodule(squeezed: &[u8]) -> Option<(&[u8], &[u8])> {
    let (parent, name) = after_keyword(squeezed, "submodule(")?.split_once_str(")")?;
    (parent.splitn_str(2, ":").all(is_name) && is_name(name)).then_some((parent, name))
}
