//! Functions that look for a file in several places.

use super::Call;
use crate::{DirId, FileId, Session};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result};
use std::os::unix::fs::MetadataExt;

impl Session<'_> {
    fn is_available(&mut self, file: FileId) -> Result<bool> {
        Ok(self.graph.is_present(file) || self.has_rule(file)?)
    }

    fn search_path(&mut self) -> Result<Vec<Vec<u8>>> {
        Ok(self
            .exported(b"PATH")?
            .unwrap_or_default()
            .split_str(":")
            .map(<[u8]>::to_vec)
            .collect())
    }

    /// The first of `names` in the nearest directory that has one, up to the root or a mount point.
    fn upwards(&mut self, names: &[Vec<u8>]) -> Result<FileId> {
        let (here, root) = (self.graph.dir(), self.graph.here().root);
        let device = |session: &Self, dir: DirId| {
            std::fs::metadata(crate::as_path(session.graph.files.prefix(dir)))
                .map(|own| own.dev())
                .ok()
        };
        for dir in self.graph.files.ancestors(here).collect::<Vec<_>>() {
            if dir != here && device(self, here).is_some_and(|own| Some(own) != device(self, dir)) {
                break;
            }
            for name in names {
                let file = self.graph.files.file(dir, name);
                if self.graph.is_present(file) || self.has_known_rule(file)? {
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
}

pub(super) fn find_upwards(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let found: Result<Vec<FileId>> = session
        .plain_names(call.first())
        .into_iter()
        .map(|name| session.upwards(&[name]))
        .collect();
    session.graph.append_names(found?, out);
    Ok(())
}

pub(super) fn find_first_upwards(
    session: &mut Session,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let found = session.upwards(&session.plain_names(call.first()))?;
    session.graph.append_names([found], out);
    Ok(())
}

pub(super) fn first_available(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    for word in crate::words::makepp_words(call.first()) {
        for file in session.named_files(&word)? {
            if session.is_available(file)? {
                match mkpp_vars::pattern::has_wildcard(&word) {
                    true => session.graph.append_names([file], out),
                    false => out.extend_from_slice(&word),
                }
                return Ok(());
            }
        }
    }
    Ok(())
}

/// A file that is nowhere keeps its bare name.
pub(super) fn findfile(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let name = session.plain_names(call.first()).pop().unwrap_or_default();
    let dirs =
        Some(session.plain_names(&call.get(1).replace(":", " "))).filter(|dirs| !dirs.is_empty());
    let mut found = None;
    for dir in dirs.map_or_else(|| session.search_path(), Ok)? {
        let dir = session.graph.files.dir(session.graph.dir(), &dir);
        let file = session.graph.files.file(dir, &name);
        if session.graph.is_present(file) || session.has_known_rule(file)? {
            found = Some(session.graph.files.path(file));
            break;
        }
    }
    session.append_paths([found.unwrap_or(name)], out);
    Ok(())
}

pub(super) fn find_program(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let (dirs, as_named, here) = (session.search_path()?, [Vec::new()], session.graph.dir());
    for name in session.plain_names(call.first()) {
        for dir in if name.contains(&b'/') {
            &as_named[..]
        } else {
            &dirs
        } {
            let dir = session.graph.files.dir(here, dir);
            let file = session.graph.files.file(dir, &name);
            let runs =
                session.graph.files.stat(file).is_some_and(|stat| {
                    stat.executable && stat.kind == mkpp_signatures::Kind::File
                });
            if runs || session.graph.has_rule_by_name(file) {
                session.append_paths([name], out);
                return Ok(());
            }
        }
    }
    out.extend_from_slice(b"not-found");
    Ok(())
}
