//! The outputs that some questions need, from those of the process.

use super::Item;
use crate::model::{Adding, Origin, RegressorLayout, add_rows, add_rows_of};
use crate::{Buffer, Isa, Lanes, Transform};

pub(super) struct Columns<'a> {
    items: &'a [Item],
    /// For each output, the input that it is a copy of, unless it is an indicator.
    copies: Vec<Option<usize>>,
}

impl<'a> Columns<'a> {
    pub(super) fn new(items: &'a [Item]) -> Self {
        let own = |item: &Item| {
            std::iter::repeat_n(item.grid.is_none().then_some(item.input), item.outputs())
        };
        Self { items, copies: items.iter().flat_map(own).collect() }
    }
}

impl Transform for Columns<'_> {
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
            (own, outputs) = outputs.split_at_mut(item.outputs() * len);
            if let Some(grid) = &item.grid
                && let Some(samples) = inner.samples(item.input)
            {
                samples.count_up_to(grid.points(), item.probability > Some(0.5), own, len);
            }
        }
    }

    fn apply(&self, isa: Isa, len: usize, inputs: &[f64], outputs: &mut [f64], _: &mut Buffer) {
        let mut columns = outputs.chunks_exact_mut(len);
        for item in self.items {
            let input = &inputs[item.input * len..][..len];
            let Some(grid) = &item.grid else {
                columns.by_ref().take(1).for_each(|column| column.copy_from_slice(input));
                continue;
            };
            for (index, (&point, column)) in grid.points().iter().zip(&mut columns).enumerate() {
                isa.run(
                    #[inline(always)]
                    move || {
                        for (share, &x) in column.iter_mut().zip(input) {
                            *share = if x <= point { 1.0 } else { 0.0 };
                        }
                        if index == 0 {
                            // A comparison would hide a value that is not finite.
                            for (share, &x) in column.iter_mut().zip(input) {
                                *share = if x.is_finite() { *share } else { x };
                            }
                        }
                    },
                );
            }
        }
    }
}

impl Adding for Columns<'_> {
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
