//! Functions that ask about rules and targets, or build.

use super::Call;
use crate::words::{gnu_words, has_only_names, makepp_words};
use crate::{FileId, Flags, Session};
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_vars::pattern::has_wildcard;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn wildcard(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    if session.graph.dialect().is_gnu() {
        let (graph, text) = (&mut *session.graph, call.first());
        match has_only_names(text) {
            true => mkpp_vars::join(
                mkpp_vars::words(text).filter(|name| graph.has_entry_named(name)),
                out,
            ),
            false => mkpp_vars::join(
                gnu_words(text).iter().flat_map(|word| graph.gnu_glob(word)),
                out,
            ),
        }
        return Ok(());
    }
    let mut names = Vec::new();
    for word in makepp_words(call.first()) {
        let files = session.wildcard(&word)?;
        let graph = &session.graph;
        let absolute = word.starts_with(b"/") || word.starts_with(b"~");
        let name = |file: FileId| {
            if absolute {
                graph.files.path(file)
            } else {
                graph.files.name_from(graph.dir(), file)
            }
        };
        names.extend(files.into_iter().map(name));
    }
    session.append_paths(names, out);
    Ok(())
}

fn only(
    session: &mut Session,
    call: Call,
    out: &mut Vec<u8>,
    keep: fn(&mut Session, FileId) -> Result<bool>,
) -> Result<()> {
    let mut files = Vec::new();
    for word in makepp_words(call.first()) {
        files.extend(session.glob(&word, keep)?);
    }
    session.graph.append_names(files, out);
    Ok(())
}

fn is_phony(session: &Session, file: FileId) -> bool {
    session.graph.flags(file).has(Flags::PHONY)
}

pub(super) fn only_targets(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(session, call, out, |session, file| {
        Ok(session.has_wildcard_rule(file)? && !is_phony(session, file))
    })
}

pub(super) fn only_nontargets(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(session, call, out, |session, file| {
        Ok(session.graph.is_present(file) && !session.has_wildcard_rule(file)?)
    })
}

pub(super) fn only_phony_targets(
    session: &mut Session,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    only(session, call, out, |session, file| {
        session
            .visit(session.graph.files.dir_of(file))
            .map(|()| is_phony(session, file))
    })
}

pub(super) fn only_generated(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(session, call, out, |session, file| {
        Ok(session.graph.generated_from(file).is_some())
    })
}

pub(super) fn only_stale(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(session, call, out, |session, file| {
        Ok(session.graph.files.exists(file)
            && !session.has_rule(file)?
            && session.is_stale(file)?)
    })
}

fn mark(session: &mut Session, call: Call, out: &mut Vec<u8>, flag: Flags) -> Result<()> {
    for word in
        makepp_words(call.first()).filter(|word| !has_wildcard(word) && !word.contains(&b'%'))
    {
        let file = session.named_file(&word);
        session.graph.declare(file);
        session.graph.node(file).flags.add(flag);
    }
    out.extend_from_slice(call.first());
    Ok(())
}

pub(super) fn phony(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    for word in makepp_words(call.first()).filter(|word| word.contains(&b'%')) {
        let pattern = session.path_pattern(&word);
        session.graph.makepp_rules.phony_patterns.push(pattern);
    }
    mark(session, call, out, Flags::PHONY)
}

pub(super) fn temporary(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    mark(session, call, out, Flags::TEMPORARY)
}

pub(super) fn prebuild(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let files = session.files_in(call.first())?;
    out.extend_from_slice(call.first());
    session.build(&files, call.span)
}

fn base_name(name: &[u8]) -> &[u8] {
    name.rsplit_once_str(".").map_or(name, |(base, _)| base)
}

/// The seeds, and every candidate that has the base name of a header which one of them includes.
pub(super) fn infer_objects(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut candidates: FxHashMap<Vec<u8>, Vec<FileId>> = FxHashMap::default();
    for word in makepp_words(call.get(1)) {
        for file in session.dependency_wildcard(&word)? {
            let same_name = candidates
                .entry(base_name(session.graph.files.name(file)).to_vec())
                .or_default();
            if !same_name.contains(&file) {
                same_name.push(file);
            }
        }
    }
    let mut objects = session.files_in(call.first())?;
    let mut seen: FxHashSet<FileId> = objects.iter().copied().collect();
    let mut done = 0;
    while done < objects.len() {
        let wave = objects[done..].to_vec();
        done = objects.len();
        session.build(&wave, call.span)?;
        for step in wave
            .into_iter()
            .filter_map(|object| session.graph.known_step(object))
            .collect::<Vec<_>>()
        {
            for header in session.driver.scanned(session.graph, step) {
                let files = &session.graph.files;
                let name = files.name(header);
                let is_header = name
                    .rsplit_once_str(".")
                    .is_some_and(|(_, suffix)| suffix.to_ascii_lowercase().starts_with(b"h"));
                let Some(matching) = candidates.get(base_name(name)).filter(|_| is_header) else {
                    continue;
                };
                let beside = matching
                    .iter()
                    .find(|&&object| files.dir_of(object) == files.dir_of(header));
                match (&matching[..], beside) {
                    ([object], _) | (_, Some(object)) => {
                        objects.extend(seen.insert(*object).then_some(*object))
                    }
                    _ if !seen.insert(header) => {}
                    _ => {
                        let names: Vec<String> = matching
                            .iter()
                            .map(|&object| files.display(object))
                            .collect();
                        session.warn(
                            call.span,
                            format!(
                                "{} could belong to any of {}",
                                files.display(header),
                                names.join(", ")
                            ),
                        );
                    }
                }
            }
        }
    }
    session.graph.append_names(objects, out);
    Ok(())
}

/// The compiler for the objects' sources: Fortran's, else C++'s, else C's.
pub(super) fn infer_linker(session: &mut Session, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut pending = session.files_in(call.first())?;
    let (mut seen, mut compiler) = (FxHashSet::default(), "CC");
    while let Some(file) = pending.pop() {
        match session
            .graph
            .files
            .name(file)
            .rsplit_once_str(".")
            .map_or(&b""[..], |(_, suffix)| suffix)
        {
            b"f" | b"F" | b"for" | b"f77" => compiler = "FC",
            b"cc" | b"cpp" | b"cxx" | b"c++" | b"C" | b"moc" if compiler == "CC" => {
                compiler = "CXX"
            }
            b"o" | b"lo" | b"a" | b"obj" if seen.insert(file) => {
                if let Some(step) = session.step_for(file, None)? {
                    session.prepare(step, None)?;
                    pending.extend(session.graph.step(step).real_inputs().map(|edge| edge.file));
                }
            }
            _ => {}
        }
    }
    let name = session.graph.vars.names.intern(compiler.as_bytes());
    out.extend(session.expander().value(name)?);
    Ok(())
}
