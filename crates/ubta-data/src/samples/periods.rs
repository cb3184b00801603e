//! The rows of a log, period by period.

use std::{borrow::Cow, collections::HashMap};

use crate::Error;
use crate::cells::UNCOMPUTED;
use crate::formats::grid::{Row, Rows};
use crate::tables::fault::Fault;
use crate::tables::table::Table;
use crate::text::plain;

/// The rows that share each value of a column, in any letter case. Periods and their rows are in the file's order.
pub(crate) struct Periods<'a> {
    /// One period after another.
    pub rows: Rows<'a>,
    pub sizes: Vec<u32>,
}

impl<'a> Periods<'a> {
    /// With no column `by`, there is one period.
    pub fn new(table: &'a Table, rows: &Rows<'a>, by: Option<usize>) -> Result<Self, Error> {
        let Some(by) = by else {
            return Ok(Self { rows: rows.clone(), sizes: vec![rows.len() as u32] });
        };
        let (mut periods, mut members) = (HashMap::new(), Vec::with_capacity(rows.len()));
        table.each(rows.iter(), |row| {
            let label = match plain(row.cell(by).text) {
                label if label.is_empty() || label == UNCOMPUTED => {
                    return Err(Fault::new(row, by, ""));
                }
                label if label.contains(char::is_uppercase) => Cow::Owned(label.to_lowercase()),
                label => label,
            };
            let next = periods.len() as u32;
            members.push((*periods.entry(label).or_insert(next), row.index() as u32));
            Ok(())
        })?;
        drop(periods);
        members.sort_unstable();
        let sizes = members.chunk_by(|a, b| a.0 == b.0).map(|period| period.len() as u32).collect();
        Ok(Self { rows: table.grid.select(members.iter().map(|member| member.1).collect()), sizes })
    }

    /// How many have only one row.
    pub fn lone(&self) -> usize {
        self.sizes.iter().filter(|&&size| size == 1).count()
    }

    /// The first row that is alone in its period.
    pub fn first_lone_row(&self) -> Option<Row<'a>> {
        let before = self.sizes.iter().take_while(|&&size| size > 1);
        self.rows.get(before.map(|&size| size as usize).sum())
    }
}
