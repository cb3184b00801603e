//! The log-densities of distributions that are made of others: by a shift or a scale, as a mixture, or from lists.

use super::{Id, Lowering, Meaning, Shape};
use crate::{
    Error,
    ops::{Binary, Unary},
    syntax::{Argument, Expr, Form},
    wording::{count, figure},
};

/// Each with its arguments: its probabilities, and the list that they go with.
pub(super) const COMPOUND: [(&str, [&str; 2]); 3] = [
    ("mixture", ["probs", "laws"]),
    ("discrete", ["probs", "values"]),
    ("hyperexponential", ["probs", "rates"]),
];

/// Those that give a probability and no density, so that a scale leaves it as it is.
const COUNTS: [&str; 7] =
    ["constant", "discrete", "poisson", "bernoulli", "binomial", "negative_binomial", "geometric"];

/// Fixed probabilities as people type them may miss a sum of 1 by this much.
const TYPED: f64 = 1e-5;

impl Lowering<'_> {
    /// For a distribution with a shift or a scale, such as `mu + sd * t(df=4)`.
    pub(super) fn of_affine(&mut self, mut x: Id, law: &Expr) -> Result<Id, Error> {
        let refusal = || {
            Error::invalid("expected one distribution, which may be shifted or scaled")
                .with_help("write, say, `log_pdf(y, normal(mean=mu, sd=2))` or `log_pdf(y, mu + sd * t(df=4))`")
                .spanning(&law.span)
        };
        let (first, rest) = match &law.form {
            Form::Negate(inner) => {
                let x = self.graph.unary(Unary::Negate, x);
                return self.density_at(x, inner);
            }
            Form::Chain(first, rest) => (&**first, rest),
            _ => return Err(refusal()),
        };
        let has_law = |own: &Expr| is_made_of(own, &Self::laws());
        let place = rest.iter().rposition(|own| has_law(&own.1));
        if usize::from(has_law(first)) + rest.iter().filter(|own| has_law(&own.1)).count() != 1 {
            return Err(refusal());
        }
        // Each step, from the last, is undone on x. What comes before the distribution is one operand.
        let (mut steps, mut inner) = (Vec::new(), first);
        for (op, operand) in rest[place.map_or(0, |own| own + 1)..].iter().rev() {
            steps.push((*op, self.lower(operand)?, false));
        }
        if let Some(place) = place {
            let before = self.fold(first, rest[..place].iter().map(|(op, own)| (*op, own)))?;
            steps.push((rest[place].0, before, true));
            inner = &rest[place].1;
        }
        let mut stretch = self.graph.constant(1.0);
        for (op, operand, comes_first) in steps {
            let graph = &mut self.graph;
            x = match (op, comes_first) {
                (Binary::Add, _) => graph.binary(Binary::Subtract, x, operand),
                (Binary::Subtract, false) => graph.binary(Binary::Add, x, operand),
                (Binary::Subtract, true) => graph.binary(Binary::Subtract, operand, x),
                (Binary::Multiply, _) => graph.binary(Binary::Divide, x, operand),
                (Binary::Divide, false) => graph.binary(Binary::Multiply, x, operand),
                _ => return Err(refusal()),
            };
            if matches!(op, Binary::Multiply | Binary::Divide) {
                stretch = graph.binary(op, stretch, operand);
            }
        }
        let density = self.density_at(x, inner)?;
        if is_made_of(law, &COUNTS) {
            return Ok(density);
        }
        let size = self.graph.unary(Unary::Abs, stretch);
        let log = self.graph.unary(Unary::Log, size);
        Ok(self.graph.binary(Binary::Subtract, density, log))
    }

    /// For one of the [`COMPOUND`] distributions.
    pub(super) fn of_compound(
        &mut self,
        x: Id,
        law: &Expr,
        (family, names): (&str, [&str; 2]),
    ) -> Result<Id, Error> {
        let arguments = law.arguments_of(family).unwrap_or_default();
        let find = |name| arguments.iter().find(|own| own.is(name)).map(|own| &own.value);
        let ([Some(probs), Some(list)], 2) = (names.map(find), arguments.len()) else {
            return Err(Error::invalid(format!("these are not the parameters of `{family}`"))
                .with_help(format!("write `{family}(probs=[…], {}=[…])`", names[1]))
                .spanning(&law.span));
        };
        let probs = self.each_entry(probs)?;
        let mut parts = Vec::new();
        match (family, &list.form) {
            ("mixture", Form::List(laws)) => {
                laws.iter().try_for_each(|own| self.density_at(x, own).map(|id| parts.push(id)))?;
            }
            ("mixture", _) => {
                return Err(
                    Error::invalid("`laws` must be a list of distributions").spanning(&list.span)
                );
            }
            _ => {
                let formula =
                    if family == "discrete" { "constant(value=a)" } else { "exponential(rate=a)" };
                for entry in self.each_entry(list)? {
                    let scope = [("x", x), ("a", entry)]
                        .map(|(name, id)| (name.to_owned(), Meaning::Node(id)));
                    parts.push(self.of_formula(&format!("log_pdf(x, {formula})"), scope.to_vec())?);
                }
            }
        }
        let total = probs.iter().map(|&own| self.graph.value(own)).sum::<Option<f64>>();
        let fault = match total.filter(|own| (own - 1.0).abs() > TYPED) {
            Some(total) => {
                Some(format!("the probabilities sum to {}, and not to 1", figure(total)))
            }
            None => (parts.len() != probs.len()).then(|| {
                format!(
                    "`probs` has {}, but `{}` has {}",
                    count(probs.len(), "number"),
                    names[1],
                    parts.len()
                )
            }),
        };
        if let Some(fault) = fault {
            return Err(Error::invalid(fault).spanning(&law.span));
        }
        let term = |at: usize| [(format!("p{at}"), probs[at]), (format!("d{at}"), parts[at])];
        let scope =
            (0..parts.len()).flat_map(term).map(|(name, id)| (name, Meaning::Node(id))).collect();
        let terms =
            Vec::from_iter((0..parts.len()).map(|at| format!("log(p{at}) + d{at}"))).join(", ");
        self.of_formula(
            &if parts.len() == 1 { terms } else { format!("log_sum_exp({terms})") },
            scope,
        )
    }

    /// A node for each entry of a list or a vector. An item of a list may itself have an entry for each of x's.
    fn each_entry(&mut self, expr: &Expr) -> Result<Vec<Id>, Error> {
        match (&expr.form, self.shape(expr)) {
            (Form::List(items), _) => items.iter().map(|own| self.lower(own)).collect(),
            (_, Ok(Shape::Vector(len))) if self.is_whole() => {
                let whole = self.lower(expr)?;
                Ok((0..len).map(|own| self.entry_in_rows(whole, own)).collect())
            }
            (_, Ok(Shape::Vector(len))) => (0..len).map(|own| self.entry_of(expr, own)).collect(),
            (_, shape) => Err(shape?.refused(expr, "a list")),
        }
    }

    /// That of a call of one of those: its lists have a number for each part, which is no entry of the result.
    pub(super) fn of_compound_call(&self, arguments: &[Argument]) -> Result<Shape, Error> {
        let items = arguments.iter().flat_map(|own| match &own.value.form {
            Form::List(items) => &items[..],
            _ => &[],
        });
        self.common(items)
    }
}

/// Whether one of these distributions is a term or a factor. One inside a call, as in another `log_pdf`, is neither.
fn is_made_of(expr: &Expr, laws: &[&str]) -> bool {
    match &expr.form {
        Form::Negate(_) | Form::Chain(..) => {
            expr.parts().into_iter().any(|own| is_made_of(own, laws))
        }
        _ => laws.iter().any(|own| expr.arguments_of(own).is_some()),
    }
}
