//! The sheets of an `.xlsx`, `.xls` or `.ods` workbook as grids.

mod archive;
mod cells;
mod ods;

use std::{
    fmt::Display,
    io::Cursor,
    panic::{AssertUnwindSafe, catch_unwind},
};

use calamine::{Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};

use self::archive::Format;
use self::cells::Sheet;
pub(crate) use self::cells::ZeroFormulas;
use crate::formats::grid::Grid;
use crate::{Error, ErrorKind, limits};

/// The most cells of an `.xls` or `.ods` workbook.
const MOST_CELLS: u64 = limits::DATA_FILE_BYTES / 64;

/// An `.xls` sheet is held as a full rectangle, twice over, of 32 bytes a cell. So it may span the first of these, or the
/// second for each byte of its file.
const XLS_CELLS: (u64, u64) = (1 << 21, 2);

/// A workbook can repeat a text at will. Its sheet may have the first of these in bytes, or the second for each of its own.
const TEXT: (u64, u64) = (1 << 26, 16);

const ZIP: &[u8] = b"PK\x03\x04";
/// What `.xls` files start with, and `.xlsx` files that have a password.
const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0";

/// An open workbook. Its errors lack the file's name.
pub(crate) struct Workbook {
    sheets: Sheets,
    /// How much text a sheet may have.
    room: u64,
    /// It asks to be recalculated when it is opened, as those that a library wrote do.
    stale: bool,
    /// Of the sheet that was read last.
    pub zero_formulas: ZeroFormulas,
}

enum Sheets {
    Xlsx(Box<Xlsx<Cursor<Vec<u8>>>>),
    Xls(Box<Xls<Cursor<Vec<u8>>>>),
    Ods(Vec<ods::Table>),
}

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND)
}

fn unreadable(cause: impl Display) -> Error {
    let cause = crate::wording::printable(&cause.to_string());
    let message = format!("is not a workbook that can be read: {cause}");
    Error::new(ErrorKind::File, message)
        .with_help("open it in a spreadsheet, and save it again as .xlsx or CSV")
}

/// Calamine panics on some damaged files.
fn guarded<T>(read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

fn locked() -> Error {
    Error::new(ErrorKind::File, "has a password").with_help("save a copy with no password")
}

fn too_many_cells(most: u64) -> Error {
    let message = format!("spans more than {most} cells");
    Error::new(ErrorKind::Limit, message)
        .with_help("save it as .xlsx or CSV, or delete any stray cell far from the data")
}

impl Workbook {
    pub fn open(bytes: Vec<u8>) -> Result<Self, Error> {
        guarded(|| Self::parse(bytes))
    }

    fn parse(bytes: Vec<u8>) -> Result<Self, Error> {
        let (format, size) =
            bytes.starts_with(ZIP).then(|| archive::format(&bytes)).transpose()?.unzip();
        let room = TEXT.0.max(TEXT.1 * size.unwrap_or(bytes.len() as u64));
        let sheets = match format {
            Some(Format::Xlsx { .. }) => {
                Sheets::Xlsx(Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?.into())
            }
            Some(Format::Ods) => Sheets::Ods(ods::read(&bytes)?),
            None => Sheets::Xls(xls(bytes)?.into()),
        };
        let stale = format == Some(Format::Xlsx { stale: true });
        Ok(Self { sheets, room, stale, zero_formulas: ZeroFormulas::default() })
    }

    /// The worksheets' names, and whether each is visible.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = match &self.sheets {
            Sheets::Xlsx(own) => own.sheets_metadata(),
            Sheets::Xls(own) => own.sheets_metadata(),
            Sheets::Ods(tables) => {
                return tables.iter().map(|own| (own.name.clone(), own.is_visible)).collect();
            }
        };
        sheets
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible))
            .collect()
    }

    /// The first `rows` rows of a sheet.
    pub fn grid(&mut self, name: &str, rows: usize) -> Result<Grid, Error> {
        guarded(|| self.read(name, rows))
    }

    fn read(&mut self, name: &str, rows: usize) -> Result<Grid, Error> {
        let mut sheet = Sheet::new(self.stale, self.room);
        match &mut self.sheets {
            Sheets::Xlsx(own) => fill_from_xlsx(own, name, &mut sheet, rows),
            Sheets::Xls(own) => fill_from_xls(own, name, &mut sheet, rows),
            Sheets::Ods(tables) => tables
                .iter()
                .find(|own| own.name == name)
                .map_or(Ok(()), |own| own.fill(&mut sheet, rows)),
        }?;
        let grid;
        (grid, self.zero_formulas) = sheet.finish(rows);
        Ok(grid)
    }
}

fn fill_from_xlsx(
    xlsx: &mut Xlsx<Cursor<Vec<u8>>>,
    name: &str,
    sheet: &mut Sheet,
    rows: usize,
) -> Result<(), Error> {
    // They are listed after all the cells, which is too far to read for a look at the header.
    if rows > limits::HEADER_ROWS {
        sheet.merge(xlsx.merge_cells_by_sheet_name(name).map_err(unreadable)?);
    }
    let mut reader = xlsx.worksheet_cells_reader(name).map_err(unreadable)?;
    while sheet.rows() < rows
        && let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)?
    {
        sheet.push(cell.pos, &cell.value.into(), cell.formula.is_some())?;
    }
    Ok(())
}

fn fill_from_xls(
    xls: &mut Xls<Cursor<Vec<u8>>>,
    name: &str,
    sheet: &mut Sheet,
    rows: usize,
) -> Result<(), Error> {
    sheet.merge(xls.merge_cells_by_sheet_name(name).map_err(unreadable)?);
    let values = xls.worksheet_range(name).map_err(unreadable)?;
    let formulas = xls.worksheet_formula(name).map_err(unreadable)?;
    // A formula with no value lies outside the range of values.
    let corners = [values.start(), values.end(), formulas.start(), formulas.end()];
    let along = |side: fn((u32, u32)) -> u32| {
        let places = corners.iter().flatten().map(|&corner| side(corner));
        places.clone().min().unwrap_or(1)..=places.max().unwrap_or(0)
    };
    let columns = along(|corner| corner.1);
    for row in along(|corner| corner.0) {
        for place in columns.clone().map(|column| (row, column)) {
            let is_formula = formulas.get_value(place).is_some_and(|text| !text.is_empty());
            sheet.push(
                place,
                values.get_value(place).unwrap_or(&calamine::Data::Empty),
                is_formula,
            )?;
        }
        if sheet.rows() >= rows {
            break;
        }
    }
    Ok(())
}

fn xls(bytes: Vec<u8>) -> Result<Xls<Cursor<Vec<u8>>>, Error> {
    let stream = Vec::from_iter("EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes));
    // Each name in the container starts a record of 128 bytes.
    if bytes.chunks(128).any(|record| record.starts_with(&stream)) {
        return Err(locked());
    }
    let mut options = XlsOptions::default();
    let most = (XLS_CELLS.1 * bytes.len() as u64).clamp(XLS_CELLS.0, MOST_CELLS);
    options.max_cells = most as usize;
    Xls::new_with_options(Cursor::new(bytes), options).map_err(|cause| match cause {
        calamine::XlsError::Password => locked(),
        calamine::XlsError::CellLimitExceeded { .. } => too_many_cells(most),
        cause => unreadable(cause),
    })
}
