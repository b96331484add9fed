//! Finding the files that a makefile includes, and keeping them up to date.

use super::file::{Wanted, read_fetched, read_file};
use super::state::LoadHost;
use crate::context::{Build, Parts, Purpose};
use crate::dialect::gnu::Names;
use crate::dialect::makepp::{self, MakeppHost, has_known_rule, has_last_chance, has_rule};
use crate::files::{FileId, Files};
use crate::model::{Flags, Included, Presence};
use crate::options::Options;
use crate::tree::Tree;
use crate::words::{gnu_words, makepp_words, needs_glob};
use mkpp_parser::{Error, Result, Span, Text};
use mkpp_vars::protect;

/// `include` tries a name with this ending first.
const INCLUDE_SUFFIX: &[u8] = b".makepp";

pub(super) fn no_such_file(files: &Files, file: FileId, span: Span) -> Error {
    Error::new(
        span,
        format!("{}: No such file or directory", files.display(file)),
    )
}

pub(super) fn include(cx: &mut impl LoadHost, names: &Text, presence: Presence) -> Result<()> {
    if cx.options().defer_include && cx.reading().include_depth == 1 {
        cx.here_mut()
            .deferred_includes
            .push((names.clone(), presence));
        return Ok(());
    }
    include_now(cx, names, presence)
}

pub(super) fn include_now(cx: &mut impl LoadHost, names: &Text, presence: Presence) -> Result<()> {
    let (text, span) = (cx.expand(names)?, names.span());
    if !cx.policy().builds_includes_first {
        return include_by_name(cx, &text, span, presence);
    }
    for word in makepp_words(&text) {
        let files = if needs_glob(&word) {
            makepp::wildcard(cx, &word)?
        } else {
            vec![find_include(cx, &protect::plain(&word))?]
        };
        for file in files {
            update_include(cx, file, span, presence)?;
            read_file(cx, file, span, presence)?;
        }
    }
    Ok(())
}

/// Includes files as make does. A missing one is noted, since a later rule may make it.
pub(crate) fn include_by_name(
    cx: &mut impl LoadHost,
    text: &[u8],
    span: Span,
    presence: Presence,
) -> Result<()> {
    let mut named: Vec<FileId> = Vec::new();
    for word in gnu_words(text) {
        let paths = Names::of(cx.parts()).glob_or_literal(&word);
        named.extend(paths.iter().map(|path| cx.files_mut().named(path)));
    }
    let (lists, Parts { files, .. }) = cx.lists();
    let known = named.iter().copied().filter(|&file| lists.may_recall(file));
    files.refresh(known, &[]);
    let is_recalled = |&file: &FileId| {
        lists.may_recall(file)
            && (files.stat(file)).is_some_and(|stat| lists.recall(file, stat.stamp).is_some())
    };
    let recalled: Vec<bool> = named.iter().map(is_recalled).collect();
    let unread = (named.iter().zip(&recalled)).filter(|(_, is_recalled)| !**is_recalled);
    let mut ahead = files.read_ahead(&Vec::from_iter(unread.map(|(&file, _)| file)));
    for (&file, is_recalled) in named.iter().zip(recalled) {
        let fetched = if is_recalled {
            None
        } else {
            ahead.next().flatten()
        };
        let Parts { options, files, .. } = cx.parts();
        // An earlier file may have run something that has changed this one.
        let content = fetched
            .filter(|fetched| fetched.clock == files.clock())
            .map(|fetched| {
                files.offer_stat(file, Some(fetched.stat), fetched.clock);
                fetched.content
            });
        let found = in_include_dirs(files, options, file);
        read_fetched(
            cx,
            Wanted {
                named: file,
                found,
                span,
                presence,
            },
            content,
        )?;
    }
    Ok(())
}

/// Reads the files that `MAKEFILES` names, which may be missing and give no default goal.
pub(crate) fn read_preloaded(cx: &mut impl LoadHost) -> Result<()> {
    let name = cx.vars().names.intern(b"MAKEFILES");
    let names = cx.expander().setting(name)?;
    cx.gnu_mut().no_default_goal = true;
    let done = include_by_name(cx, &names, Span::NONE, Presence::Optional);
    cx.gnu_mut().no_default_goal = false;
    done
}

/// The file itself, unless it is missing and an include directory has one of its name.
fn in_include_dirs(files: &mut Files, options: &Options, file: FileId) -> FileId {
    if files.stat(file).is_some() || files.path(file).starts_with(b"/") {
        return file;
    }

    let name = files.path(file);
    let found = options.include_path().find_map(|dir| {
        let place = files.named(&[dir.strip_suffix(b"/").unwrap_or(dir), b"/", &name].concat());
        files.exists(place).then_some(place)
    });
    found.unwrap_or(file)
}

/// The nearest file of this name at or above the makefile, else one in an `-I` directory.
fn find_include(cx: &mut impl MakeppHost, name: &[u8]) -> Result<FileId> {
    let here = cx.dir();
    let Parts { options, files, .. } = cx.parts();
    let mut dirs: Vec<_> = files
        .ancestors(here)
        .take(if name.starts_with(b"/") {
            1
        } else {
            usize::MAX
        })
        .collect();
    dirs.extend(options.include_dirs.iter().map(|dir| files.dir(here, dir)));
    makepp::settle_foreach_rules(cx)?;
    for dir in dirs {
        for suffix in [INCLUDE_SUFFIX, b""] {
            let file = cx.files_mut().file(dir, &[name, suffix].concat());
            if cx.model().nodes.has(file, Flags::PHONY) {
                continue;
            }
            // Looking upwards must not load the makefiles of the directories on the way.
            let buildable = if dir == here {
                has_rule(cx, file)?
            } else {
                has_known_rule(cx, file)?
            };
            if buildable || (cx.tree().is_present(file) && !cx.files_mut().is_dir(file)) {
                return Ok(file);
            }
        }
    }
    Ok(cx.file(name))
}

/// Builds an included file if a rule for it is known by now.
pub(super) fn update_include(
    cx: &mut (impl MakeppHost + Build),
    file: FileId,
    span: Span,
    presence: Presence,
) -> Result<()> {
    cx.model_mut().nodes.add_flag(file, Flags::MAKEFILE);
    // A rule for any name is not meant for the files that the user wrote.
    let is_written = |mut tree: Tree| tree.is_present(file) && tree.generated_from(file).is_none();
    if !has_known_rule(cx, file)? && (!has_last_chance(cx, file) || is_written(cx.tree())) {
        return cx.tree().fetch_source(file);
    }
    match presence {
        Presence::Optional => cx.try_build(&[file], Purpose::Optional).map(drop),
        Presence::Required => cx.build(&[file], span),
    }
}

/// Updates the current makefile and its includes. False if one changed, so that it must be read again.
pub(super) fn remake_includes(cx: &mut (impl MakeppHost + Build)) -> Result<bool> {
    let included = cx.here().included.clone();
    let mut current = true;
    for &Included {
        file,
        span,
        optional,
        stamp,
    } in &included
    {
        let file = match stamp {
            None if !span.is_none() => with_suffix_if_buildable(cx, file)?,
            _ => file,
        };
        if !(span.is_none() && cx.options().no_remake_makefiles) && has_known_rule(cx, file)? {
            update_include(
                cx,
                file,
                span,
                if optional {
                    Presence::Optional
                } else {
                    Presence::Required
                },
            )?;
            current &= cx.files_mut().stat(file).map(|stat| stat.stamp) == stamp;
        }
    }
    if !current {
        return Ok(false);
    }
    for missing in included
        .iter()
        .filter(|one| one.stamp.is_none() && !one.optional)
    {
        let file = with_suffix_if_buildable(cx, missing.file)?;
        if !(cx.options().dry_run && has_known_rule(cx, file)?) {
            return Err(no_such_file(cx.files(), missing.file, missing.span));
        }
    }
    Ok(true)
}

/// The rule for a missing include's longer name may have stood below the `include`.
fn with_suffix_if_buildable(cx: &mut impl MakeppHost, file: FileId) -> Result<FileId> {
    let files = cx.files_mut();
    let name = [files.name(file), INCLUDE_SUFFIX].concat();
    let longer = files.intern(files.dir_of(file), &name);
    let is_made = !cx.model().nodes.has(longer, Flags::PHONY) && has_known_rule(cx, longer)?;
    Ok(if is_made { longer } else { file })
}

pub(crate) fn read_autoloaded(cx: &mut impl LoadHost, file: FileId, span: Span) -> Result<()> {
    update_include(cx, file, span, Presence::Required)?;
    if !cx.files_mut().exists(file) && !cx.options().dry_run {
        return Err(no_such_file(cx.files(), file, span));
    }
    read_file(cx, file, span, Presence::Required)?;
    makepp::settle_foreach_rules(cx)
}
