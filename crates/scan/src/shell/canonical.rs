//! One spelling for all the ways to write the same shell words.

use super::lexer::{Kind, Redirect, tokens};
use super::quote::single_quoted;
use super::word::Word;

/// A line of a recipe with its quotes and spacing made uniform, so that two lines that the shell reads alike
/// come out the same. `None` where words do not tell all, as with a here-document.
pub fn canonical(line: &[u8]) -> Option<Vec<u8>> {
    let mut out = Vec::with_capacity(line.len());
    for token in tokens(line)? {
        match &token.kind {
            Kind::Redirect(Redirect::HereDocument) => return None,
            Kind::Word(word, _) if !word.dynamic && !may_be_syntax(word) => {
                out.extend(word.assignment.then_some(b'='));
                out.extend(single_quoted(&word.text));
            }
            _ => out.extend(token.raw),
        }
        out.push(b' ');
    }
    Some(out)
}

/// Whether quotes may decide what the word is.
fn may_be_syntax(word: &Word) -> bool {
    const RESERVED: [&str; 16] = [
        "!", "{", "}", "[[", "case", "do", "done", "elif", "else", "esac", "fi", "for", "if",
        "then", "until", "while",
    ];
    RESERVED
        .iter()
        .any(|reserved| reserved.as_bytes() == word.text)
        || (word.assignment && word.text.contains(&b'~'))
}

#[cfg(test)]
mod tests {
    use super::canonical;

    #[test]
    fn quotes_count_only_where_the_shell_heeds_them() {
        let same =
            |a: &str, b: &str| canonical(a.as_bytes()).unwrap() == canonical(b.as_bytes()).unwrap();
        assert!(same(r#"cc -DA=''   -DB="8" 'a b'"#, r"cc -DA= -DB=8 a\ b"));
        for (a, b) in [
            ("cc 'a b'", "cc a b"),
            ("cc ''", "cc"),
            ("cat '*'", "cat *"),
            ("cat '$x'", "cat \"$x\""),
            ("cat $x", "cat \"$x\""),
            ("'A=b' c", "A=b c"),
            ("A='~' c", "A=~ c"),
            ("'!' c", "! c"),
            ("a '>' b", "a > b"),
            (r#"cc -DA='"x"'"#, "cc -DA=x"),
        ] {
            assert!(!same(a, b), "{a}");
        }
        assert_eq!(canonical(b"cat <<E\nx\nE"), None);
    }
}
