//! The command lines of embedded SQL, SWIG, Verilog and declarative scanners.

use std::rc::Rc;

use bstr::ByteSlice;

use super::step::Step;
use super::{Arguments, Call, embedded_sql};
use crate::parsers::Parser;
use crate::path::suffix;
use crate::preprocess::{Context, Precompiled, SearchPath, Unit, Walk};
use crate::settings::Settings;
use crate::source::{Include, Style, Syntax};
use crate::tools::Tool;
use crate::tree::Pending;

#[derive(Default)]
struct Options<'a> {
    operands: Vec<&'a [u8]>,
    /// Named by an option, so they are sources whatever their suffix.
    sources: Vec<&'a [u8]>,
    dirs: Vec<&'a [u8]>,
    /// Files that hold more options.
    configs: Vec<&'a [u8]>,
    forced: Vec<Include>,
    module_dirs: Vec<&'a [u8]>,
    module_suffixes: Vec<Vec<u8>>,
    outputs: Vec<&'a [u8]>,
}

pub(super) fn steps(
    call: &Call,
    tool: &Tool,
    settings: &Settings,
    context: &mut Context<'_>,
    next: &mut Vec<Step>,
) -> Result<(), Pending> {
    let dir = call.shell.dir;
    let syntax = match tool {
        Tool::Pattern(pattern) => Syntax::Pattern(pattern.clone()),
        Tool::Parser(Parser::Esql) => Syntax::Esql,
        Tool::Parser(Parser::Vcs) => Syntax::Verilog,
        _ => Syntax::Swig {
            follow_c_includes: call
                .words
                .iter()
                .any(|word| matches!(&word.text[..], b"-includeall" | b"-importall")),
        },
    };
    let mut options = parse(call, &syntax);
    let registered = settings.parsers.suffixes(&call.words[0].text);
    let is_source = |operand: &&[u8]| {
        let is_registered = registered.iter().any(|suffix| operand.ends_with(suffix));
        // Suffixes narrow a declarative scanner, which otherwise reads every operand.
        is_registered
            || source_suffixes(&syntax).map_or(registered.is_empty(), |known| {
                known
                    .iter()
                    .any(|known| known.as_bytes() == suffix(operand))
            })
    };
    let implied = embedded_sql::with_implied_suffix(call, &options.operands, &options.sources);
    // The bare name may well be that of the program to be built.
    let named =
        (options.sources.into_iter()).filter(|name| implied.is_empty() || !suffix(name).is_empty());
    let operands = options.operands.into_iter().filter(is_source);
    let sources: Vec<&[u8]> = operands
        .chain(named)
        .chain(implied.iter().map(Vec::as_slice))
        .collect();
    let mut dirs: Vec<_> = options
        .dirs
        .iter()
        .map(|path| context.tree.dir(dir, path))
        .collect();
    if syntax == Syntax::Esql {
        dirs.extend(embedded_sql::further_dirs(
            call,
            &options.configs,
            &sources,
            context,
        )?);
    }
    let tree = &mut *context.tree;
    if let Tool::Pattern(pattern) = tool {
        dirs.extend(
            pattern
                .search_path
                .iter()
                .map(|path| tree.dir(call.shell.rule_dir, path)),
        );
    }
    if options.module_suffixes.is_empty() {
        options.module_suffixes = vec![b".v".to_vec(), b".sv".to_vec()];
    }
    let path = Rc::new(SearchPath {
        working_dir: dir,
        dirs,
        module_dirs: options
            .module_dirs
            .iter()
            .map(|path| tree.dir(dir, path))
            .collect(),
        module_suffixes: options.module_suffixes,
        ..SearchPath::default()
    });
    next.extend(
        options
            .outputs
            .iter()
            .map(|path| Step::SideOutput(dir, path.to_vec())),
    );
    for source in sources {
        let root = Unit::root(source, &[], &options.forced);
        let unit = Unit {
            path: path.clone(),
            syntax: syntax.clone(),
            c_source: false,
            precompiled: Precompiled::Never,
            root,
        };
        next.push(Step::Walk(Box::new(Walk::quick(unit))));
    }
    Ok(())
}

/// The suffixes of the language's sources, if it has a fixed set.
#[rustfmt::skip]
fn source_suffixes(syntax: &Syntax) -> Option<&'static [&'static str]> {
    Some(match syntax {
        Syntax::Esql => &["ec", "ecpp", "pc", "pgc", "sc", "sqc", "sqC", "sqx", "e", "epp", "exx"],
        Syntax::Swig { .. } => &["i", "swg", "swig", "h", "hpp"],
        Syntax::Verilog => &["v", "sv", "vh", "svh", "vg", "vp", "vr", "vrh", "c", "cc", "cpp"],
        _ => return None,
    })
}

fn parse<'a>(call: &'a Call, syntax: &Syntax) -> Options<'a> {
    let mut options = Options::default();
    let mut arguments = Arguments::after_program(&call.words);
    while let Some(word) = arguments.next() {
        match (syntax, &word.text[..]) {
            (_, [b'-', b'I', ..]) => options.dirs.extend(arguments.value(word, 2)),
            (_, b"-o") => options.outputs.extend(arguments.value(word, 2)),
            (Syntax::Swig { .. }, b"-oh") => options.outputs.extend(arguments.value(word, 3)),
            (Syntax::Swig { .. }, [b'-', b'l', ..])
                if word.text == b"-l" || word.text.contains(&b'.') =>
            {
                options
                    .forced
                    .extend(arguments.value(word, 2).map(|name| Include {
                        conditional: true,
                        ..Include::new(name, Style::FromCommand)
                    }));
            }
            (Syntax::Verilog, b"-v") => options.sources.extend(arguments.value(word, 2)),
            (Syntax::Verilog, b"-y") => options.module_dirs.extend(arguments.value(word, 2)),
            (_, [b'-', ..]) => {}
            _ if word.dynamic => {}
            (Syntax::Verilog, [b'+', list @ ..]) => {
                let mut items = list.split_str("+").filter(|item| !item.is_empty());
                match items.next() {
                    Some(b"incdir") => options.dirs.extend(items),
                    Some(b"libext") => options.module_suffixes.extend(items.map(<[u8]>::to_vec)),
                    _ => {}
                }
            }
            (Syntax::Esql, text) if text.contains(&b'=') => oracle_option(text, &mut options),
            (_, text) => options.operands.push(text),
        }
    }
    options
}

/// Oracle's `proc` has `name=value` for options, and `name=(a,b)` for lists.
fn oracle_option<'a>(text: &'a [u8], options: &mut Options<'a>) {
    let Some((name, value)) = text.split_once_str("=") else {
        return;
    };
    match &name.to_ascii_lowercase()[..] {
        b"iname" => options.sources.push(value),
        b"oname" => options.outputs.push(value),
        b"include" | b"sys_include" => options.dirs.extend(embedded_sql::list(value)),
        b"config" => options.configs.push(value),
        _ => {}
    }
}
