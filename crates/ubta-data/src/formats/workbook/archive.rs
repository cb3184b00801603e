//! What a zip archive holds, and whether it is safe to read, before a workbook is made of it.

use std::io::{BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{MOST_CELLS, locked, too_many_cells, unreadable};
use crate::{Error, ErrorKind, limits, wording::list};

/// Calamine drops the rows of an `.ods` sheet after so many, and says nothing.
const ODS_ROWS: u64 = 1 << 20;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// `stale` is whether it asks to be recalculated when it is opened.
    Xlsx {
        stale: bool,
    },
    Ods,
}

/// The format of a zip archive that is a workbook within the limits.
pub(super) fn format(bytes: &[u8]) -> Result<Format, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut size = 0u64;
    for part in 0..archive.len() {
        size = size.saturating_add(archive.by_index_raw(part).map_err(unreadable)?.size());
    }
    if size > limits::DATA_FILE_BYTES {
        let (size, limit) = (size >> 20, limits::DATA_FILE_BYTES >> 20);
        let message = format!("unpacks to {size} MiB; the limit is {limit} MiB");
        return Err(Error::new(ErrorKind::Limit, message).with_help("save it as CSV"));
    }
    let names =
        Vec::from_iter(archive.file_names().filter_map(|name| Some(name.ok()?.to_string())));
    let find = |end: &str| names.iter().find(|name| name.to_ascii_lowercase().ends_with(end));
    if find("encrypted-package").is_some() {
        return Err(locked());
    }
    if find("workbook.bin").is_some() {
        let error = Error::new(ErrorKind::File, "is an .xlsb workbook");
        return Err(error.with_help("save it as .xlsx or CSV"));
    }
    if find("content.xml").and(find("mimetype")).is_some() {
        return check_extent(&mut archive).map(|()| Format::Ods);
    }
    if find(".rels").is_none() {
        let message = format!("is a zip archive of {}", list(names.iter().map(String::as_str)));
        return Err(Error::new(ErrorKind::File, message).with_help("unpack it, and name one file"));
    }
    let mut stale = false;
    if let Some(workbook) = find("workbook.xml") {
        each_tag(&mut archive, workbook, |tag| {
            let asks = |name| matches!(attribute(tag, name).as_deref(), Some("1" | "true"));
            stale |= tag.local_name().as_ref() == "calcPr" && asks("fullCalcOnLoad");
        });
    }
    Ok(Format::Xlsx { stale })
}

/// An `.ods` file writes a repeated row or cell once, so a small one can stand for any number of cells.
fn check_extent(archive: &mut Archive<'_>) -> Result<(), Error> {
    let (mut earlier_sheets, mut rows, mut columns) = (0u64, 0u64, 0u64);
    let (mut row, mut column, mut tallest) = (0u64, 0u64, 0);
    each_tag(archive, "content.xml", |tag| {
        let repeats = |name| attribute(tag, name).and_then(|text| text.parse().ok()).unwrap_or(1);
        match tag.local_name().as_ref() {
            "table" => {
                earlier_sheets = earlier_sheets.saturating_add(rows.saturating_mul(columns));
                (rows, columns, row) = (0, 0, 0);
            }
            "table-row" => {
                (row, column) = (row.saturating_add(repeats("table:number-rows-repeated")), 0)
            }
            "table-cell" | "covered-table-cell" => {
                column = column.saturating_add(repeats("table:number-columns-repeated"));
                if ["office:value-type", "table:formula"]
                    .iter()
                    .any(|name| attribute(tag, name).is_some())
                {
                    (rows, columns, tallest) = (row, columns.max(column), tallest.max(row));
                }
            }
            _ => {}
        }
    });
    if tallest > ODS_ROWS {
        let error = Error::new(ErrorKind::Limit, format!("has more than {ODS_ROWS} rows"));
        return Err(error.with_help("save it as CSV"));
    }
    let cells = earlier_sheets.saturating_add(rows.saturating_mul(columns));
    if cells > MOST_CELLS { Err(too_many_cells()) } else { Ok(()) }
}

/// Stops at any fault, which the workbook's reader then meets and reports.
fn each_tag(archive: &mut Archive<'_>, part: &str, mut visit: impl FnMut(&BytesStart<'_>)) {
    let Ok(file) = archive.by_name(part) else { return };
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(file)), Vec::new());
    reader.config_mut().check_end_names = false;
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => visit(&tag),
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

fn attribute<'a>(tag: &'a BytesStart<'_>, name: &str) -> Option<std::borrow::Cow<'a, str>> {
    Some(tag.try_get_attribute(name).ok()??.value)
}
