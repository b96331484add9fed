//! Runs the program under test, with stand-ins for the compiler and its kin.

use crate::project::Project;
use rustix::process::{Pid, Signal, kill_process_group};
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// When an action goes wrong, relative to writing its output.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Moment {
    Before,
    Halfway,
    After,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    ActionFails(usize, Moment),
    KilledInAction(usize, Moment),
    /// This also hits mkpp while it writes its records.
    KilledAfter(Duration),
}

pub(crate) struct Outcome {
    pub(crate) status: ExitStatus,
    pub(crate) printed: String,
    pub(crate) actions: usize,
    pub(crate) duration: Duration,
}

pub(crate) struct Builder {
    binary: PathBuf,
    /// Holds the stand-ins and their log.
    tools: PathBuf,
}

impl Builder {
    pub(crate) fn new(binary: PathBuf, tools: PathBuf) -> Self {
        fs::create_dir(&tools).unwrap();
        fs::write(tools.join("stand_in.c"), include_str!("stand_in.c")).unwrap();
        let compiled = Command::new("cc")
            .args(["stand_in.c", "-o", "gcc"])
            .current_dir(&tools)
            .status();
        assert!(
            compiled
                .expect("the model test needs a C compiler named cc")
                .success()
        );
        for name in ["ar", "generate"] {
            fs::hard_link(tools.join("gcc"), tools.join(name)).unwrap();
        }
        Self { binary, tools }
    }

    pub(crate) fn build(
        &self,
        root: &Path,
        project: &Project,
        flags: &[String],
        fault: Option<Fault>,
    ) -> Outcome {
        let log = self.tools.join("log");
        fs::write(&log, "").unwrap();
        let mut command = Command::new(&self.binary);
        command
            .args(flags)
            .arg(format!("COMMON={}", project.common_flags))
            .current_dir(root);
        command
            .env_clear()
            .env("PATH", format!("{}:/usr/bin:/bin", self.tools.display()));
        command.env("MKPP_SNAPSHOT", "always");
        command.env("STAND_IN_LOG", &log).envs(
            fault
                .and_then(for_stand_in)
                .map(|how| ("STAND_IN_FAULT", how)),
        );
        // In a process group of its own, the build can be killed with all its actions and nothing else.
        command
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let started = Instant::now();
        let child = command.spawn().unwrap();
        if let Some(Fault::KilledAfter(delay)) = fault {
            std::thread::sleep(delay);
            // The child has not been waited for, so the number is still its own even if it has ended.
            _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        }
        // The pipes close only when the last action is gone too.
        let output = child.wait_with_output().unwrap();
        Outcome {
            status: output.status,
            printed: String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned(),
            actions: fs::read(log).unwrap().len(),
            duration: started.elapsed(),
        }
    }
}

fn for_stand_in(fault: Fault) -> Option<String> {
    match fault {
        Fault::ActionFails(call, moment) => Some(format!("{call} f {}", moment as u8)),
        Fault::KilledInAction(call, moment) => Some(format!("{call} k {}", moment as u8)),
        Fault::KilledAfter(_) => None,
    }
}
