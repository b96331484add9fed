//! Whether actions run, and how many at once.

use super::setters::{set, text};
use crate::options::invocation::{Invocation, Jobs};
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Number, Optional, Text};
use crate::options::row::{Applied, Row, Sequel};
use crate::options::size;
use mkpp_runner::{MemoryLimit, Mode, Shuffle};

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "j",
        "jobs",
        Number("N"),
        "Run N actions at once; without N, one per core",
        jobs,
    ),
    Row::new(
        "l",
        "load-average max-load",
        Number("LOAD"),
        "Start no further action while the load is above LOAD",
        load_limit,
    )
    .in_makeflags(),
    Row::new(
        "",
        "memory",
        Text("SIZE|none"),
        "Start an action only while the running ones and it fit in SIZE, such as 8G; \
         by default, in what is available",
        memory,
    )
    .inherited(),
    Row::new(
        "",
        "jobserver-auth jobserver-fds",
        Text("AUTH"),
        "Share the job slots of the make above",
        |invocation, auth| set(&mut invocation.jobserver_auth, Some(text(auth))),
    ),
    Row::new(
        "",
        "jobserver-style",
        Text("pipe|fifo"),
        "How job slots are offered to children",
        |invocation, style| match style {
            b"pipe" | b"fifo" => set(&mut invocation.jobserver_fifo, style == b"fifo"),
            _ => Err(Refusal::request("--jobserver-style takes pipe or fifo")),
        },
    ),
    Row::new(
        "",
        "shuffle",
        Optional("SEED|random|reverse|none"),
        "Begin targets and prerequisites in another order, to find missing dependencies",
        shuffle,
    )
    .in_makeflags(),
    Row::new(
        "k",
        "keep-going",
        Flag,
        "After a failure, build what does not depend on it",
        |invocation, _| set(&mut invocation.run.keep_going, true),
    )
    .in_makeflags(),
    Row::new("S", "no-keep-going", Flag, "Cancel -k", |invocation, _| {
        invocation.passed.cancel("keep-going");
        set(&mut invocation.run.keep_going, false)
    }),
    Row::new(
        "i",
        "ignore-errors",
        Flag,
        "Take a failed command for a success",
        |invocation, _| set(&mut invocation.run.ignore_errors, true),
    )
    .in_makeflags(),
    Row::new(
        "n",
        "dry-run just-print recon",
        Flag,
        "Print the commands that are due, and run none",
        |invocation, _| choose_mode(invocation, Mode::DryRun),
    )
    .in_makeflags(),
    Row::new(
        "q",
        "question",
        Flag,
        "Run nothing; exit with 1 if something is out of date",
        |invocation, _| choose_mode(invocation, Mode::Question),
    )
    .in_makeflags(),
    Row::new(
        "t",
        "touch",
        Flag,
        "Mark targets up to date without building them",
        |invocation, _| {
            invocation.run.touching = true;
            if invocation.run.mode == Mode::Build {
                set(&mut invocation.run.mode, Mode::Touch)
            } else {
                Ok(())
            }
        },
    )
    .in_makeflags(),
    Row::new(
        "",
        "stop",
        Flag,
        "makepp's --loop, or make's --no-keep-going",
        |_, _| Ok(()),
    )
    .then(Sequel::Flag(|invocation| {
        Some(invocation.policy().stop_option)
    })),
    Row::new(
        "",
        "loop stop-before-building stop-after-loading",
        Flag,
        "Sleep after loading; build each time it is continued",
        |invocation, _| set(&mut invocation.looping, true),
    ),
    Row::new(
        "",
        "watch",
        Flag,
        "Build, and build again whenever a source or a makefile changes",
        |invocation, _| set(&mut invocation.tools.watch, true),
    ),
    Row::new(
        "",
        "verify",
        Flag,
        "Build, run the actions again, and fail if an output comes out different",
        |invocation, _| set(&mut invocation.tools.verify, true),
    )
    .inherited(),
    Row::new(
        "",
        "audit",
        Flag,
        "Build, and name missing dependencies, files that two rules write and undeclared outputs",
        |invocation, _| set(&mut invocation.tools.audit, true),
    ),
];

/// `MAKEFLAGS` is read again after the makefiles, and must not turn a tool's question into a run.
fn choose_mode(invocation: &mut Invocation, mode: Mode) -> Applied {
    if !matches!(
        invocation.run.mode,
        Mode::Plan | Mode::Survey | Mode::Question
    ) {
        invocation.run.mode = mode;
    }
    Ok(())
}

fn jobs(invocation: &mut Invocation, count: &[u8]) -> Applied {
    // In `MAKEFLAGS` the jobserver follows its `-j`; a later `-j` leaves it.
    invocation.jobserver_auth = None;
    match text(count).parse() {
        Ok(count @ 1..) => set(&mut invocation.jobs, Some(Jobs::Count(count))),
        Err(_) if count.is_empty() => set(&mut invocation.jobs, Some(Jobs::Many)),
        _ => Err(Refusal::usage(
            "the '-j' option requires a positive integer argument",
        )),
    }
}

fn load_limit(invocation: &mut Invocation, load: &[u8]) -> Applied {
    let limit = match text(load).parse::<f64>() {
        Ok(limit) => Some(limit),
        Err(_) if load.is_empty() => None,
        Err(_) if invocation.program.is_make() => Some(0.0),
        Err(_) => return Err(Refusal::request("-l takes a number")),
    };
    match limit {
        Some(limit) => invocation
            .passed
            .amend_last("load-average", limit.to_string().as_bytes()),
        None => invocation.passed.cancel("load-average"),
    }
    set(&mut invocation.run.load_limit, limit)
}

fn memory(invocation: &mut Invocation, value: &[u8]) -> Applied {
    let limit = match &*text(value) {
        "none" => MemoryLimit::Unlimited,
        value => MemoryLimit::Bytes(size::parse(value).ok_or_else(|| {
            Refusal::request(format!(
                "--memory takes a size above zero, such as 800M or 1.5G, or none; not '{value}'"
            ))
        })?),
    };
    set(&mut invocation.memory, limit)
}

fn shuffle(invocation: &mut Invocation, mode: &[u8]) -> Applied {
    let seed = match &*text(mode).to_ascii_lowercase() {
        "none" | "identity" => {
            invocation.passed.cancel("shuffle");
            return set(&mut invocation.shuffle, None);
        }
        "reverse" => return set(&mut invocation.shuffle, Some(Shuffle::Reverse)),
        "" | "random" => fastrand::u32(..).into(),
        seed => seed
            .parse::<u64>()
            .map_err(|_| Refusal::request(format!("invalid shuffle mode: '{}'", text(mode))))?,
    };
    // Sub-makes get the seed, so that it repeats the whole build.
    invocation
        .passed
        .amend_last("shuffle", seed.to_string().as_bytes());
    set(&mut invocation.shuffle, Some(Shuffle::Seeded(seed)))
}
