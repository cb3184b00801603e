//! The sheets of an `.xlsx` workbook as grids.

use std::{fmt::Display, io::Cursor};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use crate::{Error, ErrorKind, grid::Grid, limits};

/// What stands for a formula whose value was not saved.
pub(crate) const UNCOMPUTED: &str = "#UNCOMPUTED!";

/// An open workbook. Its errors lack the file's name.
pub(crate) struct Workbook(Xlsx<Cursor<Vec<u8>>>);

/// Whether the bytes are a zip archive, as `.xlsx` is, or the container of the older `.xls`.
pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(cause: impl Display) -> Error {
    let cause = crate::wording::printable(&cause.to_string());
    let message = format!("is not an .xlsx workbook that can be read: {cause}");
    Error::new(ErrorKind::File, message).with_help("save it as .xlsx or CSV, with no password")
}

impl Workbook {
    pub fn open(bytes: Vec<u8>) -> Result<Self, Error> {
        let mut archive = zip::ZipArchive::new(Cursor::new(&bytes)).map_err(unreadable)?;
        let mut size = 0u64;
        for part in 0..archive.len() {
            size = size.saturating_add(archive.by_index_raw(part).map_err(unreadable)?.size());
        }
        if size > limits::DATA_FILE_BYTES {
            let (size, limit) = (size >> 20, limits::DATA_FILE_BYTES >> 20);
            let message = format!("unpacks to {size} MiB; the limit is {limit} MiB");
            return Err(Error::new(ErrorKind::Limit, message).with_help("save it as CSV"));
        }
        Xlsx::new(Cursor::new(bytes)).map(Self).map_err(unreadable)
    }

    /// The worksheets' names, and whether each is visible.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = self.0.sheets_metadata().iter();
        sheets
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible))
            .collect()
    }

    /// The first `rows` rows of a sheet.
    pub fn grid(&mut self, sheet: &str, rows: usize) -> Result<Grid, Error> {
        let mut reader = self.0.worksheet_cells_reader(sheet).map_err(unreadable)?;
        let mut grid = Grid::default();
        let (mut first, mut filled) = (0, 0);
        let mut last: Option<(u32, u32)> = None;
        while grid.len() < rows {
            let cell = reader.next_cell_with_formula_metadata().map_err(unreadable)?;
            let position = cell.as_ref().map(|cell| cell.pos);
            if position.is_some() && position <= last {
                return Err(unreadable("its cells are out of order"));
            }
            if let Some((row, _)) = last
                && position.is_none_or(|(next, _)| next != row)
            {
                let number = row.saturating_add(1);
                if grid.end_row(first, number, limits::DATA_COLUMNS, row - filled) {
                    (first, filled) = (grid.cells(), number);
                }
            }
            let Some(cell) = cell else { break };
            last = position;
            let column = cell.pos.1 as usize;
            match &cell.value {
                DataRef::Int(x) => grid.push(column, &x.to_string(), true),
                DataRef::Float(x) => grid.push(column, &x.to_string(), true),
                DataRef::SharedString(text) => grid.push(column, text, false),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    grid.push(column, text, false)
                }
                DataRef::Bool(x) => grid.push(column, if *x { "TRUE" } else { "FALSE" }, false),
                DataRef::DateTime(time) => grid.push(column, &spell(time), false),
                DataRef::Error(error) => grid.push(column, &error.to_string(), false),
                // Libraries write formulas without computing them, and such a row is not empty.
                DataRef::Empty if cell.formula.is_some() => grid.push(column, UNCOMPUTED, false),
                DataRef::Empty => Ok(()),
            }?;
        }
        Ok(grid)
    }
}

/// A date or time as text. A workbook counts days, good to about a millisecond.
fn spell(time: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = time.as_f64();
    // Nobody means January 1900: that is a clock time or a duration that ran past a day.
    if time.is_duration() || !(32.0..LAST_DAY).contains(&days) {
        let sign = if days < 0.0 { "-" } else { "" };
        let millis = (days.abs() * 86_400_000.0).round() as u64;
        let (h, m, s) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
        return format!("{sign}{h}:{m:02}:{s:02}.{:03}", millis % 1000);
    }
    let (year, month, day, h, m, s, millis) = time.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}.{millis:03}")
}
