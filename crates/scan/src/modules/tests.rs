use bstr::ByteSlice;

use super::{Amendment, Module, ModuleUnit};
use crate::memory_tree::{MemoryTree, settings};
use crate::{Cache, Scan};

fn units(files: &[(&str, &str)], action: &str) -> Vec<ModuleUnit> {
    let mut tree = MemoryTree::new(files);
    (tree.orders_modules, tree.slow) = (true, true);
    let (mut scan, mut cache) = (
        Scan::new(vec![action.into()], 0, settings()),
        Cache::default(),
    );
    while !scan.advance(&mut tree, &mut cache) {}
    scan.take_module_units()
}

/// `expected` has `+` before what is provided, and `?` after what is not sure.
#[track_caller]
fn check(action: &str, text: &str, expected: &str) {
    let source = action.rsplit(' ').next().unwrap();
    let files = [
        (source, text),
        ("inc", "      use from_include\n      USE NAME\n"),
    ];
    let spell = |mark: &str, module: &Module| {
        let doubt = if module.is_sure { "" } else { "?" };
        format!("{mark}{}{doubt}", module.name.as_bstr())
    };
    let mut names = Vec::new();
    for unit in units(&files, action) {
        names.extend(unit.provides.iter().map(|module| spell("+", module)));
        names.extend(unit.uses.iter().map(|module| spell("", module)));
    }
    assert_eq!(names.join(" "), expected, "{text}");
}

#[test]
fn reads_free_form() {
    for (text, expected) in [
        (
            "USE Alpha, only: x\nuse::b\n 10 use c",
            "alpha.mod b.mod c.mod",
        ),
        ("use, intrinsic :: a\nuse , Non_Intrinsic :: b", "b.mod"),
        (
            "use &\n! why\n\n  a\nus&\n &e b&\n  &c ! d &\nuse e",
            "a.mod bc.mod e.mod",
        ),
        (
            "module m; use a; use b; end\nuse m",
            "+m.mod +m.smod a.mod b.mod",
        ),
        (
            "! use a\nx = '; use b'\ny = \"it's &\n &; use c\"; use d",
            "d.mod",
        ),
        (
            "use = 1\nuser(1) = 2\nmodule = 3\nuse_a => b\nend module m",
            "",
        ),
        (
            "module procedure p\nmodule subroutine s\nmodule function f(x)",
            "",
        ),
        ("module procedures", "+procedures.mod +procedures.smod"),
        (
            "submodule (A) b\nsubmodule(c : d) e",
            "+a@b.smod +c@e.smod a.smod c@d.smod",
        ),
        (
            "!$ use a\n!$omp use b\ninclude 'inc'",
            "a.mod? from_include.mod name.mod",
        ),
    ] {
        check("gfortran -c a.f90", text, expected);
    }
}

#[test]
fn reads_fixed_form() {
    let numbered = format!("{:72}00000010", "      USE A");
    for (text, expected) in [
        (
            "C     USE A\n*     USE B\n      U S E C\n      USEFUL = 1",
            "c.mod",
        ),
        (
            "      USE\nC why\n     & A\n     #B\n\tUSE C\n\t1D",
            "ab.mod cd.mod",
        ),
        ("      MODULEM\n      MODULE PROCEDURE P", "+m.mod +m.smod"),
        ("C$    USE A\n      USE B ! C", "a.mod? b.mod"),
        (&numbered, "a.mod"),
    ] {
        check("gfortran -c a.f", text, expected);
    }
    let long = format!("{:72}B", "      USE A");
    check("gfortran -ffixed-line-length-none -c a.f", &long, "ab.mod");
    check("gfortran -ffree-form -c a.f", "use a", "a.mod");
    check("gfortran -ffixed-form -c a.f90", "c a; use a", "");
}

#[test]
fn follows_the_preprocessor() {
    for (text, expected) in [
        ("#ifdef ON\nuse a\n#else\nuse b\n#endif", "a.mod"),
        ("#ifdef __GFORTRAN__\nuse a\n#endif", "a.mod?"),
        (
            "#define NAME other\n#include \"inc\"",
            "from_include.mod other.mod",
        ),
        ("use a, only: x &\n#if 0\n, y\n#else\n, z\n#endif", "a.mod"),
        ("/* it's\n use a */\nuse ON", "on.mod"),
    ] {
        check("gfortran -DON -c a.F90", text, expected);
    }
}

#[test]
fn reads_cpp() {
    for (text, expected) in [
        (
            "module;\nexport module a.b;\nexport import :p;\nimport c;",
            "+a.b a.b:p c",
        ),
        ("module a;\n  import /* why */ b [[x]]; import c;", "a b c"),
        ("module a : p;\nimport :q;\nmodule :private;", "+a:p a:q"),
        ("// import a;\n/*\nimport b;\n*/ R\"(\nimport c;\n)\"", ""),
        (
            "import <vector>;\nimport \"a.h\";\nimport(a);\nimport::b c;\nreimport d;",
            "",
        ),
        ("#if 0\nimport a;\n#elif __X\nimport b;\n#endif", "b?"),
    ] {
        check("g++ -fmodules-ts -c a.cc", text, expected);
        check("clang++ -std=c++20 -c a.cppm", text, expected);
    }
    check("g++ -std=c++20 -c a.cc", "import a;", "");
    check("clang++ -std=c++17 -c a.cc", "import a;", "");
}

#[test]
fn a_mapper_file_places_the_modules() {
    let files = [
        ("a.cc", "import a;\nimport b;"),
        ("map", "$root out\na x.gcm\n"),
    ];
    let unit = &units(&files, "g++ -fmodules-ts -fmodule-mapper=map -c a.cc")[0];
    assert_eq!(unit.uses[0].places, [(0, b"out/x.gcm".to_vec())]);
    assert_eq!(unit.uses[1].places, []);
}

#[test]
fn amends_only_the_compile() {
    let amendment = Amendment {
        imports: vec![(b"b".to_vec(), b"my lib/b.pcm".to_vec())],
        writes_module: true,
    };
    let line = "echo clang++-16 a.cc && X=1 ccache clang++-16 -std=c++20 -c a.cc -o o/a.o 2>&1";
    let amended =
        units(&[("a.cc", "export module a;")], line)[0].amend(line.as_bytes(), &amendment);
    assert_eq!(
        amended.unwrap().as_bstr(),
        "echo clang++-16 a.cc && X=1 ccache clang++-16 -fmodule-file='b=my lib/b.pcm' \
         -Xclang -fno-pch-timestamp -fmodule-output=o/a.pcm -std=c++20 -c -x c++-module a.cc -o o/a.o 2>&1"
    );
}
