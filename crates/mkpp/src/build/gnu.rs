//! Loading in the GNU dialect: read, take in `MAKEFLAGS`, remake the makefiles, and start again if they changed.

use super::Loader;
use crate::cli::Invocation;
use bstr::ByteSlice;
use mkpp_graph::{
    Driver, FileId, GNU_NAMES, Included, MakefileId, Notice, Purpose, as_path, escape_flag,
};
use mkpp_parser::{Error, Result, Span};
use mkpp_runner::Mode;
use mkpp_vars::{Known, Layer, Origin, Value};
use std::collections::HashSet;

const MAX_RESTARTS: u32 = 50;

pub(super) fn predefine(invocation: &mut Invocation) {
    let command = invocation
        .program
        .command(&invocation.origin)
        .replace("$", "$$");
    let standard = ["/usr/local/include", "/usr/include"].map(Vec::from);
    let dirs = bstr::join(" ", invocation.graph.include_dirs.iter().chain(&standard));
    invocation
        .graph
        .predefined
        .extend([("MAKE_COMMAND", command), (".INCLUDE_DIRS", dirs)]);
    // These describe the make above, not this one.
    invocation.graph.environment.retain(|(name, _)| {
        ![
            "MAKEFILE_LIST",
            "MAKE_RESTARTS",
            "MAKEOVERRIDES",
            "MAKECMDGOALS",
        ]
        .iter()
        .any(|own| name == own)
    });
}

impl Loader<'_, '_, '_> {
    pub(super) fn load_gnu(&mut self, restarts: u32) -> Result<Option<MakefileId>> {
        if restarts > MAX_RESTARTS {
            return Err(Error::plain(format!(
                "the makefiles were remade {MAX_RESTARTS} times and still change"
            )));
        }
        self.configure_scheduler()?;
        let id = self.graph.with(self.scheduler).begin_gnu();
        let assignments = self.invocation.graph.assignments.clone();
        self.graph.with(self.scheduler).within(id, |session| {
            session.assign_typed(&assignments, Layer::CommandLine)
        })?;
        if restarts > 0 {
            self.graph.vars.define(
                Layer::Environment,
                b"MAKE_RESTARTS",
                Value::simple(restarts.to_string()),
                Origin::Environment,
            );
        }
        if self.invocation.variable("SHELL").is_some() {
            self.graph.vars.define(
                Layer::Default,
                b"SHELL",
                Value::simple("/bin/sh"),
                Origin::File,
            );
        }
        if self.invocation.variable("GNUMAKEFLAGS").is_some() {
            self.graph.set_environment(b"GNUMAKEFLAGS", Some(b""));
        }
        self.define_overrides();
        self.define_makeflags(id, None);
        self.read_gnu(id)?;
        let jobs = self.take_in_makeflags(id)?;
        Ok((!self.remake(id, restarts, &jobs)?).then_some(id))
    }

    fn read_gnu(&mut self, id: MakefileId) -> Result<()> {
        let invocation = &*self.invocation;
        let named = invocation
            .makefiles
            .iter()
            .map(|named| &named.word[..])
            .filter(|word| !as_path(word).is_dir());
        let mut names: Vec<&[u8]> = named.collect();
        if names.is_empty() {
            names.extend(
                GNU_NAMES
                    .iter()
                    .map(|name| name.as_bytes())
                    .find(|name| as_path(name).exists()),
            );
        }
        self.graph.with(self.scheduler).within(id, |session| {
            invocation
                .evaluated
                .iter()
                .try_for_each(|text| session.evaluate(text, Span::NONE))?;
            session.read_preloaded()?;
            let start = session.graph.files.start();
            for goal in &invocation.goals {
                let file = session.graph.files.file(start, &goal.word);
                session.graph.mention(file);
            }
            for name in GNU_NAMES.iter().filter(|_| names.is_empty()) {
                let file = session.graph.files.file(start, name.as_bytes());
                session.hope_for(file)?;
            }
            for name in names {
                let file = session.graph.files.file(start, name);
                match invocation.standard_input.clone().filter(|_| name == b"-") {
                    Some(text) => session.read_text(b"-", text)?,
                    None => session.read_top_file(file)?,
                }
            }
            session.write_dump()
        })
    }

    /// `MAKEOVERRIDES`: the command line's variables, as a sub-make is to read them.
    fn define_overrides(&mut self) {
        let vars = &mut self.graph.vars;
        let mut typed: Vec<_> = vars.variables(Layer::CommandLine).collect();
        typed.sort_by_key(|&(name, _)| std::cmp::Reverse(name));
        let mut text = Vec::new();
        for (name, variable) in typed {
            let (operator, value) = match &variable.value {
                Value::Simple(value) => (":=", value.replace("$", "$$")),
                other => ("=", other.raw().to_vec()),
            };
            text.extend((!text.is_empty()).then_some(b' '));
            escape_flag(
                &[vars.names.text(name), operator.as_bytes(), &value].concat(),
                &mut text,
            );
        }
        if !text.is_empty() {
            vars.define(
                Layer::Environment,
                b"MAKEOVERRIDES",
                Value::simple(text),
                Origin::Environment,
            );
        }
    }

    /// While the makefiles are read `MAKEFLAGS` holds only the plain flags; afterwards, with `jobs`, everything.
    fn define_makeflags(&mut self, id: MakefileId, jobs: Option<&str>) {
        let flags = self.invocation.makeflags(jobs);
        let dashed = if flags.first().is_none_or(|&first| first == b' ') {
            flags.trim_ascii_start().to_vec()
        } else {
            [b"-", &flags[..]].concat()
        };
        let overrides: &[u8] = if jobs.is_some() {
            b"$(if $(MAKEOVERRIDES), -- $(MAKEOVERRIDES))"
        } else {
            b""
        };
        let scope = self.graph.makefile(id).scope();
        self.graph.set_environment(b"MFLAGS", Some(&dashed));
        let vars = &mut self.graph.vars;
        if !vars
            .variables(Layer::CommandLine)
            .any(|(name, _)| name == Known::MAKEFLAGS)
        {
            let value = vars.recursive(&[&flags.replace("$", "$$")[..], overrides].concat());
            // Being in the environment's layer is what exports it.
            vars.define(
                Layer::Environment,
                b"MAKEFLAGS",
                value.clone(),
                Origin::File,
            );
            vars.define(Layer::Makefile(scope), b"MAKEFLAGS", value, Origin::File);
        }
    }

    /// Applies the options that the makefiles have added. Gives the words for `-j`.
    fn take_in_makeflags(&mut self, id: MakefileId) -> Result<String> {
        let own = self.graph.vars.names.intern(b"GNUMAKEFLAGS");
        let known = self.invocation.graph.assignments.len();
        let (auth, jobs) = (self.invocation.jobserver_auth.clone(), self.invocation.jobs);
        for name in [own, Known::MAKEFLAGS] {
            let flags = self
                .graph
                .with(self.scheduler)
                .within(id, |session| session.expander().setting(name))?;
            self.invocation.read_flags(&flags, true)?;
        }
        // A `-j` from outside beats the makefile's.
        if jobs.is_some() {
            (self.invocation.jobserver_auth, self.invocation.jobs) = (auth, jobs);
        }
        let added = self.invocation.graph.assignments[known..].to_vec();
        if !added.is_empty() {
            let layers = [
                Layer::CommandLine,
                Layer::Makefile(self.graph.makefile(id).scope()),
            ];
            self.graph.with(self.scheduler).within(id, |session| {
                layers
                    .into_iter()
                    .try_for_each(|layer| session.assign_typed(&added, layer))
            })?;
            self.define_overrides();
        }
        let options = &self.invocation.graph;
        if options.no_builtin_rules {
            self.graph.drop_built_ins(options.no_builtin_variables);
        }
        if options.warn_undefined {
            self.graph.vars.undefined_uses.get_or_insert_default();
        }
        let jobs = self.configure_scheduler()?;
        self.define_makeflags(id, Some(&jobs));
        Ok(jobs)
    }

    /// Brings the makefiles up to date, for real even under `-n`. True if one of them changed.
    fn remake(&mut self, id: MakefileId, restarts: u32, jobs: &str) -> Result<bool> {
        let included = self.graph.makefile(id).included.clone();
        let mode = self.invocation.run.mode;
        let only_looking =
            matches!(mode, Mode::Plan | Mode::Survey) || self.invocation.graph.no_remake_makefiles;
        let remade = if only_looking {
            Vec::new()
        } else {
            self.makefiles_with_rules(&included)?
        };
        if !remade.is_empty() {
            let asked = self.invocation.clone();
            self.invocation.build_for_real();
            self.invocation.run.mode = Mode::Build;
            self.view.borrow_mut().configure(self.invocation);
            self.define_makeflags(id, Some(jobs));
            (self.scheduler.options.mode, self.scheduler.options.always) =
                (Mode::Build, asked.run.always && restarts == 0);
            // A command that holds the time of day would differ after every restart.
            self.scheduler.options.ignore_commands = restarts > 1;
            let mut built = true;
            for run in remade.chunk_by(|a, b| a.optional == b.optional) {
                if built || asked.run.keep_going {
                    let files: Vec<FileId> = run.iter().map(|one| one.file).collect();
                    let purpose = if run[0].optional {
                        Purpose::Optional
                    } else {
                        Purpose::Needed
                    };
                    built &= self.scheduler.build(self.graph, &files, purpose)? || run[0].optional;
                }
            }
            self.scheduler.options.ignore_commands = false;
            (self.scheduler.options.mode, self.scheduler.options.always) = (mode, asked.run.always);
            *self.invocation = asked;
            self.view.borrow_mut().configure(self.invocation);
            self.define_makeflags(id, Some(jobs));
            for one in remade
                .iter()
                .filter(|one| !built && !one.optional && self.invocation.run.keep_going)
            {
                if !self.graph.files.exists(one.file) {
                    let message = format!(
                        "Failed to remake makefile '{}'.",
                        self.graph.files.display(one.file)
                    );
                    self.scheduler
                        .notice(self.graph, Notice::Said(Span::NONE, message.as_bytes()));
                }
            }
            if !built && !self.invocation.run.keep_going {
                return Err(Error::plain(crate::views::ALREADY_REPORTED));
            }

            let graph = &mut *self.graph;
            let changed = |one: &Included| {
                let date = graph
                    .files
                    .stat(one.file)
                    .map(|stat| (stat.stamp.mtime, stat.stamp.size));
                date.is_some()
                    && date != one.stamp.map(|stamp| (stamp.mtime, stamp.size))
                    && !graph.flags(one.file).has(mkpp_graph::Flags::PHONY)
            };
            if remade.iter().any(changed) {
                return Ok(true);
            }
        }
        for &Included { file, span, .. } in included
            .iter()
            .filter(|one| one.stamp.is_none() && !one.optional)
        {
            if self
                .graph
                .with(self.scheduler)
                .step_for(file, None)?
                .is_some()
            {
                continue;
            }
            let message = format!(
                "{}: No such file or directory",
                self.graph.files.display(file)
            );
            if !self.invocation.program.is_make() {
                return Err(Error::new(span, message));
            }
            self.scheduler
                .notice(self.graph, Notice::Said(span, message.as_bytes()));
            self.scheduler.build(self.graph, &[file], Purpose::Needed)?;
            if !self.invocation.run.keep_going {
                return Err(Error::plain(crate::views::ALREADY_REPORTED));
            }
            let message = format!(
                "Failed to remake makefile '{}'.",
                self.graph.files.display(file)
            );
            self.scheduler
                .notice(self.graph, Notice::Said(Span::NONE, message.as_bytes()));
        }
        Ok(false)
    }

    /// The makefiles to bring up to date, the last read first.
    fn makefiles_with_rules(&mut self, included: &[Included]) -> Result<Vec<Included>> {
        let files = &mut self.graph.files;
        // One that is a goal under `-n` is to be shown, not made.
        let shown = self
            .invocation
            .goals
            .iter()
            .filter(|_| self.invocation.run.mode != Mode::Build);
        let mut seen: HashSet<FileId> = shown
            .map(|goal| files.file(files.start(), &goal.word))
            .collect();
        let mut found = Vec::new();
        for one in included.iter().rev() {
            let mut session = self.graph.with(self.scheduler);
            let Some(step) = session
                .step_for(one.file, None)?
                .filter(|_| seen.insert(one.file))
            else {
                continue;
            };
            // A double-colon rule without prerequisites would remake it for ever.
            if session.graph.step(step).part.is_some() {
                session.prepare(step, None)?;
                if session.graph.step(step).inputs.is_empty() {
                    continue;
                }
            }
            found.push(*one);
        }
        Ok(found)
    }
}
