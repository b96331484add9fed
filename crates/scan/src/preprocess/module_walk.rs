//! Gathers the module statements of one source and its includes.

use std::rc::Rc;

use super::{Context, Walk};
use crate::findings::Want;
use crate::modules::{Layout, Module, ModuleFormat, ModuleUnit, Spelling};
use crate::source::{Relation, Statement};
use crate::tree::{DirKey, Pending, Role};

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
                implements: self.implemented(),
                call: self.call.clone(),
                layout: self.layout.clone(),
            });
        }
        context.recorder.has_met_module = false;
        Ok(())
    }

    fn implemented(&self) -> Option<Vec<u8>> {
        let mut statements = self.walk.statements().into_iter();
        let declared = statements.find(|statement| statement.relation == Relation::Extends)?;
        (self.layout.format() != ModuleFormat::Fortran).then(|| declared.name.to_vec())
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
