//! `--graph`: what the targets depend on, for Graphviz or as JSON.

use super::query::{Verdicts, found_inputs, query};
use crate::build::Loaded;
use crate::cli::Invocation;
use mkpp_graph::FileId;
use mkpp_parser::Result;
use mkpp_runner::Mode;
use serde::Serialize;
use std::collections::{HashSet, VecDeque};
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum NodeKind {
    Source,
    /// A source outside the project: a system header or a program.
    System,
    Generated,
    Phony,
}

#[derive(Serialize)]
struct Node {
    name: String,
    kind: NodeKind,
    rule: Option<String>,
    /// Why it would be built.
    stale: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum EdgeKind {
    Listed,
    OrderOnly,
    Scanned,
}

#[derive(Serialize)]
struct Edge {
    target: String,
    input: String,
    kind: EdgeKind,
}

#[derive(Default, Serialize)]
struct Picture {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

pub(super) fn run(invocation: Invocation, json: bool) -> Result<u8> {
    query::<Verdicts>(invocation, Mode::Plan, |loaded, verdicts, text| {
        let (succeeded, goals) = (loaded.build()?, loaded.goals()?);
        let picture = Picture::below(loaded, &verdicts.borrow(), goals);
        *text = if json {
            serde_json::to_string_pretty(&picture).unwrap_or_default() + "\n"
        } else {
            picture.dot()
        };
        Ok(succeeded)
    })
}

/// A name as Graphviz reads it.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
}

impl Picture {
    fn below(loaded: &mut Loaded, verdicts: &Verdicts, goals: Vec<FileId>) -> Self {
        let (mut picture, mut queue, mut seen) = (Self::default(), VecDeque::from(goals), HashSet::new());
        while let Some(file) = queue.pop_front() {
            if !seen.insert(file) {
                continue;
            }
            let step = loaded.graph.known_step(file);
            let mut inputs = Vec::new();
            let mut part = step;
            while let Some(step) = part {
                inputs.extend(loaded.graph.step(step).inputs.iter().map(|edge| {
                    (edge.file, if edge.order_only { EdgeKind::OrderOnly } else { EdgeKind::Listed })
                }));
                inputs.extend(found_inputs(loaded, step).into_iter().map(|found| (found, EdgeKind::Scanned)));
                part = loaded.graph.step(step).part.and_then(|part| part.1);
            }
            let graph = &*loaded.graph;
            let name = |file: FileId| graph.files.display(graph.actual(file));
            let rule = step.and_then(|step| graph.step(step).rule.as_ref());
            let kind = match step {
                Some(step) if graph.is_phony(step) => NodeKind::Phony,
                _ if rule.is_some() => NodeKind::Generated,
                _ if graph.files.is_local(graph.files.dir_of(file)) => NodeKind::Source,
                _ => NodeKind::System,
            };
            let stale = step.and_then(|step| verdicts.0.get(&step)).map(|reason| reason.describe(name));
            let rule = rule.map(|rule| graph.sources.place(rule.span));
            picture.nodes.push(Node { name: name(file), kind, rule, stale });
            let mut drawn = HashSet::new();
            for (input, kind) in inputs.into_iter().filter(|(input, _)| drawn.insert(*input)) {
                picture.edges.push(Edge { target: name(file), input: name(input), kind });
                queue.push_back(input);
            }
        }
        picture
    }

    /// System files that only scanning found are left out, since they would bury the rest.
    fn dot(&self) -> String {
        let system = self.nodes.iter().filter(|node| node.kind == NodeKind::System);
        let mut hidden: HashSet<&str> = system.map(|node| &node.name[..]).collect();
        for edge in self.edges.iter().filter(|edge| edge.kind != EdgeKind::Scanned) {
            hidden.remove(&edge.input[..]);
        }
        let mut text = String::from("digraph build {\n  rankdir=LR;\n");
        for node in self.nodes.iter().filter(|node| !hidden.contains(&node.name[..])) {
            let shape = match node.kind {
                NodeKind::Source | NodeKind::System => "note",
                NodeKind::Generated => "box",
                NodeKind::Phony => "ellipse",
            };
            let stale = node.stale.as_ref().map(|why| format!(", color=red, tooltip={}", quoted(why)));
            _ = writeln!(text, "  {} [shape={shape}{}];", quoted(&node.name), stale.unwrap_or_default());
        }
        for edge in self.edges.iter().filter(|edge| !hidden.contains(&edge.input[..])) {
            let style = match edge.kind {
                EdgeKind::Listed => "",
                EdgeKind::OrderOnly => " [style=dashed]",
                EdgeKind::Scanned => " [style=dotted]",
            };
            _ = writeln!(text, "  {} -> {}{style};", quoted(&edge.target), quoted(&edge.input));
        }
        text + "}\n"
    }
}
