//! Perl code in makefiles: when to start the child, and what it is asked.

mod callbacks;
mod state;

pub(crate) use state::{Perl, PerlHost, Printed, SubKind};

use crate::context::PerlCode;
use crate::files::{DirId, FileId, as_path};
use crate::recipe;
use bstr::ByteSlice;
use callbacks::Callbacks;
use mkpp_parser::{Error, Result, Span};
use mkpp_perl::{Call, Outcome, Site};
use mkpp_scan::{External, Parser};

/// Asks Perl, which prints for itself.
pub(crate) fn call(cx: &mut impl PerlHost, call: Call, span: Span) -> Result<Outcome> {
    call_printing(cx, call, span, None)
}

fn call_printing(
    cx: &mut impl PerlHost,
    call: Call,
    span: Span,
    printed: Option<&mut Printed>,
) -> Result<Outcome> {
    let fault = |error: mkpp_perl::Error| Error::new(span, error.to_string().trim_end());
    let bridge = match cx.perl().bridge() {
        Some(bridge) => bridge,
        None => {
            let started = mkpp_perl::Bridge::start(&cx.options().environment).map_err(fault)?;
            cx.perl_mut().begin(started)
        }
    };
    let in_rule = cx.vars().active().rule.is_some();
    let acting = printed.is_some() && in_rule;
    let site = Site {
        package: cx.current().0,
        makefile: cx
            .here()
            .file
            .map(|file| cx.files().absolute(file))
            .unwrap_or_default(),
        dir: as_path(&cx.files().absolute_dir(cx.dir())).to_owned(),
        file: cx.parts().sources.name(span.source).to_vec(),
        line: span.line,
        in_rule,
        capture: printed.is_some(),
        environment: if acting {
            Some(recipe::environment(cx)?.0.clone())
        } else {
            None
        },
    };
    cx.before_waiting();
    let mut done = bridge.call(
        &site,
        call,
        &mut Callbacks {
            cx,
            span,
            read_only: acting,
        },
    );
    cx.files_mut().forget_disk();
    if let Some([out, err]) = printed
        && let Ok(Outcome { stdout, stderr, .. })
        | Err(mkpp_perl::Error::Died { stdout, stderr, .. }) = &mut done
    {
        out.append(stdout);
        err.append(stderr);
    }
    done.map_err(fault)
}

/// Appends the value that Perl gives.
pub(crate) fn value(
    cx: &mut impl PerlHost,
    request: Call,
    span: Span,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.extend(
        call(cx, request, span)?
            .value
            .into_iter()
            .filter(|&byte| byte != 0),
    );
    Ok(())
}

pub(crate) fn statement(cx: &mut impl PerlHost, perl: PerlCode) -> Result<()> {
    let text = perl.text(cx)?;
    call(cx, Call::Eval(&as_block(&text)), perl.code.span()).map(drop)
}

pub(crate) fn condition(cx: &mut impl PerlHost, perl: PerlCode) -> Result<bool> {
    let text = [b"scalar do {", &perl.text(cx)?[..], b"\n}"].concat();
    Ok(call(cx, Call::Eval(&text), perl.code.span())?.truth)
}

pub(crate) fn action(
    cx: &mut impl PerlHost,
    code: &[u8],
    span: Span,
    printed: &mut Printed,
) -> Result<()> {
    call_printing(cx, Call::Eval(&as_block(code)), span, Some(printed)).map(drop)
}

pub(crate) fn command(
    cx: &mut impl PerlHost,
    words: &[Vec<u8>],
    span: Span,
    printed: &mut Printed,
) -> Result<()> {
    call_printing(cx, Call::Command(words), span, Some(printed)).map(drop)
}

/// Loads `Mpp::Signature::NAME`, if Perl is in use and has such a module. Gives the name.
pub(crate) fn load_signature(cx: &mut impl PerlHost, name: &[u8]) -> Result<Option<String>> {
    let has_library = cx.options().inherited(b"PERL5LIB").is_some();
    if !(cx.perl().is_running() || has_library)
        || !name
            .iter()
            .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
    {
        return Ok(None);
    }
    let name = name.to_str_lossy().into_owned();
    let code = format!(
        "require Mpp::Signature; scalar(%Mpp::Signature::{name}:: || grep({{ -f qq($_/Mpp/Signature/{name}.pm) }} @INC) && require Mpp::Signature::{name})"
    );
    Ok(call(cx, Call::Eval(code.as_bytes()), Span::NONE)?
        .truth
        .then_some(name))
}

/// What a signature method that is written in Perl makes of `file`.
pub(crate) fn signature(
    cx: &mut impl PerlHost,
    method: &str,
    file: FileId,
    span: Span,
) -> Result<Vec<u8>> {
    let path: String = cx
        .files()
        .absolute(file)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let code = format!("Mpp::Signature::of_file('{method}', pack 'H*', '{path}')");
    Ok(call(cx, Call::Eval(code.as_bytes()), span)?.value)
}

/// Asks a parser that is written in Perl what a command in `dir` reads and writes.
/// The environment variables that it depends on are added to `variables`.
pub(crate) fn parse_command(
    cx: &mut impl PerlHost,
    parser: &[u8],
    words: &[Vec<u8>],
    dir: DirId,
    span: Span,
    variables: &mut Vec<Vec<u8>>,
) -> Result<External> {
    let dir = cx.files().absolute_dir(dir);
    let found = call(
        cx,
        Call::Parse {
            parser,
            words,
            dir: as_path(&dir),
        },
        span,
    )?;
    variables.extend(found.pairs.into_iter().map(|(name, _)| name));
    Ok(
        match found.delegate.and_then(|name| Parser::from_name(&name)) {
            Some(parser) => External::Use(parser),
            None => External::Found {
                inputs: found.inputs,
                outputs: found.outputs,
            },
        },
    )
}

/// Perl could take a leading brace for the start of a hash.
fn as_block(code: &[u8]) -> Vec<u8> {
    match code.trim_ascii_start() {
        [b'{', b'{', ..] => code.replacen("{{", "{;{;", 1),
        [b'{', ..] => code.replacen("{", "{;", 1),
        _ => code.to_vec(),
    }
}
