//! The options of the tools.

use crate::cli::Group::{Output, Running, Tools};
use crate::cli::Value::{None as Flag, Optional, Path, Text};
use crate::cli::{Invocation, Located, Row};
use crate::views::Extras;
use clap_complete::Shell;
use mkpp_graph::as_path;
use mkpp_parser::{Error, Result};
use std::path::PathBuf;

/// What is done in place of a build.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Tool {
    Help,
    Version,
    Manual,
    Completion(Shell),
    InstallLinks(PathBuf),
    Why,
    WhyVariables(Vec<Vec<u8>>),
    Complete(Vec<u8>),
    Targets {
        names_only: bool,
    },
    Graph {
        json: bool,
    },
    /// `None` for standard output.
    Compdb(Option<PathBuf>),
    Info,
    LastBuild,
    Clean,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    /// With the name of its option.
    pub(super) tool: Option<(&'static str, Tool)>,
    /// The run is a sub-make that a tool above has called.
    pub(super) question: Option<super::Question>,
    pub(super) all_sub_makes: bool,
    pub(super) verify: bool,
    pub(super) watch: bool,
    pub(crate) extras: Extras,
}

impl Request {
    /// Whether the process goes on to load the makefiles again, so that a run must free its memory.
    pub(crate) fn runs_again(&self) -> bool {
        self.verify || self.watch
    }
}

/// It takes the whole rest of the command line, so it is looked for before that is read.
pub(super) const CACHE_CONTROL: &str = "build-cache-control";

fn choose(own: &mut Invocation, option: &'static str, tool: Tool) -> Result<()> {
    match &own.tools.tool {
        Some((_, Tool::Help)) => {}
        Some((_, Tool::Version)) if tool != Tool::Help => {}
        Some((earlier, _)) if *earlier != option && !matches!(tool, Tool::Help | Tool::Version) => {
            return Err(Error::plain(format!(
                "--{earlier} and --{option} cannot be combined"
            )));
        }
        _ => own.tools.tool = Some((option, tool)),
    }
    Ok(())
}

/// `--why=all` means `--why all`.
fn choose_for(own: &mut Invocation, option: &'static str, tool: Tool, word: &[u8]) -> Result<()> {
    if !word.is_empty() {
        own.goals.push(Located {
            dir: own.goal_directory.clone(),
            word: word.to_vec(),
        });
    }
    choose(own, option, tool)
}

/// `None` for no name, and for `-`.
fn file(own: &Invocation, name: &[u8]) -> Option<PathBuf> {
    (!name.is_empty() && name != b"-").then(|| as_path(&own.absolute(name)).to_owned())
}

fn set<T>(place: &mut T, value: T) -> Result<()> {
    *place = value;
    Ok(())
}

#[rustfmt::skip]
pub(crate) const ROWS: &[Row] = &[
    Row::new(Running, "", "watch", Flag, "Build, and build again whenever a source or a makefile changes", |own, _| set(&mut own.tools.watch, true)),
    Row::new(Running, "", "verify", Flag, "Build, run the actions again, and fail if an output comes out different", |own, _| set(&mut own.tools.verify, true)).inherited(),

    Row::new(Output, "", "explain", Flag, "Say why each target is built", |own, _| set(&mut own.show.reasons, true)).inherited(),
    Row::new(Output, "", "json", Optional("FILE"), "Write events as lines of JSON to FILE, or alone to standard output", |own, name| {
        let file = file(own, name);
        set(&mut own.tools.extras.json, Some(file))
    }),
    Row::new(Output, "", "profile", Optional("FILE"), "Write a Chrome trace to FILE and print the critical path; without FILE, print the time around each action", |own, name| match file(own, name) {
        None if name == b"-" => Err(Error::plain("--profile cannot write to standard output; name a file")),
        None => set(&mut own.tools.extras.timestamps, true),
        path => set(&mut own.tools.extras.trace, path),
    }),
    Row::new(Output, "", "log log-file", Path("FILE"), "Keep the log in FILE rather than .makepp/log, with up-to-date targets too", |own, path| {
        own.tools.extras.no_log = false;
        set(&mut own.tools.extras.log, Some(as_path(path).to_owned()))
    }).inherited(),
    Row::new(Output, "", "no-log", Flag, "Keep no log", |own, _| set(&mut own.tools.extras.no_log, true)).inherited(),

    Row::new(Tools, "", "why", Optional("TARGET"), "Say why the targets would be rebuilt, down to the root cause", |own, word| choose_for(own, "why", Tool::Why, word)),
    Row::new(Tools, "", "why-var", Text("NAME"), "Show a variable's value, for the targets if any, and each assignment to it", |own, name| {
        if name.is_empty() {
            return Err(Error::plain("--why-var needs the name of a variable"));
        }
        let mut names = if let Some((_, Tool::WhyVariables(earlier))) = &own.tools.tool { earlier.clone() } else { Vec::new() };
        names.push(name.to_vec());
        choose(own, "why-var", Tool::WhyVariables(names))
    }),
    Row::new(Tools, "", "last-build", Flag, "Say why the last build built what it did", |own, _| choose(own, "last-build", Tool::LastBuild)),
    Row::new(Tools, "", "targets", Optional("names"), "List the targets, each with the comment above its rule", |own, form| match form {
        b"" | b"names" => choose(own, "targets", Tool::Targets { names_only: !form.is_empty() }),
        _ => Err(Error::plain("--targets takes no value but 'names'")),
    }),
    Row::new(Tools, "", "info", Optional("FILE"), "Show how the named files were built", |own, word| choose_for(own, "info", Tool::Info, word)),
    Row::new(Tools, "", "graph", Optional("dot|json"), "Print what the targets depend on", |own, form| match form {
        b"" | b"dot" | b"json" => choose(own, "graph", Tool::Graph { json: form == b"json" }),
        _ => Err(Error::plain("--graph takes dot or json")),
    }),
    Row::new(Tools, "", "compdb", Optional("FILE"), "Write compile_commands.json for the targets, without compiling; - is standard output", |own, name| {
        let file = if name.is_empty() { Some(PathBuf::from("compile_commands.json")) } else { file(own, name) };
        choose(own, "compdb", Tool::Compdb(file))
    }),
    Row::new(Tools, "", "all-sub-makes", Flag, "Let --why, --graph and --compdb run every line that calls $(MAKE), as -n does", |own, _| set(&mut own.tools.all_sub_makes, true)).inherited(),
    Row::new(Tools, "", "clean", Optional("DIR"), "Remove what mkpp built and nobody has changed, here or below the named directories; -n only lists it", |own, word| choose_for(own, "clean", Tool::Clean, word)),
    Row::new(Tools, "", CACHE_CONTROL, Flag, "As the first word: create, show, clean or count a build cache; add --help", |_, _| {
        Err(Error::plain(format!("--{CACHE_CONTROL} must be the first word, followed by its command")))
    }),
    Row::new(Tools, "", "install-links", Path("DIR"), "Link makepp, makeppclean and the other companions in DIR to this program", |own, dir| {
        choose(own, "install-links", Tool::InstallLinks(as_path(dir).to_owned()))
    }),
    Row::new(Tools, "", "completion", Text("bash|zsh|fish"), "Print the completion script for a shell", |own, shell| match shell {
        b"bash" => choose(own, "completion", Tool::Completion(Shell::Bash)),
        b"zsh" => choose(own, "completion", Tool::Completion(Shell::Zsh)),
        b"fish" => choose(own, "completion", Tool::Completion(Shell::Fish)),
        _ => Err(Error::plain("--completion takes bash, zsh or fish")),
    }),
    Row::new(Tools, "", "complete", Text("LINE"), "Print what could end this command line; the completion scripts call it", |own, line| choose(own, "complete", Tool::Complete(line.to_vec()))),
    Row::new(Tools, "", "man-page", Flag, "Print the manual page, in roff", |own, _| choose(own, "man-page", Tool::Manual)),
    Row::new(Tools, "h?", "help", Flag, "Print this help", |own, _| choose(own, "help", Tool::Help)),
    Row::new(Tools, "V", "version", Flag, "Print the version", |own, _| choose(own, "version", Tool::Version)),
];
