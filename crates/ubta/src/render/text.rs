//! Results for a terminal.

use std::collections::{HashMap, HashSet};
use std::fmt;

use comfy_table::{Table, presets};
use ubta_data::wording::printable;

use super::cells::{answer_cells, difference_cells, keys, step};
use super::digits::{percent, second_interval};
use super::summary::Summary;
use super::{day, marks, prose};
use crate::outcome::Outcome;
use crate::study::Notice;

/// Rows in aligned columns.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    table.add_rows(rows.into_iter().map(|row| Vec::from_iter(row.iter().map(|c| printable(c)))));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt() + "\n"
}

pub fn lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| printable(&line) + "\n").collect()
}

fn heading(outcome: &Outcome, figure: &str) -> Vec<String> {
    let kind = if outcome.plan.meetings.is_empty() { "" } else { " Monte Carlo" };
    let interval = format!("{}{kind} interval", percent(outcome.study.method.confidence().get()));
    let second = outcome.has_data_error().then(|| "with the data's error".to_owned());
    let last = [figure.to_owned(), interval].into_iter().chain(second).chain([String::new()]);
    ["measure".to_owned()].into_iter().chain(keys(outcome)).chain(last).collect()
}

/// The heading and the rows of the table of estimates. A sweep's is grouped by measure.
pub fn rows(outcome: &Outcome) -> Vec<Vec<String>> {
    rows_without(outcome, &HashSet::new())
}

/// A posterior's summary, and the table of the estimates that are not in that.
fn estimates(outcome: &Outcome) -> Vec<Vec<Vec<String>>> {
    let summary = Summary::of(outcome);
    let others = Some(rows_without(outcome, &summary.names())).filter(|own| own.len() > 1);
    summary.table(outcome).into_iter().chain(others).collect()
}

fn rows_without(outcome: &Outcome, shown: &HashSet<&str>) -> Vec<Vec<String>> {
    let (mut rows, has_second) = (vec![heading(outcome, "estimate")], outcome.has_data_error());
    for name in outcome.names().into_iter().filter(|own| !shown.contains(own)) {
        for (case, answers) in outcome.cases() {
            let mut row = vec![name.to_owned()];
            row.extend(case.setting.iter().map(|(_, value)| value.clone()));
            match (answers.iter().find(|answer| answer.name() == name), case.refusal_of(name)) {
                (Some(own), _) => {
                    row.extend(answer_cells(outcome, own));
                    row.extend(
                        has_second.then(|| second_interval(&own.figure, own.with_data_error)),
                    );
                    row.push(marks::remarks(outcome, own).join("; "));
                }
                (None, Some(refusal)) => row.push(refusal.code.clone()),
                (None, None) => continue,
            }
            row.resize(rows[0].len(), String::new());
            rows.push(row);
        }
    }
    rows
}

/// The heading and the rows of a sweep's differences, grouped by measure, if it has any.
fn differences(outcome: &Outcome) -> Option<Vec<Vec<String>>> {
    let order = HashMap::<_, usize>::from_iter(outcome.names().into_iter().zip(0..));
    let mut differences = Vec::from_iter(&outcome.differences);
    differences.sort_by_key(|difference| order.get(difference.name()));
    let (mut rows, has_second) = (vec![heading(outcome, "difference")], outcome.has_data_error());
    for own in differences {
        let mut row = vec![own.name().to_owned()];
        row.extend(step(own).chain(difference_cells(outcome, own)));
        row.extend(has_second.then(|| second_interval(&own.figure, own.with_data_error)));
        row.push(marks::doubts(outcome, own).join("; "));
        rows.push(row);
    }
    (rows.len() > 1).then_some(rows)
}

/// The cells of each table, for a notebook to lay out.
pub fn tables(outcome: &Outcome) -> Vec<Vec<Vec<String>>> {
    let mut tables = Vec::from_iter(
        estimates(outcome).into_iter().chain(day::table(outcome)).chain(differences(outcome)),
    );
    tables.iter_mut().flatten().flatten().for_each(|cell| *cell = printable(cell));
    tables
}

/// The lines that follow those.
pub fn sentences(outcome: &Outcome) -> Vec<String> {
    let all =
        [day::key(outcome), prose::account(outcome), prose::notes(&outcome.study.cases)].concat();
    all.iter().map(|line| printable(line)).collect()
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let day = day::table(self).map(|own| format!("{}{}\n", table(own), lines(day::key(self))));
        let tables = String::from_iter(estimates(self).into_iter().map(|own| table(own) + "\n"));
        write!(formatter, "{tables}{}{}", day.unwrap_or_default(), remarks(self))
    }
}

/// All that follows the tables of estimates.
pub fn remarks(outcome: &Outcome) -> String {
    let notes = lines(prose::notes(&outcome.study.cases));
    let differences = differences(outcome).map(table).unwrap_or_default();
    let mut parts = vec![differences, lines(prose::account(outcome)), notes];
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

pub fn warnings(notices: &[Notice]) -> String {
    lines(notices.iter().map(|notice| format!("warning[{}]: {}", notice.code, notice.message)))
}
