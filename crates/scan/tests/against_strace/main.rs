//! Runs real compilers, assemblers and linkers under `strace`, and holds their scans against that.

mod disk;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use disk::{Disk, tidy};

type Paths = BTreeSet<PathBuf>;

fn shell(dir: &Path, script: &str) -> Output {
    let mut command = Command::new("/bin/sh");
    command.env_clear().env("PATH", "/usr/bin:/bin");
    let command = command.current_dir(dir).args(["-c", script]);
    command.output().unwrap()
}

/// A new directory, in which `script` has made the folder `fixture`.
fn workshop(name: &str, script: &str) -> PathBuf {
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    _ = fs::remove_dir_all(&home);
    fs::create_dir_all(home.join("fixture")).unwrap();
    let made = shell(&home.join("fixture"), script);
    assert!(made.status.success(), "{made:?}");
    home.canonicalize().unwrap()
}

/// One command in a copy of the fixture: what its scan found, and what it did there.
struct Trial {
    root: PathBuf,
    output: Output,
    is_sure: bool,
    found: Paths,
    announced: Paths,
    read: Paths,
    written: Paths,
}

impl Trial {
    fn run(home: &Path, command: &str) -> Self {
        let copied = shell(home, "rm -rf work && cp -a fixture work");
        assert!(copied.status.success(), "{copied:?}");
        let root = home.join("work");
        let (disk, findings) = Disk::scan(&root, command);
        let output = shell(&root, &format!("strace -fz -e %file -o ../trace {command}"));
        let (mut read, mut written) = (Paths::new(), Paths::new());
        for call in fs::read_to_string(home.join("trace")).unwrap().lines() {
            let mut names = call.split('"').skip(1).step_by(2);
            let is_rename = call.contains(" rename");
            let name = names.nth(usize::from(is_rename)).unwrap_or_default();
            let path = tidy(&root.join(name));
            let Some(below) = path.strip_prefix(&root).ok().filter(|_| path.is_file()) else {
                continue;
            };
            if is_rename || call.contains("O_CREAT") {
                written.insert(path);
            } else if home.join("fixture").join(below).exists() {
                read.insert(path);
            }
        }
        let (found, outputs) = (findings.found.iter(), findings.side_outputs.iter());
        Self {
            is_sure: findings.contained,
            found: found.map(|found| disk.path(found.file, b"")).collect(),
            announced: outputs.map(|(dir, path)| disk.path(*dir, path)).collect(),
            read: &read - &written,
            written,
            root,
            output,
        }
    }

    /// What the command touched though its scan says otherwise.
    fn oversight(&self) -> Option<String> {
        let (read, written) = (&self.read - &self.found, &self.written - &self.announced);
        (self.is_sure && !(read.is_empty() && written.is_empty()))
            .then(|| format!("it also read {read:?} and wrote {written:?}"))
    }

    fn fault(&self, verdict: &str, file: &str) -> Option<String> {
        let file = self.root.join(file);
        if !self.output.status.success() {
            Some(String::from_utf8_lossy(&self.output.stderr).into_owned())
        } else if !self.read.contains(&file) && !self.written.contains(&file) {
            Some("it does not touch the file".into())
        } else if !self.found.contains(&file) && !self.announced.contains(&file) {
            Some("the scan lacks the file".into())
        } else if self.is_sure != (verdict == "sure") {
            Some("the scan has the other verdict".into())
        } else {
            self.oversight()
        }
    }
}

#[test]
#[ignore = "needs strace, gcc, gfortran, clang and binutils"]
fn a_scan_finds_what_each_option_names() {
    let home = workshop("options", include_str!("fixture.sh"));
    let lines = include_str!("commands.txt").lines();
    let mut faults = Vec::new();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let [verdict, file, command] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let fault = Trial::run(&home, command).fault(verdict, file);
        faults.extend(fault.map(|fault| format!("{line}\n    {fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Tries the flags together, and halves a set that the compiler rejects. Returns how many it took.
fn check_plain(home: &Path, compiler: &str, flags: &[&str]) -> usize {
    let command = format!("{compiler} -O2 -g -c a.c {}", flags.join(" "));
    let trial = Trial::run(home, &command);
    assert!(trial.is_sure, "{command}");
    if trial.output.status.success() {
        assert_eq!(trial.oversight(), None, "{command}");
        return flags.len();
    }
    if flags.len() == 1 {
        return 0;
    }
    let halves = flags.chunks(flags.len().div_ceil(2));
    halves.map(|half| check_plain(home, compiler, half)).sum()
}

#[test]
#[ignore = "needs strace, gcc and clang"]
fn the_plain_flags_touch_no_file() {
    let home = workshop("plain", "echo 'int f(int x) { return x; }' > a.c");
    let flags = include_str!("../../src/command/compiler/plain_flags.txt");
    let flags: Vec<&str> = flags.split_whitespace().collect();
    for compiler in ["gcc", "clang"] {
        // The compiler names the flags that are another's, which spares most of the halving.
        let refusal = shell(
            &home,
            &format!("{compiler} -### fixture/a.c {}", flags.join(" ")),
        );
        let refusal = String::from_utf8_lossy(&refusal.stderr);
        let errors = refusal.lines().filter(|line| line.contains("error:"));
        let foreign: Vec<&str> = errors.filter_map(|line| line.split('\'').nth(1)).collect();
        let own = flags.iter().filter(|flag| !foreign.contains(flag));
        let taken = check_plain(&home, compiler, &own.copied().collect::<Vec<_>>());
        assert!(taken > flags.len() / 3, "{compiler} took only {taken}");
    }
}
