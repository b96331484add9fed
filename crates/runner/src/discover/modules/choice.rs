//! The choice among the compiles that provide a module of one name.

use super::{Modules, Named, Provider, Unit};
use crate::values::rule_span;
use mkpp_graph::{FileId, Graph, StepId};
use mkpp_parser::{Error, Result};
use std::cmp::Reverse;

/// Those of `candidates` that `user` has to wait for, with the one that it counts on first.
pub(crate) fn choose(
    graph: &Graph,
    modules: &Modules,
    (user, unit): (StepId, &Unit),
    module: &Named,
    mut candidates: Vec<Provider>,
) -> Result<Vec<Provider>> {
    let reach = |provider: &Provider| modules.reach(provider.step);
    let nearest = candidates.iter().map(reach).min();
    candidates.retain(|provider| Some(reach(provider)) == nearest);
    let target = |step: StepId| graph.files.path(graph.step(step).target);
    let own_target = target(user);
    // One source may be compiled in several ways, as for `debug/` and `release/`.
    candidates.sort_by_cached_key(|provider| {
        let target = target(provider.step);
        let common = target.iter().zip(&own_target).take_while(|(a, b)| a == b);
        let place = module.places.iter().position(|&file| file == provider.file);
        let has_same_rule = rule_span(graph, provider.step) == rule_span(graph, user);
        (
            !provider.is_sure,
            place.unwrap_or(usize::MAX),
            Reverse(common.filter(|&(&byte, _)| byte == b'/').count()),
            !has_same_rule,
            target,
        )
    });
    let Some(&first) = candidates.first() else {
        return Ok(candidates);
    };
    let mut sure = candidates.iter().filter(|provider| provider.is_sure);
    if let Some(other) = sure.find(|other| other.source != first.source) {
        return Err(clash(
            graph,
            unit,
            &module.name,
            [first.source, other.source],
        ));
    }
    candidates.retain(|other| other.file == first.file || !first.is_sure);
    Ok(candidates)
}

pub(crate) fn clash(graph: &Graph, unit: &Unit, name: &[u8], sources: [FileId; 2]) -> Error {
    let mut sources = sources.map(|source| graph.files.display(source));
    sources.sort_unstable();
    let ([one, other], module) = (sources, unit.format().spell(name));
    Error::plain(format!(
        "the module {module} is provided by both {one} and {other}"
    ))
    .with_help("rename one of the modules, or leave one of the sources out of the build")
}
