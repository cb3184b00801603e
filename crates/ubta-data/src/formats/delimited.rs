//! Text with separators to a grid.

use std::collections::HashSet;

use super::grid::Grid;
use crate::cells::Cell;
use crate::cells::time::is_dated;
use crate::{Error, limits};

/// What separates the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any run of spaces, as numerical programs write matrices.
    Spaces,
    /// Each line is one cell.
    Nothing,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');
    pub const SEMICOLON: Self = Self::Byte(b';');
    /// The comma comes last, since it may also be a decimal mark.
    pub const USUAL: [Self; 4] =
        [Self::Byte(b'\t'), Self::SEMICOLON, Self::Byte(b'|'), Self::COMMA];
}

/// Takes Excel's `sep=;` off the first line, and leaves that line empty.
pub(crate) fn take_declared(text: &mut String) -> Option<Separator> {
    let line = text.lines().next()?;
    let declared = line.trim_start_matches([' ', '"']);
    let (key, rest) = declared.split_at_checked(4)?;
    let separator = match *rest.as_bytes() {
        _ if !key.eq_ignore_ascii_case("sep=") => return None,
        [b'\\', b't', ..] => Separator::Byte(b'\t'),
        [b' ', ..] => Separator::Spaces,
        [byte, ..] if byte.is_ascii() && byte != b'"' => Separator::Byte(byte),
        _ => return None,
    };
    text.drain(..line.len());
    Some(separator)
}

/// The separator of a table from R's `write.table`, which quotes names and may separate cells with a
/// space. It leaves out the header's cell above the row names, so that is put in.
pub(crate) fn complete_r_table(text: &mut String) -> Option<Separator> {
    let header = text.lines().next()?.strip_prefix('"')?.strip_suffix('"')?;
    let fits = |&byte: &u8| {
        let joint = format!("\"{}\"", char::from(byte));
        !header.split(&joint).any(|name| name.contains('"'))
    };
    let has_row_names = |&byte: &u8| {
        let Ok(grid) = split(text, Separator::Byte(byte), limits::HEADER_ROWS) else {
            return false;
        };
        let mut names = HashSet::new();
        let mut lines = text.lines().take(grid.len()).filter(|line| !line.is_empty());
        grid.len() > 1
            && lines.all(|line| line.starts_with('"'))
            && grid.rows().skip(1).any(|row| row.width() == row.fields())
            && grid.rows().skip(1).all(|row| {
                row.fields() == grid.row(0).fields() + 1 && names.insert(row.cell(0).text)
            })
    };
    match b"\t;|, ".iter().copied().filter(fits).find(has_row_names) {
        Some(byte) => {
            text.insert(0, char::from(byte));
            Some(Separator::Byte(byte))
        }
        None => (header.contains('"') && fits(&b' ')).then_some(Separator::Byte(b' ')),
    }
}

/// The separator of a table whose header has no quotes, and lacks the cell above the rows' labels, which is put in.
/// pandas reads it so. A row that is long because a cell holds the separator must not pass for one of these.
pub(crate) fn complete_short_header(text: &mut String) -> Option<Separator> {
    let first = |line: &str| b"\t;|,".iter().copied().find(|byte| line.as_bytes().contains(byte));
    let byte = text.lines().take(2).find_map(first)?;
    let grid = split(text, Separator::Byte(byte), limits::HEADER_ROWS).ok()?;
    let (header, rows) = (grid.rows().next().filter(|own| own.number() == 1)?, grid.rows().skip(1));
    let is_cut = |column: usize| {
        let cut = rows.clone().filter(|row| {
            let [a, b] = [column, column + 1].map(|at| row.cell(at));
            let is_value = |gap| Cell { text: &[a.text, b.text].join(gap), ..a }.is_value();
            // A number with decimals would pass for the clock time of a label such as 20240301.
            let is_label = a.number().is_some() && b.text.contains(['.', '-']) && is_dated(a.text);
            (!is_label && (is_value(",") || is_value(", "))) || !(a.is_value() || b.is_value())
        });
        2 * cut.count() > rows.len()
    };
    let mut labels = HashSet::new();
    let is_short = grid.len() > 2
        && header.cells().all(|(_, cell)| !cell.is_value())
        && header.filled() == header.fields()
        && rows.clone().any(|row| row.width() == row.fields())
        && rows
            .clone()
            .all(|row| row.fields() == header.fields() + 1 && labels.insert(row.cell(0).text))
        && (byte != b',' || !(0..header.fields()).any(is_cut));
    is_short.then(|| {
        text.insert(0, char::from(byte));
        Separator::Byte(byte)
    })
}

/// The first `rows` rows of `text`. Errors lack the file's name.
pub(crate) fn split(text: &str, separator: Separator, rows: usize) -> Result<Grid, Error> {
    let Separator::Byte(byte) = separator else {
        return split_lines(text, separator, rows);
    };
    // The csv crate sees a quote only straight after the separator.
    let padded = format!("{} \"", char::from(byte));
    let unpadded;
    let mut text = text;
    if byte != b' ' && text.contains(&padded) {
        unpadded = text.replace(&padded, &padded.replace(' ', ""));
        text = &unpadded;
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(byte)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut record, mut above) = (csv::StringRecord::new(), csv::StringRecord::new());
    let mut grid = room_for(text, rows);
    let (mut offset, mut line, mut empty) = (0, 1, 0);
    while grid.len() < rows
        && reader
            .read_record(&mut record)
            .map_err(|cause| Error::data(format!("cannot be split into cells: {cause}")))?
    {
        let end = reader.position().byte() as usize;
        let taken = text.get(offset..end).unwrap_or_default();
        let raw = taken.trim_start_matches('\n');
        let skipped = (taken.len() - raw.len()) as u32;
        (offset, line, empty) = (end, line + skipped, empty + skipped);
        let lines = raw.trim_end_matches('\n').split('\n');
        for (column, field) in record.iter().enumerate() {
            // An unclosed quote would swallow the rows below it.
            if field.contains('\n') && !raw.contains(&format!("\"{}\"", field.replace('"', "\"\"")))
            {
                return Err(Error::data(format!(
                    "has a quote that is never closed, in row {line}, column {}",
                    column + 1
                ))
                .with_help(STRAY_QUOTE));
            }
            if field.contains('\n') && hides_rows(lines.clone(), char::from(byte), &record, &above)
            {
                let last = line as usize + lines.count() - 1;
                return Err(Error::data(format!(
                    "has a quote in row {line}, column {} that makes one cell of all down to row {last}, though \
                     those are rows of data",
                    column + 1
                ))
                .with_help(STRAY_QUOTE));
            }
            grid.push(column, unquoted(field), false)?;
        }
        let filled = grid.end_row(line, record.len(), empty);
        std::mem::swap(&mut record, &mut above);
        empty = if filled { 0 } else { empty + 1 };
        line += raw.bytes().filter(|&byte| byte == b'\n').count() as u32;
    }
    Ok(grid)
}

const STRAY_QUOTE: &str =
    "remove the quote; if it is a ditto mark, write out the value that it stands for";

/// Whether two of the `lines` of one record would be rows of their own if its quotes were plain text, as
/// ditto marks are. A note of several lines has no numbers or times where the record, or the one above, has them.
fn hides_rows<'a>(
    lines: impl Iterator<Item = &'a str> + Clone,
    separator: char,
    record: &csv::StringRecord,
    above: &csv::StringRecord,
) -> bool {
    let is_value = |text: &str| Cell { text: text.trim(), typed: false }.is_value();
    [record, above].iter().any(|model| {
        let values = Vec::from_iter(model.iter().map(is_value));
        let is_row = |line: &&str| {
            let cells = line.split(separator);
            let mut needed = cells
                .clone()
                .zip(&values)
                .filter(|(cell, value)| **value && !cell.contains('"'))
                .peekable();
            cells.count() == values.len()
                && needed.peek().is_some()
                && needed.all(|(cell, _)| is_value(cell))
        };
        lines.clone().filter(is_row).nth(1).is_some()
    })
}

/// An empty grid with room for `rows` rows of `text`.
fn room_for(text: &str, rows: usize) -> Grid {
    if rows < usize::MAX {
        return Grid::default();
    }
    // A long cell takes a byte more than its text and separator.
    Grid::with_capacity(text.len() + text.len() / 16 + 1, text.lines().count())
}

fn split_lines(text: &str, separator: Separator, rows: usize) -> Result<Grid, Error> {
    let mut grid = room_for(text, rows);
    let mut empty = 0;
    for (number, line) in (1..).zip(text.lines()) {
        let mut fields = 1;
        if separator == Separator::Spaces {
            for (column, field) in line.split_whitespace().enumerate() {
                grid.push(column, unquoted(field), false)?;
                fields = column + 1;
            }
        } else if !line.chars().all(|c| matches!(c, ',' | ';')) {
            grid.push(0, unquoted(line), false)?;
        }
        let filled = grid.end_row(number, fields, empty);
        empty = if filled { 0 } else { empty + 1 };
        if grid.len() == rows {
            break;
        }
    }
    Ok(grid)
}

/// Removes quotes that padding hid from the splitter, and those of `="007"`, which exports
/// write to keep a spreadsheet from changing a cell.
fn unquoted(field: &str) -> &str {
    let trimmed = field.trim();
    let opened = trimmed.strip_prefix('=').unwrap_or(trimmed).strip_prefix('"');
    match opened.and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) if !inside.contains('"') => inside,
        _ => field,
    }
}
