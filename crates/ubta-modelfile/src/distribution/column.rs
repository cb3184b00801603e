//! `data(…)` as a list: a column taken whole and in order.

use std::sync::Arc;

use ubta_data::Quantity;

use super::affine::Affine;
use super::arguments::Arguments;
use super::files::{Files, Query};
use super::resample;
use super::sample::Sample;
use crate::{
    Error,
    formula::{Lowering, Scope},
    syntax::{Expr, Form},
};

pub(crate) struct Column {
    /// There is none where a cell that may be blank is.
    pub values: Vec<Option<f64>>,
    pub sample: Arc<Sample>,
}

fn arguments(expr: &Expr) -> Result<Arguments<'_>, Error> {
    match &expr.form {
        Form::Call(name, given) if name.text.eq_ignore_ascii_case("data") => {
            let own = Arguments::check(&resample::SIGNATURE, given, Lowering::new(Scope::new()))?;
            match resample::SCHEMES.into_iter().find(|name| own.has(name)) {
                Some(name) => Err(own.refuse(name, format!("`{name}` is for resampling, and this column is taken whole"))),
                None => Ok(own),
            }
        }
        _ => Err(Error::invalid("expected a list, or a file's column").with_help(
            "write a value for each interval, as in [20, 45, 60], or \"data(file='forecast.csv', column='calls')\"",
        )),
    }
}

impl Column {
    /// Its numbers, which may be shifted or scaled.
    pub fn numbers(expr: &Expr, files: &Files, may_be_blank: bool) -> Result<Self, Error> {
        let Affine { law, scale, shift } = Affine::of(expr, &Scope::new())?;
        let mut arguments = arguments(law)?;
        let (sample, cells) = match arguments.column("column")?.filter(|_| may_be_blank) {
            Some(name) => {
                let query = Query {
                    quantity: Quantity::Filled(name),
                    ..Query::new(&mut arguments, files)?
                };
                (query.sample(&arguments, files)?, Self::cells(&mut arguments, files)?)
            }
            None => (resample::original(&mut arguments, files)?, Vec::new()),
        };
        let mut numbers = sample.values.iter().map(|value| value * scale + shift);
        let values = match cells.is_empty() {
            true => numbers.map(Some).collect(),
            false => cells
                .iter()
                .map(|&(_, is_blank)| if is_blank { None } else { numbers.next() })
                .collect(),
        };
        Ok(Self { values, sample })
    }

    /// The text of its cells.
    pub fn texts(expr: &Expr, files: &Files) -> Result<Vec<String>, Error> {
        Ok(Self::cells(&mut arguments(expr)?, files)?.into_iter().map(|(text, _)| text).collect())
    }

    fn cells(arguments: &mut Arguments<'_>, files: &Files) -> Result<Vec<(String, bool)>, Error> {
        let name = arguments.column("column")?;
        let name = name.ok_or_else(|| Error::invalid("`data` lacks `file` and `column`"))?;
        let query = Query::new(arguments, files)?;
        let read = |query: &Query| {
            Ok(Arc::new(query.file.cells(&name, query.condition(arguments)?.as_ref())?))
        };
        Ok(files.cells.get_or_read(query, read)?.to_vec())
    }
}
