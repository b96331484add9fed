//! Looks at, signs and touches what a step writes.

use super::signer::Signer;
use crate::policy::Policy;
use crate::values::inputs::Signed;
use mkpp_builtins::cause;
use mkpp_graph::{FileId, Flags, Graph, StepId, as_path};
use mkpp_parser::{Error, Result};
use mkpp_signatures::{Basis, Kind, Stamp};
use rustix::fs::{Timespec, Timestamps, UTIME_NOW, futimens};
use std::fs::File;

pub(super) fn stamps(graph: &mut Graph, step: StepId) -> Vec<Option<Stamp>> {
    let outputs = graph.step(step).outputs.clone();
    outputs
        .into_iter()
        .map(|output| graph.files.stat(output).map(|stat| stat.stamp))
        .collect()
}

/// The first output that the action should have made, and has not.
pub(crate) fn missing(graph: &mut Graph, policy: &Policy, step: StepId) -> Option<FileId> {
    let target = graph.step(step).target;
    graph
        .step(step)
        .outputs
        .clone()
        .into_iter()
        .find(|&output| {
            (policy.needs_every_output || output == target)
                && !graph.flags(output).has(Flags::TEMPORARY)
                && graph.files.stat(output).is_none()
        })
}

/// Signs the outputs that exist. Among the `written` files only regular ones count.
pub(super) fn sign(
    signer: &mut Signer,
    graph: &mut Graph,
    step: StepId,
    written: &[FileId],
) -> Vec<Signed> {
    let mut files = graph.step(step).outputs.to_vec();
    for &file in written {
        if !files.contains(&file)
            && graph
                .files
                .stat(file)
                .is_some_and(|stat| stat.kind == Kind::File)
            && graph.known_step(file).is_none()
        {
            files.push(file);
        }
    }
    let sign = |file: FileId| {
        let stat = graph.files.stat(file)?;
        let basis = if stat.is_link {
            Basis::Link
        } else if stat.kind == Kind::File {
            Basis::Content
        } else {
            Basis::Present
        };
        Some(signer.sign(&mut graph.files, file, basis))
    };
    files.into_iter().filter_map(sign).collect()
}

/// `-t`.
pub(crate) fn touch(graph: &mut Graph, policy: &Policy, step: StepId) -> Result<()> {
    let now = Timespec {
        tv_sec: 0,
        tv_nsec: UTIME_NOW,
    };
    let times = Timestamps {
        last_access: now,
        last_modification: now,
    };
    let mut outputs = graph.step(step).outputs.clone();
    outputs.retain(|output| policy.needs_every_output || *output == graph.step(step).target);
    for output in outputs {
        if let Some(touched) = graph.files.touch_member(output) {
            graph.files.forget_disk();
            touched.map_err(|cause| Error::plain(format!("touch: {cause}")))?;
            continue;
        }
        let path = graph.files.path(output);
        let opened = if graph.files.is_dir(output) {
            File::open(as_path(&path))
        } else {
            File::options()
                .append(true)
                .create(true)
                .open(as_path(&path))
        };
        opened
            .and_then(|file| Ok(futimens(file, &times)?))
            .map_err(|error| {
                Error::plain(format!(
                    "touch: open: {}: {}",
                    graph.files.display(output),
                    cause(&error)
                ))
            })?;
        graph.files.changed(output);
    }
    Ok(())
}
