//! What a run has printed, kept so that another can print it again.

use mkpp_runner::Stream;

/// More is not worth keeping.
const MAX_SIZE: usize = 1 << 20;

/// Pieces in a row: a byte that is 1 for standard error, four for the length, and the text.
#[derive(Default)]
pub(crate) struct Transcript(Vec<u8>);

impl Transcript {
    /// False if it has grown too long.
    pub(super) fn add(&mut self, stream: Stream, text: &[u8]) -> bool {
        let fits = self.0.len() + text.len() < MAX_SIZE;
        if fits && !text.is_empty() {
            self.0.push(u8::from(stream == Stream::Err));
            self.0.extend((text.len() as u32).to_le_bytes());
            self.0.extend_from_slice(text);
        }
        fits
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

pub(crate) fn pieces(mut bytes: &[u8]) -> impl Iterator<Item = (Stream, &[u8])> {
    std::iter::from_fn(move || {
        let (&[stream, length @ ..], rest) = bytes.split_first_chunk::<5>()?;
        let (text, rest) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
        bytes = rest;
        Some((
            if stream == 1 {
                Stream::Err
            } else {
                Stream::Out
            },
            text,
        ))
    })
}
