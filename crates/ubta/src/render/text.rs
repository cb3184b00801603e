//! Results for a terminal.

use comfy_table::{Table, presets};

use ubta_core::digits::{Rounded, rounded};
use ubta_data::wording::printable;

use super::digits::percent;
use super::prose;
use crate::outcome::{Figure, Outcome};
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

/// The estimate, and its interval.
pub fn cells(figure: &Figure) -> [String; 2] {
    match rounded(figure.value, figure.half_width) {
        Rounded { value, interval: Some([half, low, high]) } => {
            [format!("{value} ± {half}"), format!("{low} to {high}")]
        }
        Rounded { value, .. } if figure.std_error == Some(0.0) => [value, "exact".to_owned()],
        Rounded { value, .. } => [value, "none".to_owned()],
    }
}

/// The heading and the rows of the table of estimates. A sweep's is grouped by measure.
pub fn rows(outcome: &Outcome) -> Vec<Vec<String>> {
    let study = &outcome.study;
    let keys =
        study.cases.iter().take(1).flat_map(|case| &case.setting).map(|(key, _)| key.clone());
    let interval = format!("{} interval", percent(study.method.confidence().get()));
    let last = ["estimate".to_owned(), interval, String::new()];
    let mut rows = vec![["measure".to_owned()].into_iter().chain(keys).chain(last).collect()];
    for name in outcome.names() {
        for (case, answers) in outcome.cases() {
            let mut row = vec![name.to_owned()];
            row.extend(case.setting.iter().map(|(_, value)| value.clone()));
            match (answers.iter().find(|answer| answer.measure.name == name), case.refusal_of(name))
            {
                (Some(answer), _) => {
                    let [estimate, interval] = cells(&answer.figure);
                    // A biased figure may have no sampling error and still be wrong.
                    let point = answer.figure.std_error == Some(0.0) && !study.method.is_unbiased();
                    row.extend([estimate, if point { "no spread".to_owned() } else { interval }]);
                    row.push(prose::remark(outcome, answer));
                }
                (None, Some(refusal)) => {
                    row.extend([refusal.code.clone(), String::new(), String::new()]);
                }
                (None, None) => continue,
            }
            rows.push(row);
        }
    }
    rows
}

pub fn outcome(outcome: &Outcome) -> String {
    format!("{}\n{}", table(rows(outcome)), remarks(outcome))
}

/// All that follows the table.
pub fn remarks(outcome: &Outcome) -> String {
    let mut parts = vec![lines(prose::account(outcome)), lines(prose::notes(&outcome.study.cases))];
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

pub fn warnings(notices: &[Notice]) -> String {
    lines(notices.iter().map(|notice| format!("warning[{}]: {}", notice.code, notice.message)))
}
