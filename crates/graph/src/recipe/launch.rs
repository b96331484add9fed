//! Starting a command line: directly where that means the same, else through the shell.

use crate::environment::Environment;
use crate::files::as_path;
use bstr::ByteSlice;
use mkpp_builtins::cause;
use mkpp_signatures::{Kind, Stat};
use mkpp_vars::protect;
use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::Arc;
use tempfile::{NamedTempFile, TempPath};

/// Linux takes no single argument of 128 KiB or more.
const MAX_ARGUMENT: usize = 120 << 10;

#[derive(Clone, Debug)]
pub struct Launcher {
    pub dir: PathBuf,
    pub environment: Arc<Environment>,
    /// The shell and its flags.
    pub(crate) shell: Vec<Vec<u8>>,
    /// A line without shell syntax may be run without the shell.
    pub(crate) direct: bool,
    /// In the GNU dialect, the name under which a program that cannot be started is reported.
    pub(crate) make: Option<String>,
}

impl Launcher {
    pub fn has_standard_shell(&self) -> bool {
        matches!(&self.shell[..], [shell, flags] if shell == b"/bin/sh" && flags == b"-c")
    }

    /// Whether a command of this name would start the very program that is running.
    pub fn is_this_program(&self, name: &[u8]) -> bool {
        let real = |path: PathBuf| path.canonicalize().ok();
        self.find(name)
            .and_then(real)
            .is_some_and(|found| Some(found) == std::env::current_exe().ok().and_then(real))
    }

    /// Starts `line`. `connect` sets up its streams. The path, if any, must live until the child ends.
    pub fn spawn(
        &self,
        line: &[u8],
        connect: &dyn Fn(&mut Command) -> io::Result<()>,
    ) -> io::Result<(Child, Option<TempPath>)> {
        if let Some(words) = self.words_to_run(line) {
            match self.start(&words, connect) {
                Ok(child) => return Ok((child, None)),
                Err(error) if !line.contains(&b'"') => {
                    if let Some(report) = self.report_of(&words[0], &error) {
                        return Ok((self.start(&report, connect)?, None));
                    }
                }
                // The shell runs scripts without `#!`, and words the other errors.
                Err(_) => {}
            }
        }
        let mut words = self.shell.clone();
        let mut script = None;
        if line.len() > MAX_ARGUMENT {
            let mut file = NamedTempFile::with_prefix("mkpp")?;
            file.write_all(line)?;
            let mut source = b". ".to_vec();
            protect::protect(file.path().as_os_str().as_bytes(), &mut source);
            words.push(protect::for_shell(&source).into_owned());
            script = Some(file.into_temp_path());
        } else {
            words.push(line.to_vec());
        }
        let error = match self.start(&words, connect) {
            Ok(child) => return Ok((child, script)),
            Err(error) => error,
        };
        if let Some(report) = self.report_of(&words[0], &error) {
            return Ok((self.start(&report, connect)?, None));
        }
        let message = format!(
            "cannot run the shell {}: {}",
            words[0].as_bstr(),
            cause(&error)
        );
        Err(io::Error::new(error.kind(), message))
    }

    /// A command that says, as make does, that `program` cannot be started. The message belongs among
    /// the output, wherever that goes.
    fn report_of(&self, program: &[u8], error: &io::Error) -> Option<[Vec<u8>; 4]> {
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "No such file or directory",
            io::ErrorKind::PermissionDenied => "Permission denied",
            _ => return None,
        };
        let message = format!("{}: {}: {cause}", self.make.as_ref()?, program.as_bstr());
        Some(
            [
                "/bin/sh",
                "-c",
                r#"printf '%s\n' "$0" >&2; exit 127"#,
                &message,
            ]
            .map(Vec::from),
        )
    }

    /// The program and its arguments, if the line is to be run without the shell.
    fn words_to_run(&self, line: &[u8]) -> Option<Vec<Vec<u8>>> {
        if !self.direct {
            return None;
        }
        // Without double quotes make runs the program `echo`, which differs from the shell's.
        if self.make.is_some()
            && let Some(arguments) = line.strip_prefix(b"echo ")
            && !line.contains(&b'"')
        {
            let mut words = mkpp_scan::plain_words(&[b"true ", arguments].concat())?;
            words[0] = b"echo".to_vec();
            return Some(words);
        }
        mkpp_scan::plain_words(line)
    }

    fn start(
        &self,
        words: &[Vec<u8>],
        connect: &dyn Fn(&mut Command) -> io::Result<()>,
    ) -> io::Result<Child> {
        let (name, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
        // With the search done here, the standard library can use `posix_spawn` rather than `fork`.
        let mut command = Command::new(self.find(name).ok_or(io::ErrorKind::NotFound)?);
        command
            .arg0(OsStr::from_bytes(name))
            .args(arguments.iter().map(|word| OsStr::from_bytes(word)));
        command
            .current_dir(&self.dir)
            .env_clear()
            .envs(self.environment.0.iter().map(|(name, value)| (name, value)));
        connect(&mut command)?;
        command.spawn()
    }

    fn find(&self, name: &[u8]) -> Option<PathBuf> {
        if name.contains(&b'/') {
            return Some(self.dir.join(as_path(name)));
        }
        let mut places = self
            .environment
            .search_path()
            .split_str(":")
            .map(|dir| self.dir.join(as_path(dir)).join(as_path(name)));
        places.find(|path| {
            Stat::of(path.as_os_str().as_bytes())
                .is_some_and(|stat| stat.executable && stat.kind == Kind::File)
        })
    }
}
