//! What a line outside a rule's body says.

use crate::assignment::{self, Assignment, Modifiers, Owner};
use crate::condition::{self, Condition};
use crate::dialect::Dialect;
use crate::error::{Error, Result};
use crate::line::{recipe_text, strip_comment};
use crate::perl_block::{self, Place};
use crate::scanning::{NO_BREAK_SPACE, find_outside_references, first_word};
use crate::source::{Cursor, Line, Source};
use crate::template::{Template, Text};

#[derive(Debug)]
pub enum Statement {
    Blank,
    Assign(Assignment),
    /// `targets: NAME = value`.
    TargetAssign {
        targets: Text,
        assignment: Assignment,
    },
    /// `export`, `unexport` or `global` before bare names, or before nothing.
    Mark {
        modifiers: Modifiers,
        names: Text,
    },
    If(Condition),
    And(Condition),
    Or(Condition),
    Else(Option<Condition>),
    EndIf,
    Rule(RuleLine),
    /// A keyword, with `_` for `-`, and its argument. In the makepp dialect any word may be one.
    Directive {
        modifiers: Modifiers,
        keyword: Vec<u8>,
        argument: Text,
    },
    /// Perl code to run now; a `sub` keeps its keyword.
    Perl {
        code: Text,
        expand: bool,
    },
    /// `&name arguments`, without the `&`.
    Command(Text),
    /// A line whose meaning shows only once it is expanded.
    Bare {
        text: Text,
        recipe: Option<Text>,
    },
    /// Holds `$[ ]`, which must be expanded before the line is read again.
    Early,
    Invalid(Error),
}

impl Statement {
    pub fn is_conditional(&self) -> bool {
        matches!(
            self,
            Self::If(_) | Self::And(_) | Self::Or(_) | Self::Else(_) | Self::EndIf
        )
    }
}

#[derive(Debug)]
pub struct RuleLine {
    pub targets: Text,
    pub double_colon: bool,
    /// `&:`.
    pub grouped: bool,
    /// What follows the colon. The makepp dialect cuts it at further colons; make does so after expansion.
    pub parts: Vec<Text>,
    /// What follows a `;`.
    pub recipe: Option<Text>,
}

const GNU_DIRECTIVES: [&str; 7] = [
    "include", "-include", "sinclude", "vpath", "undefine", "load", "-load",
];

pub(crate) fn parse(source: &Source, at: Cursor) -> (Statement, Cursor) {
    let dialect = source.dialect;
    let (raw, next) = source.statement_line(at);
    let raw = &*raw;
    if matches!(raw, [] | [b'#', ..]) {
        return (Statement::Blank, next);
    }
    let joined = source.joined(raw);
    let whole = strip_comment(&joined, dialect);
    let line = Line {
        whole: &whole,
        start: source.span(at),
        dialect,
    };
    let text = whole.trim_ascii_start();
    if text.is_empty() {
        return (Statement::Blank, next);
    }
    if text.starts_with(NO_BREAK_SPACE) {
        return (
            Statement::Invalid(Error::new(
                line.span_of(text),
                "the line is indented with a no-break space (U+00A0)",
            )),
            next,
        );
    }
    let assignment = assignment::with_modifiers(line, text, Owner::Makefile);
    if assignment.is_none() {
        // These must be seen even in a branch that is skipped, where nothing is expanded.
        if let Some(conditional) = conditional(line, text) {
            return (conditional, next);
        }
        if dialect.policy().perl_statements
            && let Some(perl) = perl(source, at)
        {
            return perl;
        }
    }
    let (statement, next) = match assignment {
        Some(assignment) => (assigning(Ok(assignment)), next),
        None => keyword_or_rule(source, line, raw, next),
    };
    let written = if matches!(&statement, Statement::Assign(a) if a.multiline) {
        source.between(at, next)
    } else {
        text
    };
    if source.awaits_early_expansion(written) {
        (Statement::Early, next)
    } else {
        (statement, next)
    }
}

fn assigning(assignment: Result<Assignment>) -> Statement {
    assignment
        .and_then(Assignment::checked)
        .map_or_else(Statement::Invalid, Statement::Assign)
}

/// Whether a keyword is only a target's name, if `rest` follows it.
fn is_target(rest: &[u8], dialect: Dialect) -> bool {
    dialect.policy().keywords_may_be_targets && rest.starts_with(b":")
}

fn conditional(line: Line, text: &[u8]) -> Option<Statement> {
    let (word, rest) = first_word(text);
    match word {
        _ if is_target(rest, line.dialect) => None,
        b"endif" => Some(Statement::EndIf),
        b"else" => Some(Statement::Else(condition::after_else(line, rest))),
        b"and" if line.dialect.policy().extra_conditionals => {
            condition::parse(line, rest).map(Statement::And)
        }
        b"or" if line.dialect.policy().extra_conditionals => {
            condition::parse(line, rest).map(Statement::Or)
        }
        _ => condition::parse(line, text).map(Statement::If),
    }
}

fn perl(source: &Source, at: Cursor) -> Option<(Statement, Cursor)> {
    let (raw, next) = source.physical_line(at)?;
    let text = raw.trim_ascii_start();
    let length = text
        .iter()
        .take_while(|byte| byte.is_ascii_lowercase() || b"_-".contains(byte))
        .count();
    let (keyword, rest) = (&text[..length], text[length..].trim_ascii_start());
    let is_block = rest.is_empty() || rest.starts_with(b"{") || rest.starts_with(b"#");
    let is_sub = text.get(length).is_some_and(u8::is_ascii_whitespace)
        && find_outside_references(rest, b":{", Dialect::Gnu)
            .is_none_or(|at| rest[at..].starts_with(b"{") || rest[at..].starts_with(b"::"));
    let block = match keyword {
        b"perl_begin" | b"perl-begin" if !rest.starts_with(b":") => {
            perl_block::until_perl_end(source, next)
        }
        b"perl" | b"makeperl" if is_block => {
            perl_block::braced(source, rest, next, Place::Statement)
        }
        b"sub" if is_sub => perl_block::braced(source, text, next, Place::Statement),
        b"makesub" if is_sub => perl_block::braced(source, &text[4..], next, Place::Statement),
        _ => return None,
    };
    let span = source.span(at);
    Some(match block {
        Some((code, after)) => {
            let code = Template::new(code, span, source.dialect);
            (
                Statement::Perl {
                    code,
                    expand: keyword.starts_with(b"make"),
                },
                after,
            )
        }
        None => (
            Statement::Invalid(Error::new(span, "this Perl block never ends")),
            next,
        ),
    })
}

fn keyword_or_rule(source: &Source, line: Line, raw: &[u8], next: Cursor) -> (Statement, Cursor) {
    let dialect = line.dialect;
    let text = line.whole.trim_ascii_start();
    if dialect.policy().builtin_commands && text.starts_with(b"&") {
        return (Statement::Command(line.text(&text[1..])), next);
    }
    let mut modifiers = Modifiers::default();
    if dialect.policy().builtin_commands
        && let Some(command) = text.strip_prefix(b"-&")
    {
        let directive = Statement::Directive {
            modifiers,
            keyword: b"_&".to_vec(),
            argument: line.text(command),
        };
        return (directive, next);
    }
    let mut names = text;
    let (mut word, mut rest) = first_word(names);
    let is_modifier = |word: &[u8]| word != b"unexport" || dialect.policy().unexport_modifier;
    while !is_target(rest, dialect) && is_modifier(word) && modifiers.take(word, dialect) {
        names = rest;
        (word, rest) = first_word(names);
    }
    if word == b"define" && !is_target(rest, dialect) {
        let (assignment, next) = assignment::define(source, line, rest, modifiers, next);
        return (assigning(assignment), next);
    }
    if word != b"undefine" && !dialect.policy().modifies_any_statement {
        modifiers = Modifiers::default();
        (word, rest) = first_word(text);
        names = rest;
        if matches!(word, b"export" | b"unexport") {
            modifiers.take(word, dialect);
            word = b"";
        }
    }
    let keyword: Vec<u8> = word
        .iter()
        .map(|&byte| if byte == b'-' { b'_' } else { byte })
        .collect();
    let takes_modifiers = matches!(
        &keyword[..],
        b"signature" | b"build_check" | b"build_cache" | b"undefine"
    );
    if (modifiers.export || modifiers.unexport || modifiers.global)
        && (!takes_modifiers || (rest.is_empty() && dialect.policy().modifies_any_statement))
    {
        return (
            Statement::Mark {
                modifiers,
                names: line.text(names),
            },
            next,
        );
    }
    let is_directive = if dialect.policy().open_directives {
        let takes_colons = matches!(&keyword[..], b"vpath" | b"register_scanner")
            && !rest.starts_with(b":")
            || names_parser_class(&keyword, rest);
        keyword
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            && (takes_colons || find_outside_references(text, b":", dialect).is_none())
    } else {
        GNU_DIRECTIVES.iter().any(|known| known.as_bytes() == word)
    };
    if is_directive {
        return (
            Statement::Directive {
                modifiers,
                keyword,
                argument: line.text(rest.trim_ascii_end()),
            },
            next,
        );
    }
    (rule(line, text, raw), next)
}

/// The `::` in a class's name makes no rule of the line.
fn names_parser_class(keyword: &[u8], rest: &[u8]) -> bool {
    matches!(keyword, b"register_parser" | b"register_command_parser")
        && !first_word(rest).0.contains(&b':')
        && !rest.starts_with(b":")
        && rest.split(|&byte| byte == b':').count() % 2 == 1
}

fn rule(line: Line, text: &[u8], raw: &[u8]) -> Statement {
    let dialect = line.dialect;
    let semicolon = find_outside_references(text, b";", dialect);
    let head = &text[..semicolon.unwrap_or(text.len())];
    let recipe = || semicolon.map(|at| inline_recipe(line, &text[at + 1..], raw));
    let Some(colon) = find_outside_references(head, b":", dialect) else {
        return Statement::Bare {
            text: line.text(head),
            recipe: recipe(),
        };
    };
    let double_colon = head.get(colon + 1) == Some(&b':');
    let after = colon + 1 + usize::from(double_colon);
    let value = text[after..].trim_ascii_start();
    // Its operator must come before any `;`, though its value may hold one.
    if let Some(assignment) = assignment::with_modifiers(line, value, Owner::Target)
        && (semicolon.is_none() || !assignment.name.raw().contains(&b';'))
    {
        return Statement::TargetAssign {
            targets: line.text(&head[..colon]),
            assignment,
        };
    }
    let (keyword, name) = first_word(head[after..].trim_ascii());
    if matches!(keyword, b"define" | b"undefine")
        && !name.is_empty()
        && !dialect.policy().keywords_may_be_targets
    {
        return Statement::Invalid(Error::new(
            line.span_of(keyword),
            "Malformed target-specific variable definition",
        ));
    }
    let targets = head[..colon].strip_suffix(b"&");
    let parts = if dialect.policy().splits_rules_at_colons {
        line.split_at_colons(&head[after..])
    } else {
        vec![line.text(&head[after..])]
    };
    Statement::Rule(RuleLine {
        targets: line.text(targets.unwrap_or(&head[..colon])),
        double_colon,
        grouped: targets.is_some(),
        parts,
        recipe: recipe(),
    })
}

/// make passes the text after `;` to the shell as written, comments and continuations included.
fn inline_recipe(line: Line, tidied: &[u8], raw: &[u8]) -> Text {
    if line.dialect.policy().verbatim_recipes
        && let Some(at) = find_outside_references(raw, b";", line.dialect)
    {
        let written = recipe_text(&raw[at + 1..], b'\t');
        return Template::new(written, line.span_of(tidied), line.dialect);
    }
    line.text(tidied.trim_ascii())
}
