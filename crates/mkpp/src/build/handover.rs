//! A `$(MAKE)` of the makepp dialect, which hands its goals to the build that has started it.

use super::makepp::make_command;
use crate::options::invocation::Invocation;
use mkpp_graph::{Environment, SubMake};
use mkpp_runner::{CALLER_VARIABLE, DOOR_VARIABLE};
use mkpp_signatures::Digest;
use mkpp_vars::pattern::has_wildcard;
use rustix::fs::{Mode, fstat};
use rustix::process::Resource::{As, Core, Cpu, Data, Fsize, Nofile, Stack};
use rustix::process::{getpriority_process, getrlimit, umask};
use rustix::stdio::{stderr, stdin, stdout};

/// How every `$(MAKE)` begins its arguments.
pub(super) const FIRST_WORDS: [&str; 2] = ["--dialect=makepp", "--no-summary"];

/// What two runs must share for the actions of one to serve for the other's. `None` if this one takes
/// no part.
pub(super) fn footing(invocation: &Invocation) -> Option<Digest> {
    // `--audit` hears each sub-make on its own.
    if invocation.graph.isolated_recursion || invocation.variable(CALLER_VARIABLE).is_some() {
        return None;
    }
    let mask = umask(Mode::empty());
    umask(mask);
    let streams = [stdin(), stdout(), stderr()]
        .map(|stream| fstat(stream).map(|stat| (stat.st_dev, stat.st_ino)).ok());
    let limits = [As, Core, Cpu, Data, Fsize, Nofile, Stack].map(getrlimit);
    let niceness = getpriority_process(None);
    let mut parts = invocation.mkpp_flags();
    parts.retain(|flag| !flag.starts_with(b"--dialect="));
    parts.sort_unstable();
    parts.dedup();
    parts.extend([
        invocation.makeflags(Some("")),
        format!("{mask:?} {streams:?} {limits:?} {niceness:?}").into(),
    ]);
    Some(Digest::of_all(parts))
}

/// Whether the arguments choose no more than a directory, a makefile, values and goals.
fn are_plain(arguments: &[Vec<u8>]) -> bool {
    let is_plain = |word: &Vec<u8>| {
        !word.starts_with(b"-")
            || ["-C", "-f", "--directory", "--file", "--makefile"]
                .iter()
                .any(|option| word.starts_with(option.as_bytes()))
    };
    let first = FIRST_WORDS.map(Vec::from);
    arguments
        .strip_prefix(&first)
        .is_some_and(|rest| rest.iter().all(is_plain))
}

/// Gives the exit status, unless this process must do the build itself.
pub(crate) fn hand_over(invocation: &mut Invocation, arguments: &[Vec<u8>]) -> Option<u8> {
    let address = invocation.variable(DOOR_VARIABLE)?.to_vec();
    // The makes below this one are its own.
    invocation
        .graph
        .environment
        .retain(|(name, _)| name != DOOR_VARIABLE);
    let dir = invocation.start_directory();
    let is_literal = |word: &[u8]| !has_wildcard(word) && !word.starts_with(b"~");
    let is_simple = are_plain(arguments)
        && invocation.standard_input.is_none()
        && invocation.makefiles.len() <= 1
        && invocation
            .makefiles
            .iter()
            .all(|makefile| makefile.dir == dir && !mkpp_graph::as_path(&makefile.path()).is_dir())
        && invocation
            .goals
            .iter()
            .all(|goal| goal.dir == dir && is_literal(&goal.word));
    let mut sub_make = SubMake::default();
    sub_make.dir = dir.to_vec();
    sub_make.makefile = invocation.makefiles.first().map(|makefile| makefile.path());
    sub_make.goals = invocation
        .goals
        .iter()
        .map(|goal| goal.word.clone())
        .collect();
    sub_make
        .assignments
        .clone_from(&invocation.graph.assignments);
    sub_make.environment = Environment(invocation.graph.environment.clone());
    sub_make.command = make_command(invocation);
    sub_make.level = invocation.graph.level;
    let handover = mkpp_runner::hand_over(
        &address,
        footing(invocation).filter(|_| is_simple)?,
        &sub_make,
    )?;
    let status = if handover.has_failed {
        invocation.policy().failure_status
    } else {
        0
    };
    if handover.left.is_empty() || (handover.has_failed && !invocation.run.keep_going) {
        return Some(status);
    }
    let positions = 0..invocation.goals.len();
    invocation.goals_built_above = positions
        .filter(|position| !handover.left.contains(position))
        .collect();
    invocation.has_failed_above = handover.has_failed;
    None
}
