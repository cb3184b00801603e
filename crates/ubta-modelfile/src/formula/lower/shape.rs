//! Whether a formula is a number, a vector or a matrix. Shapes are checked before anything is lowered.

use std::fmt;

use super::laws::COMPOUND;
use super::{Lowering, Meaning};
use crate::{
    Error, ErrorKind, limits,
    syntax::{Argument, Expr, Form},
    wording::{count, figure, quoted},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    One,
    Vector(usize),
    /// Its rows and its columns.
    Matrix(usize, usize),
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::One => f.write_str("one number"),
            Self::Vector(len) => write!(f, "a vector of {}", count(len, "number")),
            Self::Matrix(rows, columns) => write!(f, "a {rows}×{columns} matrix"),
        }
    }
}

impl Shape {
    /// How many numbers it has.
    pub fn len(self) -> usize {
        match self {
            Self::One => 1,
            Self::Vector(len) => len,
            Self::Matrix(rows, columns) => rows * columns,
        }
    }

    /// What each entry is called, if the whole has this name.
    pub fn names(self, whole: &str) -> impl Iterator<Item = String> {
        (1..=self.len()).map(move |entry| match self {
            Self::One => whole.to_owned(),
            _ => format!("{whole}[{entry}]"),
        })
    }

    /// The error for a formula of this shape, where another is `needed`.
    pub fn refused(self, expr: &Expr, needed: impl fmt::Display) -> Error {
        let (subject, name) =
            expr.name().map_or(("this".to_owned(), "x"), |own| (quoted(own), own));
        let error = Error::invalid(format!("{subject} is {self}, but {needed} is needed here"));
        match self {
            Self::One => error,
            Self::Vector(_) => error.with_help(format!(
                "`{name}[1]`, `max({name})`, `min({name})` and `sum({name})` are each one number"
            )),
            Self::Matrix(..) => error.with_help(format!(
                "write `{name}[i, j]` for an entry, `{name}[i]` for a row, or `@` for a product"
            )),
        }
        .spanning(&expr.span)
    }

    /// Itself, unless it is too large.
    pub fn within_limits(self) -> Result<Self, Error> {
        let (kind, limit) = match self {
            Self::Matrix(..) => ("matrix", limits::MATRIX_ENTRIES),
            _ => ("vector", limits::VECTOR_LENGTH),
        };
        let message = || format!("this is {self}, and a {kind} may have {limit} entries");
        (self.len() <= limit).then_some(self).ok_or_else(|| Error::new(ErrorKind::Limit, message()))
    }
}

impl Meaning {
    pub fn shape(&self) -> Shape {
        match self {
            Self::List(list) => list
                .rows
                .map_or(Shape::Vector(list.columns), |rows| Shape::Matrix(rows, list.columns)),
            Self::Vector(len) | Self::Whole(_, len) => Shape::Vector(*len),
            Self::Entries(all) => Shape::Vector(all.len()),
            Self::Node(_) | Self::Input(_) | Self::Constant(_) | Self::Barred(_) => Shape::One,
        }
    }
}

impl Lowering<'_> {
    /// A fault that is not one of shape is left for the lowering to find.
    pub fn shape(&self, expr: &Expr) -> Result<Shape, Error> {
        match &expr.form {
            Form::Number(_) | Form::Text(_) => Ok(Shape::One),
            Form::Name(name) => {
                let own = self.within_means.iter().chain(&self.scope).find(|own| own.0 == *name);
                Ok(own.map_or(Shape::One, |own| own.1.shape()))
            }
            Form::List(items) => self.of_list(items),
            Form::Range(ends) => self.ends(ends).map(|own| Shape::Vector(own.count())),
            Form::Index(whole, indices) => self.of_index(whole, indices),
            Form::Product(sides) => self.of_product(sides),
            Form::Call(name, arguments) => self.of_call(&name.text.to_ascii_lowercase(), arguments),
            Form::Negate(_) | Form::Not(_) | Form::Chain(..) => self.common(expr.parts()),
        }
        .map_err(|error| error.spanning(&expr.span))
    }

    /// That of an operation which takes these entry by entry.
    pub fn common<'e>(&self, parts: impl IntoIterator<Item = &'e Expr>) -> Result<Shape, Error> {
        parts.into_iter().try_fold(Shape::One, |before, part| match (before, self.shape(part)?) {
            (shape, Shape::One) | (Shape::One, shape) => Ok(shape),
            (a, b) if a == b => Ok(a),
            (a, b) => {
                let has_matrix = [a, b].iter().any(|own| matches!(own, Shape::Matrix(..)));
                let product = if has_matrix { ". Write `@` for a matrix product" } else { "" };
                Err(Error::invalid(format!("the shapes do not match: {a}, and then {b}"))
                    .with_help(format!("operators and functions go entry by entry{product}"))
                    .spanning(&part.span))
            }
        })
    }

    /// The same shape, unless it is too large. One with an entry or a row for each row of the data is not.
    pub(super) fn limited(&self, shape: Shape) -> Result<Shape, Error> {
        match shape {
            Shape::Vector(rows) | Shape::Matrix(rows, _) if self.totals.has_length(rows) => {
                Ok(shape)
            }
            _ => shape.within_limits(),
        }
    }

    fn of_list(&self, items: &[Expr]) -> Result<Shape, Error> {
        let first =
            self.shape(items.first().ok_or_else(|| Error::invalid("this list is empty"))?)?;
        for item in items {
            let own = self.shape(item)?;
            if own != first || matches!(own, Shape::Matrix(..)) {
                let message = format!("this item of the list is {own}, but the first is {first}");
                return Err(Error::invalid(message)
                    .with_help("a list holds numbers, or the rows of a matrix. `concat(a, b)` joins vectors")
                    .spanning(&item.span));
            }
        }
        Ok(match first {
            Shape::One => Shape::Vector(items.len()),
            row => Shape::Matrix(items.len(), row.len()).within_limits()?,
        })
    }

    fn of_index(&self, whole: &Expr, indices: &[Expr]) -> Result<Shape, Error> {
        let (shape, at) = (self.shape(whole)?, self.common(indices)?);
        let is_range = |own: &Expr| matches!(own.form, Form::Range(_));
        match (shape, indices, at) {
            (.., Shape::Matrix(..)) => Err(Error::invalid("a matrix cannot be an index")),
            (Shape::Matrix(_, columns), [_], Shape::One) => Ok(Shape::Vector(columns)),
            (Shape::Matrix(..), [row], _) => Err(at.refused(row, "the number of one row")),
            (Shape::Matrix(..), [a, b], _) if is_range(a) && is_range(b) => {
                Err(Error::invalid("a matrix takes a range of rows or of columns, and not both"))
            }
            _ => Ok(at),
        }
    }

    fn of_product(&self, [left, right]: &[Expr; 2]) -> Result<Shape, Error> {
        let checked = |side: &Expr| {
            self.limited(self.shape(side)?).map_err(|error| error.spanning(&side.span))
        };
        // A name that is not known has no shape to speak of.
        for name in [left, right].into_iter().filter(|_| self.mean.is_none()) {
            if let Some(text) = name.name() {
                self.meaning(text).map_err(|error| error.spanning(&name.span))?;
            }
        }
        match (checked(left)?, checked(right)?) {
            (Shape::Vector(a), Shape::Vector(b)) if a == b => Ok(Shape::One),
            (Shape::Matrix(len, a), Shape::Vector(b))
            | (Shape::Vector(a), Shape::Matrix(b, len))
                if a == b =>
            {
                self.limited(Shape::Vector(len))
            }
            (Shape::Matrix(rows, a), Shape::Matrix(b, columns)) if a == b => {
                Shape::Matrix(rows, columns).within_limits()
            }
            (a, b) => Err(Error::invalid(format!("`@` cannot multiply {a} by {b}")).with_help(
                if a == Shape::One || b == Shape::One {
                    "multiply by a number with `*`"
                } else {
                    "a row of the first needs as many numbers as a column of the second"
                },
            )),
        }
    }

    fn of_call(&self, function: &str, arguments: &[Argument]) -> Result<Shape, Error> {
        let values = Vec::from_iter(arguments.iter().map(|own| &own.value));
        match (function, &values[..]) {
            ("sum" | "min" | "max" | "log_sum_exp", [a]) => match self.shape(a)? {
                shape @ Shape::Matrix(..) => Err(shape.refused(a, "a vector")),
                _ => Ok(Shape::One),
            },
            ("zeros", [len]) => self.length(len).map(Shape::Vector),
            // Each entry may have a row of its own.
            ("pick", [fixed, x]) | ("interp", [x, _, fixed]) => match &fixed.form {
                Form::Index(whole, row)
                    if matches!(self.shape(whole)?, Shape::Matrix(..)) && row.len() == 1 =>
                {
                    self.common([x, &row[0]])
                }
                _ => self.shape(fixed).and(self.shape(x)),
            },
            ("roll", [a, _]) => match self.shape(a)? {
                shape @ Shape::Vector(_) => Ok(shape),
                shape => Err(shape.refused(a, "a vector")),
            },
            ("transpose", [a]) => Ok(match self.shape(a)? {
                Shape::Matrix(rows, columns) => Shape::Matrix(columns, rows),
                shape => return Err(shape.refused(a, "a matrix")),
            }),
            ("concat", _) => {
                let len = |&own: &&Expr| match self.shape(own)? {
                    shape @ Shape::Matrix(..) => Err(shape.refused(own, "a vector")),
                    shape => Ok(shape.len()),
                };
                Shape::Vector(values.iter().map(len).sum::<Result<usize, _>>()?.max(1))
                    .within_limits()
            }
            ("zeros" | "pick" | "interp" | "roll" | "transpose", _) => Ok(Shape::One),
            _ if COMPOUND.iter().any(|own| own.0 == function) => self.of_compound_call(arguments),
            _ => self.common(values),
        }
    }

    /// A vector's length, as it was written.
    pub fn length(&self, expr: &Expr) -> Result<usize, Error> {
        let (len, limit) = (self.whole_number(expr)?, limits::VECTOR_LENGTH);
        if (1..=limit as i64).contains(&len) {
            return Ok(len as usize);
        }
        let message =
            format!("a vector may have 1 to {limit} entries, and not {}", figure(len as f64));
        let kind =
            if len < 1 { Error::invalid(message) } else { Error::new(ErrorKind::Limit, message) };
        Err(kind.spanning(&expr.span))
    }
}
