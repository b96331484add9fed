//! The parts of the graph that a snapshot tells of.

use crate::consulted::Consulted;
use crate::files::Files;
use crate::fingerprint;
use crate::lists::Lists;
use crate::model::{Model, StepId};
use crate::options::Options;
use crate::policy::Policy;
use crate::records::Records;
use mkpp_vars::Vars;

pub(crate) struct World<'a> {
    pub(crate) options: &'a Options,
    pub(crate) policy: &'static Policy,
    pub(crate) files: &'a mut Files,
    pub(crate) vars: &'a Vars,
    pub(crate) records: &'a mut Records,
    pub(crate) model: &'a Model,
    pub(crate) consulted: &'a mut Consulted,
    pub(crate) lists: &'a mut Lists,
    pub(crate) runs_perl: bool,
    pub(crate) has_search_path: bool,
}

impl World<'_> {
    /// Stands for the target-specific values that the prerequisites of a prepared step get from it.
    pub(super) fn handed_down(&self, step: StepId, inherits: u64) -> u64 {
        let step = &self.model.steps[step];
        if self.policy.inherits_target_values && step.has_values() {
            fingerprint::then(inherits, &self.files.path(step.target))
        } else {
            0
        }
    }

    /// Whether the run has done nothing but look at files and records, and print.
    pub(super) fn may_replay(&self) -> bool {
        self.is_trackable()
            && self.files.is_undisturbed()
            && self.consulted.untracked_looks == 0
            && !self.records.has_written
            && self.options.dump_makefile.is_none()
    }

    /// Perl and repositories may look at anything.
    pub(super) fn is_trackable(&self) -> bool {
        !self.runs_perl && !self.files.has_repositories()
    }
}
