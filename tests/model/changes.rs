//! What users and accidents do to a tree between two builds.

use crate::project::{self, Dialect, HEADERS, Project};
use crate::tree::Tree;
use fastrand::Rng;
use std::time::{Duration, SystemTime};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    Edit,
    EditComment,
    EditKeepingSizeAndDate,
    Touch,
    AddSource,
    DeleteSource,
    RenameSource,
    ShadowHeader,
    UnshadowHeader,
    SetFlags,
    EditOutput,
    DeleteOutput,
    DamageRecords,
}

use Change::*;

pub(crate) const CHANGES: [Change; 13] = [
    Edit,
    EditComment,
    EditKeepingSizeAndDate,
    Touch,
    AddSource,
    DeleteSource,
    RenameSource,
    ShadowHeader,
    UnshadowHeader,
    SetFlags,
    EditOutput,
    DeleteOutput,
    DamageRecords,
];

/// These take away what a half-finished action rested on, or the note that it was begun.
pub(crate) const HARD_AFTER_A_FAULT: [Change; 4] =
    [DeleteSource, RenameSource, SetFlags, DamageRecords];

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Makes the change in the project and on disk. Says where, or `None` if there is nothing to make it to.
pub(crate) fn apply(
    change: Change,
    project: &mut Project,
    tree: &mut Tree,
    rng: &mut Rng,
) -> Option<String> {
    let any_source = rng.choice(project.sources.keys())?.clone();
    let library = rng.usize(..project.libraries.len());
    let dir = project.libraries[library].dir.clone();
    let new_name = format!("{dir}/s{}.c", rng.u8(0..4));
    let place = match change {
        Edit => {
            project
                .sources
                .insert(any_source.clone(), new_text(&any_source, rng));
            any_source
        }
        EditComment => {
            project
                .sources
                .get_mut(&any_source)?
                .insert_str(0, "// a remark\n");
            any_source
        }
        EditKeepingSizeAndDate => {
            let (text, date) = (
                project.sources.get_mut(&any_source)?,
                tree.date(&any_source),
            );
            let line = project::value_line(rng);
            text.replace_range(text.len() - line.len().., &line);
            tree.check_out(project.files());
            tree.set_date(&any_source, date);
            any_source
        }
        Touch => {
            let now = SystemTime::now();
            tree.set_date(&any_source, rng.choice([now, now - DAY, now + DAY])?);
            any_source
        }
        AddSource => {
            project
                .sources
                .insert(new_name.clone(), new_text(&new_name, rng));
            new_name
        }
        DeleteSource => {
            project
                .sources
                .remove_entry(&spare_source(project, rng)?)?
                .0
        }
        RenameSource => {
            let old_name = spare_source(project, rng).filter(|old_name| *old_name != new_name)?;
            let text = project.sources.remove(&old_name)?;
            project.sources.insert(new_name.clone(), text);
            tree.rename(&old_name, &new_name);
            format!("{old_name} to {new_name}")
        }
        ShadowHeader => {
            let shadow = format!(
                "{}/h{}.h",
                rng.choice(["override", &dir])?,
                rng.usize(..HEADERS)
            );
            project
                .sources
                .insert(shadow.clone(), new_text(&shadow, rng));
            shadow
        }
        UnshadowHeader => {
            let is_shadow = |path: &&String| path.ends_with(".h") && !path.starts_with("include/");
            let shadows: Vec<String> = project.sources.keys().filter(is_shadow).cloned().collect();
            project.sources.remove_entry(&rng.choice(shadows)?)?.0
        }
        SetFlags if rng.bool() => {
            project.common_flags = project::flags(rng);
            "on the command line".into()
        }
        SetFlags => {
            project.libraries[library].flags = project::flags(rng);
            dir
        }
        EditOutput => edit_output(project, tree, rng)?,
        DeleteOutput => {
            let output = rng.choice(outputs(tree))?;
            tree.remove(&output);
            output
        }
        DamageRecords => damage_records(project.dialect, tree, rng)?,
    };
    tree.check_out(project.files());
    Some(place)
}

fn new_text(path: &str, rng: &mut Rng) -> String {
    match path.as_bytes() {
        [.., b'.', b'c'] => project::c_text(0, rng),
        [.., digit, b'.', b'h'] => project::c_text(usize::from(digit - b'0') + 1, rng),
        _ => project::value_line(rng),
    }
}

/// A source that is not the last one of its library.
fn spare_source(project: &Project, rng: &mut Rng) -> Option<String> {
    let by_library = project
        .libraries
        .iter()
        .map(|library| project.sources_in(&library.dir));
    rng.choice(
        by_library
            .filter(|sources| sources.len() > 1)
            .flatten()
            .collect::<Vec<_>>(),
    )
}

/// `vendor/data` is left out: no rule names it, and only its stamp file is watched.
fn outputs(tree: &Tree) -> Vec<String> {
    tree.generated()
        .into_iter()
        .filter(|path| path != "vendor/data")
        .collect()
}

/// Objects whose source is gone.
pub(crate) fn leftovers(project: &Project, tree: &Tree) -> Vec<String> {
    let lacks_source = |stem: &str| !project.sources.contains_key(&format!("{stem}.c"));
    tree.generated()
        .into_iter()
        .filter(|path| path.strip_suffix(".o").is_some_and(lacks_source))
        .collect()
}

fn edit_output(project: &Project, tree: &Tree, rng: &mut Rng) -> Option<String> {
    // A leftover that someone has edited is theirs from then on, and a depfile is a makefile.
    let leftovers = leftovers(project, tree);
    let output = rng
        .choice(outputs(tree))
        .filter(|path| !path.ends_with(".d") && !leftovers.contains(path))?;
    let (mut content, old_date) = (tree.read(&output), tree.date(&output));
    *content.first_mut()? = b'X';
    tree.write(&output, &content);
    match project.dialect {
        // As under make, an edited output stays for as long as it is newer than its inputs.
        Dialect::Gnu => tree.set_date(&output, SystemTime::now() - 365 * DAY),
        Dialect::Makepp if rng.bool() => tree.set_date(&output, old_date),
        Dialect::Makepp => {}
    }
    Some(output)
}

fn damage_records(dialect: Dialect, tree: &Tree, rng: &mut Rng) -> Option<String> {
    // A journal is there only after a kill, so that chance is not wasted.
    let (journals, sidecars): (Vec<_>, _) = tree
        .records()
        .into_iter()
        .partition(|path| path.ends_with(".jsonl"));
    let path = rng.choice(if journals.is_empty() {
        sidecars
    } else {
        journals
    })?;
    let mut content = tree.read(&path);
    // The draws do not depend on the length, which differs from run to run.
    let (how, fraction, byte) = (rng.u8(0..5), rng.f64(), rng.alphanumeric());
    let at = (content.len().checked_sub(2)? as f64 * fraction) as usize;
    // Records that vanish without a trace leave the GNU dialect to judge by dates.
    let may_vanish = dialect == Dialect::Makepp && !path.ends_with(".jsonl");
    let how = match how {
        0 if may_vanish => {
            tree.remove(&path);
            return Some(format!("{path} deleted"));
        }
        1 if !path.ends_with(".jsonl") => {
            content.truncate(at);
            "cut short"
        }
        2 => {
            content[at] = byte as u8;
            "changed in one byte"
        }
        3 => {
            content = b"<<<<<<< HEAD\n".to_vec();
            "overwritten"
        }
        _ => {
            content[..=at].fill(0);
            "partly zeroed"
        }
    };
    tree.write(&path, &content);
    Some(format!("{path} {how} at {at}"))
}
