//! A picture as uDraw(Graph), Graphviz, HTML or text.

use super::picture::{Node, Picture, Relation};
use crate::views::output::quoted;
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;

#[derive(Clone, Copy)]
struct Arrow<'a> {
    to: &'a str,
    includes: bool,
    because: bool,
    both_ways: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Style {
    /// No colours or annotations.
    pub(super) plain: bool,
    /// Two arrows in place of one with two heads.
    pub(super) separate_directions: bool,
}

pub(super) struct Drawing<'a> {
    nodes: BTreeMap<&'a str, (Node, Vec<Arrow<'a>>)>,
    plain: bool,
}

/// One line of the graph laid out as a tree.
struct Twig<'a> {
    depth: usize,
    name: &'a str,
    /// The annotations of the arrow that leads here, and of the node.
    before: String,
    after: String,
    repeated: bool,
}

fn colour(name: &str) -> &'static str {
    match name.rsplit_once('.').map_or("", |(_, suffix)| suffix) {
        "c" | "cc" | "cpp" | "cxx" => "#c8f0c8",
        "h" | "hh" | "hpp" | "hxx" => "#f0f0b4",
        "o" | "obj" | "lo" => "#c8dcf0",
        "a" | "so" | "la" => "#dcc8f0",
        _ => "#ffffff",
    }
}

/// The texts whose condition holds.
fn those<const N: usize>(texts: [(bool, &str); N], between: &str) -> String {
    texts
        .iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, text)| *text)
        .collect::<Vec<_>>()
        .join(between)
}

impl<'a> Drawing<'a> {
    pub(super) fn new(picture: &'a Picture, style: Style) -> Self {
        let plain = style.plain;
        let mut nodes: BTreeMap<&str, (Node, Vec<Arrow>)> = BTreeMap::new();
        nodes.extend(picture.nodes.iter().map(|(name, &node)| {
            (
                &name[..],
                (if plain { Node::default() } else { node }, Vec::new()),
            )
        }));
        let is_mixed = picture.edges.keys().any(|edge| edge.2 == Relation::Depends);
        for ((from, to, relation), &because) in &picture.edges {
            let back = if style.separate_directions {
                None
            } else {
                picture.edges.get(&(to.clone(), from.clone(), *relation))
            };
            if back.is_none() || from < to {
                nodes.entry(from).or_default().1.push(Arrow {
                    to,
                    includes: !plain && is_mixed && *relation == Relation::Includes,
                    because: !plain && (because || back == Some(&true)),
                    both_ways: !plain && back.is_some(),
                });
            }
        }
        Self { nodes, plain }
    }

    pub(super) fn dot(&self) -> String {
        let mut text = String::from("digraph log {\n  rankdir=LR;\n  node [shape=box];\n");
        for (name, (node, arrows)) in &self.nodes {
            let fill = format!("style=filled, fillcolor=\"{}\"", colour(name));
            let looks = those(
                [
                    (!self.plain, &fill),
                    (node.phony, "shape=ellipse"),
                    (node.because, "color=red"),
                ],
                ", ",
            );
            _ = writeln!(text, "  {} [{looks}];", quoted(name));
            for arrow in arrows {
                let looks = [
                    (arrow.includes, "style=dotted"),
                    (arrow.because, "color=red"),
                    (arrow.both_ways, "dir=both"),
                ];
                _ = writeln!(
                    text,
                    "  {} -> {} [{}];",
                    quoted(name),
                    quoted(arrow.to),
                    those(looks, ", ")
                );
            }
        }
        text + "}\n"
    }

    /// Every node stands at the top level, and arrows refer to their ends by name.
    pub(super) fn udg(&self) -> String {
        let arrow = |arrow: &Arrow| {
            let looks = [
                (
                    true,
                    if arrow.both_ways {
                        r#"a("_DIR","both")"#
                    } else {
                        r#"a("_DIR","first")"#
                    },
                ),
                (arrow.includes, r#"a("EDGEPATTERN","dotted")"#),
                (arrow.because, r#"a("EDGECOLOR","red")"#),
            ];
            format!(
                "\n  e(\"\",[{}],r({}))",
                those(looks, ","),
                quoted(arrow.to)
            )
        };
        let nodes = self.nodes.iter().map(|(name, (node, arrows))| {
            let (label, fill) = (
                format!("a(\"OBJECT\",{})", quoted(name)),
                format!("a(\"COLOR\",\"{}\")", colour(name)),
            );
            let looks = [
                (true, &label[..]),
                (!self.plain, &fill),
                (node.phony, r#"a("_GO","ellipse")"#),
                (node.because, r#"a("BORDER","double")"#),
            ];
            let arrows: Vec<String> = arrows.iter().map(arrow).collect();
            format!(
                "l({},n(\"\",[{}],[{}]))",
                quoted(name),
                those(looks, ","),
                arrows.join(",")
            )
        });
        format!("[\n{}\n]\n", nodes.collect::<Vec<_>>().join(",\n"))
    }

    /// Depth first from what nothing leads to; then from what only cycles lead to.
    fn tree(&self) -> Vec<Twig<'a>> {
        let reached: HashSet<&str> = self
            .nodes
            .values()
            .flat_map(|(_, arrows)| arrows)
            .map(|arrow| arrow.to)
            .collect();
        let (mut twigs, mut seen) = (Vec::new(), HashSet::new());
        for &top in self
            .nodes
            .keys()
            .filter(|name| !reached.contains(*name))
            .chain(self.nodes.keys())
        {
            let first = Arrow {
                to: top,
                includes: false,
                because: false,
                both_ways: false,
            };
            let mut stack = Vec::from_iter((!seen.contains(top)).then_some((0, first)));
            while let Some((depth, arrow)) = stack.pop() {
                let Some((node, arrows)) = self.nodes.get(arrow.to) else {
                    continue;
                };
                let repeated = !seen.insert(arrow.to);
                let before = [
                    (arrow.because, "because"),
                    (arrow.both_ways, "bidirectional"),
                    (arrow.includes, "include"),
                ];
                let after = [
                    (node.because, "because"),
                    (node.phony, "phony"),
                    (repeated && !self.plain, "repeated"),
                ];
                twigs.push(Twig {
                    depth,
                    name: arrow.to,
                    before: those(before, ","),
                    after: those(after, ","),
                    repeated,
                });
                if !repeated {
                    stack.extend(arrows.iter().rev().map(|&next| (depth + 1, next)));
                }
            }
        }
        twigs
    }

    pub(super) fn text(&self) -> String {
        self.tree()
            .iter()
            .map(|twig| format!("{}{}\n", "  ".repeat(twig.depth), twig.annotated(twig.name)))
            .collect()
    }

    pub(super) fn html(&self) -> String {
        let mut text = String::from(
            "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>Dependencies</title>\n<ul>\n",
        );
        let twigs = self.tree();
        for (index, twig) in twigs.iter().enumerate() {
            let name = twig
                .name
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;")
                .replace('"', "&quot;");
            let style = if self.plain {
                String::new()
            } else {
                format!(" style=\"background:{}\"", colour(twig.name))
            };
            let anchor = if twig.repeated { "href=\"#" } else { "id=\"" };
            let label = twig.annotated(&format!("<a {anchor}{name}\"{style}>{name}</a>"));
            let next_depth = twigs.get(index + 1).map_or(0, |next| next.depth);
            match twig.depth.checked_sub(next_depth) {
                Some(closed) => {
                    _ = writeln!(
                        text,
                        "<li>{label}</li>{}",
                        "</ul></details></li>".repeat(closed)
                    )
                }
                None => _ = writeln!(text, "<li><details open><summary>{label}</summary><ul>"),
            }
        }
        text + "</ul>\n"
    }
}

impl Twig<'_> {
    fn annotated(&self, label: &str) -> String {
        let (before, after) = (
            format!("{{{}}}", self.before),
            format!("{{{}}}", self.after),
        );
        those(
            [
                (!self.before.is_empty(), &before),
                (true, label),
                (!self.after.is_empty(), &after),
            ],
            " ",
        )
    }
}
