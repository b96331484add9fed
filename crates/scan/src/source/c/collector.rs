//! Turns the lines of directives into what a walk follows.

use std::rc::Rc;

use memchr::memmem;

use super::words::{clip_to_path, header_name, split_word};
use crate::source::{Directive, Directives, Include, Style, Use};

#[derive(Default)]
pub(super) struct Collector {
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
    pub(super) fn directive(&mut self, line: &[u8]) {
        let (name, rest) = split_word(line);
        match name {
            b"if" | b"elif" => self.existence_tests(rest),
            b"define" => self.existence_tests(split_word(rest).1),
            _ => {}
        }
        let test = |prefix: &[u8]| [prefix, split_word(rest).0].concat().into_boxed_slice();
        let directive = match name {
            b"include" | b"import" => return self.include(named(rest, Use::Scan)),
            b"include_next" => {
                return self.include(Include {
                    next: true,
                    ..named(rest, Use::Scan)
                });
            }
            b"embed" => return self.include(named(rest, Use::Data)),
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

    fn include(&mut self, include: Include) {
        self.found.include(include);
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
                self.include(Include {
                    next: operator.ends_with(b"next"),
                    ..named(operand.trim_ascii_start(), Use::Test)
                });
            }
        }
    }

    pub(super) fn finish(mut self) -> Directives {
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

/// The include that a directive's operand stands for.
fn named(operand: &[u8], usage: Use) -> Include {
    let (name, style) = header_name(operand).unwrap_or((operand, Style::Computed));
    Include {
        usage,
        ..Include::new(name, style)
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
pub(super) fn assembler_includes(text: &[u8], found: &mut Directives) {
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
