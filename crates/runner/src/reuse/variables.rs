//! Which of the environment's variables an action may have read. Observing cannot see that.

use super::contents::{Contents, Words};
use super::state::places;
use super::subject::Subject;
use super::trace::{Met, Trace, Use};
use crate::values::places::is_system;
use bstr::ByteSlice;
use mkpp_graph::Environment;
use mkpp_scan::{ActionKind, action_kind};
use mkpp_signatures::{Kind, Stat};
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

/// A larger file that is only read is taken for data.
const MAX_SCRIPT: u64 = 1 << 20;

/// What the loader, the shell, compilers, linkers and the usual tools go by. A star stands for any ending.
const GENERAL: &str = "\
    SOURCE_DATE_EPOCH TZ TZDIR POSIXLY_CORRECT LD_* CPATH *_INCLUDE_PATH LIBRARY_PATH COMPILER_PATH GCC_* \
    COLLECT_* DEPENDENCIES_OUTPUT SUNPRO_DEPENDENCIES CCC_* CLANG_* SDKROOT *_DEPLOYMENT_TARGET LDEMULATION \
    GNUTARGET ZERO_AR_DATE BASH_ENV CDPATH QUOTING_STYLE TIME_STYLE BLOCK_SIZE";
/// These change a compiler's messages, and nothing else of it.
const LOCALE: &str = "LANG LANGUAGE LC_*";
/// By a part of the program's name.
const OF_PROGRAMS: [(&str, &str); 14] = [
    ("awk", "AWK* GAWK*"),
    ("bison", "BISON_* M4*"),
    ("ccache", "CCACHE_*"),
    ("cmake", "CMAKE_*"),
    ("flex", "FLEX_* M4*"),
    ("git", "GIT_*"),
    ("java", "CLASSPATH JAVA_* JDK_*"),
    ("lua", "LUA_*"),
    ("m4", "M4*"),
    ("node", "NODE_*"),
    ("perl", "PERL*"),
    ("pkg", "PKG_CONFIG*"),
    ("python", "PYTHON* VIRTUAL_ENV"),
    ("ruby", "RUBY* GEM_*"),
];

fn is_among(patterns: &str, name: &[u8]) -> bool {
    patterns
        .split_whitespace()
        .any(|pattern| match pattern.split_once('*') {
            Some((start, end)) => name.starts_with_str(start) && name.ends_with_str(end),
            None => name == pattern.as_bytes(),
        })
}

/// The directories on `PATH`, absolute.
pub(super) fn search_path(subject: &Subject) -> impl Iterator<Item = Vec<u8>> {
    let path = subject.environment.get(b"PATH").unwrap_or(b"/usr/bin:/bin");
    path.split_str(":").map(|dir| subject.absolute(dir))
}

/// Those that a server needs to run the commands as they would run here.
pub(crate) fn is_for_any_tool(name: &[u8]) -> bool {
    is_among(GENERAL, name) && !is_among("LD_PRELOAD LD_LIBRARY_PATH BASH_ENV CDPATH", name)
}

/// Those in which the `commands`' environment differs from mkpp's `own`, but for what every make sets.
pub(super) fn exported<'a>(
    commands: &'a Environment,
    own: &'a [(OsString, OsString)],
) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    let changed = commands.0.iter().filter(|variable| !own.contains(variable));
    let changed =
        changed.map(|(name, value)| (name.as_bytes().to_vec(), value.as_bytes().to_vec()));
    changed.filter(|(name, _)| !is_among("PATH MAKE* MFLAGS GNUMAKEFLAGS MKPP*", name))
}

/// Each as `NAME=value`, sorted: those that its programs are known to read, and those that a command, a
/// script or a program of the project's own has a word for.
pub(super) fn that_count(
    subject: &Subject,
    contents: &Contents,
    trace: &Trace,
    met: &[Met],
) -> Vec<Vec<u8>> {
    let mut patterns: Vec<&str> = vec![GENERAL];
    if subject.kind != ActionKind::Toolchain || trace.audience.is_some() {
        patterns.push(LOCALE);
    }
    for program in met.iter().filter(|met| met.1 == Use::Ran) {
        let name = program.path().rsplit_str("/").next().unwrap_or_default();
        patterns.extend(
            OF_PROGRAMS
                .iter()
                .filter(|(part, _)| name.contains_str(part))
                .map(|(_, names)| names),
        );
    }
    let mut texts: Vec<Arc<Words>> = met
        .iter()
        .filter_map(|met| words_of(subject, contents, met))
        .collect();
    let may_expand =
        |command: &&Vec<u8>| subject.kind != ActionKind::Toolchain || command.contains(&b'$');
    texts.extend(
        subject
            .commands
            .iter()
            .filter(may_expand)
            .map(|command| Arc::new(Words::of(command))),
    );
    if subject
        .commands
        .iter()
        .any(|command| command.contains_str("$PATH") || command.contains_str("${PATH"))
    {
        patterns.push("PATH");
    }
    let counts = |name: &[u8]| {
        patterns.iter().any(|names| is_among(names, name))
            // The programs that `PATH` leads to count, and the rest differs with each run.
            || (!is_among("PATH _ MKPP_*", name) && texts.iter().any(|words| words.has(name)))
    };
    let all = subject
        .environment
        .0
        .iter()
        .map(|(name, value)| (name.as_bytes(), value.as_bytes()));
    let mut chosen: Vec<Vec<u8>> = all
        .filter(|(name, _)| counts(name))
        .map(|(name, value)| [name, b"=", value].concat())
        .collect();
    chosen.sort_unstable();
    chosen
}

fn words_of(subject: &Subject, contents: &Contents, met: &Met) -> Option<Arc<Words>> {
    let is_code = matches!(met.1, Use::Ran | Use::Loaded);
    // What a compiler reads is not run. Python only looks at a source whose bytecode it has kept.
    if !is_code
        && (subject.kind == ActionKind::Toolchain || !matches!(met.1, Use::Read | Use::Examined))
    {
        return None;
    }
    let path = places(subject, met.path()).pop()?;
    let is_own = !met.path().starts_with(b"/") && !met.path().starts_with(b"\0");
    if !is_own && is_system(&path) {
        return None;
    }
    let stat = Stat::of(&path).filter(|stat| stat.kind == Kind::File)?;
    let is_own_program = is_own && stat.executable;
    if stat.stamp.size > MAX_SCRIPT && !is_own_program {
        return None;
    }
    // Any installed program has a word for `HOME`, and keys must hold for other users.
    Some(contents.words(&path, stat.stamp, |text| {
        if is_own_program || !text.contains(&0) {
            text
        } else {
            &[]
        }
    }))
}

/// The words of the commands, and of the scripts that are not the system's. None for a known command.
pub(super) fn words_of_scripts(
    subject: &Subject,
    contents: &Contents,
    met: &[Met],
) -> Vec<Arc<Words>> {
    if subject.kind != ActionKind::Unknown {
        return Vec::new();
    }
    let is_own = |met: &&Met| !met.path().starts_with(b"/") && !met.path().starts_with(b"\0");
    let is_script = |met: &&Met| {
        is_among(
            "*.py *.pl *.pm *.awk *.sh *.rb *.js *.lua *.tcl",
            met.path(),
        ) || (met.1 == Use::Ran
            && mkpp_signatures::read_whole(&subject.absolute(met.path()), 0, 2)
                .is_ok_and(|start| start.starts_with(b"#!")))
    };
    let scripts = met
        .iter()
        .filter(is_own)
        .filter(is_script)
        .filter_map(|met| words_of(subject, contents, met));
    // A compile's line names its sources, which may be called anything.
    let lines = subject
        .commands
        .iter()
        .filter(|line| action_kind([&line[..]]) == ActionKind::Unknown);
    scripts
        .chain(lines.map(|line| Arc::new(Words::of(line))))
        .collect()
}
