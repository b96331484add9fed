//! Places in makefiles, and the errors that point at them.

/// Identifies a makefile's text. The caller keeps the names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SourceId(pub u32);

/// A place in a makefile. Lines count from 1, and line 0 means no place; columns are byte offsets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub source: SourceId,
    pub line: u32,
    pub column: u32,
}

impl Span {
    pub const NONE: Self = Self {
        source: SourceId(0),
        line: 0,
        column: 0,
    };

    /// Like [`Self::NONE`], and an error that has it is given no place later.
    pub const NOWHERE: Self = Self {
        column: 1,
        ..Self::NONE
    };

    pub fn is_none(self) -> bool {
        self.line == 0
    }

    pub(crate) fn right(self, bytes: usize) -> Self {
        Self {
            column: self.column.saturating_add(bytes as u32),
            ..self
        }
    }
}

/// A fault in a makefile or in a build, with its place if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Fault>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Fault {
    span: Span,
    message: String,
    help: Option<String>,
    verbatim: bool,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Fault {
            span,
            message: message.into(),
            help: None,
            verbatim: false,
        }))
    }

    /// An error that belongs to no line.
    pub fn plain(message: impl Into<String>) -> Self {
        Self::new(Span::NONE, message)
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Marks the message as the makefile's own words, which are shown as they are.
    pub fn verbatim(mut self) -> Self {
        self.0.verbatim = true;
        self
    }

    pub fn is_verbatim(&self) -> bool {
        self.0.verbatim
    }

    /// Gives the error a place, unless it has one.
    pub fn or_at(mut self, span: Span) -> Self {
        if self.0.span.is_none() && self.0.span != Span::NOWHERE {
            self.0.span = span;
        }
        self
    }

    /// Gives the error another place.
    pub fn at(mut self, span: Span) -> Self {
        self.0.span = span;
        self
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.message())
    }
}

impl std::error::Error for Error {}
