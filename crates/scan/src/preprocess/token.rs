//! Preprocessing tokens.

use std::rc::Rc;

use crate::source::is_word;

#[derive(Clone, PartialEq, Debug)]
pub(super) struct Token {
    pub(super) text: Rc<[u8]>,
    pub(super) after_blank: bool,
    /// It named a macro within that macro's own expansion, and is never expanded.
    pub(super) inert: bool,
}

impl Token {
    pub(super) fn new(text: &[u8], after_blank: bool) -> Self {
        Self {
            text: text.into(),
            after_blank,
            inert: false,
        }
    }

    pub(super) fn is(&self, text: &[u8]) -> bool {
        *self.text == *text
    }

    pub(super) fn is_identifier(&self) -> bool {
        self.text
            .first()
            .is_some_and(|first| !first.is_ascii_digit())
            && self.text.iter().all(|&byte| is_word(byte))
    }
}

pub(super) fn tokenize(mut text: &[u8]) -> Vec<Token> {
    let mut tokens = Vec::new();
    loop {
        let rest = text.trim_ascii_start();
        let length = match rest {
            [] => return tokens,
            [quote @ (b'"' | b'\''), ..] => {
                let mut at = 1;
                while at < rest.len() && rest[at] != *quote {
                    at += 1 + usize::from(rest[at] == b'\\');
                }
                rest.len().min(at + 1)
            }
            [b'0'..=b'9', ..] => rest
                .iter()
                .take_while(|&&byte| is_word(byte) || byte == b'\'')
                .count(),
            [first, ..] if is_word(*first) => {
                rest.iter().take_while(|&&byte| is_word(byte)).count()
            }
            [b'.', b'.', b'.', ..] => 3,
            [b'<' | b'>' | b'=' | b'!', b'=', ..] => 2,
            [first @ (b'#' | b'&' | b'|' | b'<' | b'>'), second, ..] if first == second => 2,
            _ => 1,
        };
        tokens.push(Token::new(&rest[..length], rest.len() < text.len()));
        text = &rest[length..];
    }
}

/// The tokens as text, with one blank wherever there were any.
pub(super) fn spell(tokens: &[Token]) -> Vec<u8> {
    let mut text = Vec::new();
    for token in tokens {
        if token.after_blank && !text.is_empty() {
            text.push(b' ');
        }
        text.extend_from_slice(&token.text);
    }
    text
}
