//! What a filter reads, and how that falls into records.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::Stdio;

use bstr::ByteSlice;

use crate::error::{Attempt, Result, quoted, usage};
use crate::invocation::Invocation;
use crate::options::Arguments;
use crate::output::edited_in_place;
use crate::shell::Shell;

pub(crate) struct Input {
    pub(crate) name: Vec<u8>,
    source: Source,
}

enum Source {
    File(PathBuf),
    Piped(Vec<u8>),
}

impl Input {
    /// The inputs that `names` stand for. `-`, or no name at all, is the pipe or the edited file.
    pub(crate) fn all(names: &[Vec<u8>], call: &mut Invocation<'_, '_>) -> Result<Vec<Input>> {
        let file = |name: &[u8], call: &Invocation<'_, '_>| Input {
            name: name.to_vec(),
            source: Source::File(call.path(name)),
        };
        let mut implied: Option<Input> = match call.arguments.value("inpipe") {
            Some(command) => Some(Input::piped(read_pipe(command, call)?)),
            None => edited_in_place(call.arguments).map(|name| file(name, call)),
        };
        if names.is_empty() {
            return Ok(implied.into_iter().collect());
        }
        let reads_stdin: bool = implied.is_none();
        let open = |name: &Vec<u8>| -> Result<Input> {
            if name != b"-" {
                return Ok(file(name, call));
            }
            let mut content: Vec<u8> = Vec::new();
            if reads_stdin {
                io::stdin().read_to_end(&mut content).trying("read", name)?;
            }
            Ok(implied.take().unwrap_or_else(|| Input::piped(content)))
        };
        names.iter().map(open).collect()
    }

    fn piped(content: Vec<u8>) -> Input {
        Input {
            name: b"-".to_vec(),
            source: Source::Piped(content),
        }
    }

    pub(crate) fn path(&self) -> Option<&PathBuf> {
        match &self.source {
            Source::File(path) => Some(path),
            Source::Piped(_) => None,
        }
    }

    pub(crate) fn read(&self) -> Result<Cow<'_, [u8]>> {
        match &self.source {
            Source::File(path) => std::fs::read(path)
                .map(Cow::Owned)
                .trying("read", &self.name),
            Source::Piped(content) => Ok(Cow::Borrowed(content)),
        }
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Read + '_>> {
        match &self.source {
            Source::File(path) => Ok(Box::new(File::open(path).trying("read", &self.name)?)),
            Source::Piped(content) => Ok(Box::new(content.as_slice())),
        }
    }
}

fn read_pipe(command: &[u8], call: &mut Invocation<'_, '_>) -> Result<Vec<u8>> {
    let command: &[u8] = command.trim_ascii_end();
    let command: &[u8] = command.strip_suffix(b"|").unwrap_or(command);
    let mut content: Vec<u8> = Vec::new();
    let shell: Shell = Shell::start(command, &[], Stdio::inherit(), call.context)?;
    shell.finish(
        call.arguments.has("infail"),
        &mut content,
        call.context.stderr,
    )?;
    Ok(content)
}

/// Where records end: the meanings of Perl's `$/`.
#[derive(Clone, Copy)]
pub(crate) enum Records<'a> {
    EndedBy(&'a [u8]),
    Paragraphs,
    Sized(usize),
}

impl<'a> Records<'a> {
    pub(crate) fn chosen(arguments: &'a Arguments) -> Result<Records<'a>> {
        if let Some(size) = arguments.value("record-size") {
            return match size
                .to_str()
                .ok()
                .and_then(|size| size.parse::<usize>().ok())
            {
                Some(0) => Ok(Records::Sized(usize::MAX)),
                Some(size) => Ok(Records::Sized(size)),
                None => usage(format!("the record size {} is not a number", quoted(size))),
            };
        }
        Ok(match arguments.value("separator") {
            Some([]) => Records::Paragraphs,
            separator => Records::EndedBy(separator.unwrap_or(b"\n")),
        })
    }

    /// The records of `rest`, each with its terminator.
    pub(crate) fn split(self, mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let length: Option<usize> = match self {
                Records::EndedBy(end) => rest.find(end).map(|at| at + end.len()),
                Records::Paragraphs => {
                    rest = &rest[rest.find_not_byteset("\n")?..];
                    rest.find("\n\n").map(|at| at + 2)
                }
                Records::Sized(size) => Some(size.min(rest.len())),
            };
            let record: &[u8];
            (record, rest) = rest.split_at(length.unwrap_or(rest.len()));
            (!record.is_empty()).then_some(record)
        })
    }

    /// Parts a record from its terminator.
    pub(crate) fn chomp(self, record: &[u8]) -> (&[u8], &[u8]) {
        record.split_at(match self {
            Records::EndedBy(end) => record.strip_suffix(end).unwrap_or(record).len(),
            Records::Paragraphs => record.rfind_not_byteset("\n").map_or(0, |at| at + 1),
            Records::Sized(_) => record.len(),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::Sandbox;

    #[test]
    fn a_pipe_is_read_alone_or_at_the_dash() {
        let sandbox: Sandbox = Sandbox::with(&[("a", "A\n")]);
        assert_eq!(sandbox.run("cat -i 'echo $MARK; cat a |'"), "marked\nA\n");
        assert_eq!(sandbox.run("cat -i 'echo p' a - a -"), "A\np\nA\n");
        assert_eq!(sandbox.run("cat"), "");
    }

    #[test]
    fn a_failing_pipe_counts_only_on_request() {
        let sandbox: Sandbox = Sandbox::new();
        assert_eq!(sandbox.run("cat -i 'echo p; exit 1'"), "p\n");
        assert!(
            sandbox
                .fail("cat -Ii 'exit 1'")
                .starts_with("`exit 1' failed")
        );
    }

    #[test]
    fn records_end_where_the_options_say() {
        let sandbox = Sandbox::with(&[("a", "1,1,22,3"), ("p", "\na\n\n\nb\n\n\n\nb\n\n")]);
        assert_eq!(sandbox.run("uniq -s, a"), "1,22,3");
        assert_eq!(sandbox.run("uniq -r1 a"), "1,1,2,3");
        assert_eq!(sandbox.run("uniq -r0 a a"), "1,1,22,3");
        assert_eq!(sandbox.run("uniq -s '' p"), "a\n\nb\n\n");
        assert!(sandbox.fail("uniq -r x a").contains("not a number"));
    }
}
