//! `--install-links`: makepp's names for this one program.

use super::companions::COMPANIONS;
use super::{count, print, remark};
use crate::views::{cause, file_error};
use mkpp_parser::{Error, Result};
use std::path::Path;

/// `make` is not among them: taking its place is a choice to make by hand.
pub(super) fn install(dir: &Path, preview: bool) -> Result<u8> {
    let program = std::env::current_exe().and_then(|path| path.canonicalize());
    let program = program
        .map_err(|error| Error::plain(format!("cannot find this program: {}", cause(&error))))?;
    let names = || {
        ["makepp", "mpp"]
            .into_iter()
            .chain(COMPANIONS.iter().flat_map(|(names, _)| *names))
    };
    if preview {
        return print(
            names()
                .map(|name| format!("would link {}\n", dir.join(name).display()))
                .collect::<String>(),
        );
    }
    std::fs::create_dir_all(dir).map_err(|error| file_error(dir, &error))?;
    // A link beside the program survives a move of their directory.
    let beside = program
        .file_name()
        .filter(|_| program.parent() == Some(dir));
    let target = beside.map_or(program.as_path(), Path::new);
    let (mut linked, mut status) = (0, 0);
    for name in names() {
        let link = dir.join(name);
        if link
            .read_link()
            .is_ok_and(|old| old == target || old.ends_with("mkpp"))
        {
            std::fs::remove_file(&link).map_err(|error| file_error(&link, &error))?;
        }
        match std::os::unix::fs::symlink(target, &link) {
            Ok(()) => linked += 1,
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {
                remark(&format!(
                    "mkpp: {} is another program, and stays\n",
                    link.display()
                ));
                status = 1;
            }
            Err(error) => return Err(file_error(&link, &error)),
        }
    }
    print(format!(
        "mkpp: {} in {}\n",
        count(linked, "link"),
        dir.display()
    ))?;
    Ok(status)
}
