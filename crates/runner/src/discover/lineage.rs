//! What a sub-make knows of the build that it is part of.

use crate::values::LINEAGE_VARIABLE;
use mkpp_graph::{Graph, Launcher};
use mkpp_signatures::{Digest, Digests};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A longer one might not fit into the environment.
const MAX_LENGTH: usize = 32 << 10;

/// Only the actions that run `$(MAKE)` get it, and the sub-make takes it out of its environment.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Lineage {
    /// When the outermost make began.
    pub(crate) began: i64,
    /// Where it runs.
    pub(crate) top: String,
    /// Its goals, overrides and environment.
    pub(crate) invocation: Digest,
    /// The same without its goals.
    pub(crate) run_settings: Digest,
    /// It has said that nothing can be observed.
    pub(crate) cannot_observe: bool,
    /// Those that the sub-make is given within other values.
    pub(crate) secrets: Vec<String>,
    /// It was called for a goal such as `install`.
    pub(crate) uses_build: bool,
    /// Those of the outermost make, and the target-specific values on the way down.
    pub(crate) settings: Digests,
    /// Those of the outermost make.
    pub(crate) makefiles: Digests,
    pub(crate) makefiles_written_at: i64,
    /// The times that the makes above have asked for.
    pub(crate) times: Vec<String>,
    pub(crate) times_basis: Digest,
}

impl Lineage {
    /// `None` for the outermost make.
    pub(super) fn take(graph: &mut Graph) -> Option<Self> {
        let mut environment = graph.options.environment.iter();
        let (_, text) = environment.find(|(name, _)| name == LINEAGE_VARIABLE)?;
        let lineage: Option<Self> = serde_json::from_slice(text.as_encoded_bytes()).ok();
        for secret in lineage.iter().flat_map(|lineage| &lineage.secrets) {
            graph.vars.add_secret(secret.as_bytes());
        }
        graph.set_environment(LINEAGE_VARIABLE.as_bytes(), None);
        lineage.filter(|_| graph.options.level > 0)
    }

    pub(crate) fn hand_to(&self, launcher: &mut Launcher) {
        if let Ok(text) = serde_json::to_string(self)
            && text.len() <= MAX_LENGTH
        {
            let environment = Arc::make_mut(&mut launcher.environment);
            environment.0.push((LINEAGE_VARIABLE.into(), text.into()));
        }
    }
}
