//! The table of estimates for a spreadsheet.

use std::collections::HashMap;

use ubta_data::wording::printable;

use super::cells;
use super::digits::shortest;
use crate::outcome::intervals;
use crate::outcome::{Answer, Outcome, Second};

const COLUMNS: [&str; 7] =
    ["measure", "estimate", "std_error", "low", "high", "status", "warnings"];

/// These follow where there is a second interval.
const DATA_COLUMNS: [&str; 2] = ["with_data_error_low", "with_data_error_high"];

/// These come before them if there is a schedule. They are empty for the whole cycle.
const INTERVAL_COLUMNS: [&str; 2] = ["interval", "label"];

/// A spreadsheet runs a cell that starts like a formula, and a leading apostrophe makes it text. One that
/// is set to split at semicolons starts a cell after each. Control characters, tabs among them, are spelled out.
fn guarded(text: &str) -> String {
    if text.parse().is_ok_and(f64::is_finite) {
        return text.to_owned();
    }
    let guard = |part: &str| {
        let first = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let runs = first.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        if runs { format!("'{part}") } else { part.to_owned() }
    };
    printable(text).split_inclusive(';').map(guard).collect()
}

/// The names of the columns, with the varied keys first. A key whose name is taken gets a suffix.
pub fn headings(outcome: &Outcome) -> Vec<String> {
    headings_after(Vec::from_iter(cells::keys(outcome)), outcome)
}

fn headings_after(keys: Vec<String>, outcome: &Outcome) -> Vec<String> {
    let has_second = outcome.has_data_error() || outcome.second_interval != Second::AsAsked;
    let first = INTERVAL_COLUMNS.into_iter().filter(|_| outcome.study.has_schedule());
    let fixed =
        Vec::from_iter(first.chain(COLUMNS).chain(DATA_COLUMNS.into_iter().filter(|_| has_second)));
    let heading = |key: &String| {
        let mut name = key.clone();
        while fixed.contains(&&*name) || name != *key && keys.contains(&name) {
            name += "_setting";
        }
        name
    };
    keys.iter().map(heading).chain(fixed.iter().map(|&own| own.to_owned())).collect()
}

/// A case's index, a measure's name, the numbers in the order of the columns, the status, the warnings' codes, and any
/// interval's number and label.
pub type Record =
    (usize, String, [Option<f64>; 6], String, String, Option<(usize, Option<String>)>);

/// One for each measure at each setting, and then for each interval too, for the CSV and for a data frame.
pub fn records(outcome: &Outcome) -> Vec<Record> {
    let record = |case: usize, name: &str, answer: Result<&Answer, &str>, interval| match answer {
        Ok(answer @ Answer { figure, .. }) => {
            let (low, high) = answer.with_data_error().unzip();
            let numbers =
                [Some(figure.value), figure.std_error, figure.low(), figure.high(), low, high];
            (
                case,
                name.to_owned(),
                numbers,
                answer.status().to_owned(),
                outcome.codes(answer).join(" "),
                interval,
            )
        }
        Err(code) => (case, name.to_owned(), [None; 6], code.to_owned(), String::new(), interval),
    };
    let (mut records, names) = (Vec::new(), outcome.names());
    for (index, (case, answers)) in outcome.cases().enumerate() {
        let answers: HashMap<_, _> = answers.iter().map(|answer| (answer.name(), answer)).collect();
        for &name in &names {
            // The usual measures of a queue depend on its keys, which a sweep may change.
            let answer = case
                .refusal_of(name)
                .map(|own| Err(&*own.code))
                .or(answers.get(name).copied().map(Ok));
            records.extend(answer.map(|answer| record(index, name, answer, None)));
        }
    }
    for row in intervals::rows(outcome) {
        let interval = || Some((row.interval + 1, row.label.map(str::to_owned)));
        records.extend(
            row.cells.iter().map(|&(name, answer)| record(row.case, name, answer, interval())),
        );
    }
    records
}

impl Outcome {
    /// What `ubta run --csv` prints: a row for each measure at each setting, and then in each interval of any schedule.
    pub fn to_csv(&self) -> String {
        let values = |case: usize, _| {
            self.study.cases[case].setting.iter().map(|own| own.1.clone()).collect()
        };
        self.csv_after(cells::keys(self).collect(), values)
    }

    /// The same after a column for each of these keys, whose `values` are by the case and any interval's number.
    pub(super) fn csv_after(
        &self,
        keys: Vec<String>,
        values: impl Fn(usize, Option<usize>) -> Vec<String>,
    ) -> String {
        let headings = headings_after(keys, self);
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write = |row: &[String]| writer.write_record(row).expect("rows are of one length");
        write(&Vec::from_iter(headings.iter().map(|name| guarded(name))));
        let has_schedule = self.study.has_schedule();
        for (case, name, numbers, status, warnings, interval) in records(self) {
            let setting = values(case, interval.as_ref().map(|own| own.0))
                .into_iter()
                .map(|own| guarded(&own));
            let place = interval
                .map(|(number, label)| [number.to_string(), guarded(&label.unwrap_or_default())]);
            let place = place.unwrap_or_default().into_iter().filter(|_| has_schedule);
            let numbers =
                numbers.map(|own| own.filter(|x| x.is_finite()).map(shortest).unwrap_or_default());
            let (first, second) = numbers.split_at(4);
            let cells = [&[guarded(&name)], first, &[status, warnings], second].concat();
            write(&Vec::from_iter(setting.chain(place).chain(cells))[..headings.len()]);
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes every write"))
            .into_owned()
    }
}
