//! A data file, and how to read what it leaves in doubt.

use std::path::{Path, PathBuf};

use crate::cells::time::{ClockFormat, DateOrder, TwoParts, Unit};
use crate::wording::{quoted, suggest};
use crate::{DecimalMark, Error};

/// A CSV file, other separated text or a workbook to read columns of numbers from. It may be packed with gzip.
///
/// The separator, encoding, decimal mark and header row are found from the file. Durations are
/// read as seconds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DataFile {
    pub(crate) path: PathBuf,
    /// Text that stands for the file.
    pub(crate) content: Option<String>,
    pub(crate) sheet: Option<String>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) two_parts: Option<TwoParts>,
    pub(crate) clock: Option<ClockFormat>,
    pub(crate) unit: Option<Unit>,
    /// Rows that are out of order belong to one period, and are sorted.
    pub(crate) sort: bool,
    pub(crate) caller: Caller,
}

/// Where a file is named, which decides what advice can be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Caller {
    /// `data(…)`, which takes every argument.
    Model,
    /// `ubta fit`, which has flags for some.
    Fit,
    /// Python's `fit_garch`, which has keywords for the same.
    PythonFit,
    /// A key of a model, which takes only a `sheet` beside it.
    Key,
}

impl DataFile {
    /// The arguments of `data(…)` that settle a doubt in a fit too.
    const FIT_ARGUMENTS: [&str; 2] = ["decimal", "dates"];

    /// Names the file. Nothing is read yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let (sheet, decimal_mark, date_order, two_parts, clock, unit, sort) = Default::default();
        let (path, caller) = (path.into(), Caller::Model);
        Self {
            path,
            content: None,
            sheet,
            decimal_mark,
            date_order,
            two_parts,
            clock,
            unit,
            sort,
            caller,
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
}

#[doc(hidden)]
impl DataFile {
    /// Reads this text in place of the file, whose path is then only a name.
    #[must_use]
    pub fn with_content(self, text: String) -> Self {
        Self { content: Some(text), ..self }
    }

    /// Sets `sort`, `sheet`, `decimal`, `dates`, `durations`, `clock` or `unit` from its text in `data(…)`.
    pub fn with_argument(mut self, name: &str, text: &str) -> Result<Self, Error> {
        use {ClockFormat::*, DateOrder::*, DecimalMark::*, TwoParts::*};
        let dates = [("dmy", DayMonthYear), ("mdy", MonthDayYear), ("ymd", YearMonthDay)];
        let durations = [("hh:mm", HoursMinutes), ("mm:ss", MinutesSeconds)];
        let clocks =
            [("hh.mm", Dotted), ("hh.mm.ss", Dotted), ("hhmm", Minutes), ("hhmmss", Seconds)];
        match name {
            "sort" => self.sort = choice(name, text, &[("true", true), ("false", false)])?,
            "sheet" => self.sheet = Some(text.to_owned()),
            "decimal" => {
                self.decimal_mark = Some(choice(name, text, &[(".", Point), (",", Comma)])?)
            }
            "dates" => self.date_order = Some(choice(name, text, &dates)?),
            "durations" => self.two_parts = Some(choice(name, text, &durations)?),
            "clock" => self.clock = Some(choice(name, text, &clocks)?),
            "unit" => {
                self.unit = Some(choice(name, text, &Unit::ALL.map(|unit| (unit.name, unit)))?)
            }
            _ => unreachable!("`{name}` does not say how to read a file"),
        }
        Ok(self)
    }

    /// How the caller writes the name of an argument of `data(…)`.
    pub(crate) fn option(&self, name: &str) -> String {
        match self.caller {
            Caller::Fit => format!("--{}", name.replace('_', "-")),
            Caller::PythonFit => name.to_owned(),
            Caller::Model | Caller::Key => format!("`{name}`"),
        }
    }

    /// Advice to give an argument one of these values, where the caller has that argument, or else to `edit` the file.
    pub(crate) fn settle(&self, name: &str, values: &[&str], edit: &str) -> String {
        let any =
            |spell: &dyn Fn(&&str) -> String| Vec::from_iter(values.iter().map(spell)).join(" or ");
        let keywords = any(&|value| format!("{name}='{value}'"));
        let given = match (self.caller, Self::FIT_ARGUMENTS.contains(&name)) {
            (Caller::Model, _) => keywords + " in data(…)",
            (Caller::PythonFit, true) => keywords,
            (Caller::Fit, true) => any(&|value| format!("`--{name} {value}`")),
            _ => return edit.to_owned(),
        };
        format!("give {given}, or {edit}")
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

/// The one of `choices` that `text` names, as the value of the argument `name`.
fn choice<T: Copy>(name: &str, text: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(text));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let help = suggest(text, "the choices are", choices.iter().map(|choice| choice.0));
        Error::invalid(format!("{name} cannot be {}", quoted(text))).with_help(help)
    })
}
