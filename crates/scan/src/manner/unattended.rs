//! Whether a line can do without the real terminal.

use crate::path::base_name;
use crate::shell::{Item, parse, runs_in_background};
use crate::tools::is_toolchain;

/// Programs that neither take over the screen nor ask for a password, with any version after their names.
const BATCH_PROGRAMS: &str = ": [ as awk basename bison cat ccache cd chmod cmp cp cut date diff dirname echo exit export \
    false find flex gawk gperf grep gzip head install lex ln m4 mkdir moc msgfmt mv nasm nm node objcopy objdump pandoc perl \
    pkg-config printf protoc pwd python rm rmdir ruby rustc sed set size sleep sort strip tail tar tee test touch tr true uniq \
    wc xxd xz yacc";
/// Those of them that run a program of the user's, which may well be interactive.
const INTERPRETERS: [&str; 4] = ["node", "perl", "python", "ruby"];
/// How deep command substitutions are followed.
const MAX_DEPTH: usize = 8;

/// Whether every program of `line` is a compiler or a common tool, and none outlives the line.
pub fn is_unattended(line: &[u8]) -> bool {
    memchr::memmem::find(line, b"/dev/tty").is_none() && has_only_batch_programs(line, 0)
}

/// Whether `lines` call a compiler or another tool of its chain, and no interpreter.
pub fn only_compiles<'a>(lines: impl IntoIterator<Item = &'a [u8]>) -> bool {
    let mut compiles: bool = false;
    for item in lines.into_iter().filter_map(parse).flatten() {
        if let Item::Command(command) = item
            && let Some(program) = command.words.first()
        {
            let name = base_name(&program.text);
            if INTERPRETERS
                .iter()
                .any(|known| name.starts_with(known.as_bytes()))
            {
                return false;
            }
            let wrapped = usize::from(name == b"ccache");
            compiles |= command
                .words
                .get(wrapped)
                .is_some_and(|word| is_toolchain(&word.text));
        }
    }
    compiles
}

fn has_only_batch_programs(line: &[u8], depth: usize) -> bool {
    let is_batch = |path: &[u8]| {
        let name = base_name(path);
        let version = name
            .iter()
            .rev()
            .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
            .count();
        is_toolchain(name)
            || BATCH_PROGRAMS
                .split(' ')
                .any(|known| [name, &name[..name.len() - version]].contains(&known.as_bytes()))
    };
    let is_fine = |item: &Item| match item {
        Item::Substitution(inner) => has_only_batch_programs(inner, depth + 1),
        Item::Command(command) => command
            .words
            .first()
            .is_none_or(|word| is_batch(&word.text)),
        Item::Enter | Item::Leave => true,
    };
    depth < MAX_DEPTH
        && !runs_in_background(line)
        && parse(line).is_some_and(|items| items.iter().all(is_fine))
}

#[cfg(test)]
mod tests {
    use super::is_unattended;

    #[test]
    fn a_compile_is_one_whatever_it_names() {
        let compiles = |lines: &str| super::only_compiles(lines.lines().map(str::as_bytes));
        assert!(compiles("echo CC\nccache gcc -c x.c"));
        assert!(!compiles("cat x.c") && !compiles("gcc -c x.c\npython3 menu.py"));
    }

    #[test]
    fn only_known_programs_count() {
        for line in [
            "mkdir -p o && gcc-12 -c a.c `pkg-config --cflags z`",
            "python3.11 gen.py | m4 >out 2>&1",
        ] {
            assert!(is_unattended(line.as_bytes()), "{line}");
        }
        for line in [
            "seq 9 | less",
            "sudo cp a b",
            "echo `ssh host`",
            "printf x >/dev/tty",
            "sleep 9 & echo",
            "./mine",
        ] {
            assert!(!is_unattended(line.as_bytes()), "{line}");
        }
    }
}
