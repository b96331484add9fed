//! Any bytes are read to their end, as statements and as actions, in both dialects.
#![no_main]

use mkpp_parser::{Cursor, Dialect, Document, Names, SourceId, Template};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = mkpp_parser::decode(bytes.to_vec(), SourceId(1)) else {
        return;
    };
    mkpp_parser::makepp_only_syntax(&text, false);
    mkpp_parser::makepp_only_syntax(&text, true);
    mkpp_parser::early_pieces(&text);
    for dialect in [Dialect::Makepp, Dialect::Gnu] {
        let document = Document::file(text[..].into(), SourceId(1), dialect, true);
        let mut names = Names::default();
        let mut at = Cursor::default();
        while let Some(start) = document.line_start(at) {
            document.may_be_conditional(at);
            let (line, _) = document.logical_line(at);
            mkpp_parser::parse_assignment(line, dialect);
            Template::parse(line, start.span, dialect, &mut names);
            for next in [document.action(at, b'\t').1, document.statement(at).1] {
                assert!(
                    !document.between(at, next).is_empty(),
                    "the reader stands still"
                );
            }
            at = document.statement(at).1;
        }
    }
});
