//! When a newer prerequisite is passed over, and what observed inputs count for.

use super::world::World;
use mkpp_signatures::{Digest, Kind};

const NEWER: &str = "a.c is newer";

/// A generated prerequisite comes out the same again.
fn remake(w: &mut World) {
    w.file("a.c").is_generated = true;
    w.touch("a.c");
}

fn doubt(w: &mut World) {
    w.note.sight.doubt = Some("it was not observed".into());
}

fn read_helper(w: &mut World) {
    w.write("peer", "old");
    w.observe("peer");
}

mod newer_with_the_same_content {
    use super::*;

    rows! {
        complete_and_read: remake => "keep";
        not_complete: |w| { remake(w); doubt(w) } => NEWER;
        never_read: |w| { remake(w); w.note.sight.unread = vec![Digest::of(b"a.c")] } => NEWER;
        empty: |w| { w.write("a.c", ""); w.build(); remake(w) } => NEWER;
        date_gets_into_the_output: |w| { remake(w); w.note.sight.shows_dates = true } => NEWER;
        surroundings_changed: |w| { remake(w); w.note.sight.surroundings = Some(Digest::default()); w.surroundings_hold = false }
            => NEWER;
        surroundings_alone_are_no_reason: |w| { w.note.sight.surroundings = Some(Digest::default()); w.surroundings_hold = false }
            => "keep";
        same_search_path: |w| { remake(w); w.note.sight.search_path = Some(Digest::of(b"/bin")) } => "keep";
        other_search_path: |w| { remake(w); w.note.sight.search_path = Some(Digest::of(b"/opt")) } => NEWER;
        observed_file_changed: |w| { read_helper(w); remake(w); w.write("peer", "new") } => NEWER;
        named_source: |w| { w.touch("a.c"); doubt(w) } => NEWER, "keep";
        source_that_is_not_named: |w| { w.current.command = "gen".into(); w.build(); w.touch("a.c"); doubt(w) } => NEWER;
        chosen_signature_governs: |w| { remake(w); doubt(w); w.step.has_default_check = false } => "keep";
        dealt_with_already: |w| { remake(w); doubt(w); w.deal_with_all() } => "keep";
        target_given_another_old_date: |w| { remake(w); doubt(w); w.deal_with_all(); w.note.sight.target_date -= 1_000_000_000 }
            => NEWER;
        target_set_back_since: |w| { remake(w); doubt(w); w.note.sight.seen_until = w.clock; w.note.sight.target_date = w.clock }
            => NEWER;
    }
}

mod observed_inputs {
    use super::*;

    rows! {
        other_content: |w| { read_helper(w); w.write("peer", "new") } => "peer changed";
        touched: |w| { read_helper(w); w.touch("peer") } => "keep";
        gone: |w| { read_helper(w); w.remove("peer") } => "peer changed";
        cleaned_away: |w| { read_helper(w); w.remove("peer"); w.file("peer").is_generated = true } => "keep";
        appeared: |w| { w.observe("peer"); w.write("peer", "x") } => "peer is a new dependency";
        built_since: |w| { w.observe("peer"); w.write("peer", "x"); w.file("peer").is_generated = true } => "keep";
        directory_appeared: |w| { w.observe("peer"); w.write("peer", "x"); w.stat_of("peer").kind = Kind::Directory } => "keep";
        network_and_a_file: |w| { read_helper(w); w.note.sight.used_network = true; w.write("peer", "new") }
            => "keep", "peer changed";
        network_and_a_command: |w| { w.note.sight.used_network = true; w.current.command = "x".into() }
            => super::super::COMMAND;
        left_the_list_and_was_read: |w| {
            w.current.command = "./gen".into();
            w.build();
            w.note.sight.observed = true;
            w.remove("b.c");
            w.list(&["a.c"]);
        } => "b.c is no longer a dependency";
    }
}
