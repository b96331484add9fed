use crate::*;
use mkpp_parser::{Dialect, Error, Result, Span, parse_assignment};

struct Bare(Vars);

impl Host for Bare {
    fn vars(&mut self) -> &mut Vars {
        &mut self.0
    }
    fn automatic(&mut self, _: u32, _: Automatic, _: &mut Vec<u8>) {}
    fn function(&mut self, _: usize, _: &[Vec<u8>], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no host functions"))
    }
    fn user_function(&mut self, _: &[u8], _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no user functions"))
    }
    fn shell(&mut self, _: &[u8], _: Span, _: &mut Vec<u8>) -> Result<()> {
        Err(Error::plain("no shell"))
    }
}

fn expand(dialect: Dialect, assignments: &[&str], text: &str) -> Result<String> {
    let mut host = Bare(Vars::new(dialect));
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
