//! A variable's value and where it came from.

use mkpp_parser::{Span, Text};
use std::rc::Rc;

/// In rising strength: an assignment does not replace a value of a stronger origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Default,
    Environment,
    File,
    EnvironmentOverride,
    CommandLine,
    Override,
    Automatic,
}

impl Origin {
    /// As `$(origin)` says it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Environment => "environment",
            Self::File => "file",
            Self::EnvironmentOverride => "environment override",
            Self::CommandLine => "command line",
            Self::Override => "override",
            Self::Automatic => "automatic",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    Simple(Rc<Vec<u8>>),
    Recursive(Text),
    /// `;=` before its first use.
    Once(Text),
}

impl Value {
    pub fn simple(text: impl Into<Vec<u8>>) -> Self {
        Self::Simple(Rc::new(text.into()))
    }

    /// The value without expansion.
    pub fn raw(&self) -> &[u8] {
        match self {
            Self::Simple(text) => text,
            Self::Recursive(text) | Self::Once(text) => text.raw(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub value: Value,
    pub origin: Origin,
    pub span: Span,
    /// Not inherited: hidden from recipes if global, from prerequisites if target-specific.
    pub private: bool,
}

impl Variable {
    pub fn new(value: Value, origin: Origin) -> Self {
        Self {
            value,
            origin,
            span: Span::NONE,
            private: false,
        }
    }
}
