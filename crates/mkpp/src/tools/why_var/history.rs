//! The assignments to a variable, and what became of each.

use crate::policy::Policy;
use bstr::ByteSlice;
use mkpp_graph::Graph;
use mkpp_parser::{Modifiers, Name, Operator, Span};
use mkpp_vars::{Change, Effect, Layer, Origin, ScopeId};

pub(super) const UNDEFINE: &str = "undefine ";

pub(super) const BUILT_IN: &str = "built in";

pub(super) struct Line {
    pub(super) span: Span,
    pub(super) scope: String,
    pub(super) keywords: String,
    pub(super) operator: Operator,
    pub(super) text: Vec<u8>,
    /// Why it is no part of the value.
    pub(super) fate: Option<String>,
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

/// The assignments that the active makefile and target can see, the weakest first.
pub(super) fn history(
    graph: &Graph,
    name: Name,
    scope: ScopeId,
    target: Option<&str>,
) -> Vec<Line> {
    let mut lines = Vec::new();
    for (layer, scope) in [
        (Layer::Default, BUILT_IN),
        (Layer::Environment, "environment"),
    ] {
        let given = graph
            .vars
            .variables(layer)
            .find(|(known, _)| *known == name);
        lines.extend(given.map(|(_, variable)| {
            Line::new(Span::NONE, scope, Operator::Deferred, variable.value.raw())
        }));
    }
    let is_visible = |change: &&Change| match change.effect {
        Effect::Assigned(Layer::Makefile(owner)) => owner == scope,
        Effect::Assigned(_) => true,
        Effect::Beaten(_) => change.scope == scope && (target.is_some() || !change.target_specific),
    };
    let history = graph.vars.history();
    for index in 0..=history.len() {
        let removals = graph
            .vars
            .removals()
            .filter(|&(after, owner, _)| after == index && owner == scope);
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

    let adds = |operator: Operator| matches!(operator, Operator::Append | Operator::Prepend);
    if let Some(first) = bindings.last().filter(|first| {
        Policy::of(graph.dialect()).appends_to_value_at_line && adds(first.operator)
    }) {
        let at = first.variable.span;
        for line in lines
            .iter_mut()
            .filter(|line| line.span.source == at.source && line.span.line > at.line)
        {
            line.fate
                .get_or_insert_with(|| format!("too late for {}", graph.sources.place(at)));
        }
    }
    let assignments = bindings
        .into_iter()
        .rev()
        .flat_map(|binding| binding.assignments());
    lines.extend(assignments.map(|binding| {
        let variable = &binding.variable;
        let keywords = [
            (variable.origin == Origin::Override, "override "),
            (binding.export == Some(true), "export "),
            (variable.private, "private "),
        ];
        Line {
            keywords: written(&keywords),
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

/// Joins the keywords that are given.
fn written(keywords: &[(bool, &str)]) -> String {
    keywords
        .iter()
        .filter(|(given, _)| *given)
        .map(|(_, word)| *word)
        .collect()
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
        keywords: written(&keywords),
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
pub(super) fn mark_replaced(graph: &Graph, lines: &mut [Line], name: &str) {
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
