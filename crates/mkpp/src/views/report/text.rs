//! Makes text fit for the page: without secrets or a terminal's codes, and of bounded length.

use crate::views::escapes::escaped_lines;
use crate::views::secrets::for_log;
use bstr::ByteSlice;
use mkpp_graph::Graph;

/// So much of the beginning of an action's output is kept, and as much of its end.
pub(super) const KEPT: usize = 32 << 10;
/// A shorter value is part of too many words.
const SHORTEST_SECRET: usize = 4;

/// A page gets passed around, and holds what actions have printed. So it hides more than a log does.
pub(super) struct Censor {
    /// Those of the environment, which an action may print though no makefile names them.
    secrets: Vec<Vec<u8>>,
}

impl Censor {
    pub(super) fn new<'a>(variables: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> Self {
        let secrets = variables
            .filter(|(name, value)| mkpp_vars::is_secret(name) && value.len() >= SHORTEST_SECRET);
        Self {
            secrets: secrets.map(|(_, value)| value.to_vec()).collect(),
        }
    }

    pub(super) fn clean(&self, graph: &Graph, text: impl AsRef<[u8]>) -> String {
        // The codes go first, since a colour may change in the middle of a secret.
        let text = for_log(graph, &without_codes(text.as_ref()));
        let hide = |text: Vec<u8>, secret| text.replace(secret, "<hidden>");
        let text = self.secrets.iter().fold(text, hide);
        escaped_lines(&without_passwords(&text).to_str_lossy())
    }
}

/// Drops colours, cursor movements and hyperlinks.
fn without_codes(mut text: &[u8]) -> Vec<u8> {
    let mut kept = Vec::with_capacity(text.len());
    while let Some((&byte, rest)) = text.split_first() {
        let code = match text {
            [0x1b, b'[', code @ ..] => code.iter().position(|byte| !(0x20..0x40).contains(byte)),
            [0x1b, b']', code @ ..] => code.find_byteset(b"\x07\\\n"),
            _ => None,
        };
        if code.is_none() && !text.starts_with(b"\r\n") {
            kept.push(byte);
        }
        text = code.map_or(rest, |length| &text[length + 3..]);
    }
    kept
}

/// Hides the password in each `scheme://user:password@host`.
fn without_passwords(text: &[u8]) -> Vec<u8> {
    let mut pieces = text.split_str("://");
    let mut kept = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        kept.extend(b"://");
        let authority = &piece[..piece.find_byteset(b"/ \t\n").unwrap_or(piece.len())];
        match (authority.find_byte(b':'), authority.rfind_byte(b'@')) {
            (Some(colon), Some(at)) if colon < at => {
                kept.extend([&piece[..colon], b":<hidden>", &piece[at..]].concat())
            }
            _ => kept.extend(piece),
        }
    }
    kept
}

/// The beginning and the end of a text that comes in pieces.
#[derive(Default)]
pub(super) struct Excerpt {
    text: Vec<u8>,
    /// How many bytes are missing after the first [`KEPT`].
    dropped: usize,
}

impl Excerpt {
    pub(super) fn add(&mut self, bytes: &[u8]) {
        self.text.extend_from_slice(bytes);
        if self.text.len() > 4 * KEPT {
            self.dropped += self.text.drain(KEPT..self.text.len() - KEPT).len();
        }
    }

    /// With up to `kept` bytes of each end. It is cut between words, since half a secret would not
    /// be recognised.
    pub(super) fn shortened(self, kept: usize) -> Vec<u8> {
        let Self { text, dropped } = self;
        if dropped == 0 && text.len() <= 2 * kept {
            return text;
        }
        let (head, tail) = (&text[..kept], &text[text.len() - kept..]);
        let end = head.rfind_byte(b'\n').or_else(|| head.rfind_byte(b' '));
        let start = tail.find_byte(b'\n').or_else(|| tail.find_byte(b' '));
        let head = &head[..end.unwrap_or(0)];
        let tail = &tail[start.map_or(kept, |start| start + 1)..];
        let missing = dropped + text.len() - head.len() - tail.len();
        [
            head,
            format!("\n[{missing} bytes left out]\n").as_bytes(),
            tail,
        ]
        .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_and_links_go_and_their_text_stays() {
        let text = b"\x1b[01;31m\x1b[Kerror\x1b[m \x1b]8;;http://a\x07b\x1b]8;;\x1b\\\r\n\x1b[";
        assert_eq!(without_codes(text), b"error b\n\x1b[");
    }

    #[test]
    fn only_a_password_is_hidden_in_an_address() {
        assert_eq!(
            without_passwords(b"a://me:p@ss@h:1/x b://h:2/y@z c://me@h:3").as_bstr(),
            "a://me:<hidden>@h:1/x b://h:2/y@z c://me@h:3"
        );
    }

    #[test]
    fn a_long_text_keeps_whole_lines_of_both_ends() {
        let mut excerpt = Excerpt::default();
        for number in 100_000..200_000 {
            excerpt.add(format!("{number}\n").as_bytes());
        }
        assert_eq!(
            excerpt.shortened(10).as_bstr(),
            "100000\n[699987 bytes left out]\n199999\n"
        );
    }
}
