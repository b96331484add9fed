//! Assignments are made and all other lines are expanded, by a host that has no shell and no files.
#![no_main]

#[path = "../../../vars/src/refusing_host.rs"]
mod refusing_host;

use mkpp_parser::{Cursor, Dialect, Document, Result, SourceId, Statement};
use mkpp_vars::{Activation, Automatic, Expander, Host, Vars};
use refusing_host::RefusingHost;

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
