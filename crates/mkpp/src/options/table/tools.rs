//! The options that ask for something other than a build.

use super::setters::{destination, push, set};
use crate::options::invocation::Invocation;
use crate::options::refusal::Refusal;
use crate::options::row::Value::{None as Flag, Optional, Path, Text};
use crate::options::row::{Applied, Row};
use crate::options::tool::{CACHE_CONTROL, Destination, GraphFormat, Tool};
use clap_complete::Shell;
use mkpp_graph::as_path;

pub(super) const ROWS: &[Row] = &[
    Row::new(
        "",
        "why",
        Optional("TARGET"),
        "Say why the targets would be rebuilt, down to the root cause",
        |invocation, word| choose_for(invocation, Tool::Why, word),
    ),
    Row::new(
        "",
        "why-var",
        Text("NAME"),
        "Show a variable's value, for the targets if any, and each assignment to it",
        why_variable,
    ),
    Row::new(
        "",
        "last-build",
        Flag,
        "Say why the last build built what it did",
        |invocation, _| choose(invocation, Tool::LastBuild),
    ),
    Row::new(
        "",
        "targets",
        Optional("names"),
        "List the targets, each with the comment above its rule",
        |invocation, form| match form {
            b"" => choose(invocation, Tool::Targets),
            b"names" => choose(invocation, Tool::TargetNames),
            _ => Err(Refusal::request("--targets takes no value but 'names'")),
        },
    ),
    Row::new(
        "",
        "info",
        Optional("FILE"),
        "Show how the named files were built",
        |invocation, word| choose_for(invocation, Tool::Info, word),
    ),
    Row::new(
        "",
        "graph",
        Optional("dot|json"),
        "Print what the targets depend on",
        |invocation, form| match form {
            b"" | b"dot" => choose(invocation, Tool::Graph(GraphFormat::Dot)),
            b"json" => choose(invocation, Tool::Graph(GraphFormat::Json)),
            _ => Err(Refusal::request("--graph takes dot or json")),
        },
    ),
    Row::new(
        "",
        "compdb",
        Optional("FILE"),
        "Write compile_commands.json for the targets, without compiling; - is standard output",
        |invocation, name| {
            let file = if name.is_empty() {
                Destination::File("compile_commands.json".into())
            } else {
                destination(invocation, name)
            };
            choose(invocation, Tool::Compdb(file))
        },
    ),
    Row::new(
        "",
        "all-sub-makes",
        Flag,
        "Let --why, --graph and --compdb run the whole of each line that calls $(MAKE), as -n does",
        |invocation, _| set(&mut invocation.tools.all_sub_makes, true),
    )
    .inherited(),
    Row::new(
        "",
        "clean",
        Optional("DIR"),
        "Remove what mkpp built and nobody has changed, \
         here or below the named directories; -n only lists it",
        |invocation, word| choose_for(invocation, Tool::Clean, word),
    ),
    Row::new(
        "",
        CACHE_CONTROL,
        Flag,
        "As the first word: create, show, clean or count a build cache; add --help",
        |_, _| {
            Err(Refusal::request(format!(
                "--{CACHE_CONTROL} must be the first word, followed by its command"
            )))
        },
    ),
    Row::new(
        "",
        "install-links",
        Path("DIR"),
        "Link makepp, makeppclean and the other companions in DIR to this program",
        |invocation, dir| choose(invocation, Tool::InstallLinks(as_path(dir).to_owned())),
    ),
    Row::new(
        "",
        "completion",
        Text("bash|zsh|fish"),
        "Print the completion script for a shell",
        |invocation, shell| match shell {
            b"bash" => choose(invocation, Tool::Completion(Shell::Bash)),
            b"zsh" => choose(invocation, Tool::Completion(Shell::Zsh)),
            b"fish" => choose(invocation, Tool::Completion(Shell::Fish)),
            _ => Err(Refusal::request("--completion takes bash, zsh or fish")),
        },
    ),
    Row::new(
        "",
        "complete",
        Text("LINE"),
        "Print what could end this command line; the completion scripts call it",
        |invocation, line| choose(invocation, Tool::Complete(line.to_vec())),
    ),
    Row::new(
        "",
        "man-page",
        Flag,
        "Print the manual page, in roff",
        |invocation, _| choose(invocation, Tool::Manual),
    ),
    Row::new("h?", "help", Flag, "Print this help", |invocation, _| {
        choose(invocation, Tool::Help)
    }),
    Row::new(
        "V",
        "version",
        Flag,
        "Print the version",
        |invocation, _| choose(invocation, Tool::Version),
    ),
];

fn choose(invocation: &mut Invocation, tool: Tool) -> Applied {
    match &invocation.tools.tool {
        Some(Tool::Help) => Ok(()),
        Some(Tool::Version) if tool != Tool::Help => Ok(()),
        Some(earlier) if earlier.option() != tool.option() && !tool.overrides_others() => {
            Err(Refusal::request(format!(
                "--{} and --{} cannot be combined",
                earlier.option(),
                tool.option()
            )))
        }
        _ => set(&mut invocation.tools.tool, Some(tool)),
    }
}

/// `--why=all` means `--why all`.
fn choose_for(invocation: &mut Invocation, tool: Tool, word: &[u8]) -> Applied {
    if !word.is_empty() {
        invocation.add_goal(word);
    }
    choose(invocation, tool)
}

fn why_variable(invocation: &mut Invocation, name: &[u8]) -> Applied {
    if name.is_empty() {
        return Err(Refusal::request("--why-var needs the name of a variable"));
    }
    match &mut invocation.tools.tool {
        Some(Tool::WhyVariables(earlier)) => push(earlier, name.to_vec()),
        _ => choose(invocation, Tool::WhyVariables(vec![name.to_vec()])),
    }
}
