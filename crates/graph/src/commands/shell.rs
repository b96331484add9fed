//! `$(shell)` and `!=`.

use super::restless;
use crate::context::{Build, Expand, Notice};
use crate::environment::Environment;
use crate::recipe::{self, Launcher};
use bstr::ByteSlice;
use mkpp_observe::Observation;
use mkpp_parser::{Error, Result, Span};
use mkpp_signatures::Digest;
use mkpp_vars::{Layer, MAX_SIZE, Origin, Value, protect};
use std::cell::RefCell;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ShellUse {
    Function,
    Assignment,
}

pub(crate) fn run_shell(
    cx: &mut impl Build,
    command: &[u8],
    span: Span,
    usage: ShellUse,
    out: &mut Vec<u8>,
) -> Result<()> {
    let policy = &cx.policy().shell;
    let mut command = protect::for_shell(command.trim_ascii());
    if command.is_empty() {
        return Ok(());
    }
    let environment = if policy.function_sees_exports {
        recipe::environment(cx)?
    } else {
        Arc::new(Environment(cx.options().environment.clone()))
    };
    let launcher = recipe::launcher(cx, environment)?;
    cx.before_waiting();
    // Where make needs no shell, a newline only separates words.
    let may_join = policy.bypassed_like_make
        && launcher.direct
        && !cx.here().specials.one_shell
        && command.contains(&b'\n');
    if may_join
        && mkpp_scan::plain_words(&command.replace("\n", " ").replacen("echo ", "true ", 1))
            .is_some()
    {
        command = command.replace("\n", " ").into();
    }
    let tells_time = mkpp_scan::tells_time(
        &command,
        cx.parts().consulted.times.iter().map(Vec::as_slice),
    );
    let is_loading = cx.vars().active().rule.is_none();
    let mut observation = None;
    if is_loading && !tells_time && restless::is_worth_observing(&command) {
        observation = cx.parts().consulted.observe().map(RefCell::new);
    }
    let (status, output) = capture(&launcher, &command, observation.as_ref())
        .map_err(|error| Error::new(span, error.to_string()))?;
    cx.files_mut().forget_disk();
    cx.parts().consulted.ran_shell = true;
    cx.parts().consulted.take_in(&output);
    (cx.parts().consulted).take_in(&status.into_raw().to_ne_bytes());
    let call = (cx.dir(), command.to_vec());
    cx.parts().consulted.commands.insert(call);
    if policy.reports_status {
        let code = status
            .code()
            .unwrap_or_else(|| 128 + status.signal().unwrap_or(0));
        let layer = Layer::Makefile(cx.here().scope);
        cx.vars().define(
            layer,
            b".SHELLSTATUS",
            Value::simple(code.to_string()),
            Origin::Override,
        );
        if code == 127 {
            cx.notice(Notice::ErrorOutput(&output));
            return Ok(());
        }
    }
    let start = out.len();
    append_output(cx, &output, out);
    let consulted = cx.parts().consulted;
    if tells_time {
        consulted.note_time(&out[start..]);
    } else if is_loading {
        consulted.note_answer(&command, &out[start..]);
    }
    let report = observation.map(|observation| observation.into_inner().finish());
    if let Some(basis) = report.and_then(|report| restless::basis(&command, &report)) {
        consulted.note_time(&out[start..]);
        consulted.times_basis =
            Digest::of_all([consulted.times_basis, basis].map(|digest| digest.to_string()));
    }
    if usage == ShellUse::Assignment && policy.assignment_keeps_newlines {
        out.extend(std::iter::repeat_n(
            b' ',
            final_newlines(&output).saturating_sub(1),
        ));
    }
    Ok(())
}

fn capture(
    launcher: &Launcher,
    command: &[u8],
    observation: Option<&RefCell<Observation>>,
) -> std::io::Result<(ExitStatus, Vec<u8>)> {
    let (mut child, _script) = launcher.spawn(command, &|command| {
        observation.inspect(|observation| observation.borrow_mut().prepare(command));
        Ok(_ = command.stdout(Stdio::piped()))
    })?;
    observation.inspect(|observation| observation.borrow_mut().has_started());
    let mut output = Vec::new();
    let read = child
        .stdout
        .take()
        .map(|pipe| pipe.take(MAX_SIZE as u64 + 1).read_to_end(&mut output))
        .transpose();
    if output.len() > MAX_SIZE {
        drop(child.kill());
    }
    Ok((read.and(child.wait())?, output))
}

fn final_newlines(output: &[u8]) -> usize {
    output
        .iter()
        .rev()
        .take_while(|&&byte| byte == b'\n')
        .count()
}

/// A command's output as a value: without its last newlines, and outside `define` on one line.
pub(crate) fn append_output(cx: &mut impl Expand, output: &[u8], out: &mut Vec<u8>) {
    let output = output.replace("\r\n", "\n");
    let kept = output.len() - final_newlines(&output);
    let newline = if cx.policy().shell.define_keeps_lines && cx.vars().active().keep_newlines {
        b'\n'
    } else {
        b' '
    };
    out.extend(
        output[..kept]
            .iter()
            .filter(|&&byte| byte != 0)
            .map(|&byte| if byte == b'\n' { newline } else { byte }),
    );
}
