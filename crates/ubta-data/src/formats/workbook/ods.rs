//! The sheets of an OpenDocument spreadsheet, with each repeated cell held once.
//!
//! Calamine fills a sheet's whole rectangle, and tells neither a cell that a merged one covers nor a formula whose result
//! is empty.

use std::collections::HashSet;
use std::io::{BufReader, Cursor};
use std::ops::Range;

use calamine::Data;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::archive::{Archive, attribute};
use super::cells::Sheet;
use super::{MOST_CELLS, too_many_cells, unreadable};
use crate::{Error, ErrorKind};

/// As many as a spreadsheet has.
const MOST_ROWS: u32 = 1 << 20;

/// A longer run of spaces is cut to this.
const MOST_SPACES: u32 = 64;

#[derive(Default)]
pub(super) struct Table {
    pub name: String,
    pub is_visible: bool,
    cells: Vec<Cell>,
}

/// One that holds anything, with the rows and the columns that it is repeated over.
struct Cell {
    rows: Range<u32>,
    columns: Range<u32>,
    value: Data,
    is_formula: bool,
    /// Whether its paragraphs are its value.
    is_text: bool,
}

#[derive(Default)]
struct Reading {
    tables: Vec<Table>,
    /// The style that was opened last, and those that hide a sheet.
    style: Option<String>,
    hidden: HashSet<String>,
    rows: Range<u32>,
    columns: Range<u32>,
    /// The cell that is open, unless it is covered.
    cell: Option<Cell>,
    /// How many elements are open within it, if there is one. Its own paragraphs are at a depth of 1.
    depth: Option<u32>,
    in_paragraph: bool,
    text: Option<String>,
    filled: u64,
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Table>, Error> {
    let mut archive = Archive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let content = archive.by_name("content.xml").map_err(unreadable)?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    reader.config_mut().expand_empty_elements = true;
    let (mut reading, mut buffer, mut open) = (Reading::default(), Vec::new(), 0u64);
    loop {
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(tag) => {
                open += 1;
                reading.start(&tag)?;
            }
            Event::End(_) => {
                open -= 1;
                reading.end()?;
            }
            Event::Text(text) => reading.write(&text.xml10_content()),
            Event::GeneralRef(name) => match name.resolve_char_ref().map_err(unreadable)? {
                Some(c) => reading.write(&c.to_string()),
                None => reading.write(resolve_predefined_entity(&name).unwrap_or_default()),
            },
            Event::Eof if open > 0 => return Err(unreadable("it is cut short")),
            Event::Eof if reading.tables.is_empty() => return Err(unreadable("it has no sheet")),
            Event::Eof => return Ok(reading.tables),
            _ => {}
        }
        buffer.clear();
    }
}

fn count(tag: &BytesStart<'_>, name: &str) -> Result<u32, Error> {
    let count =
        attribute(tag, name).map_or(Ok(1), |text| text.parse::<u64>().map_err(unreadable))?;
    Ok(count.try_into().unwrap_or(u32::MAX))
}

fn after(last: &Range<u32>, count: u32) -> Range<u32> {
    last.end..last.end.saturating_add(count)
}

impl Reading {
    fn start(&mut self, tag: &BytesStart<'_>) -> Result<(), Error> {
        self.depth = self.depth.map(|depth| depth + 1);
        match (tag.local_name().as_ref(), self.depth) {
            ("style", None) => self.style = attribute(tag, "style:name"),
            ("table-properties", None)
                if attribute(tag, "table:display").as_deref() == Some("false") =>
            {
                self.hidden.extend(self.style.take())
            }
            ("table", None) => {
                let is_visible = attribute(tag, "table:style-name")
                    .is_none_or(|style| !self.hidden.contains(&style));
                // One with no name holds a link's cached values.
                let name = attribute(tag, "table:name");
                self.tables.push(Table {
                    is_visible: is_visible && name.is_some(),
                    name: name.unwrap_or_default(),
                    cells: Vec::new(),
                });
                self.rows = 0..0;
            }
            ("table-row", None) => {
                (self.rows, self.columns) =
                    (after(&self.rows, count(tag, "table:number-rows-repeated")?), 0..0)
            }
            (name @ ("table-cell" | "covered-table-cell"), None) => {
                (self.columns, self.depth) =
                    (after(&self.columns, count(tag, "table:number-columns-repeated")?), Some(0));
                self.cell = (name == "table-cell").then(|| self.open(tag)).transpose()?;
            }
            ("p", Some(1)) => {
                self.text = Some(self.text.take().map_or(String::new(), |text| text + "\n"));
                self.in_paragraph = true;
            }
            ("s", Some(_)) => {
                self.write(&" ".repeat(count(tag, "text:c")?.min(MOST_SPACES) as usize))
            }
            ("tab", Some(_)) => self.write("\t"),
            ("line-break", Some(_)) => self.write("\n"),
            _ => {}
        }
        Ok(())
    }

    fn open(&self, tag: &BytesStart<'_>) -> Result<Cell, Error> {
        let of = |name| attribute(tag, name);
        let number = of("office:value").map(|text| text.parse().map_err(unreadable)).transpose()?;
        let value = (number.map(Data::Float))
            .or_else(|| of("office:date-value").map(Data::DateTimeIso))
            .or_else(|| of("office:time-value").map(Data::DurationIso))
            .or_else(|| {
                of("office:boolean-value").map(|text| Data::Bool(text.eq_ignore_ascii_case("true")))
            })
            // An error has an empty one, and its name in a paragraph.
            .or_else(|| {
                of("office:string-value").filter(|text| !text.is_empty()).map(Data::String)
            });
        let is_formula = of("table:formula").is_some();
        let (is_text, empty) = (value.is_none(), of("office:string-value").map(Data::String));
        Ok(Cell {
            rows: self.rows.clone(),
            columns: self.columns.clone(),
            value: value.or(empty).unwrap_or_default(),
            is_formula,
            is_text,
        })
    }

    fn write(&mut self, more: &str) {
        self.text.iter_mut().filter(|_| self.in_paragraph).for_each(|text| text.push_str(more));
    }

    fn end(&mut self) -> Result<(), Error> {
        let Some(depth) = self.depth else { return Ok(()) };
        (self.depth, self.in_paragraph) = (depth.checked_sub(1), self.in_paragraph && depth > 1);
        if depth > 0 {
            return Ok(());
        }
        let (text, Some(mut cell)) = (self.text.take(), self.cell.take()) else { return Ok(()) };
        cell.value = text.filter(|_| cell.is_text).map_or(cell.value, Data::String);
        if cell.value == Data::Empty && !cell.is_formula
            || cell.value == Data::String(String::new())
        {
            return Ok(());
        }
        self.filled += cell.rows.len() as u64 * cell.columns.len() as u64;
        if cell.rows.end > MOST_ROWS {
            let error = Error::new(ErrorKind::Limit, format!("has more than {MOST_ROWS} rows"));
            return Err(error.with_help("save it as CSV"));
        }
        if self.filled > MOST_CELLS {
            return Err(too_many_cells(MOST_CELLS));
        }
        self.tables
            .last_mut()
            .into_iter()
            .zip([cell])
            .for_each(|(table, cell)| table.cells.push(cell));
        Ok(())
    }
}

impl Table {
    /// Fills in at least the first so many rows that hold anything.
    pub fn fill(&self, sheet: &mut Sheet, rows: usize) -> Result<(), Error> {
        for cells in self.cells.chunk_by(|a, b| a.rows == b.rows) {
            for row in cells[0].rows.clone() {
                for cell in cells {
                    cell.columns.clone().try_for_each(|column| {
                        sheet.push((row, column), &cell.value, cell.is_formula)
                    })?;
                }
                if sheet.rows() >= rows {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
