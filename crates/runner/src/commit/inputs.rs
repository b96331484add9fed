//! Signs what a step reads, before its action and again after it.

use super::Recorder;
use super::signer::Signer;
use super::sources::Compile;
use crate::policy::Policy;
use crate::values::inputs::{Findings, Inputs, Signed};
use crate::values::place::Place;
use crate::values::plan::{Plan, Setup};
use bstr::ByteSlice;
use mkpp_graph::{Command, Edge, FileId, Flags, Graph, StepId};
use mkpp_signatures::{Basis, BuildCheck, Kind, Method, Scheme, Signature, Use};
use rustc_hash::FxHashSet;

/// What says which inputs a step has, and how each is signed.
pub(crate) struct Reads<'a> {
    pub(crate) step: StepId,
    pub(crate) place: Option<&'a Place>,
    pub(crate) commands: &'a [Command],
    pub(crate) findings: &'a Findings,
    pub(crate) setup: &'a Setup,
}

/// Signs the listed inputs and the findings.
pub(crate) fn sign(
    recorder: &mut Recorder,
    graph: &mut Graph,
    policy: &Policy,
    reads: &Reads,
) -> Inputs {
    let Reads { step, findings, .. } = *reads;
    let signer = &mut recorder.signer;
    if let Some(place) = reads.place {
        signer.learn(graph, place);
    }
    let rule = graph.step(step).rule.clone().unwrap_or_default();
    let parser_chooses = policy.builds_scanned_files && !rule.options.signature_overrides;
    let sources: Vec<FileId> = if parser_chooses {
        findings.c_sources().collect()
    } else {
        Vec::new()
    };
    let is_fitted = !sources.is_empty() && !reads.setup.flat && !chooses_c(graph, step);
    let compile = Compile {
        step,
        commands: reads.commands,
        search_path: &reads.setup.path,
        sources: &sources,
        found: &findings.found,
    };
    let detail = is_fitted.then(|| recorder.sources.detail(graph, &compile));
    let sources: FxHashSet<FileId> = sources.into_iter().collect();
    let scheme_of = |graph: &mut Graph, file: FileId| -> Scheme {
        let used = Use {
            c_source: sources.contains(&file),
            marker: false,
            flat: reads.setup.flat,
        };
        match (basis(graph, policy, step, file, used), detail) {
            (Basis::C, Some(detail)) => detail.into(),
            (basis, _) => basis.into(),
        }
    };
    // What a Perl method makes of a file is in the record's `env` list.
    let leave_to_perl = |mut signed: Signed| {
        if rule.options.perl_signature.is_some() && signed.stamp.is_some() {
            signed.signature = Signature::PRESENT;
        }
        signed
    };
    let mut unlisted: FxHashSet<FileId> = findings
        .found
        .iter()
        .map(|found| FileId(found.file))
        .collect();
    let mut inputs = Inputs::default();
    let mut seen = FxHashSet::default();
    let edges: Vec<Edge> = graph.step(step).real_inputs().copied().collect();
    for edge in edges {
        let file = graph.actual(edge.file);
        if !seen.insert(file) || graph.flags(file).has(Flags::PHONY) {
            continue;
        }
        unlisted.remove(&file);
        let scheme = scheme_of(graph, file);
        let signed = leave_to_perl(signer.sign(&mut graph.files, file, scheme));
        if edge
            .added_by
            .is_some_and(|source| graph.sources.included_mtime(source).is_some())
        {
            inputs.included.push(signed);
        } else {
            inputs.listed.push(signed);
        }
    }
    // They come first, since what is found behind a link counts only while the link holds.
    for &link in findings.links.iter().filter(|link| !seen.contains(link)) {
        inputs
            .scanned
            .push(signer.sign(&mut graph.files, link, Basis::Link));
    }
    for found in findings
        .found
        .iter()
        .filter(|found| unlisted.remove(&FileId(found.file)))
    {
        let file = FileId(found.file);
        inputs.scanned.push(if found.present {
            let scheme = scheme_of(graph, file);
            leave_to_perl(signer.sign(&mut graph.files, file, scheme))
        } else {
            Signed::absent(file)
        });
    }
    inputs
}

/// Drops what the `:include` file named before the action, and names no longer.
pub(super) fn drop_unnamed(findings: &Findings, named: &[FileId], inputs: &mut Inputs) {
    let mut gone: FxHashSet<&FileId> = findings.only_named.iter().collect();
    for file in named {
        gone.remove(file);
    }
    inputs.scanned.retain(|signed| !gone.contains(&signed.file));
}

pub(super) fn basis(
    graph: &mut Graph,
    policy: &Policy,
    step: StepId,
    file: FileId,
    used: Use,
) -> Basis {
    let stat = graph
        .files
        .stat(file)
        .filter(|stat| stat.kind != Kind::Dangling);
    // Only the date is going to count, so a large file need not be read.
    if graph.build_check(step) == Some(BuildCheck::TargetNewer)
        && stat.is_some_and(|stat| stat.kind == Kind::File)
    {
        return Basis::Plain;
    }
    let method = method_of(graph, step);
    let path = if method.is_some() {
        graph.files.path(file)
    } else {
        Vec::new()
    };
    let basis = match Method::basis(method, &path, stat, used) {
        // That an empty file counts by its date is for the decision to know.
        Basis::Dated => Basis::Content,
        basis => basis,
    };
    // make counts a directory by its date.
    let counts_by_date = basis == Basis::Present
        && policy.trusts_dates
        && stat.is_some_and(|stat| stat.kind == Kind::Directory)
        && !only_holds_target(graph, step, file);
    if counts_by_date { Basis::Plain } else { basis }
}

/// Whether the user has chosen the signature `C`, which then governs whatever the flags are.
pub(super) fn chooses_c(graph: &Graph, step: StepId) -> bool {
    method_of(graph, step).is_some_and(Method::covers_c)
}

fn method_of(graph: &Graph, step: StepId) -> Option<&Method> {
    graph.step(step).rule.as_ref()?.options.signature.as_ref()
}

/// The date of such a directory says nothing.
fn only_holds_target(graph: &Graph, step: StepId, directory: FileId) -> bool {
    let is_only_made = graph
        .known_step(directory)
        .is_some_and(|maker| graph.step(maker).real_inputs().next().is_none());
    let prefix = [
        graph
            .files
            .path(directory)
            .trim_end_with(|last| last == '/'),
        b"/",
    ]
    .concat();
    is_only_made
        && graph
            .files
            .path(graph.step(step).target)
            .starts_with(&prefix)
}

/// Looks at the inputs again after the action. One that has changed meanwhile matches nothing. Gives
/// those of them that the action itself may have written, as they are now.
pub(super) fn recheck(
    signer: &mut Signer,
    graph: &mut Graph,
    policy: &Policy,
    plan: &Plan,
    inputs: &mut Inputs,
) -> Vec<Signed> {
    let contained = plan.findings.contained;
    if policy.actions_may_write_inputs {
        for signed in inputs.listed.iter_mut().chain(&mut inputs.included) {
            // A dependency file is often listed by the rule that writes it.
            let is_depfile = graph.flags(signed.file).has(Flags::MAKEFILE)
                && graph.known_step(signed.file).is_some();
            if (is_depfile || signed.stamp.is_none()) && graph.files.restat(signed.file).is_some() {
                let scheme = if signed.stamp.is_none() {
                    Basis::Content.into()
                } else {
                    signed.signature.scheme()
                };
                *signed = signer.sign(&mut graph.files, signed.file, scheme);
            }
        }
    }
    // What was missing and is there now was made by the action itself, unless that is a mere compile.
    if !contained {
        inputs.scanned.retain(|signed| {
            signed.signature != Signature::ABSENT || !graph.files.exists(signed.file)
        });
    }
    let mut rewritten = Vec::new();
    let listed = inputs.listed.len() + inputs.included.len();
    for (position, signed) in inputs.all_mut().enumerate() {
        let Some(before) = signed.stamp else { continue };
        let stat = graph.files.restat(signed.file);
        if signed.settled && stat.is_some_and(|stat| stat.stamp == before) {
            continue;
        }
        let basis = signed.signature.basis;
        let after = signer.sign(&mut graph.files, signed.file, signed.signature.scheme());
        // make's recipes may touch their own directories, and stay up to date.
        let is_touched = policy.actions_may_write_inputs && basis == Basis::Plain;
        // It may have been changed and changed back; a compiler would not have touched it.
        let is_rewritten = contained && after.stamp.is_none_or(|stamp| stamp.mtime != before.mtime);
        let is_same = after.signature == signed.signature && !is_rewritten;
        if is_touched || is_same {
            *signed = after;
            continue;
        }
        *signed = after.unknown();
        if !contained && (policy.actions_may_write_inputs || position >= listed) {
            rewritten.push(after);
        }
    }
    rewritten
}

/// Adds what the new `:include` file names, for an action that began at `started`.
pub(super) fn add_named(
    signer: &mut Signer,
    graph: &mut Graph,
    policy: &Policy,
    step: StepId,
    named: &[FileId],
    started: i64,
    inputs: &mut Inputs,
) {
    if named.is_empty() {
        return;
    }
    let mut seen: FxHashSet<FileId> = inputs.all().map(|input| input.file).collect();
    seen.extend(&graph.step(step).outputs);
    for &file in named.iter().filter(|&&file| seen.insert(file)) {
        let stat = graph.files.restat(file);
        let basis = basis(graph, policy, step, file, Use::default());
        let signed = signer.sign(&mut graph.files, file, basis);
        let changed_meanwhile = stat.is_some_and(|stat| stat.stamp.ctime > started);
        inputs.scanned.push(if changed_meanwhile {
            signed.unknown()
        } else {
            signed
        });
    }
}
