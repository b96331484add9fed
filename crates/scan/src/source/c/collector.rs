//! Turns the lines of directives into what a walk follows.

use std::rc::Rc;

use bstr::ByteSlice;
use memchr::memmem;

use super::words::{clip_to_path, existence_tests, header_name, named, split_word, wraps_test};
use crate::source::{Computed, Directive, Directives, Include, Statement, Style, Use};

/// A longer condition is not gone through again for each include under it.
const MAX_CONDITION: usize = 1024;

#[derive(Default)]
pub(crate) struct Collector {
    found: Directives,
    /// The position in `found.all` of the condition of each open branch.
    branches: Vec<usize>,
    /// The depth at which each include stands.
    depths: Vec<usize>,
    /// The position in `found.all` of the first directive that ends a branch of an outermost conditional.
    first_branch_end: Option<usize>,
    /// The macro that the opening `#ifndef` tests, and that directive's position.
    tested: Option<(Rc<[u8]>, usize)>,
}

impl Collector {
    pub(crate) fn directive(&mut self, line: &[u8]) {
        let (name, rest) = split_word(line);
        match name {
            b"if" | b"elif" => existence_tests(rest).for_each(|test| self.include(test)),
            b"define" => self.found.wraps_test |= wraps_test(rest),
            _ => {}
        }
        let test = |prefix: &[u8]| [prefix, split_word(rest).0].concat().into_boxed_slice();
        let directive = match name {
            b"include" | b"import" => {
                let mut include = named(rest, Use::Scan);
                if matches!(include.style, Style::Computed(_)) && self.is_surely_defined(rest) {
                    include.style = Style::Computed(Computed::Hook);
                }
                return self.include(include);
            }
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
                self.branches.push(position);
            }
            Directive::ElseIf(_) | Directive::EndIf if self.branches.is_empty() => return,
            Directive::ElseIf(_) | Directive::EndIf => {
                if self.branches.len() == 1 {
                    self.first_branch_end.get_or_insert(position);
                }
                self.branches.pop();
                if directive != Directive::EndIf {
                    self.branches.push(position);
                }
            }
            _ => {}
        }
        self.found.all.push(directive);
    }

    fn include(&mut self, include: Include) {
        self.found.include(include);
        self.depths.push(self.branches.len());
    }

    /// For a file that the compiler may well find by itself.
    pub(crate) fn include_perhaps(&mut self, include: Include) {
        self.found.include(include);
        self.depths.push(usize::MAX);
    }

    pub(crate) fn statement(&mut self, statement: Statement) {
        let index = self.found.statements.len();
        self.found.all.push(Directive::Statement(index));
        self.found.statements.push(statement);
    }

    /// Whether the innermost open branch is taken only if the macro `name` is defined.
    fn is_surely_defined(&self, name: &[u8]) -> bool {
        let branch = self.branches.last().map(|&at| &self.found.all[at]);
        let Some(Directive::If(condition) | Directive::ElseIf(condition)) = branch else {
            return false;
        };
        let mut terms = condition.split_str("&&");
        condition.len() < MAX_CONDITION
            && condition.find_byteset("|?").is_none()
            && !condition.contains_str("!(")
            && terms.any(|term| defined_macro(term.trim_ascii()) == Some(name))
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
            let before = self.depths.len();
            self.pragma(&pragma);
            // Whether it is carried out is not known.
            self.depths[before..].fill(usize::MAX);
        }
    }

    pub(crate) fn finish(mut self) -> Directives {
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
    defined_macro(condition.strip_prefix(b"!")?.trim_ascii_start())
}

/// `NAME`, if the condition is `defined NAME` or `defined(NAME)`.
fn defined_macro(condition: &[u8]) -> Option<&[u8]> {
    let (operator, rest) = split_word(condition);
    let inner = rest
        .strip_prefix(b"(")
        .and_then(|rest| rest.strip_suffix(b")"));
    let (name, rest) = split_word(inner.unwrap_or(rest).trim_ascii_start());
    (operator == b"defined" && rest.is_empty()).then_some(name)
}
