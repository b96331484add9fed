//! Runs a trial with each program, in the same place.

use crate::trial::{DAY, EPOCH, Name, Trial};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use std::fmt::{self, Write};
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, UNIX_EPOCH};

/// Only stops a run that hangs, which then has no status.
const TIME_LIMIT: Timespec = Timespec {
    tv_sec: 10,
    tv_nsec: 0,
};
const DIRECTORIES: [&str; 4] = ["", "sub/", "far/", "near/"];

pub(crate) struct Outcome {
    pub(crate) succeeded: bool,
    /// Standard error, where that is not part of the transcript.
    aside: String,
    /// For each run: what it printed, its status, and the files that it wrote or removed.
    pub(crate) transcript: String,
}

impl Outcome {
    pub(crate) fn says(&self, words: &str) -> bool {
        self.transcript.contains(words) || self.aside.contains(words)
    }

    pub(crate) fn lines_with(&self, words: &str) -> Vec<&str> {
        let lines = self.transcript.lines().chain(self.aside.lines());
        lines.filter(|line| line.contains(words)).collect()
    }
}

pub(crate) struct Outcomes {
    pub(crate) make: Outcome,
    pub(crate) mkpp: Outcome,
}

impl Outcomes {
    pub(crate) fn differ(&self) -> bool {
        self.make.transcript != self.mkpp.transcript
    }
}

impl fmt::Display for Outcomes {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (make, mkpp) = (&self.make.transcript, &self.mkpp.transcript);
        write!(out, "-- make --\n{make}-- mkpp --\n{mkpp}")
    }
}

pub(crate) struct Bench {
    folder: tempfile::TempDir,
    tree: PathBuf,
}

impl Bench {
    pub(crate) fn new(mkpp: &Path) -> Self {
        let folder = tempfile::TempDir::with_prefix("differential").unwrap();
        let tree = folder.path().join("tree");
        for dir in DIRECTORIES {
            fs::create_dir(tree.join(dir)).unwrap();
        }
        // Both go by both names, so that `$(MAKE)` and the messages begin alike.
        for (side, program) in [("theirs", Path::new("/usr/bin/make")), ("ours", mkpp)] {
            fs::create_dir(folder.path().join(side)).unwrap();
            for name in ["make", "mkpp"] {
                symlink(program, folder.path().join(side).join(name)).unwrap();
            }
        }
        Self { folder, tree }
    }

    pub(crate) fn run(&self, trial: &Trial) -> Outcomes {
        Outcomes {
            make: self.play(trial, "theirs"),
            mkpp: self.play(trial, "ours"),
        }
    }

    fn play(&self, trial: &Trial, side: &str) -> Outcome {
        self.lay_out(trial);
        let mut outcome = Outcome {
            succeeded: true,
            aside: String::new(),
            transcript: String::new(),
        };
        for (arguments, day) in trial.runs.iter().zip(1..) {
            let status = self.call(trial, side, arguments);
            let [printed, aside] = ["log", "aside"]
                .map(|name| fs::read_to_string(self.folder.path().join(name)).unwrap());
            outcome.aside += &aside;
            outcome.succeeded &= status != Some(2);
            outcome.transcript.extend(printed.lines().map(comparable));
            let files = self.date_new_files(EPOCH + day * DAY);
            writeln!(outcome.transcript, "status {status:?}; {files}").unwrap();
        }
        outcome
    }

    fn lay_out(&self, trial: &Trial) {
        for dir in DIRECTORIES {
            _ = fs::remove_dir_all(self.tree.join(dir).join(".makepp"));
        }
        for name in self.files() {
            fs::remove_file(self.tree.join(name)).unwrap();
        }
        let write = |name: &str, text: &str, date| {
            fs::write(self.tree.join(name), text).unwrap();
            set_date(&self.tree.join(name), date);
        };
        write("Makefile", &trial.makefile(), EPOCH);
        for file in &trial.files {
            write(file.name, &file.text, file.date());
        }
    }

    fn call(&self, trial: &Trial, side: &str, arguments: &[String]) -> Option<i32> {
        let [out, aside] =
            ["log", "aside"].map(|name| File::create(self.folder.path().join(name)).unwrap());
        // Under its own name mkpp words its errors itself.
        let (name, errors) = match trial.name {
            Name::Make => ("make", out.try_clone().unwrap()),
            Name::Mkpp => ("mkpp", aside),
        };
        let programs = self.folder.path().join(side);
        let mut command = Command::new(programs.join(name));
        command
            .arg0(name)
            .args(arguments)
            .current_dir(&self.tree)
            .env_clear()
            .env("PATH", format!("{}:/usr/bin:/bin", programs.display()))
            .envs(
                trial
                    .environment
                    .iter()
                    .filter_map(|word| word.split_once('=')),
            )
            .stdin(Stdio::null())
            .stdout(out)
            .stderr(errors);
        let mut child = command.spawn().unwrap();
        let ended = pidfd_open(Pid::from_child(&child), PidfdFlags::empty()).unwrap();
        if poll(&mut [PollFd::new(&ended, PollFlags::IN)], Some(&TIME_LIMIT)) == Ok(0) {
            child.kill().unwrap();
        }
        child.wait().unwrap().code()
    }

    fn files(&self) -> Vec<String> {
        let mut names = Vec::new();
        for dir in DIRECTORIES {
            let entries = fs::read_dir(self.tree.join(dir)).unwrap().flatten();
            let files = entries.filter(|entry| !entry.file_type().unwrap().is_dir());
            names.extend(files.map(|entry| format!("{dir}{}", entry.file_name().display())));
        }
        names.sort();
        names
    }

    /// Gives all that a run wrote one date, so that the next does not depend on the clock's ticks.
    /// Lists the tree, with a `*` after those.
    fn date_new_files(&self, date: u64) -> String {
        let mut names = self.files();
        for name in &mut names {
            let path = self.tree.join(&name);
            let modified = fs::metadata(&path).unwrap().modified().unwrap();
            if modified > UNIX_EPOCH + Duration::from_secs(date) {
                set_date(&path, date);
                name.push('*');
            }
        }
        names.join(" ")
    }
}

fn set_date(path: &Path, seconds: u64) {
    let date = UNIX_EPOCH + Duration::from_secs(seconds);
    File::open(path).unwrap().set_modified(date).unwrap();
}

/// make lists the intermediate files that it removes in the order of a hash table.
fn comparable(line: &str) -> String {
    let Some(names) = line.strip_prefix("rm ") else {
        return format!("{line}\n");
    };
    let mut names: Vec<&str> = names.split(' ').collect();
    names.sort_unstable();
    format!("rm {}\n", names.join(" "))
}
