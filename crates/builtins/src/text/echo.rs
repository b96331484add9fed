//! `&echo`, `&printf` and `&yes`.

use super::escapes::unescape;
use super::sprintf::sprintf;
use crate::error::Result;
use crate::invocation::Invocation;
use crate::options::{Arguments, Grammar, OUTPUT, Spec, flag};
use crate::output::with_output;

pub(super) const NO_ESCAPE: &[Spec] = &[flag(b'E', &["noescape"])];
pub(crate) const ECHO: Grammar = &[&[flag(b'n', &["nonewline"])], NO_ESCAPE, OUTPUT];
pub(crate) const PRINTF: Grammar = &[NO_ESCAPE, OUTPUT];

/// Replaces the escapes in `text`, unless the options forbid it.
pub(super) fn interpret(text: &[u8], arguments: &Arguments) -> Result<Vec<u8>> {
    if arguments.has("noescape") {
        Ok(text.to_vec())
    } else {
        unescape(text)
    }
}

fn line(arguments: &Arguments, default: &[u8]) -> Result<Vec<u8>> {
    let mut line: Vec<u8> = match arguments.operands.as_slice() {
        [] => default.to_vec(),
        words => interpret(&words.join(&b' '), arguments)?,
    };
    if !arguments.has("nonewline") {
        line.push(b'\n');
    }
    Ok(line)
}

pub(crate) fn echo(call: &mut Invocation<'_, '_>) -> Result<()> {
    let line: Vec<u8> = line(call.arguments, b"")?;
    with_output(call, &[], |output| output.write(&line))
}

pub(crate) fn yes(call: &mut Invocation<'_, '_>) -> Result<()> {
    let line: Vec<u8> = line(call.arguments, b"y")?;
    with_output(call, &[], |output| {
        // Writing nothing would never notice that the reader has left.
        if line.is_empty() {
            return Ok(());
        }
        loop {
            output.write(&line)?;
        }
    })
}

pub(crate) fn printf(call: &mut Invocation<'_, '_>) -> Result<()> {
    let mut operands = call.arguments.operands.iter().map(Vec::as_slice);
    let format: Vec<u8> = interpret(operands.next().unwrap_or_default(), call.arguments)?;
    let text: Vec<u8> = sprintf(&format, &operands.collect::<Vec<&[u8]>>())?;
    with_output(call, &[], |output| output.write(&text))
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn escapes_reach_across_words_but_not_into_arguments() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.run(r"echo '\Ua' b"), "A B\n");
        assert_eq!(sandbox.run(r"printf '%s\n' 'a\n' extra"), "a\\n\n");
        assert_eq!(sandbox.run(r"printf -E '%s\n' a"), "a\\n");
    }

    #[test]
    fn yes_stops_with_its_reader() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.run("yes -o '|head -2'"), "y\ny\n");
        assert_eq!(sandbox.run("yes -n a b -o '|head -c7'"), "a ba ba");
        assert_eq!(sandbox.run("yes -n ''"), "");
    }
}
