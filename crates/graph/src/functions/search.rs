//! Functions that look for a file in several places.

use super::call::Call;
use crate::context::Expand;
use crate::dialect::DialectHost;
use crate::dialect::makepp::{
    MakeppHost, has_known_rule, has_last_chance, has_rule, named_files, settle_foreach_rules,
};
use crate::files::{DirId, FileId, Files, as_path};
use crate::recipe::{Names, exported};
use crate::resolve::step_for;
use crate::words::makepp_words;
use bstr::ByteSlice;
use mkpp_parser::{Error, Result};
use mkpp_signatures::Kind;
use mkpp_vars::pattern::has_wildcard;
use std::os::unix::fs::MetadataExt;

fn device(files: &Files, dir: DirId) -> Option<u64> {
    Some(std::fs::metadata(as_path(files.prefix(dir))).ok()?.dev())
}

fn search_path(cx: &mut impl Expand) -> Result<Vec<Vec<u8>>> {
    Ok(exported(cx, b"PATH")?
        .unwrap_or_default()
        .split_str(":")
        .map(<[u8]>::to_vec)
        .collect())
}

/// The first of `names` in the nearest directory that has one, up to the root or a mount point.
fn upwards(cx: &mut impl MakeppHost, names: &[Vec<u8>]) -> Result<FileId> {
    settle_foreach_rules(cx)?;
    let (here, root) = (cx.dir(), cx.here().root);
    for dir in cx.files().ancestors(here).collect::<Vec<_>>() {
        if dir != here
            && device(cx.files(), here).is_some_and(|first| Some(first) != device(cx.files(), dir))
        {
            break;
        }
        for name in names {
            let file = cx.files_mut().file(dir, name);
            if cx.tree().is_present(file) || has_known_rule(cx, file)? {
                return Ok(file);
            }
        }
        if Some(dir) == root {
            break;
        }
    }
    Err(Error::plain(format!(
        "{} is neither here nor in a directory above",
        bstr::join(" or ", names).as_bstr()
    )))
}

pub(super) fn find_upwards(cx: &mut impl MakeppHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let found: Result<Vec<FileId>> = cx
        .policy()
        .plain_names(call.first())
        .into_iter()
        .map(|name| upwards(cx, &[name]))
        .collect();
    Names::of(cx).append(found?, out);
    Ok(())
}

pub(super) fn find_first_upwards(
    cx: &mut impl MakeppHost,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let found = upwards(cx, &cx.policy().plain_names(call.first()))?;
    Names::of(cx).append([found], out);
    Ok(())
}

pub(super) fn first_available(
    cx: &mut impl DialectHost,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    settle_foreach_rules(cx)?;
    for word in makepp_words(call.first()) {
        for file in named_files(cx, &word)? {
            if cx.tree().is_present(file)
                || has_rule(cx, file)?
                || (has_last_chance(cx, file) && step_for(cx, file, None)?.is_some())
            {
                if has_wildcard(&word) {
                    Names::of(cx).append([file], out);
                } else {
                    out.extend_from_slice(&word);
                }
                return Ok(());
            }
        }
    }
    Ok(())
}

/// A file that is nowhere keeps its bare name.
pub(super) fn findfile(cx: &mut impl MakeppHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let name = cx
        .policy()
        .plain_names(call.first())
        .pop()
        .unwrap_or_default();
    let dirs = Some(cx.policy().plain_names(&call.get(1).replace(":", " ")))
        .filter(|dirs| !dirs.is_empty());
    settle_foreach_rules(cx)?;
    let here = cx.dir();
    let mut found = None;
    for dir in dirs.map_or_else(|| search_path(cx), Ok)? {
        let dir = cx.files_mut().dir(here, &dir);
        let file = cx.files_mut().file(dir, &name);
        if cx.tree().is_present(file) || has_known_rule(cx, file)? {
            found = Some(cx.files().path(file));
            break;
        }
    }
    cx.policy().append_paths([found.unwrap_or(name)], out);
    Ok(())
}

pub(super) fn find_program(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let dirs = search_path(cx)?;
    let as_named = [Vec::new()];
    let here = cx.dir();
    for name in cx.policy().plain_names(call.first()) {
        for dir in if name.contains(&b'/') {
            &as_named[..]
        } else {
            &dirs
        } {
            let dir = cx.files_mut().dir(here, dir);
            let file = cx.files_mut().file(dir, &name);
            let runs = cx
                .files_mut()
                .stat(file)
                .is_some_and(|stat| stat.executable && stat.kind == Kind::File);
            if runs || cx.model().nodes.has_rule_by_name(file) {
                cx.policy().append_paths([name], out);
                return Ok(());
            }
        }
    }
    out.extend_from_slice(b"not-found");
    Ok(())
}
