//! Finding a rule for a file that has none by name. Nothing is inferred until it is asked for.

mod gnu;
mod gnu_rules;
mod makepp;
mod prospects;
mod search_path;

pub(crate) use gnu_rules::{GnuPatternRule, GnuRules, PatternNeeds};
pub(crate) use makepp::{MakeppRules, Tried};

/// How many names one search may try, so that rules which feed each other cannot make it run for ever.
const MAX_TRIES: usize = 200_000;

fn too_many_tries(name: String) -> mkpp_parser::Error {
    mkpp_parser::Error::plain(format!(
        "the search for a rule to make {name} tried more than {MAX_TRIES} names"
    ))
    .with_help("some pattern rules match each other's dependencies")
}
