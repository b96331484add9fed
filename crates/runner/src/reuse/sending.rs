//! A step as a server that runs actions knows it.

use super::contents::Contents;
use super::subject::Subject;
use super::trace::Trace;
use super::{tracing, variables};
use crate::values::plan::Plan;
use bstr::ByteSlice;
use mkpp_cache::{Action, Input, Key};
use mkpp_graph::{Command, CommandKind, Graph, Launcher, as_path};
use mkpp_signatures::Stat;
use std::os::unix::ffi::OsStrExt;

/// Whether all of the action's inputs are known and can be sent.
pub(crate) fn may_run_remotely(graph: &Graph, plan: &Plan, launcher: &Launcher) -> bool {
    let step = graph.step(plan.step);
    let is_known = (plan.findings.contained && plan.findings.compiles_any)
        || step.rule.as_ref().is_some_and(|rule| rule.options.remote);
    let makefile = graph.makefile(step.makefile);
    let tree = graph
        .files
        .absolute_dir(makefile.root.unwrap_or(makefile.dir));
    let is_portable = |command: &Command| {
        command.kind == CommandKind::Shell
            && !command.ignore_errors
            && !command.text.contains_str(&tree[..tree.len() - 1])
    };
    is_known && plan.commands.iter().all(is_portable) && launcher.has_standard_shell()
}

/// The error says why the result of another machine would not do.
pub(super) fn action(subject: &Subject, contents: &Contents) -> Result<Action, &'static str> {
    let met = Trace::default().all_met(subject);
    let asks = tracing::asks(subject, &met, &[]);
    if asks.processor {
        return Err("it compiles for this machine's processor");
    } else if asks.clock {
        return Err("it asks for the time");
    } else if asks.directory || subject.commands.iter().any(|command| command.contains(&0)) {
        return Err("it names the checkout");
    }
    let mut paths: Vec<&[u8]> = met.iter().map(|met| met.path()).collect();
    paths.sort_unstable();
    paths.dedup();
    if paths
        .iter()
        .any(|path| as_path(&subject.absolute(path)).is_dir())
    {
        return Err("a directory is among its inputs");
    }
    paths.extend(subject.links.iter().map(Vec::as_slice));
    // What is not sent must still keep the server's results apart.
    let input = |path: &[u8]| {
        let stat = path.starts_with(b"/").then(|| Stat::of(path)).flatten();
        let digest = stat.and_then(|stat| contents.digest(path, stat.stamp));
        Input {
            path: as_path(path).into(),
            signature: Key::of(digest).as_str().into(),
        }
    };
    let all = subject
        .environment
        .0
        .iter()
        .map(|(name, value)| (name.as_bytes(), value.as_bytes()));
    let for_tools = all.filter(|(name, _)| variables::is_for_any_tool(name));
    let mut environment: Vec<(Vec<u8>, Vec<u8>)> = for_tools
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    environment.retain(|(name, _)| subject.values.iter().all(|(other, _)| other != name));
    environment.extend_from_slice(&subject.values);
    let outputs = subject
        .outputs
        .iter()
        .map(|output| &output.path)
        .chain(&subject.side_outputs);
    Ok(Action {
        dir: as_path(&subject.dir).into(),
        commands: subject.commands.clone(),
        inputs: paths.into_iter().map(input).collect(),
        outputs: outputs.map(|path| as_path(path).into()).collect(),
        environment,
        search_path: subject
            .environment
            .get(b"PATH")
            .unwrap_or_default()
            .to_vec(),
        architecture: subject.architecture.clone(),
    })
}
