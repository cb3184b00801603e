//! Runs a scalar [`Chain`] and its measure on lanes.

use std::ops::Range;

use super::agreement::differ;
use super::recording;
use super::totals::add_row;
use super::{
    Agreement, Chain, Cloning, Knowledge, LaneCopy, Lanes, Output, Process, RegressorLayout,
    Regressors, SeparateNoise, Side, Summing, copy_lanes,
};
use crate::{Buffer, Isa, Stream};

/// From this cost up a state is taken to be large, and is kept in cache over several steps.
const LARGE: u64 = 16;

/// So many states stay in registers together.
const GROUP: usize = 32;

pub(super) trait Measure<S, U>: Sync {
    /// Whether there is known to be just one output.
    const SINGLE: bool = false;

    /// Whether the first output is known to be 0 or 1.
    fn is_indicator() -> bool {
        false
    }

    fn outputs(&self) -> usize;

    /// Writes output `j` of `states[i]` and the noise that is to move it to `values[j * stride + i]`.
    fn record(
        &self,
        states: &[S],
        noise: &[U],
        values: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    );
}

/// A measure that returns its outputs.
pub(super) struct Returned<F>(pub(super) F);

impl<S, U, O: Output, F: Fn(&S, &U) -> O + Sync> Measure<S, U> for Returned<F> {
    const SINGLE: bool = O::COUNT == 1;

    #[inline(always)]
    fn is_indicator() -> bool {
        O::is_indicator(0)
    }

    fn outputs(&self) -> usize {
        O::COUNT
    }

    #[inline(always)]
    fn record(&self, states: &[S], noise: &[U], values: &mut [f64], stride: usize, _: &mut [f64]) {
        if O::COUNT == 1 {
            for (value, (state, noise)) in
                values[..states.len()].iter_mut().zip(states.iter().zip(noise))
            {
                *value = self.0(state, noise).get(0);
            }
        } else {
            for (lane, (state, noise)) in states.iter().zip(noise).enumerate() {
                let output = self.0(state, noise);
                for index in 0..O::COUNT {
                    values[index * stride + lane] = output.get(index);
                }
            }
        }
    }
}

/// A measure that fills a slice of this length.
pub(super) struct Filled<F>(pub(super) usize, pub(super) F);

impl<S, U, F: Fn(&S, &mut [f64]) + Sync> Measure<S, U> for Filled<F> {
    fn outputs(&self) -> usize {
        self.0
    }

    #[inline(always)]
    fn record(
        &self,
        states: &[S],
        _: &[U],
        values: &mut [f64],
        stride: usize,
        scratch: &mut [f64],
    ) {
        for (lane, state) in states.iter().enumerate() {
            self.1(state, scratch);
            for (index, &value) in scratch.iter().enumerate() {
                values[index * stride + lane] = value;
            }
        }
    }
}

pub(super) struct Measured<C, M> {
    pub(super) chain: C,
    pub(super) measure: M,
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Process for Measured<C, M> {
    fn outputs(&self) -> usize {
        self.measure.outputs()
    }

    fn lanes(&self, width: usize, isa: Isa) -> Box<dyn Lanes + '_> {
        Box::new(Block {
            model: self,
            isa,
            states: [(); 2].map(|()| Buffer::filled(width, self.chain.start())),
            noise: Buffer::default(),
            scratch: vec![0.0; self.outputs()],
            features: recording::feature_count(&self.chain),
            fresh: Vec::new(),
        })
    }

    fn step_cost(&self) -> u64 {
        self.chain.step_cost()
    }

    fn knowledge(&self) -> Knowledge {
        self.chain.knowledge()
    }
}

struct Block<'a, C: Chain, M> {
    model: &'a Measured<C, M>,
    isa: Isa,
    states: [Buffer<C::State>; 2],
    /// A row of lanes for each step drawn.
    noise: Buffer<C::Noise>,
    scratch: Vec<f64>,
    /// How many of its regressors are features.
    features: usize,
    /// Noise for the followers that get their own.
    fresh: Vec<C::Noise>,
}

/// Where a walk writes what it records.
struct Recorded<'a> {
    values: Option<&'a mut [f64]>,
    features: &'a mut [f64],
    centred: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Block<'_, C, M> {
    fn walk<const RECORDS: bool>(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: Option<&mut [f64]>,
        regressors: &mut [f64],
    ) {
        let states = &mut *self.states[side as usize];
        let noise = &self.noise[steps.start * states.len()..steps.end * states.len()];
        let (features, centred) =
            regressors.split_at_mut(if RECORDS { self.features * noise.len() } else { 0 });
        let (model, scratch) = (self.model, &mut *self.scratch);
        self.isa.run(
            #[inline(always)]
            move || {
                let (mut first, mut recorded) =
                    (0, Recorded { values, features, centred, scratch });
                if model.chain.step_cost() < LARGE {
                    first = model.advance::<GROUP, RECORDS>(first, states, noise, &mut recorded);
                    first = model.advance::<8, RECORDS>(first, states, noise, &mut recorded);
                }
                model.advance::<1, RECORDS>(first, states, noise, &mut recorded);
            },
        );
    }
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Lanes for Block<'_, C, M> {
    fn restart(&mut self, side: Side) {
        self.states[side as usize].fill(self.model.chain.start());
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        let noise = self.noise.set_len(steps * self.states[0].len());
        let chain = &self.model.chain;
        self.isa.run(
            #[inline(always)]
            move || chain.draw_many(stream, noise),
        );
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.walk::<false>(side, steps, values, &mut []);
    }

    fn compare(&self, equal: &mut [bool]) {
        let [leaders, followers] = &self.states;
        self.isa.run(
            #[inline(always)]
            move || {
                for (equal, (a, b)) in equal.iter_mut().zip(leaders.iter().zip(followers.iter())) {
                    *equal = a == b;
                }
            },
        );
    }

    fn distance(&self, lane: usize) -> f64 {
        self.model.chain.distance(&self.states[0][lane], &self.states[1][lane])
    }

    fn retain(&mut self, keep: &[bool]) {
        self.states.iter_mut().for_each(|states| states.retain_lanes(keep));
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        let (chain, states) = (&self.model.chain, &self.states[side as usize]);
        let finite = self.isa.run(
            #[inline(always)]
            || states.iter().fold(true, |all, state| all & chain.is_finite(state)),
        );
        (!finite).then(|| "the state".to_owned())
    }

    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        Some(self)
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        Some(self)
    }

    fn summing(&mut self, controlled: bool) -> Option<&mut dyn Summing> {
        let is_grouped =
            self.model.chain.step_cost() < LARGE && self.states[0].len().is_multiple_of(GROUP);
        if M::SINGLE && is_grouped && !controlled { Some(self) } else { None }
    }

    fn cloning(&mut self) -> Option<&mut dyn Cloning> {
        Some(self)
    }
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Cloning for Block<'_, C, M> {
    fn copy_lanes(&mut self, side: Side, copies: &[LaneCopy]) {
        let states = &mut *self.states[side as usize];
        copy_lanes(states, states.len(), copies);
    }

    /// It takes noise that was used already, since a measure need not accept the default.
    fn preview(&mut self, side: Side, values: &mut [f64]) {
        let (states, measure) = (&*self.states[side as usize], &self.model.measure);
        let Some(noise) = self.noise.get(..states.len()) else { return values.fill(0.0) };
        let scratch = &mut *self.scratch;
        self.isa.run(
            #[inline(always)]
            move || measure.record(states, noise, values, states.len(), scratch),
        );
    }

    fn scores(&mut self, side: Side, scores: &mut [f64]) -> bool {
        let (chain, states) = (&self.model.chain, &*self.states[side as usize]);
        scores.iter_mut().zip(states).fold(false, |any, (score, state)| {
            let own = chain.splitting_score(state);
            *score = own.unwrap_or(f64::MIN);
            any | own.is_some()
        })
    }
}

impl<C: Chain, M> SeparateNoise for Block<'_, C, M> {
    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        let pairs = self.states[0].iter().zip(self.states[1].iter());
        apart.iter_mut().zip(pairs).for_each(|(apart, (a, b))| *apart = differ(rule, a, b));
    }

    fn redraw_apart(&mut self, stream: &mut Stream, apart: &[bool]) {
        let count = apart.iter().filter(|&&apart| apart).count();
        self.fresh.resize(count, C::Noise::default());
        for row in self.noise.chunks_mut(apart.len()).filter(|_| count > 0) {
            self.model.chain.draw_many(stream, &mut self.fresh);
            let marked = row.iter_mut().zip(apart).filter(|(_, apart)| **apart);
            marked.zip(&mut self.fresh).for_each(|((old, _), fresh)| std::mem::swap(old, fresh));
        }
    }
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Regressors for Block<'_, C, M> {
    fn layout(&mut self) -> RegressorLayout {
        recording::source(&self.model.chain).layout(self.model.outputs())
    }

    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        self.walk::<true>(side, steps, Some(values), regressors);
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        let (chain, states) = (&self.model.chain, &self.states[side as usize]);
        for (lane, state) in states.iter().enumerate() {
            recording::features(chain, std::array::from_ref(state), (features, states.len()), lane);
        }
    }
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Summing for Block<'_, C, M> {
    fn advance_summing(
        &mut self,
        steps: usize,
        sums: &mut [f64],
        peaks: Option<&mut [f64]>,
        _: &mut [f64],
    ) {
        let (model, states) = (self.model, &mut *self.states[Side::Leader as usize]);
        let noise = &self.noise[..steps * states.len()];
        // States, sums and peaks must all fit in the registers.
        let is_wide = self.isa.is_wide();
        self.isa.run(
            #[inline(always)]
            move || match is_wide {
                true => model.advance_summing::<GROUP>(states, noise, sums, peaks),
                false => model.advance_summing::<{ GROUP / 2 }>(states, noise, sums, peaks),
            },
        );
    }
}

impl<C: Chain, M: Measure<C::State, C::Noise>> Measured<C, M> {
    /// Moves the lanes from `first` on through all the noise, `N` at a time, and returns the first lane
    /// left over. A group's states are copied out so that they can stay in registers.
    #[inline(always)]
    fn advance<const N: usize, const RECORDS: bool>(
        &self,
        mut first: usize,
        states: &mut [C::State],
        noise: &[C::Noise],
        Recorded { values, features, centred, scratch }: &mut Recorded,
    ) -> usize {
        let (chain, width, len) = (&self.chain, states.len(), noise.len());
        for slots in states[first..].as_chunks_mut::<N>().0 {
            let mut group = slots.clone();
            let mut start = first;
            while let Some(row) = noise.get(start..).and_then(<[_]>::first_chunk::<N>) {
                match values {
                    // A local row cannot overlap what the measure reads, so it is always filled in vectors.
                    Some(values) if M::SINGLE => {
                        let mut own = [0.0; N];
                        self.measure.record(&group, row, &mut own, 0, scratch);
                        values[start..][..N].copy_from_slice(&own);
                    }
                    Some(values) => {
                        self.measure.record(&group, row, &mut values[start..], len, scratch);
                    }
                    None => {}
                }
                if RECORDS {
                    recording::features(chain, &group, (features, len), start);
                    recording::noise(chain, (&group, row), (centred, len), start);
                }
                for (state, noise) in group.iter_mut().zip(row) {
                    chain.step(state, noise);
                }
                start += width;
            }
            *slots = group;
            first += N;
        }
        first
    }

    /// The same for whole groups and one output, whose totals stay in registers too.
    #[inline(always)]
    fn advance_summing<const N: usize>(
        &self,
        states: &mut [C::State],
        noise: &[C::Noise],
        sums: &mut [f64],
        mut peaks: Option<&mut [f64]>,
    ) {
        let width = states.len();
        let groups = states.as_chunks_mut::<N>().0.iter_mut();
        for (index, (slots, sum_slots)) in groups.zip(sums.as_chunks_mut::<N>().0).enumerate() {
            let (mut group, mut sums, mut greatest) = (slots.clone(), *sum_slots, [0.0; N]);
            let mut start = index * N;
            while let Some(row) = noise.get(start..).and_then(<[_]>::first_chunk::<N>) {
                let mut values = [0.0; N];
                self.measure.record(&group, row, &mut values, 0, &mut []);
                add_row(&values, &mut sums, &mut greatest);
                for (state, noise) in group.iter_mut().zip(row) {
                    self.chain.step(state, noise);
                }
                start += width;
            }
            if let Some(peaks) = &mut peaks {
                let slots = &mut peaks.as_chunks_mut::<N>().0[index];
                let (mut peaks, before) = (*slots, *sum_slots);
                for lane in 0..N {
                    // An indicator's sum tells its peak, which spares the loop above.
                    let grown = if sums[lane] > before[lane] { 1.0 } else { 0.0 };
                    let size = if M::is_indicator() { grown } else { greatest[lane] };
                    peaks[lane] = if peaks[lane] > size { peaks[lane] } else { size };
                }
                *slots = peaks;
            }
            (*slots, *sum_slots) = (group, sums);
        }
    }
}
