//! The dependency files that compilers write, and that makefiles include.

use bstr::ByteSlice;

/// A compiler names the source first.
const SOURCE_SUFFIXES: [&str; 22] = [
    "c", "cc", "cp", "cpp", "cxx", "c++", "C", "CC", "CPP", "m", "mm", "M", "S", "sx", "cu", "hip",
    "F", "F90", "f90", "h", "hh", "hpp",
];

/// The lines of `text`, each with its continuations and its newline.
fn logical_lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let is_continued = |at: usize| matches!(text[..at], [.., b'\\'] | [.., b'\\', b'\r']);
        let end = memchr::memchr_iter(b'\n', text).find(|&at| !is_continued(at));
        let (line, rest) = text.split_at(end.map_or(text.len(), |at| at + 1));
        text = rest;
        (!line.is_empty()).then_some(line)
    })
}

fn says_nothing(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..])
}

/// Whether the colon at `at` has more of a word after it, and no backslash before.
fn is_inside_word(text: &[u8], at: usize) -> bool {
    !text[..at].ends_with(b"\\") && !ends_word(text, at)
}

fn ends_word(text: &[u8], at: usize) -> bool {
    match text[at + 1..] {
        [] | [b'\\', b'\n' | b'\r', ..] => true,
        [next, ..] => next.is_ascii_whitespace(),
    }
}

/// The colon of a line that is only names, a colon and names.
fn separator(line: &[u8]) -> Option<usize> {
    let is_plain = !line.starts_with(b"\t")
        && line.find_byteset("=;|").is_none()
        && line.split_str("$$").all(|part| !part.contains(&b'$'));
    let mut ends = memchr::memchr_iter(b':', line).filter(|&at| ends_word(line, at));
    let colon = ends.next()?;
    (is_plain && ends.next().is_none() && !line[..colon].ends_with(b":")).then_some(colon)
}

/// Whether `text` is only lists of names, of which the first begins with a compiler's source.
pub(crate) fn is_from_compiler(text: &[u8]) -> bool {
    let mut lists = logical_lines(text)
        .filter(|line| !says_nothing(line))
        .map(|line| separator(line).map(|colon| &line[colon + 1..]));
    let Some(Some(first)) = lists.next() else {
        return false;
    };
    // A name goes on after a blank that is escaped.
    let source = mkpp_vars::words(first).find(|word| !word.ends_with(b"\\"));
    source.is_some_and(is_source) && lists.all(|list| list.is_some())
}

pub(crate) fn is_source(name: &[u8]) -> bool {
    name.rsplit_once_str(".").is_some_and(|(_, suffix)| {
        SOURCE_SUFFIXES
            .iter()
            .any(|known| known.as_bytes() == suffix)
    })
}

/// Escapes the colons that a compiler has left bare in its names. `None` if there are none.
pub(crate) fn with_escaped_colons(text: &[u8]) -> Option<Vec<u8>> {
    memchr::memchr_iter(b':', text).find(|&at| is_inside_word(text, at))?;
    if !is_from_compiler(text) {
        return None;
    }
    let mut escaped = Vec::with_capacity(text.len() + 16);
    for line in logical_lines(text) {
        // With a `%` before its second colon it is a static pattern rule, which make accepts.
        let is_static = line
            .split_str(":")
            .nth(1)
            .is_some_and(|part| part.contains(&b'%'));
        for (at, &byte) in line.iter().enumerate() {
            if byte == b':' && !is_static && is_inside_word(line, at) {
                escaped.push(b'\\');
            }
            escaped.push(byte);
        }
    }
    Some(escaped)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lists_that_begin_with_a_source_are_a_compilers() {
        for text in [
            "a.o: a.c a.h\n",
            "# made\r\na.o a.d: \\\r\n my\\ a.cpp $$.h\r\n\r\n$$.h:\r\n",
        ] {
            assert!(is_from_compiler(text.as_bytes()), "{text}");
        }
        for text in [
            "",
            "prog: a.o\n",
            "a.o: a.c $(HEADERS)\n",
            "a.o: a.c\n\tcc -c a.c\n",
            "a.o: a.c\nX := 1\n",
            "a.o:: a.c\n",
            "a.o: a.c\ninclude more\n",
        ] {
            assert!(!is_from_compiler(text.as_bytes()), "{text}");
        }
    }

    #[test]
    fn colons_in_names_are_escaped_once() {
        let escaped = |text: &str| with_escaped_colons(text.as_bytes()).map(bstr::BString::from);
        assert_eq!(
            escaped("o:1/a.o: a.c \\\n A::B/a.h c\\:d.h\nA::B/a.h:\n").unwrap(),
            "o\\:1/a.o: a.c \\\n A\\:\\:B/a.h c\\:d.h\nA\\:\\:B/a.h:\n"
        );
        assert_eq!(escaped("a.o: a.c a.h\na.h:"), None);
        assert_eq!(escaped("a.o:a.c\n"), None);
        assert_eq!(escaped("a.o: %.o:%.c\n").unwrap(), "a.o: %.o:%.c\n");
    }
}
