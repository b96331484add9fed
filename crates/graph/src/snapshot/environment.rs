//! Which variables of the environment a run has gone by.
//!
//! A variable can only be read by its name, and every name that is read is interned first.

use super::format::{Seen, Variable};
use crate::fingerprint;
use crate::options::Options;
use mkpp_parser::Names;
use mkpp_signatures::Digest;
use mkpp_vars::Known;

/// Among the names, it stands for all of them.
const EVERY_NAME: u64 = 0;

/// As it was when the run began.
pub(super) struct Environment {
    /// Not yet hashed, since most runs neither read nor write a snapshot.
    variables: Vec<(std::ffi::OsString, std::ffi::OsString)>,
    /// How often the variable that lists all others had been named.
    listings: u32,
}

impl Environment {
    pub(super) fn new(options: &Options, names: &Names) -> Self {
        Self {
            variables: options.environment.clone(),
            listings: names.uses(Known::VARIABLES),
        }
    }

    /// A value may be a secret, and so is kept only as a strong digest.
    pub(super) fn variables(&self) -> Vec<Variable> {
        let variables = self.variables.iter().map(|(name, value)| Variable {
            name: fingerprint::of(name.as_encoded_bytes()),
            value: Digest::of(value.as_encoded_bytes()).bits(),
        });
        let mut variables: Vec<Variable> = variables.collect();
        variables.sort_unstable();
        variables
    }

    /// The names that have come up for any reason but that the environment has them.
    pub(super) fn names_met(&self, names: &Names) -> Vec<u64> {
        let is_inherited = |text: &[u8]| {
            let mut all = self.variables.iter();
            all.any(|(name, _)| name.as_encoded_bytes() == text)
        };
        let met = names
            .all()
            .filter(|&name| names.uses(name) > 1 || !is_inherited(names.text(name)))
            .map(|name| names.text(name));
        // A `~` reads it.
        let mut met: Vec<u64> = met.chain([&b"HOME"[..]]).map(fingerprint::of).collect();
        if names.uses(Known::VARIABLES) > self.listings {
            met.push(EVERY_NAME);
        }
        met
    }

    /// Whether it differs from that of `seen` only in variables which that run has not met.
    pub(super) fn is_as_good_as(&self, seen: &Seen) -> bool {
        let (now, then) = (&self.variables(), &seen.environment);
        let was_met = |name: u64| seen.names.binary_search(&name).is_ok();
        let is_all_in = |some: &[Variable], others: &[Variable]| {
            some.iter().all(|variable| {
                others.binary_search(variable).is_ok()
                    || !(was_met(variable.name) || was_met(EVERY_NAME))
            })
        };
        is_all_in(now, then) && is_all_in(then, now)
    }
}
