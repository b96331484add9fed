//! What a tool prints, outside any build.

use super::escapes::{escaped, escaped_lines};
use mkpp_builtins::cause;
use mkpp_parser::{Error, Result};
use std::io::{ErrorKind, Write};
use std::time::{Duration, UNIX_EPOCH};

/// Writes a tool's answer, and gives the status of success. A reader that has left, as `head` does,
/// is no fault.
pub(crate) fn answer(mut out: impl Write, text: impl AsRef<[u8]>) -> Result<u8> {
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::plain(format!(
            "cannot write the output: {}",
            cause(&error)
        ))),
        _ => Ok(0),
    }
}

pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<u8> {
    answer(std::io::stdout(), text)
}

/// Prints mkpp's own words, in which a name may hold anything.
pub(crate) fn tell(text: &str) -> Result<u8> {
    print(escaped_lines(text))
}

/// Unlike `eprint!`, this does not panic when standard error is closed.
pub(crate) fn remark(text: &str) {
    _ = std::io::stderr().write_all(escaped_lines(text).as_bytes());
}

/// "1 file", "2 files".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// An amount of memory, as `--memory` takes it.
pub(crate) fn size(bytes: u64) -> String {
    match bytes.checked_ilog2().unwrap_or(0) {
        30.. => format!("{:.1}G", bytes as f64 / f64::from(1 << 30)),
        20.. => format!("{}M", bytes >> 20),
        _ => format!("{}K", bytes.div_ceil(1024)),
    }
}

/// Nanoseconds since the epoch, in UTC.
pub(crate) fn date(moment: i64) -> String {
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_nanos(moment.max(0) as u64))
        .to_string()
}

/// A name as Graphviz reads it.
pub(crate) fn quoted(name: &str) -> String {
    format!(
        "\"{}\"",
        escaped(&name.replace('\\', r"\\").replace('"', "\\\""))
    )
}
