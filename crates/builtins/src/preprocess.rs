//! The options and files of `&preprocess`. The caller supplies the makefile language.

use bstr::ByteSlice;

use crate::context::Context;
use crate::error::Error;
use crate::input::Input;
use crate::invocation::Invocation;
use crate::options::{Arguments, Grammar, OUTPUT, SYNCLINES, flag, valued};
use crate::output::with_output;

const PREPROCESS: Grammar = &[
    &[
        flag(b'a', &["assignment", "assignments"]),
        valued(b'h', &["hashref"]),
    ],
    OUTPUT,
    SYNCLINES,
];

/// What `&preprocess` was asked to do.
#[derive(Debug, PartialEq, Eq)]
pub struct Preprocessing {
    /// Whether lines that assign are carried out rather than printed.
    pub assignments: bool,
    pub variables: Vec<(Vec<u8>, Vec<u8>)>,
    /// Perl code that gives a reference to a hash of more variables.
    pub hashref: Option<Vec<u8>>,
    pub synclines: bool,
    /// The name and content of each file.
    pub inputs: Vec<(Vec<u8>, Vec<u8>)>,
}

/// Runs `&preprocess`, writing the text that `engine` makes of the inputs.
pub fn preprocess(
    words: &[Vec<u8>],
    context: &mut Context<'_>,
    engine: &mut dyn FnMut(Preprocessing) -> Result<Vec<u8>, String>,
) -> Result<(), Error> {
    let rest: &[Vec<u8>] = words.get(1..).unwrap_or_default();
    let arguments: Arguments = Arguments::parse(rest, PREPROCESS, Some(context.dir))?;
    let call = &mut Invocation {
        name: "preprocess",
        arguments: &arguments,
        context,
    };
    let mut variables: Vec<(Vec<u8>, Vec<u8>)> = Vec::new();
    let mut names: Vec<Vec<u8>> = Vec::new();
    for operand in &arguments.operands {
        match operand.split_once_str("=") {
            Some((name, value)) if !name.is_empty() && !name.contains(&b'/') => {
                variables.push((name.to_vec(), value.to_vec()));
            }
            _ => names.push(operand.clone()),
        }
    }
    let inputs: Vec<Input> = Input::all(&names, call)?;
    let load = |input: &Input| Ok((input.name.clone(), input.read()?.into_owned()));
    let request: Preprocessing = Preprocessing {
        assignments: arguments.has("assignment"),
        variables,
        hashref: merged_hashrefs(&arguments),
        synclines: arguments.has("synclines"),
        inputs: inputs.iter().map(load).collect::<Result<_, Error>>()?,
    };
    let text: Vec<u8> = engine(request).map_err(Error::Failed)?;
    with_output(call, &inputs, |output| output.write(&text))
}

/// One Perl expression for all the `--hashref` options. Later keys win.
fn merged_hashrefs(arguments: &Arguments) -> Option<Vec<u8>> {
    let codes: Vec<&[u8]> = arguments.values("hashref").collect();
    match codes.as_slice() {
        [] => None,
        [only] => Some(only.to_vec()),
        several => Some(
            [
                b"+{ %{; ",
                bstr::join("\n}, %{; ", several).as_slice(),
                b"\n} }",
            ]
            .concat(),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Sandbox, words};

    #[test]
    fn the_engine_gets_the_request_and_fills_the_output() {
        let sandbox: Sandbox = Sandbox::with(&[("page", "text")]);
        let line: Vec<Vec<u8>> = words("preprocess -a x=1=2 page -h $a -h $b -o out");
        let mut engine = |request: Preprocessing| {
            let expected: Preprocessing = Preprocessing {
                assignments: true,
                variables: vec![(b"x".to_vec(), b"1=2".to_vec())],
                hashref: Some(b"+{ %{; $a\n}, %{; $b\n} }".to_vec()),
                synclines: false,
                inputs: vec![(b"page".to_vec(), b"text".to_vec())],
            };
            assert_eq!(request, expected);
            Ok(b"done".to_vec())
        };
        sandbox
            .within(|context| preprocess(&line, context, &mut engine))
            .unwrap();
        assert_eq!(sandbox.read("out"), "done");
    }

    #[test]
    fn a_failing_engine_leaves_the_output_alone() {
        let sandbox: Sandbox = Sandbox::with(&[("page", "text")]);
        let line: Vec<Vec<u8>> = words("preprocess -o +<page");
        let result =
            sandbox.within(|context| preprocess(&line, context, &mut |_| Err("bad".into())));
        assert_eq!(result.unwrap_err().to_string(), "bad");
        assert_eq!(sandbox.read("page"), "text");
    }
}
