//! Why input was refused, and where.

use std::{fmt, ops::Range, sync::Arc};

use crate::{Warning, wording};

/// Why a model file or a data file was refused.
///
/// `Display` gives the cause and the offending value. Show [`help`](Self::help) and
/// [`place`](Self::place) with it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    /// A span in text whose own position is not known yet, such as a formula.
    span: Option<Range<usize>>,
    place: Option<Place>,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be opened or is not text.
    File,
    /// The model is malformed, or one of its values is out of range.
    Invalid,
    /// A data file has a bad or ambiguous cell, or lacks a column.
    Data,
    /// The input is larger than a limit allows.
    Limit,
    /// The setting is well formed but has no finite long-run answer: a load of 1 or more,
    /// α + β ≥ 1, or a measure whose mean is infinite. A sweep can mark it and go on.
    Unstable,
}

/// A stretch of a model file, or of a setting that overrides it.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    source: Arc<Source>,
    span: Range<usize>,
}

/// Text with the name that messages know it by.
#[derive(Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            span: None,
            place: None,
        }))
    }

    #[doc(hidden)]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    #[doc(hidden)]
    pub fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds to the advice those `warnings` that may explain the error.
    #[doc(hidden)]
    pub fn beside(mut self, warnings: &[Warning]) -> Self {
        self.0.help = wording::with_doubts(self.0.help.take(), warnings);
        self
    }

    /// Points into the formula being read, unless the error already points somewhere in it.
    #[doc(hidden)]
    pub fn spanning(mut self, span: &Range<usize>) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    /// Moves the span from an inner text's offsets to those of the text around it.
    #[doc(hidden)]
    pub fn shifted(mut self, by: usize) -> Self {
        self.0.span = self.0.span.take().map(|s| s.start + by..s.end + by);
        self
    }

    #[doc(hidden)]
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }

    /// Points into the model file, unless the error already does.
    #[doc(hidden)]
    pub fn at(mut self, place: &Place) -> Self {
        self.0.place.get_or_insert_with(|| place.clone());
        self
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What to try, such as the nearest valid name.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where the model goes wrong. A fault in a data file points at the text that names the file.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }
}

impl Place {
    #[doc(hidden)]
    pub fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        Self { source: Arc::clone(source), span }
    }

    /// Another span of the same text.
    #[doc(hidden)]
    pub fn with_span(&self, span: Range<usize>) -> Self {
        Self::new(&self.source, span)
    }

    #[doc(hidden)]
    pub fn is_in_text_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source)
    }

    /// The model file's path, or `setting` for an override.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The whole text of the file or override, decoded, with `\n` for line ends.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The offending bytes of [`text`](Self::text).
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The line and column where the span starts, both counted from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = self.text().get(..self.span.start).unwrap_or_default();
        let column = before.chars().rev().take_while(|&c| c != '\n').count();
        (before.matches('\n').count() + 1, column + 1)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.line_and_column();
        write!(f, "{}:{line}:{column}", self.name())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(feature = "models")]
impl From<ubta_models::Error> for Error {
    fn from(cause: ubta_models::Error) -> Self {
        let kind = if cause.is_unstable() { ErrorKind::Unstable } else { ErrorKind::Invalid };
        Self::new(kind, cause.to_string())
    }
}
