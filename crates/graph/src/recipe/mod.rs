//! A step's commands, and the environment and shell that they get.

mod automatic;
mod command;
mod exports;
mod launch;
mod shell;

pub(crate) use automatic::Names;
pub use command::{Command, CommandKind};
pub(crate) use exports::{environment, exported};
pub use launch::Launcher;
pub(crate) use shell::launcher;

use crate::context::{Expand, PerlCode};
use crate::files::FileId;
use crate::model::{Flags, StepId};
use crate::words::{makepp_words, with_stem};
use command::{Syntax, in_one_shell, is_blank, lines};
use mkpp_parser::{Action, Result};
use mkpp_signatures::Signature;
use mkpp_vars::{Comparison, Known, protect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expansion {
    Real,
    /// Without side effects, as the GNU dialect compares recipes.
    ForComparison,
}

#[derive(Clone, Debug, Default)]
pub struct Recipe {
    pub commands: Vec<Command>,
    /// What is compared with the record.
    pub comparable: Vec<u8>,
    /// An unusual shell, and the values that the makefile exports and the commands name.
    pub surroundings: Vec<(Vec<u8>, Vec<u8>)>,
    pub uses_changed_inputs: bool,
    /// A comparison's result depends on what is on disk.
    pub read_disk: bool,
}

/// `assumed` are variables' names, each with the value that it is to have for this once.
pub(crate) fn recipe(
    cx: &mut impl Expand,
    id: StepId,
    expansion: Expansion,
    assumed: &[(&[u8], &[u8])],
) -> Result<Recipe> {
    let mut activation = cx.model().activation(id);
    for (name, value) in assumed {
        activation.assume(cx.vars().names.intern(name), value);
    }
    let model = cx.model_mut();
    let step = &mut model.steps[id];
    let (makefile, target) = (step.makefile, step.target);
    if expansion == Expansion::ForComparison {
        activation.comparison = Some(Comparison::default());
        // Which of a rule's outputs was asked for first must not count as a change.
        step.target = step.outputs[0];
    }
    let outer = std::mem::take(&mut cx.parts().consulted.changed_inputs);
    let (recipe, activation) = cx.activated(makefile, activation, |cx| expanded(cx, id, expansion));
    cx.model_mut().steps[id].target = target;
    let uses_changed_inputs = std::mem::replace(&mut cx.parts().consulted.changed_inputs, outer);
    let mut recipe = Recipe {
        uses_changed_inputs,
        ..recipe?
    };
    if let Some(comparison) = activation.comparison {
        recipe.comparable.extend(comparison.skipped_calls);
        recipe
            .comparable
            .truncate(recipe.comparable.trim_ascii_end().len());
        recipe.read_disk = comparison.read_disk;
    }
    for (name, value) in &recipe.surroundings {
        // Any other value may be a secret.
        let shown = if name == b"SHELL" {
            value.clone()
        } else {
            Signature::of_bytes(value).to_string().into_bytes()
        };
        recipe
            .comparable
            .extend([b"\n# ", &name[..], b"=", &shown].concat());
    }
    Ok(recipe)
}

fn expanded(cx: &mut impl Expand, id: StepId, expansion: Expansion) -> Result<Recipe> {
    let mut recipe = Recipe::default();
    if expansion == Expansion::ForComparison {
        // Calls that were not made can leave a function with arguments that it rejects.
        recipe.commands = commands(cx, id).unwrap_or_default();
        for command in &recipe.commands {
            let before = recipe.comparable.len();
            mkpp_scan::comparable(&command.text, &mut recipe.comparable);
            recipe
                .comparable
                .extend((recipe.comparable.len() > before).then_some(b'\n'));
        }
    } else {
        recipe.commands = commands(cx, id)?;
        if !cx.policy().compares_real_commands {
            return Ok(recipe);
        }
        recipe.comparable = match &recipe.commands[..] {
            [only] => only.text.clone(),
            all => bstr::join("\n", all.iter().map(|command| &command.text)),
        };
    }
    // A mistake in one of these is reported when the action runs.
    recipe.surroundings = shell::surroundings(cx, &recipe.comparable).unwrap_or_default();
    Ok(recipe)
}

fn commands(cx: &mut impl Expand, id: StepId) -> Result<Vec<Command>> {
    let model = cx.model();
    let step = &model.steps[id];
    let Some(rule) = step.rule.clone() else {
        return Ok(Vec::new());
    };
    let flags = model.nodes.flags(step.target);
    let specials = model.makefiles[step.makefile].specials;
    let syntax = if cx.policy().has_extended_actions {
        Syntax::Extended
    } else {
        Syntax::Plain
    };
    let mut commands = Vec::with_capacity(rule.actions.len());
    let mut expanded = Vec::with_capacity(256);
    let mut is_all_recursive = true;
    for (action, index) in rule.actions.iter().zip(0..) {
        let mut first = Command {
            silent: specials.silent || flags.has(Flags::SILENT),
            ignore_errors: specials.ignore_errors || flags.has(Flags::IGNORE_ERRORS),
            ..Command::default()
        };
        match &**action {
            Action::Perl {
                prefixes,
                code,
                expand,
            } => {
                first.strip_prefixes(prefixes, Syntax::Extended);
                is_all_recursive = false;
                let text = PerlCode {
                    code,
                    expand: *expand,
                }
                .text(cx)?;
                commands.push(Command {
                    text,
                    kind: CommandKind::Perl,
                    span: code.span(),
                    ..first
                });
            }
            Action::Command(text) => {
                first.span = text.span();
                first.recursive = rule.recursive && text.mentions("MAKE");
                // make counts commands from the recipe's first line, whatever lies between them.
                if cx.options().as_make && !first.span.is_none() {
                    first.span.line = rule.texts().next().map_or(first.span.line, |text| {
                        text.span().line + if specials.one_shell { 0 } else { index }
                    });
                }
                let unprefixed = first.clone();
                // make's prefixes before a canned sequence hold for all its lines.
                if index == 0 || !specials.one_shell {
                    first.strip_prefixes(text.raw(), syntax);
                }
                expanded.clear();
                cx.expander()
                    .at_line(first.span, |expander| expander.append(text, &mut expanded))
                    .map_err(|error| error.or_at(rule.span))?;
                let mut is_recursive = first.recursive;
                if specials.one_shell {
                    expanded.push(b'\n');
                }
                for line in lines(&expanded) {
                    let mut command = first.clone();
                    let line = if specials.one_shell {
                        line
                    } else {
                        command.strip_prefixes(line, syntax)
                    };
                    is_recursive |= command.recursive;
                    if syntax == Syntax::Plain {
                        // make lets a `+` within the sequence stand for the lines after it too.
                        first.recursive = is_recursive;
                    } else if !is_blank(line) {
                        first.silent = unprefixed.silent;
                        first.ignore_errors = unprefixed.ignore_errors;
                    }
                    if specials.one_shell || !is_blank(line) {
                        commands.push(command.running(line, syntax));
                    }
                }
                is_all_recursive &= is_recursive;
            }
            _ => {}
        }
    }
    if specials.one_shell {
        let shell = cx.expander().setting(Known::SHELL)?;
        commands = Vec::from_iter(in_one_shell(&commands, &shell));
        is_all_recursive = commands.iter().any(|whole| whole.recursive);
    }
    cx.model_mut().steps[id].is_all_recursive = is_all_recursive;
    Ok(commands)
}

/// The command that `:dispatch` puts before each of a step's shell commands.
pub(crate) fn dispatcher(cx: &mut impl Expand, id: StepId) -> Result<Option<Vec<u8>>> {
    let rule = cx.model().steps[id].rule.as_ref();
    let Some(text) = rule.and_then(|rule| rule.options.dispatch.clone()) else {
        return Ok(None);
    };
    let command = cx.within_step(id, |cx| cx.expand(&text))?;
    Ok(Some(protect::for_shell(command.trim_ascii()).into_owned())
        .filter(|command| !command.is_empty()))
}

/// The dependency file that `:include` names.
pub(crate) fn included_depfile(cx: &mut impl Expand, id: StepId) -> Result<Option<FileId>> {
    let step = &cx.model().steps[id];
    let Some(text) = step
        .rule
        .as_ref()
        .and_then(|rule| rule.options.include.clone())
    else {
        return Ok(None);
    };
    let stem = step.stem.clone();
    cx.within_step(id, |cx| {
        let names = cx.expand(&text)?;
        Ok(makepp_words(&names)
            .next()
            .map(|name| cx.named_file(&with_stem(name, stem.as_deref()))))
    })
}
