//! A process whose outputs are functions of another's.

use std::ops::Range;

use super::{
    Cloning, Knowledge, LaneCopy, Lanes, Output, Process, RegressorLayout, Regressors, Samples,
    SeparateNoise, Side, Summing, Visitor,
};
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

    /// The layout of the regressors, given that of the process beneath. By default each output is a new one.
    fn layout(&self, mut inner: RegressorLayout) -> RegressorLayout {
        match inner.sources.len() {
            1 => inner.sources.remove(0).layout(self.outputs()),
            _ => RegressorLayout::default(),
        }
    }

    /// The input that this output is a copy of, if that is known.
    fn copied(&self, _output: usize) -> Option<usize> {
        None
    }

    /// Where an input is a sum of [`Samples`], recomputes the outputs that need each sample, as an indicator does.
    fn apply_to_samples(&self, _inner: &dyn Lanes, _len: usize, _outputs: &mut [f64]) {}

    /// Itself, if it can add up its outputs without writing them out.
    fn as_adding(&self) -> Option<&dyn Adding> {
        None
    }
}

/// A [`Transform`] whose outputs are too many to keep in cache.
pub trait Adding {
    /// Adds the outputs of these columns of inputs, which are `len` long, as [`Summing::advance_summing`] does.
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

#[deny(clippy::missing_trait_methods)]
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

    fn least_width(&self) -> usize {
        self.process.least_width()
    }

    fn knowledge(&self) -> Knowledge {
        self.process.knowledge().of_states()
    }

    /// The transform may mix the settings.
    fn groups(&self, _: u64) -> Vec<Box<dyn Process + '_>> {
        Vec::new()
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
    /// Moves the inner block, and keeps its outputs. `regressors` are recorded unless they are empty.
    fn fill_inputs(&mut self, side: Side, steps: Range<usize>, regressors: &mut [f64]) {
        let inputs = self.inputs.set_len(self.inner_outputs * steps.len() * self.width);
        match regressors {
            [] => self.inner.advance(side, steps, Some(inputs)),
            _ => self.inner.recorder().advance_recording(side, steps, inputs, regressors),
        }
    }
}

#[deny(clippy::missing_trait_methods)]
impl<T: Transform> Lanes for Block<'_, T> {
    fn restart(&mut self, side: Side) {
        self.inner.restart(side);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.inner.draw(stream, steps);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        match values {
            Some(values) => self.advance_recording(side, steps, values, &mut []),
            None => self.inner.advance(side, steps, None),
        }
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

    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        self.inner.separate_noise()
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        self.inner.regressors().is_some().then_some(self)
    }

    fn summing(&mut self, _: bool) -> Option<&mut dyn Summing> {
        (self.transform.as_adding().is_some() && self.inner.samples(0).is_none()).then_some(self)
    }

    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        self.inner.cloning().is_some().then_some(self)
    }

    fn samples(&self, output: usize) -> Option<Samples<'_>> {
        self.inner.samples(self.transform.copied(output)?)
    }

    fn internals(&mut self, visit: &mut Visitor) {
        self.inner.internals(visit);
    }
}

impl<T: Transform> Regressors for Block<'_, T> {
    fn layout(&mut self) -> RegressorLayout {
        self.transform.layout(self.inner.recorder().layout())
    }

    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        let len = steps.len() * self.width;
        self.fill_inputs(side, steps, regressors);
        self.transform.apply(self.isa, len, &self.inputs, values, &mut self.scratch);
        self.transform.apply_to_samples(&*self.inner, len, values);
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        self.inner.recorder().features(side, features);
    }
}

impl<T: Transform> Cloning for Block<'_, T> {
    fn copy_lanes(&mut self, side: Side, copies: &[LaneCopy]) {
        self.inner.cloner().copy_lanes(side, copies);
    }

    fn preview(&mut self, side: Side, values: &mut [f64]) {
        let inputs = self.inputs.set_len(self.inner_outputs * self.width);
        self.inner.cloner().preview(side, inputs);
        self.transform.apply(self.isa, self.width, inputs, values, &mut self.scratch);
    }

    fn scores(&mut self, side: Side, scores: &mut [f64]) -> bool {
        self.inner.cloner().scores(side, scores)
    }
}

impl<T: Transform> Summing for Block<'_, T> {
    fn advance_summing(
        &mut self,
        steps: usize,
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
        regressors: &mut [f64],
    ) {
        self.fill_inputs(Side::Leader, 0..steps, regressors);
        let adding = self.transform.as_adding().expect("only a transform that adds offers this");
        adding.add(self.isa, steps * self.width, &self.inputs, sums, peaks);
    }
}
