//! Finds the detail to which a compile's C sources must be signed.

use crate::values::home;
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, DirId, FileId, Files, Graph, StepId, as_path};
use mkpp_signatures::{Detail, Stamp, canonical, now, read_whole};
use rustc_hash::{FxHashMap, FxHashSet};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::rc::Rc;

/// A larger source is not read for what it demands.
const MAX_SOURCE: u64 = 64 << 20;

/// An action, and the files that its compiles read.
pub(super) struct Compile<'a> {
    pub(super) step: StepId,
    pub(super) commands: &'a [Command],
    pub(super) search_path: &'a Rc<[u8]>,
    pub(super) sources: &'a [FileId],
    /// All that its scan has found.
    pub(super) found: &'a [mkpp_scan::Found],
}

#[derive(PartialEq, Eq, Hash)]
struct Call {
    dir: DirId,
    search_path: Rc<[u8]>,
    program: Vec<u8>,
}

struct Demand {
    detail: Detail,
    stamp: Stamp,
    /// Of the files, if the stamp was too fresh to be trusted for longer.
    only_at: Option<u32>,
}

/// What this run has learnt of sources and compilers.
#[derive(Default)]
pub(crate) struct Sources {
    demands: FxHashMap<FileId, Demand>,
    binaries: FxHashMap<Call, Option<Vec<u8>>>,
}

impl Sources {
    /// One for all of them, since a header's macro or pragma acts on the other files.
    pub(super) fn detail(&mut self, graph: &mut Graph, compile: &Compile) -> Detail {
        let dir = home(graph, compile.step);
        let files = &mut graph.files;
        let mut detail = self.seen_by_commands(files, dir, compile);
        if uses_precompiled_header(files, compile) || has_copies(files, compile.sources) {
            return Detail::Exact;
        }
        for &source in compile.sources {
            if detail < Detail::Exact {
                detail = detail.max(self.demanded_by(files, source));
            }
        }
        detail
    }

    fn seen_by_commands(&mut self, files: &Files, dir: DirId, compile: &Compile) -> Detail {
        let commands = compile.commands.iter();
        if commands.clone().any(|one| one.kind == CommandKind::Perl) {
            return Detail::Exact;
        }
        let sources = compile.sources.iter();
        let names: Vec<&[u8]> = sources.map(|&source| files.name(source)).collect();
        let mut resolve = |program: &[u8]| {
            let call = Call {
                dir,
                search_path: compile.search_path.clone(),
                program: program.to_vec(),
            };
            let known = self.binaries.entry(call);
            known
                .or_insert_with_key(|call| binary_name(as_path(&files.absolute_dir(dir)), call))
                .clone()
        };
        mkpp_scan::detail_seen(commands.map(|one| &one.text[..]), &names, &mut resolve)
    }

    fn demanded_by(&mut self, files: &mut Files, source: FileId) -> Detail {
        let stamp = files.stat(source).map(|stat| stat.stamp);
        let Some(stamp) = stamp.filter(|stamp| stamp.size < MAX_SOURCE) else {
            return Detail::Exact;
        };
        if let Some(known) = self.demands.get(&source)
            && known.stamp == stamp
            && known.only_at.is_none_or(|clock| clock == files.clock())
        {
            return known.detail;
        }
        let only_at = (!stamp.is_settled_at(now())).then(|| files.clock());
        let detail = read_whole(&files.path(source), stamp.size, MAX_SOURCE)
            .map_or(Detail::Exact, |text| canonical::detail_demanded(&text));
        let demand = Demand {
            detail,
            stamp,
            only_at,
        };
        self.demands.insert(source, demand);
        detail
    }
}

/// Nobody knows what the code in one demands.
fn uses_precompiled_header(files: &Files, compile: &Compile) -> bool {
    let present = compile.found.iter().filter(|found| found.present);
    present.map(|found| FileId(found.file)).any(|file| {
        let name = files.name(file);
        name.ends_with(b".gch")
            || name.ends_with(b".pch")
            || files.prefix(files.dir_of(file)).ends_with(b".gch/")
    })
}

/// gcc's `#pragma once` takes two files for one as long as their bytes are the same.
fn has_copies(files: &mut Files, sources: &[FileId]) -> bool {
    let size = |&source: &FileId| files.stat(source).map(|stat| stat.stamp.size);
    let sizes: Vec<Option<u64>> = sources.iter().map(size).collect();
    let mut seen = FxHashSet::default();
    let names = sources.iter().map(|&source| files.name(source));
    !names.zip(sizes).all(|file| seen.insert(file))
}

/// The name of the file that runs, behind all links. `None` for a script, which may add any flag.
fn binary_name(home: &Path, call: &Call) -> Option<Vec<u8>> {
    let is_program = |path: &Path| {
        path.metadata()
            .is_ok_and(|found| found.is_file() && found.permissions().mode() & 0o111 != 0)
    };
    let dirs: &[u8] = if call.program.contains(&b'/') {
        b""
    } else {
        &call.search_path
    };
    let path = dirs
        .split_str(":")
        .map(|dir| home.join(as_path(dir)).join(as_path(&call.program)))
        .find(|path| is_program(path))?
        .canonicalize()
        .ok()?;
    let start = read_whole(path.as_os_str().as_bytes(), 64, 64).ok()?;
    // A script need not start with `#!`, but it is text.
    let is_binary = start.contains(&0) && !start.starts_with(b"#!");
    is_binary.then_some(path.file_name()?.as_bytes().to_vec())
}
