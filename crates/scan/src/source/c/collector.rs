//! Turns the lines of directives into what a walk follows.

use std::rc::Rc;

use bstr::ByteSlice;
use memchr::memmem;

use super::words::{clip_to_path, existence_tests, header_name, named, split_word, wraps_test};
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
            b"if" | b"elif" => existence_tests(rest).for_each(|test| self.include(test)),
            b"define" => self.found.wraps_test |= wraps_test(rest),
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
            b"pragma" => return self.pragma(rest),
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

    /// Each pragma that has a file read leaves doubt: its date counts, or it leads to others.
    fn pragma(&mut self, text: &[u8]) {
        let (space, rest) = split_word(text);
        let (name, operand) = split_word(rest);
        match (space, name) {
            (b"GCC" | b"clang", b"dependency") => self.include(named(operand, Use::Data)),
            (b"GCC", b"pch_preprocess") => {
                if let Some((file, _)) = header_name(operand) {
                    self.include(Include {
                        usage: Use::Data,
                        ..Include::new(file, Style::FromCommand)
                    });
                }
            }
            (b"clang", b"module") | (b"include_alias", _) => {}
            _ => return,
        }
        self.found.opaque = true;
    }

    /// `_Pragma("GCC dependency ...")`, which may stand anywhere.
    pub(super) fn pragma_operators(&mut self, text: &[u8]) {
        for at in memmem::find_iter(text, b"\"GCC dependency") {
            let pragma = clip_to_path(&text[at + 1..]).replace("\\\"", "\"");
            // Whether it is carried out is not known.
            self.depth += 2;
            self.pragma(&pragma);
            self.depth -= 2;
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
        let mut leading = true;
        for (include, depth) in self.found.includes.iter_mut().zip(self.depths) {
            include.conditional = depth > unconditional;
            include.leading = leading;
            leading &= include.conditional || include.usage != Use::Scan;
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
