//! Makes a trace of a run that has succeeded, or says why no cache may keep it.

use super::contents::Contents;
use super::state::{is_listed, places, shown, spelling};
use super::subject::Subject;
use super::telltales::{self, Asks, Moment};
use super::trace::{Before, Left, Met, Trace, Use};
use super::variables;
use crate::values::places::{is_system, is_tool_cache};
use crate::values::printed::Audience;
use bstr::ByteSlice;
use mkpp_cache::Printed;
use mkpp_graph::as_path;
use mkpp_observe::{Report, Touch};
use mkpp_scan::{ActionKind, is_virtual};
use mkpp_signatures::{Kind, Stat, Text, now};
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::time::UNIX_EPOCH;

const SECOND: i64 = 1_000_000_000;
/// A larger input is not searched for telltales.
const MAX_SEARCHED: u64 = 16 << 20;
/// A larger output is not cached.
const MAX_OUTPUT: u64 = 1 << 30;
/// What programs read of the machine as they start, and that does not get into their results.
const ROUTINE: [&str; 12] = [
    "/proc/self/",
    "/proc/thread-self/",
    "/proc/filesystems",
    "/proc/mounts",
    "/proc/meminfo",
    "/proc/stat",
    "/proc/cgroups",
    "/proc/sys/vm/",
    "/proc/sys/crypto/",
    "/sys/fs/",
    "/sys/kernel/mm/",
    "/sys/devices/system/",
];

type Refusal = String;

/// A run of the subject's commands.
pub(crate) struct Run {
    /// `None` if the scan has all that it read and wrote.
    pub(crate) report: Option<Report>,
    pub(crate) printed: Printed,
    pub(crate) started: i64,
}

pub(super) fn trace(subject: &Subject, contents: &Contents, run: &Run) -> Result<Trace, Refusal> {
    let mut trace = Trace {
        observed: run.report.is_some(),
        ..Trace::default()
    };
    let mut written: BTreeMap<Vec<u8>, Touch> = BTreeMap::new();
    if let Some(report) = &run.report {
        sort_paths(subject, report, &mut trace, &mut written)?;
    }
    if !trace.observed || subject.has_builtins {
        for path in subject
            .outputs
            .iter()
            .map(|output| &output.path)
            .chain(&subject.side_outputs)
        {
            written.entry(path.clone()).or_default().written = true;
        }
    }
    let scripts = variables::words_of_scripts(subject, contents, &trace.met);
    if let Some(word) = telltales::restless_word(&scripts, &subject.commands) {
        return Err(format!("it uses `{word}`"));
    }
    if !telltales::may_list(&scripts) {
        narrow_listings(subject, &mut trace);
    }
    sort_written(subject, &written, &mut trace)?;
    // `mkdir -p` does the same whether or not it finds the directory.
    if subject
        .commands
        .iter()
        .any(|command| command.contains_str("mkdir -p"))
    {
        let files: Vec<Vec<u8>> = trace.files().map(<[u8]>::to_vec).collect();
        let holds_file = |dir: &[u8]| {
            files.iter().any(|file| {
                file.strip_prefix(dir)
                    .is_some_and(|rest| rest.starts_with(b"/"))
            })
        };
        trace
            .met
            .retain(|met| met.1 != Use::Examined || !holds_file(met.path()));
    }
    let all = trace.all_met(subject);
    all.iter()
        .try_for_each(|met| check_unchanged(subject, &trace, met, run.started))?;
    if !run.printed.is_empty() {
        let has_colours = run.printed.stdout.contains(&0x1b);
        trace.audience = Some(subject.audience.min(if has_colours {
            Audience::Terminal
        } else {
            Audience::Together
        }));
    }
    let values = variables::that_count(subject, contents, &trace, &all);
    let asks = asks(subject, &all, &values);
    if asks.clock {
        return Err("it asks for the time".into());
    }
    trace.is_native |= asks.processor;
    let is_named = asks.directory || telltales::asks_where(&scripts, &subject.commands);
    trace.names_directory = search_results(subject, &trace, run)? || is_named;
    Ok(trace)
}

/// Python lists the directory of each of its scripts, though only the modules there matter.
fn narrow_listings(subject: &Subject, trace: &mut Trace) {
    let is_python = |met: &&Met| base_name(met.path()).starts_with(b"python");
    let lists_too = |met: &&Met| {
        !is_python(met)
            && !matches!(base_name(met.path()), b"sh" | b"env" | b"mkdir" | b"mv")
            && is_system(met.path())
    };
    let programs = || trace.met.iter().filter(|met| met.1 == Use::Ran);
    let has_wildcard = |command: &Vec<u8>| command.iter().any(|byte| b"*?[".contains(byte));
    if !programs().any(|met| is_python(&met))
        || programs().any(|met| lists_too(&met))
        || subject.commands.iter().any(has_wildcard)
    {
        return;
    }
    for met in trace.met.iter_mut().filter(|met| met.1 == Use::Listed) {
        met.1 = Use::Searched;
    }
}

fn dir_name(path: &[u8]) -> &[u8] {
    path.rsplit_once_str("/").map_or(b".", |(dir, _)| dir)
}

fn base_name(path: &[u8]) -> &[u8] {
    path.rsplit_str("/").next().unwrap_or(path)
}

fn sort_paths(
    subject: &Subject,
    report: &Report,
    trace: &mut Trace,
    written: &mut BTreeMap<Vec<u8>, Touch>,
) -> Result<(), Refusal> {
    let search_path: Vec<Vec<u8>> = variables::search_path(subject)
        .map(|dir| subject.portable(&dir))
        .collect();
    let (mut met, mut searched) = (BTreeMap::<Vec<u8>, Use>::new(), BTreeSet::new());
    for (whole, &touch) in &report.paths {
        let path = subject.portable(whole);
        if path.split_str("/").any(is_tool_cache) && !touch.ran
            || whole.contains_str("/.cache/ccache")
        {
            continue;
        }
        if is_virtual(&path) {
            check_virtual(subject, report, &path, touch, trace)?;
        } else if touch.written || touch.removed {
            let dir = dir_name(&path);
            if !dir.starts_with(b"/") && subject.resolved(&path) != path {
                // Here its way may lead elsewhere.
                met.entry(dir.to_vec()).or_insert(Use::Examined);
            }
            let declared = subject.outputs.iter().map(|output| &output.path);
            let real = subject.resolved(&path);
            let known = declared
                .filter(|output| base_name(output) == base_name(&real))
                .find(|output| subject.resolved(output) == real);
            if known.is_some() || !real.starts_with(b"/") {
                merge(
                    written.entry(known.unwrap_or(&real).clone()).or_default(),
                    touch,
                );
            } else if touch.built_on && touch.read {
                return Err(format!("it changed {}, which it had read", shown(&path)));
            } else if !path.starts_with(b"/") && !touch.built_on && Stat::of(whole).is_some() {
                return Err(format!("it wrote {}, beside the checkout", shown(&path)));
            }
        } else if let Some(how) = Use::of(touch) {
            if how == Use::Ran && telltales::is_restless_program(base_name(&path)) {
                return Err(format!("it ran {}", shown(base_name(&path))));
            }
            let dir = dir_name(&path);
            if matches!(how, Use::Missed | Use::Examined | Use::Ran)
                && search_path.iter().any(|known| known == dir)
            {
                searched.insert(Text(base_name(&path).into()));
            }
            let most = met.entry(path).or_insert(how);
            *most = how.max(*most);
        }
    }
    // It has looked at its own file under another name.
    met.retain(|path, _| {
        path.starts_with(b"/")
            || !written.keys().any(|own| {
                base_name(own) == base_name(path) && subject.resolved(own) == subject.resolved(path)
            })
    });
    trace.met = met
        .into_iter()
        .map(|(path, how)| Met::new(&spelling(subject, path), how))
        .collect();
    trace.searched = searched.into_iter().collect();
    Ok(())
}

fn merge(into: &mut Touch, other: Touch) {
    into.read |= other.read;
    into.examined |= other.examined;
    into.missed |= other.missed;
    into.written |= other.written;
    into.removed |= other.removed;
    into.listed |= other.listed;
    into.built_on |= other.built_on;
}

fn check_virtual(
    subject: &Subject,
    report: &Report,
    path: &[u8],
    touch: Touch,
    trace: &mut Trace,
) -> Result<(), Refusal> {
    let is_of_process = path
        .strip_prefix(b"/proc/")
        .is_some_and(|rest| rest.first().is_some_and(u8::is_ascii_digit));
    let is_harmless = if path.ends_with(b"random") {
        // These seed their hash tables and the names of their symbols.
        let seeds = |(program, touch): (&Vec<u8>, &Touch)| {
            touch.ran && base_name(program).starts_with(b"perl")
        };
        subject.compiles || subject.kind == ActionKind::Toolchain || report.paths.iter().any(seeds)
    } else if path == b"/proc/cpuinfo" {
        trace.is_native = true;
        true
    } else {
        path.starts_with(b"/dev/")
            || is_of_process
            || ROUTINE.iter().any(|start| path.starts_with_str(start))
    };
    if touch.read && !is_harmless {
        return Err(format!("it read {}", shown(path)));
    }
    Ok(())
}

fn sort_written(
    subject: &Subject,
    written: &BTreeMap<Vec<u8>, Touch>,
    trace: &mut Trace,
) -> Result<(), Refusal> {
    if let Some(output) = subject
        .outputs
        .iter()
        .find(|output| !written.get(&output.path).is_some_and(|touch| touch.written))
    {
        return Err(format!("it was not seen to write {}", shown(&output.path)));
    }
    // `ar` adds to what it finds, while a compiler replaces it.
    let archives = trace
        .met
        .iter()
        .any(|met| met.1 == Use::Ran && met.path().ends_with(b"ar"));
    let replaces_all = (subject.compiles || subject.kind != ActionKind::Unknown) && !archives;
    for (path, touch) in written {
        let (name, text) = (shown(path), Text(path[..].into()));
        let output = subject.output(path);
        let was_absent = output.is_some_and(|output| !output.was_there);
        if touch.built_on && !was_absent {
            return Err(format!("it built on what {name} held before"));
        }
        let Some(stat) = Stat::of(&subject.absolute(path)) else {
            if touch.written && !touch.removed && trace.observed {
                return Err(format!("it moved the directory of {name}"));
            } else if !touch.written {
                // Where the file is there, only running the action will remove it.
                trace.met.push(Met::new(path, Use::Missed));
            }
            continue;
        };
        if stat.kind == Kind::Directory && !stat.is_link && output.is_none() {
            // What a directory that is there holds would have been seen, or removed.
            let is_fresh = touch.missed || touch.removed || touch.listed;
            trace.directories.push(Left(
                text,
                if is_fresh {
                    Before::Nothing
                } else {
                    Before::Anything
                },
            ));
            continue;
        } else if stat.kind != Kind::File || stat.is_link {
            return Err(format!("{name} is not a regular file"));
        } else if output.is_some() && stat.stamp.size == 0 {
            return Err(format!(
                "{name} is empty, and may stand for what was done elsewhere"
            ));
        } else if as_path(&subject.absolute(path))
            .metadata()
            .is_ok_and(|found| found.nlink() > 1)
        {
            return Err(format!("{name} has several names"));
        } else if stat.stamp.size > MAX_OUTPUT {
            return Err(format!("{name} is too large"));
        }
        let dir = dir_name(path);
        let is_listed = |met: &Met| met.1 == Use::Listed && met.path() == dir;
        let before = if touch.built_on || trace.met.iter().any(is_listed) {
            Before::Nothing
        } else if replaces_all || touch.removed {
            Before::Anything
        } else if touch.missed {
            Before::Nothing
        } else if touch.examined && output.is_some() && !was_absent {
            Before::File
        } else {
            Before::Anything
        };
        trace.left.push(Left(text, before));
    }
    Ok(())
}

/// The key is made after the run, so the files must be as the run found them.
fn check_unchanged(
    subject: &Subject,
    trace: &Trace,
    met: &Met,
    started: i64,
) -> Result<(), Refusal> {
    let path = places(subject, met.path()).swap_remove(0);
    let is_unchanged = match (Stat::of(&path), met.1) {
        (None, how) => how <= Use::Examined,
        (Some(stat), Use::Missed) => stat.kind == Kind::Dangling,
        (Some(_), Use::Listed | Use::Searched) => {
            !has_new_entry(subject, trace, (&path, met.1), started)
        }
        (Some(stat), _) => {
            stat.kind != Kind::File
                || stat.stamp.ctime <= started
                || trace.files().any(|own| own == met.path())
        }
    };
    if !is_unchanged {
        return Err(format!("{} changed while it ran", shown(met.path())));
    }
    // What stands behind it has not been seen.
    if !trace.observed
        && met.1 == Use::Ran
        && mkpp_signatures::read_whole(&path, 0, 2).is_ok_and(|start| start.starts_with(b"#!"))
    {
        return Err(format!(
            "it was not observed, and {} is a script",
            shown(met.path())
        ));
    }
    Ok(())
}

fn has_new_entry(subject: &Subject, trace: &Trace, (dir, how): (&[u8], Use), started: i64) -> bool {
    let is_new = |entry: &std::fs::DirEntry| {
        let made = entry
            .metadata()
            .and_then(|found| found.created().or_else(|_| found.modified()));
        made.is_ok_and(|made| {
            made.duration_since(UNIX_EPOCH)
                .is_ok_and(|since| since.as_nanos() as i64 > started)
        })
    };
    let entries = as_path(dir).read_dir().into_iter().flatten().flatten();
    !is_system(dir)
        && entries.filter(is_new).any(|entry| {
            let path = subject.resolved(entry.path().as_os_str().as_encoded_bytes());
            is_listed(&entry, how) && !trace.written().any(|own| own == path)
        })
}

/// Searches the commands, the `values` of variables, and the files that are not the system's.
pub(super) fn asks(subject: &Subject, met: &[Met], values: &[Vec<u8>]) -> Asks {
    let (mut asks, names) = (Asks::default(), subject.names());
    for text in subject
        .commands
        .iter()
        .chain(values)
        .chain(subject.values.iter().map(|(_, value)| value))
    {
        asks.take_in(subject, &names, text);
    }
    for met in met
        .iter()
        .filter(|met| met.1 != Use::Missed && !is_system(met.path()))
    {
        let path = places(subject, met.path()).swap_remove(0);
        if !Stat::of(&path)
            .is_some_and(|stat| stat.kind == Kind::File && stat.stamp.size <= MAX_SEARCHED)
        {
            continue;
        }
        let text = std::fs::read(as_path(&path)).unwrap_or_default();
        if !text.contains(&0) {
            asks.take_in(subject, &names, &text);
        } else if matches!(met.1, Use::Ran | Use::Loaded) {
            asks.directory |= names.iter().any(|name| text.contains_str(name));
        }
    }
    asks
}

/// Whether what the run wrote and printed shows where it ran. It must not show when.
fn search_results(subject: &Subject, trace: &Trace, run: &Run) -> Result<bool, Refusal> {
    // The clock that programs read may lag by a tick.
    let moment = Moment::new((run.started - SECOND / 50) / SECOND..=now() / SECOND);
    let paths = subject
        .listed
        .iter()
        .map(Vec::as_slice)
        .chain(trace.met.iter().map(Met::path));
    let surrounding = subject.surrounding(paths);
    let mut names = subject.names();
    names.extend(surrounding.as_deref());
    let search_path = subject
        .environment
        .get(b"PATH")
        .map(|value| [b"PATH=", value].concat());
    let mut shows_directory = [&run.printed.stdout, &run.printed.stderr]
        .iter()
        .any(|text| telltales::shows_directory(&names, text));
    for path in trace.files() {
        let text = std::fs::read(as_path(&subject.absolute(path)))
            .map_err(|_| format!("{} cannot be read", shown(path)))?;
        if moment.shows_in(&text) {
            return Err(format!("{} holds the time of its making", shown(path)));
        }
        if search_path
            .as_ref()
            .is_some_and(|setting| text.contains_str(setting))
        {
            return Err(format!("{} holds the environment", shown(path)));
        }
        shows_directory |= telltales::shows_directory(&names, &text);
    }
    Ok(shows_directory)
}
