//! How a step's outputs stand before its recipe is expanded, which may write them already.

use super::aside::Aside;
use super::outputs;
use super::ownership::{self, Made};
use super::signer::Signer;
use crate::options::Mode;
use crate::policy::Settings;
use crate::report::Reporter;
use crate::values::place::Place;
use crate::values::plan::{Rebuild, Warrant};
use mkpp_graph::{FileId, Graph, Recipe, StepId};
use mkpp_parser::Result;
use mkpp_signatures::{Reason, Stamp};

#[derive(Default)]
pub(crate) struct Outset {
    pub(super) before: Vec<Option<Stamp>>,
    pub(super) made: Option<Made>,
    /// Those that are there, and that mkpp has no record of making so.
    pub(super) foreign: Vec<FileId>,
    pub(super) aside: Option<Aside>,
}

/// A step that keeps a record, and is about to run.
pub(crate) struct Due<'a> {
    pub(crate) place: &'a Place,
    pub(crate) rebuild: &'a Rebuild,
    /// As it is compared.
    pub(crate) recipe: &'a Recipe,
}

impl Outset {
    /// Before a run for an own reason, it sets the old outputs aside.
    pub(crate) fn take(
        signer: &mut Signer,
        graph: &mut Graph,
        settings: Settings,
        report: &mut Reporter,
        step: StepId,
        due: Option<Due>,
    ) -> Result<Self> {
        let before = outputs::stamps(graph, step);
        let Some(Due {
            place,
            rebuild,
            recipe,
        }) = due
        else {
            return Ok(Self {
                before,
                ..Self::default()
            });
        };
        let made = Made::examine(signer, graph, place);
        let foreign = ownership::foreign(graph, step, made.as_ref());
        // An earlier double-colon rule has seen to the file.
        let is_follower = rebuild.stale.reason == Reason::Changed(graph.step(step).target);
        let mut aside = None;
        if settings.options.mode == Mode::Build && rebuild.warrant != Warrant::Make && !is_follower
        {
            aside = Aside::prepare(
                graph,
                settings.policy,
                report,
                (step, recipe),
                place,
                made.as_ref(),
            )?;
        }
        Ok(Self {
            before,
            made,
            foreign,
            aside,
        })
    }

    /// For an action that is not going to begin.
    pub(crate) fn undo(self, graph: &mut Graph, report: &mut Reporter) {
        if let Some(aside) = self.aside {
            aside.put_back(graph, report);
        }
    }
}
