//! Finding, loading and reloading the makefile of a directory.

use super::dump::write_dump;
use super::file::{read_text, read_top_file};
use super::include::{include_now, remake_includes, update_include};
use super::reader::evaluate;
use super::state::LoadHost;
use crate::context::{Expand, Notice, Parts};
use crate::dialect::{add_makefile, makepp};
use crate::files::{DirId, FileId, as_path};
use crate::model::{Guest, MakefileId, Presence};
use crate::tree::{HasTree, MAKEPP_NAMES, Tree};
use bstr::ByteSlice;
use mkpp_parser::{Error, Result, Span, parse_assignment};
use mkpp_vars::{Layer, Origin, Value};
use std::rc::Rc;

/// How often a makefile is read again because it, or a file that it includes, was regenerated.
const MAX_RELOADS: usize = 20;

/// Begins the one makefile of a GNU run.
pub(crate) fn begin_gnu(cx: &mut (impl Expand + HasTree)) -> MakefileId {
    let id = add_makefile(cx, cx.files().start());

    cx.vars().define(
        Layer::Default,
        b".DEFAULT_GOAL",
        Value::simple(""),
        Origin::File,
    );
    if cx.options().no_builtin_rules {
        cx.model_mut().suffixes.clear()
    } else {
        cx.model_mut().suffixes.set_standard()
    }
    id
}

pub(crate) fn load_implicitly(cx: &mut impl LoadHost, dir: DirId) -> Result<()> {
    let tree = cx.tree();
    tree.makefiles.state_mut(dir).visited = true;
    tree.records.collect(tree.files, dir);
    if cx.makepp().is_recursive() || !cx.tree().may_load_implicitly(dir) {
        return Ok(());
    }
    if let Some(root) = cx.tree().root_of(dir).filter(|&root| root != dir) {
        makepp::visit(cx, root)?;
    }
    let names = &MAKEPP_NAMES[..if cx.options().implicit_makeppfile_only {
        4
    } else {
        6
    }];
    let mut named = names
        .iter()
        .filter_map(|name| cx.files().find(dir, name.as_bytes()));
    let generated = named.find(|&file| !cx.model().nodes.rules(file).is_empty());
    let Some(file) = cx.tree().first_present(dir, names).or(generated) else {
        return Ok(());
    };
    if cx.model().makefiles.of(dir).is_some() {
        return Ok(());
    }
    if Some(file) == generated && !cx.tree().is_present(file) {
        update_include(cx, file, Span::NONE, Presence::Required)?;
    }
    let Parts {
        files, consulted, ..
    } = cx.parts();
    let entry = files.as_file(dir);
    files.stat(entry);
    consulted.permitting.push(entry);
    let read_only = std::fs::metadata(as_path(cx.files().prefix(dir)))
        .is_ok_and(|found| found.permissions().readonly());
    if read_only {
        cx.parts().consulted.untracked_looks += 1;
        Ok(())
    } else {
        load_files(cx, dir, &[file], &[]).map(drop)
    }
}

/// Loads a makepp makefile by name, after its RootMakeppfile. With no `files` the usual names are tried.
pub(crate) fn load(
    cx: &mut impl LoadHost,
    dir: DirId,
    files: &[FileId],
    arguments: &[Vec<u8>],
) -> Result<MakefileId> {
    let outermost = cx.makepp().being_read == 0;
    let mut tree = cx.tree();
    tree.makefiles.state_mut(dir).connected = true;
    let root = tree.root_of(dir);
    tree.makefiles.rooted |= root.is_some() && outermost;
    if let Some(root) = root.filter(|&root| root != dir && tree.makefiles.of(root).is_none()) {
        load(cx, root, &[], &[])?;
    }
    let mut tree = cx.tree();
    let found = tree.first_present(dir, &MAKEPP_NAMES);
    let mut files = if files.is_empty() {
        Vec::from_iter(found)
    } else {
        files.to_vec()
    };
    if let Some(found) = found.filter(|found| root == Some(dir) && !files.contains(found)) {
        files.insert(0, found);
    }
    let Some(loaded) = tree
        .makefiles
        .of(dir)
        .filter(|&id| tree.makefiles[id].file.is_some())
    else {
        return load_files(cx, dir, &files, arguments);
    };
    let earlier = &tree.makefiles[loaded];
    let loaded_with = earlier.guest.clone().unwrap_or_default();
    let name = earlier
        .file
        .map(|file| tree.files.display(file))
        .unwrap_or_default();
    if files.len() == 1 && earlier.file != Some(files[0]) && Some(files[0]) != found {
        return Err(Error::plain(format!(
            "a directory takes one makefile, and {name} is loaded already"
        ))
        .with_help("use `include`"));
    }
    if !arguments.is_empty() && earlier.arguments != arguments {
        let help =
            "move this line before the first use of that directory, or use `no_implicit_load`";
        return Err(
            Error::plain(format!("{name} is loaded already, with other variables")).with_help(help),
        );
    }
    if let Some(guest) = cx
        .makepp()
        .guest
        .as_ref()
        .filter(|guest| guest.assignments != loaded_with.assignments && root != Some(dir))
    {
        guest.is_spoiled.set(true);
    }
    Ok(loaded)
}

fn check_not_nested(mut tree: Tree, dir: DirId) -> Result<()> {
    if let Some(parent) = tree.files.parent(dir)
        && tree.root_of(dir) == Some(dir)
        && let Some(outer) = tree.root_of(parent)
    {
        let [inner, outer] = [dir, outer].map(|dir| tree.files.prefix(dir).as_bstr());
        return Err(Error::plain(format!(
            "the RootMakeppfile in {inner} lies within the tree of the one in {outer}"
        )));
    }
    Ok(())
}

fn load_files(
    cx: &mut impl LoadHost,
    dir: DirId,
    files: &[FileId],
    arguments: &[Vec<u8>],
) -> Result<MakefileId> {
    check_not_nested(cx.tree(), dir)?;
    cx.files_mut().mark_tree(dir);
    for _ in 0..MAX_RELOADS {
        let id = add_makefile(cx, dir);
        cx.makepp_mut().being_read += 1;
        let current = cx.within(id, |cx| read_makefile(cx, files, arguments));
        cx.makepp_mut().being_read -= 1;
        if current? {
            return Ok(id);
        }
        cx.model_mut().nodes.forget(id);
        cx.model_mut().target_values.forget(id);
        cx.makepp_mut().rules.forget(id);
    }
    let name = cx.files().prefix(dir).as_bstr();
    Err(Error::plain(format!(
        "the makefile in {name} was regenerated {MAX_RELOADS} times and still changes"
    )))
}

/// False if what was read has since been regenerated.
fn read_makefile(cx: &mut impl LoadHost, files: &[FileId], arguments: &[Vec<u8>]) -> Result<bool> {
    let here = cx.here_mut();
    here.file = files.first().copied();
    here.arguments = arguments.to_vec();
    let layer = Layer::Makefile(here.scope);
    if let Some(guest) = cx.makepp().guest.clone() {
        define_for_guest(cx, guest, layer)?;
    }
    assign_typed(cx, arguments, layer)?;
    let preamble = std::mem::take(&mut cx.parts().options.preamble);
    evaluate(cx, &preamble, Span::NONE)?;
    for &file in files {
        cx.notice(Notice::Loading(file));
        if cx.tree().is_present(file) {
            cx.tree().fetch_source(file)?;
        }
        match cx
            .options()
            .standard_input
            .clone()
            .filter(|(named, _)| *named == file)
        {
            Some((_, text)) => read_text(cx, b"-", text)?,
            None => read_top_file(cx, file)?,
        }
    }
    for (names, presence) in std::mem::take(&mut cx.here_mut().deferred_includes) {
        include_now(cx, &names, presence)?;
    }
    cx.dialect().vpath_assigned(cx)?;
    makepp::settle_foreach_rules(cx)?;
    cx.here_mut().built_in = Some(makepp::chosen_built_ins(cx)?);
    write_dump(cx)?;
    remake_includes(cx)
}

/// What would be the environment and the command line of a make of its own is this makefile's alone.
fn define_for_guest(cx: &mut impl LoadHost, guest: Rc<Guest>, layer: Layer) -> Result<()> {
    let vars = cx.vars();
    for (name, value) in &guest.environment {
        let found = vars.names.find(name).and_then(|name| vars.find(name));
        if found.is_none_or(|(layer, _)| layer != Layer::CommandLine) && name != b"SHELL" {
            let value = vars.recursive(value);
            vars.define(layer, name, value, Origin::Environment);
        }
    }
    for (name, value) in &guest.predefined {
        vars.define(layer, name, Value::simple(&value[..]), Origin::Default);
    }
    vars.define(
        layer,
        b"MAKELEVEL",
        Value::simple(guest.level.to_string()),
        Origin::Environment,
    );
    cx.here_mut().guest = Some(guest.clone());
    assign_typed(cx, &guest.assignments, layer)
}

/// Carries out `NAME=value` words with the strength of the command line.
pub(crate) fn assign_typed(
    cx: &mut impl Expand,
    assignments: &[Vec<u8>],
    layer: Layer,
) -> Result<()> {
    for word in assignments {
        let assignment = parse_assignment(word, cx.syntax());
        let assignment = assignment
            .ok_or_else(|| Error::plain(format!("'{}' is not an assignment", word.as_bstr())))?;
        cx.expander().assign_typed(&assignment, layer)?;
    }
    Ok(())
}
