//! The linker's arguments, as a compiler's driver puts them together.

use super::include_path::multiarch;
use super::is_for_cpp;
use super::options::{Operand, Options};
use super::table::Aid;
use crate::command::response::expanded;
use crate::command::{Call, linker};
use crate::preprocess::Context;
use crate::shell::Word;
use crate::tree::Pending;

/// `objects` are the operands that go to the linker as they are.
pub(super) fn options(
    options: &Options,
    objects: &[&Operand],
    call: &Call,
    context: &mut Context<'_>,
) -> Result<linker::Options, Pending> {
    let mut given = options.linker_words.clone();
    for object in objects {
        given[object.position] = Word::literal(&object.path);
    }
    let mut words = Vec::new();
    let mut add = |option: &[u8], value: &[u8]| {
        words.push(Word::literal(&[option, value].concat()));
    };
    if options.is_static {
        add(b"-static", b"");
    }
    if let Some(output) = &options.output {
        add(b"--output=", output);
    }
    if let Some(root) = &options.sysroot {
        add(b"--sysroot=", root);
    }
    words.append(&mut given);
    let words = expanded(words, call.shell.dir, context)?;
    let mut link = linker::Options::parse(&words);
    link.dirs
        .extend(options.aids(Aid::Prefix).map(<[u8]>::to_vec));
    if options.sysroot.is_some() {
        let own = multiarch(options);
        link.dirs
            .extend([&b"=/lib/"[..], b"=/usr/lib/"].map(|dir| [dir, &own].concat()));
    }
    link.default_dirs = call.shell.dirs(b"LIBRARY_PATH", context.tree);
    if !options.no_standard_libraries {
        link.implied = vec!["c", "gcc", "gcc_s", "gcc_eh", "pthread"];
        if is_for_cpp(&call.words[0].text) {
            link.implied.extend(["stdc++", "c++", "m"]);
        }
    }
    Ok(link)
}
