//! Which values to take from a file.

/// The name of a column of times, after that of any other column that holds their dates.
pub type Times = (Option<String>, String);

/// Which values to take from a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub enum Quantity {
    /// A column, which needs no name if it is the only one.
    Column(Option<String>),
    /// The same without the cells that are blank, or say that there is no value.
    Filled(String),
    /// A column of text, as each cell's place among the sorted texts.
    Categories(String),
    /// A column of prices or returns to fit, the oldest first, without the rows that have none. Advice names the fit's
    /// options as flags, or as Python's `keywords`.
    Series {
        column: Option<String>,
        newest_first: bool,
        keywords: bool,
    },
    Between {
        start: Times,
        end: Times,
    },
    Gaps {
        times: Times,
        by: Option<String>,
    },
}

impl Quantity {
    /// The names of the columns that it reads.
    pub(super) fn columns(&self) -> Vec<&str> {
        let names = match self {
            Self::Column(name) | Self::Series { column: name, .. } => vec![name.as_ref()],
            Self::Filled(name) | Self::Categories(name) => vec![Some(name)],
            Self::Between { start, end } => {
                vec![start.0.as_ref(), Some(&start.1), end.0.as_ref(), Some(&end.1)]
            }
            Self::Gaps { times, by } => vec![times.0.as_ref(), Some(&times.1), by.as_ref()],
        };
        names.into_iter().flatten().map(String::as_str).collect()
    }
}
