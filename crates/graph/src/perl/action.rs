//! A rule's Perl code, which runs in a fork so that the build can go on meanwhile.

use super::callbacks::{Callbacks, Role};
use super::{PerlHost, Printed, action_site, as_block, bridge, fault, site, take_printed};
use mkpp_parser::{Result, Span};
use mkpp_perl::{Call, Fork};
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;

/// The process that runs one rule's Perl code. It is readable when it needs attention.
#[derive(Clone)]
pub struct PerlProcess(Rc<Fork>);

impl AsFd for PerlProcess {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum PerlWork<'a> {
    Block(&'a [u8]),
    /// The words of an `&` command.
    Command(&'a [Vec<u8>]),
}

/// Where the code prints.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PerlOutput {
    /// To mkpp's own streams.
    Direct,
    /// It is handed over when the code ends.
    Collected,
}

/// `earlier` is the process that ran the rule's earlier Perl code.
pub(crate) fn begin_action(
    cx: &mut impl PerlHost,
    earlier: Option<PerlProcess>,
    work: PerlWork,
    output: PerlOutput,
    span: Span,
) -> Result<PerlProcess> {
    let process = match earlier {
        Some(process) => process,
        None => fork(cx, span).map_err(|error| fault(span, &error))?,
    };
    let block;
    let call = match work {
        PerlWork::Block(code) => {
            block = as_block(code);
            Call::Eval(&block)
        }
        PerlWork::Command(words) => Call::Command(words),
    };
    let mut site = action_site(cx, span)?;
    site.capture = output == PerlOutput::Collected;
    let begun = process
        .0
        .begin(&site, call, &mut Callbacks::new(cx, span, Role::Fork));
    begun.map_err(|error| fault(span, &error))?;
    Ok(process)
}

fn fork(cx: &mut impl PerlHost, span: Span) -> std::result::Result<PerlProcess, mkpp_perl::Error> {
    let (bridge, site) = (bridge(cx)?, site(cx, span));
    let fork = bridge.fork(&site, &mut Callbacks::new(cx, span, Role::Makefile))?;
    Ok(PerlProcess(Rc::new(fork)))
}

/// Answers one request of the process. `None` while its code is still running.
pub(crate) fn continue_action(
    cx: &mut impl PerlHost,
    process: &PerlProcess,
    span: Span,
    printed: &mut Printed,
) -> Option<Result<()>> {
    let asking = cx
        .vars()
        .active()
        .rule
        .map(|rule| (rule, process.0.clone()));
    let outer = std::mem::replace(&mut cx.perl_mut().asking, asking);
    // The code may ask about a file that it has just written.
    cx.files_mut().forget_disk();
    let turn = process
        .0
        .take_turn(&mut Callbacks::new(cx, span, Role::Fork));
    cx.perl_mut().asking = outer;
    let mut done = turn.transpose()?;
    take_printed(&mut done, printed);
    Some(done.map(drop).map_err(|error| fault(span, &error)))
}
