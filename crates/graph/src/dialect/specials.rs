//! Targets such as `.PHONY`, which are switches and not files. makepp takes them over from make.

use crate::context::Parts;
use crate::files::FileId;
use crate::model::Flags;
use mkpp_vars::{Layer, Origin, Value};

/// Applies the special target `name` to `listed`. False if the name is not special.
pub(super) fn apply_special(parts: Parts, name: &[u8], listed: &[FileId]) -> bool {
    let Parts {
        files, vars, model, ..
    } = parts;
    let all = listed.is_empty();
    let specials = &mut model.makefiles.here_mut().specials;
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
        b".NOTPARALLEL" if all => specials.not_parallel = true,
        b".NOTPARALLEL" => flags = &[Flags::SERIAL],
        b".NOTINTERMEDIATE" => flags = &[Flags::NOT_INTERMEDIATE],
        b".WAIT" => {}
        b".ONESHELL" => specials.one_shell = true,
        b".SECONDEXPANSION" => specials.second_expansion = true,
        b".EXPORT_ALL_VARIABLES" => vars.export_all(true),
        b".POSIX" => {
            specials.posix = true;
            for (name, value) in [
                (".SHELLFLAGS", "-ec"),
                ("CC", "c99"),
                ("CFLAGS", "-O1"),
                ("FC", "fort77"),
                ("FFLAGS", "-O1"),
                ("ARFLAGS", "-rv"),
                ("SCCSGETFLAGS", "-s"),
            ] {
                vars.define(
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
                model.suffixes.clear();
            }
            listed
                .iter()
                .for_each(|&file| model.suffixes.add(files.name(file)));
        }
        _ => return false,
    }
    for &file in listed {
        flags
            .iter()
            .for_each(|&flag| model.nodes.add_flag(file, flag));
        if name == b".PHONY" {
            model.nodes.declare(file);
        }
    }
    true
}

pub(super) fn looks_special(name: &[u8]) -> bool {
    matches!(name, [b'.', rest @ ..] if !rest.is_empty() && rest.iter().all(|&byte| byte.is_ascii_uppercase() || byte == b'_'))
}

/// The first target that is neither special nor hidden is the default goal.
pub(super) fn may_be_default_goal(name: &[u8]) -> bool {
    let name = name.strip_prefix(b"./").unwrap_or(name);
    !name.starts_with(b".") || name.contains(&b'/')
}
