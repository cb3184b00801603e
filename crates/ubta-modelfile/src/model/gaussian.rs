//! `[gaussian]`.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use ubta_core::Chain;
use ubta_models::Gaussian;

use super::{Kind, Parts, Reader, Simulated};
use crate::{
    Error, ErrorKind,
    document::{Item, Value},
    formula::{Feature, Meaning},
    limits,
    wording::count,
};

pub(super) const KIND: Kind = Kind {
    name: "gaussian",
    keys: &["covariance", "sheet"],
    usual: |_| vec![("mean_max".into(), "max(x)".into())],
    read,
    simulates: None,
};

fn read(reader: &mut Reader<'_>) -> Result<Parts, Error> {
    let item = reader.table.require("covariance", "[[1, 0.5], [0.5, 1]]")?;
    let sheet = reader.table.get("sheet");
    let gaussian = match (&item.value, sheet) {
        (Value::List(rows), None) => {
            Gaussian::new(inline(item, rows)?).map_err(|cause| reader.refusal(cause, item))?
        }
        (Value::Text(path), _) => {
            let mut file = reader.files.file(path);
            if let Some(sheet) = sheet {
                let Value::Text(name) = &sheet.value else {
                    return Err(sheet.expected("a name in quotes"));
                };
                file = file.with_sheet(name);
            }
            let read = reader.files.covariance(file).map_err(|error| error.at(&item.place))?;
            reader.record.numbers.push(read.clone());
            reader.note(format!("covariance: read from {}", read.record));
            let help = format!("it was read from {}", read.record);
            read.chain.clone().map_err(|cause| reader.refusal(cause, item).with_help(help))?
        }
        (_, Some(_)) => return Err(item.expected("a workbook's name, since there is a `sheet`")),
        (_, None) => return Err(item.expected("a file's name or a list of rows")),
    };
    let measures =
        reader.measures(vec![("x".to_owned(), Meaning::Vector(gaussian.dimension()))])?;
    let mut features = measures.lowering.features.clone();
    if features.is_empty() {
        features.push(Feature::Coordinate(0));
    }
    let process = gaussian.measure_into(
        features.len(),
        #[inline(always)]
        move |x: &DVector<f64>, out: &mut [f64]| {
            let x = x.as_slice();
            for (out, feature) in out.iter_mut().zip(&features) {
                *out = match *feature {
                    Feature::Coordinate(i) => x[i],
                    Feature::Max => reduce(x, f64::NEG_INFINITY, |a, b| if a > b { a } else { b }),
                    Feature::Min => reduce(x, f64::INFINITY, |a, b| if a < b { a } else { b }),
                    Feature::Sum => reduce(x, 0.0, |a, b| a + b),
                };
            }
        },
    );
    Ok((Simulated::Steps(Arc::new(process)), measures))
}

/// A fold in a fixed order that suits vectors of any width, so every instruction set agrees.
#[inline(always)]
fn reduce(x: &[f64], identity: f64, combine: impl Fn(f64, f64) -> f64) -> f64 {
    const WIDTH: usize = 16;
    let (chunks, rest) = x.as_chunks::<WIDTH>();
    let mut total = rest.iter().fold(identity, |total, &x| combine(total, x));
    if !chunks.is_empty() {
        let mut parts = [identity; WIDTH];
        for chunk in chunks {
            for (part, &x) in parts.iter_mut().zip(chunk) {
                *part = combine(*part, x);
            }
        }
        total = parts.into_iter().fold(total, &combine);
    }
    total
}

fn inline(item: &Item, rows: &[Item]) -> Result<DMatrix<f64>, Error> {
    if rows.len() > limits::DIMENSION {
        let message =
            format!("the covariance has {} rows; the limit is {}", rows.len(), limits::DIMENSION);
        return Err(Error::new(ErrorKind::Limit, message).at(&item.key_place));
    }
    let mut entries = Vec::new();
    let mut width = None;
    for (number, row) in (1..).zip(rows) {
        let Value::List(cells) = &row.value else {
            return Err(row.expected("a list of rows, each a list of numbers"));
        };
        let first = *width.get_or_insert(cells.len());
        if cells.len() != first {
            let found = count(cells.len(), "number");
            let message = format!(
                "the covariance is not square: row {number} has {found}, but row 1 has {first}"
            );
            return Err(Error::invalid(message).at(&row.place));
        }
        for cell in cells {
            entries.push(cell.number()?);
        }
    }
    Ok(DMatrix::from_row_slice(rows.len(), width.unwrap_or(0), &entries))
}
