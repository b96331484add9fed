//! Generated files that have outlived their rule.

use super::search::{has_last_chance, has_rule};
use super::state::MakeppHost;
use crate::files::FileId;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};

/// How far a chain of leftovers is followed back to a deleted source.
const MAX_CHAIN: usize = 16;

/// Whether a file without a rule is left over from a source that has been deleted or renamed.
/// A clean build would not have it, so wildcards in dependency lists pass it by.
pub(super) fn is_orphan(cx: &mut impl MakeppHost, file: FileId, depth: usize) -> Result<bool> {
    let made = match cx.tree().generated_from(file) {
        Some(made) if depth < MAX_CHAIN => made,
        _ => return Ok(cx.tree().was_interrupted(file)),
    };
    for input in made.listed_inputs {
        if !has_rule(cx, input)?
            && (!cx.tree().is_present(input) || is_orphan(cx, input, depth + 1)?)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether mkpp made a file that has no rule now, and that is not a by-product of one.
pub(crate) fn is_stale(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    match cx.tree().generated_from(file) {
        // A module's file has a record of its own, which lists the target of its compile.
        Some(made) if made.target == file && mkpp_scan::is_module_file(cx.files().name(file)) => {
            let compiled = made.listed_inputs.first();
            Ok(!compiled.map_or(Ok(false), |&target| has_rule(cx, target))?)
        }
        Some(made) => Ok(made.target == file || !has_rule(cx, made.target)?),
        None => Ok(false),
    }
}

/// Whether a file without a rule counts as a source. Under `--rm-stale` one that mkpp made does not.
pub(super) fn is_source(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    if cx.options().remove_stale
        && cx.files_mut().has_entry(file)
        && cx.tree().may_build(file)
        && is_stale(cx, file)?
    {
        // While a makefile is being read, the rule may be yet to come.
        if cx.makepp().being_read > 0 || cx.options().dry_run || has_last_chance(cx, file) {
            return Ok(false);
        }
        let name = cx.files().display(file);
        cx.files_mut().remove(file).map_err(|error| {
            Error::plain(format!(
                "cannot remove the stale file {name}: {}",
                cause(&error)
            ))
        })?;
    }
    if cx.tree().is_present(file) {
        return Ok(true);
    }
    // So may the repository, but not for a link that leads nowhere.
    if cx.tree().is_imported(file) && (cx.makepp().being_read == 0 || !cx.files_mut().exists(file))
    {
        cx.tree().fetch_source(file)?;
    }
    Ok(false)
}
