//! Functions that respell paths.

use super::Call;
use crate::files::{split_name, tidy};
use crate::words::makepp_words;
use crate::{Session, as_path, relative_path};
use mkpp_parser::{Error, Result};
use mkpp_vars::pattern::Pattern;
use mkpp_vars::{is_true, protect, words};
use std::os::unix::ffi::OsStringExt;

impl Session<'_> {
    /// The names in an argument, as they are on disk.
    pub(super) fn plain_names(&self, text: &[u8]) -> Vec<Vec<u8>> {
        match self.graph.dialect().is_gnu() {
            true => words(text).map(<[u8]>::to_vec).collect(),
            false => makepp_words(text)
                .map(|word| protect::plain(&word).into_owned())
                .collect(),
        }
    }

    pub(super) fn append_paths(&self, paths: impl IntoIterator<Item = Vec<u8>>, out: &mut Vec<u8>) {
        for (index, path) in paths.into_iter().enumerate() {
            out.extend((index > 0).then_some(b' '));
            self.graph.name_for_text(&path, out);
        }
    }

    fn rooted(&self, name: &[u8]) -> Vec<u8> {
        if name.starts_with(b"/") {
            name.to_vec()
        } else {
            [&self.graph.files.absolute_dir(self.graph.dir()), name].concat()
        }
    }
}

pub(super) fn abspath(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    session.append_paths(
        session
            .plain_names(call.first())
            .iter()
            .map(|name| tidy(&session.rooted(name))),
        out,
    );
    Ok(())
}

/// make drops a name that does not exist; makepp resolves as much of it as does.
pub(super) fn realpath(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut paths = Vec::new();
    for name in session.plain_names(call.first()) {
        match std::fs::canonicalize(as_path(&session.rooted(&name))) {
            Ok(real) => paths.push(real.into_os_string().into_vec()),
            Err(_) if session.graph.dialect().is_gnu() => {}
            Err(_) => {
                let file = session.graph.files.file(session.graph.dir(), &name);
                paths.push(session.graph.files.path(file));
            }
        }
    }
    session.append_paths(paths, out);
    Ok(())
}

pub(super) fn relative_filename(
    session: &mut Session,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let here = session.graph.dir();
    let mut paths = Vec::new();
    for name in session.plain_names(call.first()) {
        let file = session.graph.files.file(here, &name);
        let path = session.graph.files.name_from(here, file);
        paths.push(if is_true(call.get(1)) && !path.contains(&b'/') {
            [b"./", &path[..]].concat()
        } else {
            path
        });
    }
    session.append_paths(paths, out);
    Ok(())
}

pub(super) fn relative_to(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let (names, base) = (
        session.plain_names(call.first()),
        session.plain_names(call.get(1)).pop().unwrap_or_default(),
    );
    let here = session.graph.dir();
    let files = &mut session.graph.files;
    let base = files.dir(here, &base);
    let way = |name: &Vec<u8>| {
        let file = files.file(here, name);
        relative_path(files.prefix(base), &tidy(&files.path(file)))
    };
    let paths: Vec<Vec<u8>> = names.iter().map(way).collect();
    session.append_paths(paths, out);
    Ok(())
}

/// Like `patsubst`, but the pattern's directory matches however it is spelled.
pub(super) fn filesubst(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let [from, to] = [0, 1].map(|index| {
        session
            .plain_names(call.get(index))
            .pop()
            .unwrap_or_default()
    });
    let (mut from, to) = (Pattern::new(&from), Pattern::new(&to));
    let (here, names) = (session.graph.dir(), session.plain_names(call.get(2)));
    let files = &mut session.graph.files;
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
    session.append_paths(paths, out);
    Ok(())
}

pub(super) fn filter_out_dirs(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut kept = Vec::new();
    for word in mkpp_rc_expand::quoted_words(call.first()) {
        let file = session.named_file(&crate::words::unquoted(word));
        kept.extend((!session.graph.is_directory(file)).then_some(word));
    }
    mkpp_vars::join(kept, out);
    Ok(())
}

pub(super) fn mktemp(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let template = session
        .plain_names(call.first())
        .pop()
        .unwrap_or_else(|| b"tmp.".to_vec());
    let graph = &mut *session.graph;
    if template != b"/" {
        let marks = template
            .iter()
            .rev()
            .take_while(|&&byte| byte == b'X')
            .count();
        let fresh = |_| {
            let random = std::iter::repeat_with(|| fastrand::alphanumeric() as u8)
                .take(if marks == 0 { 10 } else { marks });
            let name: Vec<u8> = template[..template.len() - marks]
                .iter()
                .copied()
                .chain(random)
                .collect();
            let file = graph.files.file(graph.dir(), &name);
            (graph.files.restat(file).is_none() && !graph.temporary_files.contains(&file))
                .then_some(file)
        };
        let file = (0..1000)
            .find_map(fresh)
            .ok_or_else(|| Error::plain("mktemp found no unused name; give it more X's"))?;
        graph.temporary_files.push(file);
    }
    let latest = graph
        .temporary_files
        .last()
        .ok_or_else(|| Error::plain("$(mktemp /) needs an earlier $(mktemp)"))?;
    graph.append_names([*latest], out);
    Ok(())
}
