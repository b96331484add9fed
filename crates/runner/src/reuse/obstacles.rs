//! What rules out a cache before an action has run.

use crate::values::home;
use crate::values::plan::Plan;
use bstr::ByteSlice;
use mkpp_graph::{Command, CommandKind, Flags, Graph, StepId};
use mkpp_signatures::BuildCheck;

/// Why the action's result cannot be told from what it reads, if it cannot. `needs_host` says whether
/// an `&` command with these words runs Perl code or looks at the makefile.
pub(crate) fn obstacle(
    graph: &Graph,
    plan: &Plan,
    needs_host: impl Fn(&[Vec<u8>]) -> bool,
) -> Option<&'static str> {
    let step = graph.step(plan.step);
    let commands = || plan.commands.iter();
    let is_opaque = |command: &Command| {
        let words = mkpp_builtins::split_words(&command.text[1..]).unwrap_or_default();
        (needs_host(&words) && !only_matches_text(&words))
            || !writes_only_outputs(graph, plan.step, &words)
    };
    Some(if step.part.is_some() {
        "it is one of several rules for its target"
    } else if plan.incremental {
        "it updates its output from $?"
    } else if plan.rebuild.check == BuildCheck::TargetNewer {
        "it is judged by dates"
    } else if commands().any(|command| command.recursive) {
        "it calls a make"
    } else if commands().any(|command| command.kind == CommandKind::Perl) {
        "it runs Perl code"
    } else if commands().any(|command| command.kind == CommandKind::Builtin && is_opaque(command)) {
        "one of its & commands may read or change other files"
    } else if step
        .real_inputs()
        .any(|edge| graph.flags(edge.file).has(Flags::PHONY))
    {
        "it depends on a phony target"
    } else {
        return None;
    })
}

/// Whether its Perl code is one match or substitution, with no variable and no code in it.
fn only_matches_text(words: &[Vec<u8>]) -> bool {
    let [name, code, ..] = words else {
        return false;
    };
    let parts: Vec<&[u8]> = code.split_str("/").collect();
    let are_plain = |flags: &[u8]| flags.iter().all(|flag| b"gimsx".contains(flag));
    let is_variable = |pair: &[u8]| {
        b"$@".contains(&pair[0]) && !(pair[1].is_ascii_digit() || b"/)|".contains(&pair[1]))
    };
    matches!(&name[..], b"sed" | b"grep")
        && matches!(parts[..], [b"s", _, _, flags] | [b"", _, flags] if are_plain(flags))
        && !code.windows(2).any(is_variable)
        && !code.contains_str("?{")
}

/// Nothing observes an `&` command, so all that it changes must stand in its words.
fn writes_only_outputs(graph: &Graph, step: StepId, words: &[Vec<u8>]) -> bool {
    let outputs = graph.step(step).outputs.iter();
    let names: Vec<Box<[u8]>> = outputs
        .map(|&file| graph.files.recorded_name(home(graph, step), file))
        .collect();
    let is_output = |word: &[u8]| names.iter().any(|name| **name == *word);
    let is_option = |word: &Vec<u8>| word.starts_with(b"-");
    match words {
        [name, source, copy] if name == b"cp" => !is_option(source) && is_output(copy),
        [name, _, files @ ..] if name == b"chmod" => files.iter().all(|file| is_output(file)),
        [name, arguments @ ..]
            if b"cat cut echo grep printf sed sort uniq yes"
                .split_str(" ")
                .any(|filter| filter == name) =>
        {
            let mut rest = arguments.iter();
            while let Some(option) = rest.find(|word| is_option(word)) {
                let is_harmless = match (
                    option.strip_prefix(b"--output="),
                    option.strip_prefix(b"-o"),
                ) {
                    (Some(file), _) | (_, Some(file @ [_, ..])) => is_output(file),
                    (_, Some(_)) => rest.next().is_some_and(|file| is_output(file)),
                    // `-A` and `-i` name more to read or run.
                    _ => {
                        !option.starts_with(b"--")
                            && !option.iter().any(|letter| b"oAi".contains(letter))
                    }
                };
                if !is_harmless {
                    return false;
                }
            }
            !arguments.iter().any(|word| word.ends_with(b"|"))
        }
        _ => false,
    }
}
