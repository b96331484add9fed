//! The commands that a tool which must change nothing may run.

use crate::path::base_name;
use crate::shell::Word;
use bstr::ByteSlice;

/// These neither write a file nor run a program, whatever their arguments.
const STEERING: &str = ": [ basename break cd continue dirname echo exit export false local popd printf pushd pwd read \
    return set shift test tr true type unset wait";
/// Nor do these, which are known in any directory.
const ASKING: &str = "cat cmp cut date diff egrep expr fgrep getconf grep head id ls nproc pkg-config pkgconf readlink \
    realpath seq uname wc which";

pub(super) fn lists(names: &str, name: &[u8]) -> bool {
    names.split(' ').any(|known| known.as_bytes() == name)
}

/// Whether the command only steers the shell, prints or asks a question.
pub(super) fn is_harmless(words: &[&Word]) -> bool {
    let Some((program, arguments)) = words.split_first() else {
        return true;
    };
    let path: &[u8] = &program.text;
    let arguments: Vec<&[u8]> = arguments.iter().map(|word| &word.text[..]).collect();
    let any = |test: &dyn Fn(&[u8]) -> bool| arguments.iter().any(|word| test(word));
    let has_letter = |letter: u8| any(&|word| word.starts_with(b"-") && word.contains(&letter));
    let first: &[u8] = arguments.first().copied().unwrap_or_default();
    // A script of the project's may have any name.
    let is_installed: bool = path.starts_with(b"/") || !path.contains(&b'/');
    match base_name(path) {
        _ if lists(STEERING, path) => true,
        _ if program.dynamic => false,
        name if name.ends_with(b"-config") && any(&|word| word.starts_with(b"--")) => {
            is_installed || any(&|word| word.ends_with(b"flags") || word.ends_with(b"libs"))
        }
        _ if !is_installed => false,
        b"command" => matches!(first, b"-v" | b"-V"),
        b"git" => lists("describe ls-files rev-list rev-parse", first),
        b"sort" => !has_letter(b'o'),
        b"tail" => !has_letter(b'f') && !has_letter(b'F'),
        b"uniq" => !any(&|word| !word.starts_with(b"-")),
        b"find" => !any(&|word| {
            ["-exec", "-ok", "-delete", "-fp", "-fls"]
                .iter()
                .any(|start| word.starts_with(start.as_bytes()))
        }),
        b"awk" | b"gawk" => !any(&|word| {
            (word.starts_with(b"-") && !matches!(word, [_, b'F' | b'v', ..]))
                || word.find_byteset("|>@").is_some()
                || word.contains_str("system")
        }),
        b"sed" => sed_only_prints(&arguments),
        name => lists(ASKING, name),
    }
}

fn sed_only_prints(arguments: &[&[u8]]) -> bool {
    let (mut scripts, mut operands): (Vec<&[u8]>, Vec<&[u8]>) = (Vec::new(), Vec::new());
    let mut arguments = arguments.iter();
    while let Some(&word) = arguments.next() {
        match word {
            [b'-', letters @ ..] if !letters.iter().all(|letter| b"nrEe".contains(letter)) => {
                return false;
            }
            [b'-', .., b'e'] => scripts.extend(arguments.next()),
            [b'-', ..] => {}
            _ => operands.push(word),
        }
    }
    if scripts.is_empty() {
        scripts.extend(operands.first());
    }
    scripts
        .into_iter()
        .all(|script| only_edits(script).is_some())
}

/// Passes a script of sed's that has nothing but addresses and the commands which edit and print.
fn only_edits(script: &[u8]) -> Option<()> {
    let mut rest = script.iter().copied();
    while let Some(byte) = rest.next() {
        let (delimiter, parts): (u8, usize) = match byte {
            b'/' => (byte, 1),
            b's' | b'y' => (rest.next()?, 2),
            _ if byte.is_ascii_digit() || b" \t\n;,!${}=dgpqI".contains(&byte) => continue,
            _ => return None,
        };
        for _ in 0..parts {
            loop {
                match rest.next()? {
                    b'\\' => drop(rest.next()),
                    byte if byte == delimiter => break,
                    _ => {}
                }
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::shell::{Word, split_quoted};

    fn is_harmless(command: &str) -> bool {
        let words: Vec<Word> = split_quoted(command.as_bytes());
        super::is_harmless(&words.iter().collect::<Vec<&Word>>())
    }

    #[test]
    fn some_programs_are_judged_by_their_arguments() {
        for command in [
            "sed 's|[^/]*$|.deps/&|;s|.o$||'",
            "/bin/sed -n -e '/^a/!d' -e s/a/b/gp file",
            "find . -name *.c",
            "awk -F: '{ print $1 }' file",
            "sdl2-config --libs",
            "tools/llvm-config --cxxflags",
        ] {
            assert!(is_harmless(command), "{command}");
        }
        for command in [
            "sed -ni p file",
            "sed 's/a/b/w out'",
            "sed s/a/b/e",
            "sed -f script",
            "find . -delete",
            "awk '{ print > $1 }'",
            "awk -f script",
            "sort -o a a",
            "./write-config --force",
            "./date",
        ] {
            assert!(!is_harmless(command), "{command}");
        }
    }
}
