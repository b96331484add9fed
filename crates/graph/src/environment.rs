//! The environment that mkpp has and hands on, and the variables that come from it.

use crate::options::Options;
use crate::policy::Policy;
use mkpp_vars::{Layer, Origin, Value, Variable, Vars};
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// The environment variable for options that make would not understand in `MAKEFLAGS`.
pub const OWN_FLAGS: &str = "MKPPFLAGS";

/// A variable's name, and its new value or `None` to unset it.
pub(crate) type Change = (Vec<u8>, Option<Vec<u8>>);

/// The complete environment of a command.
#[derive(Clone, Debug, Default)]
pub struct Environment(pub Vec<(OsString, OsString)>);

impl Environment {
    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.0
            .iter()
            .find(|(other, _)| other.as_bytes() == name)
            .map(|(_, value)| value.as_bytes())
    }

    pub(crate) fn search_path(&self) -> &[u8] {
        self.get(b"PATH").unwrap_or(b"/usr/bin:/bin")
    }
}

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

/// Defines a variable for each one in the environment.
pub(crate) fn import(vars: &mut Vars, options: &Options) {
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
}

/// Defines the variables that describe this run, such as `MAKE` and `MAKELEVEL`.
pub(crate) fn predefine(vars: &mut Vars, options: &Options, policy: &Policy) {
    for (name, value) in &options.predefined {
        let (layer, value) = match *name {
            "MAKE_COMMAND" if policy.make_is_a_default && !value.contains(&b'$') => {
                (Layer::Default, Value::simple(&value[..]))
            }
            "MAKE_COMMAND" | "MAKE" | ".INCLUDE_DIRS" if policy.make_is_a_default => {
                (Layer::Default, vars.recursive(value))
            }
            _ => (Layer::Environment, Value::simple(&value[..])),
        };
        vars.define(layer, name.as_bytes(), value, Origin::Default);
    }
    let level = Value::simple(options.level.to_string());
    vars.define(Layer::Environment, b"MAKELEVEL", level, Origin::Environment);
}

pub(crate) fn pass_to_sub_makes(options: &mut Options, vars: &mut Vars, option: &[u8]) {
    let inherited = options.inherited(OWN_FLAGS.as_bytes());
    let mut flags = inherited
        .map(|value| [value, b" "].concat())
        .unwrap_or_default();
    escape_flag(option, &mut flags);
    set(options, vars, OWN_FLAGS.as_bytes(), Some(&flags));
}

pub(crate) fn set(options: &mut Options, vars: &mut Vars, name: &[u8], value: Option<&[u8]>) {
    options
        .environment
        .retain(|(other, _)| other.as_bytes() != name);
    let bytes = |bytes: &[u8]| OsString::from_vec(bytes.to_vec());
    options
        .environment
        .extend(value.map(|value| (bytes(name), bytes(value))));
    let variable = value.map(|value| Variable::new(Value::simple(value), Origin::Environment));
    let name = vars.names.intern(name);
    vars.set(Layer::Environment, name, variable);
}
