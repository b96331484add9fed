//! What both dialects do alike.

use crate::context::{Expand, Parts};
use crate::files::{DirId, FileId, relative_path};
use crate::model::{Makefile, MakefileId, NamedValue, Rule, StepId};
use crate::tree::HasTree;
use mkpp_parser::{Action, Assignment, Dialect, Error, Result, RuleLine, Span, Template, Text};
use mkpp_vars::{Frame, Layer, Origin, Value, Vars};
use std::rc::Rc;

/// How many names one search may try, so that rules which feed each other cannot make it run for ever.
pub(super) const MAX_TRIES: usize = 200_000;

pub(super) fn too_many_tries(name: String) -> Error {
    Error::plain(format!(
        "the search for a rule to make {name} tried more than {MAX_TRIES} names"
    ))
    .with_help("some pattern rules match each other's dependencies")
}

/// What is written under a rule's line.
pub(crate) struct RuleText {
    pub(crate) span: Span,
    pub(crate) actions: Vec<Rc<Action>>,
    pub(crate) options: Vec<Text>,
}

impl RuleText {
    pub(super) fn new(line: &RuleLine, span: Span) -> Self {
        let actions = line
            .recipe
            .iter()
            .map(|recipe| Rc::new(Action::Command(recipe.clone())));
        Self {
            span,
            actions: actions.collect(),
            options: Vec::new(),
        }
    }
}

/// A built-in rule with one action for each line of `recipe`.
pub(super) fn built_in_rule(recipe: &str, syntax: Dialect) -> Rule {
    let action = |line: &str| Action::Command(Template::new(line, Span::NONE, syntax)).into();
    Rule {
        actions: recipe.lines().map(action).collect(),
        ..Rule::default()
    }
}

pub(super) fn define_defaults(
    vars: &mut Vars,
    syntax: Dialect,
    table: &[(&str, &str)],
    flavor: fn(Text) -> Value,
) {
    for &(name, value) in table {
        let value = flavor(Template::new(value, Span::NONE, syntax));
        vars.define(Layer::Default, name.as_bytes(), value, Origin::Default);
    }
}

/// Gives `dir` an empty makefile, with the variables that say where it is.
pub(crate) fn add_makefile(cx: &mut (impl Expand + HasTree), dir: DirId) -> MakefileId {
    let policy = cx.policy();
    let root = if policy.has_root_makefile {
        cx.tree().root_of(dir)
    } else {
        None
    };
    let Parts {
        files, vars, model, ..
    } = cx.parts();
    let scope = vars.new_scope();
    let absolute = files.absolute_dir(dir);
    let shown = if absolute.len() > 1 {
        &absolute[..absolute.len() - 1]
    } else {
        &absolute
    };
    let mut predefined = vec![("CURDIR", shown.to_vec())];
    if policy.has_root_makefile {
        let root = root.map(|root| relative_path(&absolute, files.prefix(root)));
        predefined.extend([("PWD", shown.to_vec()), ("ROOT", root.unwrap_or_default())]);
    }
    for (name, value) in predefined {
        let is_typed = |name| {
            vars.variables(Layer::CommandLine)
                .any(|(typed, _)| typed == name)
        };
        if !vars.names.find(name.as_bytes()).is_some_and(is_typed) {
            let mut text = Vec::new();
            policy.append_name(&value, &mut text);
            vars.define(
                Layer::Makefile(scope),
                name.as_bytes(),
                Value::simple(text),
                policy.directory_origin,
            );
        }
    }
    model.makefiles.add(Makefile {
        root,
        ..Makefile::new(dir, scope)
    })
}

/// Carries out a target-specific assignment for one file.
pub(super) fn assign_for_file(
    cx: &mut impl Expand,
    file: FileId,
    assignment: &Assignment,
) -> Result<()> {
    cx.model_mut().nodes.declare(file);
    let (model, mut earlier) = (cx.model(), Vec::new());
    model
        .target_values
        .add_bindings_for(&model.nodes, cx.files(), file, &mut earlier);
    let Some(binding) = cx.expander().bind(assignment, &earlier)? else {
        return Ok(());
    };
    let merges = cx.policy().merges_target_values;
    let Parts { vars, model, .. } = cx.parts();
    let active = vars.active();
    // A recipe's `$(eval)` may give its own target a value, which its later lines see.
    if active
        .rule
        .is_some_and(|step| model.steps[StepId(step)].target == file)
    {
        let frame = Frame {
            bindings: vec![binding.clone()],
            parent: active.frame.take(),
        };
        active.frame = Some(Rc::new(frame));
        active.inherited = false;
    }
    let value = NamedValue {
        order: model.target_values.next_order(),
        makefile: model.makefiles.current,
        binding,
    };
    let bindings = &mut model.nodes.declare(file).bindings;
    if merges {
        bindings.retain(|earlier| earlier.binding.name != value.binding.name);
    }
    bindings.push(value);
    Ok(())
}
