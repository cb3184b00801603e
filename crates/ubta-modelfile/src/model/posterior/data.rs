//! `data`: columns, matrices of columns, and the rows that the columns of one file have in common.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::{
    Error, Observations, Warning, WarningKind,
    distribution::{self, Family, Sample, Scheme},
    document::{Item, Value},
    formula::{List, Lookup, Scope},
    model::{Reader, names},
    syntax::{Argument, Expr, Form},
    wording::{count, quoted},
};

/// One entry of `data`.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub item: &'a Item,
    pub columns: Vec<Column>,
    pub is_matrix: bool,
}

#[derive(Clone)]
pub(super) struct Column {
    pub sample: Arc<Sample>,
    /// The text of any `sheet`.
    sheet: String,
    /// Whether it has no `where`, or one that looks at the column itself, as for an empty cell.
    drops_own_rows: bool,
}

impl Column {
    pub fn observations(&self) -> &Observations {
        &self.sample.observations
    }

    fn listed(values: Vec<f64>) -> Result<Self, Error> {
        let sample = Sample::new(Observations::listed(values), None)?;
        Ok(Self { sample, sheet: String::new(), drops_own_rows: true })
    }

    fn of_call(expr: &Expr, reader: &Reader<'_>, constants: &Scope) -> Result<Self, Error> {
        let Family::Data(sample) = distribution::read(expr, constants, reader.files)?.family else {
            return Err(not_a_column());
        };
        if sample.scheme != Scheme::Independent {
            return Err(Error::invalid(
                "`block` and `censored` are for resampling, and this column is taken whole",
            ));
        }
        let text = |name: &str| {
            let argument =
                expr.arguments_of("data").unwrap_or_default().iter().find(|own| own.is(name));
            argument.map_or(String::new(), |own| match &own.value.form {
                Form::Text(text) | Form::Name(text) => text.to_lowercase(),
                other => format!("{other:?}"),
            })
        };
        let is_test_for_empty =
            |own: &str| own.contains("''") || own.contains("\"\"") || own.contains("!=");
        let (filter, name) = (text("where"), text("column"));
        let drops_own_rows =
            filter.is_empty() || filter.contains(&name) && is_test_for_empty(&filter);
        Ok(Self { sample, sheet: text("sheet"), drops_own_rows })
    }
}

fn not_a_column() -> Error {
    Error::invalid("an entry of `data` must be a column or a matrix")
        .with_help("write a list of numbers, or \"data(file='heights.csv', column='cm')\"")
}

/// The calls for the single columns of `data(…, columns=['a', 'b'])`, if it is such a call.
fn split(expr: &Expr) -> Option<Vec<Expr>> {
    let is_list = |own: &Argument| own.is("columns") || own.is("column");
    let at = expr.arguments_of("data")?.iter().position(is_list)?;
    let Form::List(names) = &expr.arguments_of("data")?[at].value.form else { return None };
    let call = |name: &Expr| {
        let mut own = expr.clone();
        if let Form::Call(_, arguments) = &mut own.form {
            arguments[at].name.iter_mut().for_each(|own| own.text = "column".to_owned());
            arguments[at].value = name.clone();
        }
        own
    };
    (!names.is_empty()).then(|| names.iter().map(call).collect())
}

impl<'a> Entry<'a> {
    pub fn read_all(reader: &Reader<'a>, constants: &Scope) -> Result<Vec<Self>, Error> {
        names::entries(reader.table, "data")?
            .iter()
            .map(|own| Self::read(own, reader, constants))
            .collect()
    }

    fn read(item: &'a Item, reader: &Reader<'_>, constants: &Scope) -> Result<Self, Error> {
        let of_call = |expr: &Expr| Column::of_call(expr, reader, constants);
        let listed = |values| Column::listed(values).map_err(|own| own.at(&item.place));
        let (columns, is_matrix) = match &item.value {
            Value::Text(_) => item.read(|expr| match split(expr) {
                Some(calls) => Ok((calls.iter().map(of_call).collect::<Result<_, _>>()?, true)),
                None => Ok((vec![of_call(expr)?], false)),
            })?,
            Value::List(cells) if cells.iter().any(|own| own.text().contains("data(")) => {
                (cells.iter().map(|own| own.read(of_call)).collect::<Result<_, _>>()?, true)
            }
            Value::List(cells) => {
                let list = names::list(item, cells, Item::number)?;
                let columns =
                    if list.rows.is_some() { list.transposed() } else { List::of(list.values) };
                (
                    columns.each_row().map(|own| listed(own.to_vec())).collect::<Result<_, _>>()?,
                    list.rows.is_some(),
                )
            }
            _ => return Err(not_a_column().at(&item.place)),
        };
        Ok(Self { item, columns, is_matrix })
    }

    pub fn rows(&self) -> usize {
        self.columns[0].observations().values().len()
    }

    pub fn matrix(&self) -> Result<List, Error> {
        let each = self.columns.iter().map(|own| own.observations().values());
        if let Some((at, other)) = each.clone().enumerate().find(|own| own.1.len() != self.rows()) {
            let (name, rows) = (quoted(&self.item.key), count(self.rows(), "row"));
            let message =
                format!("column 1 of {name} has {rows}, but column {} has {}", at + 1, other.len());
            return Err(Error::invalid(message).at(&self.item.place));
        }
        let (rows, values) = (Some(self.columns.len()), each.flatten().copied().collect());
        Ok(List { rows, columns: self.rows(), values, lookup: Lookup::Index }.transposed())
    }
}

/// The same entries, where the columns of a file that share some rows keep just those that all of them have. There are
/// none if that changes nothing.
pub(super) fn paired<'a>(entries: &[Entry<'a>]) -> Result<Option<Vec<Entry<'a>>>, Error> {
    let (mut entries, mut is_changed) = (entries.to_vec(), false);
    let mut groups: Vec<(BTreeSet<u32>, Vec<&mut Column>)> = Vec::new();
    for column in entries.iter_mut().flat_map(|own| &mut own.columns) {
        let place = |own: &Column| Some((own.sample.source.as_ref()?.0.clone(), own.sheet.clone()));
        let rows = BTreeSet::from_iter(column.observations().row_numbers());
        let is_own = |group: &&mut (BTreeSet<u32>, Vec<&mut Column>)| {
            place(column).is_some()
                && place(group.1[0]) == place(column)
                && !group.0.is_disjoint(&rows)
        };
        match groups.iter_mut().find(is_own) {
            Some((common, members)) => {
                common.retain(|own| rows.contains(own));
                members.push(column);
            }
            None => groups.push((rows, vec![column])),
        }
    }
    for (common, members) in groups {
        for column in members
            .into_iter()
            .filter(|own| own.observations().row_numbers().count() > common.len())
        {
            let kept = column.observations().only_rows(|row| common.contains(&row));
            (column.sample, is_changed) = (Sample::new(kept, column.sample.source.clone())?, true);
        }
    }
    Ok(is_changed.then_some(entries))
}

/// A warning if the entries of one `sum` are of one length by chance, and whether each only left out its own gaps.
pub(super) fn unpaired(entries: &[&Entry]) -> Option<(Warning, bool)> {
    let ([first, rest @ ..], observations) =
        (entries, |own: &'_ &Entry| own.columns[0].sample.observations.clone())
    else {
        return None;
    };
    let second = rest.iter().find(|own| observations(first).has_other_rows(&observations(own)))?;
    let message = format!(
        "a `sum` pairs {} with {} in order, but they come from different rows. Unless that is meant, give both the \
         same `where`",
        quoted(&first.item.key),
        quoted(&second.item.key)
    );
    let are_gaps = entries.iter().all(|own| own.columns[0].drops_own_rows);
    Some((Warning::new(WarningKind::UnpairedRows, message), are_gaps))
}
