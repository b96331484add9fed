//! The `clean` command.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::lchown;
use std::path::Path;

use super::arguments::{Arguments, NO_GROUPS};
use super::calendar::{self, Clock, HOUR};
use super::range::{self, Range};
use crate::error::{Error, OnFile};
use crate::local::is_intact;
use crate::local::layout::{Layout, Member};

const AN_AGE: &str = "an age such as +2, -12h or 1w";

struct Cleaning {
    now: f64,
    ages: Vec<(Clock, Range)>,
    sizes: Vec<Range>,
    /// With `--workdays`, how far into the week it is.
    seconds_into_week: Option<f64>,
    max_size: Option<u64>,
    check_content: bool,
    abandoned_age: Option<Range>,
    owner: Option<u32>,
    verbose: bool,
}

pub(super) fn run(mut arguments: Arguments, out: &mut dyn Write) -> Result<(), Error> {
    let cleaning: Cleaning = Cleaning::parse(&mut arguments)?;
    // A misspelt cache stops the command before anything is removed.
    let caches: Vec<Vec<Layout>> = arguments
        .caches()?
        .iter()
        .map(|cache| Layout::of_each_version(cache))
        .collect::<Result<_, _>>()?;
    caches
        .iter()
        .try_for_each(|cache| cleaning.clean(cache, out))
}

impl Cleaning {
    fn parse(arguments: &mut Arguments) -> Result<Cleaning, Error> {
        let mut cleaning: Cleaning = Cleaning {
            now: calendar::now(),
            ages: Vec::new(),
            sizes: Vec::new(),
            seconds_into_week: None,
            max_size: None,
            check_content: false,
            abandoned_age: None,
            owner: None,
            verbose: false,
        };
        while let Some(option) = arguments.next_option()? {
            cleaning.apply(&option, arguments)?;
        }
        cleaning.verbose = arguments.verbose;
        Ok(cleaning)
    }

    fn apply(&mut self, option: &str, arguments: &mut Arguments) -> Result<(), Error> {
        let mut age = |clock: Clock| {
            arguments
                .parsed(AN_AGE, Range::of_seconds)
                .map(|age| (clock, age))
        };
        match option {
            "-a" | "--atime" | "--accesstime" => self.ages.push(age(Clock::Access)?),
            "-c" | "--ctime" | "--changetime" => self.ages.push(age(Clock::Change)?),
            "-m" | "--mtime" | "--modificationtime" => self.ages.push(age(Clock::Modification)?),
            "-s" | "--size" => self
                .sizes
                .push(arguments.parsed("a size such as +10M", Range::of_bytes)?),
            "--maxsize" => {
                self.max_size = Some(arguments.parsed("a size such as 5G", range::bytes)?)
            }
            "-w" | "--workdays" => {
                self.seconds_into_week = Some(calendar::seconds_into_week(self.now))
            }
            "-i" | "--buildinfo" | "--buildinfocheck" => self.check_content = true,
            "-M" | "--inmtime" | "--incomingmodificationtime" => {
                self.abandoned_age =
                    Some(arguments.parsed("an age that starts with +", |text| {
                        Range::of_seconds(text).filter(|age| matches!(age, Range::Above(_)))
                    })?);
            }
            "-u" | "--user" | "--setuser" => {
                self.owner = Some(arguments.parsed("a known user", user_id)?)
            }
            "-b"
            | "--blend"
            | "--blendgroups"
            | "-g"
            | "--newgrp"
            | "--newgroup"
            | "-l"
            | "--symlinkcheck"
            | "--symboliclinkcheck" => return Err(arguments.refuse(NO_GROUPS)),
            "-p" | "--perl" | "--predicate" => {
                return Err(
                    arguments.refuse("choose entries by age or size, or remove them with find")
                );
            }
            _ => return Err(arguments.unknown()),
        }
        Ok(())
    }

    fn clean(&self, cache: &[Layout], out: &mut dyn Write) -> Result<(), Error> {
        let mut members: Vec<Member> = Vec::new();
        for layout in cache {
            for path in layout.unfinished()? {
                if fs::symlink_metadata(&path).is_ok_and(|file| self.is_abandoned(&file)) {
                    self.remove(&path, out)?;
                }
            }
            members.extend(layout.members()?);
        }
        let mut kept: Vec<Member> = Vec::new();
        for member in members {
            if self.selects(&member.metadata) || (self.check_content && is_damaged(&member)?) {
                self.remove(&member.path, out)?;
            } else {
                kept.push(member);
            }
        }
        kept.sort_by(|left, right| last_use(right).total_cmp(&last_use(left)));
        let mut total: u64 = 0;
        for member in &kept {
            total = total.saturating_add(member.metadata.len());
            if self.max_size.is_some_and(|limit| total > limit) {
                self.remove(&member.path, out)?;
            } else if self.owner.is_some() {
                unless_gone(lchown(&member.path, self.owner, None))
                    .on("set the owner of", &member.path)?;
            }
        }
        for layout in cache {
            for folder in layout.entry_folders()? {
                // This fails for every folder that still holds something, as it should.
                let _ = fs::remove_dir(folder);
            }
        }
        Ok(())
    }

    fn is_abandoned(&self, file: &Metadata) -> bool {
        let abandoned: Range = self.abandoned_age.unwrap_or(Range::Above(2.0 * HOUR));
        file.is_file() && abandoned.contains(self.now - Clock::Modification.read(file))
    }

    /// A bare `clean` empties the cache, as makepp's does. One that was given other work does not.
    fn selects(&self, file: &Metadata) -> bool {
        let has_condition: bool = !(self.ages.is_empty() && self.sizes.is_empty());
        let has_other_work: bool = self.max_size.is_some()
            || self.check_content
            || self.owner.is_some()
            || self.abandoned_age.is_some();
        (has_condition || !has_other_work)
            && self
                .ages
                .iter()
                .all(|(clock, range)| range.contains(self.age(clock.read(file))))
            && self
                .sizes
                .iter()
                .all(|range| range.contains(file.len() as f64))
    }

    fn age(&self, time: f64) -> f64 {
        let age: f64 = (self.now - time).max(0.0);
        self.seconds_into_week
            .map_or(age, |seconds| calendar::without_weekends(age, seconds))
    }

    fn remove(&self, path: &Path, out: &mut dyn Write) -> Result<(), Error> {
        unless_gone(fs::remove_file(path)).on("remove", path)?;
        if self.verbose {
            writeln!(out, "removed `{}`", path.display()).map_err(Error::Output)?;
        }
        Ok(())
    }
}

fn user_id(user: &str) -> Option<u32> {
    user.parse()
        .ok()
        .or_else(|| Some(uzers::get_user_by_name(user)?.uid()))
}

fn last_use(member: &Member) -> f64 {
    Clock::Access
        .read(&member.metadata)
        .max(Clock::Modification.read(&member.metadata))
}

fn is_damaged(member: &Member) -> Result<bool, Error> {
    let check = || -> io::Result<bool> {
        let file: File = File::open(&member.path)?;
        let intact: bool = is_intact(&file, member)?;
        // A check is not a use. Only the entry's owner may put the time back.
        let _ = file.set_times(FileTimes::new().set_accessed(member.metadata.accessed()?));
        Ok(!intact)
    };
    unless_gone(check()).on("check", &member.path)
}

/// A build or another clean may remove an entry at any moment.
fn unless_gone<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(T::default()),
        outcome => outcome,
    }
}
