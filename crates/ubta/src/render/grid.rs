//! The page's tables. A sweep's have a row for each setting and a column for each measure.

use std::collections::HashMap;

use serde::Serialize;

use super::digits::second_interval;
use super::{cells, marks};
use crate::differences::Difference;
use crate::outcome::{Answer, Outcome};

/// A page of 1,100 pixels has room for so many columns. Further measures go into another table.
const COLUMNS: usize = 9;

#[derive(Serialize)]
pub struct Table {
    keys: Vec<String>,
    columns: Vec<Column>,
    /// The most columns that it has for measures.
    width: usize,
    rows: Vec<Row>,
}

#[derive(Clone, Serialize)]
struct Column {
    name: String,
    /// What every one of its cells would say.
    remarks: Vec<String>,
}

#[derive(Serialize)]
struct Row {
    setting: Vec<String>,
    /// Why it has no cells, if it has none.
    refusal: Option<String>,
    cells: Vec<Cell>,
}

/// The numbers are cut where a line may break.
#[derive(Clone, Default, Serialize)]
struct Cell {
    estimate: Vec<String>,
    with_data_error: Vec<String>,
    remarks: Vec<String>,
}

fn cut(text: &str, before: &str) -> Vec<String> {
    let (first, rest) = text.split_at(text.find(before).unwrap_or(text.len()));
    [first.trim(), rest.trim()]
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(Into::into)
        .collect()
}

impl Cell {
    fn new([estimate, interval]: [String; 2], with_data_error: &str, remarks: Vec<&str>) -> Self {
        // The interval's own cell says more than the ± only where there is none.
        let lacking = match interval.as_str() {
            _ if estimate.contains('±') => None,
            "none" => Some("no interval"),
            word => Some(word),
        };
        Self {
            estimate: cut(&estimate, "±"),
            with_data_error: cut(with_data_error, "to "),
            remarks: lacking.into_iter().chain(remarks).map(str::to_owned).collect(),
        }
    }
}

/// `rows` have a cell for each of the outcome's measures.
fn tables(outcome: &Outcome, mut rows: Vec<Row>) -> Vec<Table> {
    let (names, keys) = (outcome.names(), Vec::from_iter(cells::keys(outcome)));
    let mut columns = Vec::new();
    for (at, name) in names.iter().enumerate() {
        let mut cells = Vec::from_iter(rows.iter_mut().filter_map(|row| row.cells.get_mut(at)));
        let mut remarks = cells.get(1).map(|cell| cell.remarks.clone()).unwrap_or_default();
        remarks.retain(|remark| cells.iter().all(|cell| cell.remarks.contains(remark)));
        cells.iter_mut().for_each(|cell| cell.remarks.retain(|own| !remarks.contains(own)));
        columns.push(Column { name: (*name).to_owned(), remarks });
    }
    let count = names.len().div_ceil(COLUMNS.saturating_sub(keys.len()).max(3));
    let each = names.len().div_ceil(count);
    let table = |(index, columns): (usize, &[Column])| {
        let part = |row: &Row| Row {
            setting: row.setting.clone(),
            refusal: row.refusal.clone(),
            cells: row.cells.iter().skip(index * each).take(each).cloned().collect(),
        };
        let rows = rows.iter().map(part).collect();
        Table { keys: keys.clone(), width: each, columns: columns.to_vec(), rows }
    };
    columns.chunks(each).enumerate().map(table).collect()
}

/// A quantile on an atom is consistent too, which lets its column say so once.
fn remarks<'a>(outcome: &Outcome, answer: &'a Answer) -> Vec<&'a str> {
    let mut remarks = marks::remarks(outcome, answer);
    if answer.status() == "consistent" && !remarks.contains(&marks::CONSISTENT) {
        remarks.push(marks::CONSISTENT);
    }
    remarks
}

pub fn estimates(outcome: &Outcome) -> Vec<Table> {
    let names = outcome.names();
    let rows = outcome.cases().map(|(case, answers)| {
        let answers =
            HashMap::<_, &Answer>::from_iter(answers.iter().map(|answer| (answer.name(), answer)));
        let cell = |name: &&str| match answers.get(name) {
            Some(answer) => Cell::new(
                cells::answer_cells(outcome, answer),
                &second_interval(&answer.figure, answer.with_data_error),
                remarks(outcome, answer),
            ),
            None => Cell {
                remarks: case.refusal_of(name).map(|own| own.code.clone()).into_iter().collect(),
                ..Cell::default()
            },
        };
        Row {
            setting: case.setting.iter().map(|(_, value)| value.clone()).collect(),
            refusal: case.refusal.as_ref().map(|refusal| refusal.code.clone()),
            cells: names.iter().filter(|_| case.refusal.is_none()).map(cell).collect(),
        }
    });
    tables(outcome, rows.collect())
}

pub fn differences(outcome: &Outcome) -> Vec<Table> {
    let names = outcome.names();
    let row = |own: &[Difference]| {
        let named: HashMap<_, _> = own.iter().map(|own| (own.name(), own)).collect();
        let cell = |name: &&str| {
            let Some(own) = named.get(name) else { return Cell::default() };
            let second = second_interval(&own.figure, own.with_data_error);
            Cell::new(cells::difference_cells(outcome, own), &second, marks::doubts(outcome, own))
        };
        Row {
            setting: cells::step(&own[0]).collect(),
            refusal: None,
            cells: names.iter().map(cell).collect(),
        }
    };
    let rows = Vec::from_iter(outcome.differences.chunk_by(|a, b| a.to() == b.to()).map(row));
    if rows.is_empty() { Vec::new() } else { tables(outcome, rows) }
}
