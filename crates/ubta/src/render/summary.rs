//! A posterior's usual measures, as a table with a row for each variable.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::cells::answer_cells;
use super::marks::{CONSISTENT, remarks};
use crate::outcome::{Answer, Outcome};

/// What each measure's name starts with, and its heading.
const COLUMNS: [(&str, &str); 4] =
    [("mean_", "mean"), ("sd_", "sd"), ("q5_", "5%"), ("q95_", "95%")];

pub struct Summary<'a>(Vec<(&'a str, [&'a Answer; 4])>);

impl<'a> Summary<'a> {
    /// A sweep has none.
    pub fn of(outcome: &'a Outcome) -> Self {
        let answers = outcome.answers.iter().filter(|_| !outcome.study.is_sweep());
        let named = HashMap::<_, _>::from_iter(answers.clone().map(|own| (own.name(), own)));
        let row = |spread: &'a Answer| {
            let variable = spread.name().strip_prefix(COLUMNS[1].0)?;
            let [a, b, c, d] =
                COLUMNS.map(|own| named.get(&*format!("{}{variable}", own.0)).copied());
            let all = [a?, b?, c?, d?];
            let orders = all.map(|own| own.measure.kind.probability());
            let is_alike =
                all.iter().all(|own| own.measure.kind.outputs() == spread.measure.kind.outputs());
            (is_alike && orders == [None, None, Some(0.05), Some(0.95)]).then_some((variable, all))
        };
        Self(answers.filter(|own| own.measure.kind.is_spread()).filter_map(row).collect())
    }

    /// The measures that it shows.
    pub fn names(&self) -> HashSet<&'a str> {
        self.0.iter().flat_map(|own| own.1).map(Answer::name).collect()
    }

    /// Its heading and its rows, if it has any.
    pub fn table(&self, outcome: &Outcome) -> Option<Vec<Vec<String>>> {
        let heading = ["variable"].into_iter().chain(COLUMNS.map(|own| own.1)).chain([""]);
        let row = |&(variable, answers): &(&str, [&Answer; 4])| {
            let all = answers
                .iter()
                .flat_map(|own| remarks(outcome, own))
                .filter(|&own| own != CONSISTENT);
            let remarks = Vec::from_iter(BTreeSet::from_iter(all)).join("; ");
            let cells = answers.map(|own| answer_cells(outcome, own)[0].clone());
            [vec![variable.to_owned()], cells.to_vec(), vec![remarks]].concat()
        };
        let rows = [heading.map(str::to_owned).collect()].into_iter().chain(self.0.iter().map(row));
        (!self.0.is_empty()).then(|| rows.collect())
    }

    /// How to read it.
    pub fn key(&self) -> Option<String> {
        let [mean, sd, low, high] = self.0.first()?.1.map(Answer::name);
        Some(format!(
            "From 5% to 95% is a 90% credible interval. As measures, the first row is {mean}, {sd}, {low} and {high}."
        ))
    }
}
