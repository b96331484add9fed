use super::{compiled, detail_demanded};
use crate::Detail::{self, Columns, Exact, Layout, Tokens};

fn form(source: &str, detail: Detail) -> Vec<u8> {
    let mut out = Vec::new();
    compiled(source.as_bytes(), detail, &mut out);
    out
}

/// Each pair must differ from `first` on, and only from there.
fn assert_seen_from(first: Detail, pairs: &[(&str, &str)]) {
    for (one, other) in pairs {
        for detail in [Tokens, Columns, Layout, Exact] {
            let differs = form(one, detail) != form(other, detail);
            assert_eq!(differs, detail >= first, "{detail:?}: {one:?}, {other:?}");
        }
    }
}

#[test]
fn what_changes_the_program_always_counts() {
    let long = format!("a; //{}", "x".repeat(5000));
    assert_seen_from(
        Tokens,
        &[
            ("a + ++b", "a++ + b"),
            ("a / *b; /**/", "a /*b; /**/"),
            ("0xe + 1", "0xe+1"),
            ("1e+5", "1e+ 5"),
            ("L \"a\"", "L\"a\""),
            ("a", "\na"),
            ("#define F (x)", "#define F(x)"),
            ("#define A 1\n;", "#define A 1;\n"),
            ("#define A \\\nb", "#define A\nb"),
            ("#define A /*\n\n*/ b", "#define A\n/*\n*/ b"),
            ("#define V 1 + 2", "#define V 1+2"),
            ("#line 5 /*\n*/\na", "#line 5\n\na"),
            ("#warning a /*\n*/\nb", "#warning a /*\nc*/\nb"),
            ("S(f())", "S(f( ))"),
            ("S(f (a))", "S(f(a))"),
            ("S(a)", "S( a)"),
            ("G(S)(a + b)", "G(S)(a+b)"),
            ("assert(a\n);\nb", "assert(a)\n;\nb"),
            ("enum { A } f() {}", " enum { A } f() {}"),
            ("f(struct { int a; } *p) {}", " f(struct { int a; } *p) {}"),
            ("OPEN a + b)", "OPEN a+b)"),
            (
                "S(a\n#if 0\n)(\n#endif\n+ b)",
                "S(a\n#if 0\n)(\n#endif\n+b)",
            ),
            ("a\\\nb", "a\nb"),
            ("/\\\n\\\n* */ a", "/\\\n\\\n * */ a"),
            ("// a\nb", "// a \\\nb"),
            ("// a\nb", "// a \\ \nb"),
            ("/* *\\\n/ a /* */", "/* *\\\n/ b /* */"),
            ("R\"x(\" // a\n)x\"", "R\"x(\" // b\n)x\""),
            ("R\"(\" \")\" // a\"", "R\"(\" \")\" // b\""),
            ("S(1'0 /* a' */)", "S(1'0 /* b' */)"),
            ("#include <a//b>", "#include <a//c>"),
            ("#include <a b>", "#include <a  b>"),
            ("#if __has_include(<a//b>)", "#if __has_include(<a//c>)"),
            ("// ??/\na", "//\na"),
            ("a??(1]", "a?? (1]"),
            ("//\ra", "//\rb"),
            ("a; //", &long),
        ],
    );
}

#[test]
fn positions_count_for_debug_information() {
    assert_seen_from(
        Columns,
        &[
            ("int f(void) { return A; }", "\tint f (void ){return   A ;}"),
            ("int f()\n{\n  g();\n}", "int f() {\n\n g(); }"),
            ("enum { A }; f() {}", " enum { A }; f() {}"),
            ("if (a == 1) b;", "if(a==1)b;"),
            ("/* a */ b;", "/* aa */ b;"),
            ("\u{feff}#  include <a.h>\r\n", "#include<a.h>\n"),
        ],
    );
}

#[test]
fn what_a_warning_sees_counts_for_errors() {
    assert_seen_from(
        Layout,
        &[
            ("a; /* Fall through */", "a; /* one more */"),
            ("/* a */", "/* /* */"),
            ("/* a */", "// a"),
            ("// a\n\nb", "// a \\\n\nb"),
            ("// a", "// \u{202e}"),
            ("a;\n/* b */\nc;", "a;\n  /* b */\nc;"),
            ("/*\n  b\n*/", "/*\nb\n*/"),
            ("a;\n", "a;"),
            ("#if A\n", "#if A\x0c\n"),
            ("int a;\n", "int a;\n// why\n"),
        ],
    );
}

#[test]
fn the_wording_of_a_comment_counts_last() {
    assert_seen_from(
        Exact,
        &[
            ("a; // it's", "a; // another"),
            ("/* a\n * b\n */\nc", "/** aa\n * bb\n */\nc"),
            ("#error don't\na; /* x */", "#error don't\na; /* y */"),
            ("a = R\"(\n)\";\n// x", "a = R\"(\n)\";\n// y"),
        ],
    );
}

#[test]
fn some_code_demands_more_of_the_whole_compile() {
    for (source, expected) in [
        ("#include <a.h>\n#define F(x) (x)\nint a;", Tokens),
        ("// GCC diagnostic error, __builtin_COLUMN", Tokens),
        ("puts(\"a diagnostic error\");", Tokens),
        ("#pragma GCC diagnostic ignored \"-Wall\"", Tokens),
        ("#define HERE __builtin_COLUMN()", Columns),
        ("#define if(x) if (trace(#x))", Columns),
        ("#define OPEN S(", Columns),
        ("#pragma GCC diagnostic error \"-Wcomment\"", Exact),
        ("_Pragma(\"clang diagnostic fatal \\\"-Wall\\\"\")", Exact),
        ("#define SET(how) PRAGMA(GCC diagnostic how)", Exact),
        ("#include HEADER", Exact),
        ("char *when = __TIMESTAMP__;", Exact),
        ("asm(\".incbin \\\"\" __FILE__ \"\\\"\");", Exact),
        ("#define A /* open", Exact),
    ] {
        assert_eq!(detail_demanded(source.as_bytes()), expected, "{source}");
    }
}

#[test]
fn no_text_is_too_odd_to_sign() {
    const PARTS: [&str; 24] = [
        "/", "*", "\\", "\n", "\r", " ", "\"", "'", "R", "(", ")", "#", "include", "<", ">", "1",
        "e", "?", "\u{feff}", "/*", "*/", "//", "__has_", "R\"(",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let source: String = (0..rng.usize(..12))
            .map(|_| PARTS[rng.usize(..PARTS.len())])
            .collect();
        for detail in [Tokens, Columns, Layout] {
            assert!(form(&source, detail)[0] >= detail as u8, "{source:?}");
        }
    }
}
