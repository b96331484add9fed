//! One running command: its arguments and its surroundings.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::context::Context;
use crate::disk::resolve;
use crate::options::Arguments;

pub(crate) struct Invocation<'a, 'context> {
    pub(crate) name: &'static str,
    pub(crate) arguments: &'a Arguments,
    pub(crate) context: &'a mut Context<'context>,
}

impl Invocation<'_, '_> {
    pub(crate) fn path(&self, name: &[u8]) -> PathBuf {
        resolve(self.context.dir, name)
    }

    /// An environment variable's value, unless that is empty.
    pub(crate) fn variable(&self, name: &str) -> Option<&[u8]> {
        let (_, value) = self
            .context
            .environment
            .iter()
            .rfind(|(key, _)| key == name)?;
        (!value.is_empty()).then(|| value.as_bytes())
    }

    /// Reports a change to the file system under `--verbose`.
    pub(crate) fn announce(&mut self, change: std::fmt::Arguments<'_>) {
        if self.arguments.has("verbose") {
            // A report that cannot be shown does not undo the change.
            let _ = writeln!(self.context.stderr, "{}: {change}", self.name);
        }
    }
}
