//! Targets such as `.PHONY`, which are switches and not files.

use crate::{FileId, Flags, Session};
use mkpp_vars::{Layer, Origin, Value};

impl Session<'_> {
    /// Applies the special target `name` to `files`. False if the name is not special.
    pub(super) fn special_target(&mut self, name: &[u8], files: &[FileId]) -> bool {
        let graph = &mut *self.graph;
        let all = files.is_empty();
        let specials = &mut graph.makefiles[graph.current.0 as usize].specials;
        let mut flags: &[Flags] = &[];
        match name {
            b".PHONY" => flags = &[Flags::PHONY, Flags::MENTIONED],
            b".PRECIOUS" => flags = &[Flags::PRECIOUS, Flags::MENTIONED],
            b".INTERMEDIATE" => flags = &[Flags::INTERMEDIATE, Flags::MENTIONED],
            b".SECONDARY" if all => specials.all_secondary = true,
            b".SECONDARY" => flags = &[Flags::INTERMEDIATE, Flags::SECONDARY, Flags::MENTIONED],
            b".LOW_RESOLUTION_TIME" => flags = &[Flags::LOW_RESOLUTION],
            b".SILENT" if all => specials.silent = true,
            b".SILENT" => flags = &[Flags::SILENT],
            b".IGNORE" if all => specials.ignore_errors = true,
            b".IGNORE" => flags = &[Flags::IGNORE_ERRORS],
            b".DELETE_ON_ERROR" => specials.delete_on_error = true,
            b".NOTPARALLEL" => specials.not_parallel = true,
            b".ONESHELL" => specials.one_shell = true,
            b".SECONDEXPANSION" => specials.second_expansion = true,
            b".EXPORT_ALL_VARIABLES" => graph.vars.export_all(true),
            b".POSIX" => {
                for (name, value) in [
                    (".SHELLFLAGS", "-ec"),
                    ("CC", "c99"),
                    ("CFLAGS", "-O1"),
                    ("FC", "fort77"),
                    ("FFLAGS", "-O1"),
                    ("ARFLAGS", "-rv"),
                ] {
                    graph.vars.define(
                        Layer::Default,
                        name.as_bytes(),
                        Value::simple(value),
                        Origin::Default,
                    );
                }
            }
            b".SUFFIXES" => {
                specials.no_suffixes |= all;
                if all {
                    graph.gnu_rules.reset_suffixes(false);
                }
                files
                    .iter()
                    .for_each(|&file| graph.gnu_rules.add_suffix(graph.files.name(file)));
            }
            _ => return false,
        }
        for &file in files {
            flags
                .iter()
                .for_each(|&flag| graph.node(file).flags.add(flag));
            if name == b".PHONY" {
                graph.declare(file);
            }
        }
        true
    }
}

pub(super) fn looks_special(name: &[u8]) -> bool {
    matches!(name, [b'.', rest @ ..] if !rest.is_empty() && rest.iter().all(|&byte| byte.is_ascii_uppercase() || byte == b'_'))
}

/// The first target that is neither special nor hidden is the default goal.
pub(super) fn may_be_default_goal(name: &[u8]) -> bool {
    let name = name.strip_prefix(b"./").unwrap_or(name);
    !name.starts_with(b".") || name.contains(&b'/')
}
