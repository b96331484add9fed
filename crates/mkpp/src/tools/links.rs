//! `--install-links`: makepp's names for this one program.

use crate::paths::file_error;
use crate::program::{COMPANIONS, MAKEPP_LINKS};
use crate::views::output::{count, print, remark};
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use std::path::Path;

/// `make` is not among them: taking its place is a choice to make by hand.
fn names() -> impl Iterator<Item = &'static str> {
    MAKEPP_LINKS
        .into_iter()
        .chain(COMPANIONS.iter().flat_map(|(names, _)| *names))
}

pub(super) fn preview(dir: &Path) -> Result<u8> {
    let lines = names().map(|name| format!("would link {}\n", dir.join(name).display()));
    print(lines.collect::<String>())
}

pub(super) fn install(dir: &Path) -> Result<u8> {
    let program = std::env::current_exe().and_then(|path| path.canonicalize());
    let program = program
        .map_err(|error| Error::plain(format!("cannot find this program: {}", cause(&error))))?;

    std::fs::create_dir_all(dir).map_err(|error| file_error(dir, &error))?;
    // A link beside the program survives a move of their directory.
    let target = match program.file_name() {
        Some(name) if program.parent() == Some(dir) => Path::new(name),
        _ => &program,
    };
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
