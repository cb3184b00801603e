//! A process with its columns in place of its outputs.

use super::columns::{Columns, Item};
use crate::model::{Adding, Origin, RegressorLayout, add_rows, add_rows_of};
use crate::{Buffer, Isa, Lanes, Mapped, Process, Transform};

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
            let points = match &item.grid {
                Some(grid) => grid.points().iter().copied().map(Some).collect(),
                None => vec![None],
            };
            let origin = inner.origins.get(item.input).copied();
            points.into_iter().filter_map(move |at_most| Some(Origin { at_most, ..origin? }))
        });
        RegressorLayout { origins: origins.collect(), sources: inner.sources }
    }

    fn copied(&self, output: usize) -> Option<usize> {
        self.copies[output]
    }

    fn as_adding(&self) -> Option<&dyn Adding> {
        Some(self)
    }

    fn apply_to_samples(&self, inner: &dyn Lanes, len: usize, mut outputs: &mut [f64]) {
        for item in self.items {
            let own;
            (own, outputs) = outputs.split_at_mut(item.width() * len);
            if let Some(grid) = &item.grid
                && let Some(samples) = inner.samples(item.input)
            {
                samples.count_up_to(grid.points(), item.probability > Some(0.5), own, len);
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
        let width = sums.len() / self.copies.len();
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
            for (index, (&point, (sums, peaks))) in grid.points().iter().zip(&mut rows).enumerate()
            {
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
        }
    }
}
