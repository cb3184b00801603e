//! From a parsed formula to nodes of a graph: names, functions and their arguments.

mod calls;
mod densities;
mod indices;
mod laws;
mod lookups;
mod path;
mod shape;
mod totals;
mod vectors;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::path::Reading;
pub(crate) use self::shape::Shape;
pub(crate) use self::totals::{Over, Totals};
use super::{Graph, Id, List};
use crate::{
    Error, ErrorKind, limits,
    ops::{Binary, Unary},
    syntax::{Expr, Form},
    wording::{quoted, suggest},
};

/// What a name stands for.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    /// A node of the graph that the lowering began with.
    Node(Id),
    List(Arc<List>),
    Input(usize),
    Constant(f64),
    /// A vector of this dimension. Its [`Feature`]s become inputs as formulas ask for them.
    Vector(usize),
    /// A vector of this length, as one node.
    Whole(Id, usize),
    /// A vector with a node for each entry.
    Entries(Arc<[Id]>),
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

/// A part of a formula that a later message may have to quote.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub id: Id,
    pub role: Role,
    pub span: Range<usize>,
    /// The conditions of the `if`s that it lies within, each with the way that leads to it.
    pub guards: Vec<(Id, bool)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    /// A comparison, an `and` or an `or`.
    Test,
    /// A `pick`, with the results that have a small probability somewhere.
    Pick(Vec<usize>),
    /// An entry of a list, whose index is not known beforehand. A `pick` reads one too.
    Entry { is_picked: bool },
    /// A `min`, a `max` or an end of a `clip`, with what holds where it takes its second operand and its first.
    Kink([&'static str; 2]),
    /// A `floor`, a `ceil` or a `round`.
    Step,
    /// Any other call or operation, which only a [tracing](Lowering::tracing) lowering notes.
    Part,
}

/// What a formula is averaged over.
#[derive(Clone, Copy)]
pub(crate) enum Average<'a> {
    /// `mean(…)`, with its `given` if it has one.
    Steps(Option<&'a Expr>),
    /// `time_average(…)`.
    Time,
}

/// What such an average becomes, or this entry of it.
type Mean<'a> = &'a mut dyn FnMut(&mut Graph, &Expr, Average, Option<usize>) -> Result<Id, Error>;

/// How vectors enter the graph.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Vectors {
    /// A formula is lowered again for each entry, so every node is one number.
    #[default]
    ByEntry,
    /// The same, until a name stands for a vector that is not fixed. What saved plans give depends on that, since the
    /// number of operations decides how a run's noise is dealt out.
    WholeOnceNamed,
    Whole,
}

/// Builds one graph from any number of formulas.
#[derive(Default)]
pub(crate) struct Lowering<'a> {
    pub graph: Graph,
    /// The feature that each input holds, if the scope has a vector.
    pub features: Vec<Feature>,
    inputs: HashMap<Feature, usize>,
    pub scope: Scope,
    mean: Option<Mean<'a>>,
    /// What names stand for within a mean.
    within_means: Scope,
    pub vectors: Vectors,
    /// The entry that a vector stands for: within `sum(x^2)`, or in one row of a measure.
    element: Option<usize>,
    /// Those of the formulas lowered since they were last taken.
    pub sites: Vec<Site>,
    guards: Vec<(Id, bool)>,
    traces: bool,
    pub totals: Totals,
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

    /// One that notes where every part was written, so that a message can quote the one that has no value.
    pub fn tracing(scope: Scope) -> Self {
        Self { traces: true, ..Self::new(scope) }
    }

    /// For a scope whose names stand for nodes of this graph.
    pub fn continuing(graph: Graph, scope: Scope) -> Self {
        Self { graph, ..Self::new(scope) }
    }

    /// For formulas of means: variables are barred, and `mean` lowers each `mean(…)`.
    pub fn of_means(scope: &Scope, mean: Mean<'a>) -> Self {
        let why = "a formula that takes a mean needs every variable inside a `mean(…)`";
        let bar = |(name, meaning): &(String, Meaning)| match meaning {
            Meaning::Constant(_) | Meaning::List(_) | Meaning::Barred(_) => {
                (name.clone(), meaning.clone())
            }
            _ => (name.clone(), Meaning::Barred(why)),
        };
        let (within_means, scope) = (scope.clone(), scope.iter().map(bar).collect());
        Self { scope, within_means, mean: Some(mean), ..Self::default() }
    }

    /// One for other formulas, with the graph and the names that this one has now.
    pub fn fork(&self) -> Lowering<'static> {
        let own = Lowering::continuing(self.graph.clone(), self.scope.clone());
        Lowering { vectors: self.vectors, ..own }
    }

    /// Lets later formulas use this name.
    pub fn declare(&mut self, name: &str, meaning: Meaning) {
        self.scope.push((name.to_owned(), meaning));
    }

    /// The value of a formula that must be a finite number known beforehand.
    pub fn constant(&mut self, expr: &Expr) -> Result<f64, Error> {
        let id = self.formula(expr)?;
        let error = || Error::invalid("this must be a fixed number").spanning(&expr.span);
        self.graph.value(id).ok_or_else(error)
    }

    /// Lowers a whole formula of one number, or the [selected](Self::select) entry of a vector.
    pub fn formula(&mut self, expr: &Expr) -> Result<Id, Error> {
        match (self.shape(expr)?, self.element) {
            (Shape::One, _) => self.finite(expr),
            (Shape::Vector(_), Some(entry)) if self.vectors == Vectors::Whole => {
                self.finite(expr).map(|id| self.graph.slice(id, entry..entry + 1))
            }
            (Shape::Vector(_), Some(_)) => self.finite(expr),
            (shape, _) => Err(shape.refused(expr, Shape::One)),
        }
    }

    /// Makes later formulas stand for this entry of any vector.
    pub fn select(&mut self, entry: Option<usize>) {
        self.element = entry;
        if self.vectors == Vectors::Whole {
            self.work = 0;
        }
    }

    /// Lowers what must not be NaN or infinite whatever its inputs.
    fn finite(&mut self, expr: &Expr) -> Result<Id, Error> {
        let id = self.lower(expr)?;
        match self.graph.numbers(id).into_iter().flatten().find(|value| !value.is_finite()) {
            Some(value) => {
                let message = format!("this comes to {value}, which is not a finite number");
                Err(Error::invalid(message).spanning(&expr.span))
            }
            None => Ok(id),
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
            Form::List(items) => self.list(items),
            Form::Range(ends) => self.range(ends),
            Form::Product(sides) => self.product(sides),
            Form::Name(name) => self.name(name),
            Form::Index(whole, indices) => self.index(whole, indices, &expr.span),
            Form::Call(name, arguments) => self.call(name, arguments, &expr.span),
            Form::Negate(a) => self.unary(Unary::Negate, a),
            Form::Not(a) => self.unary(Unary::Not, a),
            Form::Chain(first, rest) => {
                let id = self.fold(first, rest.iter().map(|(op, b)| (*op, b)));
                let is_test = rest.iter().all(|(op, _)| op.is_test());
                id.map(|id| if is_test { self.noted(id, Role::Test, &expr.span) } else { id })
            }
        }
        .map(|id| match expr.form {
            Form::Call(..) | Form::Chain(..) if self.traces => {
                self.noted(id, Role::Part, &expr.span)
            }
            _ => id,
        })
        .map_err(|error| error.spanning(&expr.span))
    }

    /// Gives a node back, having noted where it was written unless it is a constant.
    fn noted(&mut self, id: Id, role: Role, span: &Range<usize>) -> Id {
        if !self.graph.is_fixed(id) {
            self.sites.push(Site { id, role, span: span.clone(), guards: self.guards.clone() });
        }
        id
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
        self.scope.iter().find(|(known, _)| known == name).map(|(_, meaning)| meaning.clone())
    }

    fn meaning(&self, name: &str) -> Result<Meaning, Error> {
        match self.find(name) {
            Some(Meaning::Barred(why)) => {
                Err(Error::invalid(format!("{} cannot be used here", quoted(name))).with_help(why))
            }
            Some(meaning) => Ok(meaning),
            // Our own names give way to the user's.
            None if name == "inf" && matches!(self.totals.over, Over::Rows(_)) => {
                Ok(Meaning::Constant(f64::INFINITY))
            }
            None if name == "pi" => Ok(Meaning::Constant(std::f64::consts::PI)),
            None if self.scope.is_empty() => {
                Err(Error::invalid(format!("expected a number, found {}", quoted(name))))
            }
            None => {
                let names = self.scope.iter().map(|(name, _)| name.as_str());
                let help = suggest(name, "formulas here can use", names);
                Err(Error::invalid(format!("unknown name {}", quoted(name))).with_help(help))
            }
        }
    }

    fn name(&mut self, name: &str) -> Result<Id, Error> {
        match self.meaning(name)? {
            Meaning::Input(index) => Ok(self.graph.input(index)),
            Meaning::Constant(value) => Ok(self.graph.constant(value)),
            Meaning::Node(id) | Meaning::Whole(id, _) => Ok(id),
            Meaning::List(list) => Ok(self.of_numbers(&list.values)),
            Meaning::Vector(_) => Ok(self.feature(Feature::Coordinate(self.entry()))),
            Meaning::Entries(all) => Ok(all[self.entry()]),
            Meaning::Barred(_) => unreachable!("such a name has no meaning"),
        }
    }
}
