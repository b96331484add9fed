//! Signature methods, build checks and command parsers that are written in Perl.

use super::callbacks::{Callbacks, Role};
use super::{PerlHost, bridge, fault, site};
use crate::context::Notice;
use crate::files::{DirId, FileId};
use crate::model::{Rule, StepId};
use crate::recipe;
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, Span};
use mkpp_perl::{Row, Site};
use mkpp_scan::{Answer, Parser, Question};
use mkpp_signatures::Method;

#[derive(Clone, Copy)]
pub(crate) enum ClassKind {
    Signature,
    BuildCheck,
}

/// What a build check is told of a target that exists.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct CheckFacts {
    pub command: Vec<u8>,
    /// `None` if there is no record.
    pub recorded_command: Option<Vec<u8>>,
    /// The record's, if it is not this machine's.
    pub other_architecture: Option<String>,
    pub environment_changed: bool,
    pub output_changed: bool,
    pub inputs: Vec<(FileId, CheckedInput)>,
}

/// How an input stands to the record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckedInput {
    Same,
    Changed,
    Added,
    Removed,
}

fn row(fields: &[&[u8]]) -> Row {
    fields.iter().map(|field| field.to_vec()).collect()
}

fn flag(is_set: bool) -> &'static [u8] {
    if is_set { b"1" } else { b"" }
}

fn invoke(
    cx: &mut impl PerlHost,
    site: &Site,
    function: &str,
    arguments: &[Row],
    span: Span,
) -> Result<Vec<Row>> {
    let bridge = bridge(cx).map_err(|error| fault(span, &error))?;
    cx.before_waiting();
    let mut host = Callbacks::new(cx, span, Role::Makefile);
    let rows = bridge.invoke(site, function, arguments, &mut host);
    cx.files_mut().forget_disk();
    rows.map_err(|error| fault(span, &error))
}

/// Loads the class for a name that is not built in. Gives the name if there is such a class.
pub(crate) fn load_class(
    cx: &mut impl PerlHost,
    kind: ClassKind,
    name: &[u8],
) -> Result<Option<String>> {
    let name = name.replace("-", "_");
    let is_word = |&byte: &u8| byte.is_ascii_alphanumeric() || byte == b'_';
    if name.is_empty() || !name.iter().all(is_word) || bridge(cx).is_err() {
        return Ok(None);
    }
    let base: &[u8] = match kind {
        ClassKind::Signature => b"Mpp::Signature",
        ClassKind::BuildCheck => b"Mpp::BuildCheck",
    };
    let site = site(cx, Span::NONE);
    let found = invoke(
        cx,
        &site,
        "Mkpp::Classes::find",
        &[row(&[base, &name])],
        Span::NONE,
    )?;
    Ok((!found.is_empty()).then(|| name.to_str_lossy().into_owned()))
}

/// What a signature method makes of each file.
pub(crate) fn signatures(
    cx: &mut impl PerlHost,
    method: &str,
    files: &[FileId],
    span: Span,
) -> Result<Vec<Vec<u8>>> {
    let paths = files.iter().map(|&file| cx.files().absolute(file));
    let arguments = [row(&[method.as_bytes()]), paths.collect()];
    let site = site(cx, span);
    Ok(invoke(cx, &site, "Mkpp::Classes::sign", &arguments, span)?.concat())
}

/// Whether the build check wants `target` built.
pub(crate) fn ask_check(
    cx: &mut impl PerlHost,
    check: &str,
    target: FileId,
    facts: &CheckFacts,
    span: Span,
) -> Result<bool> {
    let architecture = facts.other_architecture.as_deref();
    let mut arguments = vec![row(&[
        check.as_bytes(),
        &cx.files().absolute(target),
        &facts.command,
        flag(facts.recorded_command.is_some()),
        facts.recorded_command.as_deref().unwrap_or_default(),
        architecture.unwrap_or_default().as_bytes(),
        flag(facts.environment_changed),
        flag(facts.output_changed),
    ])];
    arguments.extend(facts.inputs.iter().map(|&(file, state)| {
        let state: &[u8] = match state {
            CheckedInput::Same => b"same",
            CheckedInput::Changed => b"changed",
            CheckedInput::Added => b"added",
            CheckedInput::Removed => b"removed",
        };
        row(&[&cx.files().absolute(file), state])
    }));
    let site = site(cx, span);
    Ok(!invoke(cx, &site, "Mkpp::Check::ask", &arguments, span)?.is_empty())
}

/// Asks a parser what a command reads and writes. The environment variables that it depends on are
/// added to `variables`.
pub(crate) fn ask_parser(
    cx: &mut impl PerlHost,
    question: &Question,
    span: Span,
    variables: &mut Vec<Vec<u8>>,
) -> Result<Answer> {
    let dir = cx.files().absolute_dir(DirId(question.dir));
    let environment = recipe::environment(cx)?;
    let exported = environment
        .0
        .iter()
        .map(|(name, value)| [name.as_encoded_bytes(), b"=", value.as_encoded_bytes()].concat());
    let arguments = [
        row(&[&question.parser, &dir, flag(question.smart)]),
        question.words.clone(),
        exported.chain(question.assignments.clone()).collect(),
        question.suffixes.clone(),
    ];
    let site = site(cx, span);
    let mut answer = Answer::default();
    for found in invoke(cx, &site, "Mkpp::Parse::findings", &arguments, span)? {
        let [tag, subject, words @ ..] = &found[..] else {
            continue;
        };
        match &tag[..] {
            b"input" => answer.inputs.push(subject.clone()),
            b"output" => answer.outputs.push(subject.clone()),
            b"signature" => choose_signature(cx, subject, span),
            b"pair" => variables.push(subject.clone()),
            _ => answer
                .handed_on
                .extend(Parser::from_name(subject).map(|parser| (parser, words.to_vec()))),
        }
    }
    Ok(answer)
}

/// Has the current step signed by the method that its parser names, unless the makefile insists on one.
/// Without a name the step keeps its method, and no other parser may choose.
fn choose_signature(cx: &mut impl PerlHost, name: &[u8], span: Span) {
    let Some(step) = cx.vars().active().rule.map(StepId) else {
        return;
    };
    let rule = cx.model().steps[step].rule.clone();
    let Some(rule) = rule.filter(|rule| !rule.options.signature_overrides) else {
        return;
    };
    let mut options = rule.options.clone();
    options.signature_overrides = true;
    if !name.is_empty() {
        match Method::parse(name) {
            // What may be passed over in C is for the built-in parser to say, which knows the flags.
            Ok(method) if method.covers_c() => return,
            Ok(method) => options.signature = Some(method),
            Err(unknown) => {
                let message = format!("a parser can choose only a built-in method: {unknown}");
                cx.notice(Notice::Warning(Error::new(span, message)));
            }
        }
    }
    cx.model_mut().steps[step].rule = Some(Rule::new(rule.span, rule.actions.clone(), options));
}
