//! Real tools, once under the observer and once under `strace -f`, which sees every system call.

mod common;

use common::{Folder, command, observe};
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const FILES: [(&str, &str); 10] = [
    (
        "a.c",
        "#include <stdio.h>\n#include \"a.h\"\nint main(void) { return puts(WORD) < 0; }\n",
    ),
    ("inc/a.h", "#define WORD \"hi\"\n"),
    ("b.s", ".data\n.incbin \"data/text\"\n"),
    ("data/text", "one\n"),
    (
        "gen.py",
        "import helper, json, glob\nprint(open('data/text').read(), glob.glob('data/*'))\n",
    ),
    ("helper.py", "import zlib\n"),
    (
        "gen.pl",
        "use lib '.'; use Helper; use POSIX; print `cat data/text`; system 'cat', 'a.c'; -e 'none';\n",
    ),
    ("Helper.pm", "1;\n"),
    ("edit.sed", "r data/text\n"),
    (
        "edit.awk",
        "{ getline line < \"data/text\"; \"cat b.s\" | getline more; system(\"cat a.c\") }\n",
    ),
];

/// What libc and the loader read for themselves, and temporary files.
const UNSEEN: [&str; 9] = [
    "/dev/",
    "/proc/",
    "/sys/",
    "/tmp/",
    "/etc/",
    "/usr/lib/locale/",
    "/usr/share/locale/",
    "/usr/share/zoneinfo/",
    "/gconv/",
];

/// Absolute, with the links in its directory resolved, and in its name too if it is there.
fn real(path: &Path) -> PathBuf {
    let beside = || Some(real(path.parent()?).join(path.file_name()?));
    path.canonicalize()
        .ok()
        .or_else(beside)
        .unwrap_or_else(|| path.to_owned())
}

fn between<'a>(text: &'a str, open: &str, close: &str) -> Option<&'a str> {
    Some(text.split_once(open)?.1.split_once(close)?.0)
}

/// The regular files that were opened or run, and the paths that were missed.
fn by_strace(folder: &Folder, script: &str) -> BTreeSet<PathBuf> {
    let logs = tempfile::tempdir().unwrap();
    let mut strace = command("strace", &folder.path);
    strace
        .args(["-ff", "-y", "-e", "trace=%file", "-o"])
        .arg(logs.path().join("calls"));
    assert!(
        strace
            .args(["sh", "-ec", script])
            .output()
            .expect("this test needs strace")
            .status
            .success()
    );
    let mut paths = BTreeSet::new();
    for log in logs.path().read_dir().unwrap() {
        for line in std::fs::read_to_string(log.unwrap().path())
            .unwrap()
            .lines()
        {
            let Some((call, result)) = line.rsplit_once(") = ") else {
                continue;
            };
            let base = call
                .split_once('"')
                .and_then(|(before, _)| between(before, "<", ">"));
            let named = between(call, "\"", "\"")
                .map(|name| base.map_or(&*folder.path, Path::new).join(name));
            let path = if result.contains("ENOENT") {
                named.filter(|path| path.starts_with(&folder.path))
            } else if call.starts_with("execve") {
                named
            } else {
                between(result, "<", ">")
                    .map(PathBuf::from)
                    .filter(|path| path.is_file())
            };
            paths.extend(path.map(|path| real(&path)));
        }
    }
    paths
}

/// `known` is a file that both must have seen, which shows that the comparison is not empty.
fn check(script: &str, known: &str) {
    let (traced, observed) = (Folder::with(&FILES), Folder::with(&FILES));
    let within = |folder: &Folder, path: PathBuf| {
        path.strip_prefix(&folder.path)
            .map_or(path.clone(), Path::to_owned)
    };
    let counts = |path: &PathBuf| {
        !UNSEEN
            .iter()
            .any(|part| path.is_absolute() && path.to_string_lossy().contains(part))
    };
    let expected: BTreeSet<PathBuf> = by_strace(&traced, script)
        .into_iter()
        .map(|path| within(&traced, path))
        .filter(counts)
        .collect();
    let (report, _) = observe(&observed.path, script);
    let seen = report
        .paths
        .keys()
        .map(|path| within(&observed, real(Path::new(OsStr::from_bytes(path)))));
    let seen: BTreeSet<PathBuf> = seen.collect();
    assert!(expected.contains(Path::new(known)), "{expected:?}");
    assert_eq!(
        expected.difference(&seen).collect::<Vec<_>>(),
        [] as [&PathBuf; 0]
    );
    assert_eq!((report.doubt, report.used_network), (None, false));
}

macro_rules! tools {
    ($($name:ident: $script:literal, $known:literal;)*) => {$(
        #[test]
        #[ignore = "needs strace, python3 and cmake"]
        fn $name() {
            check($script, $known);
        }
    )*};
}

tools! {
    cc: "cc -Inone -Iinc -MD -c a.c b.s", "inc/a.h";
    ld: "cc -Iinc -c a.c; cc a.o -L. -lm -o a; ./a", "libm.so";
    ar: "cc -c b.s; ar rcs l.a b.o; ranlib l.a", "b.o";
    python: "python3 -B gen.py", "helper.py";
    perl: "perl gen.pl", "Helper.pm";
    sed: "sed -f edit.sed a.c", "data/text";
    awk: "awk -f edit.awk edit.sed", "b.s";
    tar: "tar czf all.tgz data inc; mkdir out; tar xzf all.tgz -C out", "out/inc/a.h";
    cmake: "cmake -E copy_directory data copy; cmake -E sha256sum a.c; echo 'file(READ b.s x)' > s; cmake -P s", "b.s";
}
