//! Whether a command gives a new answer each time, with no file to blame.

use super::operands::commands;
use crate::path::base_name;
use crate::shell::{Command, Redirect, Word};
use memchr::memmem;

fn is_random_device(path: &[u8]) -> bool {
    matches!(
        path,
        b"/dev/urandom" | b"/dev/random" | b"/proc/sys/kernel/random/uuid"
    )
}

/// Whether `line` reads no file, and asks the clock or chance or holds one of the `earlier` answers.
pub fn tells_time<'a>(line: &[u8], mut earlier: impl Iterator<Item = &'a [u8]>) -> bool {
    /// A shorter one may be there by accident.
    const DISTINCTIVE: usize = 6;
    let commands = commands(line);
    (commands.iter().any(asks)
        || earlier.any(|time| time.len() >= DISTINCTIVE && memmem::find(line, time).is_some()))
        && commands.iter().all(reads_no_file)
}

fn asks(command: &Command) -> bool {
    let has = |text: &[u8], part: &str| memmem::find(text, part.as_bytes()).is_some();
    let files = command.redirects.iter().map(|(_, file)| file);
    let program = command.words.first().map(|word| base_name(&word.text));
    let is_told = |word: &Word| {
        word.text.starts_with(b"--date")
            || matches!(&word.text[..], [b'-', b'd', ..] | [b'-', b'u', b'd', ..])
    };
    matches!(program, Some(b"uuidgen" | b"mktemp"))
        || (program == Some(b"date") && !command.words.iter().any(is_told))
        || command.words.iter().chain(files).any(|word| {
            is_random_device(&word.text)
                || (word.dynamic && (has(&word.text, "RANDOM") || has(&word.text, "$$")))
        })
}

fn reads_no_file(command: &Command) -> bool {
    let redirects_none = command
        .redirects
        .iter()
        .all(|(kind, file)| *kind != Redirect::Read || is_random_device(&file.text));
    let [program, arguments @ ..] = &command.words[..] else {
        return redirects_none;
    };
    let texts = || arguments.iter().map(|word| &word.text[..]);
    let is_count = |text: &[u8]| {
        text.iter()
            .all(|byte| byte.is_ascii_digit() || b"-,".contains(byte))
    };
    let mut operands = texts()
        .filter(|text| !text.starts_with(b"-") && !is_count(text) && !is_random_device(text));
    let names_none = match base_name(&program.text) {
        b"date" => !texts().any(|text| {
            ["--ref", "--file"]
                .iter()
                .any(|option| text.starts_with(option.as_bytes()))
                || matches!(
                    text,
                    [b'-', b'r' | b'f', ..] | [b'-', b'u', b'r' | b'f', ..]
                )
        }),
        b"echo" | b"printf" => !arguments
            .iter()
            .any(|word| word.dynamic && word.text.contains(&b'*')),
        b"uuidgen" | b"mktemp" | b"tr" | b"hostname" | b"whoami" | b"uname" | b"true" => true,

        b"sed" | b"awk" => !texts().any(|text| text == b"-f") && operands.nth(1).is_none(),
        b"cut" => operands.all(|text| text.len() == 1 && !text[0].is_ascii_alphanumeric()),
        b"cat" | b"head" | b"od" | b"base64" | b"md5sum" | b"sha256sum" => {
            operands.next().is_none()
        }
        _ => false,
    };
    redirects_none && names_none
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_clock_and_chance_count() {
        for line in [
            "date",
            "LC_ALL=C date -u '+%Y %m' | tr ' ' _",
            "date +%s | cut -d ' ' -f1 | sed s/a/b/",
            "echo `date` by `whoami`",
            "echo $RANDOM",
            "echo 123456 | md5sum",
            "od -An -N4 /dev/urandom",
        ] {
            assert!(
                super::tells_time(line.as_bytes(), [&b"123456"[..]].into_iter()),
                "{line}"
            );
        }
        for line in [
            "cat VERSION",
            "whoami",
            "date -r file",
            "date -u -d @1700000000 +%F",
            "date -d @`git log -1 --format=%ct`",
            "date; cat VERSION",
            "echo `date` *.c",
            "date | sed s/a/b/ - file",
            "./now",
        ] {
            assert!(
                !super::tells_time(line.as_bytes(), [&b"123456"[..]].into_iter()),
                "{line}"
            );
        }
    }
}
