//! How a call finds its function, and gets its arguments.

use super::stand_in::describe;
use super::{Expander, control, local};
use crate::automatic::Automatic;
use crate::functions::{ANY, Arguments, Body, Function, lists};
use crate::store::Meaning;
use bstr::ByteSlice;
use mkpp_parser::{Call, Error, Expr, Name, Part, Result, Span, Template};
use smallvec::SmallVec;

type Expanded = SmallVec<[Vec<u8>; 3]>;

/// What becomes of the blanks written after a comma.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LeadingBlanks {
    Keep,
    Drop,
}

impl Expander<'_> {
    pub(super) fn call(&mut self, call: &Call, out: &mut Vec<u8>) -> Result<()> {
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
            None if !vars.policy.variables_are_functions => {
                let mut reference = [vars.names.text(call.name), b" "].concat();
                self.joined(&call.arguments, &mut reference)?;
                self.computed(&reference, out)
            }
            None => self.call_variable(call, out),
        }
    }

    /// `$(name arguments)` in the makepp dialect, where `name` is no function.
    fn call_variable(&mut self, call: &Call, out: &mut Vec<u8>) -> Result<()> {
        let arguments = self.arguments(&call.arguments, ANY)?;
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
                lists::pick(&arguments[0], &all, self.vars().policy, out)
            }
            Meaning::Nothing if !call.raw.is_empty() => {
                // A hook that nobody has defined looks the same as a slip, so it is only a warning.
                self.vars().unknown_calls.push((call.name, call.span));
                Ok(())
            }
            _ => local::invoke(self, call.name, arguments.into_vec(), out),
        }
    }

    /// `$(name)` where no variable has that name: in the makepp dialect, a call without arguments.
    pub(super) fn unset(&mut self, name: Name, out: &mut Vec<u8>) -> Result<()> {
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
        vars.note_undefined(name);
        Ok(())
    }

    /// Calls a built-in function or an automatic variable with arguments that are already expanded.
    pub fn call_expanded(&mut self, name: &[u8], argument: &[u8], span: Span) -> Result<Vec<u8>> {
        let piece = |text: &[u8]| Expr(Box::new([Part::Text(text.into())]));
        let arguments = argument.split(|&byte| byte == b',').map(piece).collect();
        let name = self.vars().names.intern(name);
        let mut out = Vec::new();
        match self.vars().automatic.get(&name).copied() {
            Some(spelling) if argument.is_empty() => self.automatic(spelling, &mut out),
            _ => self.call(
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
    pub(super) fn call_built_in(
        &mut self,
        name: Name,
        arguments: &[Vec<u8>],
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let vars = self.vars();
        // In the makepp dialect a macro may share its name with a function that make lacks.
        // So may one in either dialect with a function that make has had only since 4.4.
        let is_recent = matches!(vars.names.text(name), b"let" | b"intcmp");
        if (vars.policy.variables_are_functions || is_recent) && vars.peek(name).is_some() {
            return Ok(false);
        }
        let Some(function) = vars.function(name) else {
            return Ok(false);
        };
        let span = vars.active.span;
        let expands = matches!(function.body, Body::Control(_));
        let argument = |text: &Vec<u8>| {
            if expands {
                Template::parse(text, span, vars.dialect, &mut vars.names)
            } else {
                Expr(Box::new([Part::Text(text[..].into())]))
            }
        };
        if arguments.is_empty() && function.arity.0 == 0 && !vars.policy.variables_are_functions {
            return Ok(true);
        }
        let message;
        let mut arguments = arguments;
        if matches!(function.name, "info" | "warning" | "error") && arguments.len() > 1 {
            message = [bstr::join(", ", arguments)];
            arguments = &message;
        }
        let mut arguments: Vec<Expr> = arguments
            .iter()
            .take(function.arity.1)
            .map(argument)
            .collect();
        if arguments.is_empty() && function.arity.0 == 0 {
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
        let policy = self.vars().policy;
        match function.body {
            Body::Control(function) => control::run(function, self, arguments, out),
            Body::Pure(body) => body(&self.arguments(arguments, most)?, policy, out),
            Body::Exact(body) => body(
                &self.arguments_with(arguments, most, LeadingBlanks::Keep)?,
                policy,
                out,
            ),
            Body::Host(index, kind) => {
                let arguments = self.arguments(arguments, most)?;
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

    /// Expands at most `most` arguments.
    pub(super) fn arguments(&mut self, arguments: &[Expr], most: usize) -> Result<Expanded> {
        let blanks = if self.vars().policy.trims_arguments {
            LeadingBlanks::Drop
        } else {
            LeadingBlanks::Keep
        };
        self.arguments_with(arguments, most, blanks)
    }

    fn arguments_with(
        &mut self,
        arguments: &[Expr],
        most: usize,
        blanks: LeadingBlanks,
    ) -> Result<Expanded> {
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
            if blanks == LeadingBlanks::Drop
                && matches!(arguments[index].0.first(), Some(Part::Text(_)))
            {
                text.drain(..text.len() - text.trim_ascii_start().len());
            }
            expanded.push(text);
        }
        Ok(expanded)
    }

    /// Expands arguments with their commas.
    pub(super) fn joined(&mut self, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
        for (index, argument) in arguments.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            self.expr(argument, out)?;
        }
        Ok(())
    }
}
