//! A copy of the `perl` process, which runs while the caller does something else.

use std::fs::Permissions;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::call::{Call, Outcome, Site};
use crate::child::Perl;
use crate::conversation;
use crate::error::Error;
use crate::host::Host;

const SOCKET_NAME: &str = "s";

/// What its code changes is lost when it is dropped. It is readable when it has something to say.
pub struct Fork {
    perl: Perl,
}

impl Fork {
    /// Like [`crate::Bridge::call`].
    pub fn call(&self, site: &Site, call: Call<'_>, host: &mut dyn Host) -> Result<Outcome, Error> {
        conversation::hold(&self.perl, site, call.encode(), host)
    }

    /// Starts a call, which [`Self::take_turn`] carries on.
    pub fn begin(&self, site: &Site, call: Call<'_>, host: &mut dyn Host) -> Result<(), Error> {
        conversation::begin(&self.perl, site, call.encode(), host)
    }

    /// Answers one request of the running call, or gives its outcome.
    pub fn take_turn(&self, host: &mut dyn Host) -> Result<Option<Outcome>, Error> {
        conversation::take_turn(&self.perl, host)
    }
}

impl AsFd for Fork {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.perl.socket().as_fd()
    }
}

/// Where a new fork finds its socket, since core Perl cannot be handed a descriptor.
pub(crate) struct Rendezvous {
    listener: UnixListener,
    dir: TempDir,
}

impl Rendezvous {
    pub(crate) fn new() -> io::Result<Self> {
        // `TMPDIR` may be missing, or too long for a socket's name.
        Self::under(&std::env::temp_dir()).or_else(|_| Self::under(Path::new("/tmp")))
    }

    fn under(parent: &Path) -> io::Result<Self> {
        let dir: TempDir = tempfile::Builder::new()
            .prefix("mkpp")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(parent)?;
        let listener: UnixListener = UnixListener::bind(dir.path().join(SOCKET_NAME))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, dir })
    }

    pub(crate) fn path(&self) -> Vec<u8> {
        let path: PathBuf = self.dir.path().join(SOCKET_NAME);
        path.into_os_string().into_encoded_bytes()
    }

    /// Perl has connected by now, so this does not wait.
    pub(crate) fn accept(self) -> io::Result<Fork> {
        let (socket, _) = self.listener.accept()?;
        socket.set_nonblocking(false)?;
        Ok(Fork {
            perl: Perl::forked(socket),
        })
    }
}
