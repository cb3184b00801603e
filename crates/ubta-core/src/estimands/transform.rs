//! A process with its columns in place of its outputs.

use super::columns::{Columns, Item};
use crate::model::{Adding, Origin, RegressorLayout, add_rows, add_rows_of};
use crate::{Buffer, Isa, Lanes, Mapped, Process, Samples, Transform};

impl Columns {
    /// The same chain as `inner`, with these columns as its outputs.
    pub(crate) fn process<'a>(&'a self, inner: &'a dyn Process) -> Box<dyn Process + 'a> {
        if self.are_outputs() {
            return Box::new(inner);
        }
        let own = |item: &Item| {
            std::iter::repeat_n(item.grid.is_none().then_some(item.input), item.width())
        };
        let copies = self.items.iter().flat_map(own).collect();
        Box::new(Mapped::new(inner, OnLanes { columns: self, items: &self.items, copies }))
    }
}

struct OnLanes<'a> {
    columns: &'a Columns,
    items: &'a [Item],
    /// For each column, the output that it is a copy of, unless it is an indicator.
    copies: Vec<Option<usize>>,
}

impl Transform for OnLanes<'_> {
    fn outputs(&self) -> usize {
        self.copies.len()
    }

    fn layout(&self, inner: RegressorLayout) -> RegressorLayout {
        let origins = self.items.iter().flat_map(|item| {
            let points = item.grid.as_ref().map_or(&[][..], |grid| grid.points());
            let origin = inner.origins.get(item.input).copied();
            (0..item.width()).filter_map(move |column| {
                let tail = item.tail().map(|own| (own.grid.probability, item.width() - column));
                let tail =
                    tail.map(|(p, from_end)| (p, if column < points.len() { 0 } else { from_end }));
                Some(Origin { at_most: points.get(column).copied(), tail, ..origin? })
            })
        });
        RegressorLayout { origins: origins.collect(), ..inner }
    }

    fn copied(&self, output: usize) -> Option<usize> {
        self.copies[output]
    }

    fn as_adding(&self) -> Option<&dyn Adding> {
        Some(self)
    }

    fn apply_to_samples(&self, inner: &dyn Lanes, len: usize, mut outputs: &mut [f64]) {
        for item in self.items {
            let mut own;
            (own, outputs) = outputs.split_at_mut(item.width() * len);
            let (Some(grid), Some(samples)) = (&item.grid, inner.samples(item.input)) else {
                continue;
            };
            if item.given.is_none() {
                let indicators;
                (indicators, own) = own.split_at_mut(grid.points().len() * len);
                samples.count_up_to(grid.points(), item.probability > Some(0.5), indicators, len);
            }
            let Some(tail) = item.tail() else { continue };
            let given = item.given.and_then(|own| inner.samples(own)).map(|own| own.values);
            let mut terms = vec![0.0; samples.values.len()];
            for (column, sums) in (item.width() - own.len() / len..).zip(own.chunks_exact_mut(len))
            {
                tail.fill(column, (samples.values, given), &mut terms);
                Samples { values: &terms, ..samples }.add_up(0.0, sums);
            }
        }
    }

    fn apply(&self, isa: Isa, len: usize, inputs: &[f64], outputs: &mut [f64], _: &mut Buffer) {
        isa.run(
            #[inline(always)]
            move || self.columns.fill(len, inputs, outputs),
        );
    }
}

impl Adding for OnLanes<'_> {
    fn add(
        &self,
        isa: Isa,
        len: usize,
        inputs: &[f64],
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
    ) {
        let (width, mut terms) = (sums.len() / self.copies.len(), Buffer::default());
        let mut peaks = peaks.map(|peaks| peaks.chunks_exact_mut(width));
        let mut rows = sums
            .chunks_exact_mut(width)
            .map(|sums| (sums, peaks.as_mut().and_then(Iterator::next)));
        for item in self.items {
            let input = &inputs[item.input * len..][..len];
            let Some(grid) = &item.grid else {
                if let Some((sums, peaks)) = rows.next() {
                    isa.run(
                        #[inline(always)]
                        move || add_rows(input, sums, peaks),
                    );
                }
                continue;
            };
            let points = if item.given.is_none() { grid.points() } else { &[] };
            for (index, (&point, (sums, peaks))) in points.iter().zip(&mut rows).enumerate() {
                isa.run(
                    #[inline(always)]
                    move || {
                        // A comparison would hide a value that is not finite.
                        if index == 0 && !input.iter().fold(true, |all, x| all & x.is_finite()) {
                            sums[0] = f64::NAN;
                        }
                        add_rows_of(
                            input,
                            move |x| if x <= point { 1.0 } else { 0.0 },
                            sums,
                            peaks,
                        );
                    },
                );
            }
            let Some(tail) = item.tail() else { continue };
            let (given, terms) =
                (item.given.map(|own| &inputs[own * len..][..len]), terms.set_len(len));
            for (column, (sums, peaks)) in (points.len()..item.width()).zip(&mut rows) {
                isa.run(
                    #[inline(always)]
                    || {
                        tail.fill(column, (input, given), terms);
                        add_rows(terms, sums, peaks);
                    },
                );
            }
        }
    }
}
