use crate::Settings;
use crate::memory_tree::{MemoryTree, check, check_with, settings};

fn smart() -> Settings {
    Settings {
        smart: true,
        ..settings()
    }
}

#[test]
fn searches_in_the_compilers_order() {
    let files = [
        ("s/a.c", "#include \"q.h\"\n#include <a.h>"),
        ("q/q.h", ""),
        ("q/a.h", ""),
        ("y/a.h", "#include_next <a.h>"),
        ("z/a.h", ""),
    ];
    check(
        &files,
        "cc -Iz -isystem z -Ix -I y -iquote q -c s/a.c",
        "s/a.c !s/q.h q/q.h !x/a.h y/a.h z/a.h",
    );
    check(&files, "cc -Iq -I- -Iz -c s/a.c", "s/a.c q/q.h z/a.h");
    check(
        &files,
        "CPATH=q cc -include z/a.h -c s/a.c",
        "s/a.c z/a.h !s/q.h q/q.h q/a.h",
    );
}

#[test]
fn follows_cycles_and_precompiled_headers() {
    let files = [
        ("a.c", "#include \"d/b.h\""),
        ("d/b.h", "#include \"../a.c\""),
        ("d/b.h.gch", ""),
    ];
    check(&files, "gcc -c a.c", "a.c d/b.h.gch d/b.h");
    check_with(smart(), &files, "gcc -c a.c", "a.c d/b.h.gch d/b.h");
}

#[test]
fn reads_directives_as_the_compiler_does() {
    let source = "\u{feff}/* x\n */ # /**/ inc\\\r\nlude \"1\"\r\n// \\\n#include \"no\"\nchar c = '\"', *s = \"/*\";\n%:import <a//2>\n\
        R\"x(\n#include \"no\"\n)\" /* )x\"; 1'0; /* '\n#include \"no\"\n*/\n#error don't\n#embed \"3\"\nx /**/ #include \"no\"\n\
        #if __has_include(\"4\")\n#endif\nasm(\".incbin \\\"5\\\"\");";
    check(&[("a.c", source)], "cc -I. -c a.c", "a.c !1 !a/2 !3 !4 ?5");
    let mut tree = MemoryTree::new(&[]);
    tree.files.insert(
        "a.c".into(),
        "\u{feff}#include \"b.h\""
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    );
    assert_eq!(tree.list("cc a.c", settings()), "a.c !b.h");
}

#[test]
fn doubt_needs_a_conditional_on_every_chain() {
    let guarded = (
        "g.h",
        "#ifndef G\n#define G\n#include \"x\"\n#if A\n#include \"y\"\n#endif\n#endif",
    );
    let conditional = "#if A\n#include \"g.h\"\n#endif\n";
    check(&[("a.c", conditional), guarded], "cc a.c", "a.c g.h ?x ?y");
    check(
        &[("a.c", &format!("{conditional}#include \"g.h\"")), guarded],
        "cc a.c",
        "a.c g.h !x ?y",
    );
}

#[test]
fn quick_mode_tries_every_definition() {
    let source =
        "#if A\n#define H \"1\"\n#else\n#define H GIVEN\n#endif\n#include H\n#include LATE";
    let late = "#define S(x) #x\n#define PATH(d, n) S(d/n##3.h)\n#define LATE PATH(d, f)";
    let files = [("a.c", source), ("2", late)];
    check(&files, "cc -DGIVEN='\"2\"' a.c", "a.c ?1 2 !d/f3.h");
    assert!(
        MemoryTree::new(&files)
            .scan("cc -DGIVEN='\"2\"' a.c", settings())
            .contained
    );
    assert!(!MemoryTree::new(&files).scan("cc a.c", settings()).contained);
}

#[test]
fn smart_mode_leaves_out_only_what_is_surely_inactive() {
    let source = "#if V > 1\n#include \"on\"\n#elif 1\n#include \"off\"\n#endif\n#ifdef UNSET\n#include \"off\"\n#endif\n\
        #ifdef __GNUC__\n#define H \"gnu\"\n#else\n#define H \"other\"\n#endif\n#include H\n\
        #include <stdio.h>\n#ifdef EOF\n#include \"eof\"\n#endif\n#include \"g\"\n#include \"g\"\n#if !G\n#include \"off\"\n#endif";
    let files = [
        ("a.c", source),
        ("on", ""),
        ("g", "#ifndef G\n#define G 1\n#endif"),
    ];
    check_with(smart(), &files, "cc -DV=2 a.c", "a.c on ?gnu ?other ?eof g");
}

#[test]
fn smart_mode_rereads_unguarded_headers() {
    let files = [
        ("a.c", "#include \"t\"\n#define X\n#include \"t\""),
        ("t", "#ifdef X\n#include \"x\"\n#endif"),
    ];
    check_with(smart(), &files, "cc a.c", "a.c t !x");
}

#[test]
fn smart_mode_distrusts_a_command_with_expansions() {
    let files = [("a.c", "#ifdef X\n#include \"x\"\n#endif")];
    check_with(smart(), &files, "cc a.c", "a.c");
    check_with(smart(), &files, "cc $FLAGS a.c", "a.c ?x");
}

#[test]
fn reads_a_file_once_for_each_version() {
    let mut tree = MemoryTree::new(&[("a.c", "")]);
    tree.scan("cc a.c; cc a.c", settings());
    assert_eq!(tree.reads, 1);
    tree.files.insert("a.c".into(), b"#include \"b\"".to_vec());
    tree.version += 1;
    assert_eq!(tree.list("cc a.c", settings()), "a.c !b");
}

#[test]
fn survives_deep_chains_and_macro_bombs() {
    let mut tree = MemoryTree::new(&[]);
    tree.files.extend((0..20_000).map(|n| {
        (
            format!("{n}.h"),
            format!("#include \"{0}.h\"\n#include \"{0}.h\"", n + 1).into_bytes(),
        )
    }));
    let bomb: String = (0..60)
        .map(|n| format!("#define M{n} M{0} M{0}\n", n + 1))
        .collect();
    tree.files.insert(
        "a.c".into(),
        format!("{bomb}#if M0\n#include M0\n#endif\n#include \"0.h\"").into_bytes(),
    );
    for settings in [settings(), smart()] {
        let findings = tree.scan("c99 a.c", settings);
        assert_eq!((findings.found.len(), findings.contained), (20_002, false));
    }
}

#[test]
fn any_text_leaves_the_source_recorded() {
    let pieces: Vec<&str> = "\n#define ~\n#include ~\n#if ~\n#else~\n#endif~A~B~A(~(~)~,~#~##~...~\"~'~R\"(~/*~*/~\\~<~>~ ~\n~defined~1~?~:~__has_include(~.incbin~.include ~\\\"~\n#pragma GCC dependency ~ld ~as ~-T~-B~INPUT(~`~$(~${~}~;~&~|~<<~case ~cc ~-o~-Wl,~@~sh -c ~env ~ar ~=".split('~').collect();
    let mut state: u64 = 1;
    for _ in 0..5_000 {
        let mut text = String::new();
        for _ in 0..1 + state % 24 {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            text += pieces[(state >> 33) as usize % pieces.len()];
        }
        let mut form = Vec::new();
        crate::comparable(format!("cc {text}").as_bytes(), &mut form);
        assert!(form.starts_with(b"cc"), "{text}");
        assert!(crate::plain_words(text.as_bytes()).is_none_or(|words| !words.is_empty()));
        for settings in [settings(), smart()] {
            assert!(
                MemoryTree::new(&[("a.c", &text)])
                    .list(&format!("cc a.c\x0c{text}"), settings)
                    .starts_with("a.c"),
                "{text}"
            );
        }
    }
}

#[test]
fn sees_tests_that_macros_stand_for() {
    let source =
        "#include \"d/has.h\"\n#if defined HAS && OUTER(x) || ALIAS(<y>)\n#elif GIVEN\n#endif";
    let wrappers =
        "#define HAS(h) __has_include(#h)\n#define OUTER(n) HAS(n.h)\n#define ALIAS __has_include";
    let files = [("a.c", source), ("d/has.h", wrappers)];
    let action = "cc -Ii -DGIVEN='__has_include(\"z\")' -c a.c";
    for settings in [settings(), smart()] {
        check_with(
            settings.clone(),
            &files,
            action,
            "a.c d/has.h !x.h !i/x.h !i/y !z !i/z",
        );
        assert!(MemoryTree::new(&files).scan(action, settings).contained);
    }
}

#[test]
fn a_header_that_the_systems_may_include_leaves_doubt() {
    let files = [
        ("a.c", "#include <stdio.h>"),
        ("b.c", ""),
        ("i/stddef.h", ""),
    ];
    let contained = |action: &str| MemoryTree::new(&files).scan(action, settings()).contained;
    assert!(!contained("cc -Ii -c a.c"));
    for action in [
        "cc -Ii -c b.c",
        "cc -iquote i -c a.c",
        "cc -nostdinc -Ii -c a.c",
    ] {
        assert!(contained(action), "{action}");
    }
}

#[test]
fn a_member_named_include_is_no_directive() {
    let files = [("a.c", "struct s x = { .include = 1 }; f(x.include \"\");")];
    assert!(
        MemoryTree::new(&files)
            .scan("cc -c a.c", settings())
            .contained
    );
}

#[test]
fn a_hook_that_nothing_sets_leaves_no_doubt() {
    let contained = |condition: &str, flag: &str| {
        let source = format!("{condition}\n#include HOOK\n#endif");
        let mut tree = MemoryTree::new(&[("a.c", &source)]);
        tree.scan(&format!("cc -c a.c {flag}"), settings())
            .contained
    };
    for condition in ["#ifdef HOOK", "#if A\n#elif B && defined(HOOK)"] {
        assert!(contained(condition, ""), "{condition}");
        assert!(contained(condition, "-DHOOK='<h>'"), "{condition}");
        assert!(!contained(condition, "-DHOOK=UNSEEN"), "{condition}");
    }
    for condition in ["#ifdef A", "#ifdef HOOK\n#else", "#if A || defined HOOK"] {
        assert!(!contained(condition, ""), "{condition}");
    }
}
