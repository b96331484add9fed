//! The page of `--report`, in a browser.

mod browser;

use browser::Browser;
use serde_json::json;
use std::process::Command;
use tempfile::TempDir;

const NAMES: &str = "#actions tbody button";

/// Builds a project of these files, and opens its report.
fn report(files: &[(&str, &str)], arguments: &str) -> (Browser, TempDir) {
    let project = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = project.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    Command::new(env!("CARGO_BIN_EXE_mkpp"))
        .arg("--report=report.html")
        .args(arguments.split_whitespace())
        .current_dir(&project)
        .env_clear()
        .env("PATH", "/usr/bin:/bin")
        .output()
        .unwrap();
    (Browser::open(&project.path().join("report.html")), project)
}

/// One action leads to the next, through a sub-make; `aside` waits for nothing, and `sub/second` for `aside`.
fn chain() -> (Browser, TempDir) {
    let top = "\
        all: last aside\n\
        last: below ; echo made last; touch $@\n\
        below: first ; $(MAKE) -C sub; touch $@\n\
        first: ; touch $@\n\
        aside: ; touch $@\n";
    let sub = "second: ; until test -e ../aside; do sleep 0.1; done; sleep 1; touch $@\n";
    report(&[("Makefile", top), ("sub/Makefile", sub)], "-j2")
}

#[test]
#[ignore = "needs Chromium"]
fn the_table_is_sorted_searched_and_opened_by_keyboard() {
    let (mut page, _project) = chain();
    assert_eq!(page.texts("#verdict"), ["succeeded"]);
    page.tab_to("#actions th button");
    page.press("Enter");
    let mut names = ["aside", "first", "last", "sub/second"];
    assert_eq!(page.texts(NAMES), names);
    page.press("Enter");
    names.reverse();
    assert_eq!(page.texts(NAMES), names);

    page.type_in("/MADE echo");
    assert_eq!(page.texts(NAMES), ["last"]);
    page.tab_to(NAMES);
    page.press("Enter");
    assert_eq!(page.texts("#command"), ["echo made last; touch last\n"]);
    assert_eq!(page.texts("#output"), ["made last\n"]);
    page.press("Escape");
    assert!(page.texts("#command").is_empty());
    assert_eq!(page.texts(":focus"), ["last"]);
    page.assert_calm();
}

#[test]
#[ignore = "needs Chromium"]
fn the_timeline_leads_along_the_critical_path_into_a_sub_make() {
    let (mut page, _project) = chain();
    page.click("#with-callers", 5);
    let mut critical = page.texts("#actions td.critical");
    critical.sort();
    assert_eq!(critical, ["below", "first", "last", "sub/second"]);

    page.value("document.getElementById('theme').focus()");
    page.tab_to("#timeline");
    page.press("Home");
    assert!(page.texts("#pointed")[0].starts_with("below: "));
    page.press("ArrowDown");
    assert!(page.texts("#pointed")[0].ends_with("on the critical path"));
    page.press("Enter");
    assert_eq!(page.texts("#details h2"), ["sub/second"]);
    assert_eq!(page.texts("#details dd button"), ["below"]);
    page.press("Escape");

    let picture = "document.getElementById('timeline').toDataURL()";
    let whole = page.value(picture);
    page.press("+");
    assert_ne!(page.value(picture), whole);
    page.press("0");
    assert_eq!(page.value(picture), whole);
    page.assert_calm();
}

#[test]
#[ignore = "needs Chromium"]
fn a_failed_build_shows_markup_as_text_on_a_click() {
    let markup = "</script><img src=x onerror=alert(1)><!--";
    let makefile = format!("<b>&amp: ; echo '{markup}'; sleep 1; false\n");
    let (mut page, _project) = report(&[("Makefile", &makefile)], "");
    assert_eq!(page.texts("#verdict"), ["failed"]);
    let failure = "<b>&amp: Makefile:1: exit status 1";
    assert_eq!(page.texts("#failures li"), [failure]);
    for place in ["#timeline", "#actions tbody td:last-child"] {
        page.click(place, 12);
        assert_eq!(page.texts("#output"), [format!("{markup}\n")]);
        assert_eq!(page.value("document.querySelector('img, b')"), json!(null));
        page.press("Escape");
    }
    page.assert_calm();
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_and_its_charts_follow_the_system_s_colours() {
    let (mut page, _project) = report(&[("Makefile", "a: ; touch a\n")], "");
    let brightness = "[
        parseInt(getComputedStyle(document.body).backgroundColor.slice(4)),
        document.getElementById('jobs').getContext('2d').getImageData(80, 2, 1, 1).data[0],
    ].map(red => red > 127)";
    for (scheme, is_bright) in [("dark", false), ("light", true)] {
        let feature = json!({ "name": "prefers-color-scheme", "value": scheme });
        page.call(
            "Emulation.setEmulatedMedia",
            json!({ "features": [feature] }),
        );
        page.await_value(brightness, json!([is_bright, is_bright]));
    }
    page.click("#theme", 5);
    assert_eq!(page.value(brightness), json!([false, false]));
}

#[test]
#[ignore = "needs Chromium"]
fn headers_are_ranked_by_the_compiles_that_read_them() {
    let files = [
        ("Makefile", "all: a.o b.o\n"),
        ("a.c", "#include <stdio.h>\n#include \"wide.h\"\n"),
        ("b.c", "#include \"a_few.h\"\n"),
        ("a_few.h", "#include \"wide.h\"\n"),
        ("wide.h", "int wide(void);\n"),
    ];
    let (mut page, _project) = report(&files, "");
    let cells = page.texts("#headers td:not(:last-child)");
    assert_eq!(cells, ["wide.h", "2", "a_few.h", "1"]);
    page.assert_calm();
}

#[test]
#[ignore = "needs Chromium"]
fn ten_thousand_actions_make_a_small_document_in_which_each_is_found() {
    let makefile = "\
        N := $(addprefix t,$(shell seq 10000))\n.PHONY: all $N\nall: $N\n$N: ; true $@.\n";
    let (mut page, _project) = report(&[("Makefile", makefile)], "-j8");
    assert_eq!(page.texts("#actions [role=status]"), ["25 of 10,000"]);
    let elements = page.value("document.querySelectorAll('*').length");
    assert!(elements.as_u64().unwrap() < 1000, "{elements}");
    page.click("#actions .caption button", 5);
    assert_eq!(page.texts(NAMES).len(), 100);
    page.type_in("/t9876.");
    assert_eq!(page.texts(NAMES), ["t9876"]);
    page.assert_calm();
}

#[test]
#[ignore = "needs Chromium"]
fn a_makefile_that_cannot_be_read_has_a_page_too() {
    let (mut page, _project) = report(&[("Makefile", "$(error no good)\n")], "");
    assert_eq!(page.texts("#failures li"), ["Makefile:1: no good"]);
    assert!(page.texts("#time, #actions, #headers").is_empty());
    page.assert_calm();
}
