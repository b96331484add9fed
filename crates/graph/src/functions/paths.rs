//! Functions that respell paths.

use super::call::Call;
use crate::context::Expand;
use crate::files::{DirId, Files, as_path, relative_path, split_name, tidy};
use crate::tree::HasTree;
use crate::words::unquoted;
use mkpp_parser::Result;
use mkpp_vars::is_true;
use mkpp_vars::pattern::Pattern;
use std::os::unix::ffi::OsStringExt;

fn rooted(files: &Files, dir: DirId, name: &[u8]) -> Vec<u8> {
    if name.starts_with(b"/") {
        name.to_vec()
    } else {
        [&files.absolute_dir(dir), name].concat()
    }
}

pub(super) fn abspath(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    cx.policy().append_paths(
        cx.policy()
            .plain_names(call.first())
            .iter()
            .map(|name| tidy(&rooted(cx.files(), cx.dir(), name))),
        out,
    );
    Ok(())
}

pub(super) fn realpath(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut paths = Vec::new();
    for name in cx.policy().plain_names(call.first()) {
        match std::fs::canonicalize(as_path(&rooted(cx.files(), cx.dir(), &name))) {
            Ok(real) => paths.push(real.into_os_string().into_vec()),
            Err(_) if cx.policy().realpath_needs_file => {}
            Err(_) => {
                let file = cx.file(&name);
                paths.push(cx.files().path(file));
            }
        }
    }
    cx.policy().append_paths(paths, out);
    Ok(())
}

pub(super) fn relative_filename(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let here = cx.dir();
    let mut paths = Vec::new();
    for name in cx.policy().plain_names(call.first()) {
        let file = cx.file(&name);
        let path = cx.files().name_from(here, file);
        paths.push(if is_true(call.get(1)) && !path.contains(&b'/') {
            [b"./", &path[..]].concat()
        } else {
            path
        });
    }
    cx.policy().append_paths(paths, out);
    Ok(())
}

pub(super) fn relative_to(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let names = cx.policy().plain_names(call.first());
    let base = cx
        .policy()
        .plain_names(call.get(1))
        .pop()
        .unwrap_or_default();
    let here = cx.dir();
    let files = cx.files_mut();
    let base = files.dir(here, &base);
    let way = |name: &Vec<u8>| {
        let file = files.file(here, name);
        relative_path(files.prefix(base), &tidy(&files.path(file)))
    };
    let paths: Vec<Vec<u8>> = names.iter().map(way).collect();
    cx.policy().append_paths(paths, out);
    Ok(())
}

/// Like `patsubst`, but the pattern's directory matches however it is spelled.
pub(super) fn filesubst(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let [from, to] = [0, 1].map(|index| {
        cx.policy()
            .plain_names(call.get(index))
            .pop()
            .unwrap_or_default()
    });
    let (mut from, to) = (Pattern::new(&from), Pattern::new(&to));
    let (here, names) = (cx.dir(), cx.policy().plain_names(call.get(2)));
    let files = cx.files_mut();
    let base = files.dir(here, split_name(&from.prefix).0);
    from.prefix = split_name(&from.prefix).1.to_vec();
    let rewrite = |name: Vec<u8>| {
        let (dir, last) = files.split(here, &name);
        match files.below(base, dir, last) {
            Some(below) => from
                .stem(&below)
                .map_or_else(|| below.to_vec(), |stem| to.with(stem)),
            None if base == here => from
                .stem(&name)
                .map_or_else(|| name.clone(), |stem| to.with(stem)),
            None => name,
        }
    };
    let paths: Vec<Vec<u8>> = names.into_iter().map(rewrite).collect();
    cx.policy().append_paths(paths, out);
    Ok(())
}

pub(super) fn filter_out_dirs(
    cx: &mut (impl Expand + HasTree),
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut kept = Vec::new();
    for word in mkpp_rc_expand::quoted_words(call.first()) {
        let file = cx.named_file(&unquoted(word));
        kept.extend((!cx.tree().is_directory(file)).then_some(word));
    }
    mkpp_vars::join(kept, out);
    Ok(())
}
