//! Keeps a file name one inert word while it passes through makefile text.
//!
//! Each byte that makepp or the shell would interpret is written as NUL, which no name or command can
//! hold, and the byte with its top bit set. Functions then treat the name like any other word, and it
//! is quoted only at the end, when it is known whether it stands inside the shell's quotes.

use std::borrow::Cow;

const SPECIAL: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 256 {
        table[byte] = is_special(byte as u8);
        byte += 1;
    }
    table
};

const fn is_special(byte: u8) -> bool {
    matches!(byte, b'\t'..=b'\r' | b' '..=b'$' | b'&'..=b'*' | b';' | b'<' | b'>' | b'?')
        || matches!(byte, b'['..=b']' | b'`' | b'{'..=b'}')
}

/// Appends `name` in protected form.
pub fn protect(name: &[u8], out: &mut Vec<u8>) {
    if !name.starts_with(b"~") && !name.iter().any(|&byte| SPECIAL[usize::from(byte)]) {
        return out.extend_from_slice(name);
    }
    for (index, &byte) in name.iter().enumerate() {
        if is_special(byte) || (index == 0 && byte == b'~') {
            out.extend_from_slice(&[0, byte | 0x80]);
        } else {
            out.push(byte);
        }
    }
}

/// Each byte of `text`, and whether it was protected.
pub fn bytes(text: &[u8]) -> impl Iterator<Item = (u8, bool)> {
    let mut rest = text.iter();
    std::iter::from_fn(move || match *rest.next()? {
        0 => Some((rest.next()? & 0x7F, true)),
        byte => Some((byte, false)),
    })
}

/// The text with its names as they are on disk.
pub fn plain(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains(&0) {
        bytes(text).map(|(byte, _)| byte).collect()
    } else {
        Cow::Borrowed(text)
    }
}

/// The command with its names quoted to suit the place where each stands.
pub fn for_shell(command: &[u8]) -> Cow<'_, [u8]> {
    if !command.contains(&0) {
        return Cow::Borrowed(command);
    }
    let mut out = Vec::with_capacity(command.len());
    let mut nesting = Nesting::default();
    for (byte, protected) in bytes(command) {
        match (protected, nesting.open.last(), byte) {
            (false, ..) => {
                nesting.pass(byte);
                out.push(byte);
            }
            (_, Some(b'\''), b'\'') => out.extend_from_slice(br"'\''"),
            (_, Some(b'"'), b'"' | b'$' | b'`' | b'\\') => out.extend_from_slice(&[b'\\', byte]),
            (_, Some(b'\'' | b'"'), _) => out.push(byte),
            // Inside backquotes the shell reads backslashes twice.
            (_, Some(b'`'), b'`') => out.extend_from_slice(br"'\`'"),
            (_, Some(b'`'), b'"') if nesting.open.contains(&b'"') => {
                out.extend_from_slice(br#"'\"'"#)
            }
            (_, Some(b'`'), b'\\') => out.extend_from_slice(br"'\\'"),
            (_, Some(b'`'), b'$') | (_, _, b'\n') => out.extend_from_slice(&[b'\'', byte, b'\'']),
            _ => out.extend_from_slice(&[b'\\', byte]),
        }
    }
    Cow::Owned(out)
}

/// The quotes and command substitutions that are open at a point of a command.
#[derive(Default)]
struct Nesting {
    open: Vec<u8>,
    previous: u8,
}

impl Nesting {
    fn pass(&mut self, byte: u8) {
        let previous = std::mem::replace(&mut self.previous, byte);
        match (self.open.last().copied(), byte) {
            (Some(b'\''), b'\'') => drop(self.open.pop()),
            (Some(b'\''), _) => self.previous = 0,
            _ if previous == b'\\' => self.previous = 0,
            (Some(b'"'), b'"') | (Some(b'`'), b'`') | (Some(b'('), b')') => drop(self.open.pop()),
            (Some(b'"'), b'\'') => {}
            (Some(b'"'), b'(') if previous != b'$' => {}
            (_, b'\'' | b'"' | b'`' | b'(') => self.open.push(byte),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shell_reads_the_name_back_in_every_context() {
        let name = "a b'c\"d$e`f\\g;h\n*i";
        let mut protected = Vec::new();
        protect(name.as_bytes(), &mut protected);
        assert_eq!(&*plain(&protected), name.as_bytes());
        for context in [
            "@",
            "'@'",
            "\"@\"",
            "\"$(printf %s @)\"",
            "\"`printf %s @`\"",
        ] {
            let command = bstr::ByteSlice::replace(
                format!("printf %s {context}").as_bytes(),
                "@",
                &protected,
            );
            let command = String::from_utf8(for_shell(&command).to_vec()).unwrap();
            let printed = std::process::Command::new("/bin/sh")
                .args(["-c", &command])
                .output()
                .unwrap();
            assert_eq!(String::from_utf8_lossy(&printed.stdout), name, "{command}");
        }
    }
}
