//! Puts one file in another place, without ever losing it or half replacing the destination.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::symlink;
use std::path::{Component, Path, PathBuf};

use crate::disk::{forcing, is_real_directory, parent_of, same_file};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Copy,
    Move,
    HardLink,
    /// A symbolic link that holds the source's name as it was written.
    LiteralLink,
    /// A relative symbolic link that reaches the source.
    ResolvedLink,
}

/// What happens to a destination that exists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Existing {
    Keep,
    /// A copy is written into it. Anything else takes its place, unless it is a directory.
    Overwrite,
    /// Like `Overwrite`, but whatever resists is removed, except a directory with content.
    Force,
    /// A new file always takes its place, so its other names and its readers see no change.
    Replace,
}

pub(super) struct Placement<'a> {
    pub(super) written: &'a Path,
    pub(super) source: &'a Path,
    pub(super) destination: &'a Path,
    pub(super) existing: Existing,
}

impl Placement<'_> {
    pub(super) fn by(&self, method: Method) -> io::Result<()> {
        let Placement {
            source,
            destination,
            ..
        } = *self;
        if self.would_lose_source(method) {
            return Err(io::Error::other("they are the same file"));
        }
        match method {
            Method::Copy => self.copy(),
            Method::Move => self.rename(),
            Method::HardLink => self.create(|path| fs::hard_link(source, path)),
            Method::LiteralLink => self.create(|path| symlink(self.written, path)),
            Method::ResolvedLink => {
                let target: PathBuf =
                    relative(&located(source), &parent_of(destination).canonicalize()?);
                self.create(|path| symlink(&target, path))
            }
        }
    }

    /// Whether the destination is the very entry that the new file would depend on.
    fn would_lose_source(&self, method: Method) -> bool {
        if fs::symlink_metadata(self.destination).is_err() {
            return false;
        }
        let source: PathBuf = match method {
            Method::LiteralLink => parent_of(self.destination).join(self.written),
            _ => self.source.to_owned(),
        };
        let destination: PathBuf = located(self.destination);
        located(&source) == destination
            || source.canonicalize().is_ok_and(|real| real == destination)
    }

    fn copy(&self) -> io::Result<()> {
        let source: File = File::open(self.source)?;
        if source.metadata()?.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let fill = |mut file: File| io::copy(&mut &source, &mut file).map(drop);
        // Writing into another name of the source would empty it.
        if self.existing == Existing::Replace
            || self.existing == Existing::Keep
            || same_file(self.source, self.destination)
        {
            return self.create(|path| fill(File::create_new(path)?));
        }
        fill(forcing(
            self.existing == Existing::Force,
            self.destination,
            || File::create(self.destination),
        )?)
    }

    fn rename(&self) -> io::Result<()> {
        let found: Metadata = fs::symlink_metadata(self.source)?;
        // Between two names of one file, the system's rename does nothing.
        if found.is_file()
            && !self.destination.is_symlink()
            && same_file(self.source, self.destination)
        {
            return fs::remove_file(self.source);
        }
        if self.existing == Existing::Force && found.is_dir() && self.destination.is_file() {
            fs::remove_file(self.destination)?;
        }
        match self.rename_from(self.source) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                self.create(|path| duplicate(self.source, path))?;
                if found.is_dir() {
                    fs::remove_dir_all(self.source)
                } else {
                    fs::remove_file(self.source)
                }
            }
            result => result,
        }
    }

    fn rename_from(&self, path: &Path) -> io::Result<()> {
        let force: bool = self.existing == Existing::Force && is_real_directory(self.destination);
        forcing(force, self.destination, || {
            fs::rename(path, self.destination)
        })
    }

    /// Lets `make` create the destination, under another name first if it must replace something.
    fn create(&self, make: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
        if self.existing == Existing::Keep || fs::symlink_metadata(self.destination).is_err() {
            return make(self.destination);
        }
        let workshop = tempfile::tempdir_in(parent_of(self.destination))?;
        let draft: PathBuf = workshop.path().join("draft");
        make(&draft)?;
        self.rename_from(&draft)
    }
}

/// Copies a file, link or tree with its modes and dates, as a move must.
fn duplicate(source: &Path, destination: &Path) -> io::Result<()> {
    let found: Metadata = fs::symlink_metadata(source)?;
    if found.is_symlink() {
        return symlink(source.read_link()?, destination);
    } else if found.is_dir() {
        fs::create_dir(destination)?;
        for entry in fs::read_dir(source)? {
            let name = entry?.file_name();
            duplicate(&source.join(&name), &destination.join(&name))?;
        }
    } else if found.is_file() {
        fs::copy(source, destination)?;
    } else {
        return Err(ErrorKind::CrossesDevices.into());
    }
    File::open(destination)?.set_times(
        FileTimes::new()
            .set_accessed(found.accessed()?)
            .set_modified(found.modified()?),
    )?;
    fs::set_permissions(destination, found.permissions())
}

/// The absolute path of a directory entry: links are followed up to it, but not the entry itself.
pub(super) fn located(path: &Path) -> PathBuf {
    match (path.file_name(), parent_of(path).canonicalize()) {
        (Some(name), Ok(parent)) => parent.join(name),
        (Some(name), Err(_)) if parent_of(path) != path => located(parent_of(path)).join(name),
        _ => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
    }
}

fn relative(target: &Path, from: &Path) -> PathBuf {
    let shared: usize = target
        .components()
        .zip(from.components())
        .take_while(|(one, other)| one == other)
        .count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let path: PathBuf = up.chain(target.components().skip(shared)).collect();
    if path.as_os_str().is_empty() {
        PathBuf::from(".")
    } else {
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Sandbox;

    #[test]
    fn a_tree_is_duplicated_with_modes_and_links() {
        let sandbox: Sandbox = Sandbox::with(&[("t/a", "A")]);
        sandbox.run("chmod 710 t/a");
        sandbox.run("ln -s a t/l");
        duplicate(&sandbox.dir().join("t"), &sandbox.dir().join("u")).unwrap();
        assert_eq!(sandbox.tree(), "t/ t/a t/l>a u/ u/a u/l>a");
        assert_eq!(sandbox.mode("u/a"), 0o710);
    }
}
