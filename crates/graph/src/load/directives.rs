//! The statements that have nothing to do with rules, most of which start with a keyword.

use super::include::{include, no_such_file, update_include};
use super::makefile::load;
use super::state::LoadHost;
use crate::context::{Build, Expand, Notice, Parts, PerlCode};
use crate::dialect::DialectHost;
use crate::dialect::makepp::{
    MakeppHost, files_in, has_known_rule, named_files, parser_named, set_option, without_loading,
};
use crate::model::{Presence, RuleOptions};
use crate::perl::{self, PerlHost, SubKind};
use crate::words::{makepp_words, plain_makepp_words};
use crate::{commands, environment};
use bstr::ByteSlice;
use mkpp_parser::{Error, Modifiers, Result, Span, Statement, Text};
use mkpp_perl::Call;
use mkpp_vars::{Known, protect, words};
use std::rc::Rc;

pub(super) fn plain_statement(
    cx: &mut impl LoadHost,
    statement: &Statement,
    span: Span,
) -> Result<()> {
    match statement {
        Statement::Assign(assignment) => match cx.expander().assign(assignment)? {
            Known::VPATH => cx.dialect().vpath_assigned(cx),
            _ => Ok(()),
        },
        Statement::Mark { modifiers, names } => cx.expander().mark(*modifiers, names),
        Statement::Directive {
            modifiers,
            keyword,
            argument,
        } => directive(cx, *modifiers, keyword, argument, span),
        Statement::Perl { code, expand } => perl::statement(
            cx,
            PerlCode {
                code,
                expand: *expand,
            },
        ),
        Statement::Command(line) => {
            let line = cx.expand(line)?;
            command(cx, &line, span)
        }
        Statement::Invalid(error) => Err(error.clone()),
        _ => Ok(()),
    }
}

fn command(cx: &mut impl LoadHost, line: &[u8], span: Span) -> Result<()> {
    let output = commands::output_of(cx, line, span)?;
    cx.notice(Notice::Output(&output));
    Ok(())
}

/// `-&name`.
fn optional_command(cx: &mut impl LoadHost, _: Modifiers, line: &Text) -> Result<()> {
    let (text, span) = (cx.expand(line)?, line.span());
    if let Err(error) = command(cx, &text, span) {
        cx.notice(Notice::Warning(error));
    }
    Ok(())
}

type Handler<H> = fn(&mut H, Modifiers, &Text) -> Result<()>;

fn handler<H: LoadHost>(keyword: &[u8]) -> Option<Handler<H>> {
    Some(match keyword {
        b"include" => |cx, _, names| include(cx, names, Presence::Required),
        b"_include" | b"sinclude" => |cx, _, names| include(cx, names, Presence::Optional),
        b"undefine" => |cx, modifiers, name| cx.expander().undefine(modifiers, name),
        b"_&" => optional_command,
        b"autoload" => autoload,
        b"build_cache" => {
            |cx, modifiers, value| default_option(cx, modifiers, b"build_cache", value)
        }
        b"build_check" => {
            |cx, modifiers, value| default_option(cx, modifiers, b"build_check", value)
        }
        b"signature" => |cx, modifiers, value| default_option(cx, modifiers, b"signature", value),
        b"load" => |_, _, _| Err(Error::plain("the 'load' directive is not supported")),
        b"_load" => |_, _, _| Ok(()),
        b"load_makefile" => load_makefile,
        b"make" | b"prebuild" => prebuild,
        b"no_implicit_load" => no_implicit_load,
        b"register_command_parser" | b"register_parser" => register_parser,
        b"register_input_suffix" => register_input_suffix,
        b"register_scanner" => register_scanner,
        b"repository" => repository,
        b"runtime" => runtime,
        b"vpath" => vpath,
        _ => return None,
    })
}

pub(super) fn is_directive<H: LoadHost>(cx: &H, keyword: &[u8]) -> bool {
    handler::<H>(keyword).is_some() || cx.perl().defines(cx.current(), SubKind::Statement, keyword)
}

fn directive(
    cx: &mut impl LoadHost,
    modifiers: Modifiers,
    keyword: &[u8],
    argument: &Text,
    span: Span,
) -> Result<()> {
    if cx.perl().defines(cx.current(), SubKind::Statement, keyword) {
        let call = Call::Statement {
            name: keyword,
            argument: argument.raw(),
        };
        return perl::call(cx, call, span).map(drop);
    }
    let unknown = || {
        let error = Error::new(span, format!("unknown statement '{}'", keyword.as_bstr()));
        error.with_help("an assignment needs an operator after a one-word name, a rule a colon, and an action a deeper indent")
    };
    handler(keyword).ok_or_else(unknown)?(cx, modifiers, argument)
}

/// The argument's words, unquoted.
fn plain_words(cx: &mut impl Expand, argument: &Text) -> Result<Vec<Vec<u8>>> {
    Ok(plain_makepp_words(&cx.expand(argument)?).collect())
}

fn vpath(cx: &mut impl DialectHost, _: Modifiers, argument: &Text) -> Result<()> {
    let text = cx.expand(argument)?;
    let pattern = words(&text).next();
    let dirs = &text.trim_ascii_start()[pattern.map_or(0, <[u8]>::len)..];
    cx.dialect().vpath(cx, pattern, dirs, argument.span());
    Ok(())
}

fn load_makefile(cx: &mut impl LoadHost, _: Modifiers, argument: &Text) -> Result<()> {
    let text = cx.expand(argument)?;
    let (assignments, places): (Vec<_>, Vec<_>) =
        makepp_words(&text).partition(|word| word.contains(&b'='));
    let assignments: Vec<Vec<u8>> = assignments
        .iter()
        .map(|word| protect::plain(word).into_owned())
        .collect();
    for place in places.iter().filter(|place| ***place != *b"-F") {
        for file in without_loading(cx, |cx| named_files(cx, place))? {
            let mut tree = cx.tree();
            if tree.is_directory(file) {
                tree.fetch_source(file)?;
                let dir = tree.files.dir(tree.files.start(), &tree.files.path(file));
                load(cx, dir, &[], &assignments)?;
            } else if tree.is_present(file) || has_known_rule(cx, file)? {
                update_include(cx, file, argument.span(), Presence::Required)?;
                load(cx, cx.files().dir_of(file), &[file], &assignments)?;
            } else {
                return Err(no_such_file(cx.files(), file, Span::NONE));
            }
        }
    }
    Ok(())
}

fn autoload(cx: &mut impl Expand, _: Modifiers, names: &Text) -> Result<()> {
    for name in plain_words(cx, names)? {
        let file = cx.file(&name);
        cx.here_mut().autoload.push((file, names.span()));
    }
    Ok(())
}

fn default_option(
    cx: &mut impl PerlHost,
    modifiers: Modifiers,
    name: &[u8],
    value: &Text,
) -> Result<()> {
    let value = cx.expand(value)?;
    let mut given = RuleOptions::default();
    if value.trim_ascii() != b"default" {
        set_option(cx, &mut given, name, &value)?;
    }
    let makefiles = &mut cx.model_mut().makefiles;
    let defaults = if modifiers.global {
        &mut makefiles.global_defaults
    } else {
        &mut makefiles.here_mut().defaults
    };
    match name {
        b"signature" => {
            defaults.perl_signature = given.perl_signature;
            defaults.signature = given.signature;
            defaults.signature_overrides = modifiers.overrides;
        }
        b"build_check" => {
            defaults.build_check = given.build_check;
            defaults.perl_check = given.perl_check;
        }
        _ => defaults.build_cache = given.build_cache,
    }
    Ok(())
}

fn no_implicit_load(cx: &mut impl MakeppHost, _: Modifiers, argument: &Text) -> Result<()> {
    let text = cx.expand(argument)?;
    for file in without_loading(cx, |cx| files_in(cx, &text))? {
        let Parts { files, model, .. } = cx.parts();
        let dir = files.dir(model.makefiles.here().dir, &files.path(file));
        model.makefiles.state_mut(dir).no_implicit_load = true;
    }
    Ok(())
}

fn prebuild(cx: &mut (impl MakeppHost + Build), _: Modifiers, argument: &Text) -> Result<()> {
    let text = cx.expand(argument)?;
    let files = files_in(cx, &text)?;
    cx.build(&files, argument.span())
}

fn register_parser(cx: &mut impl PerlHost, _: Modifiers, argument: &Text) -> Result<()> {
    let [command, parser] = &plain_words(cx, argument)?[..] else {
        return Err(Error::plain("register_parser takes a command and a parser"));
    };
    let parser = parser_named(cx.perl(), cx.current(), parser)?;
    Rc::make_mut(&mut cx.here_mut().parsers).register(command, parser);
    Ok(())
}

fn register_input_suffix(cx: &mut impl Expand, _: Modifiers, argument: &Text) -> Result<()> {
    let all = plain_words(cx, argument)?;
    let (command, suffixes) = all
        .split_first()
        .ok_or_else(|| Error::plain("register_input_suffix takes a command and suffixes"))?;
    suffixes.iter().for_each(|suffix| {
        Rc::make_mut(&mut cx.here_mut().parsers).register_suffix(command, suffix)
    });
    Ok(())
}

fn register_scanner(cx: &mut impl PerlHost, modifiers: Modifiers, argument: &Text) -> Result<()> {
    let [command, regex, dirs @ ..] = &plain_words(cx, argument)?[..] else {
        return Err(Error::plain(
            "register_scanner takes a command, a quoted regular expression and directories",
        ));
    };
    // Older makefiles use this name for register_parser.
    if dirs.is_empty() && !regex.contains(&b'(') {
        return register_parser(cx, modifiers, argument);
    }
    Rc::make_mut(&mut cx.here_mut().parsers)
        .register_pattern(command, regex, dirs.to_vec())
        .map_err(Error::plain)
}

fn repository(cx: &mut impl Expand, _: Modifiers, argument: &Text) -> Result<()> {
    for word in plain_words(cx, argument)? {
        let (at, source) = word.split_once_str("=").unwrap_or((b"", &word));
        let here = cx.dir();
        let Parts {
            options,
            files,
            vars,
            ..
        } = cx.parts();
        let top = files.file(here, source);
        if !files.is_dir(top) {
            return Err(Error::plain(format!(
                "the repository {} is not a directory",
                source.as_bstr()
            )));
        }
        let [at, source] = [at, source].map(|path| files.dir(here, path));
        files.mount(at, source, None);
        let option = [
            b"--repository=",
            files.prefix(at),
            b"=",
            files.prefix(source),
        ]
        .concat();
        if !options.isolated_recursion {
            environment::pass_to_sub_makes(options, vars, &option);
        }
    }
    Ok(())
}

fn runtime(cx: &mut impl MakeppHost, _: Modifiers, argument: &Text) -> Result<()> {
    let text = cx.expand(argument)?;
    let (programs, libraries) = text
        .split_once_str(",")
        .ok_or_else(|| Error::plain("runtime takes programs, a comma and libraries"))?;
    let libraries = files_in(cx, libraries)?;
    for program in files_in(cx, programs)? {
        cx.model_mut().runtime.add(program, &libraries);
    }
    Ok(())
}
