//! Each function's name, dialects, number of arguments and side effects.

use super::call::Call;
use super::temporary::{HasTemporaryFiles, mktemp};
use super::{in_perl, paths, search, targets, text};
use crate::load::{LoadHost, evaluate};
use crate::model::StepId;
use mkpp_parser::{Result, Span};
use mkpp_vars::{Arguments, Availability, HostFunction, Vars};

type Body<H> = fn(&mut H, Call, &mut Vec<u8>) -> Result<()>;
type Row<H> = (
    &'static str,
    Availability,
    (usize, usize),
    Arguments,
    Body<H>,
);

#[rustfmt::skip]
fn table<'a, H: LoadHost + HasTemporaryFiles + 'a>() -> &'a [Row<H>] {
    use Arguments::{Acting, Plain, Printing, Raw, ReadingDisk, Running};
    use Availability::{Both, Makepp};
    const { &[
        ("&", Makepp, (0, 1), Running, text::builtin),
        ("abspath", Both, (0, 1), Plain, paths::abspath),
        ("absolute_filename", Makepp, (0, 1), Plain, paths::abspath),
        ("absolute_filename_nolink", Makepp, (0, 1), ReadingDisk, paths::realpath),
        ("error", Both, (0, 1), Acting, text::error),
        ("eval", Both, (0, 1), Acting, |cx, call, _| evaluate(cx, call.first(), call.span)),
        ("file", Both, (1, 2), Acting, text::file),
        ("filesubst", Makepp, (3, 3), Plain, paths::filesubst),
        ("filter_out_dirs", Makepp, (0, 1), ReadingDisk, paths::filter_out_dirs),
        ("find_first_upwards", Makepp, (0, 1), ReadingDisk, search::find_first_upwards),
        ("find_program", Makepp, (0, 1), ReadingDisk, search::find_program),
        ("find_upwards", Makepp, (0, 1), ReadingDisk, search::find_upwards),
        ("findfile", Makepp, (1, 2), ReadingDisk, search::findfile),
        ("first_available", Makepp, (0, 1), ReadingDisk, search::first_available),
        ("infer_linker", Makepp, (0, 1), ReadingDisk, targets::infer_linker),
        ("infer_objects", Makepp, (2, 2), ReadingDisk, targets::infer_objects),
        ("info", Both, (0, 1), Printing, text::info),
        ("make", Makepp, (0, 1), Plain, targets::prebuild),
        ("makemap", Makepp, (2, 2), Plain, in_perl::makemap),
        ("makeperl", Makepp, (0, 1), Plain, in_perl::evaluate),
        ("map", Makepp, (2, 2), Raw, in_perl::map),
        ("mktemp", Makepp, (0, 1), Running, mktemp),
        ("only_generated", Makepp, (0, 1), ReadingDisk, targets::only_generated),
        ("only_nontargets", Makepp, (0, 1), ReadingDisk, targets::only_nontargets),
        ("only_phony_targets", Makepp, (0, 1), ReadingDisk, targets::only_phony_targets),
        ("only_stale", Makepp, (0, 1), ReadingDisk, targets::only_stale),
        ("only_targets", Makepp, (0, 1), ReadingDisk, targets::only_targets),
        ("perl", Makepp, (0, 1), Raw, in_perl::evaluate),
        ("phony", Makepp, (0, 1), Plain, targets::phony),
        ("prebuild", Makepp, (0, 1), Plain, targets::prebuild),
        ("print", Makepp, (0, 1), Plain, text::print),
        ("realpath", Both, (0, 1), ReadingDisk, paths::realpath),
        ("relative_filename", Makepp, (1, 2), Plain, paths::relative_filename),
        ("relative_to", Makepp, (1, 2), Plain, paths::relative_to),
        ("shell", Both, (0, 1), Running, text::shell),
        ("temporary", Makepp, (0, 1), Plain, targets::temporary),
        ("warning", Both, (0, 1), Printing, text::warning),
        ("wildcard", Both, (0, 1), ReadingDisk, targets::wildcard),
    ] }
}

pub(crate) fn register<H: LoadHost + HasTemporaryFiles>(vars: &mut Vars) {
    for (index, &(name, availability, arity, arguments, _)) in table::<H>().iter().enumerate() {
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

/// Whether a function changes nothing, and goes only by its arguments and by the outlines of files.
fn is_repeatable(name: &str) -> bool {
    matches!(
        name,
        "wildcard"
            | "abspath"
            | "absolute_filename"
            | "filesubst"
            | "filter_out_dirs"
            | "find_program"
            | "findfile"
            | "first_available"
            | "relative_filename"
            | "relative_to"
            | "info"
            | "warning"
            | "print"
    )
}

/// Whether a function asks the disk by itself, or by chance.
fn looks_past_files(name: &str) -> bool {
    matches!(
        name,
        "realpath" | "absolute_filename_nolink" | "file" | "mktemp" | "&"
    )
}

/// Runs the function that [`register`] gave this `index`.
pub(crate) fn call<H: LoadHost + HasTemporaryFiles>(
    cx: &mut H,
    index: usize,
    arguments: &[Vec<u8>],
    span: Span,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (name, .., body) = table::<H>()[index];
    let start = out.len();
    body(cx, Call { arguments, span }, out)?;
    if !is_repeatable(name) {
        let rule = cx.vars().active().rule;
        let target = rule.map(|step| cx.files().path(cx.model().steps[StepId(step)].target));
        let consulted = cx.parts().consulted;
        consulted.take_in(&target.unwrap_or_default());
        arguments.iter().for_each(|text| consulted.take_in(text));
        consulted.untracked_looks += u64::from(looks_past_files(name));
        consulted.take_in(out.get(start..).unwrap_or_default());
    }
    cx.files_mut().check_listings()
}
