//! The cost and the targets, as formulas of the chosen keys and the measures.

use super::Choice;
use crate::{
    Error,
    document::{Item, Value},
    formula::{Graph, Id, Lowering, Meaning, Scope},
    ops::Binary,
    syntax::{Expr, Form},
    wording::quoted,
};

/// A formula of the chosen keys and the measures.
#[derive(Clone, Debug)]
pub struct Term {
    /// As it was written.
    pub text: String,
    /// The places of the measures that it reads, among the file's.
    pub measures: Vec<usize>,
    keys: usize,
    graph: Graph,
    result: Id,
}

/// A comparison that must hold.
#[derive(Clone, Debug)]
pub struct Target {
    /// As it was written.
    pub formula: String,
    /// The side that has the measures, or the left one if both have.
    pub value: Term,
    /// The other side.
    pub limit: Term,
    /// Whether the value must stay below the limit, and not above.
    pub is_upper: bool,
    /// Whether it fails at the limit itself.
    is_strict: bool,
    /// Whether it must hold in each interval of a schedule, and not for the whole cycle.
    pub in_every_interval: bool,
}

impl Term {
    /// Its value, given that of each chosen key and of each measure by its place.
    pub fn evaluate(&self, keys: &[f64], measure: impl Fn(usize) -> f64) -> f64 {
        let input = |at: usize| at.checked_sub(self.keys).map_or_else(|| keys[at], &measure);
        self.graph.evaluate(input)[self.result]
    }
}

/// The names that these formulas may use.
pub(super) struct Names<'a> {
    choices: &'a [Choice],
    measures: &'a [String],
    scope: Scope,
}

impl Target {
    /// How far it is from failing, given the value of each chosen key and of each measure. It holds where this is 0 or more.
    pub fn slack(&self, keys: &[f64], measure: impl Fn(usize) -> f64) -> f64 {
        let excess = self.value.evaluate(keys, &measure) - self.limit.evaluate(keys, &measure);
        match excess {
            0.0 if self.is_strict => -f64::MIN_POSITIVE,
            _ if self.is_upper => -excess,
            _ => excess,
        }
    }

    /// What stands between the value and the limit.
    pub fn sign(&self) -> &'static str {
        [[">=", ">"], ["<=", "<"]][usize::from(self.is_upper)][usize::from(self.is_strict)]
    }

    /// The places of the measures that it reads, each once.
    pub fn measures(&self) -> Vec<usize> {
        let mut all = self.value.measures.clone();
        all.extend(self.limit.measures.iter().filter(|own| !self.value.measures.contains(own)));
        all
    }
}

impl<'a> Names<'a> {
    /// A key goes by its name as it was chosen, with the `table`'s name in front, and by any ending that no other has.
    pub fn new(table: &str, choices: &'a [Choice], measures: &'a [String]) -> Self {
        let meaning = |at: usize| match choices[at].numbers {
            Some(_) => Meaning::Input(at),
            None => Meaning::Barred("not all of its values are numbers"),
        };
        let mut scope = Scope::from_iter(
            choices.iter().enumerate().map(|(at, own)| (own.key.clone(), meaning(at))),
        );
        scope.extend(
            measures
                .iter()
                .zip(choices.len()..)
                .map(|(name, at)| (name.clone(), Meaning::Input(at))),
        );
        let mut others = Vec::new();
        for (at, Choice { key, .. }) in choices.iter().enumerate() {
            others.extend(key.match_indices('.').map(|(dot, _)| (key[dot + 1..].to_owned(), at)));
            others.extend((!key.starts_with(table)).then(|| (format!("{table}.{key}"), at)));
        }
        let is_unique = |own: &&(String, usize)| {
            others.iter().all(|other| other.0 != own.0 || other.1 == own.1)
        };
        scope
            .extend(others.iter().filter(is_unique).map(|(name, at)| (name.clone(), meaning(*at))));
        Self { choices, measures, scope }
    }

    fn term(&self, expr: &Expr, text: &str) -> Result<Term, Error> {
        let mut lowering = Lowering::new(self.scope.clone());
        let advice = "a cost or a target can use only chosen keys and measures. Give any other formula a name in [measure]";
        if expr.calls(&["mean", "quantile", "expected_shortfall", "time_average"]) {
            let error = Error::invalid("a statistic cannot be taken here");
            return Err(error.with_help(advice).spanning(&expr.span));
        }
        let result = lowering.formula(expr).map_err(|error| match error.help() {
            Some(help) if self.has_stranger(expr) => {
                let stop = if help.ends_with('?') { "" } else { "." };
                let help = format!("{help}{stop} A{}", &advice[1..]);
                error.with_help(help)
            }
            _ => error,
        })?;
        Ok(self.of_graph(lowering.graph, result, text.trim().to_owned()))
    }

    /// Whether it uses a name that is neither a chosen key nor a measure.
    fn has_stranger(&self, expr: &Expr) -> bool {
        expr.name().is_some_and(|name| self.scope.iter().all(|own| own.0 != name))
            || expr.parts().into_iter().any(|own| self.has_stranger(own))
    }

    fn of_graph(&self, graph: Graph, result: Id, text: String) -> Term {
        let keys = self.choices.len();
        let measures = graph.inputs(&[result]).into_iter().filter_map(|at| at.checked_sub(keys));
        Term { text, measures: measures.collect(), keys, graph, result }
    }

    pub fn cost(&self, item: &Item) -> Result<Term, Error> {
        item.read(|expr| self.term(expr, item.text()))
    }

    /// The sum of the keys whose values are numbers, if there are any.
    pub fn usual_cost(&self) -> Option<Term> {
        let (mut graph, mut sum, mut names) = (Graph::default(), None, Vec::new());
        for (at, choice) in self.choices.iter().enumerate().filter(|own| own.1.numbers.is_some()) {
            let own = graph.input(at);
            sum = Some(sum.map_or(own, |sum| graph.binary(Binary::Add, sum, own)));
            names.push(&*choice.key);
        }
        Some(self.of_graph(graph, sum?, names.join(" + ")))
    }

    /// The targets of a list, or of one text.
    pub fn targets(&self, item: &Item, in_every_interval: bool) -> Result<Vec<Target>, Error> {
        let items = match &item.value {
            Value::List(items) => &items[..],
            Value::Text(_) => std::slice::from_ref(item),
            _ => return Err(item.expected("a list of comparisons, such as [\"mean_wait <= 30\"]")),
        };
        let target = |own: &Item| own.read(|expr| self.target(expr, own.text(), in_every_interval));
        items.iter().map(target).collect()
    }

    fn target(&self, expr: &Expr, text: &str, in_every_interval: bool) -> Result<Target, Error> {
        let refuse = |help: &str| {
            let message =
                format!("a target must be one comparison, and {} is not", quoted(text.trim()));
            Err(Error::invalid(message).with_help(help).spanning(&expr.span))
        };
        let example =
            format!("write, say, `{} <= 0.5`", self.measures.first().map_or("x", |own| own));
        let Form::Chain(left, rest) = &expr.form else { return refuse(&example) };
        let (comparison, right) = match &rest[..] {
            [(Binary::And, _), ..] => return refuse("give each part as a target of its own"),
            [(Binary::Equal | Binary::NotEqual, _)] => {
                return refuse("no estimate can show that two values are equal: use `<=` or `>=`");
            }
            [(comparison, right)] if comparison.is_comparison() => (*comparison, right),
            _ => return refuse(&example),
        };
        // A span leaves out the brackets around it, so the text is cut at the sign between the two sides.
        let between = text.get(left.span.end..).and_then(|rest| rest.find(['<', '>', '≤', '≥']));
        let (before, after) = text.split_at(between.map_or(0, |at| left.span.end + at));
        let mut sides = [
            self.term(left, before)?,
            self.term(right, after.trim_start_matches(['<', '>', '≤', '≥', '=']))?,
        ];
        let is_mirrored = sides[0].measures.is_empty() && !sides[1].measures.is_empty();
        if is_mirrored {
            sides.reverse();
        }
        let [value, limit] = sides;
        Ok(Target {
            formula: text.trim().to_owned(),
            in_every_interval,
            value,
            limit,
            is_upper: matches!(comparison, Binary::Less | Binary::LessEqual) != is_mirrored,
            is_strict: matches!(comparison, Binary::Less | Binary::Greater),
        })
    }
}
