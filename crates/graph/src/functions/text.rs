//! Functions that print text, or take it to and from files and commands.

use super::call::Call;
use crate::commands::{self, CommandHost, ShellUse};
use crate::context::{Build, Expand, Notice};
use crate::files::as_path;
use bstr::ByteSlice;
use mkpp_parser::{Error, Result};
use mkpp_vars::{MAX_SIZE, protect};
use std::io::{Read, Write};

pub(super) fn info(cx: &mut impl Expand, call: Call, _: &mut Vec<u8>) -> Result<()> {
    cx.notice(Notice::Output(
        &[&protect::plain(call.first())[..], b"\n"].concat(),
    ));
    Ok(())
}

pub(super) fn print(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(call.first());
    info(cx, call, out)
}

pub(super) fn warning(cx: &mut impl Expand, call: Call, _: &mut Vec<u8>) -> Result<()> {
    cx.notice(Notice::Said(
        cx.variables().outermost_span(call.span),
        &protect::plain(call.first()),
    ));
    Ok(())
}

pub(super) fn error(cx: &mut impl Expand, call: Call, _: &mut Vec<u8>) -> Result<()> {
    Err(Error::new(
        cx.variables().outermost_span(call.span),
        String::from_utf8_lossy(&protect::plain(call.first())),
    )
    .verbatim())
}

pub(super) fn shell(cx: &mut impl Build, call: Call, out: &mut Vec<u8>) -> Result<()> {
    commands::run_shell(cx, call.first(), call.span, ShellUse::Function, out)
}

pub(super) fn builtin(cx: &mut impl CommandHost, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let output = commands::output_of(cx, call.first(), call.span)?;
    commands::append_output(cx, &output, out);
    Ok(())
}

pub(super) fn file(cx: &mut impl Expand, call: Call, out: &mut Vec<u8>) -> Result<()> {
    let first = call.first().trim_ascii_start();
    let first = protect::plain(if cx.policy().file_name_keeps_blanks {
        first
    } else {
        first.trim_ascii_end()
    });
    let (operator, name) =
        first.split_at(first.iter().take_while(|byte| b"<>".contains(byte)).count());
    if !matches!(operator, b"<" | b">" | b">>") {
        return Err(Error::plain(format!(
            "file: invalid file operation: {}",
            first.as_bstr()
        )));
    }
    let name = Some(name.trim_ascii_start())
        .filter(|name| !name.is_empty())
        .ok_or_else(|| Error::plain("file: missing filename"))?;
    let failed = |error: std::io::Error| {
        let step = if operator == b"<" && error.kind() == std::io::ErrorKind::IsADirectory {
            "read"
        } else {
            "open"
        };
        Error::plain(format!(
            "{step}: {}: {}",
            name.as_bstr(),
            mkpp_builtins::cause(&error)
        ))
    };
    let file = cx.file(name);
    let path = cx.files().path(file);
    if operator == b"<" {
        if call.arguments.len() > 1 {
            return Err(Error::plain("file: too many arguments"));
        }
        cx.parts().consulted.files_read.insert(file);
        let mut text = Vec::new();
        match std::fs::File::open(as_path(&path))
            .and_then(|opened| opened.take(MAX_SIZE as u64 + 2).read_to_end(&mut text))
        {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                return Err(failed(error));
            }
            _ => out.extend(
                text.strip_suffix(b"\n")
                    .unwrap_or(&text)
                    .iter()
                    .filter(|&&byte| byte != 0),
            ),
        }
        cx.parts()
            .consulted
            .note_answer(&[b"<", &path[..]].concat(), &text);
        return Ok(());
    }
    let mut text = call
        .arguments
        .get(1)
        .map(|text| protect::plain(text).into_owned());
    text.iter_mut()
        .filter(|text| !text.ends_with(b"\n"))
        .for_each(|text| text.push(b'\n'));
    let opened = std::fs::File::options()
        .create(true)
        .write(true)
        .append(operator == b">>")
        .truncate(operator == b">")
        .open(as_path(&path));
    let written = opened.and_then(|mut opened| opened.write_all(&text.unwrap_or_default()));
    cx.files_mut().changed(file);
    written.map_err(failed)
}
