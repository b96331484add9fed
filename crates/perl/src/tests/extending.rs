//! A makefile's own functions, statements, commands and scripts.

use super::{Makefile, text};
use crate::{Call, Outcome};

fn function(makefile: &mut Makefile, name: &str, argument: &str) -> String {
    text(
        &makefile
            .quiet(Call::Function {
                name: name.as_bytes(),
                argument: argument.as_bytes(),
            })
            .value,
    )
}

#[test]
fn new_subs_are_reported_once() {
    let module: &str = "package Mine; use Mpp::Subs; use Exporter 'import'; @EXPORT = 'f_m'; sub f_m { f_sort &arg } 1";
    let mut makefile: Makefile = Makefile::with(&[("Mine.pm", module)]);
    makefile.eval(
        "use lib '.'; use Mine; sub f_sort {} sub c_b {} sub s_c {} sub p_d {} sub other {} sub f_later;",
    );
    makefile.eval("1");
    assert_eq!(
        makefile.take_log(),
        "sub c_b; sub f_m; sub f_sort; sub p_d; sub s_c"
    );
    assert_eq!(function(&mut makefile, "m", "x"), "sort<x>");
}

#[test]
fn functions_expand_their_arguments_on_request() {
    let mut makefile: Makefile = Makefile::new();
    makefile.set("v", "1,2");
    makefile.eval(
        r#"sub f_one_arg { uc &arg } sub f_raw { "${$_[0]} $_[2]" } sub f_string { "$_[0]" }
           sub f_three { join '|', args $_[0], $_[1], $_[2], 3, 1 }
           sub f_exact { join '|', args $_[0], undef, $_[2], 2, 2, 1 }"#,
    );
    assert_eq!(function(&mut makefile, "one-arg", "a $(v)"), "A 1,2");
    assert_eq!(function(&mut makefile, "raw", "$(v)"), "$(v) rules.mk:7");
    assert_eq!(function(&mut makefile, "string", "$(v)"), "1,2");
    assert_eq!(
        function(&mut makefile, "three", "$(v) , ${f (a),b} , c , d "),
        "1,2|${f (a),b}|c , d "
    );
    assert_eq!(function(&mut makefile, "exact", "$(v) , b"), "$(v) | b");
    assert!(
        makefile
            .eval_error("f_exact('a')")
            .contains("1 of its 2 arguments")
    );
}

#[test]
fn built_ins_go_to_the_host() {
    let mut makefile: Makefile = Makefile::new();
    assert_eq!(
        makefile.eval("f_wildcard('*.c'), f_output, f_sort \\'$(x)'"),
        "wildcard<*.c> output<> $(sort $(x))"
    );
    assert_eq!(
        makefile
            .quiet(Call::Eval(b"c_echo 'a b'; Mpp::Cmds::c_rm 'c'"))
            .stdout,
        b"echo|a brm|c"
    );
    makefile.eval("sub s_use { s_include qq{$_[0].mk}; $seen = $included }");
    makefile.quiet(Call::Statement {
        name: b"use",
        argument: b"$(x)",
    });
    assert_eq!(makefile.take_log(), "sub s_use; include $(x).mk; seen=yes");
}

#[test]
fn the_makefile_and_the_rule_are_objects() {
    let mut makefile: Makefile = Makefile::with(&[("here", "")]);
    makefile.set("v", "1");
    assert_eq!(
        makefile.eval("chdir '/'; chdir $makefile->{CWD}; -e 'here', $makefile->{MAKEFILE}{NAME}"),
        "1 Makeppfile"
    );
    assert_eq!(makefile.eval("$Mpp::Subs::rule // 'none'"), "none");
    makefile.site.in_rule = true;
    assert_eq!(
        makefile.eval("$Mpp::Subs::rule->{MAKEFILE}->expand_variable('v')"),
        "1"
    );
}

#[test]
fn a_frame_gives_a_command_the_standard_options() {
    let mut makefile: Makefile = Makefile::with(&[("a", "x,y")]);
    makefile.eval(
        r#"sub c_tag {
             local @ARGV = @_;
             my ($short, $tag);
             Mpp::Cmds::frame {
               print "$short$tag$_" while <>;
               Mpp::Cmds::perform { mkdir $tag } "make $tag";
             } qw(f i I o O r s), [qw(s short), \$short], [qw(t tag), \$tag, 1];
           }"#,
    );
    let outcome: Outcome = makefile
        .call(Call::Command(&super::words(
            "tag  -vsstT  --separator=,  a  -o  b",
        )))
        .unwrap();
    assert_eq!(
        (makefile.read("b"), text(&outcome.stderr)),
        ("2Tx,2Ty".into(), "tag: write `b'\ntag: make T\n".into())
    );
    assert_eq!(makefile.run("tag  -s  --tag  U  -i  echo p"), "1Up\n");
    assert!(
        makefile
            .run_error("tag  -stT")
            .contains("could not make T: ")
    );
}

#[test]
fn scripts_run_in_process_and_may_exit() {
    let script: &str = "use warnings; sub f {} print qq{$0 @ARGV}; close STDOUT; exit $ARGV[0]";
    let mut makefile: Makefile =
        Makefile::with(&[("s.pl", script), ("sh", "#!/bin/sh\n"), ("bad", "die")]);
    assert_eq!(makefile.run("s.pl  0  a"), "s.pl 0 a");
    assert_eq!(
        makefile
            .quiet(Call::Eval(b"run qw(s.pl 0); print '!'"))
            .stdout,
        b"s.pl 0!"
    );
    assert!(
        makefile
            .run_error("s.pl  3")
            .ends_with("s.pl exited with status 3")
    );
    assert_eq!(makefile.run_error("bad"), "Died at ./bad line 1.");
    assert!(makefile.run_error("sh").ends_with("is not a Perl script"));
    assert!(makefile.run_error("absent").contains("`absent' is neither"));
}
