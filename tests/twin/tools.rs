//! The programs outside the tree: the two makes, and stand-ins for what their actions call.

use crate::binaries::Binaries;
use crate::project::VARIABLES;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::RwLock;

/// The second holds links to the first one's programs, and the third scripts that run them. The
/// last has programs of its own.
pub(crate) const FOLDERS: [&str; 4] = ["bin", "links", "wrappers", "other"];
pub(crate) const PROGRAMS: [&str; 2] = ["gcc", "render"];

/// A process that another thread starts would inherit a program that is open for writing, and
/// running that program would then fail with "text file busy".
pub(crate) static WRITING: RwLock<()> = RwLock::new(());

const GCC: &str = r#"emit() {
    while read -r line; do
        case $line in '#include'*) emit "${1%"${1##*/}"}common.h" ;; //*) ;; *) echo "$line" ;; esac
    done < "$1"
}
case " $* " in *' -o '*) ;; *) exit ;; esac
for output; do :; done
{
    echo "gcc $version"
    for word; do
        case $word in -o) break ;; -D*) echo "$word" ;; -*) ;; *) emit "$word" ;; esac
    done
} > "$output"
"#;
const RENDER: &str = r#"echo "render $version $1"; shift; exec cat /dev/null "$@"
"#;

#[derive(Clone, Copy)]
pub(crate) struct Versions {
    pub(crate) gcc: u32,
    pub(crate) render: u32,
    pub(crate) library: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    Override(u8),
    Environment(u8),
}

/// What the user types.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Call {
    pub(crate) goal: String,
    /// For each of [`VARIABLES`].
    pub(crate) settings: [Option<Setting>; 3],
    /// Which of [`FOLDERS`] is on `PATH`.
    pub(crate) folder: usize,
}

impl Call {
    pub(crate) fn values(&self, defaults: [u8; 3]) -> [u8; 3] {
        std::array::from_fn(|index| match self.settings[index] {
            Some(Setting::Override(value) | Setting::Environment(value)) => value,
            None => defaults[index],
        })
    }

    fn environment(&self) -> Vec<(&'static str, String)> {
        let named = VARIABLES.into_iter().zip(self.settings);
        named
            .filter_map(|(name, setting)| match setting? {
                Setting::Environment(value) => Some((name, value.to_string())),
                Setting::Override(_) => None,
            })
            .collect()
    }

    fn arguments(&self) -> Vec<String> {
        let named = VARIABLES.into_iter().zip(self.settings);
        let overrides = named.filter_map(|(name, setting)| match setting? {
            Setting::Override(value) => Some(format!("{name}={value}")),
            Setting::Environment(_) => None,
        });
        overrides.chain([self.goal.clone()]).collect()
    }

    /// As a line for the shell, with `$MAKE` for either program.
    pub(crate) fn line(&self) -> String {
        let mut words = vec![format!("PATH=$TOOLS/{}:$PATH", FOLDERS[self.folder])];
        let environment = self.environment().into_iter();
        words.extend(environment.map(|(name, value)| format!("{name}={value}")));
        words.push("$MAKE".into());
        words.extend(self.arguments());
        words.join(" ")
    }
}

pub(crate) struct Outcome {
    pub(crate) succeeded: bool,
    /// The last word of each command that was echoed.
    pub(crate) targets: Vec<String>,
    pub(crate) printed: String,
}

pub(crate) struct Tools<'a> {
    root: PathBuf,
    pub(crate) binaries: &'a Binaries,
    /// For each of [`FOLDERS`] and [`PROGRAMS`].
    versions: [[u32; 2]; 4],
    library: u32,
    newest: u32,
}

/// The folder whose files really run.
fn real(folder: usize) -> usize {
    if FOLDERS[folder] == "other" {
        folder
    } else {
        0
    }
}

pub(crate) fn is_wrapped(folder: usize) -> bool {
    FOLDERS[folder] == "wrappers"
}

pub(crate) fn write_program(path: &Path, bytes: &[u8]) {
    let _alone = WRITING.write().unwrap();
    fs::write(path, bytes).unwrap();
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

/// Has `path`, which is in `folder`, lead to `program`.
fn forward(folder: usize, path: &Path, program: &Path) {
    if is_wrapped(folder) {
        let script = format!("#!/bin/sh\nexec '{}' \"$@\"\n", program.display());
        write_program(path, script.as_bytes());
    } else {
        symlink(program, path).unwrap();
    }
}

impl<'a> Tools<'a> {
    pub(crate) fn new(root: PathBuf, binaries: &'a Binaries) -> Self {
        let mut tools = Self {
            root,
            binaries,
            library: 0,
            versions: Default::default(),
            newest: 0,
        };
        for (folder, name) in FOLDERS.into_iter().enumerate() {
            fs::create_dir_all(tools.root.join(name)).unwrap();
            for program in 0..PROGRAMS.len() {
                if real(folder) == folder {
                    tools.upgrade(folder, program);
                } else {
                    let path = |folder| tools.path(folder, program);
                    forward(folder, &path(folder), &path(real(folder)));
                }
            }
            let path = tools.root.join(name).join("static");
            forward(folder, &path, &binaries.static_program());
        }
        tools.upgrade_library();
        tools
    }

    fn path(&self, folder: usize, program: usize) -> PathBuf {
        self.root.join(FOLDERS[folder]).join(PROGRAMS[program])
    }

    /// Gives a line for the shell that does the same.
    pub(crate) fn upgrade(&mut self, folder: usize, program: usize) -> String {
        self.newest += 1;
        let (folder, version) = (real(folder), self.newest);
        self.versions[folder][program] = version;
        let (path, body) = (self.path(folder, program), [GCC, RENDER][program]);
        write_program(
            &path,
            format!("#!/bin/sh\nversion={version}\n{body}").as_bytes(),
        );
        let (folder, program) = (FOLDERS[folder], PROGRAMS[program]);
        format!("sed -i '2s/=.*/={version}/' $TOOLS/{folder}/{program}")
    }

    /// The one that the tree's tool loads from here.
    pub(crate) fn upgrade_library(&mut self) -> String {
        self.library += 1;
        let bytes = self.binaries.base.of_version(self.library);
        fs::write(self.root.join("libbase.so"), bytes).unwrap();
        format!("cp libbase.so.{} $TOOLS/libbase.so", self.library)
    }

    pub(crate) fn versions(&self, call: &Call) -> Versions {
        let [gcc, render] = self.versions[real(call.folder)];
        Versions {
            gcc,
            render,
            library: self.library,
        }
    }

    pub(crate) fn run(&self, make: &Path, tree: &Path, call: &Call, flags: &[&str]) -> Outcome {
        let folder = self.root.join(FOLDERS[call.folder]);
        let mut command = Command::new(make);
        command
            .args(flags)
            .args(call.arguments())
            .current_dir(tree)
            .env_clear()
            .env("PATH", format!("{}:/usr/bin:/bin", folder.display()))
            .env("MKPP_SNAPSHOT", "always")
            .envs(call.environment())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let child = {
            let _no_writing = WRITING.read().unwrap();
            command.spawn()
        };
        let output = child
            .and_then(|child| child.wait_with_output())
            .unwrap_or_else(|error| panic!("cannot run {}: {error}", make.display()));
        let echoed = String::from_utf8_lossy(&output.stdout);
        // A make's own messages begin with its name and a colon.
        let commands = echoed
            .lines()
            .filter(|line| !line.split(' ').next().unwrap_or("").ends_with(':'));
        Outcome {
            succeeded: output.status.success(),
            targets: commands
                .filter_map(|line| Some(line.rsplit_once(' ')?.1.to_owned()))
                .collect(),
            printed: format!("{echoed}{}", String::from_utf8_lossy(&output.stderr)),
        }
    }
}
