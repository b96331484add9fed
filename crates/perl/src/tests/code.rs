//! Plain code, variables and messages.

use super::{Makefile, text, words};
use crate::{Call, Error, Outcome, Scalar};

#[test]
fn values_are_joined_and_judged() {
    let mut makefile: Makefile = Makefile::new();
    assert_eq!(
        makefile.eval("(1, undef, qq{\\xe9\\x{263a}})"),
        "1  \u{e9}\u{263a}"
    );
    assert_eq!(makefile.eval("return 2 if !@_; 3"), "2");
    for (code, truth) in [
        ("0", false),
        ("()", false),
        ("'0.0'", true),
        ("(0, 0)", true),
    ] {
        assert_eq!(
            makefile.quiet(Call::Eval(code.as_bytes())).truth,
            truth,
            "{code}"
        );
    }
}

#[test]
fn map_rewrites_or_drops_words() {
    let call = Call::Map {
        words: &words("a  b  c"),
        code: b"/b/ ? undef $_ : tr/a-z/A-Z/",
    };
    assert_eq!(Makefile::new().quiet(call).value, b"A C");
}

#[test]
fn a_hash_gives_pairs() {
    let mut makefile: Makefile = Makefile::new();
    let outcome: Outcome = makefile.quiet(Call::Hash(b"+{ %{; +{ b => 1 }\n}, a => sub { 2 } }"));
    assert_eq!(
        outcome.pairs,
        [(b"a".into(), b"2".into()), (b"b".into(), b"1".into())]
    );
    assert!(
        makefile
            .call(Call::Hash(b"1"))
            .unwrap_err()
            .to_string()
            .contains("no hash reference")
    );
}

#[test]
fn scalars_travel_both_ways() {
    let mut makefile: Makefile = Makefile::new();
    makefile.set("n", "6");
    makefile.set("gone", "x");
    makefile.set("same", "x");
    makefile.unsent.push(Scalar {
        global: true,
        name: "g".into(),
        value: Some("G".into()),
    });
    makefile
        .eval("use English; $m = $n * 7; undef $gone; $r = []; @l = 1; $Mpp::global::h = lc $Mpp::global::g");
    assert_eq!(makefile.take_log(), "gone=undef; m=42; global h=g");
    assert_eq!(
        makefile.eval("$m = 1; $makefile->expand_variable('m')"),
        "1"
    );
    makefile.site.package = 2;
    assert_eq!(makefile.eval("$m // $Mpp::global::h"), "g");
}

#[test]
fn the_host_hears_of_environment_changes_and_perl_drops_an_action_s() {
    let mut makefile: Makefile = Makefile::new();
    makefile.eval("$ENV{KEPT} = 1; delete $ENV{PATH}");
    assert_eq!(makefile.take_log(), "export KEPT=1; export PATH=undef");
    makefile.site.in_rule = true;
    makefile.site.environment = Some(vec![("ONLY".into(), "2".into())]);
    assert_eq!(makefile.eval("$ENV{LOST} = 3; sort keys %ENV"), "LOST ONLY");
    makefile.site.environment = None;
    assert_eq!(makefile.eval("keys %ENV"), "KEPT");
    assert_eq!(makefile.take_log(), "export LOST=3");
}

#[test]
fn errors_and_warnings_carry_the_line() {
    let mut makefile: Makefile = Makefile::new();
    assert_eq!(
        makefile.eval_error("\ndie 'bad'"),
        "bad at rules.mk line 8."
    );
    assert_eq!(makefile.eval_error("die qq{bad\\n}"), "rules.mk:7: bad");
    assert!(makefile.eval_error("1 +* 2 }").contains("rules.mk line 7"));
    let Err(Error::Died { stdout, stderr, .. }) =
        makefile.call(Call::Eval(b"print 1; warn 'w'; die"))
    else {
        panic!("the code must die");
    };
    assert_eq!(
        (text(&stdout), text(&stderr)),
        ("1".into(), "w at rules.mk line 7.\n".into())
    );
}

#[test]
fn missing_internals_are_named() {
    let mut makefile: Makefile = Makefile::new();
    for (code, name) in [
        ("use Mpp::Event", "module Mpp::Event"),
        ("Mpp::build()", "function Mpp::build"),
        ("$makefile->load", "method Mpp::Makefile::load"),
        ("$makefile->{EXPORTS}", "field EXPORTS in Mpp::Makefile"),
    ] {
        let message: String = makefile.eval_error(code);
        assert!(
            message.contains(&format!("mkpp's Perl interface has no {name}")),
            "{message}"
        );
    }
    let outcome: Outcome = makefile.call(Call::Eval(b"$Mpp::verbose")).unwrap();
    assert!(text(&outcome.stderr).contains("no variable $Mpp::verbose"));
}

#[test]
fn a_callback_may_call_perl_again() {
    let mut makefile: Makefile = Makefile::with(&[("here", "")]);
    makefile.set("inner", "perl print 'in'; $_ = 0; __PACKAGE__");
    makefile.set("failing", "perl die 'deep'");
    let code: &[u8] =
        b"$_ = 1; print 'a'; my $v = $makefile->expand_variable('inner'); print 'b'; $v, $_, -e 'here'";
    let outcome: Outcome = makefile.quiet(Call::Eval(code));
    assert_eq!(
        (text(&outcome.value), text(&outcome.stdout)),
        ("Mpp::makefile_1 1 1".into(), "ab".into())
    );
    assert!(
        makefile
            .eval("eval { $makefile->expand_variable('failing') }; $@")
            .starts_with("deep at")
    );
}
