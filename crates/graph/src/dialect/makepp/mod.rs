//! makepp's rules: their syntax, the built-in ones, and the search among them.
//!
//! A wildcard here also matches what can be built, and a directory's makefile is loaded when a file
//! in it is first looked at.

mod apply;
mod buildable;
mod catalogue;
mod foreach;
mod leftovers;
mod options;
mod patterns;
mod rule;
mod search;
mod state;
mod step;
mod targets;
mod vpath;
mod wildcards;

pub(crate) use buildable::directories_below;
pub(crate) use catalogue::chosen_built_ins;
pub(super) use catalogue::define_variables;
pub(crate) use foreach::settle_foreach_rules;
pub(crate) use leftovers::is_stale;
pub(crate) use options::{parser_named, set_option};
pub(super) use rule::define_rule;
pub(crate) use search::{has_known_rule, has_last_chance, has_rule, has_wildcard_rule};
pub(crate) use state::{MakeppHost, MakeppState, visit, without_loading};
pub(super) use step::find_step;
pub(super) use targets::assign_for_targets;
pub(super) use vpath::{mount_vpath_variable, vpath};
pub(super) use wildcards::{append_matches, edges};
pub(crate) use wildcards::{dependency_wildcard, files_in, glob, named_files, wildcard};
