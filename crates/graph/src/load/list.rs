//! The short way for an included file that is only a compiler's list of names.

use super::state::LoadHost;
use crate::context::Parts;
use crate::files::FileId;
use crate::lists::{Taken, lines};
use crate::model::{Edge, Flags, Needs};
use mkpp_parser::Span;
use mkpp_signatures::Stamp;
use mkpp_vars::Known;
use std::ops::Range;

/// Whether such a list would do no more than give files prerequisites.
pub(super) fn is_possible(cx: &mut impl LoadHost) -> bool {
    let is_set = |name| {
        let found = cx.variables().find(name);
        found.is_some_and(|(_, variable)| !variable.value.raw().is_empty())
    };
    !cx.policy().builds_includes_first
        && !cx.gnu().has_read_all()
        && cx.options().dump_makefile.is_none()
        && is_set(Known::DEFAULT_GOAL)
        && !is_set(Known::RECIPEPREFIX)
}

/// An included file, and what messages call it.
pub(super) struct Listed<'a> {
    pub(super) file: FileId,
    pub(super) stamp: Stamp,
    pub(super) name: &'a [u8],
}

/// Takes in the list as an earlier run has read it. False if the file has to be read.
pub(super) fn recall(cx: &mut impl LoadHost, listed: &Listed) -> bool {
    let words = cx.lists().0.recall(listed.file, listed.stamp);
    words.is_some_and(|words| take(cx, listed, words).is_some())
}

/// False if `text` has to be read as a makefile.
pub(super) fn read(cx: &mut impl LoadHost, listed: &Listed, text: &[u8]) -> bool {
    let (lists, Parts { files, .. }) = cx.lists();
    let words = lists.parse(text, files);
    let taken = words.and_then(|words| take(cx, listed, words));
    taken.map(|taken| taken.is_fresh = true).is_some()
}

fn take<'a>(
    cx: &'a mut impl LoadHost,
    listed: &Listed,
    words: Range<usize>,
) -> Option<&'a mut Taken> {
    let (lists, parts) = cx.lists();
    let (nodes, rules) = (&mut parts.model.nodes, &lists.words[words.clone()]);
    let mut targets = lines(rules).flat_map(|line| line.targets);
    // That is an error, which the long way reports.
    if targets.any(|&target| nodes.has(FileId(target), Flags::DOUBLE_COLON)) {
        return None;
    }
    let source = parts.sources.add_list(listed.name, listed.stamp.mtime);
    parts.vars.append_word(Known::MAKEFILE_LIST, listed.name);
    for line in lines(rules) {
        let edge = |&file: &u32| {
            nodes.mention(FileId(file));
            Edge {
                added_by: Some(source),
                ..Edge::to(FileId(file))
            }
        };
        // With `-MP` each header is a target that needs nothing.
        let needs = (!line.needs.is_empty()).then(|| line.needs.iter().map(edge).collect());
        for target in line.targets.iter().copied().map(FileId) {
            nodes.mention(target);
            nodes.add_flag(target, Flags::TARGET);
            let declared = nodes.declare(target);
            if declared.span.is_none() {
                declared.span = Span {
                    source,
                    line: line.number,
                    column: 0,
                };
            }
            if let Some(needs) = needs.clone() {
                declared
                    .extra
                    .reserve_exact(usize::from(declared.extra.is_empty()));
                declared.extra.push(Needs::Files(needs));
            }
        }
    }
    lists.taken.push(Taken {
        file: listed.file,
        source,
        words,
        is_fresh: false,
    });
    lists.taken.last_mut()
}
