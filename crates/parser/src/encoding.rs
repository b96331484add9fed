//! Makefiles as editors save them: byte-order marks, UTF-16 and foreign line ends.

use crate::error::{Error, Result, SourceId, Span};

/// The file's text with `\n` line ends and no byte-order mark. Bytes that are not UTF-8 stay as they are.
pub fn decode(bytes: Vec<u8>, source: SourceId) -> Result<Vec<u8>> {
    let fault = |line: usize, message: &str| {
        Error::new(
            Span {
                source,
                line: line as u32,
                column: 0,
            },
            message,
        )
    };
    let broken = || {
        fault(1, "the file starts as UTF-16 but is not valid UTF-16").with_help("save it as UTF-8")
    };
    let mut text = match bytes[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(fault(1, "the file is saved as UTF-32").with_help("save it as UTF-8"));
        }
        [0xEF, 0xBB, 0xBF, ..] => bytes[3..].to_vec(),
        [0xFF, 0xFE, ..] => from_utf16(&bytes[2..], u16::from_le_bytes).ok_or_else(broken)?,
        [0xFE, 0xFF, ..] => from_utf16(&bytes[2..], u16::from_be_bytes).ok_or_else(broken)?,
        [1..=127, 0, 1..=127, 0, ..] => {
            from_utf16(&bytes, u16::from_le_bytes).ok_or_else(broken)?
        }
        [0, 1..=127, 0, 1..=127, ..] => {
            from_utf16(&bytes, u16::from_be_bytes).ok_or_else(broken)?
        }
        _ => bytes,
    };
    if memchr::memchr2(0, b'\r', &text).is_none() {
        return Ok(text);
    }
    if text.contains(&b'\n') {
        text = bstr::ByteSlice::replace(&text[..], b"\r\n", b"\n");
    } else {
        text.iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
    }
    match memchr::memchr(0, &text) {
        Some(at) => {
            let line = 1 + memchr::memchr_iter(b'\n', &text[..at]).count();
            Err(fault(line, "a NUL byte: this is not a text file"))
        }
        None => Ok(text),
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<Vec<u8>> {
    let (pairs, []) = bytes.as_chunks::<2>() else {
        return None;
    };
    let text: Option<String> = char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|c| c.ok())
        .collect();
    text.map(String::into_bytes)
}
