//! `--why-var`: a variable's value, and each assignment that shaped it or lost.

use super::query::{Verdicts, query, warn_of_outdated_makefiles};
use crate::build::Loaded;
use crate::cli::Invocation;
use crate::views::nearest;
use bstr::ByteSlice;
use mkpp_graph::{Driver, FileId, Graph, Purpose, Session};
use mkpp_parser::{Error, Modifiers, Name, Operator, Result, Span};
use mkpp_runner::Mode;
use mkpp_vars::{Change, Effect, Frame, Layer, Origin, ScopeId, protect};
use std::fmt::Write;
use std::rc::Rc;

/// Of a longer chain of targets, only the nearest are named.
const MAX_WAY: usize = 16;
const UNDEFINE: &str = "undefine ";
const BUILT_IN: &str = "built in";

struct Line {
    span: Span,
    scope: String,
    keywords: String,
    operator: Operator,
    text: Vec<u8>,
    /// Why it is no part of the value.
    fate: Option<String>,
}

impl Line {
    fn new(span: Span, scope: impl Into<String>, operator: Operator, text: &[u8]) -> Self {
        Self {
            span,
            scope: scope.into(),
            keywords: String::new(),
            operator,
            text: text.to_vec(),
            fate: None,
        }
    }

    fn builds_on_earlier(&self, name: &str) -> bool {
        let mentions = |opening: &str| {
            [")", "}", ":"]
                .iter()
                .any(|end| self.text.contains_str(format!("{opening}{name}{end}")))
        };
        matches!(self.operator, Operator::Append | Operator::Prepend)
            || (self.operator == Operator::Immediate && (mentions("$(") || mentions("${")))
    }
}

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
                if let Some(earlier) = earlier.filter(|_| loaded.graph.has_target_values()) {
                    loaded
                        .scheduler
                        .build(loaded.graph, &[earlier], Purpose::Optional)?;
                }
                *text += &describe_for(loaded, name, goal)?;
            }
        }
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
        let own = active.frame.take().filter(|_| !active.inherited);
        active.frame = own.map(|frame| {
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
    let mut lines = history(graph, name, scope, target.is_some());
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

/// The assignments that the active makefile and target can see, the weakest first.
fn history(graph: &Graph, name: Name, scope: ScopeId, for_target: bool) -> Vec<Line> {
    let mut lines = Vec::new();
    for (layer, scope) in [
        (Layer::Default, BUILT_IN),
        (Layer::Environment, "environment"),
    ] {
        let given = graph.vars.variables(layer).find(|(own, _)| *own == name);
        lines.extend(
            given.map(|(_, own)| Line::new(Span::NONE, scope, Operator::Deferred, own.value.raw())),
        );
    }
    let is_visible = |change: &&Change| match change.effect {
        Effect::Assigned(Layer::Makefile(own)) => own == scope,
        Effect::Assigned(_) => true,
        Effect::Beaten(_) => change.scope == scope && (for_target || !change.target_specific),
    };
    let history = graph.vars.history();
    for index in 0..=history.len() {
        let removals = graph
            .vars
            .removals()
            .filter(|&(after, own, _)| after == index && own == scope);
        lines.extend(removals.map(|(.., span)| Line {
            keywords: UNDEFINE.into(),
            ..Line::new(span, "makefile", Operator::Deferred, b"")
        }));
        lines.extend(
            history
                .get(index)
                .filter(is_visible)
                .map(|change| line_of(graph, change)),
        );
    }
    let bindings: Vec<_> = graph
        .vars
        .all_bindings()
        .filter(|binding| binding.name == name)
        .collect();
    // makepp adds a target's words to the value that the makefile had at that line.
    let adds = |operator: Operator| matches!(operator, Operator::Append | Operator::Prepend);
    if let Some(first) = bindings
        .last()
        .filter(|first| graph.dialect().is_makepp() && adds(first.operator))
    {
        let at = first.variable.span;
        for line in lines
            .iter_mut()
            .filter(|line| line.span.source == at.source && line.span.line > at.line)
        {
            line.fate
                .get_or_insert_with(|| format!("too late for {}", graph.sources.place(at)));
        }
    }
    lines.extend(bindings.into_iter().rev().map(|binding| {
        let variable = &binding.variable;
        let keywords = [
            (variable.origin == Origin::Override, "override "),
            (binding.export == Some(true), "export "),
            (variable.private, "private "),
        ];
        Line {
            keywords: keywords
                .iter()
                .filter(|(given, _)| *given)
                .map(|(_, word)| *word)
                .collect(),
            ..Line::new(
                variable.span,
                target_scope(graph, variable.span),
                binding.operator,
                variable.value.raw(),
            )
        }
    }));
    lines
}

fn line_of(graph: &Graph, change: &Change) -> Line {
    let scope = match change.effect {
        _ if change.target_specific => target_scope(graph, change.span),
        Effect::Assigned(Layer::CommandLine) => "command line".into(),
        Effect::Assigned(Layer::Global) => "global".into(),
        _ => "makefile".into(),
    };
    let Modifiers {
        overrides,
        export,
        unexport,
        global,
        private,
    } = change.modifiers;
    let keywords = [
        (overrides, "override "),
        (export, "export "),
        (unexport, "unexport "),
        (global, "global "),
        (private, "private "),
    ];
    let fate = match change.effect {
        Effect::Assigned(_) => None,
        Effect::Beaten(_) if change.operator == Operator::IfUnset => Some("no effect: already set"),
        Effect::Beaten(Origin::CommandLine) => Some("overridden by the command line"),
        Effect::Beaten(Origin::Environment | Origin::EnvironmentOverride) => {
            Some("overridden by the environment")
        }
        Effect::Beaten(_) => Some("overridden by an earlier 'override'"),
    };
    Line {
        keywords: keywords
            .iter()
            .filter(|(given, _)| *given)
            .map(|(_, word)| *word)
            .collect(),
        fate: fate.map(String::from),
        ..Line::new(change.span, scope, change.operator, &change.text)
    }
}

/// The targets as the line of a target-specific assignment names them.
fn target_scope(graph: &Graph, span: Span) -> String {
    let before = graph
        .sources
        .line(span)
        .and_then(|line| line.get(..span.column as usize));
    match before.and_then(|before| before.rsplit_once_str(":")) {
        Some((targets, _)) => format!("target {}", targets.trim_ascii().as_bstr()),
        None => "target".into(),
    }
}

/// Everything before an assignment that starts afresh is overridden by it.
fn mark_replaced(graph: &Graph, lines: &mut [Line], name: &str) {
    let mut winner: Option<String> = None;
    for line in lines.iter_mut().rev().filter(|line| line.fate.is_none()) {
        line.fate = winner
            .as_ref()
            .map(|winner| format!("overridden by {winner}"));
        if !line.builds_on_earlier(name) {
            let placed = !line.span.is_none();
            winner = Some(if placed {
                graph.sources.place(line.span)
            } else {
                format!("the {}", line.scope)
            });
        }
    }
}
