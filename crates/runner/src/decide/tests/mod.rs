//! The rules of the decision, as tables. Each row changes a tree that has just been built, and gives
//! the verdict in the GNU dialect and in makepp's.

mod answers;
mod world;

use super::{Question, RuleKind, Verdict, changed_inputs, pass_on};
use crate::policy::Policy;
use crate::values::fate::{Assumed, Availability, Effects, LastMade, Skipped};
use mkpp_graph::{Flags, StepId};
use mkpp_signatures::{BuildCheck, Kind, Signature, State};
use world::{SECOND, World, id, name};

/// Makes a test of each row: `name: change => GNU, makepp;`, or one verdict for both.
macro_rules! rows {
    ($($name:ident: $change:expr => $gnu:expr $(, $makepp:expr)?;)*) => {$(
        #[test]
        fn $name() {
            let verdicts = [$gnu $(, $makepp)?];
            $crate::decide::tests::check($change, verdicts[0], verdicts[verdicts.len() - 1]);
        }
    )*};
}

mod doing_less;
mod doing_more;

type Change = fn(&mut World);

fn check(change: Change, gnu: &str, makepp: &str) {
    let mut world = World::built();
    change(&mut world);
    assert_eq!(world.clone().told(&Policy::GNU), gnu, "in the GNU dialect");
    assert_eq!(world.told(&Policy::MAKEPP), makepp, "in the makepp dialect");
}

const COMMAND: &str = "its command changed";
const NO_RECORD: &str = "there is no record of how it was built";
const EDITED: &str = "out was changed by something else";
const ALWAYS: &str = "it is built unconditionally";

mod whatever_files_hold {
    use super::*;

    rows! {
        nothing_changed: |_| {} => "keep";
        phony: |w| w.step.is_phony = true => "it is phony";
        calls_make: |w| w.step.calls_make = true => "keep", ALWAYS;
        always_make: |w| w.step.asked.always = true => ALWAYS;
        double_colon_without_prerequisites: |w| w.step.kind = RuleKind::BareDoubleColon => ALWAYS;
        missing: |w| w.remove("out") => "out does not exist";
        temporary_may_be_missing: |w| { w.remove("out"); w.file("out").flags = Flags::TEMPORARY } => "keep";
        dangling_link: |w| { w.stat_of("out").kind = Kind::Dangling; w.stat_of("out").is_link = true }
            => "out does not exist", "keep";
        unfinished: |w| w.last_run().state = State::Started => "its last action did not finish";
        forced_input: |w| w.file("a.c").fate.effects.forced = true
            => "it depends on a.c, which always counts as changed";
        input_would_change: |w| w.file("b.c").fate.effects.would_change = true => "b.c would be rebuilt";
        assumed_new: |w| w.file("a.c").fate.assumed = Some(Assumed::New) => "a.c changed";
        assumed_old: |w| { w.write("a.c", "new"); w.file("a.c").fate.assumed = Some(Assumed::Old) } => "keep";
    }
}

mod by_record {
    use super::*;

    fn watch(w: &mut World, key: &str) {
        w.current.watched = vec![(key.into(), Signature::of_bytes(b"1"))];
    }

    rows! {
        other_content: |w| w.write("a.c", "new") => "a.c changed";
        other_content_with_an_old_date: |w| { w.write("a.c", "new"); w.stat_of("a.c").stamp.mtime = 0 }
            => "a.c changed";
        touched_input: |w| w.touch("a.c") => "keep";
        other_command: |w| w.current.command = "cc -O $^".into() => COMMAND;
        other_architecture: |w| w.recorded.architecture = Some("vax") => "it was built for vax";
        other_variable: |w| watch(w, "LANG") => "the environment variable LANG changed";
        other_perl_signature: |w| watch(w, "b.c (signature)") => "b.c changed";
        new_input: |w| { w.write("peer", "x"); w.list(&["a.c", "b.c", "peer"]) }
            => "peer is a new dependency", COMMAND;
        lost_input: |w| { w.current.command = "gen".into(); w.build(); w.list(&["a.c"]) }
            => "adopt", "b.c is no longer a dependency";
        order_of_inputs: |w| { w.current.command = "gen".into(); w.build(); w.list(&["b.c", "a.c", "b.c"]) }
            => "keep";
        header_named_by_the_action_s_depfile: |w| w.declare("h.h", w.clock) => "adopt", COMMAND;
        header_named_by_an_older_makefile: |w| w.declare("h.h", 0) => "h.h is a new dependency", COMMAND;
        new_output: |w| w.step.outputs.push(id("peer")) => "keep", "peer does not exist";
        made_directory: |w| {
            w.list(&[]);
            w.build();
            w.stat_of("out").kind = Kind::Directory;
            w.current.command = "mkdir -m 700".into();
        } => "adopt", COMMAND;
    }
}

mod build_checks {
    use super::*;

    rows! {
        architecture_independent: |w| {
            w.step.check = BuildCheck::ArchitectureIndependent;
            w.recorded.architecture = Some("vax");
        } => "keep";
        ignore_action: |w| { w.step.check = BuildCheck::IgnoreAction; w.current.command = "x".into() } => "adopt";
        only_action_and_an_input: |w| { w.step.check = BuildCheck::OnlyAction; w.write("a.c", "new") } => "keep";
        only_action_and_the_output: |w| { w.step.check = BuildCheck::OnlyAction; w.write("out", "mine") } => "keep";
        only_action_and_the_command: |w| { w.step.check = BuildCheck::OnlyAction; w.current.command = "x".into() }
            => COMMAND;
        target_newer_and_a_date: |w| { w.step.check = BuildCheck::TargetNewer; w.touch("a.c") } => "a.c is newer";
        target_newer_and_the_command: |w| { w.step.check = BuildCheck::TargetNewer; w.current.command = "x".into() }
            => "keep";
        target_newer_and_a_header: |w| { w.step.check = BuildCheck::TargetNewer; w.touch("h.h") }
            => "keep", "h.h is newer";
        found_elsewhere_goes_by_dates: |w| {
            w.write("elsewhere", "made");
            w.file("out").found_at = Some(id("elsewhere"));
            w.current.command = "x".into();
        } => "keep";
    }
}

mod perl_check {
    use super::*;

    fn told(change: Change) -> String {
        let mut world = World::built();
        world.step.has_perl_check = true;
        change(&mut world);
        world.told(&Policy::MAKEPP)
    }

    #[test]
    fn has_the_last_word_on_a_target_that_exists() {
        assert_eq!(told(|w| w.write("a.c", "new")), "keep");
        assert_eq!(told(|w| w.current.command = "other".into()), COMMAND);
        assert_eq!(told(|w| w.remove("out")), "out does not exist");
    }
}

mod by_dates {
    use super::*;

    fn by_dates(w: &mut World) {
        w.step.asked.without_records = true;
        w.scan.clear();
    }

    fn later_within_the_second(w: &mut World, input: &str) {
        w.write(input, "x");
        w.stat_of(input).stamp.mtime = w.stat_of("out").stamp.mtime + SECOND / 2;
    }

    rows! {
        same_date: |w| { by_dates(w); w.stat_of("a.c").stamp.mtime = w.stat_of("out").stamp.mtime } => "keep";
        low_resolution: |w| {
            by_dates(w);
            later_within_the_second(w, "a.c");
            w.file("out").flags = Flags::LOW_RESOLUTION;
        } => "keep";
        archive_member: |w| { by_dates(w); w.list(&["lib.a(x.o)"]); later_within_the_second(w, "lib.a(x.o)") }
            => "keep", "lib.a(x.o) is newer";
        oldest_output_counts: |w| {
            by_dates(w);
            w.step.outputs.push(id("peer"));
            w.write("peer", "x");
            w.touch("a.c");
            w.touch("out");
        } => "a.c is newer";
        date_of_a_link: |w| {
            by_dates(w);
            w.step.asked.check_symlink_times = true;
            w.stat_of("a.c").is_link = true;
            w.file("a.c").link_date = Some(w.tick());
        } => "a.c is newer";
        later_double_colon_rule: |w| {
            by_dates(w);
            w.step.kind = RuleKind::DoubleColon;
            w.first_date = Some(Some(0));
        } => "a.c is newer";
    }
}

mod without_a_record {
    use super::*;

    rows! {
        older_inputs: |w| w.forget_record() => "adopt", NO_RECORD;
        newer_input: |w| { w.forget_record(); w.touch("b.c") } => "b.c is newer", NO_RECORD;
        record_was_lost: |w| { w.forget_record(); w.lose_records() } => NO_RECORD;
        written_since_the_loss: |w| { w.forget_record(); w.lose_records(); w.touch("out") } => "adopt", NO_RECORD;
        makefile: |w| { w.forget_record(); w.file("out").flags = Flags::MAKEFILE } => "adopt";
    }
}

mod edited_outputs {
    use super::*;

    rows! {
        edit: |w| w.write("out", "mine") => "keep the edit", EDITED;
        input_changed_before: |w| { w.write("a.c", "new"); w.write("out", "mine") } => "keep the edit", EDITED;
        input_changed_after: |w| { w.write("out", "mine"); w.write("a.c", "new") } => "a.c changed", EDITED;
        input_touched_after: |w| { w.write("out", "mine"); w.touch("a.c") } => "a.c is newer", EDITED;
        header_changed_before: |w| { w.write("h.h", "new"); w.write("out", "mine") } => "keep the edit", EDITED;
        edit_may_be_a_lost_action: |w| { w.write("out", "half"); w.lose_records() } => EDITED;
        rule_without_inputs: |w| { w.list(&[]); w.build(); w.write("out", "mine"); w.current.command = "x".into() }
            => "keep the edit, and warn", EDITED;
    }
}

mod scanned_inputs {
    use super::*;

    rows! {
        changed: |w| w.write("h.h", "new") => "h.h changed";
        touched: |w| w.touch("h.h") => "keep";
        appeared: |w| w.write("new.h", "x") => "new.h is a new dependency";
        gone: |w| w.remove("h.h") => "h.h changed", "h.h is no longer a dependency";
        appeared_by_another_make: |w| { w.write("new.h", "x"); w.file("new.h").is_made_elsewhere = true }
            => "keep", "new.h is a new dependency";
        always_due: |w| w.file("h.h").fate.effects.forced = true
            => "keep", "it depends on h.h, which always counts as changed";
        still_to_be_built: |w| w.file("h.h").availability = Some(Availability::Pending(StepId(7))) => "keep", "wait";
        failed: |w| w.file("h.h").availability = Some(Availability::Failed) => "keep", "fail";
        other_settings_same_files: |w| w.current.context = 2 => "adopt";
        other_settings_other_files: |w| { w.current.context = 2; w.write("peer", "x"); w.scan.push(id("peer")) }
            => "peer is a new dependency";
    }

    #[test]
    fn a_decision_that_waited_goes_on_where_it_stopped() {
        let mut world = World::built();
        world.file("h.h").availability = Some(Availability::Pending(StepId(7)));
        let Verdict::Ask(Question::Build(StepId(7)), resume) = world.verdict(&Policy::MAKEPP)
        else {
            panic!()
        };
        world.file("h.h").availability = None;
        world.write("h.h", "generated");
        world.step.resume = Some(resume);
        assert_eq!(world.told(&Policy::MAKEPP), "h.h changed");
        assert_eq!(world.costs, ["expansion", "scan"]);
    }

    #[test]
    fn a_step_that_is_up_to_date_is_not_scanned() {
        for policy in [&Policy::GNU, &Policy::MAKEPP] {
            let mut world = World::built();
            world.verdict(policy);
            assert_eq!(world.costs, ["expansion"]);
        }
    }
}

mod intermediate_files {
    use super::*;

    fn dispense(w: &mut World) {
        w.step.is_dispensable = true;
        w.remove("out");
    }

    fn skip_input(w: &mut World, last_content: &str) {
        let last_made = Some(LastMade {
            started: w.tick(),
            signature: Signature::of_bytes(last_content.as_bytes()),
        });
        w.remove("a.c");
        w.file("a.c").skipped = Some(Skipped { date: 0, last_made });
        w.scan.clear();
    }

    rows! {
        stays_missing: dispense => "skip";
        input_changed: |w| { dispense(w); w.write("a.c", "new") } => "out does not exist";
        header_changed: |w| { dispense(w); w.write("h.h", "new") } => "out does not exist";
        input_made_again_the_same: |w| skip_input(w, "old") => "keep";
        input_made_again_otherwise: |w| skip_input(w, "new") => "a.c changed";
    }
}

#[test]
fn the_changed_inputs_are_named_only_if_the_old_output_can_be_built_on() {
    let rows: [(Change, Option<&str>); 6] = [
        (|w| w.write("b.c", "new"), Some("b.c")),
        (
            |w| {
                w.touch("a.c");
                w.write("b.c", "new")
            },
            Some("b.c"),
        ),
        (
            |w| {
                w.forget_record();
                w.touch("a.c")
            },
            Some("a.c"),
        ),
        (
            |w| {
                w.write("b.c", "new");
                w.write("h.h", "new")
            },
            None,
        ),
        (
            |w| {
                w.write("b.c", "new");
                w.current.command = "x".into()
            },
            None,
        ),
        (|w| w.remove("out"), None),
    ];
    for (row, (change, expected)) in rows.into_iter().enumerate() {
        let mut world = World::built();
        change(&mut world);
        let Verdict::Run(rebuild) = world.verdict(&Policy::GNU) else {
            panic!("row {row} is not stale")
        };
        let changed = changed_inputs(&world.step.clone(), &mut world, &Policy::GNU, &rebuild);
        let names = changed.map(|changed| {
            changed
                .inputs
                .into_iter()
                .map(name)
                .collect::<Vec<_>>()
                .join(" ")
        });
        assert_eq!(names.as_deref(), expected, "row {row}");
    }
}

#[test]
fn a_target_without_actions_passes_on_what_its_dialect_lets_through() {
    let mut world = World::built();
    world.file("a.c").fate.effects = Effects {
        forced: true,
        would_change: true,
    };
    let effects = |world: &mut World, policy| pass_on(&world.step.clone(), world, policy);
    assert_eq!(effects(&mut world, &Policy::GNU), Effects::default());
    assert_eq!(
        effects(&mut world, &Policy::MAKEPP),
        Effects {
            forced: false,
            would_change: true
        }
    );
    world.remove("out");
    assert_eq!(
        effects(&mut world, &Policy::GNU),
        Effects {
            forced: true,
            would_change: true
        }
    );
}
