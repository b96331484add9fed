//! A step as the caches know it.

use crate::values::home;
use crate::values::inputs::{Inputs, Signed};
use crate::values::plan::{Plan, Setup};
use bstr::ByteSlice;
use mkpp_cache::{Action, Input};
use mkpp_graph::{Command, CommandKind, FileId, Files, Flags, Graph, Launcher, as_path};
use mkpp_signatures::{Basis, BuildCheck, Signature, architecture};
use rustc_hash::FxHashSet;

/// Whether the action's result can be told from its inputs.
pub(crate) fn is_cacheable(graph: &Graph, plan: &Plan, inputs: &Inputs) -> bool {
    let step = graph.step(plan.step);
    let has_opted_out = step.rule.as_ref().is_none_or(|rule| {
        rule.options.include.is_some() || rule.options.build_cache == Some(None)
    });
    let reads_unlisted = plan
        .seen
        .place
        .as_ref()
        .is_some_and(|place| !place.present_observed(graph).is_empty());
    let is_open_ended = step.part.is_some()
        || reads_unlisted
        || inputs.has_unnamed
        || plan.incremental
        || plan.commands.iter().any(|command| command.recursive)
        || step
            .real_inputs()
            .any(|edge| graph.flags(edge.file).has(Flags::PHONY));
    !has_opted_out && !is_open_ended && plan.rebuild.check != BuildCheck::TargetNewer
}

/// `None` if a directory is among the inputs. `environment` is what the rule and the recipe add to
/// the setup's.
pub(crate) fn describe(
    graph: &mut Graph,
    plan: &Plan,
    inputs: &Inputs,
    setup: &Setup,
    mut environment: Vec<(Vec<u8>, Vec<u8>)>,
    mut sign_content: impl FnMut(&mut Files, FileId) -> Signature,
) -> Option<Action> {
    let home = home(graph, plan.step);
    let mut outputs = graph.step(plan.step).outputs.to_vec();
    for file in plan.findings.all_written() {
        if !outputs.contains(&file) {
            outputs.push(file);
        }
    }
    let files = &mut graph.files;
    let mut described = Vec::new();
    for input in keyed_inputs(plan, inputs) {
        if files.is_dir(input.file) {
            return None;
        }
        let signature = match input.signature.basis {
            // Dates differ from checkout to checkout.
            Basis::Dated | Basis::Plain | Basis::Present => sign_content(files, input.file),
            _ => input.signature,
        };
        let path = as_path(&files.recorded_name(home, input.file)).to_owned();
        described.push(Input {
            path,
            signature: signature.to_string(),
        });
    }
    environment.extend(setup.environment.iter().cloned());
    let is_portable = plan.rebuild.check == BuildCheck::ArchitectureIndependent;
    Some(Action {
        dir: as_path(&files.absolute_dir(home)).to_owned(),
        commands: plan
            .commands
            .iter()
            .map(|command| command.text.clone())
            .collect(),
        inputs: described,
        outputs: outputs
            .into_iter()
            .map(|file| as_path(&files.recorded_name(home, file)).to_owned())
            .collect(),
        environment,
        search_path: setup.path.to_vec(),
        architecture: if is_portable {
            String::new()
        } else {
            architecture()
        },
    })
}

fn keyed_inputs<'a>(plan: &Plan, inputs: &'a Inputs) -> impl Iterator<Item = &'a Signed> {
    // What a dependency file adds differs between a fresh checkout and a built one, and a scan that
    // left no doubt has found it all.
    let mut left_out = FxHashSet::default();
    if plan.findings.contained {
        left_out.extend(inputs.included.iter().map(|input| input.file));
        plan.findings
            .present()
            .for_each(|file| _ = left_out.remove(&file));
    }
    inputs.all().filter(move |input| {
        !matches!(input.signature.basis, Basis::Absent | Basis::Link)
            && !left_out.contains(&input.file)
    })
}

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
