//! Arithmetic around a distribution, as in `4 + exponential(mean=8)`.

use crate::{
    Error,
    formula::{Lowering, Scope},
    ops::Binary,
    syntax::{Expr, Form},
    wording::{figure, quoted},
};

/// `scale` times the values of `law`, plus `shift`.
pub(crate) struct Affine<'a> {
    pub law: &'a Expr,
    pub scale: f64,
    pub shift: f64,
}

/// The outermost calls of distributions in it.
pub(crate) fn laws(expr: &Expr) -> Vec<&Expr> {
    match &expr.form {
        Form::Call(name, _) if super::signature_of(&name.text).is_some() => vec![expr],
        Form::Call(_, arguments) => arguments.iter().flat_map(|own| laws(&own.value)).collect(),
        Form::Negate(own) | Form::Not(own) => laws(own),
        Form::Chain(first, rest) => {
            [&**first].into_iter().chain(rest.iter().map(|own| &own.1)).flat_map(laws).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether it is a call, or holds one outside any other.
fn has_call(expr: &Expr) -> bool {
    match &expr.form {
        Form::Negate(own) => has_call(own),
        Form::Chain(first, rest) => has_call(first) || rest.iter().any(|own| has_call(&own.1)),
        form => matches!(form, Form::Call(..)),
    }
}

impl<'a> Affine<'a> {
    /// Takes the arithmetic off. What is left is the law, or else the part that was meant to be one.
    pub fn of(expr: &'a Expr, constants: &Scope) -> Result<Self, Error> {
        let (all, whole) = (laws(expr), Self { law: expr, scale: 1.0, shift: 0.0 });
        if let [_, second, ..] = all[..] {
            return Err(Error::invalid("only one distribution can be shifted or scaled")
                .with_help("for one of several, write `mixture(probs=[…], laws=[…])`")
                .spanning(&second.span));
        }
        let holds_it =
            |own: &Expr| if all.is_empty() { has_call(own) } else { !laws(own).is_empty() };
        let (first, rest) = match &expr.form {
            Form::Negate(own) if holds_it(own) => return Ok(Self::of(own, constants)?.times(-1.0)),
            Form::Chain(first, rest) if holds_it(expr) => (&**first, rest),
            Form::Call(name, _) if !all.is_empty() && super::signature_of(&name.text).is_none() => {
                return Err(not_affine(
                    &format!("{} cannot take a distribution", quoted(&name.text)),
                    &all,
                )
                .spanning(&name.span));
            }
            _ => return Ok(whole),
        };

        // Until the law comes, the terms so far are a number.
        let (mut law, mut number) = (None::<Self>, 0.0);
        for (op, term) in
            [(Binary::Add, first)].into_iter().chain(rest.iter().map(|own| (own.0, &own.1)))
        {
            let refusal = || {
                not_affine("a distribution can only be shifted or scaled", &all)
                    .spanning(&term.span)
            };
            if law.is_none() && holds_it(term) {
                let own = Self::of(term, constants)?;
                law = Some(match op {
                    Binary::Add => own.plus(number),
                    Binary::Subtract => own.times(-1.0).plus(number),
                    Binary::Multiply => own.times(number),
                    _ => return Err(refusal()),
                });
                continue;
            }
            let value = Lowering::new(constants.clone()).constant(term)?;
            law = match (law, op) {
                (None, _) => {
                    number = op.apply(number, value);
                    None
                }
                (Some(own), Binary::Add) => Some(own.plus(value)),
                (Some(own), Binary::Subtract) => Some(own.plus(-value)),
                (Some(own), Binary::Multiply) => Some(own.times(value)),
                (Some(own), Binary::Divide) => {
                    Some(Self { scale: own.scale / value, shift: own.shift / value, ..own })
                }
                _ => return Err(refusal()),
            };
        }
        let own = law.unwrap_or(whole);
        match [own.scale, own.shift].into_iter().find(|own| !own.is_finite()) {
            Some(value) => {
                Err(Error::invalid(format!("this shifts or scales by {}", figure(value))))
            }
            None => Ok(own),
        }
    }

    pub fn is_plain(&self) -> bool {
        (self.scale, self.shift) == (1.0, 0.0)
    }

    fn plus(self, number: f64) -> Self {
        Self { shift: self.shift + number, ..self }
    }

    fn times(self, number: f64) -> Self {
        Self { scale: self.scale * number, shift: self.shift * number, ..self }
    }
}

fn not_affine(message: &str, laws: &[&Expr]) -> Error {
    let is_normal = |law: &&Expr| matches!(&law.form, Form::Call(name, _) if name.text.eq_ignore_ascii_case("normal"));
    Error::invalid(message).with_help(match laws.iter().any(is_normal) {
        true => {
            "for a normal within bounds, write `normal(mean=…, sd=…, min=0)`, with any `max` too"
        }
        false => "write, say, `4 + exponential(mean=8)` or `60 * data(…)`",
    })
}
