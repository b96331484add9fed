//! The environment that a makefile gives to its commands.

use crate::context::Expand;
use crate::environment::Environment;
use crate::model::StepId;
use mkpp_parser::{Name, Result, Span};
use mkpp_vars::{Origin, Variable, Vars};
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::Arc;

/// The environment of a command, for the makefile and target being expanded.
pub(crate) fn environment(cx: &mut impl Expand) -> Result<Arc<Environment>> {
    let step = cx.vars().active().rule.map(StepId);
    let by_perl = step
        .and_then(|step| cx.model().steps.environment_changes.get(&step))
        .cloned();
    let vars = cx.variables();
    let general = by_perl.is_none() && !vars.exports_target_values();
    if general
        && let Some((revision, known)) = &cx.here().environment
        && *revision == vars.revision()
    {
        return Ok(known.clone());
    }
    let is_placed = !cx.options().as_make;
    let mut changes = cx.expander().exports().map_err(|error| {
        if is_placed {
            error
        } else {
            error.or_at(Span::NOWHERE)
        }
    })?;
    changes.extend(by_perl.into_iter().flatten());
    let guest = cx.here().guest.as_deref();
    for (name, value) in guest.iter().flat_map(|guest| &guest.environment) {
        changes
            .entry(name.clone())
            .or_insert_with(|| Some(value.clone()));
    }
    let level = guest.map_or(cx.options().level, |guest| guest.level);
    changes.insert(
        b"MAKELEVEL".to_vec(),
        Some((level + 1).to_string().into_bytes()),
    );
    let kept = cx
        .options()
        .environment
        .iter()
        .filter(|(name, _)| !changes.contains_key(name.as_bytes()));
    let mut all: Vec<_> = kept.cloned().collect();
    all.extend(
        changes.into_iter().filter_map(|(name, value)| {
            Some((OsString::from_vec(name), OsString::from_vec(value?)))
        }),
    );
    let environment = Arc::new(Environment(all));
    if general && !cx.vars().exports_vary() {
        cx.here_mut().environment = Some((cx.variables().revision(), environment.clone()));
    }
    Ok(environment)
}

/// The variable of this name, if commands get the makefile's value of it.
pub(super) fn exported_by_makefile(vars: &Vars, name: &[u8]) -> Option<Name> {
    let is_inherited = |found: &Variable| {
        matches!(
            found.origin,
            Origin::Environment | Origin::EnvironmentOverride
        )
    };
    vars.names.find(name).filter(|&id| {
        vars.is_exported(id) && vars.peek(id).is_some_and(|found| !is_inherited(found))
    })
}

/// What a command finds in the environment variable `name`, without expanding the other exports.
pub(crate) fn exported(cx: &mut impl Expand, name: &[u8]) -> Result<Option<Vec<u8>>> {
    // The snapshot takes the names that were interned for those that matter.
    cx.vars().names.intern(name);
    match exported_by_makefile(cx.variables(), name) {
        Some(id) => cx.expander().value(id).map(Some),
        None => {
            let of_guest = cx
                .here()
                .guest
                .as_ref()
                .and_then(|guest| guest.inherited(name));
            Ok(of_guest
                .or(cx.options().inherited(name))
                .map(<[u8]>::to_vec))
        }
    }
}
