//! The `:name value` options of a rule.

use crate::model::{MakefileId, RuleOptions};
use crate::perl::{self, ClassKind, Perl, PerlHost, SubKind};
use crate::words::plain_makepp_words;
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, Template, Text, rule_option_named};
use mkpp_scan::Parser;
use mkpp_signatures::{BuildCheck, Method};

fn keyword(text: &[u8]) -> (Vec<u8>, &[u8]) {
    let text = text.trim_ascii();
    let (word, rest) = text.split_at(text.find_byteset(" \t").unwrap_or(text.len()));
    let usual = rule_option_named(word).map_or(word, str::as_bytes);
    (usual.to_vec(), rest.trim_ascii_start())
}

/// Reads a rule's options, and gives the `:foreach` list if there is one.
pub(super) fn rule_options(
    cx: &mut impl PerlHost,
    parts: &[Text],
) -> Result<(RuleOptions, Option<Vec<u8>>)> {
    let mut options = cx
        .model()
        .makefiles
        .rule_options(cx.current(), cx.options());
    let mut foreach = None;
    for part in parts {
        let (name, value) = keyword(part.raw());
        let later = || Some(Template::new(value, part.span(), cx.syntax()));
        match &name[..] {
            b"dispatch" => options.dispatch = later(),
            b"include" => options.include = later(),
            _ => match keyword(&cx.expand(part)?) {
                (name, _) if name.is_empty() => {}
                (name, list) if name == b"foreach" => foreach = Some(list.to_vec()),
                (name, value) => set_option(cx, &mut options, &name, value)
                    .map_err(|error| error.or_at(part.span()))?,
            },
        }
    }
    Ok((options, foreach))
}

pub(crate) fn set_option(
    cx: &mut impl PerlHost,
    options: &mut RuleOptions,
    name: &[u8],
    value: &[u8],
) -> Result<()> {
    let value = value.trim_ascii();
    let first = || plain_makepp_words(value).next().unwrap_or_default();
    match name {
        // Old makefiles give the build check under this name.
        b"signature" if BuildCheck::parse(value).is_ok() => {
            options.build_check = BuildCheck::parse(value).ok();
            options.perl_check = None;
        }
        b"signature" => {
            let method = Method::parse(value);
            options.perl_signature = match &method {
                Ok(_) => None,
                Err(unknown) => {
                    let class = perl::load_class(cx, ClassKind::Signature, value)?;
                    Some(class.ok_or(Error::plain(unknown.clone()))?)
                }
            };
            options.signature = method.ok();
            options.signature_overrides = true;
        }
        b"build_check" => {
            let check = BuildCheck::parse(value);
            options.perl_check = match &check {
                Ok(_) => None,
                Err(unknown) => {
                    let class = perl::load_class(cx, ClassKind::BuildCheck, value)?;
                    Some(class.ok_or(Error::plain(unknown.clone()))?)
                }
            };
            options.build_check = Some(check.unwrap_or_default());
        }
        b"build_cache" if value == b"none" => options.build_cache = Some(None),
        b"build_cache" => {
            let dir = cx.file(&first());
            if !cx.files_mut().is_dir(dir) {
                return Err(Error::plain(format!(
                    "the build cache {} is not a directory",
                    value.as_bstr()
                )));
            }
            options.build_cache = Some(Some(cx.files().absolute(dir)));
        }
        b"env" => options.env.extend(plain_makepp_words(value)),
        b"parser" | b"scanner" => {
            options.parser = Some(parser_named(cx.perl(), cx.current(), &first())?)
        }
        b"last_chance" => options.last_chance = true,
        b"multiple_rules_ok" => options.multiple_rules_ok = true,
        b"quickscan" => options.smart_scan = false,
        b"smartscan" => options.smart_scan = true,
        b"remote" => options.remote = true,
        _ => {
            return Err(
                Error::plain(format!("unknown rule option ':{}'", name.as_bstr()))
                    .with_help("quote a file name that holds a colon"),
            );
        }
    }
    Ok(())
}

/// A parser that Perl code defines, else a built-in one. A class may be defined anywhere.
pub(crate) fn parser_named(perl: &Perl, makefile: MakefileId, name: &[u8]) -> Result<Parser> {
    let in_perl = name.replace("-", "_");
    if perl.defines(makefile, SubKind::Parser, &in_perl) {
        return Ok(Parser::External(in_perl));
    }
    let is_class = name.first().is_some_and(u8::is_ascii_uppercase);
    match Parser::from_name(name) {
        Some(parser) => Ok(parser),
        None if is_class || perl.is_running() => Ok(Parser::External(in_perl)),
        None => Err(Error::plain(format!("unknown parser '{}'", name.as_bstr()))),
    }
}
