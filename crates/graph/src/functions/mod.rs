//! The functions that need files, rules or processes.

mod commands;
mod paths;
mod search;
mod targets;

use crate::{Notice, Session, StepId};
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::{Arguments, Automatic, Availability, Host, HostFunction, Vars, protect};

/// A call, after its arguments are expanded.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub(crate) arguments: &'a [Vec<u8>],
    pub(crate) span: Span,
}

impl Call<'_> {
    pub(crate) fn first(&self) -> &[u8] {
        self.get(0)
    }

    fn get(&self, index: usize) -> &[u8] {
        self.arguments.get(index).map_or(&[], Vec::as_slice)
    }
}

type Body = fn(&mut Session, Call, &mut Vec<u8>) -> Result<()>;
type Row = (&'static str, Availability, (usize, usize), Arguments, Body);

#[rustfmt::skip]
const TABLE: &[Row] = {
    use Arguments::{Acting, Plain, Printing, Raw, ReadingDisk, Running};
    use Availability::{Both, Makepp};
    &[
        ("&", Makepp, (0, 1), Running, commands::builtin),
        ("abspath", Both, (0, 1), Plain, paths::abspath),
        ("absolute_filename", Makepp, (0, 1), Plain, paths::abspath),
        ("absolute_filename_nolink", Makepp, (0, 1), ReadingDisk, paths::realpath),
        ("error", Both, (0, 1), Acting, error),
        ("eval", Both, (0, 1), Acting, |session, call, _| session.evaluate(call.first(), call.span)),
        ("file", Both, (1, 2), Acting, commands::file),
        ("filesubst", Makepp, (3, 3), Plain, paths::filesubst),
        ("filter_out_dirs", Makepp, (0, 1), ReadingDisk, paths::filter_out_dirs),
        ("find_first_upwards", Makepp, (0, 1), ReadingDisk, search::find_first_upwards),
        ("find_program", Makepp, (0, 1), ReadingDisk, search::find_program),
        ("find_upwards", Makepp, (0, 1), ReadingDisk, search::find_upwards),
        ("findfile", Makepp, (1, 2), ReadingDisk, search::findfile),
        ("first_available", Makepp, (0, 1), ReadingDisk, search::first_available),
        ("infer_linker", Makepp, (0, 1), ReadingDisk, targets::infer_linker),
        ("infer_objects", Makepp, (2, 2), ReadingDisk, targets::infer_objects),
        ("info", Both, (0, 1), Printing, info),
        ("make", Makepp, (0, 1), Plain, targets::prebuild),
        ("makemap", Makepp, (2, 2), Plain, crate::perl::makemap),
        ("makeperl", Makepp, (0, 1), Plain, crate::perl::evaluate),
        ("map", Makepp, (2, 2), Raw, crate::perl::map),
        ("mktemp", Makepp, (0, 1), Running, paths::mktemp),
        ("only_generated", Makepp, (0, 1), ReadingDisk, targets::only_generated),
        ("only_nontargets", Makepp, (0, 1), ReadingDisk, targets::only_nontargets),
        ("only_phony_targets", Makepp, (0, 1), ReadingDisk, targets::only_phony_targets),
        ("only_stale", Makepp, (0, 1), ReadingDisk, targets::only_stale),
        ("only_targets", Makepp, (0, 1), ReadingDisk, targets::only_targets),
        ("perl", Makepp, (0, 1), Raw, crate::perl::evaluate),
        ("phony", Makepp, (0, 1), Plain, targets::phony),
        ("prebuild", Makepp, (0, 1), Plain, targets::prebuild),
        ("print", Makepp, (0, 1), Plain, print),
        ("realpath", Both, (0, 1), ReadingDisk, paths::realpath),
        ("relative_filename", Makepp, (1, 2), Plain, paths::relative_filename),
        ("relative_to", Makepp, (1, 2), Plain, paths::relative_to),
        ("shell", Both, (0, 1), Running, |session, call, out| session.run_shell(call.first(), call.span, false, out)),
        ("temporary", Makepp, (0, 1), Plain, targets::temporary),
        ("warning", Both, (0, 1), Printing, warning),
        ("wildcard", Both, (0, 1), ReadingDisk, targets::wildcard),
    ]
};

pub(crate) fn register(vars: &mut Vars) {
    for (index, &(name, availability, arity, arguments, _)) in TABLE.iter().enumerate() {
        vars.register(
            index,
            HostFunction {
                name,
                availability,
                arity,
                arguments,
            },
        );
    }
}

impl Host for Session<'_> {
    fn vars(&mut self) -> &mut Vars {
        &mut self.graph.vars
    }

    fn automatic(&mut self, rule: u32, variable: Automatic, out: &mut Vec<u8>) {
        self.graph.automatic(StepId(rule), variable, out);
    }

    fn function(
        &mut self,
        index: usize,
        arguments: &[Vec<u8>],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        TABLE[index].4(self, Call { arguments, span }, out)
            .and_then(|()| self.graph.files.check_listings())
    }

    fn user_function(
        &mut self,
        name: &[u8],
        argument: &[u8],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.perl_function(name, argument, span, out)
    }

    fn shell(&mut self, command: &[u8], span: Span, out: &mut Vec<u8>) -> Result<()> {
        self.run_shell(command, span, true, out)
    }
}

fn info(session: &mut Session, call: Call, _: &mut Vec<u8>) -> Result<()> {
    session.notice(Notice::Output(
        &[&protect::plain(call.first())[..], b"\n"].concat(),
    ));
    Ok(())
}

fn print(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(call.first());
    info(session, call, out)
}

fn warning(session: &mut Session, call: Call, _: &mut Vec<u8>) -> Result<()> {
    session.notice(Notice::Said(
        session.graph.vars.outermost_span(call.span),
        &protect::plain(call.first()),
    ));
    Ok(())
}

fn error(session: &mut Session, call: Call, _: &mut Vec<u8>) -> Result<()> {
    Err(Error::new(
        session.graph.vars.outermost_span(call.span),
        String::from_utf8_lossy(&protect::plain(call.first())),
    ))
}
