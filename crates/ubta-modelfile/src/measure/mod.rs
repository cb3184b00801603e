//! The `[measure]` table: what is wanted, and the outputs that it takes.

mod forks;
mod statistic;
mod ways;

use std::collections::HashSet;

pub(crate) use self::forks::Probes;
pub use self::statistic::{FunctionOfMeans, Measure, Statistic};
pub(crate) use self::ways::Ways;
use crate::{
    Error, ErrorKind,
    document::{Item, Quote, Value},
    formula::{
        ANY, Average, Facts, Graph, Id, Lowering, Meaning, Over, Role, Shape, position_or_push,
    },
    limits,
    ops::Binary,
    syntax::{Argument, Expr},
    wording::{figure, quoted},
};

const SHORTFALL: &str = "expected_shortfall";

/// All the measures, and the graph of their outputs. Measures of one formula share an output.
pub(crate) struct Measures {
    pub list: Vec<Measure>,
    pub lowering: Lowering<'static>,
    pub outputs: Vec<Id>,
    /// The parts of their formulas, as they were written.
    pub quotes: Vec<Quote>,
    /// The names that have an average over time, each with the node whose mean over the steps that is.
    over_time: Vec<(String, Id)>,
}

impl Measures {
    pub fn read(table: &Item, lowering: Lowering<'static>) -> Result<Self, Error> {
        Self::with_time_averages(table, lowering, Vec::new())
    }

    /// The forks of all the outputs. `lets` are the parts of the formulas that they may share with the model.
    pub fn probes(&self, lets: &[Quote]) -> Probes {
        Probes::new(&self.lowering.graph, &self.outputs, &[&self.quotes, lets].concat())
    }

    pub fn with_time_averages(
        table: &Item,
        lowering: Lowering<'static>,
        over_time: Vec<(String, Id)>,
    ) -> Result<Self, Error> {
        let mut measures =
            Self { list: Vec::new(), lowering, outputs: Vec::new(), quotes: Vec::new(), over_time };
        let (mut bounded_like, mut names) = (Vec::new(), HashSet::new());
        for item in table.entries()? {
            if item.key.trim().is_empty() || item.key.contains(char::is_control) {
                let message = format!("{} cannot be the name of a measure", quoted(&item.key));
                return Err(Error::invalid(message).at(&item.key_place));
            }
            let formula = match &item.value {
                Value::Text(text) => text.trim().to_owned(),
                _ => return Err(item.expected("a formula in quotes")),
            };
            item.read(|expr| {
                let shape = measures.shape(expr)?;
                let formula = if shape == Shape::One { formula } else { of_rows(formula) };
                let mut quoted_already = HashSet::new();
                for (row, name) in shape.names(&item.key).enumerate() {
                    if !names.insert(name.clone()) {
                        return Err(Error::invalid(format!(
                            "{} names two measures",
                            quoted(&name)
                        )));
                    }
                    let (statistic, term) =
                        measures.statistic(expr, Some(row).filter(|_| shape != Shape::One))?;
                    bounded_like.push(term);
                    let mut entries = item.quotes(&mut measures.lowering);
                    let is_new = |own: &&Quote| quoted_already.insert(own.site.id) || row == 0;
                    measures.quotes.extend(entries.iter().filter(is_new).cloned());
                    entries.retain(|quote| matches!(quote.site.role, Role::Entry { .. }));
                    let (formula, place) = (formula.clone(), item.place.clone());
                    measures.list.push(Measure {
                        name,
                        formula,
                        statistic,
                        range: ANY,
                        is_lenient: false,
                        place,
                        entries,
                    });
                }
                Ok(())
            })?;
        }
        measures.lowering.select(None);
        let ranges = measures.lowering.graph.ranges();
        for (measure, term) in measures.list.iter_mut().zip(bounded_like) {
            measure.range = match (&measure.statistic, term) {
                (Statistic::Spread { .. }, _) => (0.0, f64::INFINITY),
                (_, Some(term)) => ranges[term],
                (Statistic::FunctionOfMeans(FunctionOfMeans { outputs, graph, result }), None) => {
                    let facts = |&output: &usize| Facts {
                        range: ranges[measures.outputs[output]],
                        ..Facts::default()
                    };
                    let mut graph = graph.clone();
                    graph.facts = (0..).zip(outputs.iter().map(facts)).collect();
                    graph.ranges()[*result]
                }
                (_, None) => ranges[measures.outputs[measure.outputs()[0]]],
            };
        }
        if measures.list.is_empty() {
            return Err(Error::invalid("[measure] is empty")
                .with_help("add a formula, or remove the table to get the model's usual measures")
                .at(&table.key_place));
        }
        Ok(measures)
    }

    /// That of one more measure. A vector has a row for each entry.
    fn shape(&self, expr: &Expr) -> Result<Shape, Error> {
        let (shape, limit) = (self.lowering.shape(expr)?, limits::VECTOR_LENGTH);
        match (shape, self.list.len() + shape.len()) {
            (Shape::Matrix(..), _) => Err(shape.refused(expr, "a number or a vector")),
            (_, rows) if rows > limit => {
                let message =
                    format!("with this, the measures have {rows} rows; the limit is {limit}");
                Err(Error::new(ErrorKind::Limit, message))
            }
            _ => Ok(shape),
        }
    }

    /// That of a formula, or of one row of it. With it comes any node whose values it lies among.
    fn statistic(
        &mut self,
        expr: &Expr,
        row: Option<usize>,
    ) -> Result<(Statistic, Option<Id>), Error> {
        self.lowering.select(row);
        for function in ["quantile", SHORTFALL] {
            if let Some(arguments) = expr.arguments_of(function) {
                let ranked =
                    self.ranked(function, arguments).map_err(|own| own.spanning(&expr.span));
                return ranked.map(|(statistic, id)| (statistic, Some(id)));
            }
        }
        if let (Some(arguments), Over::Rows(_)) =
            (expr.arguments_of("sd"), &self.lowering.totals.over)
        {
            let [Argument { name: None, value, .. }] = arguments else {
                return Err(Error::invalid("`sd` takes 1 argument").spanning(&expr.span));
            };
            let id = self.lowering.formula(value)?;
            return Ok((
                Statistic::Spread { output: position_or_push(&mut self.outputs, id) },
                None,
            ));
        }
        // Along an SDE's path, a `time_average` is one more random number.
        let of_path = self.lowering.totals.are_of_path();
        if !expr.calls(&["mean", "time_average"][..if of_path { 1 } else { 2 }]) {
            let id = self.lowering.formula(expr)?;
            return Ok((Statistic::Mean { output: position_or_push(&mut self.outputs, id) }, None));
        }
        let scope = self.lowering.scope.clone();
        let (mut terms, mut conditional) = (Vec::new(), None);
        let mut mean = |graph: &mut Graph, term: &Expr, average: Average, entry| {
            self.lowering.select(entry);
            let mean_of = |id| graph.input(position_or_push(&mut terms, id));
            let Average::Steps(given) = average else {
                return self.time_average(term).map(mean_of);
            };
            let id = self.lowering.formula(term)?;
            // A customer's field that cannot vary needs no output. Saved runs count on one for any other constant.
            let is_field = !self.over_time.is_empty() && term.name().is_some() && given.is_none();
            if let Some(value) = self.lowering.graph.value(id).filter(|_| is_field) {
                return Ok(graph.constant(value));
            }
            Ok(match Vec::from_iter(self.where_given(id, given)?.into_iter().map(mean_of))[..] {
                [part, share] => {
                    conditional.insert((graph.binary(Binary::Divide, part, share), id)).0
                }
                ref always => always[0],
            })
        };
        let mut outer = Lowering::of_means(&scope, &mut mean);
        outer.select(row);
        let result = outer.formula(expr)?;
        let graph = outer.graph;
        if graph.is_affine(result) {
            let id = self.lowering.graph.substitute(&graph, result, &terms);
            return Ok((Statistic::Mean { output: position_or_push(&mut self.outputs, id) }, None));
        }
        let outputs = terms.into_iter().map(|id| position_or_push(&mut self.outputs, id)).collect();
        let term = conditional.filter(|own| own.0 == result).map(|own| own.1);
        Ok((
            Statistic::FunctionOfMeans(FunctionOfMeans { outputs, graph: Box::new(graph), result }),
            term,
        ))
    }

    /// The node whose mean over the steps is this formula's average over time.
    fn time_average(&mut self, term: &Expr) -> Result<Id, Error> {
        if self.lowering.totals.are_of_path() {
            return Err(Error::invalid("this `time_average` differs from path to path")
                .with_help("in a formula of means, write `mean(time_average(…))`"));
        }
        if self.over_time.is_empty() {
            return Err(Error::invalid("only a queue, a network or an SDE has a `time_average`")
                .with_help(
                    "this model's steps are evenly spaced, so `mean(…)` is its average over time",
                ));
        }
        let meaning = |(name, _): &(String, Meaning)| {
            let why = "it belongs to a customer, and has no value at a moment in time. Use `mean(…)`, or take \
                       the `time_average` of `waiting` or `busy`";
            let input = self.over_time.iter().position(|(own, _)| own == name);
            (name.clone(), input.map_or(Meaning::Barred(why), Meaning::Input))
        };
        let mut own = Lowering::new(self.lowering.scope.iter().map(meaning).collect());
        let result = own.formula(term)?;
        if !own.graph.is_affine(result) {
            return Err(Error::invalid("a `time_average` can be had only of `waiting`, `busy` or a weighted sum of them")
                .with_help(
                    "it comes from Little's law, which gives means alone. `mean(…)` averages any formula as arrivals \
                     find it, and with exponential arrivals and no schedule that is the same",
                )
                .spanning(&term.span));
        }
        let inputs = Vec::from_iter(self.over_time.iter().map(|&(_, id)| id));
        Ok(self.lowering.graph.substitute(&own.graph, result, &inputs))
    }

    /// `quantile(…)` or `expected_shortfall(…)`, with the node that it ranks.
    fn ranked(&mut self, function: &str, arguments: &[Argument]) -> Result<(Statistic, Id), Error> {
        let usage = format!(
            "write, say, `{function}(wait, 0.95)` or `{function}(wait, 0.95, given=wait > 0)`"
        );
        let (value, level, given) = match arguments {
            [
                Argument { name: None, value, .. },
                level @ Argument { name: None, .. },
                rest @ ..,
            ] if rest.len() < 2 && rest.iter().all(|own| own.is("given")) => {
                (value, level, rest.first())
            }
            _ => {
                let message = format!(
                    "`{function}` takes a formula and a probability, without names, and may then have `given`"
                );
                return Err(Error::invalid(message).with_help(usage));
            }
        };
        let id = self.lowering.formula(value)?;
        let probability = self.lowering.constant(&level.value)?;
        if probability <= 0.0 || probability >= 1.0 {
            let found = figure(probability);
            let message = format!("the probability must be between 0 and 1, but it is {found}");
            return Err(Error::invalid(message).with_help(usage).spanning(&level.span));
        }
        let nodes = self.where_given(id, given.map(|own| &own.value))?;
        let outputs = nodes.into_iter().map(|own| position_or_push(&mut self.outputs, own));
        let statistic = match (Vec::from_iter(outputs), function == SHORTFALL) {
            (outputs, false) if outputs.len() == 1 => {
                Statistic::Quantile { output: outputs[0], probability }
            }
            (outputs, is_shortfall) => Statistic::Tail { outputs, probability, is_shortfall },
        };
        Ok((statistic, id))
    }

    /// A node where a condition holds and 0 elsewhere, and then that condition. If it always holds, just the node.
    fn where_given(&mut self, id: Id, given: Option<&Expr>) -> Result<Vec<Id>, Error> {
        let Some(given) = given else { return Ok(vec![id]) };
        let (condition, graph) = (self.lowering.formula(given)?, &mut self.lowering.graph);
        match graph.value(condition) {
            Some(0.0) => Err(Error::invalid("this condition never holds").spanning(&given.span)),
            Some(_) => Ok(vec![id]),
            None => {
                // Where the condition fails the term is not looked at, and so need not be defined.
                let zero = graph.constant(0.0);
                Ok(vec![graph.choice(condition, id, zero), graph.truth(condition)])
            }
        }
    }

    /// Makes each standard deviation lenient, with the quantiles of its formula and perhaps its mean. Among many
    /// variables some lie near 0, and a share of that says nothing.
    pub fn judge_by_spread(&mut self, with_means: bool) {
        let spreads =
            self.list.iter().filter(|own| matches!(own.statistic, Statistic::Spread { .. }));
        let outputs = HashSet::<_>::from_iter(spreads.map(|own| own.outputs()[0]));
        for measure in &mut self.list {
            let is_wanted = measure.statistic.is_ranked()
                || with_means && matches!(measure.statistic, Statistic::Mean { .. });
            measure.is_lenient = is_wanted && outputs.contains(&measure.outputs()[0]);
        }
    }

    /// An expected shortfall at a low probability is easily meant as that of the lower tail.
    pub fn notes(&self) -> Option<String> {
        self.list.iter().find_map(|own| match own.statistic {
            Statistic::Tail { probability, is_shortfall: true, .. } if probability < 0.5 => {
                let [rest, low] = [1.0 - probability, probability].map(|own| figure((1e8 * own).round() / 1e6));
                Some(format!(
                    "{} is the mean of the highest {rest}%. For the lowest {low}% of x, take `{SHORTFALL}(-x, {})` and change its sign",
                    quoted(&own.name),
                    figure((1e10 * (1.0 - probability)).round() / 1e10)
                ))
            }
            _ => None,
        })
    }
}

/// Each row of a vector repeats its formula, so one with a long list in it is cut short.
fn of_rows(formula: String) -> String {
    const LONGEST: usize = 200;
    formula
        .char_indices()
        .nth(LONGEST)
        .map_or(formula.clone(), |(at, _)| format!("{}…", &formula[..at]))
}
