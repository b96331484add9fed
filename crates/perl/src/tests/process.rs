//! The child's life, and code that misbehaves.

use std::ffi::OsString;

use super::{Makefile, text};
use crate::{Call, Error, Outcome};

#[test]
fn perl_is_found_by_the_given_environment() {
    let nowhere: (OsString, OsString) = ("PATH".into(), "/nonexistent".into());
    assert!(matches!(
        crate::start(std::slice::from_ref(&nowhere)),
        Err(Error::NotInstalled)
    ));
    let perl: String = Makefile::new().eval("$^X");
    assert!(crate::start(&[nowhere, ("PERL".into(), perl.into())]).is_ok());
}

#[test]
fn subprocesses_are_captured_in_order() {
    let code: &[u8] =
        b"print 1; system 'printf 2; printf e >&2'; print 3; print STDERR 'f'; system 'printf g >&2'";
    let outcome: Outcome = Makefile::new().call(Call::Eval(code)).unwrap();
    assert_eq!(
        (text(&outcome.stdout), text(&outcome.stderr)),
        ("123".into(), "efg".into())
    );
}

#[test]
fn careless_code_does_not_disturb_the_next_call() {
    let mut makefile: Makefile = Makefile::new();
    for code in [
        "print qq{\\0} x 3e6; 'x' x 3e6",
        "close STDIN; close STDOUT; close STDERR",
        "$/ = 'x'; $\\ = 'y'; $, = 'z'; select STDERR; chdir '/'",
        "no warnings; last",
        "fork and wait",
        "fork ? wait : exit 3",
        "exit",
    ] {
        assert_eq!(
            makefile.call(Call::Eval(code.as_bytes())).is_err(),
            code == "exit",
            "{code}"
        );
        assert_eq!(
            makefile
                .quiet(Call::Eval(b"print 1, 2; system 'printf 3'"))
                .stdout,
            b"123",
            "{code}"
        );
    }
}

#[test]
fn global_handles_are_flushed() {
    let mut makefile: Makefile = Makefile::new();
    makefile.eval("open OUT, '>out'; print OUT 'text'");
    assert_eq!(makefile.read("out"), "text");
}

#[test]
fn a_dead_child_is_an_error_from_then_on() {
    // The last one leaves a fork behind that holds the socket open until the bridge hangs up.
    for code in [
        "CORE::exit 0",
        "kill 9, $$",
        "exec 'true'",
        "fork ? kill 9, $$ : Mkpp::Channel::get()",
    ] {
        let mut makefile: Makefile = Makefile::new();
        assert!(
            makefile
                .eval_error(code)
                .starts_with("perl ended unexpectedly"),
            "{code}"
        );
        assert!(matches!(
            makefile.call(Call::Eval(b"1")),
            Err(Error::Broken(_))
        ));
    }
}

#[test]
fn end_blocks_run_when_the_bridge_is_dropped() {
    let mut makefile: Makefile = Makefile::new();
    makefile.eval("END { mkdir 'ended' }");
    let Makefile {
        bridge, site, _dir, ..
    } = makefile;
    assert!(!site.dir.join("ended").exists());
    drop(bridge);
    assert!(site.dir.join("ended").exists());
}

#[test]
fn each_call_starts_without_arguments() {
    let mut makefile: Makefile = Makefile::new();
    makefile.eval("@ARGV = 'left over'");
    assert_eq!(makefile.eval("qq{<@ARGV>}"), "<>");
}
