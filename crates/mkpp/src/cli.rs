//! Turns the program's name and arguments into a request, and refuses what does not go together.

use crate::companions;
use crate::options::dialect::read_invocation;
use crate::options::invocation::Invocation;
use crate::options::question::{QUESTION, Question};
use crate::options::refusal::Refusal;
use crate::options::tool::{CACHE_CONTROL, Tool};
use crate::program::{Companion, Program};
use mkpp_parser::{Error, Result};
use mkpp_runner::Mode;

pub(crate) enum Request<'a> {
    Build(Invocation),
    Tool(Tool, Invocation),
    Companion {
        companion: Companion,
        /// What it calls itself.
        name: &'a str,
        arguments: &'a [Vec<u8>],
    },
    /// A sub-make has nothing to add to the answer that a tool above wants.
    Nothing,
}

pub(crate) fn request<'a>(
    program: &'a Program,
    arguments: &'a [Vec<u8>],
) -> std::result::Result<Request<'a>, Refusal> {
    if let Some((companion, name)) = companions::called_as(program) {
        return Ok(Request::Companion {
            companion,
            name,
            arguments,
        });
    }
    if let [first, arguments @ ..] = arguments
        && first.strip_prefix(b"--") == Some(CACHE_CONTROL.as_bytes())
    {
        return Ok(Request::Companion {
            companion: Companion::CacheControl,
            name: &program.name,
            arguments,
        });
    }
    let mut invocation = read_invocation(program, arguments)?;
    if let Some(question) = take_question(&mut invocation, arguments) {
        // A sub-make that is called for a tool of its own would build nothing.
        if question.is_repeated() || invocation.tools.tool.is_some() {
            return Ok(Request::Nothing);
        }
        let tool = question.tool.clone();
        invocation.tools.question = Some(question);
        return Ok(Request::Tool(tool, invocation));
    }
    check_sub_makes(&invocation)?;
    match invocation.tools.tool.clone() {
        Some(tool) => {
            check_tool(&tool, &invocation)?;
            Ok(Request::Tool(tool, invocation))
        }
        None => {
            check_build(&invocation)?;
            Ok(Request::Build(invocation))
        }
    }
}

/// Takes it out of the environment, so that a `$(shell $(MAKE) ...)` is not asked too.
fn take_question(invocation: &mut Invocation, arguments: &[Vec<u8>]) -> Option<Question> {
    let text = invocation.variable(QUESTION)?.to_vec();
    invocation
        .graph
        .environment
        .retain(|(name, _)| name != QUESTION);
    Question::parse(&text, &invocation.origin, arguments)
}

fn check_sub_makes(invocation: &Invocation) -> Result<()> {
    let is_allowed = invocation.tools.tool.as_ref().is_some_and(|tool| {
        tool.overrides_others() || matches!(tool, Tool::Why | Tool::Graph(_) | Tool::Compdb(_))
    });
    if invocation.tools.all_sub_makes && !is_allowed && invocation.graph.level == 0 {
        return Err(Error::plain(
            "--all-sub-makes goes with --why, --graph or --compdb",
        ));
    }
    Ok(())
}

fn check_tool(tool: &Tool, invocation: &Invocation) -> Result<()> {
    if tool.overrides_others() {
        return Ok(());
    }
    let (option, asked) = (tool.option(), &invocation.tools);
    let for_builds = [
        // A sub-make inherits --verify, whatever it is asked to do.
        ("verify", asked.verify && invocation.graph.level == 0),
        ("audit", asked.audit),
        ("watch", asked.watch),
        // A sub-make may find it in the same `.makepprc`.
        (
            "report",
            asked.report.is_some() && invocation.graph.level == 0,
        ),
        ("json", asked.json.is_some()),
        (
            "profile",
            asked.extras.trace.is_some() || asked.extras.timestamps,
        ),
    ];
    if let Some((other, _)) = for_builds.iter().find(|(_, given)| *given) {
        return Err(Error::plain(format!(
            "--{other} is for builds, and --{option} builds nothing"
        )));
    }
    let takes_no_words = matches!(
        tool,
        Tool::Targets | Tool::TargetNames | Tool::LastBuild | Tool::InstallLinks(_)
    );
    if takes_no_words && !invocation.goals.is_empty() {
        return Err(Error::plain(format!("--{option} takes no targets")));
    }
    Ok(())
}

fn check_build(invocation: &Invocation) -> Result<()> {
    let asked = &invocation.tools;
    let clash = if asked.verify && invocation.run.mode != Mode::Build {
        "--verify runs actions, so it cannot be combined with -n, -q or -t"
    } else if asked.verify && invocation.program.is_make() {
        "--verify compares with records, and none are kept under the name of make"
    } else if asked.audit && invocation.run.mode != Mode::Build {
        "--audit runs actions, so it cannot be combined with -n, -q or -t"
    } else if asked.audit && invocation.program.is_make() {
        "--audit judges by records, and none are kept under the name of make"
    } else if asked.audit && invocation.no_observe {
        "--audit judges by what is observed, so it cannot be combined with --no-observe"
    } else if asked.audit && (asked.verify || asked.watch || invocation.looping) {
        "--audit builds once, so it cannot be combined with --verify, --watch or --loop"
    } else if asked.watch && invocation.looping {
        "--watch and --loop cannot be combined"
    } else {
        return Ok(());
    };
    Err(Error::plain(clash))
}
