//! The `perl` process and the socket to it.

use std::cell::{OnceCell, RefCell};
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind, PipeWriter, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use rustix::fs::Access;
use rustix::io::FdFlags;

use crate::error::Error;
use crate::library::BOOTSTRAP;
use crate::wire::Message;

/// How often to check on a silent child, whose forks may keep the socket open after its death.
const HEARTBEAT: Duration = Duration::from_millis(200);
/// How long `END` blocks may take.
const FAREWELL: Duration = Duration::from_secs(10);
/// How long a child that has dropped the connection may live on.
const LAST_BREATH: Duration = Duration::from_secs(1);

pub(crate) struct Perl {
    socket: UnixStream,
    /// `None` for a fork, which is the first process's to tend.
    process: Option<RefCell<Child>>,
    /// Never written to. When it closes, even by `kill -9`, a busy child gets a signal.
    _lifeline: Option<PipeWriter>,
    failure: OnceCell<String>,
}

impl Perl {
    pub(crate) fn spawn(environment: &[(OsString, OsString)]) -> Result<Perl, Error> {
        let program: PathBuf = find_perl(environment).ok_or(Error::NotInstalled)?;
        Perl::spawn_program(&program, environment).map_err(|cause| {
            Error::Broken(format!("could not start {}: {cause}", program.display()))
        })
    }

    fn spawn_program(program: &Path, environment: &[(OsString, OsString)]) -> io::Result<Perl> {
        let (socket, far_socket) = UnixStream::pair()?;
        let (far_lifeline, lifeline) = io::pipe()?;
        socket.set_read_timeout(Some(HEARTBEAT))?;
        socket.set_write_timeout(Some(HEARTBEAT))?;
        let inherited: [OwnedFd; 2] = [far_socket.into(), far_lifeline.into()];
        let mut command: Command = Command::new(program);
        command
            .args(["-e", BOOTSTRAP])
            .args(
                inherited
                    .iter()
                    .map(|descriptor| descriptor.as_raw_fd().to_string()),
            )
            .arg(std::env::current_exe().unwrap_or_default())
            .env_clear()
            .envs(environment.iter().map(|(name, value)| (name, value)));
        // SAFETY: the closure only calls `fcntl`, which is safe between fork and exec. Clearing
        // close-on-exec any earlier would leak the descriptors into other threads' children.
        unsafe {
            command.pre_exec(move || {
                let keep_open =
                    |descriptor: &OwnedFd| rustix::io::fcntl_setfd(descriptor, FdFlags::empty());
                Ok(inherited.iter().try_for_each(keep_open)?)
            });
        }
        let process: RefCell<Child> = RefCell::new(command.spawn()?);
        Ok(Perl {
            socket,
            process: Some(process),
            _lifeline: Some(lifeline),
            failure: OnceCell::new(),
        })
    }

    pub(crate) fn forked(socket: UnixStream) -> Perl {
        Perl {
            socket,
            process: None,
            _lifeline: None,
            failure: OnceCell::new(),
        }
    }

    pub(crate) fn socket(&self) -> &UnixStream {
        &self.socket
    }

    pub(crate) fn send(&self, message: Message) -> Result<(), Error> {
        if u32::try_from(message.as_ref().len()).is_err() {
            return Err(self.abandon("could not be sent 4 GiB at once"));
        }
        let framed: Message = Message::default().with(message);
        let bytes: &[u8] = framed.as_ref();
        self.transfer(bytes.len(), |done| (&self.socket).write(&bytes[done..]))
    }

    pub(crate) fn receive(&self) -> Result<Vec<u8>, Error> {
        let mut length: [u8; 4] = [0; 4];
        self.transfer(length.len(), |done| {
            (&self.socket).read(&mut length[done..])
        })?;
        let mut bytes: Vec<u8> = vec![0; u32::from_be_bytes(length) as usize];
        self.transfer(bytes.len(), |done| (&self.socket).read(&mut bytes[done..]))?;
        Ok(bytes)
    }

    /// Repeats `step` until it has moved `length` bytes, for as long as the child lives.
    fn transfer(
        &self,
        length: usize,
        mut step: impl FnMut(usize) -> io::Result<usize>,
    ) -> Result<(), Error> {
        if let Some(failure) = self.failure.get() {
            return Err(Error::Broken(failure.clone()));
        }
        let mut done: usize = 0;
        while done < length {
            match step(done).map_err(|error| error.kind()) {
                Ok(count @ 1..) => done += count,
                Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) if self.is_running() => {}
                _ => return Err(self.abandon("ended unexpectedly")),
            }
        }
        Ok(())
    }

    fn is_running(&self) -> bool {
        let process = self.process.as_ref();
        process.is_some_and(|process| matches!(process.borrow_mut().try_wait(), Ok(None)))
    }

    /// Gives the child up for good.
    pub(crate) fn abandon(&self, what_it_did: &str) -> Error {
        let describe = || match self.stop(LAST_BREATH) {
            Ok(status) => format!("perl {what_it_did} ({status})"),
            Err(_) => format!("perl {what_it_did}"),
        };
        Error::Broken(self.failure.get_or_init(describe).clone())
    }

    fn stop(&self, patience: Duration) -> io::Result<ExitStatus> {
        // This fails only if the child has hung up already.
        let _ = self.socket.shutdown(Shutdown::Both);
        let deadline: Instant = Instant::now() + patience;
        while self.is_running() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut process = self
            .process
            .as_ref()
            .ok_or(ErrorKind::NotFound)?
            .borrow_mut();
        process.kill()?;
        process.wait()
    }
}

impl Drop for Perl {
    fn drop(&mut self) {
        // Nobody is left to hear how it ended.
        let _ = self.stop(FAREWELL);
    }
}

/// `$PERL` if that names a program, else `perl` on the `PATH`.
fn find_perl(environment: &[(OsString, OsString)]) -> Option<PathBuf> {
    let variable = |name: &str| {
        environment
            .iter()
            .rfind(|(key, _)| key == name)
            .map(|(_, value)| value.as_os_str())
    };
    let is_program =
        |path: &PathBuf| path.is_file() && rustix::fs::access(path, Access::EXEC_OK).is_ok();
    let locate = |name: &OsStr| -> Option<PathBuf> {
        if name.as_bytes().contains(&b'/') {
            return Some(PathBuf::from(name)).filter(is_program);
        }
        let dirs = std::env::split_paths(variable("PATH").unwrap_or(OsStr::new("/usr/bin:/bin")));
        dirs.map(|dir| Path::new(".").join(dir).join(name))
            .find(is_program)
    };
    variable("PERL")
        .and_then(locate)
        .or_else(|| locate(OsStr::new("perl")))
}
