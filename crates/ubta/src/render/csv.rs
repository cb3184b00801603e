//! The table of estimates for a spreadsheet.

use std::collections::HashMap;

use ubta_data::wording::printable;

use super::digits::shortest;
use super::text;
use crate::outcome::{Outcome, Second};

const COLUMNS: [&str; 7] =
    ["measure", "estimate", "std_error", "low", "high", "status", "warnings"];

/// These follow where there is a second interval.
const DATA_COLUMNS: [&str; 2] = ["with_data_error_low", "with_data_error_high"];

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
    let has_second = outcome.has_data_error() || outcome.second_interval != Second::AsAsked;
    let fixed =
        Vec::from_iter(COLUMNS.into_iter().chain(DATA_COLUMNS.into_iter().filter(|_| has_second)));
    let keys = Vec::from_iter(text::keys(outcome));
    let heading = |key: &String| {
        let mut name = key.clone();
        while fixed.contains(&&*name) || name != *key && keys.contains(&name) {
            name += "_setting";
        }
        name
    };
    keys.iter().map(heading).chain(fixed.iter().map(|&own| own.to_owned())).collect()
}

/// A case's index, a measure's name, the numbers in the order of the columns, the status and the warnings' codes.
pub type Record = (usize, String, [Option<f64>; 6], String, String);

/// One for each measure at each setting, for the CSV and for a data frame.
pub fn records(outcome: &Outcome) -> Vec<Record> {
    let (mut records, names) = (Vec::new(), outcome.names());
    for (index, (case, answers)) in outcome.cases().enumerate() {
        let answers: HashMap<_, _> = answers.iter().map(|answer| (answer.name(), answer)).collect();
        for &name in &names {
            if let Some(refusal) = case.refusal_of(name) {
                let status = refusal.code.clone();
                records.push((index, name.to_owned(), [None; 6], status, String::new()));
                continue;
            }
            // The usual measures of a queue depend on its keys, which a sweep may change.
            let Some(answer) = answers.get(name) else { continue };
            let figure = &answer.figure;
            let (low, high) = answer.with_data_error().unzip();
            let numbers =
                [Some(figure.value), figure.std_error, figure.low(), figure.high(), low, high];
            let known = case
                .warnings
                .iter()
                .filter(|own| own.measure.as_ref().is_none_or(|own| own == name));
            let warnings = outcome.warnings.iter().chain(known).chain(&answer.warnings);
            let mut codes: Vec<_> = warnings.map(|warning| warning.code.as_str()).collect();
            codes.dedup();
            let status = answer.status().to_owned();
            records.push((index, name.to_owned(), numbers, status, codes.join(" ")));
        }
    }
    records
}

impl Outcome {
    /// What `ubta run --csv` prints: a row for each measure at each setting.
    pub fn to_csv(&self) -> String {
        let headings = headings(self);
        let more = headings.len() - text::keys(self).count() - COLUMNS.len();
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write =
            |row: Vec<String>| writer.write_record(row).expect("rows are of one length");
        write(headings.iter().map(|name| guarded(name)).collect());
        for (case, name, numbers, status, warnings) in records(self) {
            let setting = self.study.cases[case].setting.iter().map(|(_, value)| guarded(value));
            let numbers =
                numbers.map(|own| own.filter(|x| x.is_finite()).map(shortest).unwrap_or_default());
            let (first, second) = numbers.split_at(4);
            let cells = [&[guarded(&name)], first, &[status, warnings], &second[..more]].concat();
            write(setting.chain(cells).collect());
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes every write"))
            .into_owned()
    }
}
