//! `&cat`, and `&sort` and `&uniq` without Perl code.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::io::{BufRead, BufReader};

use crate::error::{Attempt, Result};
use crate::input::Input;
use crate::invocation::Invocation;
use crate::number::float;
use crate::options::{Arguments, Grammar, INPUT, OUTPUT, RECORDS, SYNCLINES, flag, valued};
use crate::output::with_output;
use crate::records::Records;

pub(crate) const CAT: Grammar = &[INPUT, OUTPUT, SYNCLINES];
pub(crate) const UNIQ: Grammar = &[
    &[valued(b'c', &["compare"])],
    INPUT,
    OUTPUT,
    RECORDS,
    SYNCLINES,
];
pub(crate) const SORT: Grammar = &[
    &[
        valued(b'c', &["compare"]),
        valued(b'd', &["detransform"]),
        flag(b'n', &["numeric", "numeric-sort"]),
        flag(b'r', &["reverse"]),
        valued(b't', &["transform"]),
        flag(b'u', &["unique", "uniq"]),
    ],
    INPUT,
    OUTPUT,
    RECORDS,
];

pub(crate) fn cat(call: &mut Invocation<'_, '_>) -> Result<()> {
    let inputs: Vec<Input> = Input::all(&call.arguments.operands, call)?;
    with_output(call, &inputs, |output| {
        for (index, input) in inputs.iter().enumerate() {
            let mut reader = BufReader::with_capacity(1 << 16, input.open()?);
            if !reader.fill_buf().trying("read", &input.name)?.is_empty() {
                output.sync(&inputs, index, 1)?;
            }
            while let chunk @ [_, ..] = reader.fill_buf().trying("read", &input.name)? {
                output.write(chunk)?;
                let length: usize = chunk.len();
                reader.consume(length);
            }
        }
        Ok(())
    })
}

pub(crate) fn uniq(call: &mut Invocation<'_, '_>) -> Result<()> {
    let records: Records<'_> = Records::chosen(call.arguments)?;
    let inputs: Vec<Input> = Input::all(&call.arguments.operands, call)?;
    with_output(call, &inputs, |output| {
        let mut previous: Vec<u8> = Vec::new();
        for (index, input) in inputs.iter().enumerate() {
            for (number, record) in (1..).zip(records.split(&input.read()?)) {
                if record != previous {
                    output.sync(&inputs, index, number)?;
                    output.write(record)?;
                    record.clone_into(&mut previous);
                }
            }
        }
        Ok(())
    })
}

pub(crate) fn sort(call: &mut Invocation<'_, '_>) -> Result<()> {
    let arguments: &Arguments = call.arguments;
    let records: Records<'_> = Records::chosen(arguments)?;
    let inputs: Vec<Input> = Input::all(&arguments.operands, call)?;
    let contents: Vec<Cow<'_, [u8]>> = inputs.iter().map(Input::read).collect::<Result<_>>()?;
    let numeric: bool = arguments.has("numeric");
    let mut keyed: Vec<(f64, &[u8])> = contents
        .iter()
        .flat_map(|content| records.split(content))
        // Adding zero turns -0 into 0, which `total_cmp` would tell apart.
        .map(|record| (if numeric { float(record) + 0.0 } else { 0.0 }, record))
        .collect();
    let compare = |one: &(f64, &[u8]), other: &(f64, &[u8])| -> Ordering {
        if numeric {
            one.0.total_cmp(&other.0)
        } else {
            one.1.cmp(other.1)
        }
    };
    keyed.sort_by(compare);
    if arguments.has("reverse") {
        keyed.reverse();
    }
    if arguments.has("unique") {
        keyed.dedup_by(|one, other| compare(one, other).is_eq());
    }
    with_output(call, &inputs, |output| {
        keyed
            .iter()
            .try_for_each(|(_, record)| output.write(record))
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn synclines_mark_new_files_and_gaps() {
        let sandbox: Sandbox = Sandbox::with(&[("g", "x\nx\ny"), ("h", "1\n")]);
        assert_eq!(
            sandbox.run("cat -S g h"),
            "#line 1 \"g\"\nx\nx\ny\n#line 1 \"h\"\n1\n"
        );
        assert_eq!(
            sandbox.run("uniq -S g h"),
            "#line 1 \"g\"\nx\n#line 3\ny\n#line 1 \"h\"\n1\n"
        );
    }

    #[test]
    fn a_missing_input_is_named() {
        assert!(
            Sandbox::new()
                .fail("cat absent")
                .starts_with("could not read `absent': ")
        );
    }

    #[test]
    fn sorting() {
        let sandbox: Sandbox = Sandbox::with(&[("n", "2 b\n02 a\n 1\n-1.5e1\n2 b\n")]);
        assert_eq!(sandbox.run("sort -u n"), " 1\n-1.5e1\n02 a\n2 b\n");
        assert_eq!(sandbox.run("sort -nu n"), "-1.5e1\n 1\n2 b\n");
        assert_eq!(sandbox.run("sort -nr n"), "2 b\n02 a\n2 b\n 1\n-1.5e1\n");
    }
}
