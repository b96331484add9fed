//! The compile of one source, with its modules' places as files.

use super::Provider;
use mkpp_graph::{DirId, FileId, Files, StepId};
use mkpp_scan::{Module, ModuleFormat, ModuleUnit};
use std::rc::Rc;

pub(crate) struct Named {
    pub(crate) name: Rc<[u8]>,
    pub(crate) places: Vec<FileId>,
    pub(crate) is_sure: bool,
}

pub(crate) struct Unit {
    pub(crate) scanned: ModuleUnit,
    pub(crate) provides: Vec<Named>,
    pub(crate) uses: Vec<Named>,
}

impl Unit {
    /// Of two compiles of one source, the first stands for both.
    pub(crate) fn all(files: &mut Files, scanned: &[ModuleUnit]) -> Rc<[Self]> {
        let mut named = |modules: &[Module]| -> Vec<Named> {
            let named = modules.iter().map(|module| Named {
                name: module.name[..].into(),
                places: (module.places.iter())
                    .map(|(dir, path)| files.file(DirId(*dir), path))
                    .collect(),
                is_sure: module.is_sure,
            });
            named.collect()
        };
        let mut units: Vec<Self> = Vec::new();
        for unit in scanned {
            if units
                .iter()
                .all(|known| known.scanned.source != unit.source)
            {
                units.push(Self {
                    provides: named(&unit.provides),
                    uses: named(&unit.uses),
                    scanned: unit.clone(),
                });
            }
        }
        units.into()
    }

    pub(crate) fn format(&self) -> ModuleFormat {
        self.scanned.format
    }

    pub(crate) fn source(&self) -> FileId {
        FileId(self.scanned.source)
    }

    pub(crate) fn dir(&self) -> DirId {
        DirId(self.scanned.dir)
    }

    /// Where it would look for a module of this name.
    pub(crate) fn places_of(&self, files: &mut Files, name: &[u8]) -> Vec<FileId> {
        let places = self.scanned.places_of(name).into_iter();
        places
            .map(|(dir, path)| files.file(DirId(dir), &path))
            .collect()
    }

    pub(crate) fn as_provider(&self, step: StepId, module: &Named) -> Option<Provider> {
        Some(Provider {
            step,
            source: self.source(),
            dir: self.dir(),
            file: *module.places.first()?,
            is_sure: module.is_sure,
        })
    }

    /// Whether the provider's file is where this compile looks. clang looks nowhere by itself, so it
    /// is taken to see what is compiled in its own directory, as g++ does.
    pub(crate) fn sees(&self, module: &Named, provider: &Provider) -> bool {
        module.places.contains(&provider.file)
            || (self.format() == ModuleFormat::Clang && provider.dir == self.dir())
    }
}
