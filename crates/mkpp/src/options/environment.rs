//! Options that come in variables: from the make above, or from a makefile that sets `MAKEFLAGS`.

use super::invocation::Invocation;
use super::read::read_words;
use super::refusal::Refusal;
use super::spelling::Source;
use bstr::ByteSlice;
use mkpp_graph::OWN_FLAGS;

/// How a text of options writes a `$`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dollars {
    Doubled,
    /// The text has been expanded already.
    Single,
}

/// Undoes [`mkpp_graph::escape_flag`].
fn split(text: &[u8], dollars: Dollars) -> Vec<Vec<u8>> {
    let mut words = vec![Vec::new()];
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        let kept = match byte {
            b'\\' => bytes.next().unwrap_or(byte),
            b'$' if dollars == Dollars::Doubled => bytes.next_if_eq(&b'$').unwrap_or(byte),
            _ if byte.is_ascii_whitespace() => {
                words.push(Vec::new());
                continue;
            }
            _ => byte,
        };
        words
            .last_mut()
            .into_iter()
            .for_each(|word| word.push(kept));
    }
    words.retain(|word| !word.is_empty());
    words
}

pub(super) fn read_environment(invocation: &mut Invocation) -> Result<(), Refusal> {
    let level = invocation
        .variable("MAKELEVEL")
        .and_then(|level| level.to_str().ok()?.trim().parse().ok());
    invocation.graph.level = level.unwrap_or(0);
    let policy = invocation.policy();
    if let Some(name) = policy.flags_before_makeflags {
        read_variable(invocation, name)?;
    }
    let replacement = policy
        .flags_replacing_makeflags
        .and_then(|name| invocation.variable(name));
    match replacement.unwrap_or_default().trim_ascii() {
        b"" => read_variable(invocation, "MAKEFLAGS")?,
        // People write this one by hand, with quotes.
        flags => {
            let words = mkpp_builtins::split_words(flags).unwrap_or_default();
            read_flag_words(invocation, words)?;
        }
    }
    read_variable(invocation, OWN_FLAGS)
}

fn read_variable(invocation: &mut Invocation, name: &str) -> Result<(), Refusal> {
    let text = invocation.variable(name).unwrap_or_default().trim_ascii();
    let words = split(text, Dollars::Doubled);
    read_flag_words(invocation, words)
}

/// Reads the value that a makefile has given to `MAKEFLAGS`.
pub(crate) fn read_expanded_flags(
    invocation: &mut Invocation,
    text: &[u8],
) -> mkpp_parser::Result<()> {
    read_flag_words(invocation, split(text, Dollars::Single)).map_err(Refusal::into_error)
}

fn read_flag_words(invocation: &mut Invocation, mut words: Vec<Vec<u8>>) -> Result<(), Refusal> {
    let Some(first) = words.first_mut() else {
        return Ok(());
    };
    if !first.starts_with(b"-") && !first.contains(&b'=') {
        let foreign = invocation.policy().foreign_letters;
        first.retain(|letter| !foreign.contains(letter));
        first.insert(0, b'-');
    }
    read_words(invocation, &words, Source::Environment)
}

#[cfg(test)]
mod tests {
    use super::*;
    use mkpp_graph::escape_flag;

    #[test]
    fn escaped_words_come_back() {
        let word = br"A=b c\d $(E)";
        let mut text = b"k ".to_vec();
        escape_flag(word, &mut text);
        assert_eq!(split(&text, Dollars::Doubled), [&b"k"[..], word]);
    }
}
