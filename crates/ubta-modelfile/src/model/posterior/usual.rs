//! The measures of a posterior whose file has none.

use crate::{document::Item, limits, model::names};

/// What comes before a variable's name in that of a measure, and around it in the formula.
const SUMMARIES: [(&str, [&str; 2]); 3] =
    [("sd", ["sd(", ")"]), ("q5", ["quantile(", ", 0.05)"]), ("q95", ["quantile(", ", 0.95)"])];

/// Each variable's mean, and then its summaries.
pub(super) fn measures(table: &Item) -> Vec<(String, String)> {
    [names::usual(table), summaries(table)].concat()
}

/// Each variable's standard deviation, and its 5% and 95% quantiles, unless a table has no room for so many.
pub(crate) fn summaries(table: &Item) -> Vec<(String, String)> {
    let variables = Vec::from_iter(names::usual(table).into_iter().map(|own| own.1));
    let has_room = (1 + SUMMARIES.len()) * variables.len() <= limits::TABLE_ENTRIES;
    let of_each = |&(prefix, [before, after]): &(&str, [&str; 2])| {
        Vec::from_iter(
            variables
                .iter()
                .map(|own| (format!("{prefix}_{own}"), format!("{before}{own}{after}"))),
        )
    };
    SUMMARIES.iter().filter(|_| has_room).flat_map(of_each).collect()
}
