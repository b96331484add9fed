//! The `stats` command. makepp's tables of links are left out, since nothing links to an entry.

use std::collections::BTreeMap;
use std::io::{self, Write};

use globset::GlobMatcher;

use super::arguments::Arguments;
use super::calendar::{self, Clock, DAY, HOUR};
use crate::error::Error;
use crate::local::layout::Member;

/// Bytes, then files.
type Amounts = [u128; 2];

pub(super) fn run(mut arguments: Arguments, out: &mut dyn Write) -> Result<(), Error> {
    let mut unit: (char, f64) = ('D', DAY);
    let mut patterns: Vec<GlobMatcher> = Vec::new();
    while let Some(option) = arguments.next_option()? {
        match option.as_str() {
            "-h" | "--hours" => unit = ('H', HOUR),
            "-p" | "--pattern" => patterns.push(arguments.pattern()?),
            _ => return Err(arguments.unknown()),
        }
    }
    write_tables(&arguments.members(&patterns)?, unit, out).map_err(Error::Output)
}

fn write_tables(
    members: &[Member],
    (unit_letter, unit): (char, f64),
    out: &mut dyn Write,
) -> io::Result<()> {
    let now: f64 = calendar::now();
    let bytes: u128 = members
        .iter()
        .map(|member| u128::from(member.metadata.len()))
        .sum();
    let noun: &str = if members.len() == 1 {
        "entry"
    } else {
        "entries"
    };
    writeln!(out, "{} {noun}, {bytes} bytes", members.len())?;
    if members.is_empty() {
        return Ok(());
    }
    for clock in Clock::ALL {
        let mut rows: BTreeMap<u64, Amounts> = BTreeMap::new();
        for member in members {
            let age: u64 = ((now - clock.read(&member.metadata)) / unit) as u64;
            let row: &mut Amounts = rows.entry(age).or_default();
            row[0] += u128::from(member.metadata.len());
            row[1] += 1;
        }
        write!(out, "\n{:>4}{unit_letter}", clock.letter())?;
        write_table(&rows, [bytes, members.len() as u128], out)?;
    }
    Ok(())
}

/// Each amount alone, summed from the top, and summed from the bottom.
fn write_table(
    rows: &BTreeMap<u64, Amounts>,
    totals: Amounts,
    out: &mut dyn Write,
) -> io::Result<()> {
    let widths: [usize; 2] = totals.map(|total| total.to_string().len().max("FILES".len()));
    for (title, width) in ["SIZE", "FILES"].into_iter().zip(widths) {
        write!(out, " |")?;
        for title in [title, "CUMUL", "CUMUL"] {
            write!(out, " {title:>width$}      %")?;
        }
    }
    writeln!(out)?;
    let mut above: Amounts = [0, 0];
    for (age, amounts) in rows {
        write!(out, "{age:>5}")?;
        for (group, width) in widths.into_iter().enumerate() {
            write!(out, " |")?;
            for amount in [
                amounts[group],
                above[group] + amounts[group],
                totals[group] - above[group],
            ] {
                let percent: f64 = 100.0 * amount as f64 / totals[group].max(1) as f64;
                write!(out, " {amount:>width$} {percent:>6.2}")?;
            }
            above[group] += amounts[group];
        }
        writeln!(out)?;
    }
    Ok(())
}
