//! What a user does to a project between builds.

use crate::makefile::{self, USING_GOALS};
use crate::memory::Origin;
use crate::project::{
    DATA, Kind, LIBRARY, MANIFEST, OPTIONAL, Project, Rule, SCRIPT, TOOL, VALUES, VARIABLES, pick,
};
use crate::tools::{FOLDERS, PROGRAMS, Setting};
use crate::trial::Trial;
use crate::twins::Date;

/// Files that go back in time are dated from here on, which is before all others.
const LONG_AGO: u64 = 1_000_000_000;
const SOURCES_DATE: u64 = 1_300_000_000;
/// A link has the date of the file behind it, and must be newer than its prerequisite.
const RELEASES_DATE: u64 = 1_600_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    EditSource,
    /// It changes a C source, and not its object.
    AddRemark,
    TouchSource,
    EditOutput,
    TouchOutput,
    DeleteOutput,
    Set,
    Unset,
    EditValue,
    EditTriggers,
    UpgradeTool,
    SwitchPath,
    /// The file that a script looks for comes or goes.
    ToggleOptional,
    /// The one in the tree. Its tool may be linked again, to the same bytes.
    ReplaceLibrary,
    /// The one outside.
    UpgradeLibrary,
}

use Change::*;

/// The commoner ones stand here more than once.
pub(crate) const CHANGES: [Change; 23] = [
    EditSource,
    EditSource,
    EditSource,
    AddRemark,
    TouchSource,
    TouchSource,
    TouchSource,
    TouchSource,
    EditOutput,
    TouchOutput,
    DeleteOutput,
    DeleteOutput,
    Set,
    Set,
    Set,
    Unset,
    EditValue,
    EditTriggers,
    UpgradeTool,
    SwitchPath,
    ToggleOptional,
    ReplaceLibrary,
    UpgradeLibrary,
];

impl Trial<'_> {
    pub(crate) fn check_out(&mut self) {
        self.write_makefiles();
        for &home in self.project.homes {
            let text = makefile::text(&self.project, home);
            let line = format!("mkdir -p ./{home}; cat > {home}Makefile <<'END'\n{text}END");
            self.twins.history.push(line);
            for value in 0..VALUES {
                let path = format!("{home}release{value}");
                let text = format!("release {value}\n");
                self.twins.write(&path, &text, Date::Past(RELEASES_DATE));
            }
            self.check_out_programs(home);
        }
        for path in self.project.sources() {
            if [SCRIPT, OPTIONAL, TOOL, LIBRARY]
                .iter()
                .any(|name| path.ends_with(name))
            {
                continue;
            }
            let include = if path.ends_with(".c") {
                "#include \"common.h\"\n"
            } else {
                ""
            };
            let text = format!("{include}int {};\n", path.replace(['/', '.'], "_"));
            self.twins.write(&path, &text, Date::Past(SOURCES_DATE));
        }
        for (rule, memory) in self.project.rules.iter().zip(&mut self.memories) {
            let may_ship = matches!(
                rule.kind,
                Kind::Filter | Kind::Render | Kind::Bare | Kind::Append | Kind::Stamp
            ) && rule.directory.is_none();
            if rule.kind == Kind::InPlace || (may_ship && self.rng.u8(..4) == 0) {
                let text = match rule.kind {
                    Kind::Stamp => String::new(),
                    _ => format!("shipped\nonly copy of {}\n", rule.target),
                };
                let date = if self.rng.bool() {
                    SOURCES_DATE + 1
                } else {
                    SOURCES_DATE - 1
                };
                self.twins.write(&rule.target, &text, Date::Past(date));
                memory.origin = Origin::Adopted;
            }
        }
    }

    fn check_out_programs(&mut self, home: &str) {
        let date = Date::Past(SOURCES_DATE);
        let script = format!(
            "echo $1; shift; cat $* {DATA}; if [ -e {OPTIONAL} ]; then cat {OPTIONAL}; fi\n"
        );
        self.twins.write(&format!("{home}{SCRIPT}"), &script, date);
        let mut rules = self.project.rules.iter();
        if rules.any(|rule| rule.kind == Kind::Loader && rule.home == home) {
            let (path, bytes) = (format!("{home}{TOOL}"), &self.tools.binaries.tool);
            let line = format!("cc tool.c -lcore -lbase -o {path}");
            self.twins.install(&path, bytes, line, date);
            self.install_library(&format!("{home}{LIBRARY}"), date);
        }
    }

    fn install_library(&mut self, path: &str, date: Date) {
        let version = self.serial() as u32;
        let bytes = self.tools.binaries.core.of_version(version);
        let line = format!("cp {LIBRARY}.{version} {path}");
        self.twins.install(path, &bytes, line, date);
    }

    fn write_makefiles(&mut self) {
        for &home in self.project.homes {
            let text = makefile::text(&self.project, home);
            self.twins.replace(&format!("{home}Makefile"), &text);
        }
    }

    /// A number that no earlier change has used.
    fn serial(&self) -> u64 {
        self.twins.history.len() as u64
    }

    /// As when a file comes back from an archive, one in four is old.
    fn some_date(&mut self, path: &str) -> Date {
        if path.ends_with(MANIFEST) || self.rng.u8(..4) == 0 {
            Date::Past(LONG_AGO + self.serial())
        } else {
            Date::Now
        }
    }

    /// One that a rule needs.
    fn some_source(&mut self, is_wanted: fn(&str) -> bool) -> Option<String> {
        let rules = self.project.rules.iter();
        let used: Vec<String> = rules
            .flat_map(|rule| [rule.inputs(), rule.triggers.clone()].concat())
            .collect();
        let mut sources = self.project.sources();
        sources.retain(|path| used.contains(path) && is_wanted(path));
        pick(&mut self.rng, &sources)
    }

    /// The index and the path of one that is there.
    fn some_output(&mut self, is_wanted: fn(Kind) -> bool) -> Option<(usize, String)> {
        let rules = self.project.rules.iter().enumerate();
        let found: Vec<(usize, String)> = rules
            .filter(|(_, rule)| is_wanted(rule.kind) && self.twins.mkpp.has(&rule.target))
            .map(|(index, rule)| (index, rule.target.clone()))
            .collect();
        pick(&mut self.rng, &found)
    }

    /// `None` if the project has nothing to change in this way.
    pub(crate) fn change(&mut self, change: Change) -> Option<()> {
        let variable = self.rng.usize(..VARIABLES.len());
        let serial = self.serial();
        match change {
            EditSource => {
                let path = self.some_source(|path| {
                    ![OPTIONAL, TOOL, LIBRARY]
                        .iter()
                        .any(|name| path.ends_with(name))
                })?;
                let date = self.some_date(&path);
                self.twins.append(&path, &format!("int v{serial};"), date);
            }
            AddRemark => {
                let path = self.some_source(|path| path.ends_with(".c") || path.ends_with(".h"))?;
                self.twins.append(&path, &format!("// {serial}"), Date::Now);
            }
            TouchSource => {
                let path = self.some_source(|path| !path.ends_with(OPTIONAL))?;
                let date = self.some_date(&path);
                self.twins.touch(&path, date);
            }
            EditOutput => {
                let (index, path) = self.some_output(Kind::is_editable)?;
                let date = self.some_date(&path);
                self.twins.append(&path, &format!("mine {serial}"), date);
                self.memories[index].note_edit();
            }
            TouchOutput => {
                let (_, path) = self.some_output(Kind::is_editable)?;
                let date = self.some_date(&path);
                self.twins.touch(&path, date);
            }
            DeleteOutput => {
                let (_, path) = self.some_output(|kind| kind != Kind::InPlace)?;
                self.twins.remove(&path);
            }
            Set => {
                let value = self.rng.u8(..VALUES);
                self.call.settings[variable] = Some(match self.rng.u8(..3) {
                    0 => Setting::Environment(value),
                    _ => Setting::Override(value),
                });
            }
            Unset => self.call.settings = [None; 3],
            EditValue => self.edit_value(variable),
            EditTriggers => self.edit_triggers()?,
            UpgradeTool => {
                let program = self.rng.usize(..PROGRAMS.len());
                let line = self.tools.upgrade(self.call.folder, program);
                self.twins.history.push(line);
            }
            SwitchPath => self.call.folder = self.rng.usize(..FOLDERS.len()),
            ToggleOptional => {
                let path = self.some_source(|path| path.ends_with(OPTIONAL))?;
                if self.twins.mkpp.has(&path) {
                    self.twins.remove(&path);
                } else {
                    let date = self.some_date(&path);
                    self.twins.write(&path, &format!("local {serial}\n"), date);
                }
            }
            ReplaceLibrary => {
                let path = self.some_source(|path| path.ends_with(LIBRARY))?;
                let date = self.some_date(&path);
                self.install_library(&path, date);
                if self.rng.bool() {
                    self.twins.touch(&path.replace(LIBRARY, TOOL), Date::Now);
                }
            }
            UpgradeLibrary => {
                self.some_source(|path| path.ends_with(TOOL))?;
                let line = self.tools.upgrade_library();
                self.twins.history.push(line);
            }
        }
        Some(())
    }

    fn edit_value(&mut self, variable: usize) {
        let old = makefile::assignment(&self.project, variable);
        let value = &mut self.project.defaults[variable];
        *value = (*value + self.rng.u8(1..VALUES)) % VALUES;
        let new = makefile::assignment(&self.project, variable);
        self.note_makefile_edit(&old, &new, self.project.homes);
        for (rule, memory) in self.project.rules.iter().zip(&mut self.memories) {
            if let Some(record) = &mut memory.record {
                record.default_edited |= rule.variable == Some(variable);
            }
        }
    }

    /// Has a prerequisite that the action does not read join or leave a rule.
    fn edit_triggers(&mut self) -> Option<()> {
        let index = self.rng.usize(..self.project.rules.len());
        let rule: &mut Rule = &mut self.project.rules[index];
        let (old, home) = (makefile::head(rule), rule.home);
        let path = pick(&mut self.rng, &Project::texts(home))?;
        if !rule.kind.takes_triggers() || rule.reads.contains(&path) {
            return None;
        }
        match rule.triggers.iter().position(|other| *other == path) {
            Some(at) => drop(rule.triggers.remove(at)),
            None => rule.triggers.push(path.clone()),
        }
        let new = makefile::head(rule);
        self.note_makefile_edit(&old, &new, &[home]);
        if self.is_news_only_to_mkpp(index, &path) {
            self.twins.touch(&path, Date::Now);
        }
        Some(())
    }

    /// A target below a spared one is older than under make. A prerequisite that joins it may then be
    /// a reason for make in mkpp's tree and none in the twin, which has no verdict to compare with.
    fn is_news_only_to_mkpp(&self, index: usize, path: &String) -> bool {
        let rule = &self.project.rules[index];
        let paths = [rule.target.clone(), path.clone()];
        let [mkpp, make] = [&self.twins.mkpp, &self.twins.make].map(|tree| tree.snapshot(&paths));
        rule.triggers.contains(path)
            && mkpp.date(path) > self.memories[index].seen_until(mkpp.date(&rule.target))
            && make.date(path) <= make.date(&rule.target)
    }

    fn note_makefile_edit(&mut self, old: &str, new: &str, homes: &[&str]) {
        self.write_makefiles();
        for home in homes {
            let line = format!("sed -i 's,^{old}$,{new},' {home}Makefile");
            self.twins.history.push(line);
        }
    }

    /// Mostly all, and else one target or a goal like `install`, often without the settings.
    pub(crate) fn choose_goal(&mut self) {
        let rules = self.project.rules.iter();
        let targets: Vec<String> = rules.map(|rule| rule.target.clone()).collect();
        let goal = match self.rng.u8(..8) {
            0 => pick(&mut self.rng, &targets),
            1 => {
                for setting in &mut self.call.settings {
                    setting.take_if(|_| self.rng.u8(..4) > 0);
                }
                pick(&mut self.rng, &USING_GOALS).map(String::from)
            }
            _ => None,
        };
        self.call.goal = goal.unwrap_or("all".into());
    }
}
