//! make's directory search: `vpath`, `VPATH` and `-lname`.

use super::state::{GnuHost, SearchPath, directories};
use crate::context::{Expand, Parts};
use crate::files::FileId;
use crate::model::{Flags, StepId};
use mkpp_parser::{Name, Result};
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
    }
    Ok(&cx.gnu().search_path)
}

/// The file of this name in a search directory that exists, or that has the flag `named`.
pub(super) fn search_directories(
    cx: &mut impl GnuHost,
    name: &[u8],
    named: Flags,
) -> Result<Option<FileId>> {
    let dirs = search_path(cx)?.dirs_for(name);
    let Parts { files, model, .. } = cx.parts();
    Ok(dirs.iter().find_map(|dir| {
        let path = [dir, name].concat();
        let (dir, name) = files.split(files.start(), &path);
        files
            .probe(dir, name)
            .filter(|&file| model.nodes.has(file, named) || files.exists(file))
    }))
}

/// Notes where a file is, if it is not where it was named.
pub(super) fn locate(cx: &mut impl GnuHost, file: FileId) -> Result<Option<FileId>> {
    let flags = cx.model().nodes.flags(file);
    let nowhere = cx.gnu().search_path.is_empty() && !cx.files().name(file).starts_with(b"-l");
    if nowhere || flags.has(Flags::PHONY) || cx.files_mut().exists(file) {
        return Ok(None);
    }
    let name = cx.files().path(file);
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
    cx.model_mut()
        .located
        .extend(found.map(|found| (file, found)));
    Ok(found)
}

/// An earlier directory beats an earlier pattern.
fn search_library(cx: &mut impl GnuHost, library: &[u8]) -> Result<Option<FileId>> {
    let patterns = setting(cx, Known::LIBPATTERNS)?;
    let mut best: Option<(usize, FileId)> = None;
    for name in words(&patterns).map(|pattern| Pattern::new(pattern).with(library)) {
        let mut dirs = vec![Vec::new()];
        dirs.extend(search_path(cx)?.dirs_for(&name));
        dirs.extend(LIBRARY_DIRS.map(|dir| format!("{dir}/").into_bytes()));
        dirs.push(format!("/usr/lib/{}-gnu/", mkpp_signatures::architecture()).into_bytes());
        let Parts { files, model, .. } = cx.parts();
        for (rank, dir) in dirs
            .iter()
            .enumerate()
            .take(best.map_or(usize::MAX, |(rank, _)| rank))
        {
            let file = files.named(&[&dir[..], &name].concat());
            if files.exists(file) || model.nodes.has(file, Flags::TARGET) {
                best = Some((rank, file));
                break;
            }
        }
    }
    Ok(best.map(|(_, file)| file))
}

/// A target found in a search directory is rebuilt under its own name, unless `GPATH` keeps it there.
pub(crate) fn rebuild_in_place(cx: &mut impl Expand, step: StepId) -> Result<()> {
    let target = cx.model().steps[step].target;
    let found = cx.files().path(cx.model().actual(target));
    let kept = directories(&setting(cx, Known::GPATH)?);
    if !kept.iter().any(|dir| found.starts_with(dir)) {
        cx.model_mut().located.remove(&target);
    }
    Ok(())
}
