//! `&cut` with a list of plain numbers and ranges.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use bstr::ByteSlice;

use super::echo::{NO_ESCAPE, interpret};
use super::sprintf::sprintf;
use crate::error::{Result, usage};
use crate::input::Input;
use crate::invocation::Invocation;
use crate::options::{Arguments, Grammar, INPUT, OUTPUT, RECORDS, SYNCLINES, flag, valued};
use crate::output::{Output, with_output};
use crate::records::Records;

pub(crate) const CUT: Grammar = &[
    &[
        valued(b'c', &["characters"]),
        valued(b'd', &["delimiter"]),
        valued(b'f', &["fields"]),
        valued(b'l', &["lines"]),
        flag(b'm', &["matching"]),
        valued(b'p', &["printf"]),
        flag(b's', &["only-delimited"]),
    ],
    NO_ESCAPE,
    INPUT,
    OUTPUT,
    RECORDS,
    SYNCLINES,
];

const UNITS: [&str; 3] = ["characters", "fields", "lines"];

/// The first and last position of a range. Negative ones count from the end.
type Span = (i32, i32);

pub(crate) fn list_is_perl(arguments: &Arguments) -> bool {
    UNITS
        .iter()
        .filter_map(|unit| arguments.value(unit))
        .any(|list| parse_list(list).is_none())
}

fn parse_list(list: &[u8]) -> Option<Vec<Span>> {
    let number = |text: &str| -> Option<i32> {
        let number: i32 = text.trim().parse().ok()?;
        // To Perl, a leading zero means octal.
        (number.to_string() == text.trim()).then_some(number)
    };
    let span = |item: &str| -> Option<Span> {
        let (first, last) = item.split_once("..").unwrap_or((item, item));
        Some((number(first)?, number(last)?))
    };
    list.to_str().ok()?.split(',').map(span).collect()
}

/// The indices that a span means among `count` items. They may lie outside.
fn indices((first, last): Span, count: usize) -> RangeInclusive<i64> {
    let index = |position: i32| i64::from(position) + if position < 0 { count as i64 } else { 0 };
    if first < 0 && last >= 0 {
        // Perl counts up through zero: the end first, then the start.
        return i64::from(first)..=i64::from(last);
    }
    index(first)..=index(last)
}

/// The items that `spans` select, with `None` for each that does not exist.
fn select<'a, T>(spans: &'a [Span], items: &'a [T]) -> impl Iterator<Item = Option<&'a T>> {
    spans.iter().flat_map(move |&span| {
        let wraps: bool = span.0 < 0 && span.1 >= 0;
        indices(span, items.len()).map(move |index| {
            let index: i64 = if wraps && index < 0 {
                index + items.len() as i64
            } else {
                index
            };
            items.get(usize::try_from(index).ok()?)
        })
    })
}

pub(crate) fn cut(call: &mut Invocation<'_, '_>) -> Result<()> {
    let arguments: &Arguments = call.arguments;
    let mut lists = UNITS
        .iter()
        .filter_map(|&unit| Some((unit, parse_list(arguments.value(unit)?)?)));
    let (Some((unit, spans)), None) = (lists.next(), lists.next()) else {
        return usage("exactly one of --characters, --fields and --lines is needed");
    };
    if unit == "lines" && (arguments.has("matching") || arguments.has("printf")) {
        return usage("--matching and --printf do not apply to --lines");
    }
    if unit == "lines"
        && spans
            .iter()
            .any(|&(first, last)| first == 0 || last == 0 || (first < 0 && last > 0))
    {
        return usage("lines are counted from 1");
    }
    let records: Records<'_> = Records::chosen(arguments)?;
    let inputs: Vec<Input> = Input::all(&arguments.operands, call)?;
    if unit == "lines" {
        return with_output(call, &inputs, |output| {
            cut_lines(&spans, &inputs, records, output)
        });
    }
    let by_field: bool = unit == "fields";
    let columns: Columns<'_> = Columns {
        spans,
        by_field,
        delimiter: arguments
            .value("delimiter")
            .unwrap_or(if by_field { b"\t" } else { b"" }),
        format: arguments
            .value("printf")
            .map(|format| interpret(format, arguments))
            .transpose()?,
        matching: arguments.has("matching"),
        only_delimited: arguments.has("matching") || arguments.has("only-delimited"),
    };
    with_output(call, &inputs, |output| {
        for (index, input) in inputs.iter().enumerate() {
            for (number, record) in (1..).zip(records.split(&input.read()?)) {
                let (line, end) = records.chomp(record);
                if let Some(text) = columns.cut(line, end)? {
                    output.sync(&inputs, index, number)?;
                    output.write(&text)?;
                }
            }
        }
        Ok(())
    })
}

fn cut_lines(
    spans: &[Span],
    inputs: &[Input],
    records: Records<'_>,
    output: &mut Output<'_>,
) -> Result<()> {
    let contents: Vec<Cow<'_, [u8]>> = inputs.iter().map(Input::read).collect::<Result<_>>()?;
    let mut lines: Vec<(usize, usize, &[u8])> = Vec::new();
    for (index, content) in contents.iter().enumerate() {
        lines.extend(
            (1..)
                .zip(records.split(content))
                .map(|(number, line)| (index, number, line)),
        );
    }
    let from_zero = |position: i32| position - i32::from(position > 0);
    for &(first, last) in spans {
        let (first, last) = indices((from_zero(first), from_zero(last)), lines.len()).into_inner();
        for at in first.max(0)..=last.min(lines.len() as i64 - 1) {
            let (index, number, line) = lines[at as usize];
            output.sync(inputs, index, number)?;
            output.write(line)?;
        }
    }
    Ok(())
}

struct Columns<'a> {
    spans: Vec<Span>,
    by_field: bool,
    delimiter: &'a [u8],
    format: Option<Vec<u8>>,
    matching: bool,
    only_delimited: bool,
}

impl Columns<'_> {
    /// What becomes of one line, if anything.
    fn cut(&self, line: &[u8], end: &[u8]) -> Result<Option<Vec<u8>>> {
        let parts: Vec<&[u8]> = match self.by_field && !self.delimiter.is_empty() {
            true => line.split_str(self.delimiter).collect(),
            false => line.chunks(1).collect(),
        };
        let undivided: bool = parts.len() <= usize::from(self.by_field);
        if (undivided && self.only_delimited)
            || (self.matching && select(&self.spans, &parts).any(|part| part.is_none()))
        {
            return Ok(None);
        }
        let chosen: Vec<&[u8]> = match undivided {
            true => vec![line],
            false if self.by_field || self.format.is_some() => select(&self.spans, &parts)
                .map(|part| part.copied().unwrap_or_default())
                .collect(),
            false => select(&self.spans, &parts).flatten().copied().collect(),
        };
        Ok(Some(match &self.format {
            Some(format) => sprintf(format, &chosen)?,
            None => [&chosen.join(self.delimiter), end].concat(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    fn sandbox() -> Sandbox {
        Sandbox::with(&[("f", "a:b:c\nd\ne:f::\n\n"), ("h", "1\n2\n3\n")])
    }

    #[test]
    fn fields() {
        assert_eq!(sandbox().run("cut -d: -f -1,0 f"), "c:a\nd\n:e\n\n");
        assert_eq!(sandbox().run("cut -d: -f 1..4 f"), "b:c::\nd\nf:::\n\n");
        assert_eq!(sandbox().run("cut -d: -mf 1..-2 f"), "b\nf:\n");
        assert_eq!(sandbox().run("cut -d: -mf 3 f"), "\n");
        assert_eq!(sandbox().run("cut -d: -sf -1..0 f"), "c:a\n:e\n");
        assert_eq!(
            sandbox().run(r"cut -d: -sf0,1 -p '%3s|%s\n' f"),
            "  a|b\n  e|f\n"
        );
    }

    #[test]
    fn characters() {
        assert_eq!(sandbox().run("cut -c -2..-1 f"), ":c\nd\n::\n\n");
        assert_eq!(sandbox().run("cut -d, -mc 0,2 f"), "a,b\ne,f\n");
        assert_eq!(sandbox().run("cut -r3 -c0 f"), "a:d::");
    }

    #[test]
    fn lines_are_counted_across_files() {
        assert_eq!(sandbox().run("cut -l 2,1,-1,9 h"), "2\n1\n3\n");
        assert_eq!(sandbox().run("cut -l -9..-2,2..-2 h"), "1\n2\n2\n");
        assert_eq!(
            sandbox().run("cut -Sl 1,3,4 h f"),
            "#line 1 \"h\"\n1\n#line 3\n3\n#line 1 \"f\"\na:b:c\n"
        );
    }

    #[test]
    fn senseless_requests_fail() {
        assert_eq!(sandbox().fail("cut -l 0 h"), "lines are counted from 1");
        assert!(sandbox().fail("cut -c0 -f0 h").starts_with("exactly one"));
        assert!(sandbox().fail("cut -ml1 h").contains("do not apply"));
    }
}
