//! Functions that ask about rules and targets, or build.

use super::call::Call;
use crate::context::{Build, Expand};
use crate::dialect::DialectHost;
use crate::dialect::makepp::{
    MakeppHost, dependency_wildcard, files_in, glob, has_rule, has_wildcard_rule, is_stale,
    named_files, settle_foreach_rules, visit,
};
use crate::files::FileId;
use crate::model::{Flags, PathPattern};
use crate::recipe::Names;
use crate::resolve::{prepare, step_for};
use crate::words::makepp_words;
use bstr::ByteSlice;
use mkpp_parser::Result;
use mkpp_vars::pattern::has_wildcard;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn wildcard(cx: &mut impl DialectHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    cx.dialect().wildcard(cx, call.first(), out)
}

fn only<H: MakeppHost>(
    cx: &mut H,
    call: Call,
    out: &mut Vec<u8>,
    keep: fn(&mut H, FileId) -> Result<bool>,
) -> Result<()> {
    let mut files = Vec::new();
    for word in makepp_words(call.first()) {
        files.extend(glob(cx, &word, keep)?);
    }
    Names::of(cx).append(files, out);
    Ok(())
}

pub(super) fn only_targets(cx: &mut impl MakeppHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(cx, call, out, |cx, file| {
        // The built-in link rule counts for the programs that it has made.
        let is_target = has_wildcard_rule(cx, file)?
            || (cx.tree().generated_from(file).is_some() && has_rule(cx, file)?);
        Ok(is_target && !cx.model().nodes.has(file, Flags::PHONY))
    })
}

pub(super) fn only_nontargets(
    cx: &mut impl MakeppHost,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    settle_foreach_rules(cx)?;
    let mut kept = Vec::new();
    for word in makepp_words(call.first()) {
        // A wildcard that matches nothing stands for itself.
        let mut files = named_files(cx, &word)?;
        if files.is_empty() {
            files.push(cx.named_file(&word));
        }
        for file in files {
            if !has_wildcard_rule(cx, file)? {
                kept.push(file);
            }
        }
    }
    Names::of(cx).append(kept, out);
    Ok(())
}

pub(super) fn only_phony_targets(
    cx: &mut impl MakeppHost,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    only(cx, call, out, |cx, file| {
        visit(cx, cx.files().dir_of(file)).map(|()| cx.model().nodes.has(file, Flags::PHONY))
    })
}

pub(super) fn only_generated(
    cx: &mut impl MakeppHost,
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    only(cx, call, out, |cx, file| {
        Ok(cx.tree().generated_from(file).is_some())
    })
}

pub(super) fn only_stale(cx: &mut impl MakeppHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    only(cx, call, out, |cx, file| {
        Ok(cx.files_mut().exists(file) && !has_rule(cx, file)? && is_stale(cx, file)?)
    })
}

fn mark(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>, flag: Flags) -> Result<()> {
    for word in
        makepp_words(call.first()).filter(|word| !has_wildcard(word) && !word.contains(&b'%'))
    {
        let file = cx.named_file(&word);
        cx.model_mut().nodes.declare(file);
        cx.model_mut().nodes.add_flag(file, flag);
    }
    out.extend_from_slice(call.first());
    Ok(())
}

pub(super) fn phony(cx: &mut impl MakeppHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    for word in makepp_words(call.first()).filter(|word| word.contains(&b'%')) {
        let dir = cx.dir();
        let pattern = PathPattern::new(cx.files_mut(), dir, &word);
        cx.makepp_mut().rules.add_phony(pattern);
    }
    mark(cx, call, out, Flags::PHONY)
}

pub(super) fn temporary(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    mark(cx, call, out, Flags::TEMPORARY)
}

pub(super) fn prebuild(
    cx: &mut (impl MakeppHost + Build),
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let files = files_in(cx, call.first())?;
    out.extend_from_slice(call.first());
    cx.build(&files, call.span)
}

fn base_name(name: &[u8]) -> &[u8] {
    name.rsplit_once_str(".").map_or(name, |(base, _)| base)
}

/// The seeds, and every candidate that has the base name of a header which one of them includes.
pub(super) fn infer_objects(
    cx: &mut (impl MakeppHost + Build),
    call: Call,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut candidates: FxHashMap<Vec<u8>, Vec<FileId>> = FxHashMap::default();
    for word in makepp_words(call.get(1)) {
        for file in dependency_wildcard(cx, &word)? {
            let same_name = candidates
                .entry(base_name(cx.files().name(file)).to_vec())
                .or_default();
            if !same_name.contains(&file) {
                same_name.push(file);
            }
        }
    }
    let mut objects = files_in(cx, call.first())?;
    let mut seen: FxHashSet<FileId> = objects.iter().copied().collect();
    let mut done = 0;
    while done < objects.len() {
        let wave = objects[done..].to_vec();
        done = objects.len();
        cx.build(&wave, call.span)?;
        for step in wave
            .into_iter()
            .filter_map(|object| cx.model().nodes.known_step(object))
            .collect::<Vec<_>>()
        {
            for header in cx.scanned(step) {
                let files = cx.files();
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
                if let ([object], _) | (_, Some(object)) = (&matching[..], beside) {
                    objects.extend(seen.insert(*object).then_some(*object));
                } else if seen.insert(header) {
                    let names: Vec<String> = matching
                        .iter()
                        .map(|&object| files.display(object))
                        .collect();
                    cx.warn(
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
    Names::of(cx).append(objects, out);
    Ok(())
}

/// The compiler for the objects' sources: Fortran's, else C++'s, else C's.
pub(super) fn infer_linker(cx: &mut impl DialectHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let mut pending = files_in(cx, call.first())?;
    let mut seen = FxHashSet::default();
    let mut compiler = "CC";
    while let Some(file) = pending.pop() {
        match cx
            .files()
            .name(file)
            .rsplit_once_str(".")
            .map_or(&b""[..], |(_, suffix)| suffix)
        {
            b"f" | b"F" | b"for" | b"f77" => compiler = "FC",
            b"cc" | b"cpp" | b"cxx" | b"c++" | b"C" | b"moc" if compiler == "CC" => {
                compiler = "CXX"
            }
            b"o" | b"lo" | b"a" | b"obj" if seen.insert(file) => {
                if let Some(step) = step_for(cx, file, None)? {
                    prepare(cx, step, None)?;
                    pending.extend(cx.model().steps[step].real_inputs().map(|edge| edge.file));
                }
            }
            _ => {}
        }
    }
    let name = cx.vars().names.intern(compiler.as_bytes());
    out.extend(cx.expander().value(name)?);
    Ok(())
}
