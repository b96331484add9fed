//! The `show` command.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use globset::GlobMatcher;

use super::arguments::{Arguments, NO_GROUPS};
use super::calendar::{self, Clock, DAY, HOUR};
use crate::error::{Error, OnFile};
use crate::local::layout::Member;

#[derive(Clone, Copy)]
enum Column {
    Mode,
    Owner,
    Size,
    /// An index into what [`calendar::describe`] gives.
    DatePart(usize),
    Age,
    Member,
}

struct Listing {
    members: Vec<Member>,
    clock: Clock,
    user_names: BTreeMap<u32, String>,
}

pub(super) fn run(mut arguments: Arguments, out: &mut dyn Write) -> Result<(), Error> {
    let mut clock: Clock = Clock::Modification;
    let mut patterns: Vec<GlobMatcher> = Vec::new();
    let mut order: Vec<Column> = vec![Column::Member, Column::Age];
    let mut output: Option<PathBuf> = None;
    let (mut force, mut fail_if_empty): (bool, bool) = (false, false);
    while let Some(option) = arguments.next_option()? {
        match option.as_str() {
            "-a" | "--atime" | "--accesstime" => clock = Clock::Access,
            "-c" | "--ctime" | "--changetime" => clock = Clock::Change,
            "-p" | "--pattern" => patterns.push(arguments.pattern()?),
            "-s" | "--sort" => order = arguments.parsed("column titles or `age`", parse_order)?,
            "-o" | "--output" => output = Some(arguments.value()?.into()),
            "-f" | "--force" => force = true,
            "-O" | "--outfail" => fail_if_empty = true,
            "-b" | "--blend" | "--blendgroups" => return Err(arguments.refuse(NO_GROUPS)),
            "-d" | "--deletable" => {
                return Err(
                    arguments.refuse("mkpp never links to an entry, so every one is deletable")
                );
            }
            _ => return Err(arguments.unknown()),
        }
    }
    let listing: Listing = Listing::new(arguments.members(&patterns)?, clock);
    if fail_if_empty && listing.members.is_empty() {
        return Err(Error::Usage("there is no entry to show".into()));
    }
    let form: Form = if arguments.verbose {
        Form::Long
    } else {
        Form::Short
    };
    let text: Vec<u8> = listing.render(&order, form).map_err(Error::Output)?;
    let Some(path) = output else {
        return out.write_all(&text).map_err(Error::Output);
    };
    if force {
        // If something is still in the way, the write says so.
        let _ = fs::remove_file(&path);
    }
    fs::write(&path, text).on("write", &path)
}

fn parse_order(list: &str) -> Option<Vec<Column>> {
    let column = |title: &str| match title {
        "mode" => Some(Column::Mode),
        "uid" => Some(Column::Owner),
        "size" => Some(Column::Size),
        "ad" | "cd" | "md" => Some(Column::DatePart(0)),
        "adate" | "cdate" | "mdate" => Some(Column::DatePart(1)),
        "atime" | "ctime" | "mtime" => Some(Column::DatePart(2)),
        "age" => Some(Column::Age),
        "member" => Some(Column::Member),
        _ => None,
    };
    list.to_lowercase()
        .split([',', ' '])
        .filter(|title| !title.is_empty())
        .map(column)
        .collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Short,
    Long,
}

impl Listing {
    fn new(members: Vec<Member>, clock: Clock) -> Listing {
        let mut user_names: BTreeMap<u32, String> = BTreeMap::new();
        for member in &members {
            user_names
                .entry(member.metadata.uid())
                .or_insert_with_key(|id| {
                    uzers::get_user_by_uid(*id)
                        .map_or_else(|| id.to_string(), |user| user.name().display().to_string())
                });
        }
        Listing {
            members,
            clock,
            user_names,
        }
    }

    fn render(&self, order: &[Column], form: Form) -> io::Result<Vec<u8>> {
        let mut members: Vec<&Member> = self.members.iter().collect();
        members.sort_by(|left, right| {
            order.iter().fold(Ordering::Equal, |so_far, column| {
                so_far.then_with(|| self.compare(*column, left, right))
            })
        });
        let mut text: Vec<u8> = Vec::new();
        if form == Form::Short && !members.is_empty() {
            let letter: char = self.clock.letter();
            writeln!(
                text,
                "MODE UID            SIZE {letter}D {letter}DATE      {letter}TIME    MEMBER"
            )?;
        }
        for member in members {
            match form {
                Form::Long => self.write_long(member, &mut text)?,
                Form::Short => self.write_short(member, &mut text)?,
            }
        }
        Ok(text)
    }

    fn compare(&self, column: Column, left: &Member, right: &Member) -> Ordering {
        let time = |member: &Member| self.clock.read(&member.metadata);
        match column {
            Column::Mode => left.metadata.mode().cmp(&right.metadata.mode()),
            Column::Owner => self.owner(left).cmp(self.owner(right)),
            Column::Size => left.metadata.len().cmp(&right.metadata.len()),
            Column::DatePart(part) => {
                calendar::describe(time(left))[part].cmp(&calendar::describe(time(right))[part])
            }
            Column::Age => time(left).total_cmp(&time(right)),
            Column::Member => left.name.cmp(&right.name),
        }
    }

    fn owner(&self, member: &Member) -> &str {
        self.user_names
            .get(&member.metadata.uid())
            .map_or("?", String::as_str)
    }

    fn write_short(&self, member: &Member, text: &mut Vec<u8>) -> io::Result<()> {
        let file: &Metadata = &member.metadata;
        let when: String = calendar::describe(self.clock.read(file)).join(" ");
        write!(
            text,
            "{:04o} {:<8} {:>10} {when} ",
            file.mode() & 0o7777,
            self.owner(member),
            file.len()
        )?;
        text.write_all(member.path_in_cache().as_os_str().as_bytes())?;
        writeln!(text)
    }

    fn write_long(&self, member: &Member, text: &mut Vec<u8>) -> io::Result<()> {
        let file: &Metadata = &member.metadata;
        text.write_all(member.path_in_cache().as_os_str().as_bytes())?;
        writeln!(
            text,
            "\n  mode: {:04o}  uid: {}  size: {}",
            file.mode() & 0o7777,
            self.owner(member),
            file.len()
        )?;
        for clock in Clock::ALL {
            let age: f64 = (calendar::now() - clock.read(file)).max(0.0);
            let [days, hours, minutes]: [f64; 3] =
                [DAY, HOUR, 60.0].map(|unit| (age / unit).floor());
            writeln!(
                text,
                "  {}time: {}  ({days}d or {hours}h or {minutes}m)",
                clock.letter().to_ascii_lowercase(),
                calendar::describe(clock.read(file)).join(" "),
            )?;
        }
        Ok(())
    }
}
