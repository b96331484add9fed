//! All that it takes to sign a file in the same way again.

use crate::Detail;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Basis {
    Content,
    /// Content and modification time, as version 1 of the records signed stamps.
    Dated,
    /// Size and modification time.
    Plain,
    C,
    FlatC,
    Xml,
    XmlSpace,
    SharedObject,
    /// Where a symbolic link points.
    Link,
    /// Only that it is there: a directory or a device.
    Present,
    Absent,
    /// It changed while the action ran, so nothing matches.
    Unknown,
}

/// A [`Basis`], or the [`Detail`] to which a compile's source is signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheme {
    pub(crate) basis: Basis,
    /// Only with [`Basis::C`]. Without it that is makepp's method `C`, which heeds no flags.
    pub(crate) detail: Option<Detail>,
}

const NAMES: [(Scheme, &str); 15] = [
    (Scheme::of(Basis::Content), "sha256"),
    (Scheme::to(Detail::Tokens), "c-tokens"),
    (Scheme::of(Basis::Absent), "absent"),
    (Scheme::to(Detail::Columns), "c-columns"),
    (Scheme::to(Detail::Layout), "c-layout"),
    (Scheme::of(Basis::C), "c"),
    (Scheme::of(Basis::Dated), "dated"),
    (Scheme::of(Basis::Plain), "plain"),
    (Scheme::of(Basis::FlatC), "c-flat"),
    (Scheme::of(Basis::Xml), "xml"),
    (Scheme::of(Basis::XmlSpace), "xml-space"),
    (Scheme::of(Basis::SharedObject), "shared-object"),
    (Scheme::of(Basis::Link), "link"),
    (Scheme::of(Basis::Present), "present"),
    (Scheme::of(Basis::Unknown), "unknown"),
];

impl Scheme {
    pub(crate) const fn of(basis: Basis) -> Self {
        Self {
            basis,
            detail: None,
        }
    }

    const fn to(detail: Detail) -> Self {
        match detail {
            Detail::Exact => Self::of(Basis::Content),
            _ => Self {
                basis: Basis::C,
                detail: Some(detail),
            },
        }
    }

    /// Whether it was fitted to a compile's flags.
    pub fn is_fitted(self) -> bool {
        self.detail.is_some()
    }

    pub(crate) fn named(name: &[u8]) -> Option<Self> {
        let row = NAMES.iter().find(|(_, known)| known.as_bytes() == name);
        row.map(|&(scheme, _)| scheme)
    }

    pub(crate) fn name(self) -> &'static str {
        let row = NAMES.iter().find(|(scheme, _)| *scheme == self);
        row.map_or("", |(_, name)| name)
    }
}

impl From<Basis> for Scheme {
    fn from(basis: Basis) -> Self {
        Self::of(basis)
    }
}

impl From<Detail> for Scheme {
    fn from(detail: Detail) -> Self {
        Self::to(detail)
    }
}
