//! The rules for reasons that make would not have, one row to a rule.

use super::world::{World, id};
use super::{COMMAND, EDITED};
use crate::decide::Occasion;
use crate::values::fate::Spared;
use crate::values::plan::Warrant;
use mkpp_signatures::{Digest, Kind, Signature, State};

const KEPT_EDIT: &str = "keep the edit, and warn";

fn run_as(w: &mut World, command: &str) {
    w.current.command = command.into();
    w.build();
}

/// Gives a file other content, and a date that make would not mind.
fn restore(w: &mut World, name: &str) {
    w.write(name, "restored");
    w.stat_of(name).stamp.mtime = 0;
}

/// As if mkpp had rebuilt it for a reason of its own.
fn regenerate(w: &mut World, name: &str) {
    w.write(name, "regenerated");
    w.file(name).date_under_make = Some(0);
}

#[test]
fn a_reason_is_mkpp_s_own_unless_make_has_one_too() {
    let rows: [(super::Change, bool); 9] = [
        (|w| w.write("a.c", "new"), false),
        (|w| w.remove("out"), false),
        (|w| w.file("a.c").fate.effects.forced = true, false),
        (
            |w| {
                w.current.command = "x".into();
                w.write("a.c", "new")
            },
            false,
        ),
        (
            |w| {
                w.touch("a.c");
                w.deal_with_all();
                w.current.command = "x".into()
            },
            true,
        ),
        (|w| w.current.command = "x".into(), true),
        (|w| restore(w, "a.c"), true),
        (|w| w.write("h.h", "new"), true),
        (|w| regenerate(w, "a.c"), true),
    ];
    for (row, (change, is_own)) in rows.into_iter().enumerate() {
        let mut world = World::built();
        let date_under_make = world.stat_of("out").stamp.mtime;
        change(&mut world);
        let expected = if is_own {
            Warrant::Own { date_under_make }
        } else {
            Warrant::Make
        };
        assert_eq!(world.warrant(), expected, "row {row}");
    }
}

mod the_record {
    use super::*;

    rows! {
        other_quotes_are_the_same_words: |w| { run_as(w, "cc -DA=1 $^"); w.current.command = "cc  -DA='1' $^".into() }
            => "keep";
        other_words_are_not: |w| { run_as(w, "cc 'a b'"); w.current.command = "cc a b".into() } => COMMAND;
    }
}

mod outside_the_tree {
    use super::*;

    fn with_tool(w: &mut World, command: &str) {
        w.write("bin/cc", "release 1");
        w.stat_of("bin/cc").executable = true;
        w.file("bin/cc").is_outside = true;
        w.file("alias/cc").is_outside = true;
        w.scan = vec![id("alias/cc"), id("bin/cc")];
        run_as(w, command);
    }

    fn shadow(w: &mut World, content: &'static str) {
        w.write("alias/cc", content);
        w.stat_of("alias/cc").executable = true;
        w.scan.pop();
    }

    rows! {
        upgraded_compiler: |w| { with_tool(w, "cc $^"); w.write("bin/cc", "release 2") } => "bin/cc changed";
        upgraded_unknown_program: |w| { with_tool(w, "deploy $^"); w.write("bin/cc", "release 2") }
            => "adopt", "bin/cc changed";
        changed_script_in_the_tree: |w| { run_as(w, "./deploy $^"); w.write("h.h", "new") } => "h.h changed";
        same_compiler_through_a_link: |w| { with_tool(w, "cc $^"); shadow(w, "release 1") }
            => "adopt", "alias/cc is a new dependency";
        other_compiler_on_the_path: |w| { with_tool(w, "cc $^"); shadow(w, "other") }
            => "alias/cc is a new dependency";
        restored_prerequisite: |w| { run_as(w, "gen $^"); w.file("a.c").is_outside = true; restore(w, "a.c") }
            => "keep", "a.c changed";
        newer_prerequisite: |w| { run_as(w, "gen $^"); w.file("a.c").is_outside = true; w.write("a.c", "new") }
            => "a.c changed";
    }
}

mod without_prerequisites {
    use super::*;

    fn bare(w: &mut World) {
        w.list(&[]);
        run_as(w, "./newkey");
    }

    rows! {
        changed_script: |w| { bare(w); w.write("h.h", "new") } => "keep", "h.h changed";
        other_architecture: |w| { bare(w); w.recorded.architecture = Some("vax") } => "keep", "it was built for vax";
        changed_command: |w| { bare(w); w.current.command = "./newkey -l".into() } => COMMAND;
    }
}

mod joining_and_leaving {
    use super::*;

    fn join(w: &mut World, command: &str) {
        run_as(w, command);
        restore(w, "peer");
        w.list(&["a.c", "b.c", "peer"]);
    }

    fn leave(w: &mut World, command: &str) {
        run_as(w, command);
        w.remove("b.c");
        w.list(&["a.c"]);
    }

    const ADDED: &str = "peer is a new dependency";
    const REMOVED: &str = "b.c is no longer a dependency";

    rows! {
        joined_unread: |w| join(w, "cat a.c") => "adopt", ADDED;
        joined_and_matched: |w| join(w, "cat p*") => ADDED;
        joined_and_newer: |w| { join(w, "cat a.c"); w.touch("peer") } => ADDED;
        joined_and_older_than_what_was_passed_over: |w| { join(w, "cat a.c"); w.touch("peer"); w.touch("a.c"); w.deal_with_all() }
            => "adopt", ADDED;
        joined_but_there_all_along: |w| { w.write("peer", "x"); run_as(w, "cat p*"); w.list(&["a.c", "b.c", "peer"]) }
            => "adopt", ADDED;
        left_unread: |w| leave(w, "cat a.c") => "adopt", REMOVED;
        left_and_matched: |w| leave(w, "cat *.c") => REMOVED;
        left_and_included: |w| { leave(w, "cc a.c"); w.scan.push(id("b.c")) } => "b.c changed", REMOVED;
    }
}

mod directories_and_edits {
    use super::*;

    fn directory(w: &mut World) {
        w.stat_of("out").kind = Kind::Directory;
    }

    fn edit(w: &mut World, command: &str) {
        run_as(w, command);
        w.write("out", "mine");
    }

    fn fail(w: &mut World, left: &str) {
        w.last_run().state = State::Started;
        w.note.hindsight.left_by_failure = Some(Signature::of_bytes(left.as_bytes()));
    }

    const UNFINISHED: &str = "its last action did not finish";

    rows! {
        directory_and_a_command: |w| { directory(w); w.current.command = "x".into() } => "keep the directory", COMMAND;
        directory_and_a_regenerated_input: |w| { directory(w); regenerate(w, "a.c") }
            => "keep the directory", "a.c changed";
        directory_and_a_newer_input: |w| { directory(w); w.write("a.c", "new") } => "a.c changed";
        link_to_a_directory: |w| { directory(w); w.stat_of("out").is_link = true; w.current.command = "x".into() }
            => COMMAND;
        edit_and_a_command: |w| { edit(w, "gen"); w.current.command = "x".into() } => KEPT_EDIT, EDITED;
        edit_and_a_restored_input: |w| { edit(w, "gen"); restore(w, "a.c") } => KEPT_EDIT, EDITED;
        edit_and_a_command_after_sparing: |w| { edit(w, "gen"); w.current.command = "x".into(); w.file("a.c").spared = Some(Spared { until: 0, is_due: true }) }
            => COMMAND, EDITED;
        edit_and_a_command_long_after_sparing: |w| { edit(w, "gen"); w.current.command = "x".into(); w.file("a.c").spared = Some(Spared { until: 0, is_due: false }) }
            => KEPT_EDIT, EDITED;
        edit_and_a_header: |w| { edit(w, "cc $^"); w.write("h.h", "new") } => KEPT_EDIT, EDITED;
        edit_and_a_regenerated_input: |w| { edit(w, "gen"); regenerate(w, "a.c") } => KEPT_EDIT, EDITED;
        stripped_program_and_a_recompiled_object: |w| { edit(w, "cc $^"); regenerate(w, "a.c") }
            => "a.c changed", EDITED;
        what_a_failure_left: |w| fail(w, "made") => UNFINISHED;
        supplied_after_a_failure: |w| { fail(w, "made"); w.write("out", "mine") } => "adopt", UNFINISHED;
    }
}

mod using_the_build {
    use super::*;

    const USED: &str = "use the build with CC";

    fn install(w: &mut World, command: &str, now: &[(&str, &str)]) {
        w.set(&[("CC", "clang")]);
        w.given
            .makefiles
            .insert("Makefile".into(), Digest::of(b"first"));
        w.given.calls.insert("version".into(), Digest::of(b"1"));
        run_as(w, command);
        w.set(now);
        w.step.asked.uses_build = true;
    }

    /// The setting has gone into the command while the makefile was read.
    fn install_untraceable(w: &mut World) {
        install(w, "clang $^", &[]);
        w.current.command = "gcc $^".into();
    }

    fn edit_makefile(w: &mut World) {
        w.given
            .makefiles
            .insert("Makefile".into(), Digest::of(b"second"));
    }

    rows! {
        absent_setting: |w| install(w, "$CC $^", &[]) => USED, COMMAND;
        ordinary_goal: |w| { install(w, "$CC $^", &[]); w.step.asked.uses_build = false } => COMMAND;
        other_value_now: |w| install(w, "$CC $^", &[("CC", "tcc")]) => COMMAND;
        new_setting_that_reaches: |w| install(w, "$CC $LEVEL $^", &[("LEVEL", "2")]) => COMMAND;
        new_setting_that_does_not: |w| install(w, "$CC $^", &[("PREFIX", "/opt")]) => USED, COMMAND;
        edit_that_reaches: |w| { install(w, "$CC $^", &[]); edit_makefile(w); w.current.command = "$CC -g $^".into() }
            => COMMAND;
        edit_that_does_not: |w| { install(w, "$CC $^", &[]); edit_makefile(w) } => USED, COMMAND;
        changed_source: |w| { install(w, "$CC $^", &[]); w.write("a.c", "new") } => "a.c changed", COMMAND;
        untraceable: install_untraceable => USED, COMMAND;
        untraceable_and_an_edit: |w| { install_untraceable(w); edit_makefile(w) } => COMMAND;
        untraceable_and_a_new_version: |w| { install_untraceable(w); w.given.calls.insert("version".into(), Digest::of(b"2")); }
            => COMMAND;
        untraceable_and_a_new_value: |w| { install_untraceable(w); w.set(&[("TOOL", "gcc")]) } => COMMAND;
        parent_hands_down_its_default: |w| {
            w.given.settings_above.insert("CC".into(), Digest::of(b"clang"));
            install(w, "$CC $^", &[("CC", "gcc")]);
            w.given.settings_above.clear();
        } => USED, COMMAND;
        other_path_under_sudo: |w| { w.step.asked.uses_build = true; w.current.context = 2 } => "keep", "adopt";
    }
}

mod settling {
    use super::*;

    fn later(w: &mut World) {
        w.time = "10:00";
        run_as(w, "gen $NOW $^");
        w.time = "10:01";
    }

    fn later_again(w: &mut World) {
        later(w);
        w.note.hindsight.time_moved_under = Some(w.run_settings());
    }

    fn rival(w: &mut World) {
        w.current.command = "gen client".into();
        w.note.hindsight.rivals = vec![w.as_rival()];
    }

    rows! {
        time_counts_once: later => COMMAND;
        time_is_then_dropped: later_again => "drop the time";
        time_under_other_settings: |w| { later_again(w); w.set(&[("OTHER", "1")]) } => COMMAND;
        time_and_a_flag: |w| { later_again(w); w.current.command = "gen -x $NOW $^".into() } => COMMAND;
        time_and_an_input: |w| { later_again(w); restore(w, "a.c") } => "a.c changed";
        two_rules: rival => "yield to the rival";
        two_rules_and_a_third_command: |w| { rival(w); w.current.command = "gen other".into() } => COMMAND;
        two_rules_and_an_edited_makefile: |w| { rival(w); w.makefile_written = w.tick() } => COMMAND;
    }
}
