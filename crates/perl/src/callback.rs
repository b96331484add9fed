//! Turns the child's messages into calls of the host. `None` means a malformed message.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::host::{Host, Scalar};
use crate::wire;

/// Tells the host what Perl code has changed since the child's last message.
pub(crate) fn apply_changes(changes: &[u8], host: &mut dyn Host) -> Option<()> {
    for change in wire::fields(changes)? {
        match wire::fields(change)?.as_slice() {
            [kind @ (b"scalar" | b"global"), name, value @ ..] => host.assign(Scalar {
                global: *kind == b"global",
                name: name.to_vec(),
                value: value.first().map(|value| value.to_vec()),
            }),
            [b"sub", name] => host.defined(name),
            [b"environment", name, value @ ..] => {
                host.set_environment(name, value.first().copied())
            }
            _ => return None,
        }
    }
    Some(())
}

pub(crate) fn answer(request: &[&[u8]], host: &mut dyn Host) -> Option<Result<Vec<u8>, String>> {
    Some(match request {
        [b"expand_text", text] => host.expand_text(text),
        [b"expand_variable", name] => host.expand_variable(name),
        [b"function", name, argument] => host.function(name, argument),
        [b"command", dir, words @ ..] => {
            let words: Vec<Vec<u8>> = words.iter().map(|word| word.to_vec()).collect();
            host.command(&words, path(dir))
        }
        [b"statement", text] => host.statement(text).map(|()| Vec::new()),
        [b"build", file] => host
            .build(path(file))
            .map(|exists| vec![b'0' + u8::from(exists)]),
        [b"signature", method, file] => host.signature(method, path(file)),
        [b"function_names"] => Ok(host.function_names().join(&b' ')),
        _ => return None,
    })
}

fn path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}
