//! Functions that decide what to expand, or that describe variables.

use super::Expander;
use crate::functions::{ANY, Control};
use crate::limits::{MAX_SIZE, too_large};
use crate::store::Meaning;
use crate::variable::{Origin, Value, Variable};
use crate::words::{is_true, words};

use mkpp_parser::{Expr, Name, Part, Result, Span};
use std::rc::Rc;

pub(super) fn run(
    function: Control,
    expander: &mut Expander,
    arguments: &[Expr],
    out: &mut Vec<u8>,
) -> Result<()> {
    let body = match function {
        Control::And => and,
        Control::Call => call,
        Control::Flavor => flavor,
        Control::Foreach => foreach,
        Control::If => choose,
        Control::IfTrue => choose_by_truth,
        Control::Or => or,
        Control::Origin => origin,
        Control::Value => value,
    };
    body(expander, arguments, out)
}

/// Expands a condition less the blanks written around it. Only make counts blanks that a value gives.
fn condition(expander: &mut Expander, argument: &Expr) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    expander.expr(argument, &mut text)?;
    if expander.vars().policy.trims_arguments {
        return Ok(text.trim_ascii().to_vec());
    }
    if let Some(Part::Text(last)) = argument.0.last() {
        text.truncate(text.len() - (last.len() - last.trim_ascii_end().len()));
    }
    if let Some(Part::Text(first)) = argument.0.first() {
        text.drain(..text.len().min(first.len() - first.trim_ascii_start().len()));
    }
    Ok(text)
}

fn choose(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let holds = !condition(expander, &arguments[0])?.is_empty();
    let branch = if holds {
        &arguments[1..2]
    } else {
        &arguments[2..]
    };
    expander.joined(branch, out)
}

fn choose_by_truth(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let holds = is_true(&condition(expander, &arguments[0])?);
    let branch = if holds {
        &arguments[1..2]
    } else {
        &arguments[2..]
    };
    expander.joined(branch, out)
}

fn and(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let mut last = Vec::new();
    for argument in arguments {
        last = condition(expander, argument)?;
        if last.is_empty() {
            break;
        }
    }
    out.extend_from_slice(&last);
    Ok(())
}

fn or(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    for argument in arguments {
        let text = condition(expander, argument)?;
        if !text.is_empty() {
            out.extend_from_slice(&text);
            break;
        }
    }
    Ok(())
}

/// Runs `body`, which may bind `names`, and then gives them back the values they had.
fn with_locals(
    expander: &mut Expander,
    names: &[Name],
    body: impl FnOnce(&mut Expander) -> Result<()>,
) -> Result<()> {
    let locals = &expander.vars().active.locals;
    let outer: Vec<_> = names.iter().map(|name| locals.get(name).cloned()).collect();
    let done = body(expander);
    let locals = &mut expander.vars().active.locals;
    for (&name, value) in names.iter().zip(outer) {
        match value {
            Some(value) => locals.insert(name, value),
            None => locals.remove(&name),
        };
    }
    done
}

/// Runs `body` while `bytes` of arguments are held, so that deep recursion cannot fill the memory.
fn holding(
    expander: &mut Expander,
    bytes: usize,
    body: impl FnOnce(&mut Expander) -> Result<()>,
) -> Result<()> {
    let vars = expander.vars();
    if vars.bound_bytes + bytes > 8 * MAX_SIZE {
        return Err(too_large(Span::NONE));
    }
    vars.bound_bytes += bytes;
    let done = body(expander);
    expander.vars().bound_bytes -= bytes;
    done
}

fn foreach(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let head = expander.arguments(&arguments[..2], 2)?;
    let name = expander.vars().names.intern(head[0].trim_ascii());
    let each = |expander: &mut Expander| {
        for (index, word) in words(&head[1]).enumerate() {
            if index > 0 {
                out.push(b' ');
            }
            let vars = expander.vars();
            vars.steps += 1;
            vars.active.locals.insert(name, Rc::new(word.to_vec()));
            expander.joined(&arguments[2..], out)?;
            if out.len() > MAX_SIZE {
                return Err(too_large(Span::NONE));
            }
        }
        Ok(())
    };
    holding(expander, head[1].len(), |expander| {
        with_locals(expander, &[name], each)
    })
}

fn call(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let mut arguments = expander.arguments(arguments, ANY)?;
    let name = expander
        .vars()
        .names
        .intern(arguments.remove(0).trim_ascii());
    if expander.call_built_in(name, &arguments, out)? {
        Ok(())
    } else {
        invoke(expander, name, arguments.into_vec(), out)
    }
}

/// Expands the variable `name` with `$1` and so on bound to `arguments`.
pub(super) fn invoke(
    expander: &mut Expander,
    name: Name,
    mut arguments: Vec<Vec<u8>>,
    out: &mut Vec<u8>,
) -> Result<()> {
    let vars = expander.vars();
    if vars.policy.trims_arguments {
        arguments
            .iter_mut()
            .for_each(|argument| argument.truncate(argument.trim_ascii_end().len()));
    }
    let meaning = vars.meaning(name);
    arguments.insert(0, vars.names.text(name).to_vec());
    // An enclosing call's further arguments must not show through.
    let outer_count = vars.active.call_arguments;
    arguments.resize(arguments.len().max(outer_count), Vec::new());
    vars.active.call_arguments = arguments.len();
    let number = |index: usize| match u8::try_from(index) {
        Ok(digit @ 0..10) => vars.names.intern(&[b'0' + digit]),
        _ => vars.names.intern(index.to_string().as_bytes()),
    };
    let numbers: Vec<Name> = (0..arguments.len()).map(number).collect();
    let bytes = arguments.iter().map(Vec::len).sum();
    let body = |expander: &mut Expander| {
        let bound = numbers
            .iter()
            .copied()
            .zip(arguments.into_iter().map(Rc::new));
        expander.vars().active.locals.extend(bound);
        // A macro may call itself, so its text is expanded without the check for self-reference.
        match meaning {
            Meaning::Stored(
                _,
                Variable {
                    value: Value::Recursive(text),
                    ..
                },
            ) => expander.append(&text, out),
            _ => expander.variable(name, out),
        }
    };
    let done = holding(expander, bytes, |expander| {
        with_locals(expander, &numbers, body)
    });
    expander.vars().active.call_arguments = outer_count;
    done
}

/// The variable that the argument names, as `origin`, `flavor` and `value` see it.
fn described(expander: &mut Expander, arguments: &[Expr]) -> Result<Option<Variable>> {
    let mut name = Vec::new();
    expander.joined(arguments, &mut name)?;
    let vars = expander.vars();
    let name = vars.names.intern(if vars.policy.trims_arguments {
        name.trim_ascii()
    } else {
        &name
    });
    Ok(match vars.meaning(name) {
        Meaning::Automatic(_)
            if vars.active.rule.is_none() && vars.policy.automatic_only_in_rules =>
        {
            None
        }
        Meaning::Local(_) | Meaning::Automatic(_) => Some(Variable::new(
            Value::simple(expander.value(name)?),
            Origin::Automatic,
        )),
        Meaning::Specific(bindings) => bindings.first().map(|binding| binding.variable.clone()),
        Meaning::Stored(_, variable) => Some(variable),
        Meaning::Nothing => None,
    })
}

fn origin(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(
        described(expander, arguments)?
            .map_or("undefined", |found| found.origin.name())
            .as_bytes(),
    );
    Ok(())
}

fn flavor(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(
        match described(expander, arguments)?.map(|found| found.value) {
            None => b"undefined",
            Some(Value::Simple(_)) => b"simple",
            Some(_) => b"recursive",
        },
    );
    Ok(())
}

fn value(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    if let Some(found) = described(expander, arguments)? {
        out.extend_from_slice(found.value.raw());
    }
    Ok(())
}
