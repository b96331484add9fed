//! Assignments are made and all other lines are expanded, by a host that has no shell and no files.
#![no_main]

use mkpp_parser::{Cursor, Dialect, Document, Error, Result, SourceId, Span, Statement};
use mkpp_vars::{Activation, Automatic, Expander, Host, Vars};

struct RefusingHost(Vars);

impl Host for RefusingHost {
    fn vars(&mut self) -> &mut Vars {
        &mut self.0
    }
    fn automatic(&mut self, _: u32, _: Automatic, out: &mut Vec<u8>) {
        out.extend_from_slice(b"dir/a.c b.o");
    }
    fn function(&mut self, _: usize, _: &[Vec<u8>], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no host functions"))
    }
    fn user_function(&mut self, _: &[u8], _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no user functions"))
    }
    fn shell(&mut self, _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no shell"))
    }
}

/// Like a build, this stops at the first error.
fn evaluate(text: &[u8], dialect: Dialect) -> Result<()> {
    let mut host = RefusingHost(Vars::new(dialect));
    host.0.activate(Activation::default());
    let document = Document::file(text.into(), SourceId(1), dialect, false);
    let mut at = Cursor::default();
    while let Some(start) = document.line_start(at) {
        // An indented line stands for an action, which has automatic variables.
        host.0.active().rule = (start.indent > 0).then_some(0);
        let mut expander = Expander::new(&mut host);
        let (statement, next) = document.statement(at);
        match &*statement {
            Statement::Assign(assignment) => drop(expander.assign(assignment)?),
            Statement::Mark { modifiers, names } => expander.mark(*modifiers, names)?,
            Statement::Directive {
                modifiers,
                keyword,
                argument,
            } if keyword == b"undefine" => expander.undefine(*modifiers, argument)?,
            _ => {
                let expanded = expander.expand_bytes(document.logical_line(at).0, start.span)?;
                assert!(expanded.len() <= mkpp_vars::MAX_SIZE);
            }
        }
        at = next;
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    for dialect in [Dialect::Makepp, Dialect::Gnu] {
        if let Err(error) = evaluate(text, dialect) {
            assert!(!error.message().is_empty());
        }
    }
});
