//! What a search found, as text, JSON, CSV or a page. Each is that of the fresh run, with the decision in front.

mod json;
mod page;
mod words;

use std::fmt;

use ubta_data::wording::printable;

pub use self::page::page;
use super::text::{lines, table};
use crate::optimize::Optimum;

/// The lines that state the choice, the cells of the targets' table, and the lines that follow it.
pub fn decision(optimum: &Optimum) -> (Vec<String>, Vec<Vec<String>>, Vec<String>) {
    let plain = |all: Vec<String>| Vec::from_iter(all.iter().map(|own| printable(own)));
    let row = |own: Vec<words::Cell>| plain(own.iter().map(words::Cell::to_string).collect());
    let first = vec![
        format!("{} {}.", words::verb(optimum), optimum.space.label(&optimum.point)),
        words::summary(optimum),
    ];
    let rows = words::targets(optimum).into_iter().filter(|_| !optimum.targets.is_empty());
    (
        plain(first),
        rows.map(row).collect(),
        plain([words::advice(optimum), words::method(optimum)].concat()),
    )
}

/// That as text.
pub fn decision_text(optimum: &Optimum) -> String {
    let (first, rows, last) = decision(optimum);
    let rows = if rows.is_empty() { String::new() } else { table(rows) + "\n" };
    format!("{}\n{rows}{}", lines(first), lines(last))
}

impl Optimum {
    /// What `ubta optimize --csv` prints: the fresh run's rows, after a column for each chosen key. A rota's has the
    /// servers of the row's interval, or their sum.
    pub fn to_csv(&self) -> String {
        let values = |_, number: Option<usize>| {
            let numbers = self.space.keys(&self.point, number.map(|own| own - 1));
            let all = self.space.goal.choices.iter().zip(&self.chosen).zip(numbers);
            all.map(
                |((choice, own), number)| {
                    if choice.load.is_some() { number.to_string() } else { own.1.clone() }
                },
            )
            .collect()
        };
        self.outcome.csv_after(self.chosen.iter().map(|own| own.0.clone()).collect(), values)
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\n{}", decision_text(self), self.outcome)
    }
}
