//! A chain of implicit rules that has been found, and its entry into the model.

use super::implicit::ImplicitRule;
use super::names::WAIT;
use crate::files::{FileId, Files};
use crate::model::{Edge, Explicit, Flags, Model, Needs};
use crate::policy::Policy;
use std::rc::Rc;

pub(super) struct Prerequisite {
    pub(super) name: Vec<u8>,
    pub(super) order_only: bool,
    /// How to make it, if it is only a link in the chain.
    pub(super) intermediate: Option<Match>,
}

pub(super) struct Match {
    pub(super) rule: Rc<ImplicitRule>,
    pub(super) target: usize,
    pub(super) dir: Vec<u8>,
    pub(super) stem: Vec<u8>,
    pub(super) prerequisites: Vec<Prerequisite>,
}

impl Match {
    /// The rule applied to `file`. The links of its chain get their steps now.
    pub(super) fn apply(
        self,
        file: FileId,
        files: &mut Files,
        model: &mut Model,
        policy: &Policy,
    ) -> Explicit {
        let Self {
            rule: pattern,
            target,
            dir,
            stem,
            prerequisites,
        } = self;
        let mut edges = Vec::with_capacity(prerequisites.len());
        let mut waits = false;
        for Prerequisite {
            name,
            order_only,
            intermediate,
        } in prerequisites
        {
            if name == WAIT {
                waits = true;
                continue;
            }
            let needed = files.named(&name);
            // make keeps a link of the chain that it has met before.
            if intermediate.is_some() && model.nodes.has(needed, Flags::MENTIONED) {
                model.nodes.add_flag(needed, Flags::PRECIOUS);
            }
            // A file that is on disk has counted all along.
            if !model.nodes.has(needed, Flags::MENTIONED) && !files.exists(needed) {
                model.nodes.mention(needed);
            }
            model.nodes.add_flag(needed, Flags::MENTIONED);
            if pattern.terminal {
                model.nodes.add_flag(needed, Flags::NO_INFERENCE);
            }
            if let Some(link) = intermediate
                && model.nodes.known_step(needed).is_none()
            {
                let explicit = link.apply(needed, files, model, policy);
                if !model.nodes.has(needed, Flags::NOT_INTERMEDIATE)
                    && !model.makefiles[model.makefiles.at_start()]
                        .specials
                        .none_intermediate
                {
                    model.nodes.add_flag(needed, Flags::INTERMEDIATE);
                }
                model.add_step(needed, &explicit, policy);
            }
            edges.push(Edge {
                order_only,
                waits: std::mem::take(&mut waits),
                ..Edge::to(needed)
            });
        }
        edges.extend_from_slice(&model.extra_prerequisites);
        let spelled = pattern.targets[target].with(b"%");
        let (spelled_dir, spelled_name) = files.split(files.start(), &spelled);
        if let Some(pattern) = files.find(spelled_dir, spelled_name) {
            for flag in [Flags::PRECIOUS, Flags::NOT_INTERMEDIATE] {
                if model.nodes.has(pattern, flag) {
                    model.nodes.add_flag(file, flag);
                }
            }
        }
        let outputs = match &pattern.targets[..] {
            [_] => Vec::new(),
            all => all
                .iter()
                .map(|made| files.named(&[&dir[..], &made.with(&stem)].concat()))
                .collect(),
        };
        // A target with a recipe of its own is no output, but its prerequisites come first all the same.
        for &other in outputs.iter().filter(|&&other| other != file) {
            if model.nodes.has_rule_by_name(other) {
                let listed = model
                    .nodes
                    .listed_so_far(other)
                    .into_iter()
                    .map(|edge| Edge {
                        hidden: true,
                        ..edge
                    });
                let needs = Needs::Files(listed.collect());
                model.nodes.declare(file).extra.push(needs);
            }
        }
        let rule = pattern.rule.clone().unwrap_or_default();
        Explicit {
            outputs,
            stem: Some([dir, stem].concat().into()),
            ..Explicit::new(rule, model.makefiles.at_start(), Needs::Files(edges.into()))
        }
    }
}
