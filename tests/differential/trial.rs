//! A makefile with its tree and its command lines.

use std::fmt;

/// What mkpp is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Name {
    Make,
    Mkpp,
}

#[derive(Clone)]
pub(crate) struct File {
    pub(crate) name: &'static str,
    /// In days before the makefile's date.
    pub(crate) age: u32,
    pub(crate) text: String,
}

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) name: Name,
    pub(crate) statements: Vec<String>,
    pub(crate) files: Vec<File>,
    /// `NAME=value` words.
    pub(crate) environment: Vec<String>,
    /// The arguments of each run.
    pub(crate) runs: Vec<Vec<String>>,
}

/// The makefile's date, in seconds.
pub(crate) const EPOCH: u64 = 1_000_000_000;
pub(crate) const DAY: u64 = 86_400;

impl File {
    pub(crate) fn date(&self) -> u64 {
        EPOCH - u64::from(self.age) * DAY
    }
}

impl Trial {
    pub(crate) fn makefile(&self) -> String {
        self.statements.join("\n") + "\n\n"
    }
}

/// The sections of a case file.
impl fmt::Display for Trial {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "-- Makefile --\n{}", self.makefile())?;
        for file in &self.files {
            write!(out, "-- {} --\n{}", file.name, file.text)?;
        }
        writeln!(out, "-- script --")?;
        for file in &self.files {
            writeln!(out, "touch -d @{} {}", file.date(), file.name)?;
        }
        let quoted = |words: &[String]| String::from_iter(words.iter().map(|w| format!(" '{w}'")));
        let program = match self.name {
            Name::Make => "make",
            Name::Mkpp => "mkpp",
        };
        for run in &self.runs {
            writeln!(
                out,
                "env{} {program}{}",
                quoted(&self.environment),
                quoted(run)
            )?;
        }
        Ok(())
    }
}
