//! Everything that was read, written out in the form of make's `-p`.

use crate::dialect::gnu::{ImplicitRule, PatternNeeds, SearchPath};
use crate::files::{FileId, Files};
use crate::model::{Flags, Model, NamedValue, Needs, Rule};
use crate::sources::Sources;
use bstr::ByteSlice;
use mkpp_vars::{Layer, Origin, Value, Variable, Vars, protect};
use std::rc::Rc;

/// Appends the variables of `layers`, of which an earlier one hides a later.
pub(crate) fn describe_variables(
    vars: &Vars,
    sources: &Sources,
    layers: &[Layer],
    out: &mut Vec<u8>,
) {
    let all = layers.iter().rev().flat_map(|&layer| vars.variables(layer));
    let sorted: std::collections::BTreeMap<&[u8], &Variable> = all
        .map(|(name, variable)| (vars.names.text(name), variable))
        .collect();
    for (name, variable) in sorted {
        let origin = match variable.origin {
            Origin::File => "makefile",
            Origin::Override => "'override' directive",
            Origin::EnvironmentOverride => "environment under -e",
            other => other.name(),
        };
        let (span, raw) = (variable.span, protect::plain(variable.value.raw()));
        let place = if span.is_none() {
            String::new()
        } else {
            format!(
                " (from '{}', line {})",
                sources.name(span.source).as_bstr(),
                span.line
            )
        };
        out.extend(format!("# {origin}{place}\n").bytes());
        out.extend(match &variable.value {
            Value::Simple(_) => [name, b" := ", &raw.replace("$", "$$"), b"\n"].concat(),
            _ if raw.contains(&b'\n') => [b"define ", name, b"\n", &raw, b"\nendef\n"].concat(),
            Value::Once(_) => [name, b" ;= ", &raw, b"\n"].concat(),
            Value::Recursive(_) => [name, b" = ", &raw, b"\n"].concat(),
        });
    }
}

pub(crate) struct Database<'a> {
    pub(crate) files: &'a Files,
    pub(crate) vars: &'a Vars,
    pub(crate) sources: &'a Sources,
    pub(crate) model: &'a Model,
    pub(crate) implicit_rules: &'a [Rc<ImplicitRule>],
    pub(crate) search_path: &'a SearchPath,
}

impl Database<'_> {
    pub(crate) fn text(&self) -> Vec<u8> {
        let mut out = b"# Make data base\n\n# Variables\n\n".to_vec();
        let local = Layer::Makefile(self.model.makefiles[self.model.makefiles.at_start()].scope);
        describe_variables(
            self.vars,
            self.sources,
            &[
                local,
                Layer::Global,
                Layer::CommandLine,
                Layer::Environment,
                Layer::Default,
            ],
            &mut out,
        );
        out.extend_from_slice(b"\n# Implicit Rules\n\n");
        for rule in self.implicit_rules {
            mkpp_vars::join(
                rule.targets.iter().map(|target| target.with(b"%")),
                &mut out,
            );
            out.extend_from_slice(if rule.terminal { b"::" } else { b":" });
            match &rule.needs {
                PatternNeeds::Words(words) => words.iter().for_each(|word| {
                    out.extend(
                        [
                            if word.order_only { &b" | "[..] } else { b" " },
                            &word.pattern.with(b"%"),
                        ]
                        .concat(),
                    )
                }),
                PatternNeeds::Later(words) => words
                    .iter()
                    .for_each(|word| out.extend_from_slice(word.text.raw())),
            }
            out.push(b'\n');
            self.describe_recipe(rule.rule.as_deref(), &mut out);
        }
        out.extend_from_slice(b"# Files\n\n");
        self.model
            .nodes
            .targets()
            .for_each(|(file, _)| self.describe_target(file, &mut out));
        let mut phony = b".PHONY:".to_vec();
        for file in (0..self.files.count() as u32).map(FileId) {
            let (flags, name) = (self.model.nodes.flags(file), || {
                self.files.name_from(self.files.start(), file)
            });
            if flags.has(Flags::MENTIONED) && !flags.has(Flags::TARGET) {
                out.extend([b"# Not a target:\n", &name()[..], b":\n\n"].concat());
            }
            if flags.has(Flags::PHONY) {
                phony.extend([b" ", &name()[..]].concat());
            }
        }
        out.extend(phony);
        out.extend_from_slice(b"\n\n# VPATH Search Paths\n\n");
        self.search_path.describe(&mut out);
        out.extend_from_slice(b"\n# Finished Make data base\n");
        out
    }

    fn describe_target(&self, file: FileId, out: &mut Vec<u8>) {
        let Some(declared) = self.model.nodes.declared(file) else {
            return;
        };
        let name = self.files.name_from(self.files.start(), file);
        for NamedValue { binding, .. } in &declared.bindings {
            let operator = format!(" {} ", binding.operator.symbol());
            out.extend(
                [
                    &name[..],
                    b": ",
                    self.vars.names.text(binding.name),
                    operator.as_bytes(),
                    binding.variable.value.raw(),
                    b"\n",
                ]
                .concat(),
            );
        }
        let colon = if self.model.nodes.flags(file).has(Flags::DOUBLE_COLON) {
            "::"
        } else {
            ":"
        };
        for explicit in declared
            .rules
            .iter()
            .map(Some)
            .chain(declared.rules.is_empty().then_some(None))
        {
            let mut lists = [[&name[..], colon.as_bytes()].concat(), Vec::new()];
            for needs in explicit
                .map(|explicit| &explicit.needs)
                .into_iter()
                .chain(&declared.extra)
            {
                match needs {
                    Needs::Files(edges) => edges.iter().for_each(|edge| {
                        lists[usize::from(edge.order_only)]
                            .extend([b" ", &self.files.path(edge.file)[..]].concat())
                    }),
                    Needs::Later { text, .. } => lists[0].extend([b" ", text.raw()].concat()),
                }
            }
            out.extend(
                [
                    &lists[0][..],
                    if lists[1].is_empty() { b"" } else { b" |" },
                    &lists[1],
                    b"\n",
                ]
                .concat(),
            );
            if self.model.nodes.flags(file).has(Flags::PHONY) {
                out.extend_from_slice(b"#  Phony target (prerequisite of .PHONY).\n");
            }
            self.describe_recipe(explicit.map(|explicit| &*explicit.rule), out);
        }
    }

    fn describe_recipe(&self, rule: Option<&Rule>, out: &mut Vec<u8>) {
        if let Some(rule) = rule.filter(|rule| !rule.actions.is_empty()) {
            let from = format!(
                "from '{}', line {}",
                self.sources.name(rule.span.source).as_bstr(),
                rule.span.line
            );
            out.extend(
                format!(
                    "#  recipe to execute ({}):\n",
                    if rule.span.is_none() {
                        "built-in"
                    } else {
                        &from
                    }
                )
                .bytes(),
            );
            rule.texts()
                .for_each(|text| out.extend([b"\t", text.raw(), b"\n"].concat()));
        }
        out.push(b'\n');
    }
}
