//! The filters that take Perl code.

use super::Makefile;

fn makefile() -> Makefile {
    Makefile::with(&[
        ("f", "a\nb\nc\n"),
        ("g", "z\n"),
        ("t", "p:q:r\nalone\n"),
        ("odd|", "o\n"),
    ])
}

#[test]
fn sed_and_perl_see_each_record() {
    let mut makefile: Makefile = makefile();
    assert_eq!(
        makefile.run(r#"sed  $_ = "$ARGV $. $_"  f  g"#),
        "f 1 a\nf 2 b\nf 3 c\ng 4 z\n"
    );
    assert_eq!(makefile.run("sed  next if /a/; last if /c/  f"), "b\n");
    assert_eq!(makefile.run("perl  print uc if eof  f  odd|"), "C\nO\n");
    assert_eq!(makefile.run("sed  -r3  s/$/|/  f"), "a\nb|\nc|\n");
    assert_eq!(makefile.run("sed  1"), "");
    assert!(
        makefile
            .run_error("sed  1  absent")
            .contains("could not read `absent'")
    );
    assert!(makefile.run_error("sed  -x").ends_with("unknown option -x"));
}

#[test]
fn synclines_mark_gaps() {
    let mut makefile: Makefile = makefile();
    let expected: &str = "#line 1 \"f\"\na\n#line 3\nc\n#line 1 \"g\"\nz\n";
    assert_eq!(makefile.run(r"sed  --sync-lines  s/b\n//  f  g"), expected);
    assert_eq!(
        makefile.run("perl  -S  /b/ or Mpp::Cmds::print  f  g"),
        expected
    );
}

#[test]
fn grep_selects_counts_and_lists() {
    let mut makefile: Makefile = makefile();
    assert_eq!(makefile.run("grep  -w  waste  2..eof  f"), "b\nc\n");
    assert_eq!(makefile.read("waste"), "a\n");
    assert_eq!(makefile.run("grep  -c  /q/  f"), "0\n");
    assert_eq!(makefile.run("grep  -cl  /a/  f  g"), "f\n1\n");
    assert_eq!(makefile.run("grep  -vl  /a/  f  g"), "f\ng\n");
    assert_eq!(makefile.run("grep  -vvl  /a/  f  g"), "g\n");
    assert!(
        makefile
            .run_error("grep  /q/  f")
            .ends_with("no record matches")
    );
}

#[test]
fn expr_prints_even_a_false_value() {
    let mut makefile: Makefile = makefile();
    assert_eq!(makefile.run("expr  -n  (1,  2)  *  3"), "6");
    makefile.run_error("expr  4  -  4  -o  >>g");
    assert_eq!(makefile.read("g"), "z\n0\n");
}

#[test]
fn sort_and_uniq_take_code() {
    let mut makefile: Makefile = Makefile::with(&[("w", "b\nA\na\n10\n9\n")]);
    assert_eq!(
        makefile.run("sort  -ruc  lc $a cmp lc $b  w"),
        "b\na\n9\n10\n"
    );
    assert_eq!(
        makefile.run("sort  -t  [lc, $_]  -c  $a->[0] cmp $b->[0]  -d  $_->[1]  w"),
        "10\n9\nA\na\nb\n"
    );
    assert_eq!(makefile.run(r"sort  -nt  /\d/ ? $_ : ()  w"), "9\n10\n");
    assert_eq!(makefile.run("uniq  -c  lc $a eq lc $b  w"), "b\nA\n10\n9\n");
    assert_eq!(makefile.take_log(), "");
}

#[test]
fn cut_takes_code() {
    let mut makefile: Makefile = makefile();
    assert_eq!(makefile.run("cut  -c  grep $_ % 2, 0..99  t"), "::\nln\n");
    assert_eq!(
        makefile.run("cut  -d:  -f  reverse 0..$#::F  t"),
        "r:q:p\nalone\n"
    );
    assert_eq!(
        makefile.run(r#"cut  -d:  -mf  1..-1  -p  "$x%s\t%s"  t"#),
        "\"$xq\tr\""
    );
    assert_eq!(makefile.run("cut  -l  map $_ * 2, 1..3  f  g"), "b\nz\n");
    assert_eq!(makefile.run("cut  -l  2..-2  f"), "b\n");
}

#[test]
fn pipes_and_arguments_files() {
    let mut makefile: Makefile = Makefile::with(&[("g", "z\n"), ("args", "'s/z/y y/'\n\"g\"")]);
    assert_eq!(
        makefile.run("sed  $_ = $ARGV . $_  -i  echo p; exit 1 |  g  -"),
        "gz\n-p\n"
    );
    assert_eq!(
        makefile.run("sed  1  -i  echo p  -o  |tr p P; exit 1"),
        "P\n"
    );
    assert_eq!(makefile.run("sed  1  -i  seq 99999  -o  |head -1"), "1\n");
    assert_eq!(makefile.run("sed  -A  args"), "y y\n");
    assert!(
        makefile
            .run_error("sed  1  -Ii  false")
            .ends_with("`false' failed")
    );
    assert!(
        makefile
            .run_error("sed  1  g  -Oo  |false")
            .ends_with("`false' failed")
    );
}

#[test]
fn an_output_that_is_an_input_survives() {
    let mut makefile: Makefile = Makefile::with(&[("g", "z\n")]);
    makefile.run("sed  s/z/y/  -o  +<g");
    makefile.run("sed  s/y/x/  g  -o  g");
    makefile.run("sed  s/x/w/  g  -o  >>g");
    makefile.run_error("sed  die if /w/  -o  +<g");
    assert_eq!(makefile.read("g"), "x\nw\n");
    assert_eq!(makefile.site.dir.read_dir().unwrap().count(), 1);
}

#[test]
fn force_replaces_an_empty_directory() {
    let mut makefile: Makefile = makefile();
    makefile.eval("mkdir 'd'");
    makefile.run_error("expr  1  -o  d");
    makefile.run("expr  1  -fo  d");
    assert_eq!(makefile.read("d"), "1\n");
}
