//! What a comparison writes in place of a call that it does not make.

use crate::words::{join, words};
use bstr::ByteSlice;

const CALL_OPENS: &str = "‹";

/// Whether a recipe, expanded for comparison, holds a call in place of its result or its effect.
pub fn has_call_not_made(compared: &[u8]) -> bool {
    compared.contains_str(CALL_OPENS)
}

/// Writes a call as one word that the shell would not interpret.
pub(super) fn describe(name: &str, arguments: &[Vec<u8>], out: &mut Vec<u8>) {
    let mut call = Vec::new();
    join(
        [name.as_bytes()]
            .into_iter()
            .chain(arguments.iter().flat_map(|argument| words(argument))),
        &mut call,
    );
    out.extend_from_slice(CALL_OPENS.as_bytes());
    for byte in call {
        match byte {
            b' ' => out.extend_from_slice("·".as_bytes()),
            _ if byte.is_ascii_alphanumeric() || b"-_./+".contains(&byte) => out.push(byte),
            _ => out.extend_from_slice(format!("^{byte:02x}").as_bytes()),
        }
    }
    out.extend_from_slice("›".as_bytes());
}
