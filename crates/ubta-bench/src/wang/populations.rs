//! Reads the cut model's data.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ubta_models::Population;

const COLUMNS: [&str; 4] = ["nhpv", "Npart", "ncases", "Npop"];

/// The file's rows. Its columns may come in any order, with commas, semicolons or tabs between them.
pub fn read(path: &Path) -> Result<Vec<Population>> {
    let text = decode(&std::fs::read(path).context("it cannot be read")?);
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let is_header = |line: &&str| line.to_lowercase().contains(COLUMNS[0]);
    let header = text.lines().find(is_header).unwrap_or_default();
    let delimiter = [b'\t', b';'].into_iter().find(|mark| header.as_bytes().contains(mark));
    let delimiter = delimiter.unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).trim(csv::Trim::All).flexible(true).has_headers(false);
    let records: Vec<_> =
        reader.from_reader(text.as_bytes()).records().collect::<Result<_, _>>()?;
    // The reader takes a quote that is never closed to run on, through the rows after it.
    let is_row = |line: &&str| line.matches(char::from(delimiter)).count() + 1 >= COLUMNS.len();
    if let Some(row) = records.iter().flatten().find_map(|cell| cell.lines().skip(1).find(is_row)) {
        bail!("a quotation mark before the row {row:?} is not closed");
    }
    let mut records =
        records.iter().skip_while(|record| !record.iter().any(|cell| is_header(&cell)));

    let names: Vec<&str> = records.next().into_iter().flatten().map(unquoted).collect();
    let mut places = [0; 4];
    for (place, column) in places.iter_mut().zip(COLUMNS) {
        let found = (0..names.len()).filter(|&at| names[at].eq_ignore_ascii_case(column));
        let [only] = found.collect::<Vec<_>>()[..] else {
            bail!("it needs one column named {column}, in a header with {}", COLUMNS.join(", "));
        };
        *place = only;
    }
    let population = |record: &csv::StringRecord| -> Result<Population> {
        let extra = record.iter().skip(names.len()).any(|cell| !cell.is_empty());
        ensure!(!extra, "it has {} cells, but the header has {}", record.len(), names.len());
        let [infected, surveyed, cases, years] =
            places.map(|place| count(names[place], record.get(place).map_or("", unquoted)));
        Ok(Population::new(infected?, surveyed?, cases?, years?)?)
    };
    let rows = records.filter(|record| record.iter().any(|cell| !cell.is_empty()));
    let populations = (1..)
        .zip(rows)
        .map(|(row, record)| population(record).with_context(|| format!("population {row}")));
    let populations: Vec<_> = populations.collect::<Result<_>>()?;
    ensure!(!populations.is_empty(), "it has no row below its header");
    Ok(populations)
}

/// The reader leaves the quotes on a cell that starts with a space.
fn unquoted(cell: &str) -> &str {
    cell.trim_matches('"')
}

/// Spreadsheets save "Unicode text" as UTF-16. In any other encoding, all that is read here is ASCII.
fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit)))
}

/// A whole number, which R may write as 2e+05. Marks between thousands are refused, since 26.983 could as
/// well be a fraction.
fn count(column: &str, cell: &str) -> Result<f64> {
    let grouped = cell.split(['.', ',']).nth(1).is_some_and(|after| after.len() == 3)
        && !cell.contains(['e', 'E']);
    let value = cell.replace(',', ".").parse::<f64>().ok();
    let refusal = || format!("{column} must be a whole number in plain digits, but it is {cell:?}");
    value.filter(|value| value.fract() == 0.0 && !grouped).with_context(refusal)
}
