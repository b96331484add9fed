use crate::refusing_host::RefusingHost;
use crate::*;
use mkpp_parser::{Dialect, Result, Span, parse_assignment};

fn expand(dialect: Dialect, assignments: &[&str], text: &str) -> Result<String> {
    let mut host = RefusingHost(Vars::new(dialect));
    host.0.activate(Activation::default());
    let mut expander = Expander::new(&mut host);
    for line in assignments {
        expander.assign(&parse_assignment(line.as_bytes(), dialect).unwrap())?;
    }
    Ok(String::from_utf8(expander.expand_bytes(text.as_bytes(), Span::NONE)?).unwrap())
}

#[test]
fn only_makepp_multiplies() {
    assert_eq!(
        expand(Dialect::Makepp, &["L = a b"], "d/$L.o").unwrap(),
        "d/a.o d/b.o"
    );
    assert_eq!(
        expand(Dialect::Gnu, &["L = a b"], "d/$L.o").unwrap(),
        "d/a b.o"
    );
}

#[test]
fn once_keeps_its_first_value() {
    let lines = ["A = 1", "B ;= $A", "A = 2", "C := $B", "A = 3"];
    assert_eq!(expand(Dialect::Makepp, &lines, "$B $C").unwrap(), "2 2");
}

#[test]
fn a_call_hides_the_outer_call_s_arguments() {
    let lines = ["inner = [$1|$2]", "outer = $(call inner,x)$2"];
    assert_eq!(
        expand(Dialect::Gnu, &lines, "$(call outer,a,b)").unwrap(),
        "[x|]b"
    );
}

#[test]
fn runaway_expansions_are_errors() {
    let endless = expand(Dialect::Gnu, &["f = $(call f,$1)"], "$(call f,x)").unwrap_err();
    assert!(endless.message().contains("nested more than"));
    let doubling = expand(Dialect::Gnu, &["f = $(call f,$1$1)"], "$(call f,x)").unwrap_err();
    assert!(doubling.message().contains("MiB"));
}
