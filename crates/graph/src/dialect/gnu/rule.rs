//! Turns a rule's line into rules, as make does.

use super::catalogue::SYNTAX;
use super::head::Head;
use super::implicit::{ImplicitRule, PatternNeeds};
use super::names::Names;
use super::state::GnuHost;
use crate::context::{Expand, Notice, Parts};
use crate::dialect::common::{RuleText, assign_for_file};
use crate::dialect::specials::{apply_special, looks_special};
use crate::files::FileId;
use crate::model::{Colons, Explicit, Flags, Needs, Rule};
use crate::words::{gnu_words, is_pattern};
use bstr::ByteSlice;
use mkpp_parser::{Assignment, Error, Result, Span, Template};
use mkpp_vars::pattern::Pattern;
use std::rc::Rc;

pub(crate) fn define_rule(cx: &mut impl GnuHost, head: &Head, text: RuleText) -> Result<()> {
    let RuleText { span, actions, .. } = text;
    if cx.gnu().is_complete && !head.targets.is_empty() {
        let is_in_recipe = cx.gnu().unexpanded.is_empty();
        let place = if is_in_recipe || !cx.options().as_make {
            span
        } else {
            Span::NOWHERE
        };
        return Err(Error::new(
            place,
            "prerequisites cannot be defined in recipes",
        ));
    }
    let options = || {
        cx.model()
            .makefiles
            .rule_options(cx.current(), cx.options())
    };
    let rule = (!actions.is_empty()).then(|| Rule::new(span, actions, options()));
    if head.grouped && rule.is_none() && !head.targets.is_empty() {
        return Err(Error::new(span, "grouped targets must provide a recipe"));
    }
    let later = cx.here().specials.second_expansion && head.prerequisites.contains(&b'$');
    let mut definition = Definition {
        cx,
        head,
        rule,
        span,
        later,
    };
    if head.has_percent && head.targets.first().is_some_and(|name| is_pattern(name)) {
        definition.define_pattern()
    } else {
        definition.define_targets()
    }
}

/// One rule on its way into the model.
struct Definition<'a, H> {
    cx: &'a mut H,
    head: &'a Head,
    /// `None` without a recipe.
    rule: Option<Rc<Rule>>,
    span: Span,
    /// Its prerequisites are expanded a second time.
    later: bool,
}

impl<H: GnuHost> Definition<'_, H> {
    fn say(&mut self, message: &str) {
        self.cx.notice(Notice::Said(self.span, message.as_bytes()));
    }

    fn define_pattern(&mut self) -> Result<()> {
        let Self { head, span, .. } = *self;
        if head.static_pattern.is_some() {
            return Err(Error::new(span, "mixed implicit and static pattern rules"));
        }
        if !head.targets.iter().all(|name| is_pattern(name)) {
            return Err(Error::new(span, "mixed implicit and normal rules"));
        }
        let targets = head
            .targets
            .iter()
            .map(|name| Pattern::new(name.strip_prefix(b"./").unwrap_or(name)))
            .collect();
        let needs = if self.later {
            PatternNeeds::later(&head.prerequisites.replace("\\:", ":"), span)
        } else {
            PatternNeeds::words(&head.prerequisites)
        };
        let rule = ImplicitRule {
            targets,
            needs,
            terminal: head.colons == Colons::Double,
            rule: self.rule.take(),
        };
        self.cx.gnu_mut().implicit.add(rule);
        Ok(())
    }

    fn define_targets(&mut self) -> Result<()> {
        let head = self.head;

        let files = self.cx.files_mut();
        let targets: Vec<FileId> = head
            .targets
            .iter()
            .map(|name| {
                if head.has_percent {
                    files.named(&Pattern::new(name).with(b"%"))
                } else {
                    files.named(name)
                }
            })
            .collect();
        if head.has_percent && head.targets.iter().any(|name| is_pattern(name)) {
            self.say("*** mixed implicit and normal rules: deprecated syntax");
        }
        let outputs = if head.grouped { &targets[..] } else { &[] };
        let is_grouped = |file: &&FileId| {
            let nodes = &self.cx.model().nodes;
            head.colons == Colons::Single
                && nodes
                    .rules(**file)
                    .iter()
                    .any(|old| !old.outputs.is_empty())
        };
        let regrouped: Vec<FileId> = outputs.iter().filter(is_grouped).copied().collect();
        let mut shared: Option<Needs> = None;
        for &file in &targets {
            let stem = head
                .static_pattern
                .as_ref()
                .map(|pattern| self.static_stem(pattern, file));
            let needs = match &shared {
                Some(needs) if stem.is_none() => needs.clone(),
                _ => shared.insert(self.needs(file, stem.as_deref())).clone(),
            };
            if looks_special(self.cx.files().name(file)) {
                self.apply_if_special(file, &needs);
            }
            self.declare(file)?;
            if matches!(needs, Needs::Later { .. }) {
                self.cx.gnu_mut().unexpanded.push(file);
            }
            if stem.is_some() {
                self.cx
                    .model_mut()
                    .nodes
                    .declare(file)
                    .stem
                    .clone_from(&stem);
            }
            if self.rule.is_some() || head.colons == Colons::Double {
                let explicit = Explicit::new(
                    self.rule.clone().unwrap_or_default(),
                    self.cx.current(),
                    needs,
                );
                self.attach(
                    file,
                    Explicit {
                        outputs: outputs.to_vec(),
                        stem,
                        ..explicit
                    },
                );
            } else if !matches!(&needs, Needs::Files(edges) if edges.is_empty()) {
                // A dependency file names each header as a target that needs nothing.
                self.cx.model_mut().nodes.declare(file).extra.push(needs);
            }
        }
        for &file in regrouped.iter().rev() {
            let span = self
                .rule
                .as_ref()
                .map_or(self.span, |rule| rule.recipe_span());
            let name = self.cx.files().display(file);
            self.cx.warn(
                span,
                format!("overriding group membership for target '{name}'"),
            );
        }
        Ok(())
    }

    fn static_stem(&mut self, pattern: &Pattern, file: FileId) -> Rc<[u8]> {
        let name = self.cx.files().path(file);
        pattern.stem(&name).map(Rc::from).unwrap_or_else(|| {
            self.say(&format!(
                "target '{}' doesn't match the target pattern",
                name.as_bstr()
            ));
            name[..].into()
        })
    }

    fn needs(&mut self, file: FileId, stem: Option<&[u8]>) -> Needs {
        let Head {
            prerequisites,
            static_pattern,
            ..
        } = self.head;
        let files = self.cx.files();
        if static_pattern
            .as_ref()
            .is_some_and(|pattern| pattern.stem(&files.path(file)).is_none())
        {
            return Needs::Files(Rc::new([]));
        }
        if self.later {
            let text = prerequisites.replace("\\:", ":");
            let text = if stem.is_some() {
                text.replace("%", "$*")
            } else {
                text
            };
            return Needs::Later {
                text: Template::new(text, self.span, SYNTAX),
                makefile: self.cx.current(),
                stem: stem.map(Rc::from),
            };
        }
        let added_by = self.rule.is_none().then_some(self.span.source);
        Needs::Files(
            Names::of(self.cx.parts())
                .edges(prerequisites, stem, added_by)
                .into(),
        )
    }

    /// A special target is a target like any other, and a switch besides.
    fn apply_if_special(&mut self, file: FileId, needs: &Needs) {
        let Needs::Files(edges) = needs else { return };
        let name = self.cx.files().path(file);
        let model = self.cx.model_mut();
        if name == b".DEFAULT" {
            if self.rule.is_some() {
                model.default_recipe.clone_from(&self.rule);
            } else if edges.is_empty() {
                model.default_recipe = None;
                model.nodes.declare(file).rules.clear();
            }
        } else {
            let listed: Vec<FileId> = edges.iter().map(|edge| edge.file).collect();
            if !apply_special(self.cx.parts(), &name, &listed) {
                return;
            }
        }
        self.cx.model_mut().nodes.add_flag(file, Flags::SPECIAL);
    }

    /// Makes `file` a target.
    fn declare(&mut self, file: FileId) -> Result<()> {
        let Parts { files, model, .. } = self.cx.parts();
        let nodes = &mut model.nodes;
        let is_double = self.head.colons == Colons::Double;
        if nodes.has(file, Flags::TARGET) && nodes.has(file, Flags::DOUBLE_COLON) != is_double {
            let message = format!(
                "target file '{}' has both : and :: entries",
                files.display(file)
            );
            return Err(Error::new(self.span, message));
        }
        nodes.mention(file);
        nodes.add_flag(file, Flags::TARGET);
        if is_double {
            nodes.add_flag(file, Flags::DOUBLE_COLON);
        }
        let declared = nodes.declare(file);
        if declared.span.is_none() || self.rule.is_some() {
            declared.span = self.span;
        }
        Ok(())
    }

    fn attach(&mut self, file: FileId, explicit: Explicit) {
        let rule = explicit.rule.clone();
        let declared = self.cx.model_mut().nodes.declare(file);
        let replaced = if self.head.colons == Colons::Double {
            None
        } else {
            declared.rules.pop()
        };
        // The prerequisites of a line with a recipe go before all earlier ones.
        declared
            .extra
            .splice(..0, replaced.iter().map(|old| old.needs.clone()));
        declared.rules.push(Rc::new(explicit));
        let files = self.cx.files();
        if files.name(file).starts_with(b".") && files.dir_of(file) == files.start() {
            let name = files.name(file).to_vec();
            self.cx
                .gnu_mut()
                .implicit
                .note_possible_suffix_rule(name, rule.clone());
        }
        let Some(old) = replaced else { return };
        let name = self.cx.files().display(file);
        if Rc::ptr_eq(&old.rule, &rule) {
            self.say(&format!(
                "target '{name}' given more than once in the same rule"
            ));
        } else {
            self.cx.warn(
                rule.recipe_span(),
                format!("overriding recipe for target '{name}'"),
            );
            self.cx.warn(
                old.rule.recipe_span(),
                format!("ignoring old recipe for target '{name}'"),
            );
        }
    }
}

pub(crate) fn assign_for_targets(
    cx: &mut impl Expand,
    targets: &[u8],
    assignment: &Assignment,
) -> Result<()> {
    for word in gnu_words(targets) {
        if !is_pattern(&word) {
            for name in Names::of(cx.parts()).glob_or_literal(&word) {
                let file = cx.files_mut().named(&name);
                cx.model_mut().nodes.mention(file);
                assign_for_file(cx, file, assignment)?;
            }
        } else {
            let binding = cx.expander().bind_pattern(assignment)?;
            let pattern = Pattern::new(word.strip_prefix(b"./").unwrap_or(&word));
            cx.model_mut()
                .target_values
                .add_by_pattern(pattern, binding);
        }
    }
    Ok(())
}
