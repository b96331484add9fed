//! Looks an included name up along the include path.

use std::rc::Rc;

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::{Context, Precompiled, Unit};
use crate::findings::Want;
use crate::source::{Directives, Include, Style, Syntax, Use};
use crate::tree::{DirKey, FileKey, Pending, Role};

#[derive(Default)]
pub(crate) struct SearchPath {
    pub(crate) working_dir: DirKey,
    pub(crate) dirs: Vec<DirKey>,
    /// How many of `dirs` serve quoted names alone.
    pub(crate) quote_only: usize,
    /// `-I-` turns off the search beside the includer.
    pub(crate) skip_includer: bool,
    /// Where the assembler's directives look, or Fortran's statements.
    pub(crate) own_dirs: Vec<DirKey>,
    pub(crate) framework_dirs: Vec<DirKey>,
    /// A header that is not found may be in the compiler's own directories.
    pub(crate) has_system_headers: bool,
    /// Where Verilog modules are, and the suffixes of their files.
    pub(crate) module_dirs: Vec<DirKey>,
    pub(crate) module_suffixes: Vec<Vec<u8>>,
}

/// A file that holds includes.
#[derive(Clone)]
pub(super) struct Includer {
    /// `None` for the command line.
    pub(super) file: Option<FileKey>,
    pub(super) directives: Rc<Directives>,
    dir: DirKey,
    /// Where on the path its `#include_next` starts.
    pub(super) resume: Option<usize>,
    /// It is the command line or the source: a precompiled header can come only from there.
    top_level: bool,
    /// It was itself included under a conditional.
    pub(super) conditional: bool,
}

impl Includer {
    pub(super) fn root(unit: &Unit) -> Self {
        Self {
            file: None,
            directives: unit.root.clone(),
            dir: unit.path.working_dir,
            resume: None,
            top_level: true,
            conditional: false,
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
struct Query {
    name: Rc<[u8]>,
    usage: Use,
    conditional: bool,
    /// The directories that are tried ahead of the path.
    nearby: [Option<DirKey>; 2],
    start: usize,
}

impl Query {
    fn dirs<'a>(&'a self, path: &'a SearchPath) -> impl Iterator<Item = DirKey> {
        let nearby = self.nearby.iter().flatten();
        nearby.chain(&path.dirs[self.start..]).copied()
    }
}

/// A file, and where on the path its `#include_next` starts.
type Answer = Option<(FileKey, Option<usize>)>;

/// Remembers its answers, since most headers are asked for many times.
#[derive(Default)]
pub(super) struct Searcher {
    answers: FxHashMap<Query, Answer>,
    has_met_system_header: bool,
}

impl Searcher {
    /// Records the file that `include` names, and returns it if it is to be scanned.
    pub(super) fn open(
        &mut self,
        unit: &Unit,
        context: &mut Context<'_>,
        from: &Includer,
        include: &Include,
        conditional: bool,
    ) -> Result<Option<Includer>, Pending> {
        let is_operand = include.style == Style::Operand;
        let want = Want {
            role: if is_operand {
                Role::Source
            } else {
                Role::Header
            },
            c_source: unit.c_source
                && include.usage != Use::Data
                && include.style != Style::Assembler,
            // A source that asks whether a file exists is meant to change when the file appears.
            optional: (conditional && include.usage != Use::Test) || is_operand,
        };
        let answer = match include.style {
            Style::Module => find_module(&unit.path, context, &include.name, want)?,
            Style::Assembler | Style::Fortran => {
                find_on_own_path(&unit.path, context, include, want)?
            }
            _ => {
                let query = query(&unit.path, from, include, conditional);
                match self.answers.get(&query) {
                    Some(answer) => *answer,
                    None => {
                        if unit.precompiled != Precompiled::Never
                            && from.top_level
                            && include.leading
                            && include.usage == Use::Scan
                            && !is_operand
                        {
                            let dirs = query.dirs(&unit.path);
                            unit.precompiled.find(include, dirs, context)?;
                        }
                        let answer = find(&unit.path, context, &query, want)?;
                        if answer.is_none() && !is_operand {
                            self.meet_system_header(&unit.path, context);
                            report_miss(unit, context, from, include);
                        }
                        *self.answers.entry(query).or_insert(answer)
                    }
                }
            }
        };
        let (Some((file, resume)), Use::Scan) = (answer, include.usage) else {
            return Ok(None);
        };
        let syntax = match include.style {
            Style::Assembler => &Syntax::Assembler,
            _ => &unit.syntax,
        };
        let Some(directives) = context.cache.directives(context.tree, file, syntax) else {
            self.meet_system_header(&unit.path, context);
            return Ok(None);
        };
        context.recorder.has_met_module |= !directives.statements.is_empty();
        if directives.opaque {
            context.recorder.lose_track();
        }
        Ok(Some(Includer {
            file: Some(file),
            directives,
            dir: context.tree.dir_of(file),
            resume,
            top_level: is_operand,
            conditional,
        }))
    }

    /// What such a header includes is not seen, and may be found on the unit's path.
    fn meet_system_header(&mut self, path: &SearchPath, context: &mut Context<'_>) {
        if path.has_system_headers && !std::mem::replace(&mut self.has_met_system_header, true) {
            let mut dirs = path.dirs[path.quote_only..].iter();
            if dirs.any(|&dir| context.cache.shadows_system_headers(context.tree, dir)) {
                context.recorder.lose_track();
            }
        }
    }
}

fn report_miss(unit: &Unit, context: &mut Context<'_>, from: &Includer, include: &Include) {
    if let Some(includer) = from.file
        && (include.style, include.usage) == (Style::Quoted, Use::Scan)
        && !include.next
        && !matches!(unit.syntax, Syntax::Pattern(_))
        && !context.recorder.may_have_made(&include.name)
    {
        context.tree.miss_header(includer, &include.name);
    }
}

fn query(path: &SearchPath, from: &Includer, include: &Include, conditional: bool) -> Query {
    let beside = (!path.skip_includer).then_some(from.dir);
    let working = Some(path.working_dir);
    let (nearby, start) = match (include.style, from.resume) {
        (Style::Operand, _) => ([working, None], path.dirs.len()),
        _ if include.name.starts_with(b"/") => ([working, None], path.dirs.len()),
        (_, Some(resume)) if include.next => ([None, None], resume),
        (Style::Angled, _) => ([None, None], path.quote_only),
        (Style::FromCommand, _) => ([working, None], 0),
        (Style::Anywhere, _) => ([beside, working], 0),
        _ => ([beside, None], 0),
    };
    Query {
        name: include.name.clone(),
        usage: include.usage,
        conditional,
        nearby,
        start,
    }
}

fn find(
    path: &SearchPath,
    context: &mut Context<'_>,
    query: &Query,
    want: Want,
) -> Result<Answer, Pending> {
    let nearby = query.nearby.iter().flatten();
    let candidates = query.dirs(path).map(|dir| (dir, &query.name[..]));
    let hit = context.recorder.search(context.tree, candidates, want)?;
    if hit.is_none() && want.role == Role::Header && !path.framework_dirs.is_empty() {
        return find_in_framework(path, context, &query.name, want);
    }
    Ok(hit.map(|(file, position)| {
        let on_path = position
            .checked_sub(nearby.count())
            .map(|offset| query.start + offset + 1);
        (file, on_path.or((want.role == Role::Header).then_some(0)))
    }))
}

/// `<Kit/a.h>` is `Kit.framework/Headers/a.h`.
fn find_in_framework(
    path: &SearchPath,
    context: &mut Context<'_>,
    name: &[u8],
    want: Want,
) -> Result<Answer, Pending> {
    let Some((framework, header)) = name.split_once_str("/") else {
        return Ok(None);
    };
    let name = [framework, b".framework/Headers/", header].concat();
    let candidates = path.framework_dirs.iter().map(|&dir| (dir, &name[..]));
    let hit = context.recorder.search(context.tree, candidates, want)?;
    Ok(hit.map(|(file, _)| (file, None)))
}

fn find_on_own_path(
    path: &SearchPath,
    context: &mut Context<'_>,
    include: &Include,
    want: Want,
) -> Result<Answer, Pending> {
    let working = (include.style != Style::Fortran).then_some(&path.working_dir);
    let dirs = working.into_iter().chain(&path.own_dirs);
    let candidates = dirs.map(|&dir| (dir, &include.name[..]));
    let hit = context.recorder.search(context.tree, candidates, want)?;
    Ok(hit.map(|(file, _)| (file, None)))
}

fn find_module(
    path: &SearchPath,
    context: &mut Context<'_>,
    module: &[u8],
    want: Want,
) -> Result<Answer, Pending> {
    let names: Vec<Vec<u8>> = path
        .module_suffixes
        .iter()
        .map(|suffix| [module, suffix].concat())
        .collect();
    let candidates = path
        .module_dirs
        .iter()
        .flat_map(|&dir| names.iter().map(move |name| (dir, &name[..])));
    Ok(context
        .recorder
        .search(context.tree, candidates, want)?
        .map(|(file, _)| (file, None)))
}
