//! What make does once all makefiles are read, and before it looks for the first rule.

use super::names::Names;
use super::state::GnuHost;
use crate::context::Parts;
use crate::dialect::specials::{apply_special, looks_special};
use crate::files::FileId;
use crate::model::{Edge, Flags, Needs, Step};
use crate::words::gnu_words;
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::{Known, Value};
use rustc_hash::FxHashSet;
use std::rc::Rc;

#[inline]
pub(super) fn complete(cx: &mut impl GnuHost) -> Result<()> {
    if std::mem::replace(&mut cx.gnu_mut().is_complete, true) {
        return Ok(());
    }
    cx.within(cx.model().makefiles.at_start(), |cx| {
        for file in cx.gnu().unexpanded.clone() {
            expand_again(cx, file)?;
        }
        let expanded = std::mem::take(&mut cx.gnu_mut().unexpanded);
        settle_switches(cx.parts())?;
        add_extra_prerequisites(cx, &expanded)?;
        settle_suffix_rules(cx);
        Ok(())
    })
}

/// The second expansion of a target's lines, each of which sees what those before it have given.
fn expand_again(cx: &mut impl GnuHost, file: FileId) -> Result<()> {
    let nodes = &cx.model().nodes;
    let (rules, extra) = (nodes.rules(file).len(), nodes.extra_needs(file).len());
    for index in 0..rules {
        let explicit = cx.model().nodes.rules(file)[index].clone();
        let needs = expanded(cx, file, &explicit.needs)?;
        cx.model_mut().nodes.declare(file).rules[index] = Rc::new(explicit.needing(needs));
    }
    for index in 0..extra {
        let needs = cx.model().nodes.extra_needs(file)[index].clone();
        cx.model_mut().nodes.declare(file).extra[index] = expanded(cx, file, &needs)?;
    }
    Ok(())
}

fn expanded(cx: &mut impl GnuHost, file: FileId, needs: &Needs) -> Result<Needs> {
    let Needs::Later {
        text,
        makefile,
        stem,
    } = needs
    else {
        return Ok(needs.clone());
    };
    if !cx.model().nodes.has(file, Flags::DOUBLE_COLON) {
        cx.model_mut().nodes.promote_order_only(file);
    }
    let values = cx.values_for(file, None)?;
    let nodes = &cx.model().nodes;
    let is_alone = nodes.has(file, Flags::DOUBLE_COLON);
    let gives_first = |line: &&Needs| {
        matches!(line, Needs::Later { .. }) || line.edges().iter().any(|edge| !edge.order_only)
    };
    let trial = Step {
        lacks_first_input: matches!(
            nodes.lines(file).find(gives_first),
            Some(Needs::Later { .. })
        ),
        stem: stem.clone().or_else(|| nodes.declared(file)?.stem.clone()),
        inputs: if is_alone {
            Vec::new()
        } else {
            nodes.listed_so_far(file)
        },
        changed: Some(Vec::new()),
        values,
        ..Step::new(*makefile, file)
    };
    let names = cx
        .expand_for_trial(trial, text)
        .map_err(|error| error.or_at(text.span()))?;
    let edges = Names::of(cx.parts()).edges(&names, None, None);
    let name = cx.files().path(file);
    if looks_special(&name) && !edges.is_empty() {
        let listed: Vec<FileId> = edges.iter().map(|edge| edge.file).collect();
        apply_special(cx.parts(), &name, &listed);
    }
    Ok(Needs::Files(edges.into()))
}

/// A special target holds for all files only if none of its lines names any.
fn settle_switches(
    Parts {
        files, vars, model, ..
    }: Parts,
) -> Result<()> {
    let named = |special: &str| {
        let file = files.find(files.start(), special.as_bytes());
        let file = file.filter(|&file| model.nodes.has(file, Flags::TARGET))?;
        Some(model.nodes.listed_so_far(file))
    };
    if named(".EXPORT_ALL_VARIABLES").is_some() {
        vars.export_all(true);
    }
    let is_bare = |special| named(special).is_some_and(|edges| edges.is_empty());
    let [silent, ignore_errors, all_secondary, none_intermediate] =
        [".SILENT", ".IGNORE", ".SECONDARY", ".NOTINTERMEDIATE"].map(is_bare);
    if all_secondary && none_intermediate {
        return Err(Error::plain(
            ".NOTINTERMEDIATE and .SECONDARY are mutually exclusive",
        ));
    }
    for Edge { file, .. } in named(".NOTINTERMEDIATE").unwrap_or_default() {
        let flags = model.nodes.flags(file);
        if flags.has(Flags::INTERMEDIATE) {
            let other = if flags.has(Flags::SECONDARY) {
                ".SECONDARY"
            } else {
                ".INTERMEDIATE"
            };
            let name = files.display(file);
            return Err(Error::plain(format!(
                "{name} cannot be both .NOTINTERMEDIATE and {other}"
            )));
        }
    }
    let specials = &mut model.makefiles.here_mut().specials;
    specials.silent = silent;
    specials.ignore_errors = ignore_errors;
    specials.all_secondary = all_secondary;
    specials.none_intermediate = none_intermediate;
    Ok(())
}

/// Only the final list of suffixes tells which targets are suffix rules.
fn settle_suffix_rules(cx: &mut impl GnuHost) {
    let suffixes = cx.model().suffixes.list();
    let mut names = cx.gnu().implicit.possible_suffix_rules();
    for source in suffixes.iter().filter(|source| !source.starts_with(b".")) {
        names.push(source.clone());
        names.extend(suffixes.iter().map(|target| [&source[..], target].concat()));
    }
    let mut rules: Vec<_> = names
        .into_iter()
        .filter_map(|name| Some((cx.model().suffixes.split(&name)?, name)))
        .collect();
    rules.sort_unstable();
    for ((_, target), name) in rules {
        let file = cx.files_mut().named(&name);
        let nodes = &cx.model().nodes;
        let Some(rule) = nodes.rules(file).first().map(|first| first.rule.clone()) else {
            continue;
        };
        if target > 0 && !nodes.listed_so_far(file).is_empty() {
            if cx.here().specials.posix {
                cx.gnu_mut().implicit.forget_suffix_rule(&name);
                continue;
            }
            cx.warn(
                rule.recipe_span(),
                "ignoring prerequisites on suffix rule definition",
            );
        }
        cx.gnu_mut().implicit.note_possible_suffix_rule(name, rule);
    }
}

/// `.EXTRA_PREREQS`, which the automatic variables leave out. The makefile's value goes to each
/// implicit rule, and to each target that has no variables of its own.
/// Those that were `expanded` a second time count as having some.
fn add_extra_prerequisites(cx: &mut impl GnuHost, expanded: &[FileId]) -> Result<()> {
    if !cx.variables().was_assigned(Known::EXTRA_PREREQS) {
        return Ok(());
    }
    let expanded: FxHashSet<FileId> = expanded.iter().copied().collect();
    let general = cx.expander().setting(Known::EXTRA_PREREQS)?;
    cx.model_mut().extra_prerequisites = hidden_edges(cx, &general);
    for file in cx.model().nodes.declared_files() {
        let nodes = &cx.model().nodes;
        let values = nodes
            .declared(file)
            .map_or(&[][..], |declared| &declared.bindings);
        let own = values
            .iter()
            .find(|value| value.binding.name == Known::EXTRA_PREREQS);
        let is_target = nodes.has(file, Flags::TARGET) || nodes.has(file, Flags::PHONY);
        let text = match own.map(|own| own.binding.variable.value.clone()) {
            Some(Value::Recursive(text)) => cx.expand(&text)?,
            Some(value) => cx.expander().expand_bytes(value.raw(), Span::NONE)?,
            None if values.is_empty() && is_target && !expanded.contains(&file) => general.clone(),
            None => continue,
        };
        // A bare `.SECONDARY` has passed over the files that are first named here.
        for name in gnu_words(&text) {
            let named = cx.files_mut().named(&name);
            let nodes = &mut cx.model_mut().nodes;
            if !nodes.has(named, Flags::MENTIONED) {
                nodes.add_flag(named, Flags::NOT_INTERMEDIATE);
            }
        }
        let edges = hidden_edges(cx, &text);
        if !edges.is_empty() && edges.iter().all(|edge| edge.file != file) {
            let is_double = cx.model().nodes.has(file, Flags::DOUBLE_COLON);
            let declared = cx.model_mut().nodes.declare(file);
            match declared.rules.first_mut().filter(|_| is_double) {
                Some(first) => {
                    *first = Rc::new(
                        first.needing(Needs::Files([first.needs.edges(), &edges].concat().into())),
                    )
                }
                None => declared.extra.push(Needs::Files(edges.into())),
            }
        }
    }
    Ok(())
}

fn hidden_edges(cx: &mut impl GnuHost, text: &[u8]) -> Vec<Edge> {
    let edges = Names::of(cx.parts()).edges(text, None, None);
    edges
        .into_iter()
        .map(|edge| Edge {
            hidden: true,
            ..edge
        })
        .collect()
}
