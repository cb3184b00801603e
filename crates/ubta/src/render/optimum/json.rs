//! The fresh run's JSON, after the keys of the decision.

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::figure::Figure;
use crate::optimize::{Extent, Optimum, Safer, Verdict};
use crate::render::json::{Ends, document, value_of};

#[derive(Serialize)]
struct Decision<'a, T> {
    chosen: Chosen<'a>,
    cost: f64,
    /// Null if the cost reads no measure.
    cost_interval: Option<Ends>,
    targets: Vec<Target<'a>>,
    surely_met_at: Option<Other<'a>>,
    met_with_data_error_at: Option<Other<'a>>,
    search: Search<'a>,
    #[serde(flatten)]
    run: T,
}

/// A setting, in the order of `choose`. A rota's value is a list of numbers.
struct Chosen<'a>(&'a Optimum, &'a [usize]);

#[derive(Serialize)]
struct Target<'a> {
    formula: &'a str,
    verdict: Verdict,
    verdict_with_data_error: Option<Verdict>,
    #[serde(flatten)]
    figure: Figure,
    limit: f64,
    in_every_interval: bool,
    #[serde(flatten)]
    intervals: Option<Intervals<'a>>,
}

#[derive(Serialize)]
struct Intervals<'a> {
    worst_interval: usize,
    undecided_in: &'a [usize],
    missed_in: &'a [usize],
}

#[derive(Serialize)]
struct Other<'a> {
    chosen: Chosen<'a>,
    cost: f64,
}

#[derive(Serialize)]
struct Search<'a> {
    extent: &'static str,
    tried: usize,
    unstable: usize,
    steps: u64,
    close_calls: Vec<Chosen<'a>>,
}

impl Serialize for Chosen<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(Optimum { space, .. }, point) = self;
        let value = |(choice, (key, text)): (&ubta_modelfile::Choice, (String, String))| {
            let list = choice.load.as_ref().and_then(|_| serde_json::from_str::<Value>(&text).ok());
            (key, list.unwrap_or_else(|| value_of(&text)))
        };
        serializer.collect_map(space.goal.choices.iter().zip(space.setting(point)).map(value))
    }
}

impl Optimum {
    /// What `ubta optimize --json` prints, warnings included.
    pub fn to_json(&self) -> String {
        let targets = self.targets.iter().map(|own| Target {
            formula: &own.formula,
            verdict: own.verdict,
            verdict_with_data_error: own.with_data_error,
            figure: own.value.unwrap_or(Figure { value: f64::NAN, ..Figure::default() }),
            limit: own.limit,
            in_every_interval: own.in_every_interval,
            intervals: own.worst.map(|worst| Intervals {
                worst_interval: worst + 1,
                undecided_in: &own.intervals[0],
                missed_in: &own.intervals[1],
            }),
        });
        let [surely_met_at, met_with_data_error_at] =
            [&self.surely, &self.with_data_error].map(|own| match own {
                Some(Safer::Found(point, cost)) => {
                    Some(Other { chosen: Chosen(self, point), cost: *cost })
                }
                _ => None,
            });
        let extent = match self.tally.extent {
            Extent::Exhaustive => "exhaustive",
            Extent::Local => "local",
            Extent::Stopped => "stopped",
        };
        let has_measures = !self.space.goal.cost.measures.is_empty();
        document(Decision {
            chosen: Chosen(self, &self.point),
            cost: self.cost.value,
            cost_interval: self
                .cost
                .low()
                .zip(self.cost.high())
                .filter(|_| has_measures)
                .map(Ends::from),
            targets: targets.collect(),
            surely_met_at,
            met_with_data_error_at,
            search: Search {
                extent,
                tried: self.tally.tried,
                unstable: self.tally.unstable,
                steps: self.steps,
                close_calls: self.tally.close_calls.iter().map(|own| Chosen(self, own)).collect(),
            },
            run: self.outcome.keys(),
        })
    }
}
