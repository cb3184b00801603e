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
    /// The warnings that `help` quotes.
    noted: Vec<Warning>,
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
#[derive(PartialEq, Eq)]
struct Source {
    name: String,
    text: String,
}

#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (help, noted, span, place) = Default::default();
        Self(Box::new(Details { kind, message: message.into(), help, noted, span, place }))
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds to the advice those `warnings` that may explain the error.
    pub fn beside(mut self, warnings: &[Warning]) -> Self {
        self.0.help = wording::with_doubts(self.0.help.take(), &mut self.0.noted, warnings);
        self
    }

    /// Points into the formula being read, unless the error already points somewhere in it.
    pub fn spanning(mut self, span: &Range<usize>) -> Self {
        self.0.span.get_or_insert_with(|| span.clone());
        self
    }

    /// Removes the span, for a caller that knows where the formula stands in a larger text.
    pub fn take_span(&mut self) -> Option<Range<usize>> {
        self.0.span.take()
    }

    /// Points into the model file, unless the error already does.
    pub fn at(mut self, place: &Place) -> Self {
        self.0.place.get_or_insert_with(|| place.clone());
        self
    }
}

impl Error {
    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    /// Puts a file's name before a message that lacks its subject.
    pub(crate) fn of_file(mut self, name: &str) -> Self {
        self.0.message = format!("{name} {self}");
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

#[doc(hidden)]
impl Place {
    /// The start of a text.
    pub fn new(name: &str, text: String) -> Self {
        Self { source: Arc::new(Source { name: name.to_owned(), text }), span: 0..0 }
    }

    /// Another span of the same text.
    pub fn with_span(&self, span: Range<usize>) -> Self {
        Self { source: Arc::clone(&self.source), span }
    }
}

impl Place {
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
