//! A data file, and how to read what it leaves in doubt.

use std::path::{Path, PathBuf};

use crate::{ClockFormat, DateOrder, DecimalMark, TwoParts};

/// A CSV file, other separated text or a workbook to read columns of numbers from. It may be packed with gzip.
///
/// The separator, encoding, decimal mark and header row are found from the file. Durations are
/// read as seconds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DataFile {
    pub(crate) path: PathBuf,
    pub(crate) sheet: Option<String>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) two_parts: Option<TwoParts>,
    pub(crate) clock: Option<ClockFormat>,
    pub(crate) caller: Caller,
}

/// Where a file is named, which decides what advice can be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Caller {
    /// `data(…)`, which takes every argument.
    Model,
    /// `ubta fit`, which has flags for some.
    Fit,
    /// A key of a model, which takes only a `sheet` beside it.
    Key,
}

impl DataFile {
    /// Names the file. Nothing is read yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            sheet: None,
            decimal_mark: None,
            date_order: None,
            two_parts: None,
            clock: None,
            caller: Caller::Model,
        }
    }

    /// The file's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Chooses a workbook's sheet, which is needed only where several have the columns.
    #[must_use]
    pub fn with_sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Sets the decimal mark, which is needed only where the file leaves `1.234` in doubt.
    #[must_use]
    pub fn with_decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// Sets the order of a date's parts, and the meanings of `3:20` and `7.25`, where they are given.
    #[doc(hidden)]
    #[must_use]
    pub fn with_time_formats(
        self,
        date_order: Option<DateOrder>,
        two_parts: Option<TwoParts>,
        clock: Option<ClockFormat>,
    ) -> Self {
        Self { date_order, two_parts, clock, ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn named_by(self, caller: Caller) -> Self {
        Self { caller, ..self }
    }

    /// How the user writes the name of an argument of `data(…)`.
    pub(crate) fn option(&self, name: &str) -> String {
        if self.caller == Caller::Fit { format!("--{name}") } else { format!("`{name}`") }
    }

    /// Advice to give an argument one of these values, where there is such an argument, or else to `edit` the file.
    pub(crate) fn settle(&self, name: &str, values: &[&str], edit: &str) -> String {
        let any =
            |spell: &dyn Fn(&&str) -> String| Vec::from_iter(values.iter().map(spell)).join(" or ");
        match self.caller {
            Caller::Model => {
                format!("give {} in data(…), or {edit}", any(&|value| format!("{name}='{value}'")))
            }
            Caller::Fit if ["decimal", "dates"].contains(&name) => {
                format!("give {}, or {edit}", any(&|value| format!("`--{name} {value}`")))
            }
            _ => edit.to_owned(),
        }
    }

    /// A `where` with this condition, to copy.
    pub(crate) fn condition(&self, text: &str) -> String {
        match self.caller {
            // Between double quotes, a shell would act on these.
            Caller::Fit if text.contains(['`', '$']) => {
                format!("--where '{}'", text.replace('\'', "\""))
            }
            Caller::Fit => format!("--where \"{}\"", text.replace('"', "'")),
            _ => format!("where=\"{}\"", text.replace('"', "'")),
        }
    }
}
