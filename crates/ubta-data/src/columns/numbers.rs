//! A column as numbers, under the decimal mark that fits it.

use crate::cells::{Cell, number};
use crate::formats::delimited::Separator;
use crate::formats::grid::{Grid, Row, Rows};
use crate::formats::source::Layout;
use crate::tables::fault::{Fault, Remedy};
use crate::tables::table::Table;
use crate::wording::quoted;
use crate::{DataFile, DecimalMark, Error, limits};

/// Reads the cells of one column as numbers, under one decimal mark.
pub(crate) struct Numbers<'a> {
    table: &'a Table,
    column: usize,
    pub mark: Option<DecimalMark>,
}

impl<'a> Numbers<'a> {
    pub fn new(table: &'a Table, column: usize) -> Self {
        let cells = table.rows().map(|row| row.cell(column));
        let found = || decimal_mark(cells, &table.grid, &table.layout);
        Self { table, column, mark: table.file.decimal_mark.or_else(found) }
    }

    fn reading(&self, row: Row<'_>) -> Result<(f64, number::Reading), Fault> {
        let bad = |complaint| Fault::new(row, self.column, complaint);
        let reading = row.cell(self.column).number();
        let reading = reading.ok_or_else(|| bad("is not a number"))?;
        let value = reading.value(self.mark).ok_or_else(|| {
            let (complaint, remedy) = mark_complaint(self.mark, &self.table.file);
            bad(complaint).with(remedy)
        })?;
        Ok((value, reading))
    }

    pub fn get(&self, row: Row<'_>) -> Result<f64, Fault> {
        Ok(self.reading(row)?.0)
    }

    /// The values in `rows`. How they were read goes to `remarks`, where another column may have `noted_commas`.
    pub fn all(
        &self,
        rows: &Rows<'_>,
        remarks: &mut Vec<String>,
        noted_commas: &mut bool,
    ) -> Result<Vec<f64>, Error> {
        let (mut percent, mut grouped) = (None, None);
        let mut values = Vec::with_capacity(rows.len());
        self.table.each(rows.iter(), |row| {
            let (value, reading) = self.reading(row)?;
            if value != 0.0 && *percent.get_or_insert(reading.percent) != reading.percent {
                let complaint = "differs from the cells above: only some have a percent sign";
                let remedy = Remedy::Advice("give all of them the sign, or none");
                return Err(Fault::new(row, self.column, complaint).with(remedy));
            }
            if value.abs() >= 1000.0 && reading.is_ambiguous() {
                grouped.get_or_insert((row, value));
            }
            values.push(value);
            Ok(())
        })?;
        if self.mark == Some(DecimalMark::Comma) && !std::mem::replace(noted_commas, true) {
            remarks.push("decimal commas".to_owned());
        }
        if let Some((row, value)) = grouped {
            remarks.push(format!("{} read as {value}", quoted(row.cell(self.column).text)));
        }
        if percent == Some(true) {
            remarks.push("percentages read as fractions".to_owned());
        }
        Ok(values)
    }
}

/// The decimal mark of `cells`, or `None` where nothing in the file settles it.
///
/// The first cell that only one mark fits decides. Failing that, the rest of the file does, and
/// then the habits of programs that write such files.
pub(crate) fn decimal_mark<'a>(
    cells: impl Iterator<Item = Cell<'a>>,
    grid: &Grid,
    layout: &Layout,
) -> Option<DecimalMark> {
    let (mut points, mut commas) = (false, false);
    // How many cells have no mark, and the largest of them.
    let (mut bare, mut largest) = (0, 0.0f64);
    for cell in cells.filter(|cell| !cell.typed) {
        match number::read(cell.text) {
            Some(reading) if reading.evidence().is_some() => return reading.evidence(),
            Some(reading) if reading.is_ambiguous() => {
                points |= cell.text.contains('.');
                commas |= !cell.text.contains('.');
            }
            Some(reading) => {
                bare += 1;
                largest = largest.max(reading.point.map_or(0.0, f64::abs));
            }
            None => {}
        }
    }
    if !points && !commas {
        return None;
    }
    let by_commas = *layout == Layout::Text(Separator::COMMA);
    let in_rows = |rows| {
        let cells = grid.rows().take(rows).flat_map(Row::cells).filter(|(_, c)| !c.typed);
        cells.filter_map(|(_, cell)| number::read(cell.text)?.evidence())
    };
    if points && !commas && by_commas {
        // A stray `"1,2"` in such a file may be a list, so it takes a column of decimal commas.
        let rows = grid.len().min(10 * limits::HEADER_ROWS);
        let has_commas = in_rows(rows).all(|mark| mark == DecimalMark::Comma)
            && 2 * in_rows(rows).count() >= rows;
        return Some(if has_commas { DecimalMark::Comma } else { DecimalMark::Point });
    }
    let mut evidence = in_rows(usize::MAX);
    if let Some(mark) = evidence.next() {
        return evidence.all(|other| other == mark).then_some(mark);
    }
    // Many whole numbers that stop just short of 1000 go on as 1,234 or 1.234.
    let continues = bare >= 20 && (500.0..1000.0).contains(&largest);
    match (points, commas) {
        (false, true) if continues || (by_commas && bare > 0) => Some(DecimalMark::Point),
        (true, false) if continues => Some(DecimalMark::Comma),
        // Three decimals in every cell.
        (true, false) if bare == 0 && *layout != Layout::Text(Separator::SEMICOLON) => {
            Some(DecimalMark::Point)
        }
        _ => None,
    }
}

/// Why a number has no value under `mark`, to follow the cell's text, and what to do.
pub(crate) fn mark_complaint(mark: Option<DecimalMark>, file: &DataFile) -> (&'static str, Remedy) {
    let one_mark = Remedy::Advice("use one decimal mark throughout");
    match mark {
        None => (
            "is ambiguous: its mark may part decimals or thousands",
            Remedy::Settle(
                "decimal",
                &[".", ","],
                "save the file without thousands marks and with other than three decimals",
            ),
        ),
        Some(_) if file.decimal_mark.is_some() => (
            "does not fit the decimal mark that was given",
            Remedy::Advice("give the other mark, or none"),
        ),
        Some(DecimalMark::Point) => ("does not fit the decimal point of the other cells", one_mark),
        Some(DecimalMark::Comma) => ("does not fit the decimal comma of the other cells", one_mark),
    }
}

/// Under a header of one name, `1,15`, `2,30`, `3,45`… may be decimals, or row numbers and values.
pub(crate) fn check_row_numbers(table: &Table) -> Result<(), Error> {
    const FEWEST: usize = 5;
    let counts_from = |first: usize| {
        let before_comma = |row: Row<'_>| row.cell(0).text.split_once(',')?.0.parse().ok();
        table.rows().zip(first..).all(|(row, number)| before_comma(row) == Some(number))
    };
    let lone =
        table.layout == Layout::Text(Separator::Nothing) && table.file.decimal_mark.is_none();
    let first = table.rows().next().filter(|_| lone && table.len() >= FEWEST);
    if let Some(first) = first.filter(|_| counts_from(0) || counts_from(1)) {
        let complaint = "is ambiguous: the comma may part decimals, or follow the row's number";
        let remedy =
            Remedy::Settle("decimal", &[","], "start the header with a comma for the row numbers");
        return Err(table.refuse(Fault::new(first, 0, complaint).with(remedy)));
    }
    Ok(())
}
