//! How much of its C sources an action can tell, going by its commands and their flags.
//!
//! Whatever is not known here to be blind to comments or spacing is taken to see every byte.

mod flags;
mod tables;
#[cfg(test)]
mod tests;

use crate::shell::{Command, Item, Redirect, Word, parse};
use bstr::ByteSlice;
use flags::{Family, Flags};
use mkpp_signatures::Detail;

/// The detail to which the files of these `names` must be signed, for an action of these `lines`.
///
/// `resolve` gives the name of the binary that a command word leads to, and `None` for a script.
pub fn detail_seen<'a>(
    lines: impl IntoIterator<Item = &'a [u8]>,
    names: &[&[u8]],
    resolve: &mut dyn FnMut(&[u8]) -> Option<Vec<u8>>,
) -> Detail {
    let mut most: Option<Detail> = None;
    for line in lines {
        let Some(items) = parse(line.strip_prefix(b"&").unwrap_or(line)) else {
            return Detail::Exact;
        };
        // A pipe or a substitution may keep a warning, which quotes the source.
        let is_piped = |three: &[Item]| matches!(three, [Item::Enter, _, Item::Leave]);
        if items.windows(3).any(is_piped) {
            return Detail::Exact;
        }
        let mut has_moved = false;
        for item in &items {
            let command = match item {
                Item::Command(command) => command,
                Item::Substitution(_) => return Detail::Exact,
                Item::Enter | Item::Leave => continue,
            };
            let words = without_wrappers(&command.words);
            let program = words.first().map_or(&b""[..], |word| &word.text);
            has_moved |= matches!(program, b"cd" | b"pushd");
            let is_lost = has_moved && program.contains(&b'/') && !program.starts_with(b"/");
            most = most.max(match Family::named(program) {
                _ if changes_surroundings(command) => Some(Detail::Exact),
                Some(_) if is_lost || keeps_messages(command) => Some(Detail::Exact),
                Some(_) => Some(of_compile(words, resolve).unwrap_or(Detail::Exact)),
                None => may_read(command, names).then_some(Detail::Exact),
            });
        }
    }
    most.unwrap_or(Detail::Exact)
}

fn without_wrappers(mut words: &[Word]) -> &[Word] {
    while let [first, rest @ ..] = words
        && tables::has(tables::WRAPPERS, base_name(&first.text))
    {
        words = rest;
    }
    words
}

fn of_compile(words: &[Word], resolve: &mut dyn FnMut(&[u8]) -> Option<Vec<u8>>) -> Option<Detail> {
    let texts: Vec<&[u8]> = words.iter().map(Word::known).collect::<Option<_>>()?;
    let (program, arguments) = texts.split_first()?;
    let flags = Flags::read(base_name(program), arguments)?;
    Some(flags.detail(Family::of_binary(&resolve(program)?)?))
}

/// Whether a compiler, in this command or a later one, may get flags or streams from elsewhere.
fn changes_surroundings(command: &Command) -> bool {
    let is_harmless = |word: &Word| tables::starts(tables::HARMLESS_VARIABLES, &word.text);
    !command.assignments.iter().all(is_harmless)
        || match without_wrappers(&command.words).first() {
            None => keeps_messages(command),
            Some(program) => tables::has(tables::SHELL_SETTERS, &program.text),
        }
}

fn keeps_messages(command: &Command) -> bool {
    let mut redirects = command.redirects.iter();
    redirects.any(|(kind, file)| *kind != Redirect::NoFile && file.text != b"/dev/null")
}

/// Whether a command other than a compile may read one of the sources.
fn may_read(command: &Command, names: &[&[u8]]) -> bool {
    let is_idle = |program: &Word| tables::has(tables::CHORES, &program.text);
    let files = command.redirects.iter().map(|(_, file)| file);
    let mut words = command.words.iter().chain(files);
    !command.words.first().is_some_and(is_idle)
        && words.any(|word| word.dynamic || names.iter().any(|name| mentions(&word.text, name)))
}

/// `a.c.o` is no mention of `a.c`.
fn mentions(text: &[u8], name: &[u8]) -> bool {
    let goes_on = |&byte: &u8| byte.is_ascii_alphanumeric() || byte == b'.';
    text.find_iter(name)
        .any(|at| !text.get(at + name.len()).is_some_and(goes_on))
}

fn base_name(path: &[u8]) -> &[u8] {
    path.rsplit_once_str("/").map_or(path, |(_, name)| name)
}
