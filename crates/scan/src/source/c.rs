//! Finds the preprocessor directives of C-like text whose lines are already spliced.

use std::rc::Rc;

use memchr::{memchr, memchr2, memchr3, memmem};

use super::{Directive, Directives, Include, Style, Use};

pub(super) fn directives(text: &[u8]) -> Directives {
    let mut collector = Collector::default();
    let mut line = Vec::new();
    let find_apostrophe =
        |from: usize| memchr(b'\'', &text[from..]).map_or(text.len(), |offset| from + offset);
    let mut apostrophe = find_apostrophe(0);
    // The end of the latest comment that has only blanks and comments before it on its line.
    let mut leading_comment_end = 0;
    let mut at = 0;
    while at < text.len() {
        if apostrophe < at {
            apostrophe = find_apostrophe(at);
        }
        at = memchr3(b'#', b'/', b'"', &text[at..apostrophe])
            .map_or(apostrophe, |offset| at + offset);
        let starts_line = || {
            let before = &text[leading_comment_end..at];
            before
                .iter()
                .rfind(|byte| !b" \t\x0b\x0c\0".contains(byte))
                .is_none_or(|&byte| byte == b'\n')
        };
        at = match &text[at..] {
            [b'#', ..] if starts_line() => {
                let end = read_line(text, at + 1, &mut line);
                collector.directive(line.trim_ascii());
                end
            }
            [b'/', b'*', ..] => {
                let end = comment_end(text, at);
                if starts_line() {
                    leading_comment_end = end;
                }
                end
            }
            [b'/', b'/', ..] => line_end(text, at),
            [b'"' | b'\'', ..] => literal_end(text, at),
            _ => at + 1,
        };
    }
    let mut found = collector.finish();
    assembler_includes(text, &mut found);
    found
}

pub(crate) fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 128..)
}

fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = text.split_at(text.iter().take_while(|&&byte| is_word(byte)).count());
    (word, rest.trim_ascii_start())
}

fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |offset| at + offset)
}

fn comment_end(text: &[u8], start: usize) -> usize {
    let body = &text[start + 2..];
    let close = memchr::memchr_iter(b'/', body).find(|&slash| body[..slash].ends_with(b"*"));
    close.map_or(text.len(), |slash| start + slash + 3)
}

/// The end of what the quote at `start` belongs to: a literal, a raw string or a number.
fn literal_end(text: &[u8], start: usize) -> usize {
    let (quote, rest) = (text[start], &text[start + 1..]);
    let prefix = &text[start
        - text[..start]
            .iter()
            .rev()
            .take_while(|&&byte| is_word(byte))
            .count()..start];
    if quote == b'\'' && prefix.first().is_some_and(u8::is_ascii_digit) {
        return start
            + 1
            + rest
                .iter()
                .take_while(|&&byte| is_word(byte) || byte == b'\'')
                .count();
    }
    if quote == b'"'
        && matches!(prefix, b"R" | b"LR" | b"uR" | b"UR" | b"u8R")
        && let Some(open) = rest
            .iter()
            .take(17)
            .position(|byte| b"( \n\"\\".contains(byte))
        && rest[open] == b'('
    {
        let closer = [b")", &rest[..open], b"\""].concat();
        return memmem::find(rest, &closer)
            .map_or(text.len(), |offset| start + 1 + offset + closer.len());
    }
    let mut at = start + 1;
    while let Some(offset) = text
        .get(at..)
        .and_then(|rest| memchr3(quote, b'\\', b'\n', rest))
    {
        at += offset;
        match text[at] {
            b'\\' => at += 2,
            b'\n' => return at,
            _ => return at + 1,
        }
    }
    text.len()
}

/// Copies the rest of a directive into `line`, with blanks for comments, and returns its end.
fn read_line(text: &[u8], mut at: usize, line: &mut Vec<u8>) -> usize {
    line.clear();
    loop {
        let end = match &text[at..] {
            [] | [b'\n', ..] => return at,
            [b'/', b'/', ..] => return line_end(text, at),
            [b'/', b'*', ..] => {
                at = comment_end(text, at);
                line.push(b' ');
                continue;
            }
            [b'"' | b'\'', ..] => literal_end(text, at),
            [b'<', rest @ ..] if awaits_header_name(line) => {
                at + 1 + memchr2(b'>', b'\n', rest).unwrap_or(rest.len())
            }
            [_, rest @ ..] => {
                at + 1
                    + rest
                        .iter()
                        .take_while(|byte| !matches!(byte, b'\n' | b'/' | b'"' | b'\'' | b'<'))
                        .count()
            }
        };
        line.extend_from_slice(&text[at..end]);
        at = end;
    }
}

fn awaits_header_name(line: &[u8]) -> bool {
    let line = line.trim_ascii_end();
    let line = line.strip_suffix(b"(").unwrap_or(line).trim_ascii_end();
    [&b"include"[..], b"include_next", b"import", b"embed"]
        .iter()
        .any(|name| line.ends_with(name))
}

/// The name in a leading `"name"` or `<name>`.
pub(crate) fn header_name(text: &[u8]) -> Option<(&[u8], Style)> {
    let (closer, style) = match text.first()? {
        b'"' => (b'"', Style::Quoted),
        b'<' => (b'>', Style::Angled),
        _ => return None,
    };
    Some((&text[1..=memchr(closer, &text[1..])?], style))
}

/// No path is longer, and the limit keeps unclosed names from taking quadratic time.
fn clip_to_path(text: &[u8]) -> &[u8] {
    &text[..text.len().min(4096)]
}

#[derive(Default)]
struct Collector {
    found: Directives,
    depth: usize,
    /// The depth at which each include stands.
    depths: Vec<usize>,
    /// The position in `found.all` of the first directive that ends a branch of an outermost conditional.
    first_branch_end: Option<usize>,
    /// The macro that the opening `#ifndef` tests, and that directive's position.
    tested: Option<(Rc<[u8]>, usize)>,
}

impl Collector {
    fn directive(&mut self, line: &[u8]) {
        let (name, rest) = split_word(line);
        match name {
            b"if" | b"elif" => self.existence_tests(rest),
            b"define" => self.existence_tests(split_word(rest).1),
            _ => {}
        }
        let test = |prefix: &[u8]| [prefix, split_word(rest).0].concat().into_boxed_slice();
        let directive = match name {
            b"include" | b"import" => return self.include(rest, Use::Scan, false),
            b"include_next" => return self.include(rest, Use::Scan, true),
            b"embed" => return self.include(rest, Use::Data, false),
            b"define" => Directive::Define(rest.into()),
            b"undef" => Directive::Undefine(split_word(rest).0.into()),
            b"if" => Directive::If(rest.into()),
            b"ifdef" => Directive::If(test(b"defined ")),
            b"ifndef" => Directive::If(test(b"!defined ")),
            b"elif" => Directive::ElseIf(rest.into()),
            b"elifdef" => Directive::ElseIf(test(b"defined ")),
            b"elifndef" => Directive::ElseIf(test(b"!defined ")),
            b"else" => Directive::ElseIf(b"1"[..].into()),
            b"endif" => Directive::EndIf,
            b"pragma" if rest == b"once" => Directive::Once,
            b"pragma" if rest.starts_with(b"pop_macro") => Directive::PopMacro,
            _ => return,
        };
        let position = self.found.all.len();
        match &directive {
            Directive::If(condition) => {
                if matches!(self.found.all[..], [] | [Directive::Once]) {
                    self.tested = negated_macro(condition).map(|name| (name.into(), position));
                }
                self.depth += 1;
            }
            Directive::ElseIf(_) | Directive::EndIf if self.depth == 0 => return,
            Directive::ElseIf(_) | Directive::EndIf => {
                if self.depth == 1 {
                    self.first_branch_end.get_or_insert(position);
                }
                self.depth -= usize::from(directive == Directive::EndIf);
            }
            _ => {}
        }
        self.found.all.push(directive);
    }

    fn include(&mut self, operand: &[u8], usage: Use, next: bool) {
        let (name, style) = header_name(operand).unwrap_or((operand, Style::Computed));
        self.found.include(Include {
            usage,
            next,
            ..Include::new(name, style)
        });
        self.depths.push(self.depth);
    }

    fn existence_tests(&mut self, expression: &[u8]) {
        // Most lines have no such test, and setting up a search costs more than this check.
        if !expression.windows(3).any(|window| window == b"__h") {
            return;
        }
        for at in memmem::find_iter(expression, b"__has_") {
            let (operator, rest) = split_word(clip_to_path(&expression[at..]));
            if matches!(
                operator,
                b"__has_include" | b"__has_include_next" | b"__has_embed"
            ) && let Some(operand) = rest.strip_prefix(b"(")
            {
                self.include(
                    operand.trim_ascii_start(),
                    Use::Test,
                    operator.ends_with(b"next"),
                );
            }
        }
    }

    fn finish(mut self) -> Directives {
        let all = &self.found.all;
        if let Some((name, position)) = self.tested
            && self.first_branch_end == Some(all.len() - 1)
            && all[position..]
                .iter()
                .any(|directive| matches!(directive, Directive::Define(text) if split_word(text).0 == &*name))
        {
            self.found.guard = Some(name);
        }
        let unconditional = usize::from(self.found.guard.is_some());
        for (include, depth) in self.found.includes.iter_mut().zip(self.depths) {
            include.conditional = depth > unconditional;
        }
        self.found
    }
}

/// `NAME`, if the condition is `!defined NAME` or `!defined(NAME)`.
fn negated_macro(condition: &[u8]) -> Option<&[u8]> {
    let (operator, rest) = split_word(condition.strip_prefix(b"!")?.trim_ascii_start());
    let inner = rest
        .strip_prefix(b"(")
        .and_then(|rest| rest.strip_suffix(b")"));
    let (name, rest) = split_word(inner.unwrap_or(rest).trim_ascii_start());
    (operator == b"defined" && rest.is_empty()).then_some(name)
}

/// `.incbin` and `.include`, in assembly language or in a C string.
fn assembler_includes(text: &[u8], found: &mut Directives) {
    for at in memmem::find_iter(text, b".inc") {
        let (name, rest) = split_word(clip_to_path(&text[at + 1..]));
        let rest = rest.strip_prefix(b"\\").unwrap_or(rest);
        found.opaque |= name == b"incbin";
        if let (b"incbin" | b"include", Some((file, Style::Quoted))) = (name, header_name(rest))
            && !file.contains(&b'\n')
        {
            let usage = if name == b"incbin" {
                Use::Data
            } else {
                Use::Scan
            };
            let file = file.strip_suffix(b"\\").unwrap_or(file);
            found.include(Include {
                usage,
                conditional: true,
                ..Include::new(file, Style::FromCommand)
            });
            found.opaque = true;
        }
    }
}
