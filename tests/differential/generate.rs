//! From a seed to a trial.

use crate::dice::Dice;
use crate::trial::{File, Name, Trial};

/// The files that a tree may start with, and one in how many trees has each.
#[rustfmt::skip]
const FILES: &[(&str, u32)] = &[
    ("a", 2), ("b", 2), ("c", 2), ("d", 1), ("e", 3), ("f", 3), ("g", 3), ("h", 3), ("all", 12), ("c.one", 3),
    ("x.src", 1), ("x.mid", 4), ("x.obj", 2), ("y.src", 1), ("y.mid", 4), ("y.obj", 2),
    ("sub/x.src", 1), ("sub/x.mid", 4), ("sub/x.obj", 2),
    ("far/a", 4), ("far/c", 3), ("far/x.src", 3), ("far/x.mid", 6), ("far/x.obj", 3),
    ("near/b", 3), ("near/x.src", 3), ("near/y.obj", 3), ("near/libq.a", 2), ("far/libq.so", 2),
];

const PRELUDE: &str = "E :=\nCOLON := :\nSEMI := ;\nEQUALS := =";
const SHOWING: &str = "all: a ; $(info $@ [$U] [$V] [$W])\na: ; $(info $@ [$U] [$V] [$W])";
const SUB_MAKEFILE: &str =
    "$(info $(MAKELEVEL) [$(MAKEFLAGS)] $(origin V) [$V])\nmade: ; touch $@\n";

pub(crate) fn trial(seed: u64) -> Trial {
    let dice = &mut Dice::new(seed);
    let mut statements = Vec::new();
    let (opening, statement) = dice.pick(&[
        ("all: «files»«maybe-recipe»", "«rule»"),
        ("all: «files»«maybe-recipe»", "«rule»"),
        ("all: «files»«recipe»", "‹«rule»¦«statement»›"),
        (SHOWING, "«statement»"),
    ]);
    statements.extend([PRELUDE.into(), dice.fill(opening)]);
    for _ in 0..3 + dice.below(6) {
        statements.push(dice.fill(statement));
    }

    // Under its own name mkpp keeps records, so only a first run must be as make's.
    let may_pass_for_makepp = statements
        .iter()
        .any(|text| text.contains(";=") || text.contains("&="));
    let name = if dice.one_in(4) && !may_pass_for_makepp {
        Name::Mkpp
    } else {
        Name::Make
    };
    let runs = if name == Name::Make && dice.one_in(5) {
        2
    } else {
        1
    };
    let exported = ["U=outer", "V=outer $(W)"].map(String::from);
    Trial {
        name,
        files: files(dice, &statements.concat()),
        statements,
        environment: exported.into_iter().filter(|_| dice.one_in(5)).collect(),
        runs: (0..runs).map(|_| arguments(dice, name)).collect(),
    }
}

fn files(dice: &mut Dice, makefile: &str) -> Vec<File> {
    let mut files = Vec::new();
    let mut add = |dice: &mut Dice, name, text: &str| {
        let (age, text) = (dice.below(5), dice.fill(text));
        files.push(File { name, age, text });
    };
    let is_searched = makefile.contains("far") || makefile.contains("near");
    for &(name, rarity) in FILES {
        let is_far = name.starts_with("far/") || name.starts_with("near/");
        if (is_searched || !is_far) && dice.one_in(rarity) && !dice.one_in(8) {
            add(dice, name, "");
        }
    }
    for name in ["one.mk", "two.mk", "far/one.mk"] {
        if makefile.contains("include") && dice.one_in(2) {
            add(dice, name, "‹«simple»¦«explicit»›\n");
        }
    }
    if makefile.contains("sub.mk") {
        add(dice, "sub.mk", SUB_MAKEFILE);
    }
    files
}

fn arguments(dice: &mut Dice, name: Name) -> Vec<String> {
    let mut words = Vec::new();
    for (template, rarity) in [
        ("«flag»", 2),
        ("«flag»", 4),
        ("«setting»", 5),
        ("«setting»", 10),
        ("«file»", 5),
        ("‹all¦«file»›", 8),
    ] {
        if dice.one_in(rarity) {
            words.push(dice.fill(template));
        }
    }
    // mkpp gives its reasons in its own words, and make's manual forbids mixing `-q` with the others.
    let has_question = words.iter().any(|word| word == "-q");
    words.retain(|word| match &word[..] {
        "--trace" => name == Name::Make,
        "-n" | "-t" => !has_question,
        _ => true,
    });
    words
}
