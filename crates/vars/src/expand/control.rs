//! Functions that decide what to expand, or that describe variables.

use super::Expander;
use super::local::{bind_words, call, foreach};
use crate::functions::Control;
use crate::functions::integer::Integer;
use crate::store::Layer;
use crate::store::Meaning;
use crate::variable::{Origin, Value, Variable};
use crate::words::is_true;
use mkpp_parser::{Expr, Name, Part, Result};
use std::cmp::Ordering;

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
        Control::IntCmp => choose_by_order,
        Control::Let => bind_words,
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

fn choose_by_order(expander: &mut Expander, arguments: &[Expr], out: &mut Vec<u8>) -> Result<()> {
    let sides = expander.arguments(&arguments[..2], 2)?;
    let left = Integer::parse(&sides[0], "first")?;
    let order = left.cmp(&Integer::parse(&sides[1], "second")?);
    let branch = match (order, &arguments[2..]) {
        (Ordering::Equal, []) => {
            left.append_to(out);
            return Ok(());
        }
        (Ordering::Less, [branch, ..])
        | (Ordering::Equal, [_, branch, ..])
        | (Ordering::Greater, [_, branch] | [_, _, branch, ..]) => branch,
        _ => return Ok(()),
    };
    expander.expr(branch, out)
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

/// The variable that the argument names, as `origin`, `flavor` and `value` see it.
fn described(expander: &mut Expander, arguments: &[Expr]) -> Result<Option<Variable>> {
    let name = asked_name(expander, arguments)?;
    variable_named(expander, name)
}

fn asked_name(expander: &mut Expander, arguments: &[Expr]) -> Result<Name> {
    let mut name = Vec::new();
    expander.joined(arguments, &mut name)?;
    let vars = expander.vars();
    Ok(vars.names.intern(if vars.policy.trims_arguments {
        name.trim_ascii()
    } else {
        &name
    }))
}

fn variable_named(expander: &mut Expander, name: Name) -> Result<Option<Variable>> {
    let vars = expander.vars();
    Ok(match vars.meaning(name) {
        // make defines `$(@D)` and its kin in terms of the short names.
        Meaning::Automatic(_)
            if vars.policy.automatic_only_in_rules && vars.names.text(name).len() == 2 =>
        {
            vars.find(name).map(|(_, variable)| variable.clone())
        }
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
    let name = asked_name(expander, arguments)?;
    let vars = expander.vars();
    let origin = match vars.meaning(name) {
        Meaning::Stored(..) | Meaning::Nothing if vars.home(name) == Layer::Global => "global",
        _ => match variable_named(expander, name)?.map(|found| found.origin) {
            None => "undefined",
            Some(Origin::Override) if !expander.vars().policy.origin_shows_override => {
                Origin::File.name()
            }
            Some(origin) => origin.name(),
        },
    };
    out.extend_from_slice(origin.as_bytes());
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
