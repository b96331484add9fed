//! `--graph`: what the targets depend on, for Graphviz or as JSON.

use super::query::{Verdicts, found_inputs, query, warn_of_outdated_makefiles};
use crate::build::loaded::Loaded;
use crate::build::sub_makes::{self, Answer};
use crate::options::invocation::Invocation;
use crate::options::tool::{GraphFormat, Tool};
use crate::views::output::quoted;
use mkpp_graph::{FileId, StepId};
use mkpp_parser::Result;
use mkpp_runner::Mode;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::Write;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum NodeKind {
    Source,
    /// A source outside the project: a system header or a program.
    System,
    Generated,
    Phony,
}

#[derive(Serialize, Deserialize)]
struct Node {
    name: String,
    kind: NodeKind,
    rule: Option<String>,
    /// Why it would be built.
    stale: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum EdgeKind {
    Listed,
    OrderOnly,
    Scanned,
    Observed,
    /// The target's recipe has a sub-make build the input.
    SubMake,
}

#[derive(Serialize, Deserialize)]
struct Edge {
    target: String,
    input: String,
    kind: EdgeKind,
}

#[derive(Default, Serialize, Deserialize)]
struct Picture {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// Only a sub-make names them, for the make above.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    goals: Vec<String>,
}

pub(super) fn run(invocation: Invocation, format: GraphFormat) -> Result<u8> {
    query::<Verdicts>(invocation, Mode::Plan, |loaded, verdicts, text| {
        warn_of_outdated_makefiles(loaded)?;
        let (succeeded, goals) = (loaded.build()?, loaded.goals()?);
        let mut picture = Picture::below(loaded, &verdicts.take(), &goals);
        if loaded.invocation.tools.question.is_some() {
            picture.goals = goals
                .iter()
                .map(|&goal| loaded.graph.files.display(loaded.graph.actual(goal)))
                .collect();
        }
        *text = match format {
            GraphFormat::Json => serde_json::to_string_pretty(&picture).unwrap_or_default() + "\n",
            GraphFormat::Dot => picture.dot(),
        };
        Ok(succeeded)
    })
}

fn unlisted_inputs(loaded: &mut Loaded, step: StepId) -> Vec<(FileId, EdgeKind)> {
    let found = found_inputs(loaded, step);
    if found.is_empty() {
        return Vec::new();
    }
    let observed = loaded.scheduler.observed_inputs(loaded.graph, step);
    let observed: HashSet<FileId> = observed.into_iter().collect();
    let with_kind = |file: FileId| match observed.contains(&file) {
        true => (file, EdgeKind::Observed),
        false => (file, EdgeKind::Scanned),
    };
    found.into_iter().map(with_kind).collect()
}

impl Picture {
    fn below(loaded: &mut Loaded, verdicts: &Verdicts, goals: &[FileId]) -> Self {
        let mut answers = Vec::new();
        let (mut picture, mut queue, mut seen) = (
            Self::default(),
            VecDeque::from(goals.to_vec()),
            HashSet::new(),
        );
        while let Some(file) = queue.pop_front() {
            if !seen.insert(file) {
                continue;
            }
            let step = loaded.graph.known_step(file);
            let mut inputs = Vec::new();
            let mut part = step;
            while let Some(step) = part {
                inputs.extend(loaded.graph.step(step).inputs.iter().map(|edge| {
                    (
                        edge.file,
                        if edge.order_only {
                            EdgeKind::OrderOnly
                        } else {
                            EdgeKind::Listed
                        },
                    )
                }));
                inputs.extend(unlisted_inputs(loaded, step));
                let standing = verdicts.standing(step);
                let asked = sub_makes::ask(loaded, step, standing, &Tool::Graph(GraphFormat::Json));
                answers.extend(asked.into_iter().map(|answer| (file, answer)));
                part = loaded.graph.step(step).part.and_then(|part| part.1);
            }
            let graph = &*loaded.graph;
            let name = |file: FileId| graph.files.display(graph.actual(file));
            let rule = step.and_then(|step| graph.step(step).rule.as_ref());
            let kind = match step {
                Some(step) if graph.is_phony(step) => NodeKind::Phony,
                Some(_)
                    if rule.is_none()
                        && !mkpp_graph::as_path(&graph.files.path(graph.actual(file))).exists() =>
                {
                    NodeKind::Phony
                }
                _ if rule.is_some() => NodeKind::Generated,
                _ if graph.files.is_local(graph.files.dir_of(file)) => NodeKind::Source,
                _ => NodeKind::System,
            };
            let stale = step
                .and_then(|step| verdicts.0.get(&step))
                .map(|reason| reason.describe(name));
            let rule = rule.map(|rule| graph.sources.place(rule.span));
            picture.nodes.push(Node {
                name: name(file),
                kind,
                rule,
                stale,
            });
            let mut drawn = HashSet::new();
            for (input, kind) in inputs.into_iter().filter(|(input, _)| drawn.insert(*input)) {
                picture.edges.push(Edge {
                    target: name(file),
                    input: name(input),
                    kind,
                });
                queue.push_back(input);
            }
        }
        if !answers.is_empty() {
            for (caller, answer) in answers {
                picture.add_sub_make(
                    loaded,
                    &loaded.graph.files.display(loaded.graph.actual(caller)),
                    &answer,
                );
            }
            picture.merge_repeats();
        }
        picture
    }

    fn add_sub_make(&mut self, loaded: &Loaded, caller: &str, answer: &Answer) {
        let theirs: Self = serde_json::from_str(&answer.text).unwrap_or_default();
        let name = |name: &str| answer.rebased(name, loaded);
        let calls = theirs.goals.iter().map(|goal| Edge {
            target: caller.into(),
            input: name(goal),
            kind: EdgeKind::SubMake,
        });
        self.edges
            .extend(calls.filter(|edge| edge.target != edge.input));
        self.edges.extend(theirs.edges.iter().map(|edge| Edge {
            target: name(&edge.target),
            input: name(&edge.input),
            kind: edge.kind,
        }));
        self.nodes.extend(theirs.nodes.into_iter().map(|node| Node {
            name: name(&node.name),
            rule: node.rule.as_deref().map(name),
            ..node
        }));
    }

    /// Of several makes that name a file, the last with a rule for it does the work.
    fn merge_repeats(&mut self) {
        let mut places: HashMap<String, usize> = HashMap::new();
        for node in std::mem::take(&mut self.nodes) {
            match *places.entry(node.name.clone()).or_insert(self.nodes.len()) {
                place if place == self.nodes.len() => self.nodes.push(node),
                place if node.rule.is_some() => self.nodes[place] = node,
                _ => {}
            }
        }
        let mut drawn = HashSet::new();
        self.edges
            .retain(|edge| drawn.insert((edge.target.clone(), edge.input.clone())));
    }

    /// System files that no rule lists are left out, since they would bury the rest.
    fn dot(&self) -> String {
        let system = self
            .nodes
            .iter()
            .filter(|node| node.kind == NodeKind::System);
        let mut hidden: HashSet<&str> = system.map(|node| &node.name[..]).collect();
        for edge in self
            .edges
            .iter()
            .filter(|edge| !matches!(edge.kind, EdgeKind::Scanned | EdgeKind::Observed))
        {
            hidden.remove(&edge.input[..]);
        }
        let mut text = String::from("digraph build {\n  rankdir=LR;\n");
        for node in self
            .nodes
            .iter()
            .filter(|node| !hidden.contains(&node.name[..]))
        {
            let shape = match node.kind {
                NodeKind::Source | NodeKind::System => "note",
                NodeKind::Generated => "box",
                NodeKind::Phony => "ellipse",
            };
            let stale = node
                .stale
                .as_ref()
                .map(|why| format!(", color=red, tooltip={}", quoted(why)));
            _ = writeln!(
                text,
                "  {} [shape={shape}{}];",
                quoted(&node.name),
                stale.unwrap_or_default()
            );
        }
        for edge in self
            .edges
            .iter()
            .filter(|edge| !hidden.contains(&edge.input[..]))
        {
            let style = match edge.kind {
                EdgeKind::Listed => "",
                EdgeKind::OrderOnly => " [style=dashed]",
                EdgeKind::Scanned | EdgeKind::Observed => " [style=dotted]",
                EdgeKind::SubMake => " [style=bold]",
            };
            _ = writeln!(
                text,
                "  {} -> {}{style};",
                quoted(&edge.target),
                quoted(&edge.input)
            );
        }
        text + "}\n"
    }
}
