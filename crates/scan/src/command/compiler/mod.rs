//! Turns a call of a C compiler into walks of its sources, a link and outputs.

mod aids;
mod include_path;
mod language;
mod linking;
mod modules;
mod options;
mod table;

use std::rc::Rc;

use bstr::ByteSlice;

use super::linker::is_linker_input;
use super::response::expanded;
use super::step::Step;
use super::{Call, assembler};
use crate::findings::Compile;
use crate::link::role_of;
use crate::modules::Spelling;
use crate::parsers::Parser;
use crate::path::{base_name, with_suffix};
use crate::preprocess::{Context, ModuleWalk, Precompiled, Purpose, Unit, Walk};
use crate::settings::{STEERING, Settings};
use crate::shell::Word;
use crate::tools::builtin_tool;
use crate::tree::{DirKey, Pending, Role, Tree};
use include_path::IncludePath;
use language::{Language, is_header};
use modules::Source;
use options::{Operand, Options};
use table::Stop;

/// Returns whether the steps name everything that the compiler touches.
///
/// It adds no step before it is sure not to wait.
pub(super) fn steps(
    call: &Call,
    parser: &Parser,
    settings: &Settings,
    context: &mut Context<'_>,
    next: &mut Vec<Step>,
) -> Result<bool, Pending> {
    let (dir, program) = (call.shell.dir, &call.words[0].text);
    let mut options = Options::parse(&call.words, dir, context)?;
    if is_preprocessor(program) {
        options.stop = Some(Stop::Preprocess);
        if options.output.is_none() && options.operands.len() == 2 {
            options.output = options.operands.pop().map(|operand| operand.path);
        }
    }
    let assembler_words = expanded(std::mem::take(&mut options.assembler_words), dir, context)?;
    let assembler = assembler::Options::parse(&assembler_words);
    let mut contained = !options.doubt
        && !assembler.doubt
        && assembler.sources.is_empty()
        && !STEERING.iter().any(|name| call.shell.has(name));

    let mut sources = Vec::new();
    let mut objects = Vec::new();
    for operand in &options.operands {
        match language_of(operand, program, settings) {
            Some(language) => sources.push((operand, language)),
            // What is only said to be a compiler may take other words than files.
            None if is_linker_input(&operand.path)
                || (options.stop.is_none()
                    && !operand.may_be_value
                    && builtin_tool(program).is_some()) =>
            {
                objects.push(operand)
            }
            None => contained = false,
        }
    }
    let only_headers =
        |(operand, _): &(&Operand, Language)| is_header(&operand.path, operand.language.as_deref());
    let links = options.stop.is_none()
        && !options.linker_words.is_empty()
        && (sources.is_empty() || !objects.is_empty() || !sources.iter().all(only_headers));
    let link = if links {
        Some(linking::options(&options, &objects, call, context)?)
    } else {
        None
    };

    if let Some(mapper) = modules::mapper(&options) {
        (context.recorder).need(context.tree, dir, mapper, Role::Operand)?;
    }

    aids::steps(&options, dir, context.tree, next);
    let include_path = IncludePath {
        options: &options,
        shell: &call.shell,
        assembler_dirs: &assembler.dirs,
    };
    let only_preprocesses = options.stop == Some(Stop::Preprocess);
    let words: Rc<[Vec<u8>]> = call.texts().into();
    for &(operand, language) in &sources {
        contained &= language.is_understood();
        let source = Source {
            program,
            options: &options,
            operand,
            language,
        };
        let purpose = if context.tree.orders_modules() && !only_preprocesses {
            Purpose::Order
        } else {
            Purpose::Record
        };
        let unit = Unit {
            path: Rc::new(include_path.of(&operand.path, language, context.tree)),
            syntax: source.syntax(purpose),
            c_source: matches!(language, Language::C | Language::Cpp) && !only_preprocesses,
            precompiled: precompiled(parser, program, options.stop),
            root: Unit::root(&operand.path, &options.macros, &options.forced),
        };
        let for_modules = module_walk(&source, &unit, call, purpose, context.tree);
        next.push(Step::Walk(Box::new(walk(unit, &call.words, settings))));
        next.extend(for_modules.map(|walk| Step::Modules(Box::new(walk))));
        if !only_preprocesses {
            context.recorder.findings.compiles.push(Compile {
                dir,
                source: operand.path.clone(),
                output: options.output.clone(),
                words: words.clone(),
            });
        }
    }
    let reads = options.reads.iter();
    next.extend(reads.map(|path| Step::Need(dir, path.clone(), Role::Operand)));
    match link {
        Some(link) => contained &= link.steps(dir, context.tree, next),
        None => next.extend(
            objects
                .iter()
                .map(|object| Step::Need(dir, object.path.clone(), role_of(&object.path))),
        ),
    }
    let outputs = (options.output.iter().chain(&options.depfile))
        .chain(options.writes.iter().chain(&assembler.writes));
    next.extend(outputs.map(|path| Step::SideOutput(dir, path.clone())));
    for (source, _) in &sources {
        default_outputs(source, &options, dir, next);
    }
    // Compilers differ in what they then call the dependency files.
    let has_odd_depfiles =
        links && options.writes_depfile && options.depfile.is_none() && options.output.is_none();
    Ok(contained && !has_odd_depfiles)
}

fn is_preprocessor(program: &[u8]) -> bool {
    base_name(program).split_str("-").any(|part| part == b"cpp")
}

fn is_for_cpp(program: &[u8]) -> bool {
    base_name(program).windows(2).any(|pair| pair == b"++")
}

fn language_of(operand: &Operand, program: &[u8], settings: &Settings) -> Option<Language> {
    match Language::of(&operand.path, operand.language.as_deref()) {
        Some(Language::C) if operand.language.is_none() && is_for_cpp(program) => {
            Some(Language::Cpp)
        }
        Some(language) => Some(language),
        None => {
            let mut registered = settings.parsers.suffixes(program).iter();
            (is_preprocessor(program) || registered.any(|suffix| operand.path.ends_with(suffix)))
                .then_some(Language::Other)
        }
    }
}

fn precompiled(parser: &Parser, program: &[u8], stop: Option<Stop>) -> Precompiled {
    let is_gcc = |part: &[u8]| matches!(part, b"gcc" | b"g++");
    if *parser != Parser::Gcc || stop == Some(Stop::Preprocess) {
        Precompiled::Never
    } else if base_name(program).split(|&byte| byte == b'-').any(is_gcc) {
        Precompiled::Gcc
    } else {
        Precompiled::GccOrClang
    }
}

fn walk(unit: Unit, words: &[Word], settings: &Settings) -> Walk {
    // A word that only the shell knows may define any macro.
    if settings.smart && !words.iter().any(|word| word.dynamic) {
        Walk::smart(unit)
    } else {
        Walk::quick(unit)
    }
}

fn module_walk(
    source: &Source,
    unit: &Unit,
    call: &Call,
    purpose: Purpose,
    tree: &mut dyn Tree,
) -> Option<ModuleWalk> {
    let layout = source.layout(&unit.syntax, &unit.path, tree)?;
    let walk = if purpose == Purpose::Order && !call.words.iter().any(|word| word.dynamic) {
        Walk::following_conditionals(unit.clone())
    } else {
        Walk::quick(unit.clone())
    };
    let call = Spelling {
        program: source.program.to_vec(),
        source: source.operand.path.clone(),
    };
    Some(ModuleWalk::new(
        walk,
        unit.path.working_dir,
        layout,
        call,
        purpose,
    ))
}

/// The files that are named after a source, for want of an option that names them.
fn default_outputs(source: &Operand, options: &Options, dir: DirKey, next: &mut Vec<Step>) {
    let name = base_name(&source.path);
    if options.output.is_none() {
        let is_header = is_header(&source.path, source.language.as_deref());
        let output = match options.stop {
            Some(Stop::Compile) => Some(with_suffix(name, b"s")),
            Some(Stop::Assemble) | None if is_header => Some([&source.path[..], b".gch"].concat()),
            Some(Stop::Assemble) => Some(with_suffix(name, b"o")),
            _ => None,
        };
        next.extend(output.map(|path| Step::DefaultOutput(dir, path)));
    }
    if options.writes_depfile && options.depfile.is_none() {
        let depfile = with_suffix(options.output.as_deref().unwrap_or(name), b"d");
        next.push(Step::SideOutput(dir, depfile));
    }
}
