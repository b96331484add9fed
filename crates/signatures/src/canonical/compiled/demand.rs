//! What one file's code makes a compile see of all the files that it reads.

use super::lines::{self, Kind, Line};
use super::tokens::KEYWORDS;
use crate::Detail;
use crate::canonical::c_spans::is_word;
use bstr::ByteSlice;

/// The least detail to which every source of a compile must be signed, if `source` is among them.
pub fn detail_demanded(source: &[u8]) -> Detail {
    let mut detail = Detail::Tokens;
    if !may_demand(source) {
        return detail;
    }
    let is_read = lines::each(source, |line| {
        detail = detail.max(of_directive(line)).max(of_words(line));
        Some(())
    });
    is_read.map_or(Detail::Exact, |()| detail)
}

/// A quick look, which spares many a source from being cut into tokens twice.
fn may_demand(source: &[u8]) -> bool {
    const SIGNS: [&str; 6] = [
        "define",
        "diagnostic",
        "__builtin_",
        "__TIMESTAMP__",
        "incbin",
        "embed",
    ];
    let names_macro = |directive: &str| {
        source.find_iter(directive).any(|at| {
            let operand = source[at + directive.len()..].trim_ascii_start();
            !matches!(operand, [b'"' | b'<', ..])
        })
    };
    SIGNS.iter().any(|sign| source.contains_str(sign))
        || ["include", "import"].into_iter().any(names_macro)
}

fn of_directive(line: &Line) -> Detail {
    let Some(name) = line.directive() else {
        return Detail::Tokens;
    };
    let operand = line.tokens().nth(2).unwrap_or_default();
    let count = |text: &[u8]| line.tokens().filter(|&token| token == text).count();
    if line.is_inclusion() && !matches!(operand, [b'"' | b'<', ..]) {
        // A macro names a header, which may not have been found and asked.
        Detail::Exact
    } else if name == b"define" && (KEYWORDS.contains(&operand) || count(b"(") != count(b")")) {
        // Arguments may then stand where none seem to.
        Detail::Columns
    } else {
        Detail::Tokens
    }
}

fn of_words(line: &Line) -> Detail {
    let mut detail = Detail::Tokens;
    let mut follows_diagnostic = false;
    // `_Pragma` and `asm` have their words in strings.
    let texts = (line.pieces.iter())
        .filter(|piece| matches!(piece.kind, Kind::Word | Kind::Literal | Kind::Uncut))
        .filter(|piece| piece.kind == Kind::Word || !is_prose(piece.text));
    let words = texts.flat_map(|piece| piece.text.split(|&byte| !is_word(byte)));
    for word in words.filter(|word| !word.is_empty()) {
        detail = detail.max(match word {
            b"push" | b"pop" | b"ignored" => Detail::Tokens,
            // The pragma may make an error of any warning.
            _ if follows_diagnostic => Detail::Exact,
            b"__TIMESTAMP__" | b"incbin" => Detail::Exact,
            b"__builtin_COLUMN" | b"__builtin_source_location" | b"__builtin_dump_struct" => {
                Detail::Columns
            }
            _ => Detail::Tokens,
        });
        follows_diagnostic = word == b"diagnostic";
    }
    if follows_diagnostic {
        Detail::Exact
    } else {
        detail
    }
}

fn is_prose(text: &[u8]) -> bool {
    !["GCC", "clang", "incbin", "__"]
        .iter()
        .any(|mark| text.contains_str(mark))
}
