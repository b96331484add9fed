//! Turns a call of a C compiler into walks of its sources, library searches and outputs.

use std::rc::Rc;

use super::compiler_options::Options;
use super::linker::{link_steps, linker_input};
use super::step::Step;
use super::{Call, Shell};
use crate::findings::Compile;
use crate::parsers::Parser;
use crate::path::{base_name, suffix, with_suffix};
use crate::preprocess::{Context, SearchPath, Unit, Walk};
use crate::settings::Settings;
use crate::source::Syntax;
use crate::tree::{DirKey, Role, Tree};

#[derive(Clone, Copy, PartialEq)]
enum Language {
    C,
    Cpp,
    /// Its comments are not C's.
    Assembler,
    /// It goes through the C preprocessor, but may read files in other ways too.
    Other,
}

#[rustfmt::skip]
fn language(path: &[u8], given: Option<&[u8]>) -> Option<Language> {
    Some(match (given, suffix(path)) {
        (Some(b"c" | b"c-header" | b"objective-c" | b"cpp-output"), _) | (None, b"c" | b"h" | b"i" | b"m") => Language::C,
        (Some(b"c++" | b"c++-header" | b"objective-c++" | b"cuda"), _)
        | (None, b"cc" | b"cpp" | b"cxx" | b"c++" | b"cp" | b"C" | b"CPP" | b"ii" | b"mm" | b"M" | b"cu" | b"hh" | b"hpp"
            | b"hxx" | b"h++" | b"H" | b"tcc") => Language::Cpp,
        (Some(b"assembler" | b"assembler-with-cpp"), _) | (None, b"s" | b"S" | b"sx") => Language::Assembler,
        (Some(_), _)
        | (None, b"f" | b"F" | b"for" | b"FOR" | b"fpp" | b"FPP" | b"f90" | b"F90" | b"f95" | b"F95" | b"f03" | b"F03"
            | b"f08" | b"F08" | b"idl" | b"cppm" | b"ixx") => Language::Other,
        _ => return None,
    })
}

/// Returns whether the steps name everything that the compiler touches.
pub(super) fn steps(
    call: &Call,
    parser: &Parser,
    settings: &Settings,
    context: &mut Context<'_>,
    next: &mut Vec<Step>,
) -> bool {
    let (dir, program) = (call.shell.dir, &call.words[0].text);
    let mut options = Options::parse(&call.words);
    let is_cpp = base_name(program)
        .split(|&byte| byte == b'-')
        .any(|part| part == b"cpp");
    if is_cpp {
        options.stop = Some(b'E');
        if options.output.is_none() && options.operands.len() == 2 {
            options.output = options.operands.pop().map(|(path, _)| path);
        }
    }
    let only_preprocesses = options.stop == Some(b'E');
    let mut contained = !options.uncontained;
    // A word that only the shell knows may define any macro.
    let smart = settings.smart && !call.words.iter().any(|word| word.dynamic);
    let words: Rc<[Vec<u8>]> = call.texts().into();
    let mut outputs = Vec::new();
    for (path, given) in &options.operands {
        let is_registered = || {
            is_cpp
                || settings
                    .parsers
                    .suffixes(program)
                    .iter()
                    .any(|suffix| path.ends_with(suffix))
        };
        let Some(mut language) =
            language(path, given.as_deref()).or_else(|| is_registered().then_some(Language::Other))
        else {
            match linker_input(path) {
                Some(role) => next.push(Step::Need(dir, path.clone(), role)),
                None => contained = false,
            }
            contained &= !matches!(suffix(path), b"ld" | b"lds");
            continue;
        };
        if language == Language::C
            && given.is_none()
            && base_name(program).windows(2).any(|pair| pair == b"++")
        {
            language = Language::Cpp;
        }
        contained &= language != Language::Other;
        let unit = Unit {
            path: Rc::new(search_path(&options, language, &call.shell, context.tree)),
            syntax: Syntax::C,
            c_source: matches!(language, Language::C | Language::Cpp) && !only_preprocesses,
            precompiled: *parser == Parser::Gcc && !only_preprocesses,
            root: Unit::root(path, &options.macros, &options.forced),
        };
        let walk = if smart {
            Walk::smart(unit)
        } else {
            Walk::quick(unit)
        };
        next.push(Step::Walk(Box::new(walk)));
        if !only_preprocesses {
            let compile = Compile {
                dir,
                source: path.clone(),
                output: options.output.clone(),
                words: words.clone(),
            };
            context.recorder.findings.compiles.push(compile);
        }
        if let (None, Some(stop @ (b'c' | b'S'))) = (&options.output, options.stop) {
            outputs.push(Step::Made(
                dir,
                with_suffix(base_name(path), if stop == b'c' { b"o" } else { b"s" }),
            ));
        }
        if options.writes_depfile && options.depfile.is_none() {
            outputs.push(Step::SideOutput(
                dir,
                with_suffix(options.output.as_deref().unwrap_or(base_name(path)), b"d"),
            ));
        }
    }
    next.extend(
        options
            .other_inputs
            .into_iter()
            .map(|path| Step::Need(dir, path, Role::Operand)),
    );
    if options.stop.is_none() {
        let default_dirs = call.shell.dirs(b"LIBRARY_PATH", context.tree);
        contained &= link_steps(&options.linker_words, dir, default_dirs, context.tree, next);
    }
    next.extend(
        options
            .output
            .into_iter()
            .chain(options.depfile)
            .map(|path| Step::SideOutput(dir, path)),
    );
    next.append(&mut outputs);
    contained
}

fn search_path(
    options: &Options,
    language: Language,
    shell: &Shell,
    tree: &mut dyn Tree,
) -> SearchPath {
    let is_standard = |path: &&Vec<u8>| {
        matches!(
            path.strip_suffix(b"/").unwrap_or(path),
            b"/usr/include" | b"/usr/local/include"
        )
    };
    let mut resolve = |paths: &mut dyn Iterator<Item = &Vec<u8>>| -> Vec<DirKey> {
        paths.map(|path| tree.dir(shell.dir, path)).collect()
    };
    let mut dirs = resolve(&mut options.quote_dirs.iter());
    let mut user = resolve(&mut options.dirs.iter().filter(|path| !is_standard(path)));
    let mut system = resolve(&mut options.system_dirs.iter());
    let late = resolve(
        &mut options
            .dirs
            .iter()
            .filter(is_standard)
            .chain(&options.late_dirs),
    );
    user.extend(shell.dirs(b"CPATH", tree));
    system.extend(shell.dirs(
        if language == Language::Cpp {
            b"CPLUS_INCLUDE_PATH"
        } else {
            b"C_INCLUDE_PATH"
        },
        tree,
    ));
    system.extend(late);
    // The compiler ignores `-I` for a system directory, and repeats of any directory.
    user.retain(|dir| !system.contains(dir));
    let quote_only = dirs.len();
    let mut seen = rustc_hash::FxHashSet::default();
    dirs.extend(
        user.into_iter()
            .chain(system)
            .filter(|&dir| seen.insert(dir)),
    );
    SearchPath {
        working_dir: shell.dir,
        dirs,
        quote_only,
        skip_includer: options.skip_includer,
        ..SearchPath::default()
    }
}
