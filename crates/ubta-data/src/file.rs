//! A data file, and how to read what it leaves in doubt.

use std::path::{Path, PathBuf};

use crate::cells::time::{ClockFormat, DateOrder, TwoParts, Unit};
use crate::wording::{quoted, suggest};
use crate::{DecimalMark, Error};

const MARKS: [(&str, DecimalMark); 2] = [(".", DecimalMark::Point), (",", DecimalMark::Comma)];
const DATES: [(&str, DateOrder); 3] = [
    ("dmy", DateOrder::DayMonthYear),
    ("mdy", DateOrder::MonthDayYear),
    ("ymd", DateOrder::YearMonthDay),
];
const DURATIONS: [(&str, TwoParts); 2] =
    [("hh:mm", TwoParts::HoursMinutes), ("mm:ss", TwoParts::MinutesSeconds)];
const CLOCKS: [(&str, ClockFormat); 4] = [
    ("hh.mm", ClockFormat::Dotted),
    ("hh.mm.ss", ClockFormat::Dotted),
    ("hhmm", ClockFormat::Minutes),
    ("hhmmss", ClockFormat::Seconds),
];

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
    /// Without one, the columns go by their numbers.
    pub(crate) has_header: bool,
    pub(crate) caller: Caller,
}

/// Where a file is named, which decides what advice can be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Caller {
    /// `data(…)`, which takes every argument.
    Model,
    /// A fit, which has flags for some, or in Python has `keywords`. That of a queue's log has more than a series'.
    Fit { keywords: bool, is_log: bool },
    /// A key of a model, which takes only a `sheet` beside it.
    Key,
}

impl DataFile {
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
            has_header: true,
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

    /// Whether such text stands for it.
    pub fn has_content(&self) -> bool {
        self.content.is_some()
    }

    /// Sets `sort`, `header`, `sheet`, `decimal`, `dates`, `durations`, `clock` or `unit` from its text in `data(…)`.
    pub fn with_argument(mut self, name: &str, text: &str) -> Result<Self, Error> {
        match name {
            "sort" => self.sort = flag(name, text)?,
            "header" => self.has_header = flag(name, text)?,
            "sheet" => self.sheet = Some(text.to_owned()),
            "decimal" => self.decimal_mark = Some(choice(name, text, &MARKS)?),
            "dates" => self.date_order = Some(choice(name, text, &DATES)?),
            "durations" => self.two_parts = Some(choice(name, text, &DURATIONS)?),
            "clock" => self.clock = Some(choice(name, text, &CLOCKS)?),
            "unit" => {
                self.unit = Some(choice(name, text, &Unit::ALL.map(|unit| (unit.name, unit)))?)
            }
            _ => unreachable!("`{name}` does not say how to read a file"),
        }
        Ok(self)
    }

    /// The arguments that settle its doubts, each with the text that it was given, if any.
    pub(crate) fn choices(&self) -> [(&'static str, Option<&str>); 5] {
        fn text<T: PartialEq>(all: &[(&'static str, T)], own: Option<T>) -> Option<&'static str> {
            all.iter().find(|choice| Some(&choice.1) == own.as_ref()).map(|choice| choice.0)
        }
        [
            ("sheet", self.sheet.as_deref()),
            ("decimal", text(&MARKS, self.decimal_mark)),
            ("dates", text(&DATES, self.date_order)),
            ("durations", text(&DURATIONS, self.two_parts)),
            ("clock", text(&CLOCKS, self.clock)),
        ]
    }

    /// Whether an end before its start gives a negative time, and not an error. A log's fit deals with those itself.
    pub(crate) fn allows_negative_times(&self) -> bool {
        matches!(self.caller, Caller::Fit { is_log: true, .. })
    }

    /// How the caller writes the name of an argument of `data(…)`.
    pub(crate) fn option(&self, name: &str) -> String {
        match self.caller {
            Caller::Fit { keywords: false, .. } => format!("--{}", name.replace('_', "-")),
            Caller::Fit { .. } => name.to_owned(),
            Caller::Model | Caller::Key => format!("`{name}`"),
        }
    }

    /// Advice to give an argument one of these values, where the caller has that argument, or else to `edit` the file.
    pub(crate) fn settle(&self, name: &str, values: &[&str], edit: &str) -> String {
        let any =
            |spell: &dyn Fn(&&str) -> String| Vec::from_iter(values.iter().map(spell)).join(" or ");
        let keywords = any(&|value| format!("{name}='{value}'"));
        let given = match self.caller {
            Caller::Model => keywords + " in data(…)",
            Caller::Fit { is_log: false, .. } if !["decimal", "dates"].contains(&name) => {
                return edit.to_owned();
            }
            Caller::Fit { keywords: true, .. } => keywords,
            Caller::Fit { .. } => any(&|value| format!("`--{name} {value}`")),
            Caller::Key => return edit.to_owned(),
        };
        format!("give {given}, or {edit}")
    }

    /// Advice for a file whose first row seems to be data.
    pub(crate) fn without_header(&self) -> String {
        const EDIT: &str = "add a first row that names each column";
        let option = match self.caller {
            Caller::Model => "header=false in data(…)",
            Caller::Fit { is_log: true, keywords: true } => "header=False",
            Caller::Fit { is_log: true, .. } => "--no-header",
            _ => return format!("the file has no header: {EDIT}"),
        };
        format!("the file has no header: give {option} and each column's number, from 1, or {EDIT}")
    }

    /// A `where` with this condition, to copy.
    pub(crate) fn condition(&self, text: &str) -> String {
        match self.caller {
            // Between double quotes, a shell would act on these.
            Caller::Fit { keywords: false, .. } if text.contains(['`', '$']) => {
                format!("--where '{}'", text.replace('\'', "\""))
            }
            Caller::Fit { keywords: false, .. } => {
                format!("--where \"{}\"", text.replace('"', "'"))
            }
            _ => format!("where=\"{}\"", text.replace('"', "'")),
        }
    }
}

/// The value of an argument that is `true` or `false`.
pub fn flag(name: &str, text: &str) -> Result<bool, Error> {
    choice(name, text, &[("true", true), ("false", false)])
}

/// The one of `choices` that `text` names, as the value of the argument `name`.
fn choice<T: Copy>(name: &str, text: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(text));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let help = suggest(text, "the choices are", choices.iter().map(|choice| choice.0));
        Error::invalid(format!("{name} cannot be {}", quoted(text))).with_help(help)
    })
}
