//! `--why-var`: a variable's value, and each assignment that shaped it or lost.

mod history;

use super::query::{Verdicts, query, warn_of_outdated_makefiles};
use crate::build::loaded::Loaded;
use crate::options::invocation::Invocation;
use crate::views::diagnostic::nearest;
use crate::views::escapes::escaped_lines;
use bstr::ByteSlice;
use history::{BUILT_IN, Line, UNDEFINE, history, mark_replaced};
use mkpp_graph::{Driver, FileId, Purpose, Session};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use mkpp_vars::{Frame, protect};
use std::fmt::Write;
use std::rc::Rc;

/// Of a longer chain of targets, only the nearest are named.
const MAX_WAY: usize = 16;

pub(super) fn run(mut invocation: Invocation, name: &[u8]) -> Result<u8> {
    invocation.graph.watched_variable = Some(name.to_vec());
    query::<Verdicts>(invocation, Mode::Plan, |loaded, _, text| {
        if loaded.invocation.goals.is_empty() {
            let mut session = loaded.graph.with(loaded.scheduler);
            *text += &session.within(loaded.makefile, |session| describe(session, name, None))?;
        } else {
            let goals = loaded.goals()?;
            for (index, &goal) in goals.iter().enumerate() {
                // A prerequisite inherits from whichever target needs it first.
                let earlier = match goals.len() {
                    _ if !loaded.graph.dialect().inherits_target_values() => None,
                    1 => loaded
                        .graph
                        .with(loaded.scheduler)
                        .default_goal(loaded.makefile)
                        .ok()
                        .flatten(),
                    _ => index.checked_sub(1).map(|before| goals[before]),
                };
                if let Some(earlier) = earlier
                    && loaded.graph.has_target_values()
                {
                    loaded
                        .scheduler
                        .build(loaded.graph, &[earlier], Purpose::Optional)?;
                }
                *text += &describe_for(loaded, name, goal)?;
            }
        }
        *text = escaped_lines(text);
        warn_of_outdated_makefiles(loaded).map(|()| true)
    })
}

fn describe_for(loaded: &mut Loaded, name: &[u8], goal: FileId) -> Result<String> {
    let mut session = loaded.graph.with(loaded.scheduler);
    let target = session.graph.files.display(goal);
    let step = session
        .step_for(goal, None)?
        .ok_or_else(|| Error::plain(format!("no rule makes {target}")))?;
    session.prepare(step, None)?;
    let inheriting = session.within_step(step, |session| describe(session, name, Some(&target)))?;
    let alone = session.within_step(step, |session| {
        let active = session.graph.vars.active();
        let frame = active.frame.take();
        let specific = if active.inherited { None } else { frame };
        active.frame = specific.map(|frame| {
            Rc::new(Frame {
                bindings: frame.bindings.clone(),
                parent: None,
            })
        });
        describe(session, name, Some(&target))
    })?;
    if inheriting == alone {
        return Ok(alone);
    }
    let way = std::iter::successors(loaded.scheduler.needed_by(step), |&above| {
        loaded.scheduler.needed_by(above)
    });
    let mut way: Vec<String> = way
        .take(MAX_WAY)
        .map(|above| loaded.graph.files.display(loaded.graph.step(above).target))
        .collect();
    way.reverse();
    Ok(format!(
        "{alone}when built for {}, {inheriting}",
        way.join(" -> ")
    ))
}

fn describe(session: &mut Session, name: &[u8], target: Option<&str>) -> Result<String> {
    let (shown, name) = (name.to_str_lossy(), session.graph.vars.names.intern(name));
    let scope = session.graph.vars.active().scope;
    let may_be_automatic =
        session.graph.vars.peek(name).is_none() && !shown.contains([' ', ':', '$', '(', ')']);
    let value = match may_be_automatic {
        true => session
            .expander()
            .expand_bytes(format!("$({shown})").as_bytes(), Span::NONE),
        false => session.expander().setting(name),
    };
    let graph = &*session.graph;
    let mut lines = history(graph, name, scope, target);
    mark_replaced(graph, &mut lines, &shown);
    // Nobody wrote a default, so one that has been replaced explains nothing.
    lines.retain(|line| line.scope != BUILT_IN || line.fate.is_none());
    let mut text = target
        .map(|target| format!("{target}: "))
        .unwrap_or_default();
    match value {
        // This is when the history is needed most.
        Err(error) => _ = writeln!(text, "{shown} cannot be expanded: {}", error.message()),
        Ok(value) if value.is_empty() && graph.vars.peek(name).is_none() => {
            let names = graph.vars.visible_names().into_iter();
            let near = nearest(
                &shown,
                names.map(|name| graph.vars.names.text(name).to_str_lossy().into_owned()),
            );
            let hint = near
                .map(|near| format!("; did you mean {near}?"))
                .unwrap_or_default();
            _ = writeln!(text, "{shown} is not set{hint}");
        }
        Ok(value) => _ = writeln!(text, "{shown} = {}", protect::plain(&value).as_bstr()),
    }
    let place = |line: &Line| {
        if line.span.is_none() {
            "-".into()
        } else {
            graph.sources.place(line.span)
        }
    };
    let place_width = lines
        .iter()
        .map(|line| place(line).len())
        .max()
        .unwrap_or(0);
    let scope_width = lines.iter().map(|line| line.scope.len()).max().unwrap_or(0);
    for line in &lines {
        let Line {
            scope,
            keywords,
            operator,
            fate,
            ..
        } = line;
        let value = protect::plain(&line.text).replace("\n", r"\n");
        let symbol = if keywords == UNDEFINE {
            ""
        } else {
            operator.symbol()
        };
        let assignment = format!("{keywords}{shown} {symbol} {}", value.as_bstr());
        let fate = fate
            .as_ref()
            .map(|fate| format!("  ({fate})"))
            .unwrap_or_default();
        _ = writeln!(
            text,
            "  {:place_width$}  {scope:scope_width$}  {}{fate}",
            place(line),
            assignment.trim_end()
        );
    }
    Ok(text)
}
