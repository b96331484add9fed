//! What the scripted server holds, is to answer, and has been asked.

use std::collections::{HashMap, VecDeque};

use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use prost::Message;
use tonic::Status;

pub(crate) struct Call {
    pub(crate) method: &'static str,
    pub(crate) metadata: Option<api::RequestMetadata>,
    pub(crate) message: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Script {
    pub(crate) capabilities: api::ServerCapabilities,
    /// The one result, of every action.
    pub(crate) result: Option<api::ActionResult>,
    pub(crate) blobs: HashMap<api::Digest, Vec<u8>>,
    /// The end of each stream of operations. `None` hangs up while the action runs.
    pub(crate) executions: VecDeque<Option<api::ExecuteResponse>>,
    /// Each fails one call of the method.
    pub(crate) faults: Vec<(&'static str, Status)>,
    pub(crate) calls: Vec<Call>,
}

impl Script {
    pub(crate) fn holding(result: api::ActionResult) -> Script {
        Script {
            result: Some(result),
            ..Script::default()
        }
    }

    pub(crate) fn executing(
        executions: impl Into<VecDeque<Option<api::ExecuteResponse>>>,
    ) -> Script {
        let mut script: Script = Script {
            executions: executions.into(),
            ..Script::default()
        };
        script.capabilities.execution_capabilities = Some(api::ExecutionCapabilities {
            exec_enabled: true,
            ..Default::default()
        });
        script
    }

    pub(crate) fn note(&mut self, call: Call) -> Result<(), Status> {
        let fault: Option<usize> = self
            .faults
            .iter()
            .position(|(method, _)| *method == call.method);
        self.calls.push(call);
        fault.map_or(Ok(()), |index| Err(self.faults.remove(index).1))
    }

    /// The messages that `method` was called with.
    pub(crate) fn asked<T: Message + Default>(&self, method: &str) -> Vec<T> {
        (self.calls.iter())
            .filter(|call| call.method == method)
            .map(|call| T::decode(&call.message[..]).unwrap())
            .collect()
    }

    pub(crate) fn count(&self, method: &str) -> usize {
        self.calls
            .iter()
            .filter(|call| call.method == method)
            .count()
    }

    pub(crate) fn blob<T: Message + Default>(&self, digest: Option<&api::Digest>) -> T {
        T::decode(&self.blobs[digest.unwrap()][..]).unwrap()
    }
}
