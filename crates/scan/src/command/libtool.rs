//! The command that libtool makes of a compile.

use crate::shell::Word;
use bstr::ByteSlice;

/// Whether libtool's own `options` choose its compile mode.
pub(super) fn is_compile_mode(options: &[Word]) -> bool {
    options
        .iter()
        .any(|word| matches!(&word.text[..], b"--mode=compile" | b"compile"))
}

/// Drops libtool's options from a compiler's, and unwraps those that it only passes on.
pub(super) fn for_compiler(words: Vec<Word>) -> Vec<Word> {
    let (mut words, mut kept) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        match &word.text[..] {
            b"-prefer-pic" | b"-prefer-non-pic" | b"-no-suppress" | b"-shared" | b"-static" => {}
            b"-Xcompiler" => kept.extend(words.next()),
            [b'-', b'W', b'c', b',', list @ ..] if !word.dynamic => {
                kept.extend(list.split_str(",").map(Word::literal))
            }
            _ => kept.push(word),
        }
    }
    kept
}
