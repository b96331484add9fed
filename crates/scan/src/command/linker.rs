//! Linker options, library search, and `ar`.

use std::rc::Rc;

use bstr::ByteSlice;

use super::step::Step;
use super::{Arguments, Call};
use crate::findings::Recorder;
use crate::path::{base_name, suffix};
use crate::shell::Word;
use crate::tree::{DirKey, Pending, Role, Tree};

/// A file to be found in the `-L` directories under any of several names.
pub(crate) struct Library {
    dirs: Rc<[DirKey]>,
    names: Vec<Vec<u8>>,
    role: Role,
}

impl Library {
    pub(crate) fn find(&self, tree: &mut dyn Tree, recorder: &mut Recorder) -> Result<(), Pending> {
        let candidates = self
            .dirs
            .iter()
            .flat_map(|&dir| self.names.iter().map(move |name| (dir, &name[..])));
        recorder
            .search(tree, candidates, self.role.into())
            .map(drop)
    }
}

/// The role of an operand, if its name marks it as an input of the linker.
pub(super) fn linker_input(path: &[u8]) -> Option<Role> {
    match suffix(path) {
        b"o" | b"obj" | b"lo" | b"os" | b"bc" | b"res" | b"def" | b"ld" | b"lds" => {
            Some(Role::Operand)
        }
        b"a" | b"so" | b"la" | b"dylib" | b"dll" | b"lib" | b"sl" => Some(Role::Library),
        _ => base_name(path)
            .contains_str(".so.")
            .then_some(Role::Library),
    }
}

/// Adds the steps for a linker's arguments. Returns whether they name everything that it touches.
///
/// `default_dirs` are searched after the `-L` directories.
#[rustfmt::skip]
pub(super) fn link_steps(words: &[Word], dir: DirKey, default_dirs: Vec<DirKey>, tree: &mut dyn Tree, next: &mut Vec<Step>) -> bool {
    let mut arguments = Arguments { rest: words };
    let (mut dirs, mut libraries, mut scripts, mut outputs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut contained = true;
    let mut linkage = Linkage::Dynamic;
    while let Some(word) = arguments.next() {
        let Some(option) = word.text.strip_prefix(b"-") else {
            match word.known().and_then(linker_input) {
                Some(role) => next.push(Step::Need(dir, word.text.clone(), role)),
                None => contained = false,
            }
            contained &= !matches!(suffix(&word.text), b"ld" | b"lds");
            continue;
        };
        // The linker takes a long option with one dash or two.
        let long = option.strip_prefix(b"-").unwrap_or(option);
        let name = long.split_once_str("=").map_or(long, |(name, _)| name);
        let value_start = word.text.len() - long.len() + name.len() + 1;
        match name {
            b"static" | b"Bstatic" | b"dn" | b"non_shared" => linkage = Linkage::Static,
            b"Bdynamic" | b"dy" | b"call_shared" => linkage = Linkage::Dynamic,
            b"version-script" | b"dynamic-list" | b"retain-symbols-file" | b"just-symbols" | b"exported_symbols_list" => {
                next.extend(arguments.value(word, value_start).map(|path| Step::Need(dir, path.to_vec(), Role::Operand)));
            }
            b"soname" | b"h" | b"rpath" | b"z" | b"m" | b"e" | b"entry" | b"u" | b"undefined" | b"wrap" | b"defsym"
            | b"dynamic-linker" | b"exclude-libs" | b"Ttext" | b"Tdata" | b"Tbss" | b"Ttext-segment" | b"install_name" => {
                if name == long {
                    arguments.next();
                }
            }
            b"Map" | b"out-implib" | b"output-def" | b"dependency-file" | b"plugin" | b"rpath-link" | b"sysroot" | b"R" => {
                contained = false;
                arguments.value(word, value_start);
            }
            b"script" => scripts.extend(arguments.value(word, value_start)),
            b"output" => outputs.extend(arguments.value(word, value_start)),
            b"library-path" => dirs.extend(arguments.value(word, value_start).map(|path| tree.dir(dir, path))),
            b"library" => libraries.extend(arguments.value(word, value_start).map(|name| file_names(name, linkage))),
            _ => match option.first() {
                Some(b'T') => scripts.extend(arguments.value(word, 2)),
                Some(b'o') => outputs.extend(arguments.value(word, 2)),
                Some(b'L') => dirs.extend(arguments.value(word, 2).map(|path| tree.dir(dir, path))),
                Some(b'l') => libraries.extend(arguments.value(word, 2).map(|name| file_names(name, linkage))),
                _ => {}
            },
        }
    }
    dirs.extend(default_dirs);
    let dirs: Rc<[DirKey]> = dirs.into();
    for script in &scripts {
        let dirs = [dir].iter().chain(&*dirs).copied().collect();
        next.push(Step::Library(Library { dirs, names: vec![script.to_vec()], role: Role::Operand }));
    }
    next.extend(libraries.into_iter().map(|names| Step::Library(Library { dirs: dirs.clone(), names, role: Role::Library })));
    next.extend(outputs.into_iter().map(|path| Step::SideOutput(dir, path.to_vec())));
    // A script can name further inputs.
    contained && scripts.is_empty()
}

#[derive(Clone, Copy)]
enum Linkage {
    Static,
    Dynamic,
}

fn file_names(library: &[u8], linkage: Linkage) -> Vec<Vec<u8>> {
    if let Some(exact) = library.strip_prefix(b":") {
        return vec![exact.to_vec()];
    }
    let shared: &[&str] = match linkage {
        Linkage::Static => &[],
        Linkage::Dynamic if cfg!(target_os = "macos") => &[".dylib", ".so"],
        Linkage::Dynamic => &[".so"],
    };
    shared
        .iter()
        .chain(&[".a"])
        .map(|suffix| [b"lib", library, suffix.as_bytes()].concat())
        .collect()
}

pub(super) fn linker_steps(call: &Call, tree: &mut dyn Tree, next: &mut Vec<Step>) -> bool {
    link_steps(&call.words[1..], call.shell.dir, Vec::new(), tree, next)
}

/// Follows `ar` only where it adds members: the archive is then an output, and they are inputs.
pub(super) fn archiver_steps(call: &Call, next: &mut Vec<Step>) -> bool {
    let is_flags = |word: &&Word| word.text.starts_with(b"-");
    let count = call.words[1..].iter().take_while(is_flags).count().max(1);
    let Some((flags, [archive, members @ ..])) = call.words[1..].split_at_checked(count) else {
        return false;
    };
    let letters = || flags.iter().flat_map(|word| &word.text);
    if !letters().any(|letter| b"rq".contains(letter))
        || !letters().all(|letter| b"-rqcsSuvDUTP".contains(letter))
    {
        return false;
    }
    next.push(Step::Made(call.shell.dir, archive.text.clone()));
    next.extend(
        members
            .iter()
            .filter_map(Word::known)
            .map(|path| Step::Need(call.shell.dir, path.to_vec(), Role::Operand)),
    );
    true
}
