//! make's directory search: `vpath`, `VPATH` and `-lname`.

use super::state::{GnuHost, SearchPath, directories};
use crate::context::{Expand, Notice, Parts};
use crate::files::{FileId, split_member};
use crate::model::{Flags, Spelling, StepId};
use bstr::ByteSlice;
use mkpp_parser::{Name, Result, Span};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{Known, words};

const LIBRARY_DIRS: [&str; 3] = ["/lib", "/usr/lib", "/usr/local/lib"];

/// A variable's value in the makefile, whatever is being expanded.
fn setting(cx: &mut impl Expand, name: Name) -> Result<Vec<u8>> {
    cx.within(cx.model().makefiles.at_start(), |cx| {
        cx.expander().setting(name)
    })
}

/// The search path, with `VPATH` read.
pub(super) fn search_path(cx: &mut impl GnuHost) -> Result<&SearchPath> {
    if cx.gnu().search_path.general.is_none() {
        let dirs = directories(&setting(cx, Known::VPATH)?);
        cx.gnu_mut().search_path.general = Some(dirs.into());
        cx.gnu_mut().search_path.kept = directories(&setting(cx, Known::GPATH)?);
    }
    Ok(&cx.gnu().search_path)
}

pub(super) struct Found {
    pub(super) file: FileId,
    /// The search directory, as it was written.
    dir: Vec<u8>,
}

/// The file of this name in a search directory that exists, or that has the flag `named`.
pub(super) fn search_directories(
    cx: &mut impl GnuHost,
    name: &[u8],
    named: Flags,
) -> Result<Option<Found>> {
    let dirs = search_path(cx)?.dirs_for(name);
    let Parts { files, model, .. } = cx.parts();
    Ok(dirs.into_iter().find_map(|dir| {
        let path = [&dir, name].concat();
        let (within, name) = files.split(files.start(), &path);
        let file = files.probe(within, name)?;
        (model.nodes.has(file, named) || files.exists(file)).then_some(Found { file, dir })
    }))
}

/// What a file in a search directory is to the one that was named.
pub(super) enum Location {
    /// It will do for as long as it is up to date.
    Copy,
    /// It takes over the name's rules, since the makefile names it too or `GPATH` lists its directory.
    Same(FileId),
}

/// Notes where a file is, if it is not where it was named.
pub(super) fn locate(cx: &mut impl GnuHost, file: FileId) -> Result<Option<Location>> {
    let flags = cx.model().nodes.flags(file);
    let nowhere = cx.gnu().search_path.is_empty() && !cx.files().name(file).starts_with(b"-l");
    if nowhere
        || flags.has(Flags::PHONY)
        || flags.has(Flags::MAKEFILE)
        || cx.files_mut().exists(file)
        || cx.gnu().search_path.given_up.contains(&file)
    {
        return Ok(None);
    }
    let name = cx.files().path(file);
    if let Some((archive, _)) = split_member(&name) {
        return locate_member(cx, file, archive);
    }
    // A target is only replaced by another target.
    let named = if flags.has(Flags::TARGET) {
        Flags::TARGET
    } else {
        Flags::MENTIONED
    };
    let mut found = search_directories(cx, &name, named)?;
    if found.is_none()
        && let Some(library) = name.strip_prefix(b"-l")
    {
        found = search_library(cx, library)?;
    }
    let Some(Found { file: found, dir }) = found else {
        return Ok(None);
    };
    let is_kept = cx.gnu().search_path.kept.contains(&dir);
    let model = cx.model_mut();
    model.located.insert(file, found);
    if dir.starts_with(b"./") {
        model.spellings.insert(file, Spelling::WithDot);
    }
    let is_same = is_kept || model.nodes.has(found, Flags::MENTIONED);
    Ok(Some(if is_same {
        Location::Same(found)
    } else {
        Location::Copy
    }))
}

/// A member is wherever its archive is, and is updated there.
fn locate_member(
    cx: &mut impl GnuHost,
    member: FileId,
    archive: &[u8],
) -> Result<Option<Location>> {
    let named = cx.files_mut().named(archive);
    if cx.files_mut().exists(named) {
        return Ok(None);
    }
    let Some(Found { dir, .. }) = search_directories(cx, archive, Flags::TARGET)? else {
        return Ok(None);
    };
    let path = [dir, cx.files().path(member)].concat();
    let found = cx.files_mut().named(&path);
    cx.model_mut().located.insert(member, found);
    Ok(Some(Location::Same(found)))
}

/// Says which recipe is dropped, if two names of one file each have one.
pub(super) fn report_two_recipes(cx: &mut impl Expand, file: FileId, found: FileId) {
    let recipe_of = |file| {
        let model = cx.model();
        let stated = model
            .nodes
            .rules(file)
            .first()
            .map(|explicit| &*explicit.rule);
        stated
            .or(model.known_rule(file))
            .filter(|rule| !rule.actions.is_empty())
    };
    let (Some(own), Some(other)) = (recipe_of(file), recipe_of(found)) else {
        return;
    };
    if std::ptr::eq(own, other) {
        return;
    }
    let (span, other) = (own.recipe_span(), other.recipe_span());
    let (name, found) = (cx.files().display(file), cx.files().display(found));
    let other = cx.parts().sources.place(other);
    for line in [
        format!("Recipe was specified for file '{name}' at {other},"),
        format!("but '{name}' is now considered the same file as '{found}'."),
        format!("Recipe for '{found}' will be ignored in favor of the one for '{name}'."),
    ] {
        cx.notice(Notice::Said(span, line.as_bytes()));
    }
}

/// Searches once more for a target that its recipe has left missing. True if it is found.
pub(crate) fn locate_again(cx: &mut impl GnuHost, step: StepId) -> Result<bool> {
    let target = cx.model().steps[step].target;
    if locate(cx, target)?.is_none() {
        return Ok(false);
    }
    let found = cx.model().actual(target);
    report_two_recipes(cx, target, found);
    Ok(cx.files_mut().exists(found))
}

/// An earlier directory beats an earlier pattern.
fn search_library(cx: &mut impl GnuHost, library: &[u8]) -> Result<Option<Found>> {
    let patterns = setting(cx, Known::LIBPATTERNS)?;
    let multiarch = format!("/usr/lib/{}-gnu", mkpp_signatures::architecture());
    let standard = LIBRARY_DIRS.into_iter().chain([&*multiarch]);
    let standard = (usize::MAX / 2..).zip(standard.map(|dir| format!("{dir}/").into_bytes()));
    let mut best: Option<(usize, Found)> = None;
    for word in words(&patterns) {
        let pattern = Pattern::new(word);
        if !pattern.has_stem() {
            let message = format!(".LIBPATTERNS element '{}' is not a pattern", word.as_bstr());
            cx.notice(Notice::Said(Span::NONE, message.as_bytes()));
            continue;
        }
        let name = pattern.with(library);
        let file = cx.files_mut().named(&name);
        if cx.files_mut().exists(file) {
            return Ok(Some(Found {
                file,
                dir: Vec::new(),
            }));
        }
        let dirs = search_path(cx)?.ranked_dirs_for(&name);
        let Parts { files, model, .. } = cx.parts();
        for (rank, dir) in dirs.into_iter().chain(standard.clone()) {
            let file = files.named(&[&dir[..], &name].concat());
            let is_better = best.as_ref().is_none_or(|(best, _)| rank < *best);
            if is_better && (files.exists(file) || model.nodes.has(file, Flags::TARGET)) {
                best = Some((rank, Found { file, dir }));
            }
        }
    }
    Ok(best.map(|(_, found)| found))
}

/// A target found in a search directory is rebuilt under its own name.
pub(crate) fn rebuild_in_place(cx: &mut impl GnuHost, step: StepId) {
    let target = cx.model().steps[step].target;
    cx.model_mut().located.remove(&target);
    cx.model_mut().spellings.remove(&target);
    cx.gnu_mut().search_path.given_up.insert(target);
}
