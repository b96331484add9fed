//! Shell lines that are not worth starting a shell for.

use bstr::ByteSlice;

/// A command with more quoted semicolons than this is left to the shell.
const MAX_QUOTED_SEMICOLONS: usize = 16;

/// Whether the arguments keep a command from doing more than to change the shell's state.
type Harmless = fn(&[Vec<u8>]) -> bool;

const COMMANDS: [(&[u8], Harmless); 4] = [
    (b":", <[_]>::is_empty),
    (b"exec", <[_]>::is_empty),
    (b"set", sets_quiet_options),
    (b"trap", traps_only_signals),
];

/// Whether `line` only changes the state of its own shell, which ends with it. A recipe comes to
/// this when it prepares for commands that a condition then leaves out.
pub(crate) fn is_idle(mut line: &[u8]) -> bool {
    loop {
        line = line.trim_ascii_start();
        if line.is_empty() {
            return true;
        }
        match after_idle_command(line) {
            Some(rest) => line = rest,
            None => return false,
        }
    }
}

/// What follows the first command, if that is idle. Its name rules out most before any is lexed.
fn after_idle_command(line: &[u8]) -> Option<&[u8]> {
    let (rest, harmless) = COMMANDS.iter().find_map(|(name, harmless)| {
        let rest = line.strip_prefix(*name)?;
        matches!(rest, [] | [b' ' | b'\t' | b';', ..]).then_some((rest, harmless))
    })?;
    // The lexer rejects an open quote, so the first end that it takes is the command's.
    let ends = memchr::memchr_iter(b';', rest).chain([rest.len()]);
    let (words, end) = ends
        .take(MAX_QUOTED_SEMICOLONS + 1)
        .find_map(|end| Some((arguments(&rest[..end])?, end)))?;
    harmless(&words).then(|| rest.get(end + 1..).unwrap_or_default())
}

/// The words of `text`, if it has no expansion, no operator and no redirection but to `/dev/null`.
fn arguments(text: &[u8]) -> Option<Vec<Vec<u8>>> {
    let text = text.trim_ascii_end();
    let discarding = text.strip_suffix(b"/dev/null").and_then(|before| {
        before
            .trim_end_with(|blank| blank == ' ')
            .strip_suffix(b" >")
    });
    let text = discarding.unwrap_or(text);
    if text.is_empty() {
        return Some(Vec::new());
    }
    // The lexer only splits the line of a program, so one stands in for the shell's own command.
    let mut words = mkpp_scan::plain_words(&[b"true", text].concat())?;
    words.remove(0);
    Some(words)
}

/// Options that every shell has, and that print nothing.
fn sets_quiet_options(words: &[Vec<u8>]) -> bool {
    let is_quiet = |word: &Vec<u8>| match &word[..] {
        [b'-' | b'+', letters @ ..] => {
            !letters.is_empty() && letters.iter().all(|letter| b"aefuC".contains(letter))
        }
        _ => false,
    };
    !words.is_empty() && words.iter().all(is_quiet)
}

/// Signals that only come from outside. A trap for `EXIT` would run.
fn traps_only_signals(words: &[Vec<u8>]) -> bool {
    const SIGNALS: [&[u8]; 8] = [
        b"HUP", b"INT", b"QUIT", b"PIPE", b"ALRM", b"TERM", b"USR1", b"USR2",
    ];
    let [action, signals @ ..] = words else {
        return false;
    };
    let is_option = action.len() > 1 && action.starts_with(b"-");
    !is_option && !signals.is_empty() && signals.iter().all(|signal| SIGNALS.contains(&&signal[..]))
}

#[cfg(test)]
mod tests {
    use super::is_idle;

    #[test]
    fn the_rule_holds_in_any_spelling() {
        for line in [
            "set -eu;set +f",
            "trap \"a; b\" INT TERM",
            "trap - HUP",
            "exec > /dev/null; :",
            ": >/dev/null",
        ] {
            assert!(is_idle(line.as_bytes()), "{line}");
        }
        for line in [
            "set",
            "set -o",
            "settle",
            "trap",
            "trap -p INT",
            "trap \"$(a)\" INT",
            "exec a >/dev/null",
            "exec >/dev/null/a",
            ":;;",
            ": && a",
            ":\na",
            "set -e\na",
            "trap 'a HUP",
        ] {
            assert!(!is_idle(line.as_bytes()), "{line}");
        }
    }

    #[test]
    fn only_lines_without_effect_are_idle() {
        for line in [
            ":",
            "set -e; ",
            "exec >/dev/null;",
            "set -e;  trap 'rm -f a; kill $$' HUP; trap 'b' INT;",
        ] {
            assert!(is_idle(line.as_bytes()), "{line}");
        }
        for line in [
            ": >a",
            "exec >/dev/null a",
            "set -e; a",
            "set -ex",
            "trap 'a' EXIT",
            "trap 'a' HUP 0",
            "trap 'a'; b ' HUP",
            ";",
        ] {
            assert!(!is_idle(line.as_bytes()), "{line}");
        }
    }
}
