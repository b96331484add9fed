//! What a filter reads.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::Stdio;

use crate::error::{Attempt, Result};
use crate::invocation::Invocation;
use crate::options::Arguments;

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

/// The file of `-o +<file`.
pub(crate) fn edited_in_place(arguments: &Arguments) -> Option<&[u8]> {
    let target: &[u8] = arguments.value("output")?.trim_ascii_start();
    Some(target.strip_prefix(b"+<")?.trim_ascii())
}

fn read_pipe(command: &[u8], call: &mut Invocation<'_, '_>) -> Result<Vec<u8>> {
    let command: &[u8] = command.trim_ascii_end();
    let command: &[u8] = command.strip_suffix(b"|").unwrap_or(command);
    let mut content: Vec<u8> = Vec::new();
    let shell: Shell = Shell::start(command, &[], Stdio::inherit(), call.context)?;
    let ended = shell.finish(&mut content, call.context.stderr)?;
    if call.arguments.has("infail") {
        ended.require_success()?;
    }
    Ok(content)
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
