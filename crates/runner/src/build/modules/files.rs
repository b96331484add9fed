//! The files of modules that a compile reads and writes, once their providers are finished.

use super::Use;
use super::origin::{Origin, Ownership, ownership, rule_for};
use crate::build::Build;
use crate::discover::modules::{Import, Named, Provider, Reach, Unit, clash};
use crate::report::Topic;
use crate::values::inputs::Findings;
use crate::values::modules::Link;
use mkpp_graph::{DirId, FileId, Graph, StepId};
use mkpp_parser::Result;
use mkpp_scan::{Amendment, Found, ModuleFormat, Role};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The other compiles in this build that provide one of the unit's own modules.
fn rivals(build: &Build, step: StepId, unit: &Unit, module: &Named) -> Vec<Provider> {
    let modules = &build.parts.scanner.modules;
    let all = modules
        .providers(unit.format(), &module.name)
        .iter()
        .copied();
    all.filter(|other| (other.step, other.source) != (step, unit.source()))
        .filter(|other| modules.reach(other.step) == Reach::Needed)
        .collect()
}

/// Whether both objects go into one program or library.
fn are_joined(build: &Build, graph: &Graph, steps: [StepId; 2]) -> bool {
    let mut all = build.parts.scanner.modules.searched.makers.iter();
    all.any(|(&above, makers)| {
        steps.iter().all(|step| makers.contains(step))
            && graph.step(above).rule.is_some()
            && !graph.is_phony(above)
    })
}

/// Separate programs may each have a module of one name, as long as their files are apart.
pub(super) fn check_provided(
    build: &Build,
    graph: &Graph,
    step: StepId,
    units: &[Unit],
) -> Result<()> {
    for unit in units {
        for module in unit.provides.iter().filter(|module| module.is_sure) {
            let clashes = |other: &Provider| {
                other.is_sure
                    && other.source != unit.source()
                    && (unit.sees(module, other) || are_joined(build, graph, [step, other.step]))
            };
            if let Some(other) = rivals(build, step, unit, module).into_iter().find(clashes) {
                return Err(clash(
                    graph,
                    unit,
                    &module.name,
                    [unit.source(), other.source],
                ));
            }
        }
    }
    Ok(())
}

pub(super) fn add(
    build: &mut Build,
    graph: &mut Graph,
    step: StepId,
    units: &[Unit],
    uses: &[Use],
    findings: &mut Findings,
) -> Result<()> {
    let mut adder = Adder {
        build,
        graph,
        step,
        seen: findings
            .found
            .iter()
            .map(|found| FileId(found.file))
            .collect(),
        findings,
    };
    let mut all_imports = Vec::new();
    for unit in units {
        let mut imports = Vec::new();
        for used in uses.iter().filter(|used| std::ptr::eq(used.unit, unit)) {
            adder.add_used(used, &mut imports);
        }
        let imports = without_repeats(adder.graph, unit, imports)?;
        let mut amendment = Amendment::default();
        for import in &imports {
            adder.make_reachable(unit, import, &mut amendment)?;
        }
        if unit.format() == ModuleFormat::Fortran && !amendment.imports.is_empty() {
            adder.check_added_dirs(unit, &imports)?;
        }
        amendment.writes_module = adder.add_provided(unit)? && unit.format() == ModuleFormat::Clang;
        if amendment.writes_module {
            // clang refuses a module whose sources are not as they were, even in a comment.
            let found = adder.findings.found.iter_mut();
            found.for_each(|found| found.c_source = false);
        }
        if amendment.writes_module || !amendment.imports.is_empty() {
            let compiles = std::mem::take(&mut adder.findings.compiles).into_iter();
            let amended = compiles.flat_map(|one| one.amended(&unit.scanned, &amendment));
            adder.findings.compiles = amended.collect();
            let amendments = &mut adder.findings.modules.amendments;
            amendments.push((unit.scanned.clone(), amendment));
        }
        // A Fortran module's file holds all that it takes from others.
        if unit.format() != ModuleFormat::Fortran {
            all_imports.extend(imports);
        }
    }
    build
        .parts
        .scanner
        .modules
        .imports
        .insert(step, all_imports);
    Ok(())
}

fn without_repeats(graph: &Graph, unit: &Unit, mut imports: Vec<Import>) -> Result<Vec<Import>> {
    let (mut files, mut error) = (FxHashMap::default(), None);
    imports.retain(
        |import| match files.insert(import.name.clone(), import.file) {
            Some(other) if other != import.file => {
                error = Some(clash(graph, unit, &import.name, [other, import.file]));
                false
            }
            known => known.is_none(),
        },
    );
    error.map_or(Ok(imports), Err)
}

struct Adder<'a, 'b> {
    build: &'a mut Build<'b>,
    graph: &'a mut Graph,
    step: StepId,
    findings: &'a mut Findings,
    seen: FxHashSet<FileId>,
}

impl Adder<'_, '_> {
    fn note(&mut self, file: FileId, present: bool) {
        if self.seen.insert(file) {
            self.findings.found.push(Found {
                file: file.0,
                role: Role::Operand,
                present,
                c_source: false,
                doubtful: false,
            });
        }
    }

    /// Adds the module's file to `imports`, and those that its provider has read.
    fn add_used(&mut self, used: &Use, imports: &mut Vec<Import>) {
        let makers: Vec<(StepId, FileId)> = match &used.origin {
            Origin::Rule(step, file) => vec![(*step, *file)],
            Origin::Compiles(all) => all.iter().map(|one| (one.step, one.file)).collect(),
            Origin::Library | Origin::Undecided(_) => Vec::new(),
        };
        // What clang is told of comes before all that it looks for.
        let is_told = used.unit.format() == ModuleFormat::Clang;
        let provided = makers.iter().map(|(_, file)| file);
        let places = (provided.clone().filter(|_| is_told))
            .chain(&used.module.places)
            .chain(provided);
        for &file in places {
            let maker = makers
                .iter()
                .find(|(_, made)| *made == file)
                .map(|&(step, _)| step);
            if !self.is_there(file, maker) {
                self.note(file, false);
                continue;
            }
            if maker.is_none() {
                self.warn_if_hiding(file, &makers);
            }
            let name = used.module.name.clone();
            imports.push(Import { name, file });
            if let Some(maker) = maker {
                let modules = &mut self.build.parts.scanner.modules;
                modules.set_maker(file, maker);
                imports.extend(modules.imports.get(&maker).into_iter().flatten().cloned());
                let providers = &mut self.findings.modules.providers;
                providers.push(self.graph.step(maker).target);
            }
            return;
        }
    }

    /// mkpp removes no file that it did not make, so the compiler reads that and not the provider's.
    fn warn_if_hiding(&mut self, stray: FileId, makers: &[(StepId, FileId)]) {
        let files = &mut self.graph.files;
        let stamp = files.stat(stray).map(|stat| stat.stamp);
        let mut provided = makers.iter().map(|&(_, file)| file);
        let hidden = provided.find(|&file| {
            files
                .stat(file)
                .is_some_and(|stat| Some(stat.stamp) != stamp)
        });
        if let Some(hidden) = hidden {
            let message = format!(
                "{}, which mkpp did not make, hides {}; to use the module as it is built, remove it",
                files.display(stray),
                files.display(hidden)
            );
            (self.build.report).warn_once(self.graph, Topic::StrayModule(stray), message);
        }
    }

    /// Whether a clean build would have the file by now.
    fn is_there(&mut self, file: FileId, maker: Option<StepId>) -> bool {
        if let Some(maker) = maker {
            let task = self.build.parts.schedule.tasks.at(maker);
            return task.effects.would_change || self.graph.files.exists(file);
        }
        match ownership(self.build, self.graph, file) {
            Ownership::Nobody => false,
            Ownership::Foreign => self.graph.files.exists(file),
            Ownership::Ours(_) => {
                self.findings.modules.leftovers.push(file);
                false
            }
        }
    }

    /// Tells the compiler of a file that is not where it looks.
    fn make_reachable(
        &mut self,
        unit: &Unit,
        import: &Import,
        amendment: &mut Amendment,
    ) -> Result<()> {
        let Import { name, file } = import;
        self.note(*file, true);
        let places = unit.places_of(&mut self.graph.files, name);
        match (unit.format(), &places[..]) {
            (ModuleFormat::Clang, [first, ..])
                if first == file && unit.scanned.implements.as_deref() != Some(name) => {}
            (ModuleFormat::Fortran | ModuleFormat::Gcc, _) if places.contains(file) => {}
            (ModuleFormat::Gcc, []) => {}
            (ModuleFormat::Gcc, &[place, ..]) => {
                if self.is_provided(unit, name, place)
                    || ownership(self.build, self.graph, place) == Ownership::Foreign
                {
                    return Err(clash(self.graph, unit, name, [place, *file]));
                }
                self.findings
                    .modules
                    .links
                    .push(Link { place, file: *file });
            }
            _ => {
                let path = self.graph.files.name_from(unit.dir(), *file);
                amendment.imports.push((name.to_vec(), path));
            }
        }
        Ok(())
    }

    /// A directory that is added to the path for one module shows the compiler all that it holds.
    fn check_added_dirs(&mut self, unit: &Unit, imports: &[Import]) -> Result<()> {
        let files = &mut self.graph.files;
        let mut dirs: Vec<DirId> = Vec::new();
        for Import { name, file } in imports {
            let dir = files.dir_of(*file);
            if !dirs.contains(&dir) && !unit.places_of(files, name).contains(file) {
                dirs.push(dir);
            }
        }
        for module in &unit.uses {
            let wanted = imports.iter().find(|import| import.name == module.name);
            let wanted = wanted.map(|import| import.file);
            // The working directory comes first.
            if wanted.is_some() && wanted == module.places.first().copied() {
                continue;
            }
            for &dir in &dirs {
                let file = self.graph.files.file(dir, &module.name);
                if Some(file) == wanted {
                    break;
                }
                match wanted {
                    Some(wanted) if self.is_needed(unit, &module.name, file) => {
                        return Err(clash(self.graph, unit, &module.name, [file, wanted]));
                    }
                    _ => {
                        let is_there = self.is_there(file, None);
                        self.note(file, is_there);
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether a compile of this build writes the file.
    fn is_needed(&self, unit: &Unit, name: &Rc<[u8]>, file: FileId) -> bool {
        let modules = &self.build.parts.scanner.modules;
        let mut providers = modules.providers(unit.format(), name).iter();
        providers.any(|one| one.file == file && modules.reach(one.step) == Reach::Needed)
    }

    fn is_provided(&self, unit: &Unit, name: &Rc<[u8]>, file: FileId) -> bool {
        let modules = &self.build.parts.scanner.modules;
        let mut providers = modules.providers(unit.format(), name).iter();
        providers.any(|provider| provider.file == file)
    }

    /// gfortran looks along its path even for a module that it has just written.
    fn clear_path_to(&mut self, unit: &Unit, name: &Rc<[u8]>, file: FileId) {
        let places = unit.places_of(&mut self.graph.files, name).into_iter();
        for place in places.take_while(|&place| place != file) {
            if !self.is_provided(unit, name, place)
                && matches!(ownership(self.build, self.graph, place), Ownership::Ours(_))
            {
                self.findings.modules.leftovers.push(place);
            }
        }
    }

    /// Returns whether the step is to write the file of a module.
    fn add_provided(&mut self, unit: &Unit) -> Result<bool> {
        let mut writes = false;
        for module in &unit.provides {
            let Some(&file) = module.places.first() else {
                continue;
            };
            if let Some(maker) = rule_for(self.build, self.graph, file)? {
                writes |= maker == self.step;
                continue;
            }
            writes = true;
            self.findings.side_outputs.push(file);
            if unit.format() == ModuleFormat::Fortran {
                self.clear_path_to(unit, &module.name, file);
            }
            let mut rivals = rivals(self.build, self.step, unit, module);
            rivals.retain(|other| other.file == file);
            // Of two compiles of one source only one answers for the file, or they might never settle.
            let target = |step: StepId| self.graph.files.path(self.graph.step(step).target);
            let goes_first = |other: &Provider| {
                other.source == unit.source() && target(other.step) < target(self.step)
            };
            if rivals.iter().any(goes_first) {
                continue;
            }
            self.findings.modules.written.push(file);
            // The compile may not write it again, and one that finds none can be cached.
            if rivals.is_empty()
                && matches!(ownership(self.build, self.graph, file), Ownership::Ours(_))
            {
                self.findings.modules.leftovers.push(file);
            }
        }
        Ok(writes)
    }
}
