//! What can be asked of Perl, and what comes back.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::wire::Message;

/// Where in a makefile a call comes from.
#[derive(Clone, Debug)]
pub struct Site {
    /// Each makefile has a Perl package of its own.
    pub package: u32,
    pub makefile: Vec<u8>,
    /// The working directory during the call.
    pub dir: PathBuf,
    /// The file and line that errors and warnings carry.
    pub file: Vec<u8>,
    pub line: u32,
    /// Whether `$Mpp::Subs::rule` is set.
    pub in_rule: bool,
    /// Whether to collect what is printed, by subprocesses too, rather than let it through.
    pub capture: bool,
    /// `%ENV` for this call alone.
    pub environment: Option<Vec<(OsString, OsString)>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Call<'a> {
    /// Evaluates code in list context. The values are joined by a blank.
    Eval(&'a [u8]),
    /// Runs code on each word in `$_`.
    Map {
        words: &'a [Vec<u8>],
        code: &'a [u8],
    },
    /// Calls `f_name` with unexpanded text.
    Function { name: &'a [u8], argument: &'a [u8] },
    /// Calls `s_name` with unexpanded text.
    Statement { name: &'a [u8], argument: &'a [u8] },
    /// Calls `c_name`, else a built-in command, else a script.
    Command(&'a [Vec<u8>]),
    /// Lets `p_parser`, or the class of that name, find what a command in `dir` reads and writes.
    Parse {
        parser: &'a [u8],
        words: &'a [Vec<u8>],
        dir: &'a Path,
    },
    /// Evaluates code that gives a hash reference.
    Hash(&'a [u8]),
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    pub value: Vec<u8>,
    /// Whether there are several values, or one that is true to Perl.
    pub truth: bool,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// The entries of a hash, or the environment variables that a parser depends on.
    pub pairs: Vec<(Vec<u8>, Vec<u8>)>,
    /// Absolute paths that a parser found, among them candidates that do not exist.
    pub inputs: Vec<Vec<u8>>,
    pub outputs: Vec<Vec<u8>>,
    /// The built-in parser that is to do the work instead, such as `skip_word`.
    pub delegate: Option<Vec<u8>>,
}

impl Site {
    pub(crate) fn encode(&self) -> Message {
        let mut message: Message = Message::default()
            .with(self.package.to_string())
            .with(&self.makefile)
            .with(self.dir.as_os_str().as_bytes())
            .with(&self.file)
            .with(self.line.to_string())
            .with_flag(self.in_rule)
            .with_flag(self.capture)
            .with_flag(self.environment.is_some());
        for (name, value) in self.environment.iter().flatten() {
            message = message.with(name.as_bytes()).with(value.as_bytes());
        }
        message
    }
}

impl Call<'_> {
    pub(crate) fn encode(self) -> Message {
        match self {
            Call::Eval(code) => Message::new("eval").with(code),
            Call::Map { words, code } => Message::new("map").with(code).with_all(words),
            Call::Function { name, argument } => Message::new("function").with(name).with(argument),
            Call::Statement { name, argument } => {
                Message::new("statement").with(name).with(argument)
            }
            Call::Command(words) => Message::new("command").with_all(words),
            Call::Parse { parser, words, dir } => Message::new("parse")
                .with(parser)
                .with(dir.as_os_str().as_bytes())
                .with_all(words),
            Call::Hash(code) => Message::new("hash").with(code),
        }
    }
}

impl Outcome {
    /// Reads a list of tags, each followed by its values.
    pub(crate) fn decode(mut fields: &[&[u8]]) -> Option<Outcome> {
        let mut outcome: Outcome = Outcome::default();
        while let [tag, value, rest @ ..] = fields {
            fields = rest;
            let value: Vec<u8> = value.to_vec();
            match *tag {
                b"value" => outcome.value = value,
                b"truth" => outcome.truth = value == b"1",
                b"stdout" => outcome.stdout = value,
                b"stderr" => outcome.stderr = value,
                b"input" => outcome.inputs.push(value),
                b"output" => outcome.outputs.push(value),
                b"delegate" => outcome.delegate = Some(value),
                b"pair" => outcome
                    .pairs
                    .push((value, fields.split_off_first()?.to_vec())),
                _ => return None,
            }
        }
        fields.is_empty().then_some(outcome)
    }
}
