//! Functions that bind names while they expand text.

use super::Expander;
use crate::functions::ANY;
use crate::limits::{MAX_SIZE, too_large};
use crate::store::Meaning;
use crate::variable::{Value, Variable};
use crate::words::words;
use mkpp_parser::{Expr, Name, Result, Span};
use std::rc::Rc;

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

pub(super) fn foreach(
    expander: &mut Expander,
    arguments: &[Expr],
    out: &mut Vec<u8>,
) -> Result<()> {
    let head = expander.arguments(&arguments[..2], 2)?;
    let name = words(&head[0]).next().unwrap_or_default();
    let name = expander.vars().names.intern(name);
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

/// `$(let)`: each name gets a word, and the last one all that is left.
pub(super) fn bind_words(
    expander: &mut Expander,
    arguments: &[Expr],
    out: &mut Vec<u8>,
) -> Result<()> {
    let head = expander.arguments(&arguments[..2], 2)?;
    let names = &mut expander.vars().names;
    let names: Vec<Name> = words(&head[0]).map(|name| names.intern(name)).collect();
    let body = |expander: &mut Expander| {
        let mut rest = head[1].trim_ascii_start();
        for (index, &name) in names.iter().enumerate() {
            let value = if index + 1 == names.len() {
                rest
            } else {
                words(rest).next().unwrap_or_default()
            };
            rest = rest[value.len()..].trim_ascii_start();
            expander
                .vars()
                .active
                .locals
                .insert(name, Rc::new(value.to_vec()));
        }
        expander.joined(&arguments[2..], out)
    };
    holding(expander, head[1].len(), |expander| {
        with_locals(expander, &names, body)
    })
}

pub(super) fn call(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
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
