//! Gives commands the library, and gathers what it has seen.

use crate::log::{FILE_SIZE, Log, Shared};
use crate::program::{self, Sight};
use crate::report::{Access, Doubt, Report};
use rustc_hash::FxHashMap;
use rustix::fs::{SealFlags, fcntl_add_seals};
use rustix::process::{Resource, getrlimit};
use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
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

/// Holds the library, for as long as any action may load it.
pub struct Observer {
    library: Shared,
    inode: u64,
    most_at_once: u64,
    /// Whether a program calls the kernel itself, by its inode and change time.
    searched: RefCell<FxHashMap<(u64, i64, i64), bool>>,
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
            .is_some_and(|limit| limit < FILE_SIZE)
        {
            return Err(io::Error::other("the limit on file sizes is too low"));
        }
        let mut library: Shared = Shared::new("mkpp-observe")?;
        library.file.write_all(LIBRARY)?;
        fcntl_add_seals(
            &library.file,
            SealFlags::SHRINK | SealFlags::GROW | SealFlags::WRITE | SealFlags::SEAL,
        )?;
        let inode: u64 = library.file.metadata()?.ino();
        if !Path::new(&library.path)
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
        if !program::can_map_code(&library.file) {
            return Err(io::Error::other("the system forbids code in memory files"));
        }
        Ok(Rc::new(Self {
            library,
            inode,
            most_at_once: getrlimit(Resource::Nofile)
                .current
                .map_or(u64::MAX, |limit| limit / 8),
            searched: RefCell::default(),
        }))
    }

    /// For the commands of one action. `None` if too many are being observed already, since each takes
    /// a descriptor that the build may need.
    pub fn begin(self: &Rc<Self>) -> Option<Observation> {
        (Rc::strong_count(self) as u64 <= self.most_at_once).then(|| Observation {
            observer: self.clone(),
            log: None,
            started: 0,
            prepared: None,
            first: Report::default(),
        })
    }

    fn calls_kernel_itself(&self, path: &[u8]) -> bool {
        if SYSTEM_CODE
            .iter()
            .any(|start| path.starts_with(start.as_bytes()))
        {
            return false;
        }
        let path: &Path = Path::new(OsStr::from_bytes(path));
        path.metadata().is_ok_and(|metadata| {
            let version: (u64, i64, i64) =
                (metadata.ino(), metadata.ctime(), metadata.ctime_nsec());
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
    /// Made for the first command that can be seen into.
    log: Option<Log>,
    /// How many commands have been started with the library.
    started: u32,
    prepared: Option<Sight>,
    /// What is known of the programs that were started from here.
    first: Report,
}

impl Observation {
    /// Call it last before the command is spawned. Its program's path must be absolute, and its
    /// environment must have been set in full.
    pub fn prepare(&mut self, command: &mut Command) {
        let (sight, ran) = program::inspect(Path::new(command.get_program()));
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
        let Observer { library, inode, .. } = &*self.observer;
        let mut preload: OsString = OsString::new();
        if let Some(users) = value(PRELOAD_VARIABLE) {
            preload.extend([users, OsStr::new(" ")]);
        }
        preload.push(&library.path);
        if self.log.is_none() {
            self.log = Log::new(&library.path, *inode).ok();
        }
        command
            .env(LOG_VARIABLE, &self.log.as_ref()?.address)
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
            let have_all_reported: bool = log.close(self.started).unwrap_or(false);
            let first: Report = std::mem::replace(
                &mut report,
                log.read().unwrap_or_else(|_| Report::of_entries(&[0])),
            );
            first
                .paths
                .keys()
                .for_each(|path| report.add(Access::Ran, path));
            report.doubt = first.doubt.or(report.doubt);
            if !have_all_reported {
                report.doubt(Doubt::OpaqueProgram);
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
            drop(log.close(self.started));
        }
    }
}
