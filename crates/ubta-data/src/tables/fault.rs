//! A cell that cannot be read: where it is, how many more are like it, and what to do.

use std::borrow::Cow;

use super::table::Table;
use crate::cells::{RECALCULATE, UNCOMPUTED};
use crate::file::Caller;
use crate::formats::grid::Row;
use crate::wording::{more_like_it, printable, quoted};
use crate::{DataFile, Error, text};

/// A condition that leaves out rows names at most so many kinds of bad cell.
const MOST_KINDS: usize = 4;

/// Why one row has no value. It is cheap to make, since every bad row is counted.
pub(crate) enum Fault {
    Cell(BadCell),
    /// The fault is in what was asked, and came to light at this row.
    Request(Error),
}

pub(crate) struct BadCell {
    /// Its index in the grid.
    row: usize,
    column: usize,
    /// What follows the cell's text.
    complaint: Cow<'static, str>,
    remedy: Remedy,
}

#[derive(PartialEq)]
pub(crate) enum Remedy {
    /// Correct such cells, or leave out the rows that have them.
    LeaveOut,
    /// The same, for cells that come before the one in this column.
    LeaveOutBefore(usize),
    Advice(&'static str),
    /// Say which of the two such cells are.
    ClockOrDate,
    /// Settle a doubt by this argument of `data(…)` with one of these values, or else by this change to the file.
    Settle(&'static str, &'static [&'static str], &'static str),
}

impl Remedy {
    /// The advice for a caller that cannot leave out rows.
    pub fn advice(&self, file: &DataFile) -> String {
        match *self {
            Self::Settle(name, values, edit) => file.settle(name, values, edit),
            Self::ClockOrDate if file.caller == Caller::Model && file.date_order.is_none() => {
                "give clock='hh.mm.ss' or dates='dmy' in data(…)".to_owned()
            }
            Self::ClockOrDate => {
                file.settle("clock", &["hh.mm.ss"], "write dates with a year of four digits")
            }
            Self::Advice(advice) => advice.to_owned(),
            Self::LeaveOut | Self::LeaveOutBefore(_) => "correct the cell".to_owned(),
        }
    }
}

impl Fault {
    pub fn new(row: Row<'_>, column: usize, complaint: impl Into<Cow<'static, str>>) -> Self {
        let complaint = complaint.into();
        Self::Cell(BadCell { row: row.index(), column, complaint, remedy: Remedy::LeaveOut })
    }

    pub fn with(self, remedy: Remedy) -> Self {
        match self {
            Self::Cell(cell) => Self::Cell(BadCell { remedy, ..cell }),
            request @ Self::Request(_) => request,
        }
    }
}

impl Table {
    /// Does `work` on each row, and refuses the first that fails.
    pub fn each<'a>(
        &self,
        mut rows: impl Iterator<Item = Row<'a>>,
        mut work: impl FnMut(Row<'a>) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        let mut sound = 0;
        let mut fault = |row| work(row).map(|()| sound += 1).err();
        let Some(first) = rows.find_map(&mut fault) else { return Ok(()) };
        // Advice to leave out the bad rows would leave none.
        let is_plain =
            |bad: &BadCell| bad.remedy == Remedy::LeaveOut && self.content(bad).1 != UNCOMPUTED;
        let leaves_out = matches!(&first, Fault::Cell(bad) if is_plain(bad));
        let error = self.refuse_all(first, rows.filter_map(fault));
        Err(if leaves_out && sound == 0 {
            error.with_help("no row can be read so: check that this is the column that you mean")
        } else {
            error
        })
    }

    /// The column and the text of a bad cell.
    fn content(&self, bad: &BadCell) -> (usize, &str) {
        (bad.column, self.grid.row(bad.row).cell(bad.column).text)
    }

    /// The error for a fault that is not one of many.
    pub fn refuse(&self, fault: Fault) -> Error {
        self.refuse_all(fault, std::iter::empty())
    }

    fn refuse_all(&self, first: Fault, others: impl Iterator<Item = Fault>) -> Error {
        let first = match first {
            Fault::Cell(cell) => cell,
            Fault::Request(error) => return error,
        };
        let (mut more, mut kinds) = (0, vec![self.content(&first)]);
        for other in others {
            let Fault::Cell(other) = other else { continue };
            more += usize::from(other.remedy == first.remedy);
            let is_new = kinds.len() <= MOST_KINDS && !kinds.contains(&self.content(&other));
            kinds
                .extend((other.remedy == Remedy::LeaveOut && is_new).then(|| self.content(&other)));
        }
        let (what, help) = match (kinds[0].1, &first.remedy) {
            (UNCOMPUTED, _) => {
                ("its formula has no saved value".to_owned(), RECALCULATE.to_owned())
            }
            ("", _) => ("the cell is empty".to_owned(), self.leave_out(&kinds, more)),
            (text, remedy) => {
                let help = match *remedy {
                    Remedy::LeaveOut => self.leave_out(&kinds, more),
                    Remedy::LeaveOutBefore(start) => {
                        self.leave_out_before(start, first.column, more)
                    }
                    _ => remedy.advice(&self.file),
                };
                (format!("{} {}", quoted(text), first.complaint), help)
            }
        };
        let others = match more {
            0 if matches!(first.remedy, Remedy::LeaveOut | Remedy::LeaveOutBefore(_)) => {
                " (the only such row)".to_owned()
            }
            more => more_like_it(more),
        };
        let (row, column) = (self.grid.row(first.row).number(), self.column_title(first.column));
        Error::data(format!("{}, row {row}, column {column}: {what}{others}", self.title))
            .with_help(help)
    }

    fn leave_out(&self, kinds: &[(usize, &str)], more: usize) -> String {
        let test = |&(column, text): &(usize, &str)| {
            let can_be_typed = !text.contains(['\'', '"']) && text.len() <= 40;
            let name = self.name_in_condition(column)?;
            (can_be_typed && printable(text) == text).then(|| format!("{name} != '{text}'"))
        };
        let tests = kinds.iter().map(test).collect::<Option<Vec<_>>>();
        let tests = tests.filter(|tests| tests.len() <= MOST_KINDS);
        self.correct_or(tests.map(|tests| tests.join(" and ")), more)
    }

    fn leave_out_before(&self, start: usize, end: usize, more: usize) -> String {
        let names = self.name_in_condition(start).zip(self.name_in_condition(end));
        let help = self.correct_or(names.map(|(start, end)| format!("{end} >= {start}")), more);
        help + ", with any whose clock times run past midnight"
    }

    fn correct_or(&self, condition: Option<String>, more: usize) -> String {
        let (cells, them) =
            if more == 0 { ("the cell", "its row") } else { ("the cells", "their rows") };
        let Some(new) = condition else { return format!("correct {cells}, or remove {them}") };
        // The user's own condition comes last, so that it never meets a bad cell.
        let whole = self.condition.iter().fold(new, |new, given| format!("{new} and {given}"));
        format!("correct {cells}, or give {} to leave out {them}", self.file.condition(&whole))
    }

    pub fn name_in_condition(&self, column: usize) -> Option<String> {
        let name = self.argument(column).filter(|name| !name.contains('`'))?;
        Some(if text::is_identifier(&name) { name } else { format!("`{name}`") })
    }
}
