//! Gives commands the library, and gathers what it has seen.

use crate::log::Log;
use crate::program::{self, Sight};
use crate::report::{Access, Doubt, Report};
use rustc_hash::FxHashMap;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use rustix::process::{Resource, getrlimit};
use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::rc::Rc;

const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/preload.so"));
const LOG_VARIABLE: &str = "MKPP_OBSERVE";
const PRELOAD_VARIABLE: &str = "LD_PRELOAD";

/// The system's own programs use libc, and libc itself is full of system calls.
const SYSTEM_CODE: [&str; 8] = [
    "/bin/",
    "/lib/",
    "/lib64/",
    "/sbin/",
    "/usr/bin/",
    "/usr/lib",
    "/usr/sbin/",
    "/proc/",
];

fn is_system_code(path: &[u8]) -> bool {
    SYSTEM_CODE
        .iter()
        .any(|start| path.starts_with(start.as_bytes()))
}

/// Holds the library, for as long as any action may load it.
pub struct Observer {
    _library: File,
    /// The name under which other processes of this user can open it.
    path: String,
    inode: u64,
    /// Those that no action is using.
    spare_logs: RefCell<Vec<Log>>,
    /// Whether a program calls the kernel itself.
    searched: RefCell<FxHashMap<Version, bool>>,
    /// The programs without an interpreter that are the system's or cannot be seen into, by their paths.
    inspected: RefCell<FxHashMap<OsString, (Version, Sight)>>,
}

/// Tells a file from any other, and from itself after a change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Version {
    inode: u64,
    changed: (i64, i64),
}

impl Version {
    fn of(path: &Path) -> Option<Self> {
        let metadata: Metadata = path.metadata().ok()?;
        Some(Self {
            inode: metadata.ino(),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
        })
    }
}

impl Observer {
    /// The error says why nothing can be observed here.
    pub fn new() -> io::Result<Rc<Self>> {
        if LIBRARY.is_empty() {
            return Err(io::Error::other("it needs 64-bit Linux with glibc"));
        }
        // Going over this limit would end the process.
        if getrlimit(Resource::Fsize)
            .current
            .is_some_and(|limit| limit < LIBRARY.len() as u64)
        {
            return Err(io::Error::other("the limit on file sizes is too low"));
        }
        let mut library: File = memfd_create(
            "mkpp-observe",
            MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING,
        )?
        .into();
        let path: String = format!("/proc/{}/fd/{}", std::process::id(), library.as_raw_fd());
        library.write_all(LIBRARY)?;
        fcntl_add_seals(
            &library,
            SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE | SealFlags::SEAL,
        )?;
        let inode: u64 = library.metadata()?.ino();
        if !Path::new(&path)
            .metadata()
            .is_ok_and(|found| found.ino() == inode)
        {
            return Err(io::Error::other("/proc does not show this process"));
        }
        if rustix::process::dumpable_behavior()? != rustix::process::DumpableBehavior::Dumpable {
            return Err(io::Error::other(
                "its commands may not look into this process",
            ));
        }
        if !program::can_map_code(&library) {
            return Err(io::Error::other("the system forbids code in memory files"));
        }
        let log: Log =
            Log::new().map_err(|_| io::Error::other("the system gives no shared memory"))?;
        Ok(Rc::new(Self {
            _library: library,
            path,
            inode,
            spare_logs: RefCell::new(vec![log]),
            searched: RefCell::default(),
            inspected: RefCell::default(),
        }))
    }

    /// For the commands of one action. `None` if the system has no log left to give.
    pub fn begin(self: &Rc<Self>) -> Option<Observation> {
        let spare: Option<Log> = self.spare_logs.borrow_mut().pop();
        let log: Log = spare.or_else(|| Log::new().ok())?;
        Some(Observation {
            observer: self.clone(),
            address: log.begin(&self.path, self.inode),
            log: Some(log),
            started: 0,
            is_handed_out: false,
            prepared: None,
            first: Report::default(),
        })
    }

    /// Most actions begin with one and the same shell or compiler, which is looked into once.
    fn inspect(&self, path: &OsStr) -> (Sight, Vec<Vec<u8>>) {
        let version: Option<Version> = Version::of(path.as_ref());
        if let Some(&(then, sight)) = self.inspected.borrow().get(path)
            && Some(then) == version
        {
            return (sight, vec![path.as_bytes().to_vec()]);
        }
        let (sight, ran) = program::inspect(path.as_ref());
        // A program in the tree may be replaced within one tick of the clock. To go on taking it for
        // opaque then only leaves a doubt.
        let may_keep: bool = match sight {
            Sight::Visible => is_system_code(path.as_bytes()),
            Sight::Opaque => true,
            Sight::NoProgram => false,
        };
        if let ([_], Some(version), true) = (&ran[..], version, may_keep) {
            (self.inspected.borrow_mut()).insert(path.to_owned(), (version, sight));
        }
        (sight, ran)
    }

    fn calls_kernel_itself(&self, path: &[u8]) -> bool {
        if is_system_code(path) {
            return false;
        }
        let path: &Path = Path::new(OsStr::from_bytes(path));
        Version::of(path).is_some_and(|version| {
            let mut searched = self.searched.borrow_mut();
            *searched
                .entry(version)
                .or_insert_with(|| program::calls_kernel_itself(path))
        })
    }
}

/// The commands of one action, run one after the other.
pub struct Observation {
    observer: Rc<Observer>,
    /// Taken at the end.
    log: Option<Log>,
    address: String,
    /// How many commands have been started with the library.
    started: u32,
    /// A command has been told where the log is.
    is_handed_out: bool,
    prepared: Option<Sight>,
    /// What is known of the programs that were started from here.
    first: Report,
}

impl Observation {
    /// Call it last before the command is spawned. Its program's path must be absolute, and its
    /// environment must have been set in full.
    pub fn prepare(&mut self, command: &mut Command) {
        let (sight, ran) = self.observer.inspect(command.get_program());
        ran.iter()
            .for_each(|path| self.first.add(Access::Ran, path));
        let is_handed_on: bool = sight == Sight::Visible && self.hand_to(command).is_some();
        self.prepared = Some(if is_handed_on {
            Sight::Visible
        } else {
            Sight::Opaque
        });
    }

    fn hand_to(&mut self, command: &mut Command) -> Option<()> {
        let value = |name: &str| command.get_envs().find(|(other, _)| *other == name)?.1;
        // The loader's traces would show the library.
        if value("LD_DEBUG")
            .or(value("LD_TRACE_LOADED_OBJECTS"))
            .is_some()
        {
            return None;
        }
        let mut preload: OsString = OsString::new();
        if let Some(users) = value(PRELOAD_VARIABLE) {
            preload.extend([users, OsStr::new(" ")]);
        }
        preload.push(&self.observer.path);
        self.is_handed_out = true;
        command
            .env(LOG_VARIABLE, &self.address)
            .env(PRELOAD_VARIABLE, preload);
        Some(())
    }

    /// Notes that the command which was last prepared is running.
    pub fn has_started(&mut self) {
        match self.prepared.take() {
            Some(Sight::Visible) => self.started += 1,
            _ => self.first.doubt(Doubt::OpaqueProgram),
        }
    }

    /// Call it when the last command has ended. It does not wait for what they have left running.
    pub fn finish(mut self) -> Report {
        let mut report: Report = std::mem::take(&mut self.first);
        if let Some(log) = self.log.take() {
            if !self.is_handed_out {
                self.observer.spare_logs.borrow_mut().push(log);
                return report;
            }
            let have_all_reported: bool = log.close(self.started);
            let first: Report = std::mem::replace(&mut report, log.read());
            first
                .paths
                .keys()
                .for_each(|path| report.add(Access::Ran, path));
            report.doubt = first.doubt.or(report.doubt);
            if !have_all_reported {
                report.doubt(Doubt::OpaqueProgram);
            }
            if report.doubt.is_none() && log.is_short() {
                self.observer.spare_logs.borrow_mut().push(log);
            }
        }
        let mut code = report
            .paths
            .iter()
            .filter(|(_, touch)| touch.ran || touch.loaded);
        if report.doubt.is_none() && code.any(|(path, _)| self.observer.calls_kernel_itself(path)) {
            report.doubt(Doubt::LostSight);
        }
        report
    }
}

impl Drop for Observation {
    fn drop(&mut self) {
        if let Some(log) = &self.log {
            log.close(self.started);
        }
    }
}
