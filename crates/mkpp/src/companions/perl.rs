//! The options that take Perl code, which a `perl` child applies to a list of texts.

use super::options::{Options, valued};
use bstr::ByteSlice;
use clap::Arg;
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use std::ffi::OsStr;
use std::io::Write;
use std::process::{Command, Stdio};

pub(super) fn module_options() -> [Arg; 2] {
    [
        valued(
            'I',
            "include include-dir",
            "DIR",
            "Add DIR to Perl's load path",
        ),
        valued(
            'M',
            "module",
            "MODULE[=ARG,...]",
            "Load a Perl module and import its functions",
        ),
    ]
}

/// Perl statements that carry out `-I` and `-M`.
pub(super) fn module_code(options: &Options) -> String {
    let literal = |text: &str| format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'"));
    let absolute =
        |dir: &std::ffi::OsString| std::path::absolute(dir).unwrap_or_else(|_| dir.into());
    let dirs = options
        .all("include")
        .map(|dir| format!("use lib {};", literal(&absolute(dir).to_string_lossy())));
    let modules =
        options
            .all("module")
            .map(|module| match module.to_string_lossy().split_once('=') {
                Some((name, arguments)) => format!("use {name} split /,/, {};", literal(arguments)),
                None => format!("use {};", module.display()),
            });
    dirs.chain(modules).collect()
}

/// Calls `code` with each row's first text in `$_` and the others in `@_`, after `prelude` has run.
/// Gives for each row what `$_` has become, and the code's value.
pub(super) fn apply(prelude: &str, code: &OsStr, rows: &[Vec<&[u8]>]) -> Result<Vec<[Vec<u8>; 2]>> {
    let script = format!(
        "package Mpp::Rewrite; {prelude}\n{}",
        include_str!("apply.pl")
    );
    let perl = std::env::var_os("PERL").unwrap_or("perl".into());
    let failed = |error: std::io::Error| {
        Error::plain(format!("cannot run {}: {}", perl.display(), cause(&error)))
    };
    let mut command = Command::new(&perl);
    command
        .args(["-e", &script, "--"])
        .arg(code)
        .arg(rows.first().map_or(1, Vec::len).to_string());
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(failed)?;
    let input: Vec<u8> = rows
        .iter()
        .flatten()
        .flat_map(|text| text.iter().chain(b"\0"))
        .copied()
        .collect();
    // The script reads everything before it writes. If it has died instead, its status tells.
    _ = child.stdin.take().map(|mut pipe| pipe.write_all(&input));
    let output = child.wait_with_output().map_err(failed)?;
    let fields: Vec<&[u8]> = output.stdout.split_str("\0").collect();
    if !output.status.success() || fields.len() != 2 * rows.len() + 1 {
        return Err(Error::plain(format!(
            "the Perl code failed: {}",
            code.display()
        )));
    }
    Ok(fields
        .chunks_exact(2)
        .map(|pair| [pair[0].to_vec(), pair[1].to_vec()])
        .collect())
}
