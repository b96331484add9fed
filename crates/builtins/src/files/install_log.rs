//! The log of installations, in the form that makepp writes and reads.

use std::ffi::CStr;
use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use super::place::located;
use crate::error::{Attempt, Result};
use crate::invocation::Invocation;

pub(super) fn default_log(call: &Invocation<'_, '_>) -> Vec<u8> {
    match (call.variable("INSTALL_LOG"), call.context.root) {
        (Some(name), _) => name.to_vec(),
        (None, Some(root)) => root.join(".install_log").into_os_string().into_vec(),
        (None, None) => b".install_log".to_vec(),
    }
}

pub(super) struct Log {
    name: Vec<u8>,
    file: File,
    /// What goes before a command's first entry.
    heading: Vec<u8>,
}

impl Log {
    pub(super) fn open(call: &Invocation<'_, '_>) -> Result<Log> {
        let name: Vec<u8> = call
            .arguments
            .value("log")
            .map_or_else(|| default_log(call), <[u8]>::to_vec);
        let file: File = File::options()
            .create(true)
            .append(true)
            .open(call.path(&name))
            .trying("write", &name)?;
        let heading: Vec<u8> = format!("{} [{}]\n", local_time(), std::process::id()).into();
        Ok(Log {
            name,
            file,
            heading,
        })
    }

    /// One write for each entry keeps parallel installations apart.
    pub(super) fn record(&mut self, deed: &[u8], path: &Path, manner: &str) -> Result<()> {
        let entry: Vec<u8> = [
            &std::mem::take(&mut self.heading)[..],
            b"  ",
            deed,
            b" `",
            located(path).as_os_str().as_bytes(),
            b"'",
            manner.as_bytes(),
            b"\n",
        ]
        .concat();
        self.file.write_all(&entry).trying("write", &self.name)
    }
}

/// As in `Thu Jan  1 00:00:00 1970`.
fn local_time() -> String {
    let mut text: [u8; 64] = [0; 64];
    // SAFETY: std knows no time zones, so the C library is asked. `time` takes a null pointer, and
    // `ctime_r` is re-entrant and writes at most 26 bytes.
    unsafe { libc::ctime_r(&libc::time(std::ptr::null_mut()), text.as_mut_ptr().cast()) };
    let text: &CStr = CStr::from_bytes_until_nul(&text).unwrap_or_default();
    text.to_string_lossy().trim_end().to_owned()
}
