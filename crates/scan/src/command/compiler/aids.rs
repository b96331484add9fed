//! The files that steer a compiler: its specs, plugins, profiles and helper programs.

use std::rc::Rc;

use bstr::ByteSlice;

use super::options::Options;
use super::table::Aid;
use crate::command::Step;
use crate::path::{base_name, with_suffix};
use crate::preprocess::{Precompiled, SearchPath, Unit, Walk};
use crate::source::{Directives, Include, Style, Syntax};
use crate::tree::{DirKey, Role, Tree};

/// What a driver looks for under a `-B` prefix.
const COMPILING: [&str; 4] = ["cc1", "cc1plus", "f951", "as"];
const LINKING: [&str; 2] = ["collect2", "ld"];
#[rustfmt::skip]
const START_FILES: [&str; 11] = [
    "crt0.o", "crt1.o", "Scrt1.o", "rcrt1.o", "crti.o", "crtn.o", "crtbegin.o", "crtbeginS.o", "crtbeginT.o", "crtend.o",
    "crtendS.o",
];

pub(super) fn steps(options: &Options, dir: DirKey, tree: &mut dyn Tree, next: &mut Vec<Step>) {
    let input = |path: &[u8]| Step::Need(dir, path.to_vec(), Role::Operand);
    let program = |path: &[u8]| Step::Need(dir, path.to_vec(), Role::Program);
    for (aid, value) in &options.aids {
        match aid {
            Aid::File => next.push(input(value)),
            Aid::Prefix => prefix_steps(options, value, dir, tree, next),
            Aid::Specs => next.push(specs(value, options.aids(Aid::Prefix), dir, tree)),
            Aid::Plugin if value.find_byteset("./").is_some() => next.push(input(value)),
            Aid::Plugin => next.extend(
                options
                    .aids(Aid::PluginDir)
                    .map(|home| input(&[home, b"/", value, b".so"].concat())),
            ),
            Aid::PluginDir => {}
            Aid::Profile => {
                let paths = profiles(
                    options,
                    value,
                    &tree.entries(dir, value).unwrap_or_default(),
                );
                next.extend(paths.iter().map(|path| input(path)));
            }
            Aid::SampleProfile if value.is_empty() => next.push(input(b"fbdata.afdo")),
            Aid::SampleProfile => next.push(input(value)),
            // `name=file`, or only the file.
            Aid::Module => next.extend(value.splitn_str(2, "=").last().map(input)),
            Aid::Wrapper | Aid::Linker => {
                let name = value.split_str(",").next();
                next.extend(name.filter(|name| name.contains(&b'/')).map(program));
            }
        }
    }
}

fn prefix_steps(
    options: &Options,
    prefix: &[u8],
    dir: DirKey,
    tree: &mut dyn Tree,
    next: &mut Vec<Step>,
) {
    // A directory may be given without its slash, and may be yet to be made.
    let mut starts = vec![[prefix.strip_suffix(b"/").unwrap_or(prefix), b"/"].concat()];
    if !prefix.ends_with(b"/") && tree.entries(dir, prefix).is_none() {
        starts.push(prefix.to_vec());
    }
    for start in starts {
        let path = |name: &str| [&start, name.as_bytes()].concat();
        next.push(specs(&path("specs"), std::iter::empty(), dir, tree));
        next.extend(COMPILING.map(|name| Step::Need(dir, path(name), Role::Program)));
        if options.stop.is_none() {
            next.extend(LINKING.map(|name| Step::Need(dir, path(name), Role::Program)));
            next.extend(START_FILES.map(|name| Step::Need(dir, path(name), Role::Operand)));
            if let Some(flavour) = &options.linker_flavour {
                let linker = [&path("ld.")[..], flavour].concat();
                next.push(Step::Need(dir, linker, Role::Program));
            }
        }
    }
}

/// The walk through a specs file and those that it includes.
fn specs<'a>(
    name: &[u8],
    prefixes: impl Iterator<Item = &'a [u8]>,
    dir: DirKey,
    tree: &mut dyn Tree,
) -> Step {
    let mut root = Directives::default();
    root.include(Include {
        conditional: true,
        ..Include::new(name, Style::Angled)
    });
    let prefixes = prefixes.map(|prefix| tree.dir(dir, prefix));
    Step::Walk(Box::new(Walk::quick(Unit {
        path: Rc::new(SearchPath {
            working_dir: dir,
            dirs: prefixes.chain([dir]).collect(),
            ..SearchPath::default()
        }),
        syntax: Syntax::Specs,
        c_source: false,
        precompiled: Precompiled::Never,
        root: Rc::new(root),
    })))
}

/// The places where gcc and clang look for a profile. `given` is a file, a directory or nothing,
/// and `entries` are the names in it.
fn profiles(options: &Options, given: &[u8], entries: &[Vec<u8>]) -> Vec<Vec<u8>> {
    if given.ends_with(b".gcda") || given.ends_with(b".profdata") {
        return vec![given.to_vec()];
    }
    let within = |name: &[u8]| match given {
        b"" => name.to_vec(),
        _ => [given, b"/", name].concat(),
    };
    let counts = options.operands.iter().map(|operand| {
        let object = options.output.as_deref();
        with_suffix(object.unwrap_or(base_name(&operand.path)), b"gcda")
    });
    let mut paths = vec![given.to_vec(), within(b"default.profdata")];
    for name in counts {
        paths.push(within(&name));
        // In a directory, gcc spells out the absolute path with `#` for each slash.
        let ending = [b"#", base_name(&name)].concat();
        let spelled = entries.iter().filter(|entry| entry.ends_with(&ending));
        paths.extend(spelled.map(|entry| within(entry)));
    }
    paths
}
