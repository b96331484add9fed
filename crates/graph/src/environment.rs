//! The variables that a run starts with, and the environment and shell that commands get.

use crate::{Environment, Graph, Launcher, Session, as_path, catalogue};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, parse_assignment};
use mkpp_vars::{Known, Layer, Origin, Value, words};
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::Arc;

/// The environment variable for options that make would not understand in `MAKEFLAGS`.
pub const OWN_FLAGS: &str = "MKPPFLAGS";

/// Appends one word in the form that `MAKEFLAGS` has.
pub fn escape_flag(word: &[u8], out: &mut Vec<u8>) {
    for &byte in word {
        match byte {
            b'$' => out.push(b'$'),
            b' ' | b'\t' | b'\n' | b'\\' => out.push(b'\\'),
            _ => {}
        }
        out.push(byte);
    }
}

impl Graph {
    pub(crate) fn define_initial_variables(&mut self) {
        let Self { vars, options, .. } = self;
        let gnu = options.dialect.is_gnu();
        vars.environment_overrides = options.environment_overrides;
        for (name, value) in &options.environment {
            // The user's login shell says nothing about the language of a makefile's actions.
            if name != "SHELL" {
                let value = vars.recursive(value.as_bytes());
                vars.define(
                    Layer::Environment,
                    name.as_bytes(),
                    value,
                    Origin::Environment,
                );
            }
        }
        catalogue::define_variables(vars, options);
        for (name, value) in &options.predefined {
            let (layer, value) = match *name {
                "MAKE_COMMAND" | "MAKE" if gnu => (Layer::Default, vars.recursive(value)),
                _ => (Layer::Environment, Value::simple(&value[..])),
            };
            vars.define(layer, name.as_bytes(), value, Origin::Default);
        }
        let level = Value::simple(options.level.to_string());
        vars.define(Layer::Environment, b"MAKELEVEL", level, Origin::Environment);
        vars.undefined_uses = options.warn_undefined.then(Vec::new);
        if let Some(name) = &options.watched_variable {
            vars.watch(name);
        }
    }

    /// Adds an option to those that a sub-make finds in its environment.
    pub fn pass_to_sub_makes(&mut self, option: &[u8]) {
        let inherited = self
            .options
            .environment
            .iter()
            .find(|(name, _)| name == OWN_FLAGS);
        let mut flags = inherited
            .map(|(_, value)| [value.as_bytes(), b" "].concat())
            .unwrap_or_default();
        escape_flag(option, &mut flags);
        self.set_environment(OWN_FLAGS.as_bytes(), Some(&flags));
    }

    /// Sets a variable in mkpp's own environment, as makefiles and commands see it.
    pub fn set_environment(&mut self, name: &[u8], value: Option<&[u8]>) {
        self.options
            .environment
            .retain(|(own, _)| own.as_bytes() != name);
        let bytes = |bytes: &[u8]| OsString::from_vec(bytes.to_vec());
        self.options
            .environment
            .extend(value.map(|value| (bytes(name), bytes(value))));
        let variable =
            value.map(|value| mkpp_vars::Variable::new(Value::simple(value), Origin::Environment));
        let name = self.vars.names.intern(name);
        self.vars.set(Layer::Environment, name, variable);
    }
}

impl Session<'_> {
    /// Carries out `NAME=value` words with the strength of the command line.
    pub fn assign_typed(&mut self, assignments: &[Vec<u8>], layer: Layer) -> Result<()> {
        for word in assignments {
            let assignment = parse_assignment(word, self.graph.dialect());
            let assignment = assignment.ok_or_else(|| {
                Error::plain(format!("'{}' is not an assignment", word.as_bstr()))
            })?;
            self.expander().assign_typed(&assignment, layer)?;
        }
        Ok(())
    }

    /// The environment of a command, for the makefile and target being expanded.
    pub fn environment(&mut self) -> Result<Arc<Environment>> {
        let by_perl = self
            .graph
            .vars
            .active()
            .rule
            .and_then(|rule| self.graph.perl.rule_environments.get(&rule))
            .cloned();
        let vars = &self.graph.vars;
        let (revision, general) = (
            vars.revision(),
            by_perl.is_none()
                && !vars
                    .all_bindings()
                    .any(|binding| binding.export.is_some() || vars.is_exported(binding.name)),
        );
        if let Some((_, known)) = self
            .graph
            .here()
            .environment
            .as_ref()
            .filter(|known| general && known.0 == revision)
        {
            return Ok(known.clone());
        }
        let mut changes = self.expander().exports()?;
        changes.extend(by_perl.into_iter().flatten());
        changes.insert(
            b"MAKELEVEL".to_vec(),
            Some((self.graph.options.level + 1).to_string().into_bytes()),
        );
        let kept = self
            .graph
            .options
            .environment
            .iter()
            .filter(|(name, _)| !changes.contains_key(name.as_bytes()));
        let mut all: Vec<_> = kept.cloned().collect();
        all.extend(changes.into_iter().filter_map(|(name, value)| {
            Some((OsString::from_vec(name), OsString::from_vec(value?)))
        }));
        let environment = Arc::new(Environment(all));
        if general && !self.graph.vars.exports_vary() {
            self.graph.here().environment = Some((self.graph.vars.revision(), environment.clone()));
        }
        Ok(environment)
    }

    /// The variable of this name, if commands get the makefile's value of it.
    fn own_export(&self, name: &[u8]) -> Option<mkpp_parser::Name> {
        let vars = &self.graph.vars;
        let is_own = |found: &mkpp_vars::Variable| {
            !matches!(
                found.origin,
                Origin::Environment | Origin::EnvironmentOverride
            )
        };
        vars.names
            .find(name)
            .filter(|&id| vars.is_exported(id) && vars.peek(id).is_some_and(is_own))
    }

    /// What a command finds in the environment variable `name`, without expanding the other exports.
    pub fn exported(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        if let Some(id) = self.own_export(name) {
            return self.expander().value(id).map(Some);
        }
        let inherited = self
            .graph
            .options
            .environment
            .iter()
            .find(|(own, _)| own.as_bytes() == name);
        Ok(inherited.map(|(_, value)| value.as_bytes().to_vec()))
    }

    /// How to start a command, for the makefile and target being expanded.
    pub fn launcher(&mut self) -> Result<Launcher> {
        let environment = self.environment()?;
        self.launcher_with(environment)
    }

    /// The shell with its flags, unless that is `/bin/sh -c`.
    fn unusual_shell(&mut self) -> Result<Option<Vec<u8>>> {
        let (vars, gnu) = (&self.graph.vars, self.graph.dialect().is_gnu());
        let has_flags = gnu
            && vars
                .peek(Known::SHELLFLAGS)
                .is_some_and(|flags| flags.value.raw() != b"-c");
        if !has_flags
            && !(vars.was_assigned(Known::SHELL) && (gnu || vars.is_exported(Known::SHELL)))
        {
            return Ok(None);
        }
        let shell = self.expander().setting(Known::SHELL)?;
        let flags = if has_flags {
            self.expander().setting(Known::SHELLFLAGS)?
        } else {
            b"-c".to_vec()
        };
        let shell = Some(shell.trim_ascii())
            .filter(|shell| !shell.is_empty())
            .unwrap_or(b"/bin/sh");
        Ok(Some([shell, b" ", flags.trim_ascii()].concat()).filter(|line| line != b"/bin/sh -c"))
    }

    /// What the makefile gives to `commands` in other ways than through their text.
    pub(crate) fn surroundings(&mut self, commands: &[u8]) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let mut found = Vec::from_iter(
            self.unusual_shell()?
                .map(|shell| (b"SHELL".to_vec(), shell)),
        );
        for dollar in memchr::memchr_iter(b'$', commands) {
            let rest = commands[dollar + 1..]
                .strip_prefix(b"{")
                .unwrap_or(&commands[dollar + 1..]);
            let name = &rest[..rest
                .iter()
                .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
                .count()];
            if let Some(id) = self
                .own_export(name)
                .filter(|_| found.iter().all(|(known, _)| known != name))
            {
                found.push((name.to_vec(), self.expander().value(id)?));
            }
        }
        Ok(found)
    }

    pub(crate) fn launcher_with(&mut self, environment: Arc<Environment>) -> Result<Launcher> {
        let line = self
            .unusual_shell()?
            .unwrap_or_else(|| b"/bin/sh -c".to_vec());
        let gnu = self.graph.dialect().is_gnu();
        let direct = !gnu || matches!(&line[..], b"/bin/sh -c" | b"/bin/sh -ec");
        let shell = mkpp_builtins::split_words(&line)
            .unwrap_or_else(|_| words(&line).map(<[u8]>::to_vec).collect());
        let dir = as_path(&self.graph.files.absolute_dir(self.graph.dir())).to_owned();
        Ok(Launcher {
            dir,
            environment,
            shell,
            direct,
            make: gnu.then(|| self.graph.options.program.clone()),
        })
    }
}
