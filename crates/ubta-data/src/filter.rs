//! The `where` condition: comparisons joined by `and`, `or` and `not`.

use crate::{
    Error, Warning,
    comparison::{Comparison, Operand, Test},
    fault::Fault,
    grid::{Row, Rows},
    packed::Packed,
    table::Table,
};

/// A condition on rows, with the text that it was written as.
#[derive(Debug)]
#[doc(hidden)]
pub struct Filter {
    pub text: String,
    pub condition: Condition<Comparison>,
}

/// A parsed condition whose tests are `T`.
#[derive(Debug)]
#[doc(hidden)]
pub enum Condition<T> {
    Test(T),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition<Comparison> {
    /// Adds the names of the columns that it reads.
    pub(crate) fn columns<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Test(test) => {
                names.push(&test.column);
                if let Operand::Column(other) = &test.with {
                    names.push(other);
                }
            }
            Self::Not(inner) => inner.columns(names),
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|p| p.columns(names)),
        }
    }

    /// The rows that meet it. Times in the `measured` column are durations.
    pub(crate) fn select<'a>(
        &self,
        table: &'a Table,
        measured: Option<usize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Rows<'a>, Error> {
        let bound = self.bind(&mut |test| test.bind(table, measured, warnings))?;
        let mut rows = table.grid.select(Packed::default());
        table.each(table.rows(), |row| {
            if bound.holds(row)? {
                rows.push(row);
            }
            Ok(())
        })?;
        Ok(rows)
    }

    fn bind<'a>(
        &self,
        bind: &mut impl FnMut(&Comparison) -> Result<Test<'a>, Error>,
    ) -> Result<Condition<Test<'a>>, Error> {
        let mut each =
            |parts: &[Self]| parts.iter().map(|p| p.bind(bind)).collect::<Result<_, _>>();
        Ok(match self {
            Self::All(parts) => Condition::All(each(parts)?),
            Self::Any(parts) => Condition::Any(each(parts)?),
            Self::Not(inner) => Condition::Not(Box::new(inner.bind(bind)?)),
            Self::Test(test) => Condition::Test(bind(test)?),
        })
    }
}

impl Condition<Test<'_>> {
    /// Stops at the first part that decides, so `x != '' and x > 0` passes over empty cells.
    fn holds(&self, row: Row<'_>) -> Result<bool, Fault> {
        let (parts, decisive) = match self {
            Self::Test(test) => return test(row),
            Self::Not(inner) => return Ok(!inner.holds(row)?),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        for part in parts {
            if part.holds(row)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}
