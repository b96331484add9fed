//! Builds each project under `examples/`, and `RootMakeppfile.example`, and checks what they claim.

mod checkout;

use checkout::{Checkout, Printed, repository};

const NOTHING: [&str; 0] = [];

impl Printed {
    /// What the echoed compiler calls wrote, sorted.
    fn compiled(&self) -> Vec<&str> {
        let after_dash_o = self.0.lines().filter_map(|line| line.split(" -o ").nth(1));
        let mut outputs: Vec<&str> = after_dash_o
            .filter_map(|rest| rest.split(' ').next())
            .collect();
        outputs.sort_unstable();
        outputs
    }

    #[track_caller]
    fn line_with(&self, text: &str) -> &str {
        self.0
            .lines()
            .find(|line| line.contains(text))
            .unwrap_or_else(|| panic!("no {text:?} in:\n{}", self.0))
    }
}

#[test]
fn multi_directory_builds_in_parallel_and_runs_its_tests() {
    let tree = Checkout::of_example("multi-directory");
    assert_eq!(tree.run("mkpp -j4").warnings(), NOTHING);
    assert_eq!(tree.run("app/summarize 1 2 6").0, "mean 3, median 2\n");
    assert!(tree.path("tests/series.passed").exists() && tree.path("tests/stats.passed").exists());
    assert_eq!(
        tree.run("mkpp").0,
        "mkpp: 0 files updated and 2 phony targets built\n"
    );

    tree.edit("stats/mean.c", "sum = 0", "sum = 1");
    tree.run("! mkpp").line_with("1 target failed");
}

#[test]
fn multi_directory_follows_its_generated_header_from_a_subdirectory() {
    let tree = Checkout::of_example("multi-directory");
    tree.run("cd app && mkpp");
    tree.write("VERSION", "2.0\n");
    assert_eq!(
        tree.run("cd app && mkpp").compiled(),
        ["main.o", "summarize"]
    );
    tree.run("! app/summarize").line_with("summarize 2.0");
}

#[test]
fn multi_directory_takes_up_a_new_test_unasked() {
    let tree = Checkout::of_example("multi-directory");
    tree.write("tests/new_test.c", "int main(void) { return 0; }\n");
    tree.run("mkpp");
    assert!(tree.path("tests/new.passed").exists());
}

#[test]
fn both_recursive_make_trees_follow_a_header_edit() {
    for name in ["recursive-make/before", "recursive-make/after"] {
        let tree = Checkout::of_example(name);
        assert_eq!(tree.run("mkpp -j2").warnings(), NOTHING, "{name}");
        assert_eq!(tree.run("app/greet").0, "Hello, world\n", "{name}");
        assert_eq!(tree.run("mkpp").compiled(), NOTHING, "{name}");
        tree.edit("lib/greeting.h", "world", "again");
        tree.run("mkpp");
        assert_eq!(tree.run("app/greet").0, "Hello, again\n", "{name}");
    }
}

#[test]
fn only_the_replacement_for_recursive_make_builds_from_a_subdirectory() {
    Checkout::of_example("recursive-make/before")
        .run("! mkpp -C app")
        .line_with("libgreeting.a");
    let after = Checkout::of_example("recursive-make/after");
    assert_eq!(
        after.run("cd app && mkpp greet").compiled(),
        ["app/greet", "app/main.o", "lib/greeting.o"]
    );
}

#[test]
fn per_target_flags_reach_only_the_matching_objects() {
    let tree = Checkout::of_example("per-target-flags");
    assert_eq!(tree.run("mkpp").warnings(), NOTHING);
    assert_eq!(
        tree.run("./checksum abc").0,
        "024d0127 (optimised: checksum yes, main no)\nsumming 'abc'\n"
    );
    assert_eq!(
        tree.run("mkpp FAST=-O1").compiled(),
        ["checksum", "fast_adler.o"]
    );
}

#[test]
fn signatures_rebuild_for_content_and_commands_alone() {
    let (tree, everything) = (Checkout::of_example("signatures"), ["planets", "planets.o"]);
    assert_eq!(tree.run("mkpp").warnings(), NOTHING);
    assert_eq!(tree.run("./planets").0, "Earth 1\nMars 2\nVenus 0\n");
    assert_eq!(tree.run("touch * && mkpp").0, "mkpp: no update necessary\n");

    tree.edit("planets.c", "The rows are generated", "These rows come");
    assert_eq!(tree.run("mkpp").0, "mkpp: no update necessary\n");

    tree.write("moons.txt", "Mars 2\nEarth 1\nVenus 0\n");
    let reordered = tree.run("mkpp");
    reordered.line_with("> planets.inc");
    assert_eq!(reordered.compiled(), NOTHING);

    tree.run("cp -p moons.txt old.txt");
    tree.edit("moons.txt", "Mars 2", "Mars 3");
    assert_eq!(tree.run("mkpp").compiled(), everything);
    assert_eq!(
        tree.run("mv old.txt moons.txt && mkpp").compiled(),
        everything
    );
    tree.run("./planets").line_with("Mars 2");

    assert_eq!(tree.run("mkpp CFLAGS=-O0").compiled(), everything);
}

#[test]
fn fortran_modules_are_compiled_in_order_and_only_as_needed() {
    let tree = Checkout::of_example("fortran-modules");
    assert_eq!(tree.run("mkpp -j2").warnings(), NOTHING);
    assert_eq!(tree.run("./orbit").0, "a year has 365 days\n");

    tree.edit("physics/kepler_body.f90", "2 * pi", "4 * pi");
    assert_eq!(
        tree.run("mkpp").compiled(),
        ["orbit", "physics/kepler_body.o"]
    );
    tree.edit("physics/constants.f90", "86400", "43200");
    assert!(tree.run("mkpp").compiled().contains(&"main.o"));
    assert_eq!(tree.run("./orbit").0, "a year has 1461 days\n");
}

#[test]
fn cxx_modules_are_compiled_in_order_and_only_as_needed() {
    let tree = Checkout::of_example("cxx-modules");
    assert_eq!(tree.run("mkpp -j2").warnings(), NOTHING);
    assert_eq!(tree.run("./survey").0, "12 square metres\n");

    tree.edit("geometry/area.cc", "plot.width *", "2 * plot.width *");
    assert_eq!(tree.run("mkpp").compiled(), ["geometry/area.o", "survey"]);
    assert_eq!(tree.run("./survey").0, "24 square metres\n");
}

#[test]
fn the_starting_point_builds_and_installs_a_program() {
    let tree = Checkout::empty();
    tree.write(
        "RootMakeppfile",
        std::fs::read(repository().join("RootMakeppfile.example")).unwrap(),
    );
    tree.write("src/shapes/side.h", "double side(double area);\n");
    tree.write(
        "src/shapes/side.c",
        "#include <math.h>\ndouble side(double area) { return sqrt(area); }\n",
    );
    tree.write(
        "src/main.c",
        r#"#include <stdio.h>
           #include <shapes/side.h>
           int main(void) { printf("%g %s\n", side(49), SYSTEM); }"#,
    );

    let build = tree.run("mkpp install PROGRAM=demo DESTDIR=staged LDLIBS=-lc");
    assert_eq!(build.warnings(), NOTHING);
    assert!(
        build
            .line_with("side.c")
            .contains(" -std=c11 -Wall -Wextra -O2 -I./src "),
        "{}",
        build.0
    );
    build.line_with("-lc -lm -o demo");
    let system = tree.run("uname -s").0;
    assert_eq!(
        build.line_with("Installed"),
        format!("Installed demo for {}", system.trim())
    );
    assert_eq!(
        tree.run("staged/usr/local/bin/demo").0,
        format!("7 {system}")
    );
}
