//! A process whose outputs are functions of another's.

use std::ops::Range;

use super::{Agreement, Knowledge, Lanes, Output, Process, Samples, Side, Signals};
use crate::{Buffer, Isa, Stream};

/// A function from some outputs to others, applied to many steps at once.
///
/// A closure from `&f64` to an [`Output`] is one, and reads the first input.
pub trait Transform: Sync {
    /// How many outputs it makes.
    fn outputs(&self) -> usize;

    /// Fills the columns of `outputs` from those of `inputs`. Each column holds `len` numbers.
    /// `scratch` is kept from call to call.
    ///
    /// # Panics
    ///
    /// It may, if either slice lacks a column.
    fn apply(
        &self,
        isa: Isa,
        len: usize,
        inputs: &[f64],
        outputs: &mut [f64],
        scratch: &mut Buffer,
    );

    /// What the process shows, given what the one beneath does. By default each output is a new one.
    fn signals(&self, mut inner: Signals) -> Signals {
        match inner.sources.len() {
            1 => Signals::of(inner.sources.remove(0), self.outputs()),
            _ => Signals::default(),
        }
    }

    /// The input that this output is a copy of, if that is known.
    fn copied(&self, _output: usize) -> Option<usize> {
        None
    }

    /// Fills again the columns whose inputs are sums of [`Samples`], if it must see those one by one.
    fn apply_to_samples(&self, _inner: &dyn Lanes, _len: usize, _outputs: &mut [f64]) {}

    /// Itself, if it can add up its outputs without writing them out.
    fn as_adding(&self) -> Option<&dyn Adding> {
        None
    }
}

/// A [`Transform`] whose outputs are too many to keep in cache.
pub trait Adding {
    /// Adds the outputs of these columns of inputs, which are `len` long, as [`Lanes::advance_adding`] does.
    fn add(
        &self,
        isa: Isa,
        len: usize,
        inputs: &[f64],
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
    );
}

impl<O: Output, F: Fn(&f64) -> O + Sync> Transform for F {
    fn outputs(&self) -> usize {
        O::COUNT
    }

    fn apply(&self, isa: Isa, len: usize, inputs: &[f64], outputs: &mut [f64], _: &mut Buffer) {
        isa.run(
            #[inline(always)]
            move || {
                for index in 0..O::COUNT {
                    for (output, input) in outputs[index * len..][..len].iter_mut().zip(inputs) {
                        *output = self(input).get(index);
                    }
                }
            },
        );
    }
}

/// A process seen through a [`Transform`].
#[derive(Clone, Debug)]
pub struct Mapped<P, T> {
    process: P,
    transform: T,
}

impl<P: Process, T: Transform> Mapped<P, T> {
    /// The same chain as `process`, with `transform`'s outputs in place of its own.
    pub fn new(process: P, transform: T) -> Self {
        Self { process, transform }
    }
}

impl<P: Process, T: Transform> Process for Mapped<P, T> {
    fn outputs(&self) -> usize {
        self.transform.outputs()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        Box::new(Block {
            inner: self.process.lanes(width, isa),
            inner_outputs: self.process.outputs(),
            transform: &self.transform,
            isa,
            width,
            inputs: Buffer::default(),
            scratch: Buffer::default(),
        })
    }

    fn step_cost(&self) -> u64 {
        self.process.step_cost()
    }

    fn knowledge(&self) -> Knowledge {
        Knowledge { skews: Vec::new(), ..self.process.knowledge() }
    }

    fn signals(&self) -> Signals {
        self.transform.signals(self.process.signals())
    }
}

struct Block<'a, T> {
    inner: Box<dyn Lanes + 'a>,
    inner_outputs: usize,
    transform: &'a T,
    isa: Isa,
    width: usize,
    inputs: Buffer,
    scratch: Buffer,
}

impl<T: Transform> Block<'_, T> {
    fn transform(&mut self, len: usize, values: &mut [f64]) {
        self.transform.apply(self.isa, len, &self.inputs, values, &mut self.scratch);
        self.transform.apply_to_samples(&*self.inner, len, values);
    }
}

impl<T: Transform> Lanes for Block<'_, T> {
    fn restart(&mut self, side: Side) {
        self.inner.restart(side);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.inner.draw(stream, steps);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        let Some(values) = values else {
            return self.inner.advance(side, steps, None);
        };
        let len = steps.len() * self.width;
        let inputs = self.inputs.set_len(self.inner_outputs * len);
        self.inner.advance(side, steps, Some(inputs));
        self.transform(len, values);
    }

    fn advance_showing(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        signals: &mut [f64],
    ) {
        let len = steps.len() * self.width;
        let inputs = self.inputs.set_len(self.inner_outputs * len);
        self.inner.advance_showing(side, steps, inputs, signals);
        self.transform(len, values);
    }

    fn advance_adding(
        &mut self,
        steps: usize,
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
        signals: &mut [f64],
    ) -> bool {
        let Some(adding) = self.transform.as_adding().filter(|_| self.inner.samples(0).is_none())
        else {
            return false;
        };
        let len = steps * self.width;
        let inputs = self.inputs.set_len(self.inner_outputs * len);
        match signals {
            [] => self.inner.advance(Side::Leader, 0..steps, Some(inputs)),
            _ => self.inner.advance_showing(Side::Leader, 0..steps, inputs, signals),
        }
        adding.add(self.isa, len, inputs, sums, peaks);
        true
    }

    fn samples(&self, output: usize) -> Option<Samples<'_>> {
        self.inner.samples(self.transform.copied(output)?)
    }

    fn features(&self, side: Side, features: &mut [f64]) {
        self.inner.features(side, features);
    }

    fn compare(&self, equal: &mut [bool]) {
        self.inner.compare(equal);
    }

    fn distance(&self, lane: usize) -> f64 {
        self.inner.distance(lane)
    }

    fn retain(&mut self, keep: &[bool]) {
        self.width = keep.iter().filter(|&&keep| keep).count();
        self.inner.retain(keep);
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        self.inner.non_finite(side)
    }

    fn outgrown(&self, side: Side) -> Option<String> {
        self.inner.outgrown(side)
    }

    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        self.inner.mark_apart(rule, apart);
    }

    fn redraw_apart(&mut self, stream: &mut Stream) {
        self.inner.redraw_apart(stream);
    }

    fn count_apart(&self, counts: &mut Vec<f64>) {
        self.inner.count_apart(counts);
    }

    fn count_branches(&mut self, counts: &mut Vec<f64>) {
        self.inner.count_branches(counts);
    }
}
