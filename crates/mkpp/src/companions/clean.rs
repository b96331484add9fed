//! makeppclean: `--clean` one directory at a time, which also removes `.makepp`.

use super::options::{Options, flag, operands};
use crate::paths::{current_directory, directories_below, file_error, real_place};
use crate::records::ledger::Ledger;
use crate::records::sweep::Sweep;
use crate::views::log::LOG_NAME;
use crate::views::output::{count, print, remark};
use clap::Command;
use mkpp_parser::Result;
use mkpp_signatures::{SIDECAR_DIR, State};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn command(name: &str) -> Command {
    Command::new(name.to_owned())
        .about("Remove what mkpp built and nobody has changed, and its records")
        .args([
            operands(
                "PATH",
                "A file, or a directory whose files are meant; by default this one",
            ),
            flag(
                'r',
                "recurse recursive",
                "Descend into directories, without following links",
            ),
            flag(
                'd',
                "empty-directories",
                "Remove the directories that this leaves empty",
            ),
            flag(
                'k',
                "keep-src-info leave-src-info",
                "Keep the .makepp directories",
            ),
            flag('l', "log only-logs", "Remove only the logs"),
            flag(
                'm',
                "meta only-meta makepp",
                "Remove only the .makepp directories",
            ),
            flag(
                'R',
                "repository-links only-repository-links",
                "Remove only links into repositories",
            ),
            flag(
                'b',
                "build-cache-links only-build-cache-links",
                "Remove only files that came from a build cache",
            ),
            flag('v', "verbose", "Name what is removed, on standard error"),
        ])
}

pub(super) fn run(name: &str, arguments: &[Vec<u8>]) -> Result<u8> {
    let Some(options) = Options::read(command(name), "MAKEPPCLEANFLAGS", arguments)? else {
        return Ok(0);
    };

    let here = current_directory()?;
    // What is gone already is as good as cleaned.
    let named = options
        .all("operands")
        .map(|path| here.join(path))
        .filter(|path| path.symlink_metadata().is_ok());
    let mut places: Vec<PathBuf> = named.map(|path| real_place(&path)).collect::<Result<_>>()?;
    places.extend(options.last("operands").is_none().then(|| here.clone()));
    let below = |dir: &PathBuf| {
        if options.has("recurse") {
            directories_below(dir)
        } else {
            vec![dir.clone()]
        }
    };
    let dirs: BTreeSet<PathBuf> = places
        .iter()
        .filter(|place| place.is_dir())
        .flat_map(below)
        .collect();
    let mut ledger = Ledger::default();
    places
        .iter()
        .chain([&here])
        .for_each(|place| ledger.read_around(place));
    dirs.iter().for_each(|dir| ledger.read(dir));

    let [logs, meta, links, cached] =
        ["log", "meta", "repository-links", "build-cache-links"].map(|only| options.has(only));
    let everything = !(logs || meta || links || cached);
    let is_meant = |path: &Path| {
        places.iter().any(|place| place == path)
            || path.parent().is_some_and(|dir| dirs.contains(dir))
    };
    let sweep = Sweep::plan(&ledger, |path, made| {
        is_meant(path)
            && (everything
                || (links && made.record.state == State::Linked)
                || (cached && made.is_from_cache()))
    });
    let mut removed: Vec<PathBuf> = sweep
        .carry_out(&mut ledger, name)?
        .into_iter()
        .cloned()
        .collect();
    let (files, complete) = (removed.len(), removed.len() == sweep.doomed().count());

    // One `.makepp` serves all the outputs of its makefile, also those in directories that were not
    // cleaned.
    let elsewhere = Sweep::plan(&ledger, |_, _| true).files;
    let in_use: BTreeSet<PathBuf> = elsewhere
        .iter()
        .filter_map(|path| Some(ledger.maker(path)?.home.clone()))
        .collect();
    for dir in &dirs {
        let (sidecars, log) = (dir.join(SIDECAR_DIR), dir.join(SIDECAR_DIR).join(LOG_NAME));
        if sidecars.is_dir()
            && (meta || (everything && !options.has("keep-src-info") && !in_use.contains(dir)))
        {
            std::fs::remove_dir_all(&sidecars).map_err(|error| file_error(&sidecars, &error))?;
            removed.push(sidecars);
        } else if logs && log.is_file() {
            std::fs::remove_file(&log).map_err(|error| file_error(&log, &error))?;
            removed.push(log);
        }
    }
    if options.has("empty-directories") {
        let mut emptied: BTreeSet<PathBuf> = removed
            .iter()
            .filter_map(|path| Some(path.parent()?.to_owned()))
            .collect();
        while let Some(dir) = emptied.pop_last() {
            if dirs.contains(&dir) && !here.starts_with(&dir) && std::fs::remove_dir(&dir).is_ok() {
                emptied.extend(dir.parent().map(Path::to_owned));
                removed.push(dir);
            }
        }
    }
    if options.has("verbose") {
        removed
            .iter()
            .for_each(|path| remark(&format!("Removing {}\n", path.display())));
    }
    print(format!("{name}: {} removed\n", count(files, "file")))?;
    Ok(u8::from(!complete))
}
