//! `&` commands.

use crate::context::Notice;
use crate::files::{FileId, as_path};
use crate::model::{MakefileId, Model};
use crate::perl::{self, Perl, PerlHost, Printed, SubKind};
use crate::recipe;
use bstr::ByteSlice;
use mkpp_builtins::{Context, Preprocessing, Support};
use mkpp_parser::{Error, Result, Span};
use mkpp_vars::{MAX_SIZE, protect};
use std::io::Write;
use std::path::Path;

pub(crate) trait CommandHost: PerlHost {
    /// The output of `&preprocess`, which reads statements as a makefile does.
    fn preprocess(&mut self, job: Preprocessing, span: Span) -> Result<Vec<u8>>;
}

/// Whether a command of `makefile`, which lies in `dir`, needs more than its words.
pub(crate) fn needs_host(perl: &Perl, makefile: MakefileId, dir: &Path, words: &[Vec<u8>]) -> bool {
    words
        .first()
        .is_none_or(|name| perl.defines(makefile, SubKind::Command, &name.replace("-", "_")))
        || !matches!(mkpp_builtins::support_in(words, dir), Support::Native)
}

/// Where the Perl script that `command` runs is looked for, up to the place that has it.
pub(crate) fn script_places(cx: &mut impl PerlHost, command: &[u8], path: &[u8]) -> Vec<FileId> {
    let words = mkpp_builtins::split_words(command.strip_prefix(b"&").unwrap_or(command));
    let words = words.unwrap_or_default();
    let Some(name) = words.first() else {
        return Vec::new();
    };
    let is_sub = cx
        .perl()
        .defines(cx.current(), SubKind::Command, &name.replace("-", "_"));
    if is_sub || mkpp_builtins::support(&words) != Support::Unknown {
        return Vec::new();
    }
    let mut places = vec![cx.file(name)];
    if !name.contains(&b'/') && !cx.files_mut().exists(places[0]) {
        let mut along_path = path.split_str(":").map(|dir| [dir, b"/", name].concat());
        let found = along_path.find(|file| as_path(file).is_file());
        places.extend(found.map(|file| cx.file(&file)));
    }
    places
}

/// Adds the options that the command line gives to every built-in command.
pub(crate) fn with_run_options(model: &Model, mut words: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    if model.has_verbose_commands && !words.is_empty() {
        words.insert(1, b"--verbose".to_vec());
    }
    words
}

/// The words as they are run. A makefile's own command or script may not know those options.
pub(crate) fn words_to_run(cx: &impl PerlHost, words: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let is_built_in = |name: &Vec<u8>| {
        !cx.perl()
            .defines(cx.current(), SubKind::Command, &name.replace("-", "_"))
            && mkpp_builtins::support(words) != Support::Unknown
    };
    if cx.model().has_verbose_commands && words.first().is_some_and(is_built_in) {
        with_run_options(cx.model(), words.to_vec())
    } else {
        words.to_vec()
    }
}

pub(crate) fn is_perl(cx: &impl PerlHost, words: &[Vec<u8>]) -> bool {
    let Some(name) = words.first() else {
        return false;
    };
    let dir = cx.files().absolute_dir(cx.dir());
    cx.perl()
        .defines(cx.current(), SubKind::Command, &name.replace("-", "_"))
        || matches!(
            mkpp_builtins::support_in(words, as_path(&dir)),
            Support::Perl | Support::Unknown
        )
}

/// Runs any `&` command here, and appends what it prints to `printed`.
pub(crate) fn run(
    cx: &mut impl CommandHost,
    words: &[Vec<u8>],
    span: Span,
    printed: &mut Printed,
) -> Result<()> {
    if words.is_empty() {
        return Err(Error::new(span, "a command must follow the &"));
    }
    let words = &words_to_run(cx, words);
    let done = if is_perl(cx, words) {
        perl::command(cx, words, span, printed)
    } else {
        let dir = cx.files().absolute_dir(cx.dir());
        run_native(cx, words, as_path(&dir), span, printed)
    };
    cx.files_mut().forget_disk();
    done
}

pub(crate) fn run_native(
    cx: &mut impl CommandHost,
    words: &[Vec<u8>],
    dir: &Path,
    span: Span,
    [stdout, stderr]: &mut Printed,
) -> Result<()> {
    let environment = recipe::environment(cx)?;
    let root = cx.here().root.map(|root| cx.files().absolute_dir(root));
    let mut stdout = Limited(stdout);
    let mut context = Context {
        dir,
        root: root.as_deref().map(as_path),
        environment: &environment.0,
        stdout: &mut stdout,
        stderr,
    };
    let mut fault = None;
    let done = match mkpp_builtins::support_in(words, dir) {
        Support::Preprocess => mkpp_builtins::preprocess(words, &mut context, &mut |job| {
            cx.preprocess(job, span)
                .map_err(|error| fault.insert(error).to_string())
        }),
        _ => mkpp_builtins::run(words, &mut context),
    };
    done.map_err(|error| fault.unwrap_or_else(|| Error::new(span, error.to_string())))
}

/// Runs a command outside a rule, and gives its standard output.
pub(crate) fn output_of(cx: &mut impl CommandHost, line: &[u8], span: Span) -> Result<Vec<u8>> {
    let words = mkpp_builtins::split_words(&protect::for_shell(line))
        .map_err(|error| Error::new(span, error.to_string()))?;
    let mut printed = Printed::default();
    let done = run(cx, &words, span, &mut printed);
    let [stdout, stderr] = printed;
    cx.notice(Notice::ErrorOutput(&stderr));
    done.map(|()| stdout)
}

/// Keeps an endless command such as `&yes` from filling the memory.
struct Limited<'a>(&'a mut Vec<u8>);

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.0.len() > MAX_SIZE {
            Err(std::io::Error::other("the output is too large"))
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
