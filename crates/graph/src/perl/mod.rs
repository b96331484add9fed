//! Perl code in makefiles: when to start the child, and what it is asked.

mod action;
mod callbacks;
mod classes;
mod state;

pub use action::{PerlOutput, PerlProcess, PerlWork};
pub(crate) use action::{begin_action, continue_action};
pub use classes::{CheckFacts, CheckedInput};
pub(crate) use classes::{ClassKind, ask_check, ask_parser, load_class, signatures};
pub(crate) use state::{Perl, PerlHost, Printed, SubKind};

use crate::context::PerlCode;
use crate::files::as_path;
use crate::recipe;
use bstr::ByteSlice;
use callbacks::{Callbacks, Role};
use mkpp_parser::{Error, Result, Span};
use mkpp_perl::{Bridge, Call, Outcome, Site};
use std::rc::Rc;

/// Asks Perl, which prints for itself.
pub(crate) fn call(cx: &mut impl PerlHost, call: Call, span: Span) -> Result<Outcome> {
    call_printing(cx, call, span, None)
}

fn fault(span: Span, error: &mkpp_perl::Error) -> Error {
    Error::new(span, error.to_string().trim_end())
}

/// Starts Perl if it is not running.
fn bridge(cx: &mut impl PerlHost) -> std::result::Result<Rc<Bridge>, mkpp_perl::Error> {
    if let Some(bridge) = cx.perl().bridge() {
        return Ok(bridge);
    }
    let started = Bridge::start(&cx.options().environment)?;
    Ok(cx.perl_mut().begin(started))
}

fn site(cx: &mut impl PerlHost, span: Span) -> Site {
    Site {
        package: cx.current().0,
        makefile: cx
            .here()
            .file
            .map(|file| cx.files().absolute(file))
            .unwrap_or_default(),
        dir: as_path(&cx.files().absolute_dir(cx.dir())).to_owned(),
        file: cx.parts().sources.name(span.source).to_vec(),
        line: span.line,
        in_rule: cx.vars().active().rule.is_some(),
        capture: false,
        environment: None,
    }
}

/// The site of code that has its rule's environment, and whose output is collected.
fn action_site(cx: &mut impl PerlHost, span: Span) -> Result<Site> {
    let mut site = site(cx, span);
    site.capture = true;
    if site.in_rule {
        site.environment = Some(recipe::environment(cx)?.0.clone());
    }
    Ok(site)
}

fn call_printing(
    cx: &mut impl PerlHost,
    call: Call,
    span: Span,
    printed: Option<&mut Printed>,
) -> Result<Outcome> {
    let bridge = bridge(cx).map_err(|error| fault(span, &error))?;
    let site = match printed {
        Some(_) => action_site(cx, span)?,
        None => site(cx, span),
    };
    cx.before_waiting();
    let rule = cx.vars().active().rule;
    let mut done = match rule.and_then(|rule| cx.perl().asking_for(rule)) {
        Some(fork) => fork.call(&site, call, &mut Callbacks::new(cx, span, Role::Fork)),
        None => {
            let role = if site.environment.is_some() {
                Role::Action
            } else {
                Role::Makefile
            };
            bridge.call(&site, call, &mut Callbacks::new(cx, span, role))
        }
    };
    cx.files_mut().forget_disk();
    if let Some(printed) = printed {
        take_printed(&mut done, printed);
    }
    done.map_err(|error| fault(span, &error))
}

fn take_printed(
    done: &mut std::result::Result<Outcome, mkpp_perl::Error>,
    [out, err]: &mut Printed,
) {
    if let Ok(Outcome { stdout, stderr, .. }) | Err(mkpp_perl::Error::Died { stdout, stderr, .. }) =
        done
    {
        out.append(stdout);
        err.append(stderr);
    }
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

/// Perl could take a leading brace for the start of a hash.
fn as_block(code: &[u8]) -> Vec<u8> {
    match code.trim_ascii_start() {
        [b'{', b'{', ..] => code.replacen("{{", "{;{;", 1),
        [b'{', ..] => code.replacen("{", "{;", 1),
        _ => code.to_vec(),
    }
}
