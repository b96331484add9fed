//! What an expansion has said, kept until its turn to be printed.

use mkpp_graph::Notice;
use mkpp_parser::{Error, Span};

pub(crate) enum Remark {
    Output(Vec<u8>),
    Said(Span, Vec<u8>),
    Warning(Error),
}

impl Remark {
    /// `None` for a notice that cannot wait, such as the empty one that flushes the output.
    pub(crate) fn of(notice: &Notice) -> Option<Self> {
        match notice {
            Notice::Output(text) if !text.is_empty() => Some(Self::Output(text.to_vec())),
            Notice::Said(span, text) => Some(Self::Said(*span, text.to_vec())),
            Notice::Warning(warning) => Some(Self::Warning(warning.clone())),
            _ => None,
        }
    }

    pub(crate) fn notice(&self) -> Notice<'_> {
        match self {
            Self::Output(text) => Notice::Output(text),
            Self::Said(span, text) => Notice::Said(*span, text),
            Self::Warning(warning) => Notice::Warning(warning.clone()),
        }
    }
}
