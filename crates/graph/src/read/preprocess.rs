//! `&preprocess`: conditionals, includes and expansion, applied to any text.

use super::conditionals::Conditionals;
use crate::{Makefile, MakefileId, Session};
use bstr::ByteSlice;
use mkpp_builtins::Preprocessing;
use mkpp_builtins::cause;
use mkpp_parser::{Cursor, Document, Error, Result, Span, Statement, decode};
use mkpp_vars::{Layer, Origin, Value, protect};

const MAX_DEPTH: usize = 200;

struct Output {
    text: Vec<u8>,
    assignments: bool,
    synclines: bool,
    /// The place that the next line would seem to come from.
    expected: Span,
}

impl Session<'_> {
    /// The text has variables of its own, and sees only those of the makefile that it is given.
    pub(crate) fn preprocess(&mut self, job: Preprocessing, span: Span) -> Result<Vec<u8>> {
        let mut variables = job.variables;
        if let Some(code) = &job.hashref {
            variables.splice(0..0, self.perl_hash(code, span)?);
        }
        let scope = self.graph.vars.new_scope();
        for (name, value) in variables {
            let value = self.graph.vars.recursive(&value);
            self.graph
                .vars
                .define(Layer::Makefile(scope), &name, value, Origin::CommandLine);
        }
        let dir = self.graph.files.absolute_dir(self.graph.dir());
        self.graph.vars.define(
            Layer::Makefile(scope),
            b"CURDIR",
            Value::simple(&dir[..dir.len() - 1]),
            Origin::Default,
        );
        self.graph
            .makefiles
            .push(Makefile::new(self.graph.dir(), scope));
        let mut output = Output {
            text: Vec::new(),
            assignments: job.assignments,
            synclines: job.synclines,
            expected: Span::NONE,
        };
        self.within(
            MakefileId(self.graph.makefiles.len() as u32 - 1),
            |session| {
                job.inputs.into_iter().try_for_each(|(name, bytes)| {
                    session.preprocess_text(&name, bytes, &mut output, 0)
                })
            },
        )?;
        Ok(output.text)
    }

    fn preprocess_text(
        &mut self,
        name: &[u8],
        bytes: Vec<u8>,
        output: &mut Output,
        depth: usize,
    ) -> Result<()> {
        let source = self.graph.sources.add(name, None);
        let text: std::rc::Rc<[u8]> = decode(bytes, source)?.into();
        self.graph.sources.set_text(source, text.clone());
        let document = Document::file(text, source, self.graph.dialect(), false);
        let mut conditionals = Conditionals::default();
        let mut at = Cursor::default();
        while let Some(start) = document.line_start(at) {
            let (statement, after) = document.statement(at);
            let (raw, next) = document.logical_line(at);
            let is_statement = match &*statement {
                Statement::Blank | Statement::Perl { .. } => true,
                Statement::Assign(assignment) => output.assignments || assignment.multiline,
                Statement::Mark { .. } => output.assignments,
                Statement::Directive { keyword, .. } => {
                    keyword.ends_with(b"include")
                        || self.graph.perl.defines(self.graph.current, b"s_", keyword)
                }
                other => other.is_conditional(),
            };
            at = if is_statement { after } else { next };
            match &*statement {
                _ if statement.is_conditional() => {
                    self.conditional(&mut conditionals, &statement, start.span)?
                }
                _ if !conditionals.is_active() => {}
                Statement::Directive {
                    keyword, argument, ..
                } if keyword.ends_with(b"include") => {
                    if depth >= MAX_DEPTH {
                        return Err(Error::new(
                            start.span,
                            format!("includes are nested more than {MAX_DEPTH} deep"),
                        ));
                    }
                    let names = self.expand(argument)?;
                    for file in self.files_in(&names)? {
                        let name = self.graph.files.name_from(self.graph.dir(), file);
                        match self.graph.files.read(file) {
                            Ok(bytes) => self.preprocess_text(&name, bytes, output, depth + 1)?,
                            Err(_) if keyword != b"include" => {}
                            Err(error) => {
                                return Err(Error::new(
                                    start.span,
                                    format!("{}: {}", name.as_bstr(), cause(&error)),
                                ));
                            }
                        }
                    }
                }
                _ if is_statement => self.plain_statement(&statement, start.span)?,
                _ => {
                    let span = Span {
                        column: 0,
                        ..start.span
                    };
                    if output.synclines && span != output.expected {
                        output.text.extend(
                            format!("#line {} \"{}\"\n", span.line, name.as_bstr()).bytes(),
                        );
                    }
                    let pieces = raw.split_str("\\\n").enumerate();
                    let joined = bstr::join(
                        " ",
                        pieces.map(|(index, piece)| {
                            if index == 0 && piece == raw {
                                piece
                            } else if index == 0 {
                                piece.trim_ascii_end()
                            } else {
                                piece.trim_ascii()
                            }
                        }),
                    );
                    let raw = self.expand_early(&joined, span, 0)?;
                    let line = self.expander().expand_bytes(&raw, span)?;
                    output.expected = Span {
                        line: span.line + line.lines().count().max(1) as u32,
                        ..span
                    };
                    output
                        .text
                        .extend(protect::plain(&line).iter().chain(b"\n"));
                }
            }
        }
        conditionals.finish()
    }
}
