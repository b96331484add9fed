//! The entries of a log in makepp's words, under its keys.

use crate::views::entry::Entry;
use std::collections::HashSet;

#[derive(Default)]
pub(super) struct Wording {
    /// Each item of a list stands on its own line.
    pub(super) tabulates: bool,
    pub(super) includes_once: bool,
    /// The included files that have been reported.
    pub(super) included: HashSet<String>,
}

/// makepp's key for one of the engine's reasons.
fn build_key(reason: &str) -> &'static str {
    match reason {
        "phony" => "BUILD_PHONY",
        "missing" => "BUILD_NONE",
        "command_changed" => "BUILD_CMD",
        "architecture_changed" => "BUILD_ARCH",
        "environment_changed" => "BUILD_ENV",
        "added" => "BUILD_DEP_ADD",
        "removed" => "BUILD_DEP_DEL",
        "newer" => "BUILD_OLD",
        "no_record" | "unfinished" | "output_changed" => "BUILD_INVALID",
        "always" => "BUILD_ALWAYS",
        _ => "BUILD_CHANGED",
    }
}

impl Wording {
    fn depend(&self, target: &str, inputs: &[String]) -> Option<(&'static str, String)> {
        let names: Vec<String> = inputs.iter().map(|name| format!("`{name}'")).collect();
        let (before, between) = if self.tabulates {
            ("\n\t", ",\n\t")
        } else {
            (" ", ", ")
        };
        (!inputs.is_empty()).then(|| {
            (
                "DEPEND",
                format!(
                    "  Targets `{target}' depend on{before}{}",
                    names.join(between)
                ),
            )
        })
    }

    /// Each with its key. Details are indented.
    pub(super) fn messages(&mut self, entry: Entry) -> Vec<(&'static str, String)> {
        let at = |place: Option<String>| {
            place
                .map(|place| format!(" at `{place}'"))
                .unwrap_or_default()
        };
        let single = match entry {
            Entry::Begin {
                version, directory, ..
            } => (
                "VERSION",
                format!("Running mkpp `{version}' in `{directory}'"),
            ),
            Entry::Load {
                makefile: None,
                directory,
                ..
            } => (
                "LOAD_DEFAULT",
                format!("Loading default makefile for directory `{directory}'"),
            ),
            Entry::Load {
                makefile: Some(makefile),
                directory,
                mut included,
            } => {
                included.retain(|file| self.included.insert(file.clone()) || !self.includes_once);
                let load = (
                    "LOAD",
                    format!("Loading makefile `{makefile}' with default directory `{directory}'"),
                );
                let included = included.iter().map(|file| {
                    (
                        "LOAD_INCL",
                        format!("  Including `{file}' from `{makefile}'"),
                    )
                });
                return [load].into_iter().chain(included).collect();
            }
            Entry::Stale {
                target,
                rule,
                inputs,
                reason,
                because,
                command_diff,
                ..
            } => {
                let diff = command_diff
                    .map(|diff| format!(": {diff}"))
                    .unwrap_or_default();
                let build = (
                    build_key(&reason),
                    format!("Build `{target}' because {because}{diff}"),
                );
                let rule = rule.map(|rule| ("USE", format!("  Using rule `{rule}'")));
                return [Some(build), rule, self.depend(&target, &inputs)]
                    .into_iter()
                    .flatten()
                    .collect();
            }
            Entry::Group { target, inputs, .. } => {
                return self.depend(&target, &inputs).into_iter().collect();
            }
            Entry::UpToDate { target } => ("UP_TO_DATE", format!("`{target}' is up to date")),
            Entry::Waiting { target } => {
                ("WAIT", format!("  Waiting for another build of `{target}'"))
            }
            Entry::Command { command, .. } => ("RULE_CMD", format!("  Running `{command}'")),
            Entry::Finished {
                target,
                outcome,
                millis,
            } => match &outcome[..] {
                "cached" => (
                    "BC_FOUND",
                    format!("  Took `{target}' from the build cache"),
                ),
                "linked" => ("REP_LINK", format!("  Linked `{target}' from a repository")),
                "touched" => ("TOUCH", format!("  Touched `{target}'")),
                "built" | "remote" => (
                    "SUCCESS",
                    format!("  Successfully executed for `{target}' in {millis} ms"),
                ),
                _ => return Vec::new(),
            },
            Entry::Failed {
                target,
                place,
                message,
                ignored,
            } => {
                let target = target
                    .map(|target| format!(" for `{target}'"))
                    .unwrap_or_default();
                (
                    "FAILED",
                    format!(
                        "Failed{target}{}: {message}{}",
                        at(place),
                        if ignored { " (ignored)" } else { "" }
                    ),
                )
            }
            Entry::Removed { files } => {
                return files
                    .iter()
                    .map(|file| ("REMOVE", format!("Removed `{file}'")))
                    .collect();
            }
            Entry::Warning { place, message } => {
                ("WARNING", format!("Warning{}: {message}", at(place)))
            }
            Entry::Error { place, message } => ("ERROR", format!("Error{}: {message}", at(place))),
            Entry::End {
                updated,
                phony,
                failed,
                ..
            } => (
                "N_FILES",
                format!(
                    "{updated} files updated, {phony} phony targets built \
                     and {failed} targets failed"
                ),
            ),
            Entry::Observed { .. }
            | Entry::Queued { .. }
            | Entry::Withdrawn { .. }
            | Entry::Started { .. }
            | Entry::Output { .. } => {
                return Vec::new();
            }
        };
        vec![single]
    }
}
