//! GNU make's rules: their syntax, the built-in ones, and the search among them.

mod catalogue;
mod chain;
mod complete;
mod head;
mod implicit;
mod locate;
mod names;
mod rule;
mod search;
mod state;
mod step;
mod viable;

pub(super) use catalogue::define_variables;
pub(crate) use catalogue::{
    define_built_in_variables, drop_built_in_rules, drop_built_in_variables,
};
pub(super) use head::{Head, default_goal};
pub(crate) use implicit::{ImplicitRule, PatternNeeds};
pub(crate) use locate::{locate_again, rebuild_in_place};
pub(crate) use names::Names;
pub(super) use rule::{assign_for_targets, define_rule};
pub(crate) use state::{GnuHost, GnuState, SearchPath};
pub(super) use step::find_step;
