//! Functions and their arguments.

use std::ops::Range;

use super::{Average, Feature, Id, Lowering, Reading, Role};
use crate::{
    Error,
    ops::{Binary, Unary},
    syntax::{Argument, Expr, Form, Name},
    wording::{count, figure, quoted, suggest},
};

const UNARY: [(&str, Unary); 18] = [
    ("abs", Unary::Abs),
    ("sqrt", Unary::Sqrt),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("log10", Unary::Log10),
    ("log2", Unary::Log2),
    ("cbrt", Unary::Cbrt),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
    ("round", Unary::Round),
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tanh", Unary::Tanh),
    ("lgamma", Unary::LogGamma),
    ("atan", Unary::Atan),
    ("log1p", Unary::Log1p),
    ("logistic", Unary::Logistic),
    ("normal_cdf", Unary::NormalCdf),
];

const BINARY: [(&str, Binary); 3] =
    [("mod", Binary::Modulo), ("bit_and", Binary::BitAnd), ("bit_or", Binary::BitOr)];

const OTHERS: [&str; 13] = [
    "if",
    "min",
    "max",
    "sum",
    "clip",
    "pick",
    "interp",
    "log_sum_exp",
    "log_pdf",
    "zeros",
    "roll",
    "concat",
    "transpose",
];

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        // Spreadsheets spell their functions in capitals.
        let function = name.text.to_ascii_lowercase();
        let function = function.as_str();
        if function == "mean" && self.mean.is_some() {
            return self.mean(arguments);
        }
        if Reading::FUNCTIONS.contains(&function) && self.totals.are_of_path() {
            return self.of_path(function, arguments);
        }
        if let ("time_average", Some(mean)) = (function, &mut self.mean) {
            let [Argument { name: None, value, .. }] = arguments else {
                return Err(Error::invalid("`time_average` takes 1 argument")
                    .with_help("write `time_average(waiting)` or `time_average(busy)`"));
            };
            return mean(&mut self.graph, value, Average::Time, self.element);
        }
        let unary = UNARY.iter().find(|(known, _)| *known == function).map(|&(_, op)| op);
        let binary = BINARY.iter().find(|(known, _)| *known == function).map(|&(_, op)| op);
        if unary.is_none() && binary.is_none() && !OTHERS.contains(&function) {
            return Err(unknown_function(function, name));
        }
        if let Some(name) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
            return Err(Error::invalid(format!("the arguments of `{function}` have no names"))
                .with_help("compare with `==`")
                .spanning(&name.span));
        }

        let reduction = match function {
            "min" => Some((Binary::Min, Feature::Min)),
            "max" => Some((Binary::Max, Feature::Max)),
            "sum" => Some((Binary::Add, Feature::Sum)),
            _ => None,
        };
        if !matches!(function, "if" | "clip" | "concat") && arguments.len() > 2 {
            refuse_split_number(arguments)?;
        }
        let arguments: Vec<_> = arguments.iter().map(|argument| &argument.value).collect();
        if let (Some(op), [a, b]) = (binary, &arguments[..]) {
            return self.fold(a, [(op, *b)].into_iter());
        }
        let wanted = match (function, unary, reduction, &arguments[..]) {
            _ if binary.is_some() => "2 arguments",
            (_, Some(op @ (Unary::Floor | Unary::Ceil | Unary::Round)), _, [a]) => {
                return self.unary(op, a).map(|id| self.noted(id, Role::Step, span));
            }
            (_, Some(op), _, [a]) => return self.unary(op, a),
            (_, _, Some((op, feature)), [a]) => return self.reduce(function, op, feature, a),
            (_, _, Some((op, _)), [first, rest @ ..]) => {
                let ways = ["takes a later argument", "takes an earlier argument"];
                return rest.iter().try_fold(self.lower(first)?, |a, b| {
                    let b = self.lower(b)?;
                    Ok(self.kink(op, [a, b], ways, span))
                });
            }
            ("if", .., [condition, a, b]) => return self.choice(condition, a, b),
            ("clip", .., [x, low, high]) => return self.clip(x, low, high, span),
            ("pick", .., [probabilities, u]) => return self.pick(probabilities, u, span),
            ("interp", .., &[x, grid, values]) => return self.interp([x, grid, values], span),
            ("log_sum_exp", .., [_, ..]) => return self.log_sum_exp(&arguments),
            ("log_pdf", .., [x, law]) => return self.log_pdf(x, law),
            ("zeros", .., [len]) => return Ok(self.of_numbers(&vec![0.0; self.length(len)?])),
            ("roll", .., [vector, places]) => return self.roll(vector, places),
            ("concat", .., [_, ..]) => return self.concat(&arguments),
            ("transpose", .., [a]) => {
                return Ok(self.of_numbers(&self.fixed(a)?.transposed().values));
            }
            ("interp", ..) => "3 arguments, as in `interp(x, grid, values)`",
            ("log_pdf", ..) => "2 arguments, as in `log_pdf(y, normal(mean=mu, sd=2))`",
            ("roll", ..) => "2 arguments, as in `roll(x, 1)`",
            ("if", ..) => "3 arguments, as in `if(condition, a, b)`",
            ("clip", ..) => "3 arguments, as in `clip(x, low, high)`",
            ("pick", ..) => "2 arguments, as in `pick(P[state], u)`",
            (_, _, Some(_), _) => "2 or more arguments",
            _ => "1 argument",
        };
        let given = count(arguments.len(), "argument");
        Err(Error::invalid(format!("`{function}` takes {wanted}, but has {given}")))
    }

    fn choice(&mut self, condition: &Expr, a: &Expr, b: &Expr) -> Result<Id, Error> {
        let condition = self.lower(condition)?;
        let mut guarded = |holds, expr| {
            self.guards.push((condition, holds));
            let id = self.lower(expr);
            self.guards.pop();
            id
        };
        let (a, b) = (guarded(true, a)?, guarded(false, b)?);
        Ok(self.graph.choice(condition, a, b))
    }

    fn kink(
        &mut self,
        op: Binary,
        [a, b]: [Id; 2],
        ways: [&'static str; 2],
        span: &Range<usize>,
    ) -> Id {
        let id = self.graph.binary(op, a, b);
        self.noted(id, Role::Kink(ways), span)
    }

    fn clip(
        &mut self,
        x: &Expr,
        low: &Expr,
        high: &Expr,
        span: &Range<usize>,
    ) -> Result<Id, Error> {
        let (x, low, high) = (self.lower(x)?, self.lower(low)?, self.lower(high)?);
        if let Some((low, high)) = self.graph.value(low).zip(self.graph.value(high))
            && low > high
        {
            let (low, high) = (figure(low), figure(high));
            let message = format!("`clip` has a low end of {low}, above its high end of {high}");
            return Err(Error::invalid(message).with_help("write `clip(x, low, high)`"));
        }
        let raised =
            self.kink(Binary::Max, [x, low], ["is at its low end", "is above its low end"], span);
        Ok(self.kink(
            Binary::Min,
            [raised, high],
            ["is at its high end", "is below its high end"],
            span,
        ))
    }

    fn mean(&mut self, arguments: &[Argument]) -> Result<Id, Error> {
        let (term, given) = match arguments {
            [Argument { name: None, value, .. }] => (value, None),
            [Argument { name: None, value, .. }, given] if given.is("given") => {
                (value, Some(&given.value))
            }
            _ => {
                return Err(Error::invalid("`mean` takes 1 argument, and may then have `given`")
                    .with_help("write, say, `mean(wait)` or `mean(wait, given=wait > 0)`, and compare with `==`"));
            }
        };
        let mean = self.mean.as_mut().expect("only a formula of means gets here");
        mean(&mut self.graph, term, Average::Steps(given), self.element)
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
        "mean" | "time_average" => Error::invalid(format!("`{function}` cannot be used here"))
            .with_help("it belongs in [measure], outside any other `mean` or `quantile`"),
        "path_max" | "path_min" | "at" => Error::invalid(format!("`{function}` cannot be used here"))
            .with_help("it belongs in the [measure] of an [sde]. In a formula of means, put it inside a `mean(…)`"),
        "quantile" | "expected_shortfall" => Error::invalid(format!("`{function}` must be the whole of a measure"))
            .with_help(format!("put any arithmetic inside it, as in `{function}(wait / 60, 0.95)`")),
        "wrap" => Error::invalid("`wrap` must be the whole of an index")
            .with_help("write, say, `r[wrap(i)]`"),
        "sd" => Error::invalid("`sd` must be the whole of a measure of a [posterior]")
            .with_help("elsewhere, write `sqrt(mean(x^2) - mean(x)^2)`"),
        "ln" => unknown().with_help("`log` is the natural logarithm"),
        "clamp" => unknown().with_help("write `clip(x, low, high)`"),
        "ceiling" => unknown().with_help("did you mean `ceil`?"),
        "pow" | "power" => unknown().with_help("write a power as `x^2`"),
        "median" | "percentile" => unknown().with_help("write `quantile(x, 0.5)`"),
        "cvar" | "es" | "tvar" => unknown().with_help("write `expected_shortfall(x, 0.99)`"),
        "dot" | "matmul" => unknown().with_help("write `a @ b`"),
        "ones" => unknown().with_help("write `zeros(5) + 1`"),
        "average" | "avg" => unknown().with_help("did you mean `mean`?"),
        _ => {
            let statistics = ["mean", "quantile", "expected_shortfall"].into_iter().chain(Reading::FUNCTIONS);
            let known = OTHERS
                .into_iter()
                .chain(UNARY.map(|(name, _)| name))
                .chain(BINARY.map(|(name, _)| name))
                .chain(statistics);
            unknown().with_help(suggest(function, "the functions are", known))
        }
    }
    .spanning(&name.span)
}
