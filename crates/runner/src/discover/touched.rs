//! Goes through the paths in the observer's report, and says what each is to the action.

use super::paths::{Place, Tree};
use crate::values::home;
use crate::values::inputs::{Findings, Inputs};
use crate::values::mentions::Mentions;
use crate::values::observed::{Met, Observed};
use crate::values::places::is_system;
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, FileId, Graph, StepId};
use mkpp_observe::{Report, Touch};
use mkpp_scan::ActionKind;
use mkpp_signatures::{Digest, Kind, Sight, Stamp, Stat};
use rustc_hash::FxHashSet;

/// An action that has run, or would have.
pub(crate) struct Ran<'a> {
    pub(crate) step: StepId,
    pub(crate) commands: &'a [Command],
    pub(crate) kind: ActionKind,
    pub(crate) findings: &'a Findings,
    pub(crate) inputs: &'a Inputs,
    pub(crate) started: i64,
    /// Where the outermost make runs.
    pub(crate) top: Option<&'a [u8]>,
}

/// What the report's paths have come to so far.
#[derive(Default)]
pub(super) struct Sorted {
    read: FxHashSet<Stamp>,
    pub(super) surroundings: Vec<Vec<u8>>,
    /// Outside the tree.
    read_elsewhere: Vec<Vec<u8>>,
}

fn is_used(touch: Touch) -> bool {
    touch.read || touch.examined || touch.ran || touch.loaded
}

pub(super) fn sort_paths(
    graph: &mut Graph,
    ran: &Ran,
    report: &Report,
    observed: &mut Observed,
    sorted: &mut Sorted,
) {
    let home = home(graph, ran.step);
    let mut tree = Tree::around(graph, ran.step, ran.top);
    let mut known: FxHashSet<FileId> = ran.inputs.all().map(|input| input.file).collect();
    known.extend(&graph.step(ran.step).outputs);
    let known_stamps: FxHashSet<Stamp> = ran.inputs.all().filter_map(|input| input.stamp).collect();
    let has_wrapper = report
        .paths
        .iter()
        .any(|(path, touch)| touch.ran && !is_system(path));
    let is_known = ran.kind != ActionKind::Unknown;
    let outputs = graph.step(ran.step).outputs.clone();
    let mut rewritten: usize = 0;
    let (files, mut links) = (&mut graph.files, Vec::new());
    let mut in_tree: Vec<(FileId, Touch, Vec<u8>)> = Vec::new();
    for (path, &touch) in &report.paths {
        match tree.place(path) {
            Place::Nowhere => {}
            Place::Tree(path) => {
                let (head, name) =
                    path.split_at(path.rfind_byte(b'/').map_or(0, |slash| slash + 1));
                let dir = files.real_dir(home, head, &mut links);
                in_tree.push((files.file(dir, name), touch, path));
            }
            Place::Outside if touch.written || touch.removed => {}
            Place::Outside => {
                if touch.ran && has_wrapper && is_known {
                    let file = files.file(home, path);
                    observed
                        .inputs
                        .extend(known.insert(file).then_some((file, Met::Wrapped)));
                }
                sorted
                    .read_elsewhere
                    .extend(is_used(touch).then(|| path.clone()));
                // A compile's scan knows where it looks, and the rest is its helpers' own business.
                if !ran.findings.contained || touch.ran || (is_used(touch) && is_system(path)) {
                    sorted
                        .surroundings
                        .push(path.trim_end_with(|last| last == '/').to_vec());
                    sorted
                        .surroundings
                        .extend(touch.listed.then(|| [&path[..], b"/"].concat()));
                }
            }
        }
    }
    sorted.surroundings.retain(|path| !path.is_empty());
    // One file may have been named in several ways.
    let written: FxHashSet<FileId> = in_tree
        .iter()
        .filter(|(_, touch, _)| touch.written || touch.removed)
        .map(|one| one.0)
        .collect();
    written.iter().for_each(|&file| files.changed(file));
    for (file, touch, path) in in_tree {
        let stat: Option<Stat> = files.stat(file);
        sorted
            .read
            .extend(stat.filter(|_| is_used(touch)).map(|stat| stat.stamp));
        sorted
            .surroundings
            .extend(touch.listed.then(|| [&path[..], b"/"].concat()));
        if outputs.contains(&file) {
            rewritten += usize::from(touch.written);
            observed.sight.may_keep_output |=
                (touch.read || touch.missed) && ran.kind != ActionKind::Toolchain;
        }
        if touch.written && stat.is_none_or(|stat| stat.kind != Kind::Directory) {
            observed.written.push(file);
        }
        if written.contains(&file)
            || stat.is_some_and(|stat| known_stamps.contains(&stat.stamp))
            || !known.insert(file)
        {
            continue;
        }
        match stat {
            None if !touch.missed || ran.findings.contained => {}
            // A compiler looks for each system header in each of the tree's directories.
            None if ran.findings.compiles_any => sorted.surroundings.push(path),
            None => observed.inputs.push((file, Met::Missed)),
            Some(stat) if stat.kind != Kind::File => sorted
                .surroundings
                .extend((!ran.findings.contained).then_some(path)),
            Some(_) if touch.read || touch.ran || touch.loaded => {
                observed.inputs.push((file, Met::Read))
            }
            Some(_) if touch.examined => observed.inputs.push((file, Met::Examined)),
            Some(_) => {}
        }
    }
    links.retain(|&link| !written.contains(&link) && known.insert(link));
    observed
        .inputs
        .extend(links.into_iter().map(|link| (link, Met::Link)));
    observed.sight.may_keep_output |= rewritten < outputs.len();
    observed.written.retain(|file| !outputs.contains(file));
    observed.written.sort_unstable();
    observed.written.dedup();
}

/// The listed inputs that the action has not read. What a dependency file names, a compiler has.
pub(super) fn unread(
    graph: &mut Graph,
    ran: &Ran,
    sorted: &Sorted,
    was_observed: bool,
) -> Vec<Digest> {
    let files = &mut graph.files;
    let mut left: Vec<(FileId, Stamp)> = Vec::new();
    let included = ran.inputs.included.iter().filter(|_| was_observed);
    for input in ran.inputs.listed.iter().chain(included) {
        let stat = files
            .stat(input.file)
            .filter(|stat| stat.kind == Kind::File);
        left.extend(
            stat.filter(|stat| !sorted.read.contains(&stat.stamp))
                .map(|stat| (input.file, stat.stamp)),
        );
    }
    if !left.is_empty() && !was_observed {
        let found: FxHashSet<FileId> = ran.findings.present().collect();
        left.retain(|(file, _)| !found.contains(file));
    }
    if ran
        .commands
        .iter()
        .any(|command| command.kind == CommandKind::Builtin)
    {
        let mut mentions = Mentions::of(ran.commands);
        left.retain(|&(file, _)| !mentions.has(files.name(file)));
    }
    if !left.is_empty() {
        let read: FxHashSet<Stamp> = sorted
            .read_elsewhere
            .iter()
            .filter_map(|path| Some(Stat::of(path)?.stamp))
            .collect();
        left.retain(|(_, stamp)| !read.contains(stamp));
    }
    let home = home(graph, ran.step);
    left.iter()
        .map(|&(file, _)| Digest::of(&graph.files.recorded_name(home, file)))
        .collect()
}

/// The scanned files that an observed action has not read, such as a header under a false `#if`.
pub(super) fn passed_over(graph: &mut Graph, ran: &Ran, sorted: &Sorted) -> Vec<u32> {
    let home = home(graph, ran.step);
    let files = &mut graph.files;
    let elsewhere = sorted.read_elsewhere.iter();
    let names: FxHashSet<&[u8]> = elsewhere
        .filter_map(|path| path.rsplit_str("/").next())
        .collect();
    let mut marks = Vec::new();
    for file in ran.inputs.scanned.iter().map(|input| input.file) {
        let is_unread = |stat: Stat| stat.kind == Kind::File && !sorted.read.contains(&stat.stamp);
        if files.is_local(files.dir_of(file))
            && !names.contains(files.name(file))
            && files.stat(file).is_some_and(is_unread)
        {
            marks.push(Sight::mark(&files.recorded_name(home, file)));
        }
    }
    marks
}
