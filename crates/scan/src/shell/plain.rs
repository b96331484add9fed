//! Lines that need no shell.

use super::word::{is_assignment, is_ordinary};

/// The arguments of `line`, if executing them directly means the same as giving the line to a shell.
pub fn plain_words(line: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut words: Vec<Vec<u8>> = Vec::new();
    let mut current: Option<Vec<u8>> = None;
    let mut at = 0;
    while let Some(&byte) = line.get(at) {
        let rest = &line[at + 1..];
        let (text, length) = match byte {
            b' ' | b'\t' => {
                words.extend(current.take());
                at += 1;
                continue;
            }
            b'\\' if rest.starts_with(b"\n") => {
                at += 2;
                continue;
            }
            b'\\' => (rest.get(..1).filter(|next| next[0] != 0)?, 2),
            b'\'' | b'"' => {
                let text = &rest[..memchr::memchr(byte, rest)?];
                let special: &[u8] = if byte == b'"' { b"\0\n$`\\" } else { b"\0\n" };
                if text.iter().any(|byte| special.contains(byte)) {
                    return None;
                }
                (text, text.len() + 2)
            }
            _ if is_ordinary(byte) => {
                let length = 1 + rest.iter().take_while(|&&byte| is_ordinary(byte)).count();
                (&line[at..at + length], length)
            }
            _ => return None,
        };
        match &mut current {
            Some(word) => word.extend_from_slice(text),
            None => current = Some(text.to_vec()),
        }
        at += length;
    }
    words.extend(current);
    let needs_shell = match &words.first()?[..] {
        // The shell's `echo` and the program disagree about escapes and options.
        b"echo" => {
            words.iter().any(|word| word.contains(&b'\\'))
                || words
                    .iter()
                    .skip(1)
                    .take_while(|word| word.starts_with(b"-"))
                    .enumerate()
                    .any(|(index, word)| index > 0 || word != b"-n")
        }
        b"true" | b"false" | b"printf" => false,
        name => name.is_empty() || is_assignment(name) || is_builtin(name) || is_keyword(name),
    };
    (!needs_shell).then_some(words)
}

/// Whether the shell runs this command itself.
#[rustfmt::skip]
pub(crate) fn is_builtin(name: &[u8]) -> bool {
    matches!(name,
        b"." | b":" | b"[" | b"[[" | b"alias" | b"bg" | b"break" | b"builtin" | b"cd" | b"command" | b"continue"
        | b"declare" | b"echo" | b"eval" | b"exec" | b"exit" | b"export" | b"false" | b"fc" | b"fg" | b"getopts"
        | b"hash" | b"jobs" | b"kill" | b"let" | b"local" | b"login" | b"logout" | b"popd" | b"printf" | b"pushd"
        | b"pwd" | b"read" | b"readonly" | b"return" | b"set" | b"shift" | b"shopt" | b"source" | b"test" | b"times"
        | b"trap" | b"true" | b"type" | b"typeset" | b"ulimit" | b"umask" | b"unalias" | b"unset" | b"wait")
}

#[rustfmt::skip]
fn is_keyword(name: &[u8]) -> bool {
    matches!(name,
        b"!" | b"}" | b"case" | b"do" | b"done" | b"elif" | b"else" | b"esac" | b"fi" | b"for" | b"function" | b"if"
        | b"in" | b"select" | b"then" | b"time" | b"until" | b"while")
}

#[cfg(test)]
mod tests {
    use super::plain_words;

    #[test]
    fn removes_simple_quoting() {
        let words = plain_words(b" gcc -DA=\\\"x\\\" 'a $b'\"c d\" '' \\\n\ta.c").unwrap();
        assert_eq!(words, [&b"gcc"[..], b"-DA=\"x\"", b"a $bc d", b"", b"a.c"]);
        assert_eq!(plain_words(b"echo -n hi").unwrap().len(), 3);
    }

    #[test]
    fn leaves_the_rest_to_the_shell() {
        let lines = "|a;b|a >b|a *|a \"$b\"|a 'b|a\nb|a #b|a ~|A=1 b|cd x|! a|: a|exit 1|a \\|echo 'a\\nb'|echo -e a";
        for line in lines.split('|') {
            assert_eq!(plain_words(line.as_bytes()), None, "{line}");
        }
    }
}
