//! Runs one case's script in a new folder, with the helper programs and a bare environment.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use bstr::ByteSlice;
use rustix::process::{Pid, Signal, kill_process_group, setsid};

use super::case::Case;
use super::helpers::helpers;

const SYSTEM_PATH: &str = "/usr/bin:/bin";
/// Only stops a hung case: no case may depend on being fast.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// A fork on another thread would inherit a script that is still open for writing, and running that
/// script would then fail with "text file busy".
static WRITING_OR_FORKING: Mutex<()> = Mutex::new(());

pub(crate) struct Outcome {
    /// The script's output, with its folder shown as `<work>`.
    pub(crate) printed: Vec<u8>,
    /// What the program printed in the last `mk`.
    pub(crate) last_log: Vec<u8>,
}

pub(crate) fn is_installed(program: &str) -> bool {
    SYSTEM_PATH
        .split(':')
        .any(|folder| Path::new(folder).join(program).is_file())
}

pub(crate) fn play(case: &Case, tool: &Path) -> io::Result<Outcome> {
    let folder = tempfile::Builder::new().prefix("case").tempdir()?;
    let home = folder.path().canonicalize()?;
    let shell = {
        let _alone = WRITING_OR_FORKING
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        lay_out(case, tool, &home)?;
        start_script(tool, &home)?
    };
    let finished = wait_or_kill(shell);

    let mut printed = fs::read(home.join("out"))?
        .replace(home.join("work").as_os_str().as_encoded_bytes(), "<work>");
    if !finished {
        printed.extend_from_slice(b"<timed out>\n");
    }
    Ok(Outcome {
        printed,
        last_log: fs::read(home.join("log")).unwrap_or_default(),
    })
}

fn lay_out(case: &Case, tool: &Path, home: &Path) -> io::Result<()> {
    fs::create_dir(home.join("work"))?;
    for (name, body) in helpers(tool, home) {
        write(
            &home.join("bin").join(name),
            format!("#!/bin/sh\nset -f\n{body}\n").as_bytes(),
        )?;
    }
    for (name, body) in &case.files {
        write(&home.join("work").join(name), body)?;
    }
    fs::write(
        home.join("script"),
        [b"echo $$ >~/script-pid\n", case.script.as_slice()].concat(),
    )
}

fn write(path: &Path, body: &[u8]) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    fs::write(path, body)?;
    if body.starts_with(b"#!") {
        fs::set_permissions(path, fs::Permissions::from_mode(0o755))?;
    }
    Ok(())
}

fn start_script(tool: &Path, home: &Path) -> io::Result<Child> {
    let out = File::create(home.join("out"))?;
    let mut bash = Command::new("bash");
    bash.arg(home.join("script"))
        .current_dir(home.join("work"))
        .env_clear()
        .env(
            "PATH",
            format!("{}:{SYSTEM_PATH}", home.join("bin").display()),
        )
        .env("HOME", home)
        .env("LC_ALL", "C")
        .env("TOOL", tool)
        .stdin(Stdio::null())
        .stdout(out.try_clone()?)
        .stderr(out);
    // SAFETY: `signal` and `setsid` are async-signal-safe, and nothing here allocates.
    unsafe {
        bash.pre_exec(|| {
            // A test run in the background or under nohup would pass these on as ignored.
            for signal in [libc::SIGINT, libc::SIGQUIT, libc::SIGHUP] {
                libc::signal(signal, libc::SIG_DFL);
            }
            setsid()?;
            Ok(())
        });
    }
    bash.spawn()
}

/// Says whether the script ended by itself.
fn wait_or_kill(mut shell: Child) -> bool {
    let group = Pid::from_child(&shell);
    let (sender, ended) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(move || sender.send(shell.wait()));
        let finished = ended.recv_timeout(TIME_LIMIT).is_ok();
        if !finished {
            // The group may have ended this very moment.
            let _ = kill_process_group(group, Signal::KILL);
        }
        finished
    })
}
