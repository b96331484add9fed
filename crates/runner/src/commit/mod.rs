//! What happens to the files and the record of a step, before and after its action.

pub(crate) mod adopt;
mod aside;
pub(crate) mod attempt;
pub(crate) mod inherited;
pub(crate) mod inputs;
mod leftovers;
mod module_files;
mod moved;
mod note;
pub(crate) mod outputs;
pub(crate) mod outset;
mod own_writes;
mod ownership;
pub(crate) mod record;
pub(crate) mod removal;
pub(crate) mod sandbox;
pub(crate) mod sight;
pub(crate) mod signer;
mod sources;
pub(crate) mod verify;

use crate::options::Options;
use crate::policy::Policy;
use crate::report::Reporter;
use mkpp_graph::Graph;
use removal::Intermediates;
use signer::Signer;
use sources::Sources;
use verify::Verifier;

pub(crate) struct Recorder {
    pub(crate) signer: Signer,
    sources: Sources,
    pub(crate) verifier: Verifier,
    pub(crate) intermediates: Intermediates,
}

impl Recorder {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            signer: Signer::new(options),
            sources: Sources::default(),
            verifier: Verifier::default(),
            intermediates: Intermediates::default(),
        }
    }

    /// Ends the run: folds the journals into the sidecars, and removes what is no longer needed.
    pub(crate) fn close(&mut self, graph: &mut Graph, policy: &Policy, report: &mut Reporter) {
        self.verifier.report_unverified(graph, report);
        graph.end_perl();
        graph.remove_temporary_files();
        if report.options.mode.writes() {
            self.signer.settle(graph);
            let folded = graph.records.fold(&mut graph.files);
            // Stamps are only a saving, so a tree that cannot be written is worth no warning for them.
            if report.counts.files_updated > 0 {
                report.record_trouble(graph, folded);
            }
        }
        self.intermediates.remove(graph, report);
        if policy.removes_idle_records {
            removal::remove_idle_records(graph, report);
        }
    }
}
