//! Which compile provides each Fortran or C++ module, as far as this run has had cause to look.

mod choice;
mod unit;
mod waits;

pub(crate) use choice::{choose, clash};
pub(crate) use unit::{Named, Unit};
pub(crate) use waits::{Wait, Waits};

use super::scan::Scanning;
use mkpp_graph::{DirId, FileId, StepId};
use mkpp_scan::ModuleFormat;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// How a compile was found. Of those that provide a module, only the first kind counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// A goal needs it.
    Needed,
    /// The default goal would.
    ByDefault,
    /// Its object can be built in a directory that the module's user has to do with.
    Nearby,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Provider {
    pub(crate) step: StepId,
    pub(crate) source: FileId,
    /// Where its compiler runs.
    pub(crate) dir: DirId,
    pub(crate) file: FileId,
    pub(crate) is_sure: bool,
}

/// A module's file that a compile reads.
#[derive(Clone)]
pub(crate) struct Import {
    pub(crate) name: Rc<[u8]>,
    pub(crate) file: FileId,
}

/// A compile whose scan has met a file that is yet to be made.
pub(crate) struct Prospect {
    pub(crate) step: StepId,
    pub(crate) scanning: Scanning,
    pub(crate) awaited: StepId,
}

/// Where compiles have been looked for.
#[derive(Default)]
pub(crate) struct Searched {
    /// The steps below which that has been done.
    pub(crate) steps: FxHashMap<(StepId, ModuleFormat), Reach>,
    /// Those for which it has been done again, with the inputs that they really have.
    pub(crate) ancestors: FxHashSet<(StepId, ModuleFormat)>,
    pub(crate) dirs: FxHashSet<(DirId, ModuleFormat)>,
    /// What makes each step's inputs.
    pub(crate) makers: FxHashMap<StepId, Vec<StepId>>,
}

#[derive(Default)]
pub(crate) struct Modules {
    pub(crate) searched: Searched,
    pub(crate) prospects: Vec<Prospect>,
    pub(crate) waits: Waits,
    /// All that each C++ compile reads, since its importers read those too.
    pub(crate) imports: FxHashMap<StepId, Vec<Import>>,
    reach: FxHashMap<StepId, Reach>,
    /// Only for the steps whose sources could all be read.
    units: FxHashMap<StepId, Rc<[Unit]>>,
    providers: FxHashMap<(ModuleFormat, Rc<[u8]>), Vec<Provider>>,
    makers: FxHashMap<FileId, StepId>,
}

impl Modules {
    /// False if the compile was known already.
    pub(crate) fn meet(&mut self, step: StepId, reach: Reach) -> bool {
        let before = self.reach.get(&step).copied();
        self.reach
            .insert(step, before.map_or(reach, |old| old.min(reach)));
        before.is_none()
    }

    pub(crate) fn reach(&self, step: StepId) -> Reach {
        self.reach.get(&step).copied().unwrap_or(Reach::Nearby)
    }

    pub(crate) fn units(&self, step: StepId) -> Option<&Rc<[Unit]>> {
        self.units.get(&step)
    }

    /// Replaces what was known of the step's compiles.
    pub(crate) fn set_units(&mut self, step: StepId, units: Rc<[Unit]>) {
        let old = self.units.insert(step, units.clone());
        for unit in old.as_deref().unwrap_or_default() {
            for module in &unit.provides {
                let key = (unit.format(), module.name.clone());
                let providers = self.providers.entry(key).or_default();
                providers.retain(|provider| provider.step != step);
            }
        }
        for unit in units.iter() {
            for module in &unit.provides {
                let key = (unit.format(), module.name.clone());
                let providers = self.providers.entry(key).or_default();
                providers.extend(unit.as_provider(step, module));
            }
        }
    }

    pub(crate) fn providers(&self, format: ModuleFormat, name: &Rc<[u8]>) -> &[Provider] {
        let providers = self.providers.get(&(format, name.clone()));
        providers.map_or(&[], Vec::as_slice)
    }

    pub(crate) fn set_maker(&mut self, file: FileId, step: StepId) {
        self.makers.insert(file, step);
    }

    /// The step that writes a module's file, once somebody has asked for it.
    #[inline]
    pub(crate) fn maker_of(&self, file: FileId) -> Option<StepId> {
        if self.makers.is_empty() {
            return None;
        }
        self.makers.get(&file).copied()
    }

    /// Whether `start` cannot finish before a step that `is_held` does.
    pub(crate) fn leads_to(&self, start: StepId, is_held: impl Fn(StepId) -> Option<bool>) -> bool {
        let (mut left, mut seen) = (vec![start], FxHashSet::default());
        while let Some(step) = left.pop() {
            match is_held(step).filter(|_| seen.insert(step)) {
                Some(true) => return true,
                Some(false) => {}
                None => continue,
            }
            left.extend(self.searched.makers.get(&step).into_iter().flatten());
            left.extend(self.waits.of(step).iter().map(|wait| wait.step));
            for unit in self.units(step).into_iter().flat_map(|units| units.iter()) {
                for used in unit.uses.iter().filter(|used| used.is_sure) {
                    let providers = self.providers(unit.format(), &used.name).iter();
                    let seen = providers.filter(|provider| unit.sees(used, provider));
                    left.extend(seen.map(|provider| provider.step));
                }
            }
        }
        false
    }
}
