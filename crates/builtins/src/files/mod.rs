//! The commands that change the file system, and what they share.

pub(crate) mod install;
mod install_log;
mod place;
pub(crate) mod remove;
pub(crate) mod simple;
pub(crate) mod transfer;
pub(crate) mod uninstall;

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use bstr::ByteSlice;

use crate::error::{Result, quoted, usage};

fn parse_mode(text: &[u8]) -> Result<Permissions> {
    match text
        .to_str()
        .ok()
        .and_then(|text| u32::from_str_radix(text, 8).ok())
    {
        Some(mode @ ..=0o7777) => Ok(Permissions::from_mode(mode)),
        _ => usage(format!(
            "the mode {} is not an octal number up to 7777",
            quoted(text)
        )),
    }
}
