//! The table of functions, and how a call finds its row.

mod control;
mod lists;
pub(crate) mod names;
pub(crate) mod text;

use crate::expand::Meaning;
use crate::{Automatic, Expander, Vars, automatic, join, words};
use bstr::ByteSlice;
use mkpp_parser::{Call, Dialect, Error, Expr, Name, Part, Result, Span, Template};
use smallvec::SmallVec;

/// The dialects that have a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Availability {
    Both,
    Makepp,
    Gnu,
}

/// How a host function gets its arguments, and what a comparison does in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arguments {
    /// Expanded. The result depends on the text alone.
    Plain,
    /// Expanded. The result depends on the disk.
    ReadingDisk,
    /// Expanded. A comparison stands the call in for its result.
    Running,
    /// Expanded. A comparison notes the call; there is no result.
    Acting,
    /// Expanded. A comparison ignores it.
    Printing,
    /// As written.
    Raw,
}

/// A function that the host carries out.
#[derive(Clone, Copy)]
pub struct HostFunction {
    pub name: &'static str,
    pub availability: Availability,
    /// The least and the most arguments. Further commas belong to the last one.
    pub arity: (usize, usize),
    pub arguments: Arguments,
}

type Pure = fn(&[Vec<u8>], Dialect, &mut Vec<u8>) -> Result<()>;
type Control = fn(&mut Expander, &[Expr], &mut Vec<u8>) -> Result<()>;

#[derive(Clone, Copy)]
enum Body {
    Pure(Pure),
    /// Expands its arguments itself.
    Control(Control),
    Host(usize, Arguments),
}

#[derive(Clone, Copy)]
pub(crate) struct Function {
    name: &'static str,
    arity: (usize, usize),
    body: Body,
}

const ANY: usize = usize::MAX;

#[rustfmt::skip]
const TABLE: &[(&str, Availability, (usize, usize), Body)] = {
    use Availability::{Both, Makepp};
    use Body::{Control, Pure};
    &[
        ("addprefix", Both, (2, 2), Pure(text::addprefix)),
        ("addsuffix", Both, (2, 2), Pure(text::addsuffix)),
        ("and", Both, (1, ANY), Control(control::and)),
        ("basename", Both, (0, 1), Pure(names::basename)),
        ("call", Both, (1, ANY), Control(control::call)),
        ("dir", Both, (0, 1), Pure(names::dir)),
        ("dir_noslash", Makepp, (0, 1), Pure(names::dirs_noslash)),
        ("filter", Both, (2, 2), Pure(lists::filter)),
        ("filter-out", Both, (2, 2), Pure(lists::filter_out)),
        ("findstring", Both, (2, 2), Pure(text::findstring)),
        ("firstword", Both, (0, 1), Pure(lists::firstword)),
        ("flavor", Both, (0, 1), Control(control::flavor)),
        ("foreach", Both, (3, 3), Control(control::foreach)),
        ("if", Both, (2, 3), Control(control::choose)),
        ("iftrue", Makepp, (2, 3), Control(control::choose_by_truth)),
        ("join", Both, (2, 2), Pure(lists::pairwise)),
        ("lastword", Both, (0, 1), Pure(lists::lastword)),
        ("notdir", Both, (0, 1), Pure(names::notdirs)),
        ("or", Both, (1, ANY), Control(control::or)),
        ("origin", Both, (0, 1), Control(control::origin)),
        ("patsubst", Both, (3, 3), Pure(text::patsubst)),
        ("sort", Both, (0, 1), Pure(lists::sort)),
        ("strip", Both, (0, 1), Pure(text::strip)),
        ("subst", Both, (3, 3), Pure(text::subst)),
        ("suffix", Both, (0, 1), Pure(names::suffix)),
        ("value", Both, (0, 1), Control(control::value)),
        ("word", Both, (2, 2), Pure(lists::word)),
        ("wordlist", Both, (2, 3), Pure(lists::wordlist)),
        ("words", Both, (0, 1), Pure(lists::count)),
        ("xargs", Makepp, (2, 4), Pure(lists::xargs)),
    ]
};

/// The name with hyphens, and with underscores.
pub(crate) fn spellings(name: &[u8]) -> [Vec<u8>; 2] {
    [name.replace("_", "-"), name.replace("-", "_")]
}

pub(crate) fn register_own(vars: &mut Vars) {
    for &(name, availability, arity, body) in TABLE {
        vars.add_function(availability, Function { name, arity, body });
    }
}

impl Vars {
    /// Adds a function that [`crate::Host::function`] carries out under `index`.
    pub fn register(&mut self, index: usize, row: HostFunction) {
        let body = Body::Host(index, row.arguments);
        self.add_function(
            row.availability,
            Function {
                name: row.name,
                arity: row.arity,
                body,
            },
        );
    }

    fn add_function(&mut self, availability: Availability, function: Function) {
        let foreign = if self.dialect.is_gnu() {
            Availability::Makepp
        } else {
            Availability::Gnu
        };
        if availability != foreign {
            self.functions
                .insert(self.names.intern(function.name.as_bytes()), function);
        }
    }

    fn function(&self, name: Name) -> Option<Function> {
        self.functions.get(&name).copied().or_else(|| {
            let text = self.names.text(name);
            let respelled = (self.dialect.is_makepp() && text.find_byteset("-_").is_some())
                .then(|| spellings(text))?;
            respelled
                .iter()
                .find_map(|other| self.functions.get(&self.names.find(other)?).copied())
        })
    }

    pub(crate) fn is_function(&self, name: &[u8]) -> bool {
        self.names.find(name).is_some_and(|name| {
            self.function(name).is_some() || self.scope().user_functions.contains(&name)
        })
    }

    /// The built-in functions and long automatic variables, with underscores.
    pub fn function_names(&self) -> Vec<Vec<u8>> {
        let names = self
            .functions
            .values()
            .map(|function| function.name)
            .filter(|&name| name != "&");
        names
            .chain(automatic::long_names())
            .map(|name| name.replace('-', "_").into_bytes())
            .collect()
    }
}

impl Expander<'_> {
    pub(crate) fn call(&mut self, call: &Call, out: &mut Vec<u8>) -> Result<()> {
        let vars = self.vars();
        if vars.scope().user_functions.contains(&call.name) {
            let name = vars.names.text(call.name).replace("-", "_");
            return self.host.user_function(&name, &call.raw, call.span, out);
        }
        match vars.function(call.name) {
            Some(Function {
                body: Body::Host(index, Arguments::Raw),
                ..
            }) => self
                .host
                .function(index, &[call.raw.to_vec()], call.span, out),
            Some(function) => self.apply(function, &call.arguments, call.span, out),
            None if vars.dialect.is_gnu() => {
                let mut reference = [vars.names.text(call.name), b" "].concat();
                self.joined(&call.arguments, &mut reference)?;
                self.computed(&reference, out)
            }
            None => self.call_variable(call, out),
        }
    }

    /// `$(name arguments)` in the makepp dialect, where `name` is no function.
    fn call_variable(&mut self, call: &Call, out: &mut Vec<u8>) -> Result<()> {
        let arguments = self.arguments(&call.arguments, ANY, true)?;
        match self.vars().meaning(call.name) {
            Meaning::Automatic(mut spelling) => {
                if !arguments[0].trim_ascii().is_empty() {
                    spelling.variable = match spelling.variable {
                        Automatic::Output => Automatic::Outputs,
                        Automatic::Input => Automatic::Inputs,
                        other => other,
                    };
                }
                let mut all = Vec::new();
                self.automatic(spelling, &mut all);
                if arguments[0].trim_ascii().is_empty() {
                    out.extend_from_slice(&all);
                    return Ok(());
                }
                lists::pick(&arguments[0], &all, out)
            }
            Meaning::Nothing if !call.raw.is_empty() => {
                // A hook that nobody has defined looks the same as a slip, so it is only a warning.
                self.vars().unknown_calls.push((call.name, call.span));
                Ok(())
            }
            _ => control::invoke(self, call.name, arguments.into_vec(), out),
        }
    }

    /// `$(name)` where no variable has that name: in the makepp dialect, a call without arguments.
    pub(crate) fn unset(&mut self, name: Name, out: &mut Vec<u8>) -> Result<()> {
        let vars = self.vars();
        let span = vars.active.span;
        let needs_nothing =
            |function: Function| function.arity == (0, 1) && function.name == "mktemp";
        if vars.scope().user_functions.contains(&name)
            || vars.function(name).is_some_and(needs_nothing)
        {
            return self.call(
                &Call {
                    name,
                    arguments: vec![Expr::default()],
                    raw: Box::default(),
                    span,
                },
                out,
            );
        }
        if let Some(uses) = vars
            .undefined_uses
            .as_mut()
            .filter(|_| vars.active.comparison.is_none())
        {
            uses.push((name, span));
        }
        Ok(())
    }

    /// Calls a built-in function or an automatic variable with arguments that are already expanded.
    pub fn call_expanded(&mut self, name: &[u8], argument: &[u8], span: Span) -> Result<Vec<u8>> {
        let piece = |text: &[u8]| Expr(Box::new([Part::Text(text.into())]));
        let arguments = argument.split(|&byte| byte == b',').map(piece).collect();
        let name = self.vars().names.intern(name);
        let mut out = Vec::new();
        match self
            .vars()
            .automatic
            .get(&name)
            .copied()
            .filter(|_| argument.is_empty())
        {
            Some(spelling) => self.automatic(spelling, &mut out),
            None => self.call(
                &Call {
                    name,
                    arguments,
                    raw: argument.into(),
                    span,
                },
                &mut out,
            )?,
        }
        Ok(out)
    }

    /// `$(call name,...)` where `name` is a built-in function. False if it is not.
    fn call_built_in(
        &mut self,
        name: Name,
        arguments: &[Vec<u8>],
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let vars = self.vars();
        // In the makepp dialect a macro may share its name with a function that make lacks.
        let shadowed = vars.dialect.is_makepp() && vars.peek(name).is_some();
        let Some(function) = vars.function(name).filter(|_| !shadowed) else {
            return Ok(false);
        };
        let span = vars.active.span;
        let expands = matches!(function.body, Body::Control(_));
        let argument = |text: &Vec<u8>| match expands {
            true => Template::parse(text, span, vars.dialect, &mut vars.names),
            false => Expr(Box::new([Part::Text(text[..].into())])),
        };
        let mut arguments: Vec<Expr> = arguments
            .iter()
            .take(function.arity.1)
            .map(argument)
            .collect();
        if arguments.is_empty() {
            arguments.push(Expr::default());
        }
        self.apply(function, &arguments, span, out).map(|()| true)
    }

    fn apply(
        &mut self,
        function: Function,
        arguments: &[Expr],
        span: Span,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (name, (least, most)) = (function.name, function.arity);
        if arguments.len() < least {
            let count = arguments.len();
            return Err(Error::new(
                span,
                format!("insufficient number of arguments ({count}) to function '{name}'"),
            ));
        }
        let dialect = self.vars().dialect;
        match function.body {
            Body::Control(body) => body(self, arguments, out),
            Body::Pure(body) => body(
                &self.arguments(arguments, most, name != "subst")?,
                dialect,
                out,
            ),
            Body::Host(index, kind) => {
                let arguments = self.arguments(arguments, most, true)?;
                let vars = self.vars();
                vars.calls_not_made += u64::from(
                    vars.active.comparison.is_some()
                        && matches!(kind, Arguments::Running | Arguments::Acting),
                );
                match (&mut vars.active.comparison, kind) {
                    (Some(_), Arguments::Printing) => {}
                    (Some(_), Arguments::Running) => describe(name, &arguments, out),
                    (Some(comparison), Arguments::Acting) => {
                        describe(name, &arguments, &mut comparison.skipped_calls)
                    }
                    (comparison, _) => {
                        if let Some(comparison) = comparison {
                            comparison.read_disk |= kind == Arguments::ReadingDisk;
                        }
                        return self.host.function(index, &arguments, span, out);
                    }
                }
                Ok(())
            }
        }
    }

    /// Expands at most `most` arguments. makepp drops the blanks written after a comma.
    fn arguments(
        &mut self,
        arguments: &[Expr],
        most: usize,
        trim: bool,
    ) -> Result<SmallVec<[Vec<u8>; 3]>> {
        let trim = trim && self.vars().dialect.is_makepp();
        let count = arguments.len().min(most);
        let mut expanded = SmallVec::new();
        for index in 0..count {
            let end = if index + 1 == count {
                arguments.len()
            } else {
                index + 1
            };
            let mut text = Vec::new();
            self.joined(&arguments[index..end], &mut text)?;
            if trim && matches!(arguments[index].0.first(), Some(Part::Text(_))) {
                text.drain(..text.len() - text.trim_ascii_start().len());
            }
            expanded.push(text);
        }
        Ok(expanded)
    }

    /// Expands arguments with their commas.
    fn joined(&mut self, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
        for (index, argument) in arguments.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            self.expr(argument, out)?;
        }
        Ok(())
    }
}

/// Whether a recipe, expanded for comparison, holds a call in place of its result or its effect.
pub fn has_call_not_made(compared: &[u8]) -> bool {
    compared.contains_str(CALL_OPENS)
}

const CALL_OPENS: &str = "‹";

/// Writes a call as one word that the shell would not interpret.
fn describe(name: &str, arguments: &[Vec<u8>], out: &mut Vec<u8>) {
    let mut call = Vec::new();
    join(
        [name.as_bytes()]
            .into_iter()
            .chain(arguments.iter().flat_map(|argument| words(argument))),
        &mut call,
    );
    out.extend_from_slice(CALL_OPENS.as_bytes());
    for byte in call {
        match byte {
            b' ' => out.extend_from_slice("·".as_bytes()),
            _ if byte.is_ascii_alphanumeric() || b"-_./+".contains(&byte) => out.push(byte),
            _ => out.extend_from_slice(format!("^{byte:02x}").as_bytes()),
        }
    }
    out.extend_from_slice("›".as_bytes());
}
