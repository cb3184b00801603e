//! From a parsed formula to nodes of a graph: names, functions and their arguments.

use std::collections::HashMap;

use super::{Graph, Id};
use crate::{
    Error, ErrorKind, limits,
    ops::{Binary, Unary},
    syntax::{Argument, Expr, Form, Name},
    wording::{count, figure, quoted, suggest},
};

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Meaning {
    Input(usize),
    Constant(f64),
    /// A vector of this dimension. Its [`Feature`]s become inputs as formulas ask for them.
    Vector(usize),
    /// The name exists but cannot be used here, for this reason.
    Barred(&'static str),
}

/// A number taken from a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Feature {
    /// Counted from 0.
    Coordinate(usize),
    Max,
    Min,
    Sum,
}

pub(crate) type Scope = Vec<(String, Meaning)>;

const FUNCTIONS: [&str; 9] = ["if", "min", "max", "abs", "sqrt", "exp", "log", "floor", "sum"];

/// What `mean(…)` becomes.
type Mean<'a> = &'a mut dyn FnMut(&mut Graph, &Expr) -> Result<Id, Error>;

/// Builds one graph from any number of formulas.
#[derive(Default)]
pub(crate) struct Lowering<'a> {
    pub graph: Graph,
    /// The feature that each input holds, if the scope has a vector.
    pub features: Vec<Feature>,
    inputs: HashMap<Feature, usize>,
    scope: Scope,
    mean: Option<Mean<'a>>,
    /// Within `sum(x^2)`, the coordinate that `x` stands for.
    element: Option<usize>,
    /// Parts lowered so far. Sharing keeps the graph small, but not the work.
    work: usize,
}

/// The value of a formula of numbers alone, such as `1/45`.
pub(crate) fn constant(expr: &Expr) -> Result<f64, Error> {
    Lowering::default().constant(expr)
}

impl<'a> Lowering<'a> {
    pub fn new(scope: Scope) -> Self {
        Self { scope, ..Self::default() }
    }

    /// For formulas of means: variables are barred, and `mean` lowers each `mean(…)`.
    pub fn of_means(scope: &Scope, mean: Mean<'a>) -> Self {
        let bar = |(name, meaning): &(String, Meaning)| match meaning {
            Meaning::Input(_) | Meaning::Vector(_) => {
                let why = "a formula that takes a mean needs every variable inside a `mean(…)`";
                (name.clone(), Meaning::Barred(why))
            }
            _ => (name.clone(), *meaning),
        };
        Self { scope: scope.iter().map(bar).collect(), mean: Some(mean), ..Self::default() }
    }

    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The value of a formula that must be a finite number known beforehand.
    pub fn constant(&mut self, expr: &Expr) -> Result<f64, Error> {
        let id = self.formula(expr)?;
        let error = || Error::invalid("this must be a fixed number").spanning(&expr.span);
        self.graph.value(id).ok_or_else(error)
    }

    /// Lowers a whole formula, which must not be NaN or infinite whatever its inputs.
    pub fn formula(&mut self, expr: &Expr) -> Result<Id, Error> {
        let id = self.lower(expr)?;
        match self.graph.value(id) {
            Some(value) if !value.is_finite() => {
                let message = format!("this comes to {value}, which is not a finite number");
                Err(Error::invalid(message).spanning(&expr.span))
            }
            _ => Ok(id),
        }
    }

    fn lower(&mut self, expr: &Expr) -> Result<Id, Error> {
        self.work += 1;
        let limit = limits::FORMULA_OPERATIONS;
        if self.graph.nodes.len() > limit || self.work > 40 * limit {
            let message = format!("the formulas take more than {limit} operations");
            return Err(Error::new(ErrorKind::Limit, message).spanning(&expr.span));
        }
        match &expr.form {
            Form::Number(value) => Ok(self.graph.constant(*value)),
            Form::Text(_) => Err(Error::invalid("expected a number, found text in quotes")),
            Form::List(_) => Err(Error::invalid("expected a number, found a list")),
            Form::Name(name) => self.name(name),
            Form::Index(name, index) => self.coordinate(name, index),
            Form::Call(name, arguments) => self.call(name, arguments),
            Form::Negate(a) => self.unary(Unary::Negate, a),
            Form::Not(a) => self.unary(Unary::Not, a),
            Form::Chain(first, rest) => self.fold(first, rest.iter().map(|(op, b)| (*op, b))),
        }
        .map_err(|error| error.spanning(&expr.span))
    }

    fn unary(&mut self, op: Unary, a: &Expr) -> Result<Id, Error> {
        let a = self.lower(a)?;
        Ok(self.graph.unary(op, a))
    }

    fn fold<'e>(
        &mut self,
        first: &Expr,
        mut rest: impl Iterator<Item = (Binary, &'e Expr)>,
    ) -> Result<Id, Error> {
        rest.try_fold(self.lower(first)?, |a, (op, b)| {
            let b = self.lower(b)?;
            Ok(self.graph.binary(op, a, b))
        })
    }

    fn find(&self, name: &str) -> Option<Meaning> {
        let entry = self.scope.iter().find(|(known, _)| known == name);
        entry.map(|(_, meaning)| *meaning)
    }

    fn meaning(&self, name: &str) -> Result<Meaning, Error> {
        match self.find(name) {
            Some(Meaning::Barred(why)) => {
                Err(Error::invalid(format!("{} cannot be used here", quoted(name))).with_help(why))
            }
            Some(meaning) => Ok(meaning),
            None if self.scope.is_empty() => {
                Err(Error::invalid(format!("expected a number, found {}", quoted(name))))
            }
            None => {
                let names = self.scope.iter().map(|(name, _)| name.as_str());
                Err(Error::invalid(format!("unknown name {}", quoted(name))).with_help(suggest(
                    name,
                    "formulas here can use",
                    names,
                )))
            }
        }
    }

    fn name(&mut self, name: &str) -> Result<Id, Error> {
        match (self.meaning(name)?, self.element) {
            (Meaning::Input(index), _) => Ok(self.graph.input(index)),
            (Meaning::Constant(value), _) => Ok(self.graph.constant(value)),
            (_, Some(i)) => Ok(self.feature(Feature::Coordinate(i))),
            (_, None) => Err(Error::invalid(format!("`{name}` is a vector")).with_help(format!(
                "write `{name}[1]`, `max({name})`, `min({name})` or `sum({name})`"
            ))),
        }
    }

    fn feature(&mut self, feature: Feature) -> Id {
        let input = *self.inputs.entry(feature).or_insert_with(|| {
            self.features.push(feature);
            self.features.len() - 1
        });
        self.graph.input(input)
    }

    fn coordinate(&mut self, name: &Name, index: &Expr) -> Result<Id, Error> {
        let meaning = self.meaning(&name.text);
        let Meaning::Vector(dimension) = meaning.map_err(|e| e.spanning(&name.span))? else {
            let message = format!("{} is a number, so it takes no index", quoted(&name.text));
            return Err(Error::invalid(message));
        };
        let i = self.constant(index)?;
        if i.fract() != 0.0 || !(1.0..=dimension as f64).contains(&i) {
            return Err(Error::invalid(format!("there is no coordinate {}", figure(i)))
                .with_help(format!("they are numbered from 1 to {dimension}"))
                .spanning(&index.span));
        }
        Ok(self.feature(Feature::Coordinate(i as usize - 1)))
    }

    fn call(&mut self, name: &Name, arguments: &[Argument]) -> Result<Id, Error> {
        // Spreadsheets spell their functions in capitals.
        let function = name.text.to_ascii_lowercase();
        let function = function.as_str();
        let unary = match function {
            "abs" => Some(Unary::Abs),
            "sqrt" => Some(Unary::Sqrt),
            "exp" => Some(Unary::Exp),
            "log" => Some(Unary::Log),
            "floor" => Some(Unary::Floor),
            _ if FUNCTIONS.contains(&function) => None,
            "mean" if self.mean.is_some() => None,
            _ => return Err(unknown_function(function, name)),
        };
        if let Some(name) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
            return Err(Error::invalid(format!("the arguments of `{function}` have no names"))
                .with_help("compare with `==`")
                .spanning(&name.span));
        }
        if function != "if" && arguments.len() > 2 {
            refuse_split_number(arguments)?;
        }
        let arguments: Vec<_> = arguments.iter().map(|argument| &argument.value).collect();
        if let (Some(op), [a]) = (unary, &arguments[..]) {
            return self.unary(op, a);
        }
        if let ("mean", [a], Some(mean)) = (function, &arguments[..], &mut self.mean) {
            return mean(&mut self.graph, a);
        }
        let reduction = match function {
            "min" => Some((Binary::Min, Feature::Min)),
            "max" => Some((Binary::Max, Feature::Max)),
            "sum" => Some((Binary::Add, Feature::Sum)),
            _ => None,
        };
        if let (Some((op, feature)), [a]) = (reduction, &arguments[..]) {
            return self.reduce(function, op, feature, a);
        }
        let wanted = match (function, reduction, &arguments[..]) {
            (_, Some((op, _)), [first, rest @ ..]) => {
                return self.fold(first, rest.iter().map(|&b| (op, b)));
            }
            ("if", _, [condition, a, b]) => {
                let (condition, a, b) = (self.lower(condition)?, self.lower(a)?, self.lower(b)?);
                return Ok(self.graph.choice(condition, a, b));
            }
            ("if", ..) => "3 arguments, as in `if(condition, a, b)`",
            (_, Some(_), _) => "2 or more arguments",
            _ => "1 argument",
        };
        let given = count(arguments.len(), "argument");
        Err(Error::invalid(format!("`{function}` takes {wanted}, but has {given}")))
    }

    /// `max(x)`, or `max(abs(x))` with the formula taken coordinate by coordinate.
    fn reduce(&mut self, name: &str, op: Binary, whole: Feature, a: &Expr) -> Result<Id, Error> {
        let Some(dimension) = self.free_vector(a) else {
            self.lower(a)?;
            let message = format!("`{name}` takes 2 or more arguments, or a vector");
            return Err(Error::invalid(message));
        };
        if matches!(a.form, Form::Name(_)) {
            return Ok(self.feature(whole));
        }
        let outer = self.element.replace(0);
        let total = (1..dimension).try_fold(self.lower(a)?, |total, i| {
            self.element = Some(i);
            let term = self.lower(a)?;
            Ok(self.graph.binary(op, total, term))
        });
        self.element = outer;
        total
    }

    /// The dimension of a vector that `expr` names outside any index or reduction.
    fn free_vector(&self, expr: &Expr) -> Option<usize> {
        let within = |expr: &Expr| self.free_vector(expr);
        match &expr.form {
            Form::Name(name) => match self.find(name)? {
                Meaning::Vector(dimension) => Some(dimension),
                _ => None,
            },
            Form::Call(name, arguments) => {
                let reduces = ["min", "max", "sum"].map(|f| name.text.eq_ignore_ascii_case(f));
                let bound = arguments.len() == 1 && reduces.contains(&true);
                arguments.iter().filter(|_| !bound).find_map(|a| within(&a.value))
            }
            Form::Negate(a) | Form::Not(a) => within(a),
            Form::Chain(a, rest) => within(a).or_else(|| rest.iter().find_map(|(_, b)| within(b))),
            _ => None,
        }
    }
}

/// `min(wait, 1,000)` would be the least of wait, 1 and 0.
fn refuse_split_number(arguments: &[Argument]) -> Result<(), Error> {
    let is_number = |expr: &Expr| match &expr.form {
        Form::Negate(inner) => matches!(inner.form, Form::Number(_)),
        form => matches!(form, Form::Number(_)),
    };
    let is_split = |[a, b]: &&[Argument; 2]| {
        a.span.end + 1 == b.span.start
            && is_number(&a.value)
            && matches!(b.value.form, Form::Number(_))
    };
    match arguments.array_windows().find(is_split) {
        None => Ok(()),
        Some([a, b]) => Err(Error::invalid("this may be one number or two")
            .with_help("write decimals with a point and no thousands marks, or put a space after the comma")
            .spanning(&(a.span.start..b.span.end))),
    }
}

fn unknown_function(function: &str, name: &Name) -> Error {
    let unknown = || Error::invalid(format!("unknown function {}", quoted(&name.text)));
    match function {
        "mean" => Error::invalid("`mean` cannot be used here")
            .with_help("it belongs in [measure], outside any other `mean` or `quantile`"),
        "quantile" => Error::invalid("`quantile` must be the whole of a measure")
            .with_help("put any arithmetic inside it, as in `quantile(wait / 60, 0.95)`"),
        "ln" => unknown().with_help("`log` is the natural logarithm"),
        "pow" | "power" => unknown().with_help("write a power as `x^2`"),
        "median" | "percentile" => unknown().with_help("write `quantile(x, 0.5)`"),
        "average" | "avg" => unknown().with_help("did you mean `mean`?"),
        _ => {
            let known = FUNCTIONS.into_iter().chain(["mean", "quantile"]);
            unknown().with_help(suggest(function, "the functions are", known))
        }
    }
    .spanning(&name.span)
}
