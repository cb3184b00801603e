//! The answers for each interval of a schedule.

use std::collections::{BTreeMap, HashMap};

use ubta_data::wording::in_a_list;

use super::{Answer, Outcome};
use crate::study::{Case, Notice, Part, Study};

/// A warning names at most so many stretches of intervals.
const NAMED: usize = 8;

/// One measure in one interval of a schedule, at one setting of a sweep.
///
/// It is for the customers who arrive in that interval, and a time average is over the interval's own time.
#[derive(Clone, Debug, PartialEq)]
pub struct IntervalAnswer {
    number: usize,
    label: Option<String>,
    pub(crate) answer: Answer,
}

impl IntervalAnswer {
    pub(crate) fn new(study: &Study, Part { case, interval, .. }: Part, answer: Answer) -> Self {
        let label =
            study.cases[case].timetable.as_ref().and_then(|own| own.labels.get(interval)).cloned();
        Self { number: interval + 1, label, answer }
    }

    /// The interval's number, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Its label, if the schedule has any.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// The estimate. It has no second interval for the data's error.
    pub fn answer(&self) -> &Answer {
        &self.answer
    }
}

/// One interval of one case, as the renderers see it.
pub struct Row<'a> {
    pub case: usize,
    /// From 0.
    pub interval: usize,
    pub label: Option<&'a str>,
    /// Each of the case's measures by name, with its answer or the code of the reason that it has none.
    pub cells: Vec<(&'a str, Result<&'a Answer, &'static str>)>,
}

impl Row<'_> {
    /// Its label, or else its number.
    pub fn name(&self) -> String {
        self.label.map_or_else(|| (self.interval + 1).to_string(), str::to_owned)
    }
}

/// Every interval of every case that ran.
pub fn rows(outcome: &Outcome) -> Vec<Row<'_>> {
    let (mut rows, mut answers) = (Vec::new(), outcome.by_interval.iter().peekable());
    for (index, case) in outcome.study.cases.iter().enumerate() {
        let Some(timetable) = &case.timetable else { continue };
        for interval in 0..timetable.arrivals.len() {
            let cells = case.measures.iter().enumerate().map(|(place, measure)| {
                let is_it = |own: &&IntervalAnswer| {
                    (own.answer.case, own.number, own.answer.name())
                        == (index, interval + 1, &measure.name)
                };
                let reason =
                    if timetable.has(interval, place) { "non-finite" } else { "no-arrivals" };
                (&*measure.name, answers.next_if(is_it).map(IntervalAnswer::answer).ok_or(reason))
            });
            let label = timetable.labels.get(interval).map(String::as_str);
            rows.push(Row { case: index, interval, label, cells: cells.collect() });
        }
    }
    rows
}

/// One warning of each kind for each measure, with the message of its first interval. A kind that the whole cycle has
/// too is left out, since it has been said.
pub fn warnings(outcome: &Outcome) -> Vec<(&Case, Notice)> {
    let order = HashMap::<_, usize>::from_iter(outcome.names().into_iter().zip(0..));
    let mut kinds = BTreeMap::<_, Notice>::new();
    for IntervalAnswer { number, answer, .. } in &outcome.by_interval {
        for notice in &answer.warnings {
            let kind = (answer.case, order.get(answer.name()), &notice.code);
            kinds.entry(kind).or_insert_with(|| notice.clone()).intervals.push(*number);
        }
    }
    for answer in &outcome.answers {
        for notice in &answer.warnings {
            kinds.remove(&(answer.case, order.get(answer.name()), &notice.code));
        }
    }
    let placed = |((case, ..), notice): ((usize, _, _), Notice)| {
        let case = &outcome.study.cases[case];
        let subject = case.subject(notice.measure.as_deref()).unwrap_or_default();
        let place = match notice.intervals[..] {
            [only] => format!("interval {only}"),
            ref all => format!("intervals {}. In the first", stretches(all)),
        };
        (case, Notice { message: format!("{subject} in {place}: {}", notice.message), ..notice })
    };
    kinds.into_iter().map(placed).collect()
}

/// Rising numbers in words, such as `1 to 6, 9 and 48`.
pub fn stretches(numbers: &[usize]) -> String {
    let runs = Vec::from_iter(numbers.chunk_by(|a, b| a + 1 == *b));
    let words = |run: &&[usize]| match **run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run[0].to_string(),
    };
    let mut parts = Vec::from_iter(runs.iter().take(NAMED).map(words));
    let more: usize = runs.iter().skip(NAMED).map(|run| run.len()).sum();
    parts.extend((more > 0).then(|| format!("{more} more")));
    in_a_list(parts)
}
