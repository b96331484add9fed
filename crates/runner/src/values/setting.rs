//! What a run was given from outside its makefiles.

use bstr::ByteSlice;
use mkpp_signatures::{Digest, Digests};

#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) name: String,
    pub(crate) value: Vec<u8>,
    /// It was read while the makefiles were, so it may reach a command through other variables.
    pub(crate) is_read_early: bool,
}

impl From<mkpp_vars::Setting> for Setting {
    fn from(setting: mkpp_vars::Setting) -> Self {
        Self {
            name: setting.name.to_str_lossy().into_owned(),
            value: setting.value,
            is_read_early: setting.is_read_early,
        }
    }
}

/// A name that has several values, as with `+=` for two targets, gets one digest for all.
pub(crate) fn digests(settings: &[Setting]) -> Digests {
    let mut digests = Digests::new();
    for Setting { name, value, .. } in settings {
        digests
            .entry(name.clone())
            .and_modify(|earlier| {
                *earlier = Digest::of_all([earlier.to_string().as_bytes(), value])
            })
            .or_insert_with(|| Digest::of(value));
    }
    digests
}

/// Whether it says how the make was called, and nothing of what to build.
pub(crate) fn is_bookkeeping(name: &str) -> bool {
    const NAMES: [&str; 9] = [
        "MAKE",
        "MAKEFLAGS",
        "MAKELEVEL",
        "MAKEOVERRIDES",
        "MAKE_COMMAND",
        "MAKE_RESTARTS",
        "MAKE_HOST",
        "MAKE_VERSION",
        "MFLAGS",
    ];
    NAMES.contains(&name) || name.starts_with('.') || name.starts_with("MKPP")
}

/// Whether it comes with the login or the goal, and was not chosen for a build. `sudo` changes many.
pub(crate) fn is_ambient(name: &str) -> bool {
    const NAMES: [&str; 14] = [
        "_",
        "HOME",
        "HOSTNAME",
        "LANG",
        "LOGNAME",
        "MAKECMDGOALS",
        "OLDPWD",
        "PATH",
        "PWD",
        "SHELL",
        "SHLVL",
        "TERM",
        "TMPDIR",
        "USER",
    ];
    NAMES.contains(&name)
        || ["LC_", "SUDO_", "XDG_"]
            .iter()
            .any(|start| name.starts_with(start))
}
