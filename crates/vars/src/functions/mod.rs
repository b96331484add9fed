//! The table of functions, and those that are a function of their arguments alone.

pub(crate) mod integer;
pub(crate) mod lists;
pub(crate) mod names;
pub(crate) mod text;

use crate::policy::Policy;
use mkpp_parser::Result;

/// The dialects that have a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Availability {
    Both,
    Makepp,
    Gnu,
}

/// How a host function gets its arguments, and what a comparison does in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arguments {
    /// Expanded. The result depends on the text alone.
    Plain,
    /// Expanded. The result depends on the disk.
    ReadingDisk,
    /// Expanded. A comparison stands the call in for its result.
    Running,
    /// Expanded. A comparison notes the call; there is no result.
    Acting,
    /// Expanded. A comparison ignores it.
    Printing,
    /// As written.
    Raw,
}

/// A function that the host carries out.
#[derive(Clone, Copy)]
pub struct HostFunction {
    pub name: &'static str,
    pub availability: Availability,
    /// The least and the most arguments. Further commas belong to the last one.
    pub arity: (usize, usize),
    pub arguments: Arguments,
}

type Pure = fn(&[Vec<u8>], &Policy, &mut Vec<u8>) -> Result<()>;

/// The functions that expand their arguments themselves.
#[derive(Clone, Copy)]
pub(crate) enum Control {
    And,
    Call,
    Flavor,
    Foreach,
    If,
    IfTrue,
    IntCmp,
    Let,
    Or,
    Origin,
    Value,
}

#[derive(Clone, Copy)]
pub(crate) enum Body {
    Pure(Pure),
    /// Like `Pure`, but blanks at the start of an argument count in every dialect.
    Exact(Pure),
    Control(Control),
    Host(usize, Arguments),
}

#[derive(Clone, Copy)]
pub(crate) struct Function {
    pub(crate) name: &'static str,
    pub(crate) arity: (usize, usize),
    pub(crate) body: Body,
}

pub(crate) const ANY: usize = usize::MAX;

#[rustfmt::skip]
pub(crate) const TABLE: &[(&str, Availability, (usize, usize), Body)] = {
    use Availability::{Both, Gnu, Makepp};
    use Body::{Exact, Pure};
    &[
        ("addprefix", Both, (2, 2), Pure(text::addprefix)),
        ("addsuffix", Both, (2, 2), Pure(text::addsuffix)),
        ("and", Both, (1, ANY), Body::Control(Control::And)),
        ("basename", Both, (0, 1), Pure(names::basename)),
        ("call", Both, (1, ANY), Body::Control(Control::Call)),
        ("dir", Both, (0, 1), Pure(names::dir)),
        ("dir_noslash", Makepp, (0, 1), Pure(names::dirs_noslash)),
        ("filter", Both, (2, 2), Pure(lists::filter)),
        ("filter-out", Both, (2, 2), Pure(lists::filter_out)),
        ("findstring", Both, (2, 2), Pure(text::findstring)),
        ("firstword", Both, (0, 1), Pure(lists::firstword)),
        ("flavor", Both, (0, 1), Body::Control(Control::Flavor)),
        ("foreach", Both, (3, 3), Body::Control(Control::Foreach)),
        ("if", Both, (2, 3), Body::Control(Control::If)),
        ("iftrue", Makepp, (2, 3), Body::Control(Control::IfTrue)),
        ("intcmp",      Gnu,    (2, 5),   Body::Control(Control::IntCmp)),
        ("join", Both, (2, 2), Pure(lists::pairwise)),
        ("lastword", Both, (0, 1), Pure(lists::lastword)),
        ("let",         Gnu,    (3, 3),   Body::Control(Control::Let)),
        ("notdir", Both, (0, 1), Pure(names::notdirs)),
        ("or", Both, (1, ANY), Body::Control(Control::Or)),
        ("origin", Both, (0, 1), Body::Control(Control::Origin)),
        ("patsubst", Both, (3, 3), Pure(text::patsubst)),
        ("sort", Both, (0, 1), Pure(lists::sort)),
        ("strip", Both, (0, 1), Pure(text::strip)),
        ("subst", Both, (3, 3), Exact(text::subst)),
        ("suffix", Both, (0, 1), Pure(names::suffix)),
        ("value", Both, (0, 1), Body::Control(Control::Value)),
        ("word", Both, (2, 2), Pure(lists::word)),
        ("wordlist", Both, (2, 3), Pure(lists::wordlist)),
        ("words", Both, (0, 1), Pure(lists::count)),
        ("xargs", Makepp, (2, 4), Pure(lists::xargs)),
    ]
};
