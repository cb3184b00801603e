//! The table of estimates for a spreadsheet.

use std::collections::HashMap;

use ubta_data::wording::printable;

use super::digits::shortest;
use crate::outcome::Outcome;

const COLUMNS: [&str; 7] =
    ["measure", "estimate", "std_error", "low", "high", "status", "warnings"];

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

/// A row for each measure at each setting, with every digit.
pub fn outcome(outcome: &Outcome) -> String {
    let keys = outcome.study.cases.iter().take(1).flat_map(|case| &case.setting);
    let mut rows: Vec<Vec<String>> =
        vec![keys.map(|(key, _)| key.as_str()).chain(COLUMNS).map(guarded).collect()];
    let names = outcome.names();
    for (case, answers) in outcome.cases() {
        let mut row = |name: &str, numbers: [Option<f64>; 4], status: &str, warnings: String| {
            let setting = case.setting.iter().map(|(_, value)| guarded(value));
            let numbers = numbers.map(|number| number.map(shortest).unwrap_or_default());
            let words = [status.to_owned(), warnings];
            rows.push(setting.chain([guarded(name)]).chain(numbers).chain(words).collect());
        };
        let answers: HashMap<_, _> = answers.iter().map(|answer| (answer.name(), answer)).collect();
        for &name in &names {
            if let Some(refusal) = case.refusal_of(name) {
                row(name, [None; 4], &refusal.code, String::new());
                continue;
            }
            // The usual measures of a queue depend on its keys, which a sweep may change.
            let Some(answer) = answers.get(name) else { continue };
            let figure = &answer.figure;
            let numbers = [Some(figure.value), figure.std_error, figure.low(), figure.high()];
            let warnings = outcome.warnings.iter().chain(&case.warnings).chain(&answer.warnings);
            let mut codes: Vec<_> = warnings.map(|warning| warning.code.as_str()).collect();
            codes.dedup();
            row(&answer.measure.name, numbers, answer.status(), codes.join(" "));
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).expect("the rows are of one length"));
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes every write")).into_owned()
}
