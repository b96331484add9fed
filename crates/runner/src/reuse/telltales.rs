//! Signs in what an action read and wrote that its result holds only for now, here or this processor.

use super::contents::Words;
use super::subject::Subject;
use bstr::ByteSlice;
use std::ops::RangeInclusive;
use std::sync::Arc;

const DAY: i64 = 86_400;
const MONTHS: [&str; 12] = [
    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
];
/// Their answers differ with the moment, the machine or the user, and no file shows it.
const RESTLESS_PROGRAMS: &str = "date gpg hostid hostname id logname mcookie nproc openssl pod2man printenv shuf ssh-keygen uname uptime uuidgen whoami";
/// With these a script asks for the same, or for the date of a file.
const RESTLESS_WORDS: &str = "\
    compileall ctime gethostname getlogin getmtime getuser gmtime localtime mtime py_compile rand randint random \
    secrets srand st_mtime strftime systime today urandom utcnow uuid";
/// With these a Python script looks into a directory for more than its modules.
const LISTING_WORDS: &str =
    "copytree glob iglob iterdir listdir make_archive pkgutil rglob scandir tarfile walk zipfile";
const RESTLESS_VARIABLES: [&str; 5] = [
    "RANDOM",
    "SRANDOM",
    "SECONDS",
    "EPOCHSECONDS",
    "EPOCHREALTIME",
];

pub(super) fn is_restless_program(name: &[u8]) -> bool {
    RESTLESS_PROGRAMS
        .split(' ')
        .any(|restless| restless.as_bytes() == name)
}

fn word_among(words: &'static str, scripts: &[Arc<Words>]) -> Option<&'static str> {
    words
        .split_whitespace()
        .find(|word| scripts.iter().any(|script| script.has(word.as_bytes())))
}

/// What shows that the scripts or the `commands` ask for something that no file holds.
pub(super) fn restless_word(scripts: &[Arc<Words>], commands: &[Vec<u8>]) -> Option<&'static str> {
    let mut phrases = [" -nt ", " -ot ", "env |", "env|"].into_iter();
    let is_used = |phrase: &&str| commands.iter().any(|command| command.contains_str(phrase));
    word_among(RESTLESS_WORDS, scripts).or_else(|| phrases.find(is_used).map(str::trim))
}

/// A script often calls `pwd` only to find its own files, so that counts in the `commands` alone.
pub(super) fn asks_where(scripts: &[Arc<Words>], commands: &[Vec<u8>]) -> bool {
    word_among("cwd getcwd", scripts).is_some()
        || commands
            .iter()
            .any(|command| Words::of(command).has(b"pwd"))
}

pub(super) fn may_list(scripts: &[Arc<Words>]) -> bool {
    word_among(LISTING_WORDS, scripts).is_some()
}

/// What the commands, or a file that they read, asks for.
#[derive(Default)]
pub(super) struct Asks {
    pub(super) clock: bool,
    pub(super) processor: bool,
    pub(super) directory: bool,
}

impl Asks {
    pub(super) fn take_in(&mut self, subject: &Subject, names: &[&[u8]], text: &[u8]) {
        let has = |part: &str| text.contains_str(part);
        let has_fixed_time = subject.environment.get(b"SOURCE_DATE_EPOCH").is_some();
        self.clock |=
            has("__TIMESTAMP__") || (!has_fixed_time && (has("__TIME__") || has("__DATE__")));
        self.clock |= text.find_iter("$").any(|at| {
            let name = text[at + 1..].trim_start_with(|first| first == '{' || first == '(');
            RESTLESS_VARIABLES
                .iter()
                .any(|restless| name.starts_with_str(restless))
        });
        self.processor |= ["arch=native", "cpu=native", "tune=native", "-xHost"]
            .into_iter()
            .any(has);
        self.directory |= names.iter().any(|name| text.contains_str(name));
    }
}

/// Whether an output holds the checkout's path, or is packed so that it might.
pub(super) fn shows_directory(names: &[&[u8]], output: &[u8]) -> bool {
    let is_packed = [
        &b"BC\xc0\xde"[..],
        b"\x1f\x8b",
        b"PK\x03\x04",
        b"\x28\xb5\x2f\xfd",
        b"\xfd7zXZ",
    ]
    .iter()
    .any(|magic| output.starts_with(magic));
    // A Fortran module is packed too, and names its source as the command does.
    let is_module = output.starts_with(b"\x1f\x8b\x08\x00\x00\x00\x00\x00");
    (is_packed && !is_module)
        || has_packed_section(output)
        || names.iter().any(|name| output.contains_str(name))
}

/// Debugging information may be compressed, and what link-time optimisation keeps always is.
fn has_packed_section(output: &[u8]) -> bool {
    use object::{Object, ObjectSection};
    let Ok(file) = object::File::parse(output) else {
        return false;
    };
    file.sections().any(|section| {
        let name = section.name_bytes().unwrap_or_default();
        let format = section.compressed_file_range().map(|range| range.format);
        name.starts_with(b".gnu.lto_")
            || name.starts_with(b".llvm.lto")
            || format != Ok(object::CompressionFormat::None)
    })
}

/// The time at which an action ran, in the forms that programs write it in.
pub(super) struct Moment {
    seconds: RangeInclusive<i64>,
    /// From universal time: none, and that of this machine.
    offsets: [i64; 2],
    dates: Vec<String>,
}

fn local(second: i64) -> libc::tm {
    // SAFETY: all zeroes are a valid `tm`, which the call only fills in.
    unsafe {
        let mut fields: libc::tm = std::mem::zeroed();
        libc::localtime_r(&(second as _), &mut fields);
        fields
    }
}

impl Moment {
    /// In seconds since the epoch.
    pub(super) fn new(seconds: RangeInclusive<i64>) -> Self {
        let offset: i64 = local(*seconds.start()).tm_gmtoff as _;
        let mut dates = Vec::new();
        for second in [seconds.start(), seconds.end()]
            .into_iter()
            .flat_map(|end| [*end, end - offset])
        {
            let fields = local(second);
            let (year, month, day) = (fields.tm_year + 1900, fields.tm_mon + 1, fields.tm_mday);
            let name = MONTHS[fields.tm_mon as usize % MONTHS.len()];
            dates.extend([
                format!("{year}-{month:02}-{day:02}"),
                format!("{year}{month:02}{day:02}"),
                format!("{name} {day:2} {year}"),
                format!("{day} {name} {year}"),
            ]);
        }
        dates.sort_unstable();
        dates.dedup();
        Self {
            seconds,
            offsets: [0, offset],
            dates,
        }
    }

    pub(super) fn shows_in(&self, text: &[u8]) -> bool {
        let number = |at: usize, length: usize| -> Option<i64> {
            let digits = text
                .get(at..at + length)
                .filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
            digits.to_str().ok()?.parse().ok()
        };
        let (start, end) = (*self.seconds.start(), *self.seconds.end());
        let is_time_of_day = |colon: usize| {
            let hour = number(
                colon
                    .checked_sub(2)
                    .filter(|_| text.get(colon + 3) == Some(&b':'))?,
                2,
            )?;
            let second = (hour * 60 + number(colon + 1, 2)?) * 60 + number(colon + 4, 2)?;
            Some(
                self.offsets
                    .iter()
                    .any(|offset| (second - offset - start).rem_euclid(DAY) <= end - start),
            )
        };
        let is_count = |end: i64| {
            let digits = end.to_string();
            text.find_iter(&digits[..digits.len() / 2]).any(|at| {
                number(at, digits.len()).is_some_and(|second| self.seconds.contains(&second))
            })
        };
        self.dates.iter().any(|date| text.contains_str(date))
            || memchr::memchr_iter(b':', text).any(|colon| is_time_of_day(colon) == Some(true))
            || [start, end].into_iter().any(is_count)
    }
}

#[cfg(test)]
mod tests {
    use super::Moment;

    #[test]
    fn only_the_time_of_the_run_shows() {
        // From 2001-09-09 01:46:40, universal time.
        let moment = Moment::new(1_000_000_000..=1_000_000_002);
        for now in [
            "at 01:46:41.",
            "t=1000000002123",
            "2001-09-09",
            "Sep  9 2001",
            "9 Sep 2001",
        ] {
            assert!(moment.shows_in(now.as_bytes()), "{now}");
        }
        for other in [
            "01:46:43",
            "01:46",
            ":46:41",
            "1000000003",
            "2001-09-11",
            "a::b:",
        ] {
            assert!(!moment.shows_in(other.as_bytes()), "{other}");
        }
    }
}
