//! The `create` command.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::arguments::{Arguments, NO_GROUPS};
use crate::error::{Error, OnFile};

#[derive(Default)]
struct Options {
    force: bool,
    mode: Option<u32>,
}

pub(super) fn run(mut arguments: Arguments, out: &mut dyn Write) -> Result<(), Error> {
    let mut options: Options = Options::default();
    while let Some(option) = arguments.next_option()? {
        match option.as_str() {
            "-f" | "--force" => options.force = true,
            "-m" | "--mode" | "--accesspermissions" => {
                options.mode = Some(arguments.parsed("octal permissions such as 770", parse_mode)?);
            }
            "-e" | "--extend" | "--extendgroup" | "-p" | "--preferred" => {
                return Err(arguments.refuse(NO_GROUPS));
            }
            "-s" | "--subdirchars" => {
                return Err(
                    arguments.refuse("mkpp's caches always have one level of 256 directories")
                );
            }
            _ => return Err(arguments.unknown()),
        }
    }
    for cache in arguments.caches()? {
        create(cache, &options)?;
        if arguments.verbose {
            writeln!(out, "created `{}`", cache.display()).map_err(Error::Output)?;
        }
    }
    Ok(())
}

fn parse_mode(text: &str) -> Option<u32> {
    u32::from_str_radix(text, 8)
        .ok()
        .filter(|mode| *mode <= 0o7777)
}

fn create(cache: &Path, options: &Options) -> Result<(), Error> {
    if fs::symlink_metadata(cache).is_ok() {
        if !options.force {
            return Err(Error::Usage(format!(
                "`{}` already exists; --force makes it a build cache anyway",
                cache.display()
            )));
        }
        if !cache.is_dir() {
            fs::remove_file(cache).on("remove", cache)?;
        }
    }
    fs::create_dir_all(cache).on("create", cache)?;
    match options.mode {
        Some(mode) => {
            fs::set_permissions(cache, Permissions::from_mode(mode)).on("set the mode of", cache)
        }
        None => Ok(()),
    }
}
