//! The Fortran and C++ modules that a compile provides and uses, and where their files are.

mod amend;
mod layout;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use amend::Amendment;
pub(crate) use layout::{ClangOutput, Layout};

use crate::findings::Want;
use crate::path::{is_cpp_source, is_fortran_source};
use crate::preprocess::{Context, Walk};
use crate::source::{Relation, Statement};
use crate::tree::{DirKey, FileKey, Pending, Role};

/// Whose module files these are. No compiler reads another's.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub enum ModuleFormat {
    Fortran,
    Gcc,
    Clang,
}

#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Module {
    /// As C++ spells it. For Fortran, the name of its file.
    pub name: Vec<u8>,
    /// Where the compiler looks for its file, in order, or the one place where it writes it.
    pub places: Vec<(DirKey, Vec<u8>)>,
    /// It stands under no conditional that the scan cannot decide.
    pub is_sure: bool,
}

/// The compile of one source that names a module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModuleUnit {
    pub source: FileKey,
    /// Where the compiler runs.
    pub dir: DirKey,
    pub format: ModuleFormat,
    pub provides: Vec<Module>,
    /// Without those that it provides.
    pub uses: Vec<Module>,
    call: Spelling,
    layout: Rc<Layout>,
}

impl ModuleUnit {
    /// The [`Module::places`] of a module that it reads only through another.
    pub fn places_of(&self, name: &[u8]) -> Vec<(DirKey, Vec<u8>)> {
        self.layout.searched(self.dir, name)
    }
}

/// The words by which a compile is found again in its action.
#[derive(Clone, Debug)]
pub(crate) struct Spelling {
    pub(crate) program: Vec<u8>,
    pub(crate) source: Vec<u8>,
}

/// Whether a compiler would give this name to a module's file.
pub fn is_module_file(name: &[u8]) -> bool {
    matches!(
        name,
        [.., b'.', b'm', b'o', b'd']
            | [.., b'.', b's', b'm', b'o', b'd']
            | [.., b'.', b'g' | b'p', b'c', b'm']
    )
}

impl ModuleFormat {
    /// Whether a source of this name is in the format's language.
    pub fn has_source(self, name: &[u8]) -> bool {
        match self {
            Self::Fortran => is_fortran_source(name),
            Self::Gcc | Self::Clang => is_cpp_source(name),
        }
    }

    /// A [`Module::name`] as a source would spell it.
    pub fn spell(self, name: &[u8]) -> String {
        let name = String::from_utf8_lossy(name);
        match name.rsplit_once('.') {
            Some((stem, _)) if self == Self::Fortran => stem.replace('@', ":"),
            _ => name.into_owned(),
        }
    }

    /// Whether compilers come with a module of this [`Module::name`].
    pub fn has_built_in(self, name: &[u8]) -> bool {
        let starts: &[&str] = match self {
            Self::Fortran => &[
                "iso_c_binding.",
                "iso_fortran_env.",
                "ieee_",
                "omp_lib",
                "openacc",
            ],
            Self::Gcc | Self::Clang if name == b"std" => return true,
            Self::Gcc | Self::Clang => &["std."],
        };
        starts
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
    }
}

/// A second walk through a source, for its module statements. It follows conditionals, since a
/// statement that is not compiled must cause no cycle and no clash.
pub(crate) struct ModuleWalk {
    walk: Walk,
    dir: DirKey,
    layout: Rc<Layout>,
    call: Spelling,
    purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The caller finds the compile that provides each module.
    Order,
    /// The files of the used modules are looked for like headers.
    Record,
}

impl ModuleWalk {
    pub(crate) fn new(
        walk: Walk,
        dir: DirKey,
        layout: Layout,
        call: Spelling,
        purpose: Purpose,
    ) -> Self {
        Self {
            walk,
            dir,
            layout: Rc::new(layout),
            call,
            purpose,
        }
    }

    pub(crate) fn advance(&mut self, context: &mut Context<'_>) -> Result<(), Pending> {
        if !context.recorder.has_met_module {
            return Ok(());
        }
        self.walk.advance(context)?;
        let source =
            (context.recorder).need(context.tree, self.dir, &self.call.source, Role::Source)?;
        let (provides, uses) = self.modules();
        if self.purpose == Purpose::Record {
            for module in &uses {
                let places = module.places.iter().map(|(dir, path)| (*dir, &path[..]));
                (context.recorder).search(context.tree, places, Want::from(Role::Header))?;
            }
        } else if let Some(source) = source.filter(|_| provides.len() + uses.len() > 0) {
            context.recorder.lose_track();
            context.recorder.module_units.push(ModuleUnit {
                source,
                dir: self.dir,
                format: self.layout.format(),
                provides,
                uses,
                call: self.call.clone(),
                layout: self.layout.clone(),
            });
        }
        context.recorder.has_met_module = false;
        Ok(())
    }

    /// Those that the source provides, and those that it uses.
    fn modules(&self) -> (Vec<Module>, Vec<Module>) {
        let statements = self.walk.statements();
        let declared = (statements.iter()).find(|statement| statement.relation != Relation::Uses);
        let primary =
            declared.and_then(|declared| declared.name.split(|&byte| byte == b':').next());
        let (mut provides, mut uses) = (Vec::new(), Vec::new());
        for statement in &statements {
            for name in self.names(statement, primary.unwrap_or_default()) {
                let (list, places) = if statement.relation == Relation::Provides {
                    (&mut provides, self.layout.written(self.dir, &name))
                } else {
                    (&mut uses, self.layout.searched(self.dir, &name))
                };
                add(
                    list,
                    Module {
                        name,
                        places,
                        is_sure: statement.is_sure,
                    },
                );
            }
        }
        uses.retain(|used| provides.iter().all(|own| own.name != used.name));
        (provides, uses)
    }

    /// `primary` is the module that a C++ partition belongs to.
    fn names(&self, statement: &Statement, primary: &[u8]) -> Vec<Vec<u8>> {
        let name = &statement.name[..];
        if self.layout.format() != ModuleFormat::Fortran {
            let owner = if name.starts_with(b":") { primary } else { b"" };
            return vec![[owner, name].concat()];
        }
        // Submodules read a second file, which tells of the module's private parts too.
        let suffixes: &[&str] = match statement.relation {
            Relation::Uses => &[".mod"],
            Relation::Provides if !name.contains(&b':') => &[".mod", ".smod"],
            Relation::Provides | Relation::Extends => &[".smod"],
        };
        let stem = name.iter().map(|&byte| match byte {
            b':' => b'@',
            other => other.to_ascii_lowercase(),
        });
        let file = |suffix: &&str| stem.clone().chain(suffix.bytes()).collect();
        suffixes.iter().map(file).collect()
    }
}

fn add(list: &mut Vec<Module>, module: Module) {
    match list.iter_mut().find(|known| known.name == module.name) {
        Some(known) => known.is_sure |= module.is_sure,
        None => list.push(module),
    }
}
