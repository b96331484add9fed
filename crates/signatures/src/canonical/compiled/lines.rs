//! Cuts C and C++ into logical lines, and those into tokens, blanks and comments.
//!
//! The compiler and the standard are not known here. `None` means that they could matter.

use crate::canonical::c_spans::{self as spans, could_join, is_word};
use bstr::ByteSlice;
use memchr::{memchr, memchr_iter};

/// From 4096 bytes on, gcc gives a line no columns.
const MAX_LINE: usize = 4000;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    /// A string, a character or a header's name.
    Literal,
    /// One byte.
    Punctuator,
    /// The rest of a line that standards cut in different ways, though each ends it in the same place.
    Uncut,
    Blank,
    /// A backslash and a newline.
    Splice,
    Comment,
}

#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a [u8],
    /// Where it starts.
    pub(super) line: usize,
}

impl Piece<'_> {
    pub(super) fn is_token(&self) -> bool {
        !matches!(self.kind, Kind::Blank | Kind::Splice | Kind::Comment)
    }
}

/// All up to a newline that is neither spliced nor in a comment.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub(super) pieces: Vec<Piece<'a>>,
    /// The physical line on which it ends.
    pub(super) last: usize,
}

impl<'a> Line<'a> {
    pub(super) fn tokens(&self) -> impl DoubleEndedIterator<Item = &'a [u8]> {
        let tokens = self.pieces.iter().filter(|piece| piece.is_token());
        tokens.map(|piece| piece.text)
    }

    /// The name of the directive that it is.
    pub(super) fn directive(&self) -> Option<&'a [u8]> {
        let mut tokens = self.tokens();
        (tokens.next()? == b"#").then(|| tokens.next().unwrap_or_default())
    }

    pub(super) fn is_inclusion(&self) -> bool {
        matches!(
            self.directive(),
            Some(b"include" | b"include_next" | b"import" | b"embed")
        )
    }

    /// The pieces up to the last token, and those after it.
    pub(super) fn code_and_rest(&self) -> (&[Piece<'a>], &[Piece<'a>]) {
        let last = self.pieces.iter().rposition(Piece::is_token);
        self.pieces.split_at(last.map_or(0, |last| last + 1))
    }

    fn expects_header_name(&self) -> bool {
        let mut before = self.tokens().rev();
        match (before.next(), before.next()) {
            (Some(b"("), Some(operator)) => operator.starts_with(b"__has_"),
            (_, Some(b"#")) => self.is_inclusion(),
            _ => false,
        }
    }

    /// clang takes the rest of some directives for text, in which no comment starts.
    fn is_read_alike(&self) -> bool {
        let is_long = |piece: &Piece| piece.kind == Kind::Comment && piece.text.contains(&b'\n');
        !matches!(self.directive(), Some(b"error" | b"warning" | b"pragma"))
            || !self.pieces.iter().any(is_long)
    }
}

/// Stops at the first `None` that `visit` gives.
pub(super) fn each<'a>(
    source: &'a [u8],
    mut visit: impl FnMut(&Line<'a>) -> Option<()>,
) -> Option<()> {
    if is_odd(source) {
        return None;
    }
    let mut line = Line::default();
    let mut at = 0;
    if source.starts_with(BYTE_ORDER_MARK) {
        at = BYTE_ORDER_MARK.len();
        line.pieces.push(Piece {
            kind: Kind::Blank,
            text: BYTE_ORDER_MARK,
            line: 0,
        });
    }
    loop {
        while source.get(at).is_some_and(|&byte| byte != b'\n') {
            let (kind, end) = piece(source, at, &line)?;
            let text = source.get(at..end)?;
            line.pieces.push(Piece {
                kind,
                text,
                line: line.last,
            });
            if matches!(
                kind,
                Kind::Literal | Kind::Uncut | Kind::Splice | Kind::Comment
            ) {
                line.last += memchr_iter(b'\n', text).count();
            }
            at = end;
        }
        line.is_read_alike().then(|| visit(&line))??;
        if at == source.len() {
            return Some(());
        }
        at += 1;
        line.last += 1;
        line.pieces.clear();
    }
}

fn is_odd(source: &[u8]) -> bool {
    spans::has_unportable_bytes(source)
        || memchr(0, source).is_some()
        || source.trim_ascii_end().ends_with(b"\\")
        || (source.len() > MAX_LINE && source.lines().any(|line| line.len() > MAX_LINE))
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | 0x0b | 0x0c)
}

/// The kind and the end of the piece that follows `line` at `at`.
#[inline]
fn piece(source: &[u8], at: usize, line: &Line) -> Option<(Kind, usize)> {
    let rest = &source[at..];
    Some(match *rest {
        [first, ..] if is_blank(first) => {
            let length = rest.iter().take_while(|&&byte| is_blank(byte)).count();
            (Kind::Blank, at + length)
        }
        [b'0'..=b'9', ..] => {
            let end = spans::number_end(source, at);
            // Before C++14 and C23 a digit separator opens a character.
            if source[at..end].contains(&b'\'') {
                return uncut(source, at, end);
            }
            (Kind::Number, end)
        }
        [first, ..] if is_word(first) => {
            let end = spans::word_end(source, at);
            if source.get(end) == Some(&b'"')
                && matches!(&source[at..end], b"R" | b"LR" | b"uR" | b"UR" | b"u8R")
            {
                return uncut(source, at, spans::raw_string_end(source, end)?);
            }
            (Kind::Word, end)
        }
        [b'"' | b'\'', ..] => match spans::literal_end(source, at) {
            Ok(end) => (Kind::Literal, end),
            Err(end) => return uncut(source, at, end),
        },
        [b'/', b'/', ..] => (Kind::Comment, spans::line_comment_end(source, at)?.0),
        [b'/', b'*', ..] => (Kind::Comment, spans::block_comment_end(source, at)?.0),
        [b'\\', b'\n', ..] => splice(source, at, at + 2)?,
        [b'\\', b'\r', b'\n', ..] => splice(source, at, at + 3)?,
        [b'\\', next, ..] if !next.is_ascii_graphic() => return None,
        // Trigraphs, the digraph of `#`, and control characters.
        [b'?', b'?', ..] | [b'%', b':', ..] | [0..32, ..] => return None,
        [b'<', ..] if line.expects_header_name() => {
            let name = &rest[..=memchr(b'>', rest)?];
            // Under a false `#if` these are read as anywhere else.
            let is_plain = name.find_byteset(b"\n\\'\"*").is_none() && !name.contains_str("//");
            is_plain.then_some((Kind::Literal, at + name.len()))?
        }
        _ => (Kind::Punctuator, at + 1),
    })
}

/// From `start` to the end of the line on which `reached` is.
fn uncut(source: &[u8], start: usize, reached: usize) -> Option<(Kind, usize)> {
    let end = memchr(b'\n', &source[reached..]).map_or(source.len(), |length| reached + length);
    let text = &source[start..end];
    let may_go_on = text.contains_str("/*")
        || text.trim_ascii_end().ends_with(b"\\")
        || source[reached..end].contains_str("R\"");
    (!may_go_on).then_some((Kind::Uncut, end))
}

fn splice(source: &[u8], start: usize, end: usize) -> Option<(Kind, usize)> {
    let (&before, &after) = (source[..start].last()?, source.get(end)?);
    let splits_token = could_join(before, after) || (after == b'\\' && !is_blank(before));
    (!splits_token).then_some((Kind::Splice, end))
}
