//! How a filter's input falls into records.

use bstr::ByteSlice;

use crate::error::{Result, quoted, usage};
use crate::options::Arguments;

/// Where records end: the meanings of Perl's `$/`.
#[derive(Clone, Copy)]
pub(crate) enum Records<'a> {
    EndedBy(&'a [u8]),
    Paragraphs,
    Sized(usize),
}

impl<'a> Records<'a> {
    pub(crate) fn chosen(arguments: &'a Arguments) -> Result<Records<'a>> {
        if let Some(size) = arguments.value("record-size") {
            return match size
                .to_str()
                .ok()
                .and_then(|size| size.parse::<usize>().ok())
            {
                Some(0) => Ok(Records::Sized(usize::MAX)),
                Some(size) => Ok(Records::Sized(size)),
                None => usage(format!("the record size {} is not a number", quoted(size))),
            };
        }
        Ok(match arguments.value("separator") {
            Some([]) => Records::Paragraphs,
            separator => Records::EndedBy(separator.unwrap_or(b"\n")),
        })
    }

    /// The records of `rest`, each with its terminator.
    pub(crate) fn split(self, mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let length: Option<usize> = match self {
                Records::EndedBy(end) => rest.find(end).map(|at| at + end.len()),
                Records::Paragraphs => {
                    rest = &rest[rest.find_not_byteset("\n")?..];
                    rest.find("\n\n").map(|at| at + 2)
                }
                Records::Sized(size) => Some(size.min(rest.len())),
            };
            let record: &[u8];
            (record, rest) = rest.split_at(length.unwrap_or(rest.len()));
            (!record.is_empty()).then_some(record)
        })
    }

    /// Parts a record from its terminator.
    pub(crate) fn chomp(self, record: &[u8]) -> (&[u8], &[u8]) {
        record.split_at(match self {
            Records::EndedBy(end) => record.strip_suffix(end).unwrap_or(record).len(),
            Records::Paragraphs => record.rfind_not_byteset("\n").map_or(0, |at| at + 1),
            Records::Sized(_) => record.len(),
        })
    }
}
