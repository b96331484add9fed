//! `&preprocess`: conditionals, includes and expansion, applied to any text.

use super::conditionals::{self, Conditionals};
use super::directives::plain_statement;
use super::early::expand_early;
use super::state::LoadHost;
use crate::context::Parts;
use crate::dialect::makepp::files_in;
use crate::model::{Makefile, Presence};
use crate::perl::{self, SubKind};
use bstr::ByteSlice;
use mkpp_builtins::{Preprocessing, cause};
use mkpp_parser::{Cursor, Document, Error, Result, Span, Statement, Text};
use mkpp_perl::Call;
use mkpp_vars::{Layer, Origin, Value, protect};

const MAX_DEPTH: usize = 200;

/// The text has variables of its own, and sees only those of the makefile that it is given.
pub(crate) fn preprocess(
    cx: &mut impl LoadHost,
    job: Preprocessing,
    span: Span,
) -> Result<Vec<u8>> {
    let Preprocessing {
        mut variables,
        hashref,
        inputs,
        assignments,
        synclines,
        ..
    } = job;
    if let Some(code) = &hashref {
        variables.splice(0..0, perl::call(cx, Call::Hash(code), span)?.pairs);
    }
    let dir = cx.dir();
    let Parts {
        files, vars, model, ..
    } = cx.parts();
    let scope = vars.new_scope();
    for (name, value) in variables {
        let value = vars.recursive(&value);
        vars.define(Layer::Makefile(scope), &name, value, Origin::CommandLine);
    }
    let path = files.absolute_dir(dir);
    vars.define(
        Layer::Makefile(scope),
        b"CURDIR",
        Value::simple(&path[..path.len() - 1]),
        Origin::Default,
    );
    let makefile = model.makefiles.add_detached(Makefile::new(dir, scope));
    cx.within(makefile, |cx| {
        let mut preprocessor = Preprocessor {
            cx,
            assignments,
            synclines,
            output: Vec::new(),
            expected: Span::NONE,
        };
        for (name, bytes) in inputs {
            preprocessor.read(&name, bytes, 0)?;
        }
        Ok(preprocessor.output)
    })
}

struct Preprocessor<'a, H> {
    cx: &'a mut H,
    assignments: bool,
    synclines: bool,
    output: Vec<u8>,
    /// The place that the next line would seem to come from.
    expected: Span,
}

impl<H: LoadHost> Preprocessor<'_, H> {
    fn read(&mut self, name: &[u8], bytes: Vec<u8>, depth: usize) -> Result<()> {
        let (source, text) = self.cx.parts().sources.add(name, bytes, None)?;
        let document = Document::file(text, source, self.cx.syntax(), false);
        let mut conditionals = Conditionals::default();
        let mut at = Cursor::default();
        while let Some(start) = document.line_start(at) {
            let (statement, after) = document.statement(at);
            let (raw, next) = document.logical_line(at);
            let is_statement = self.carries_out(&statement);
            at = if is_statement { after } else { next };
            if statement.is_conditional() {
                conditionals.follow(&statement, start.span, |condition| {
                    conditionals::test(self.cx, condition)
                })?;
            } else if !conditionals.is_active() {
                continue;
            } else if let Statement::Directive {
                keyword, argument, ..
            } = &*statement
                && keyword.ends_with(b"include")
            {
                let presence = if keyword == b"include" {
                    Presence::Required
                } else {
                    Presence::Optional
                };
                self.include(argument, presence, start.span, depth)?;
            } else if is_statement {
                plain_statement(self.cx, &statement, start.span)?;
            } else {
                self.write_line(
                    name,
                    raw,
                    Span {
                        column: 0,
                        ..start.span
                    },
                )?;
            }
        }
        conditionals.finish(None)
    }

    /// False for a line that is text to be written.
    fn carries_out(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Blank | Statement::Perl { .. } => true,
            Statement::Assign(assignment) => self.assignments || assignment.multiline,
            Statement::Mark { .. } => self.assignments,
            Statement::Directive { keyword, .. } => {
                keyword.ends_with(b"include")
                    || self
                        .cx
                        .perl()
                        .defines(self.cx.current(), SubKind::Statement, keyword)
            }
            other => other.is_conditional(),
        }
    }

    fn include(
        &mut self,
        names: &Text,
        presence: Presence,
        span: Span,
        depth: usize,
    ) -> Result<()> {
        if depth >= MAX_DEPTH {
            return Err(Error::new(
                span,
                format!("includes are nested more than {MAX_DEPTH} deep"),
            ));
        }
        let names = self.cx.expand(names)?;
        for file in files_in(self.cx, &names)? {
            let name = self.cx.files().name_from(self.cx.dir(), file);
            match self.cx.files().read(file) {
                Ok(bytes) => self.read(&name, bytes, depth + 1)?,
                Err(_) if presence == Presence::Optional => {}
                Err(error) => {
                    return Err(Error::new(
                        span,
                        format!("{}: {}", name.as_bstr(), cause(&error)),
                    ));
                }
            }
        }
        Ok(())
    }

    fn write_line(&mut self, name: &[u8], raw: &[u8], span: Span) -> Result<()> {
        if self.synclines && span != self.expected {
            self.output
                .extend(format!("#line {} \"{}\"\n", span.line, name.as_bstr()).bytes());
        }
        let raw = expand_early(self.cx, &joined(raw), span)?;
        let line = self.cx.expander().expand_bytes(&raw, span)?;
        self.expected = Span {
            line: span.line + line.lines().count().max(1) as u32,
            ..span
        };
        self.output
            .extend(protect::plain(&line).iter().chain(b"\n"));
        Ok(())
    }
}

/// A line with one blank in the place of each continuation.
fn joined(raw: &[u8]) -> Vec<u8> {
    let Some((first, rest)) = raw.split_once_str("\\\n") else {
        return raw.to_vec();
    };
    let others = rest.split_str("\\\n").map(<[u8]>::trim_ascii);
    bstr::join(" ", [first.trim_ascii_end()].into_iter().chain(others))
}
