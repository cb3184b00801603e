//! What a model feeds with outcomes, so that its quantiles can be found.

use super::search::{LANES, Search};
use crate::estimands::Columns;
use crate::job::{Context, Summary};
use crate::{Error, Result, Samples};

/// A sampler is asked for this many steps of its lanes at once.
const ROWS: usize = 8;

/// Takes a model's outcomes, a pass at a time, and finds its quantiles among them.
pub struct Finder<'a> {
    pub(super) columns: &'a Columns,
    /// As in [`Locating`](super::Locating).
    pub(super) budget: u64,
    pub(super) accuracy: f64,
    pub(super) searches: Vec<Search>,
    /// How many lanes there are to be. With fewer than [`LANES`], there is only one pass, which is a part of the first.
    pub(crate) width: usize,
    /// How many steps of each lane this pass is to have.
    pub(crate) rows: u64,
    /// Whether indicators are to be smoothed where the density is even. Levels need that for a finite variance.
    pub(crate) smooths: bool,
    pub(super) summary: Summary,
}

impl Finder<'_> {
    /// Runs every pass. `draw` gets the number of the pass, and fills a run of whole rows for each of the model's
    /// outputs. `cost` is about the steps of one outcome in that pass.
    ///
    /// # Errors
    ///
    /// Those of `draw`, and if an outcome is not finite.
    pub fn feed(
        &mut self,
        cost: impl Fn(u32) -> u64,
        context: &mut Context,
        mut draw: impl FnMut(u32, &mut Context, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let len = (ROWS * self.width).max(LANES);
        let (mut outputs, read) =
            (vec![0.0; self.columns.inputs * len], self.columns.with_conditions());
        self.rows = self.rows.min(self.budget / LANES as u64 / cost(0).max(1)).max(1);
        for pass in 0.. {
            for _ in 0..self.rows.div_ceil((len / self.width) as u64) {
                outputs.fill(0.0);
                draw(pass, context, &mut outputs)?;
                if let Some(at) = outputs.iter().position(|value| !value.is_finite()) {
                    let (output, value, step) =
                        (at / len, outputs[at], context.steps() / LANES as u64);
                    return Err(Error::NonFiniteMeasure { output, value, step });
                }
                self.add(|item| (&outputs[read.items[item].input * len..][..len], None))?;
            }
            if !self.go_on(cost(pass + 1), context) {
                break;
            }
        }
        for search in self.searches.iter().filter(|_| self.width == LANES) {
            search.record_tangent(search.item, self.smooths, &mut self.summary);
        }
        Ok(())
    }

    /// Takes some rows of each item [and of each condition](Columns::with_conditions), with their samples if a row has
    /// any number of values.
    pub(crate) fn add<'a>(
        &mut self,
        rows: impl Fn(usize) -> (&'a [f64], Option<Samples<'a>>),
    ) -> Result<()> {
        let mut conditions = (self.columns.items.len()..).map(&rows);
        for search in &mut self.searches {
            let (column, samples) = rows(search.item);
            let steps = (column.len() / LANES) as u64;
            match (self.columns.items[search.item].given.and_then(|_| conditions.next()), samples) {
                (Some((given, of_samples)), _) => {
                    let all = samples.map_or(column, |own| own.values).iter().zip(0..);
                    let slot = |at: u32| samples.map_or(at, |own| own.slots[at as usize]);
                    let held = all
                        .zip(of_samples.map_or(given, |own| own.values))
                        .filter(|own| *own.1 != 0.0);
                    let (values, slots): (Vec<_>, Vec<_>) =
                        held.map(|((&x, at), _)| (x, slot(at))).unzip();
                    // How many there are for each step is not known.
                    search.add_samples(
                        Samples { values: &values, slots: &slots, weight: f64::NAN },
                        steps,
                    );
                }
                (None, Some(samples)) => search.add_samples(samples, steps),
                (None, None) => search.add(column),
            }
            if !column.iter().fold(true, |all, x| all & x.is_finite()) {
                return Err(Error::OutOfRange);
            }
        }
        Ok(())
    }

    /// Ends a pass, and says whether there is to be another, whose outcomes would take so many steps each.
    pub(crate) fn go_on(&mut self, cost: u64, context: &Context) -> bool {
        if self.width < LANES {
            return false;
        }
        let error = self.searches.iter_mut().map(Search::finish_pass).fold(0.0, f64::max);
        self.rows *= 4;
        let steps = self.rows.saturating_mul(LANES as u64).saturating_mul(cost);
        let is_known = error <= self.accuracy || !context.stream.was_used();
        !is_known && context.steps().saturating_add(steps) <= self.budget
    }
}
