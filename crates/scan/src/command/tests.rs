use std::rc::Rc;

use crate::memory_tree::{MemoryTree, check, check_with, settings};
use crate::{Parser, Parsers, Settings};

const UNIT: &[(&str, &str)] = &[("a.c", "#include \"a.h\""), ("a.h", "")];

fn registered(register: impl FnOnce(&mut Parsers)) -> Settings {
    let mut parsers = Parsers::default();
    register(&mut parsers);
    Settings {
        parsers: Rc::new(parsers),
        ..settings()
    }
}

#[test]
fn finds_the_compiler_wherever_it_stands() {
    for action in [
        "x86_64-linux-gnu-g++-12 -b i386v -c a.c",
        "LANG=C env -u X A=b nice -n 5 time -p ccache clang-15 a.c",
        "sh -ec 'true; exec cc a.c' # cc b.c",
        "if true; then for i in cc b.c; do { cc a.c $i *.c; }; done; fi",
        "case x in ./p) ;; (./q|r) cc a.c;; esac",
        "echo \"$(echo `cc a.c`)\"",
        "cat <<E\ncc b.c\nE\ncc a.c",
        "(cd d; true); cd e | true; cd f\x0ccd g && cd .. && cc a.c",
        "cc -c `test -f 'a.c' || echo 'src/'`a.c; cd $d; cc b.c",
    ] {
        check(UNIT, action, "a.c a.h");
    }
    check(
        UNIT,
        "/bin/sh ../libtool --tag CC --mode=compile gcc -c a.c",
        "?bin/sh ?libtool a.c a.h",
    );
    check(
        &[("src/b.c", "")],
        "cc -c `test -f 'b.c' || echo 'src/'`b.c",
        "?b.c src/b.c",
    );
}

#[test]
fn looks_programs_up() {
    let on_path = Settings {
        path_programs: true,
        ..settings()
    };
    check_with(
        on_path,
        &[("bin/tr", "")],
        "echo; PATH=t:$PATH tr; cd d; ./gen; command -v x",
        "!t/tr bin/tr ?d/gen",
    );
}

#[test]
fn files_that_the_action_writes_are_no_inputs() {
    let action = "sort <in >d/t 2>/dev/null; cd d; tr <t >>log 2>&1; cc -MD -c x.c -o x.o; cc x.o -Wp,-MMD,y.d -o p; ./p";
    check(&[("in", "")], action, "in ?d/x.c");
    let findings = MemoryTree::new(&[]).scan(action, settings());
    assert_eq!(findings.written, [(0, b"d/t".to_vec())]);
    assert!(findings.side_outputs.iter().map(|(_, path)| path).eq([
        &b"x.o"[..],
        b"x.d",
        b"p",
        b"y.d"
    ]));
}

#[test]
fn finds_libraries_and_linker_inputs() {
    let files = [("b/libx.a", ""), ("m.o", ""), ("v.map", "")];
    check(
        &files,
        "cc m.o -lx -La -Wl,-L,b,--version-script=v.map,-soname,n.so",
        "m.o v.map !a/libx.so !a/libx.a !b/libx.so b/libx.a",
    );
    check(
        &files,
        "cc -Lb -lx -l:y -static -T s.ld",
        "?s.ld ?b/s.ld b/libx.a ?b/y",
    );
    check(
        &files,
        "ld -L b -Bstatic -lx -o p; ar rcs l.a m.o; cc -c -L. -lz",
        "b/libx.a m.o",
    );
}

#[test]
fn expands_nested_response_files() {
    check(
        &[
            ("r", "'-Ii j' @s"),
            ("s", "a.c @s"),
            ("a.c", "#include <h>"),
        ],
        "gcc -c @r",
        "r s a.c !i j/h",
    );
}

#[test]
fn containment_needs_every_file_to_be_known() {
    let contained = |action: &str| MemoryTree::new(UNIT).scan(action, settings()).contained;
    for action in [
        "echo CC; ccache gcc -O2 -MMD -c a.c -o a.o",
        "ar rc l.a a.o && ranlib l.a",
        "cc a.o -Wl,-z,now -lm",
    ] {
        assert!(contained(action), "{action}");
    }
    for action in [
        "cc $X a.c",
        "cc *.c",
        "cc --coverage a.c",
        "cc a.c; strip a.out",
        "cc -Wl,-Map=%.map a.o",
        "cc -fnew-fangled -c a.c",
        "cc --new-fangled -c a.c",
        "cc -Wp,--new-fangled -c a.c",
        "cc -Wa,--new-fangled -c a.c",
        "cc -Wl,--library-of-babel a.o",
        "cc -Xclang -new-fangled -c a.c",
        "cc -c -xc -",
        "cc -c '-DBLOB=.incbin \"b\"' a.c",
        "as -o a.o",
        "cpp a.c -o s.ld; ld -T s.ld a.o",
        "DEPENDENCIES_OUTPUT=d cc -c a.c",
        "echo >b.c; cc b.c",
        "cc @none",
        "&cat a.c",
    ] {
        assert!(!contained(action), "{action}");
    }
}

#[test]
fn comments_count_unless_only_a_compile_reads_them() {
    let c_source = |action: &str| MemoryTree::new(UNIT).scan(action, settings()).found[0].c_source;
    assert!(c_source("cc -c a.c"));
    for action in [
        "cc -E -C a.c",
        "cc -x assembler-with-cpp a.c",
        "cc -c a.c; wc <a.c",
    ] {
        assert!(!c_source(action), "{action}");
    }
}

#[test]
fn lists_compiles_without_wrappers() {
    let compiles = MemoryTree::new(UNIT)
        .scan("ccache cc -c a.c -oa.o", settings())
        .compiles;
    assert_eq!(compiles.len(), 1);
    assert_eq!(*compiles[0].words, [&b"cc"[..], b"-c", b"a.c", b"-oa.o"]);
    assert_eq!(compiles[0].output.as_deref(), Some(&b"a.o"[..]));
}

#[test]
fn obeys_registrations() {
    let settings = registered(|parsers| {
        parsers.register(b"launch", Parser::SkipWord);
        parsers.register(b"cc", Parser::None);
        parsers.register_suffix(b"gcc", b".vpp");
        for name in [&b"like_cc"[..], b"endless", b"lister"] {
            parsers.register(name, Parser::External(name.to_vec()));
        }
    });
    check_with(
        settings.clone(),
        UNIT,
        "./cc b.c; endless; b/launch like_cc a.c; lister x; gcc y.vpp",
        "?b/launch a.c a.h ?x ?y.vpp",
    );
    check_with(
        Settings {
            forced: Some(Parser::C),
            ..settings.clone()
        },
        UNIT,
        "echo b.c; ccache odd a.c",
        "a.c a.h",
    );
    check_with(
        Settings {
            forced: Some(Parser::None),
            ..settings
        },
        UNIT,
        "gcc a.c <x",
        "",
    );
}

#[test]
fn declarative_scanners_recurse() {
    let settings = registered(|parsers| {
        parsers
            .register_pattern(b"tex", br"^use (\w+)|^load <(\w+)>", vec![b"lib".to_vec()])
            .unwrap()
    });
    check_with(
        settings,
        &[("d/m", "x\nuse a"), ("lib/a", "load <b>"), ("lib/b", "")],
        "cd d; tex -Ii m -o out",
        "d/m !d/a !d/i/a lib/a lib/b",
    );
}

#[test]
fn scans_other_languages() {
    check(
        &[(
            "a.pc",
            "exec sql include t;\n$include \"u.x\";\n#include \"c.h\"",
        )],
        "proc iname=a.pc",
        "a.pc !c.h ?t.h ?u.x",
    );
    let swig = [
        (
            "a.i",
            "%import(module=\"m\") \"b.i\"\n// %include no.i\n#include \"c.h\"",
        ),
        ("i/b.i", "%include <d.i>"),
    ];
    check(&swig, "swig -lua -Ii a.i", "a.i !b.i i/b.i ?i/d.i ?d.i");
    check(&swig, "swig -includeall a.i", "a.i !c.h ?b.i");
    let verilog = [
        ("f", "// list\ntop.v +incdir+i"),
        (
            "top.v",
            "`include \"d.vh\"\nmodule top(); alu u (a); endmodule",
        ),
        ("y/alu.v", ""),
    ];
    check(
        &verilog,
        "vcs -f f -y y +libext+.v",
        "f top.v ?d.vh ?i/d.vh y/alu.v",
    );
}

#[test]
fn builtin_commands_have_inputs_but_no_shell_syntax() {
    check(
        &[],
        "&sed 's/a/<b/' in -o t\x0c&cut -d : -f1 t u\x0c&cp v w\x0c&echo <x\x0c&template A=b w y",
        "?in ?u ?v ?y",
    );
}

#[test]
fn the_sources_of_one_call_share_its_words() {
    let mut tree = MemoryTree::new(&[("again", "a.c b.c @again")]);
    let compiles = tree.scan("cc -c @again", settings()).compiles;
    assert_eq!(compiles.len(), 400);
    assert!(
        compiles
            .iter()
            .all(|compile| std::rc::Rc::ptr_eq(&compile.words, &compiles[0].words))
    );
}

#[test]
fn the_flags_of_real_projects_leave_no_doubt() {
    let files = [("a.c", "#include <stdio.h>"), ("k.lds", "SECTIONS {}")];
    for action in [
        "gcc -std=gnu99 -O2 -Wall -Wextra -DLUA_COMPAT_5_3 -c -o a.o a.c",
        "gcc -o lua a.o liblua.a -lm -Wl,-E -ldl -lreadline",
        "cc -pedantic -std=c11 -W -Wno-missing-field-initializers -g -ggdb -flto=auto -MMD -o a.o -c a.c",
        "cc -g -ggdb -rdynamic -o server a.o ../deps/libhiredis.a -lm -pthread -lrt",
        "cc -o a.o -c -MF ./.depend/a.o.d -MQ a.o -MMD -MP -I. '-DSHELL=\"/bin/sh\"' a.c",
        "gcc -shared -Wl,-soname,libz.so.1,--version-script,zlib.map -fPIC -o libz.so.1.2 a.lo -lc",
        "gcc -g -O2 -ffile-prefix-map=/b=. -fstack-protector-strong -Wdate-time -Werror=format-security \
         -Wl,-z,relro -Wl,-O1 -Wl,--as-needed -Wl,-Bsymbolic-functions -Wl,-rpath -Wl,/opt/lib a.c -o p",
        "c++ -isystem i -O3 -fvisibility=hidden -fvisibility-inlines-hidden -MD -MT a.o -MF a.o.d -o a.o -c a.c",
        "gcc -Wp,-MMD,.a.o.d -nostdinc -include a.c -fmacro-prefix-map=./= -fshort-wchar -fno-PIE -mno-sse -m64 \
         -fcf-protection=none -falign-jumps=1 -mcmodel=kernel -Os -fconserve-stack -ftrivial-auto-var-init=zero \
         --param=allow-store-data-races=0 -fomit-frame-pointer -freg-struct-return -Wa,-mrelax-relocations=no \
         -Wa,--fatal-warnings -Wa,-gdwarf-5 -ffreestanding -pipe -Ui386 -c -o a.o a.c",
        "ld -m elf_x86_64 -z noexecstack --no-warn-rwx-segments --build-id=sha1 --orphan-handling=warn --emit-relocs \
         --script=k.lds -o vmlinux --whole-archive a.a --no-whole-archive --start-group b.a --end-group",
    ] {
        let findings = MemoryTree::new(&files).scan(action, settings());
        assert!(findings.contained, "{action}");
    }
}

#[test]
fn the_value_of_an_option_is_no_operand() {
    check(
        &[],
        "cc a.o -Wl,-rpath dir -framework Kit -weird value -Xlinker -soname -Xlinker $so -Wl,--odd,word data",
        "?a.o ?data",
    );
}

#[test]
fn a_link_builds_no_standard_library_but_follows_one_that_is_there() {
    check(&[("l/libgcc.a", "")], "cc -Ll", "l/libgcc.a");
    check(&[("l/libgcc.a", "")], "cc -Ll -nostdlib", "");
}

#[test]
fn survives_files_that_name_each_other_and_damaged_ones() {
    let files = [
        ("s", "INCLUDE s INPUT(s -ls) SEARCH_DIR(.)"),
        ("libs.so", "GROUP(-ls s)"),
        ("a.s", ".include \"a.s\""),
        ("f.f", " include 'f.f'"),
        ("p", "%include <p>"),
        ("r", "@r"),
        ("thin.a", "!<thin>\nshort"),
        ("bad.so", "\x7fELF\x02\x01\0\0\0\0\0\0\0\0\0\0\x03\0"),
    ];
    check(&files, "ld -L. -T s", "s libs.so");
    check(&files, "as a.s; gfortran -c f.f", "a.s f.f");
    check(&files, "gcc -specs=p -Wl,@r -Wa,@r -Wp,@r", "r p ?@r");
    for action in ["ld thin.a", "ld bad.so"] {
        assert!(!MemoryTree::new(&files).scan(action, settings()).contained);
    }
}

#[test]
fn a_library_in_two_directories_leaves_doubt() {
    let files = [("a/libx.so", ""), ("a/libx.a", ""), ("b/libx.a", "")];
    let contained = |action: &str| MemoryTree::new(&files).scan(action, settings()).contained;
    assert!(contained("ld -La -La -lx"));
    assert!(!contained("ld -La -Lb -lx"));
}

#[test]
fn finds_the_profile_in_a_directory() {
    let files = [("p/#work#a.gcda", ""), ("p/#work#b.gcda", "")];
    check(
        &files,
        "gcc -fprofile-use=p -c a.c",
        "?p ?p/default.profdata ?p/a.gcda p/#work#a.gcda ?a.c",
    );
}
