//! One shell word: its quotes removed, its expansions noticed.

use std::ops::Range;

use bstr::ByteSlice;
use memchr::memchr;

#[derive(Clone, Default, Debug)]
pub(crate) struct Word {
    /// Without quotes; expansions stand as they were written.
    pub(crate) text: Vec<u8>,
    /// It has an expansion or a glob, so only the shell knows its value.
    pub(crate) dynamic: bool,
    /// A dynamic word as it was written, if a shell could work it out by itself.
    pub(crate) source: Vec<u8>,
    pub(crate) quoted: bool,
    /// It has the form `NAME=value`.
    pub(crate) assignment: bool,
    /// Expanding it runs a command or assigns a variable.
    pub(crate) has_effect: bool,
}

impl Word {
    pub(crate) fn literal(text: &[u8]) -> Self {
        Self {
            text: text.to_vec(),
            ..Self::default()
        }
    }

    pub(crate) fn known(&self) -> Option<&[u8]> {
        (!self.dynamic).then_some(&self.text)
    }

    /// The text, if it could be a reserved word.
    pub(super) fn bare(&self) -> &[u8] {
        if self.quoted { b"" } else { &self.text }
    }
}

const ORDINARY_BYTES: [bool; 256] = {
    let special: &[u8] = b" \t\n\0\\'\"`$;&|<>()*?[{~#";
    let mut table: [bool; 256] = [true; 256];
    let mut index: usize = 0;
    while index < special.len() {
        table[special[index] as usize] = false;
        index += 1;
    }
    table
};

/// Whether the byte stands for itself wherever it is in a word.
#[inline]
pub(super) fn is_ordinary(byte: u8) -> bool {
    ORDINARY_BYTES[usize::from(byte)]
}

pub(super) fn is_assignment(text: &[u8]) -> bool {
    let name = text
        .iter()
        .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        .count();
    name > 0 && !text[0].is_ascii_digit() && text.get(name) == Some(&b'=')
}

/// Reads the word at `start`, and adds the commands that it substitutes to `scripts`.
///
/// Returns the word and its end, or `None` if a quote or bracket stays open.
pub(super) fn read(line: &[u8], start: usize, scripts: &mut Vec<Vec<u8>>) -> Option<(Word, usize)> {
    let mut word = Word {
        assignment: is_assignment(&line[start..]),
        ..Word::default()
    };
    let (mut at, mut end) = (start, start);
    let mut in_quotes = false;
    let (mut bracket, mut brace) = (false, false);
    while let Some(&byte) = line.get(at) {
        let next = line.get(at + 1).copied();
        at = match (byte, next) {
            (b'\\', Some(b'\n')) => {
                at += 2;
                continue;
            }
            (b'\\', Some(next)) if !in_quotes || b"$`\"\\".contains(&next) => {
                word.quoted = true;
                word.text.push(next);
                at + 2
            }
            (b'"', _) => {
                word.quoted = true;
                in_quotes = !in_quotes;
                at + 1
            }
            (b'$' | b'`', _) => expansion(line, at, &mut word, scripts)?,
            _ if in_quotes => {
                word.text.push(byte);
                at + 1
            }
            (b'\'', _) => {
                let close = at + 1 + memchr(b'\'', &line[at + 1..])?;
                word.quoted = true;
                word.text.extend_from_slice(&line[at + 1..close]);
                close + 1
            }
            (b' ' | b'\t' | b'\n' | b';' | b'&' | b'|' | b'<' | b'>' | b'(' | b')', _) => break,
            _ => {
                bracket |= byte == b'[';
                brace |= byte == b'{';
                word.dynamic |= matches!(byte, b'*' | b'?') || (byte == b'~' && at == start);
                let run = 1 + line[at + 1..]
                    .iter()
                    .take_while(|&&byte| is_ordinary(byte))
                    .count();
                word.text.extend_from_slice(&line[at..at + run]);
                at + run
            }
        };
        end = at;
    }
    word.dynamic |= (bracket && word.text.contains(&b']')) || (brace && word.text.contains(&b','));
    (!in_quotes).then_some((word, end))
}

fn expansion(
    line: &[u8],
    start: usize,
    word: &mut Word,
    scripts: &mut Vec<Vec<u8>>,
) -> Option<usize> {
    let end = match &line[start..] {
        [b'`', ..] => {
            let end = closing(line, start + 1, b'`')?;
            scripts.push(unescape_backquoted(&line[start + 1..end - 1]));
            word.has_effect = true;
            end
        }
        [b'$', b'(', rest @ ..] => {
            let end = closing(line, start + 2, b')')?;
            if !rest.starts_with(b"(") {
                scripts.push(line[start + 2..end - 1].to_vec());
            }
            word.has_effect = true;
            end
        }
        [b'$', b'{', ..] => {
            let end = closing(line, start + 2, b'}')?;
            word.has_effect |= line[start..end].iter().any(|byte| b"=?`(".contains(byte));
            end
        }
        [b'$', b'$', ..] => start + 2,
        _ => start + 1,
    };
    word.dynamic = true;
    word.text.extend_from_slice(&line[start..end]);
    Some(end)
}

/// A command substitution in a word.
pub(crate) struct Substitution {
    pub(crate) place: Range<usize>,
    pub(crate) script: Vec<u8>,
    /// It stands between double quotes.
    pub(crate) is_quoted: bool,
}

/// Those of a word as it is written; `None` if one may hide in `${ }`, `$(( ))` or `$' '`.
pub(crate) fn substitutions(raw: &[u8]) -> Option<Vec<Substitution>> {
    let (mut found, mut at, mut is_quoted) = (Vec::new(), 0, false);
    while let Some(&byte) = raw.get(at) {
        let rest: &[u8] = &raw[at + 1..];
        at = match byte {
            b'\\' => at + 2,
            b'\'' if !is_quoted => at + 2 + memchr(b'\'', rest)?,
            b'$' if !is_quoted && rest.starts_with(b"'") && rest.contains_str("\\'") => {
                return None;
            }
            b'$' | b'`' => {
                let mut scripts: Vec<Vec<u8>> = Vec::new();
                let end: usize = expansion(raw, at, &mut Word::default(), &mut scripts)?;
                let inner: &[u8] = raw.get(at + 1..end)?;
                match scripts.pop() {
                    Some(script) => found.push(Substitution {
                        place: at..end,
                        script,
                        is_quoted,
                    }),
                    None if inner.contains(&b'`') || inner.contains_str("$(") => return None,
                    None => {}
                }
                end
            }
            _ => {
                is_quoted ^= byte == b'"';
                at + 1
            }
        };
    }
    Some(found)
}

/// The position after the `closer` that matches an opener just before `at`.
fn closing(line: &[u8], mut at: usize, closer: u8) -> Option<usize> {
    let mut awaited = vec![closer];
    while let Some(&innermost) = awaited.last() {
        let byte = *line.get(at)?;
        at += 1;
        match (byte, line.get(at)) {
            _ if byte == innermost => drop(awaited.pop()),
            (b'\\', _) => at += 1,
            _ if innermost == b'`' => {}
            (b'`', _) => awaited.push(b'`'),
            (b'$', Some(&opener @ (b'(' | b'{'))) => {
                awaited.push(if opener == b'(' { b')' } else { b'}' });
                at += 1;
            }
            _ if innermost == b'"' => {}
            (b'"', _) => awaited.push(b'"'),
            (b'\'', _) => at += memchr(b'\'', &line[at..])? + 1,
            (b'(', _) if innermost == b')' => awaited.push(b')'),
            _ => {}
        }
    }
    Some(at)
}

fn unescape_backquoted(text: &[u8]) -> Vec<u8> {
    let mut script = Vec::with_capacity(text.len());
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        script.push(
            bytes
                .next_if(|next| byte == b'\\' && b"$`\\".contains(next))
                .unwrap_or(byte),
        );
    }
    script
}

/// Splits text that has quotes and backslashes but no other syntax, as a response file does.
pub(crate) fn split_quoted(text: &[u8]) -> Vec<Word> {
    let mut words = Vec::new();
    let (mut current, mut quote): (Option<Word>, Option<u8>) = (None, None);
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        if quote.is_none() && byte.is_ascii_whitespace() {
            words.extend(current.take());
            continue;
        }
        let word = current.get_or_insert_default();
        match byte {
            b'\\' => word.text.extend(bytes.next()),
            _ if quote == Some(byte) => quote = None,
            b'\'' | b'"' if quote.is_none() => quote = Some(byte),
            _ => word.text.push(byte),
        }
    }
    words.extend(current);
    words
}
