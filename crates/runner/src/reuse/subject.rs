//! A step as the caches know it, before its action has run.

use super::variables;
use crate::values::home;
use crate::values::inputs::Inputs;
use crate::values::plan::{Plan, kind_of};
use crate::values::printed::Audience;
use bstr::ByteSlice;
use mkpp_graph::{CommandKind, Environment, FileId, Graph, as_path, relative_path, tidy};
use mkpp_scan::{ActionKind, Role};
use mkpp_signatures::{Basis, BuildCheck, architecture};
use rustc_hash::FxHashMap;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::Arc;

/// These tell a compiler to write another name for a directory, and are no part of its output.
const PREFIX_MAPS: [&str; 6] = [
    "-fdebug-prefix-map=",
    "-ffile-prefix-map=",
    "-fmacro-prefix-map=",
    "-fprofile-prefix-map=",
    "-fcoverage-prefix-map=",
    "-fdebug-compilation-dir=",
];
/// Paths are as the commands would spell them: from `dir`, or absolute.
pub(crate) struct Subject {
    /// Where the commands run. Absolute, free of links, and ending in a slash, as `top` is.
    pub(super) dir: Vec<u8>,
    /// The checkout, which another may have elsewhere.
    pub(super) top: Vec<u8>,
    /// Without the checkout's path where that cannot matter.
    pub(super) commands: Vec<Vec<u8>>,
    pub(super) kind: ActionKind,
    pub(super) compiles: bool,
    pub(super) has_builtins: bool,
    /// Empty if the result holds on any.
    pub(super) architecture: String,
    /// Of the rule's `:env` and its parser, and those that the makefile exports and the commands name.
    pub(super) values: Vec<(Vec<u8>, Vec<u8>)>,
    pub(super) environment: Arc<Environment>,
    pub(super) listed: Vec<Vec<u8>>,
    pub(super) scanned: Vec<Scanned>,
    /// The links to directories through which the scan has looked.
    pub(super) links: Vec<Vec<u8>>,
    /// The signatures that pass over some of a file's content.
    pub(super) loose: FxHashMap<Vec<u8>, String>,
    pub(super) outputs: Vec<Output>,
    /// What the scan has seen the commands write besides.
    pub(super) side_outputs: Vec<Vec<u8>>,
    /// The outputs that are there are as this step has left them, so nothing is lost with them.
    pub(super) owns_outputs: bool,
    pub(super) audience: Audience,
    pub(super) umask: u32,
}

pub(super) struct Scanned {
    pub(super) path: Vec<u8>,
    pub(super) is_program: bool,
}

pub(super) struct Output {
    pub(super) path: Vec<u8>,
    pub(super) was_there: bool,
}

/// What is known of a step only when its job is about to start.
pub(crate) struct Circumstances<'a> {
    pub(crate) inputs: &'a Inputs,
    pub(crate) values: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) environment: Arc<Environment>,
    /// Where the outermost make runs.
    pub(crate) outermost: Option<&'a [u8]>,
    pub(crate) owns_outputs: bool,
    pub(crate) audience: Audience,
    pub(crate) umask: u32,
}

impl Subject {
    pub(crate) fn new(graph: &mut Graph, plan: &Plan, at: Circumstances) -> Self {
        let home = home(graph, plan.step);
        let root = graph.makefile(graph.step(plan.step).makefile).root;
        let declared = graph.step(plan.step).outputs.clone();
        let files = &mut graph.files;
        let outputs = declared.iter().map(|&file| Output {
            was_there: files.restat(file).is_some(),
            path: files.recorded_name(home, file).into(),
        });
        let outputs = outputs.collect();
        let name = |file: FileId| files.recorded_name(home, file).into_vec();
        let dir = files.absolute_dir(home);
        let above = root
            .into_iter()
            .chain([files.start()])
            .map(|dir| files.absolute_dir(dir));
        let above = above.chain(at.outermost.map(<[u8]>::to_vec));
        let top = above
            .filter(|above| dir.starts_with(above))
            .min()
            .unwrap_or_else(|| dir.clone());
        let kind = kind_of(&plan.commands);
        let is_loose = |basis: Basis| {
            kind == ActionKind::Toolchain
                && !matches!(
                    basis,
                    Basis::Content
                        | Basis::Dated
                        | Basis::Plain
                        | Basis::Link
                        | Basis::Present
                        | Basis::Absent
                        | Basis::Unknown
                )
        };
        let loose = at
            .inputs
            .all()
            .filter(|input| is_loose(input.signature.basis));
        let mut listed: Vec<Vec<u8>> = at
            .inputs
            .listed
            .iter()
            .map(|input| name(input.file))
            .collect();
        listed.sort_unstable();
        let mut values = at.values;
        // What a makefile exports is meant for its programs. What a compiler reads is known.
        if kind != ActionKind::Toolchain {
            values.extend(variables::exported(
                &at.environment,
                &graph.options.environment,
            ));
        }
        values.sort_unstable();
        values.dedup();
        let is_portable = plan.rebuild.check == BuildCheck::ArchitectureIndependent;
        let found = plan.findings.found.iter().filter(|found| found.present);
        let side_outputs = plan
            .findings
            .all_written()
            .filter(|file| !declared.contains(file));
        Self {
            commands: plan
                .commands
                .iter()
                .map(|command| without_mapped_prefix(&command.text, &top))
                .collect(),
            kind,
            compiles: plan.findings.compiles_any,
            has_builtins: plan
                .commands
                .iter()
                .any(|command| command.kind == CommandKind::Builtin),
            architecture: if is_portable {
                String::new()
            } else {
                architecture()
            },
            values,
            environment: at.environment,
            listed,
            scanned: found
                .map(|found| Scanned {
                    path: name(FileId(found.file)),
                    is_program: found.role == Role::Program,
                })
                .collect(),
            loose: loose
                .map(|input| (name(input.file), input.signature.to_string()))
                .collect(),
            links: plan.findings.links.iter().map(|&link| name(link)).collect(),
            outputs,
            side_outputs: side_outputs.map(name).collect(),
            owns_outputs: at.owns_outputs,
            audience: at.audience,
            umask: at.umask,
            dir,
            top,
        }
    }

    pub(super) fn absolute(&self, path: &[u8]) -> Vec<u8> {
        if path.starts_with(b"/") {
            path.to_vec()
        } else {
            [&self.dir, path].concat()
        }
    }

    /// An absolute path as any checkout would spell it. `..` stays, since a link may come before it.
    pub(super) fn portable(&self, path: &[u8]) -> Vec<u8> {
        let parts = path
            .split_str("/")
            .filter(|part| !matches!(*part, b"" | b"."));
        let mut plain: Vec<u8> = parts
            .flat_map(|part| [b"/", part])
            .flatten()
            .copied()
            .collect();
        plain.push(b'/');
        if plain.starts_with(&self.top) && (self.top != b"/" || self.dir == b"/") {
            return relative_path(&self.dir, &plain);
        }
        plain.truncate((plain.len() - 1).max(1));
        plain
    }

    /// Like [`Self::portable`], by the directory that the file really lies in.
    pub(super) fn resolved(&self, path: &[u8]) -> Vec<u8> {
        let whole = self.absolute(path);
        let file = as_path(&whole);
        let real = || Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?));
        self.portable(&real().map_or(whole.clone(), |real: PathBuf| {
            real.into_os_string().into_vec()
        }))
    }

    pub(super) fn output(&self, path: &[u8]) -> Option<&Output> {
        self.outputs.iter().find(|output| output.path == path)
    }

    /// The directory above the checkout that these paths climb to, as when the sources lie beside a
    /// build's directory.
    pub(super) fn surrounding<'a>(&self, paths: impl Iterator<Item = &'a [u8]>) -> Option<Vec<u8>> {
        let height = paths
            .map(|path| {
                path.split_str("/")
                    .take_while(|part| *part == b"..")
                    .count()
            })
            .max()?;
        let above = tidy(&[self.dir.clone(), b"../".repeat(height)].concat());
        (above.len() > 1 && above.len() + 1 < self.top.len()).then_some(above)
    }

    /// The names that the commands may know the checkout by: its own, and the way that the shell took.
    pub(super) fn names(&self) -> Vec<&[u8]> {
        let top = &self.top[..self.top.len() - 1];
        let leads_here = |way: &&[u8]| {
            let real = as_path(way).canonicalize();
            !way.starts_with(top) && real.is_ok_and(|real| real.starts_with(as_path(top)))
        };
        [top]
            .into_iter()
            .chain(self.environment.get(b"PWD").filter(leads_here))
            .collect()
    }
}

fn without_mapped_prefix(command: &[u8], top: &[u8]) -> Vec<u8> {
    let top = &top[..top.len() - 1];
    PREFIX_MAPS
        .iter()
        .fold(command.to_vec(), |command, option| {
            let option = option.as_bytes();
            [&b"="[..], b"/"].iter().fold(command, |command, next| {
                command.replace([option, top, next].concat(), [option, b"\0", next].concat())
            })
        })
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_mapped_checkout_leaves_the_command() {
        let plain = |command: &str, top: &str| {
            super::without_mapped_prefix(command.as_bytes(), top.as_bytes())
        };
        assert_eq!(
            plain("cc -ffile-prefix-map=/a/src=.", "/a/"),
            plain("cc -ffile-prefix-map=/b/src=.", "/b/")
        );
        for other in [
            "cc -ffile-prefix-map=/ab=.",
            "cc -I/a/src",
            "cc -ffile-prefix-map=/x=/a",
        ] {
            assert_eq!(plain(other, "/a/"), other.as_bytes());
        }
    }
}
