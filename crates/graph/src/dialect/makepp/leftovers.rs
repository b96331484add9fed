//! Generated files that have outlived their rule.

use super::search::has_rule;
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
        Some(made) => Ok(made.target == file || !has_rule(cx, made.target)?),
        None => Ok(false),
    }
}

/// Whether a file without a rule counts as a source. `--rm-stale` removes one that mkpp made.
pub(super) fn is_source(cx: &mut impl MakeppHost, file: FileId) -> Result<bool> {
    // While a makefile is being read, the rule may be yet to come.
    let removing = cx.options().remove_stale && cx.makepp().being_read == 0;
    if removing && cx.files_mut().exists(file) && cx.tree().may_build(file) && is_stale(cx, file)? {
        if cx.options().dry_run {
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
    Ok(cx.tree().is_present(file))
}
