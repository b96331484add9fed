//! `&template`.

use super::Makefile;

#[track_caller]
fn expand(options: &str, page: &str) -> String {
    Makefile::with(&[("page", page), ("part", "<@a@>")]).run(&format!("template  {options}  page"))
}

#[test]
fn macros_take_arguments() {
    let page: &str = "@a-b.c@ @f(@a-b.c@, 2)@ @f@ x@y z@ [@unknown@@# remark @]\n";
    assert_eq!(
        expand("a-b.c=1  f=$1|${2}|$4", page),
        "1 1| 2| $1|${2}|$4 x@y z@ []\n"
    );
}

#[test]
fn the_text_defines_macros() {
    let page: &str = "@a?=no@@b?=B@@c=C@\\\n@g { \"<@_>\" }@\\\n@a@@b@@c@ @g(1,2)@ @{ 6 * 7 }@ @include(part)@\n";
    assert_eq!(expand("a=A", page), "ABC <1 2> 42 <A>\n");
    assert_eq!(
        expand(
            "-h  +{ a => 1 }  -h  +{ f => sub { lc shift } }",
            "@a@@f(X)@"
        ),
        "1x"
    );
}

#[test]
fn blocks_swallow_their_text() {
    assert_eq!(
        expand("a=A", "1 @@a@@ x\ny @@ 2 @@# gone @@\n@@\\\n3\n"),
        "1 A 2 3\n"
    );
    assert_eq!(
        expand("-S  a=A", "@@a@@\n@@\nb\n"),
        "#line 1 \"page\"\nA\n#line 3\nb\n"
    );
}

#[test]
fn delimiters_can_change_and_unknown_macros_stay() {
    let options: &str = "-d  --simple=|<|/>|  --multiline=|<|>|</|>|  a=A";
    assert_eq!(
        expand(options, "<a>x\ny</b></a> <b/> <a/> <b></b>\n"),
        "A <b/> A <b></b>\n"
    );
}

#[test]
fn endless_constructs_fail() {
    let mut makefile: Makefile =
        Makefile::with(&[("open", "@@a@@\n"), ("self", "@include(self)@")]);
    assert!(makefile.run_error("template  open").ends_with("has no end"));
    assert!(
        makefile
            .run_error("template  self")
            .ends_with("without end")
    );
    assert!(
        makefile
            .run_error("template  -s  /a  open")
            .ends_with("2 delimiters")
    );
}
