//! Clock times without a colon, such as `08.02.43`, `7.25` and `0958`, which could also be dates or numbers.

use std::borrow::Cow;

use crate::cells::number;
use crate::cells::time::{self, ClockFormat, DateOrder, three_parts};
use crate::formats::grid::Row;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::text::plain;
use crate::{DataFile, DecimalMark};

/// What some columns mean by `08.02.43`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dots {
    /// With a format, plain numbers are clock times too.
    Clock(Option<ClockFormat>),
    Date,
    Unknown,
}

impl Dots {
    /// Takes the reading that fits more of the cells, unless the user has chosen.
    pub fn of(table: &Table, columns: &[usize]) -> Self {
        let DataFile { clock, date_order, .. } = table.file;
        if clock.is_some() {
            return Self::Clock(clock);
        }
        let (mut cells, mut clocks, mut dates, mut lasts) = (0, 0, 0, 0u128);
        for text in table.rows().flat_map(|row| columns.iter().map(move |&c| row.cell(c).text)) {
            let Some(([first, _, last], _)) = three_parts(&plain(text)) else { continue };
            let order = date_order.unwrap_or(DateOrder::DayMonthYear);
            let fits = |dots: Self| usize::from(time::moment(&dots.respell(text), order).is_some());
            clocks += usize::from(first < 24) * fits(Self::Clock(None));
            dates += fits(Self::Date);
            (cells, lasts) = (cells + 1, lasts | 1 << last);
        }
        // Seconds scatter or are all 0, while years come in a short unbroken stretch.
        let stretch = lasts.checked_shr(lasts.trailing_zeros()).unwrap_or(0);
        let like_years = lasts > 1 && (stretch + 1).is_power_of_two() && stretch.count_ones() < 30;
        match cells {
            0 => Self::Unknown,
            _ if dates > clocks || (dates == cells && date_order.is_some()) => Self::Date,
            _ if clocks > dates && !like_years => Self::Clock(None),
            _ => Self::Unknown,
        }
    }

    /// The cell in a spelling that has only one meaning.
    pub fn respell(self, text: &str) -> Cow<'_, str> {
        let text = plain(text);
        let respelled = match (self, three_parts(&text)) {
            (Self::Clock(_), Some(([h, m, s], decimals))) => Some(format!("{h}:{m}:{s}{decimals}")),
            (Self::Date, Some(([a, b, c], ""))) => Some(format!("{a:02}/{b:02}/{c:02}")),
            (Self::Clock(Some(format)), None) => format.respell(&text),
            _ => None,
        };
        respelled.map_or(text, Cow::Owned)
    }

    /// The fault of a cell that could be either a clock time or a date.
    pub fn ambiguity(self, row: Row<'_>, column: usize) -> Option<Fault> {
        (self == Self::Unknown && time::is_dotted(row.cell(column).text)).then(|| {
            Fault::new(row, column, "is ambiguous: it may be a clock time or a date")
                .with(Remedy::ClockOrDate)
        })
    }
}

impl ClockFormat {
    /// A spreadsheet takes such a time for a number, and so drops the zeros of `07.30` and `0730`.
    fn respell(self, text: &str) -> Option<String> {
        let reading = number::read(text)?;
        let marks = [DecimalMark::Point, DecimalMark::Comma];
        let value = marks.into_iter().find_map(|mark| reading.value(Some(mark)))?;
        let scaled = if self == Self::Dotted { 100.0 * value } else { value };
        let digits = scaled.round() as u32;
        let digits = ((scaled - f64::from(digits)).abs() < 1e-6).then_some(digits)?;
        Some(match self {
            Self::Seconds => format!("{}:{}:{}", digits / 10_000, digits / 100 % 100, digits % 100),
            _ => format!("{}:{}", digits / 100, digits % 100),
        })
        .filter(|time| time::moment(time, DateOrder::DayMonthYear).is_some())
    }
}
