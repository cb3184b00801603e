//! A sheet's cells as text.

use std::collections::HashMap;

use calamine::{Data, Dimensions, ExcelDateTime};

use super::unreadable;
use crate::cells::UNCOMPUTED;
use crate::cells::time::{self, Duration};
use crate::formats::grid::Grid;
use crate::{Error, ErrorKind, limits};

/// For each column with formulas, how many there are if all are worth 0.
#[derive(Default)]
pub(crate) struct ZeroFormulas(HashMap<usize, Option<usize>>);

impl ZeroFormulas {
    pub fn count(&self, column: usize) -> usize {
        self.0.get(&column).copied().flatten().unwrap_or(0)
    }
}

/// A grid in the making.
#[derive(Default)]
pub(super) struct Sheet {
    grid: Grid,
    zero_formulas: ZeroFormulas,
    stale: bool,
    /// How much more text it may have.
    room: u64,
    /// The merged cells that start further down, the nearest last, and those that reach into this row.
    merged: [Vec<Dimensions>; 2],
    last: Option<(u32, u32)>,
    /// The number of the last row that held anything.
    filled: u32,
}

impl Sheet {
    /// In a `stale` workbook, 0 is what a library saves for a formula that it cannot compute.
    pub fn new(stale: bool, room: u64) -> Self {
        Self { stale, room, ..Self::default() }
    }

    /// What these ranges cover, beside their first cell, is then left out.
    pub fn merge(&mut self, mut ranges: Vec<Dimensions>) {
        ranges.sort_unstable_by_key(|range| std::cmp::Reverse(range.start));
        self.merged[0] = ranges;
    }

    fn is_covered(&mut self, place: (u32, u32)) -> bool {
        let [later, open] = &mut self.merged;
        open.extend(std::iter::from_fn(|| later.pop_if(|range| range.start.0 <= place.0)));
        open.retain(|range| range.end.0 >= place.0);
        open.iter()
            .any(|range| range.start != place && (range.start.1..=range.end.1).contains(&place.1))
    }

    pub fn rows(&self) -> usize {
        self.grid.len()
    }

    pub fn push(&mut self, place: (u32, u32), value: &Data, is_formula: bool) -> Result<(), Error> {
        if Some(place) <= self.last {
            return Err(unreadable("its cells are out of order"));
        }
        if self.last.is_some_and(|(row, _)| row != place.0) {
            self.end_row();
        }
        self.last = Some(place);
        if self.is_covered(place) {
            return Ok(());
        }
        if let Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) = value {
            let error = || {
                Error::new(
                    ErrorKind::Limit,
                    "repeats a text over so many cells that it is too large to read",
                )
                .with_help("delete the column that was filled down, or save it as CSV")
            };
            self.room = self.room.checked_sub(text.len() as u64).ok_or_else(error)?;
        }
        let (grid, column) = (&mut self.grid, place.1 as usize);
        if is_formula {
            let is_zero = match value {
                Data::Int(x) => *x == 0,
                Data::Float(x) => *x == 0.0,
                Data::DateTime(time) => time.as_f64() == 0.0,
                _ => false,
            };
            let zeros = self.zero_formulas.0.entry(column).or_insert(Some(0));
            *zeros = zeros.filter(|_| is_zero).map(|count| count + 1);
            if *value == Data::Empty || (is_zero && self.stale) {
                return grid.push(column, UNCOMPUTED, false);
            }
        }
        match value {
            Data::Int(x) => grid.push(column, &x.to_string(), true),
            Data::Float(x) => grid.push(column, &x.to_string(), true),
            Data::String(text) | Data::DateTimeIso(text) => grid.push(column, text, false),
            // OpenDocument writes a clock time as a duration too.
            Data::DurationIso(text) => match time::duration(text, None) {
                Some(Duration::Known(nanos)) => {
                    grid.push(column, &clock(nanos as f64 / 1e6), false)
                }
                _ => grid.push(column, text, false),
            },
            Data::Bool(x) => grid.push(column, if *x { "TRUE" } else { "FALSE" }, false),
            Data::DateTime(time) => grid.push(column, &spell(time), false),
            Data::Error(error) => grid.push(column, &error.to_string(), false),
            Data::Empty => Ok(()),
        }
    }

    fn end_row(&mut self) {
        let row = self.last.map_or(0, |(row, _)| row);
        let number = row.saturating_add(1);
        if self.grid.end_row(number, limits::DATA_COLUMNS, row.saturating_sub(self.filled)) {
            self.filled = number;
        }
    }

    /// With at most so many rows. One after those may have been begun.
    pub fn finish(mut self, rows: usize) -> (Grid, ZeroFormulas) {
        if self.rows() < rows {
            self.end_row();
        }
        (self.grid, self.zero_formulas)
    }
}

/// A date or time as text. A workbook counts days, good to about a millisecond.
fn spell(time: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = time.as_f64();
    // Nobody means January 1900: that is a clock time or a duration that ran past a day.
    if time.is_duration() || !(32.0..LAST_DAY).contains(&days) {
        return clock(days * 86_400_000.0);
    }
    let (year, month, day, h, m, s, millis) = time.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}.{millis:03}")
}

fn clock(millis: f64) -> String {
    let (sign, millis) = (if millis < 0.0 { "-" } else { "" }, millis.abs().round() as u64);
    let (h, m, s) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
    format!("{sign}{h}:{m:02}:{s:02}.{:03}", millis % 1000)
}
