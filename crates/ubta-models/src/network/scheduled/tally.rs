//! From customers to outputs: one set for the whole cycle, and one for each interval.
//!
//! A customer counts in the interval of its arrival. Its mean there is a sum over the arrivals that are expected, which
//! are known exactly, so it needs no ratio of estimates. A time average instead splits each stay at the intervals' ends.

use ubta_core::{Isa, Samples};

use super::clock::Clockwork;
use super::samples::Kept;
use super::{GROUP, NOWHERE, Row, Scheduled};
use crate::network::journey::{Journey, Quantity, Reading};
use crate::network::measured::Departures;

/// Customers who are measured one by one wait until there are so many.
const BATCH: usize = 512;

pub(super) struct Tally<'a> {
    process: &'a Scheduled<'a>,
    clock: Clockwork<'a>,
    isa: Isa,
    /// For each set of outputs, one over the arrivals that it expects in a step. It is 0 where that is 0.
    weights: Vec<f64>,
    /// Customers whose outputs are yet to be made, and their intervals.
    pending: Departures,
    intervals: Vec<u16>,
    kept: Option<Kept>,
}

/// A tally, open for one step of one group of lanes.
pub(super) struct Sink<'t, 'a> {
    tally: &'t mut Tally<'a>,
    /// Each lane's place in a column of `values`.
    slots: [u32; GROUP],
    values: &'t mut [f64],
    len: usize,
}

impl<'a> Tally<'a> {
    pub(super) fn new(process: &'a Scheduled<'a>, isa: Isa) -> Self {
        let steps = process.cycle().steps as f64;
        let weights =
            process.expected().map(|own| if own > 0.0 { steps / own } else { 0.0 }).collect();
        let kept = process.breakdown.has_samples.then(|| Kept::new(process.measured.count()));
        let (pending, intervals) = Default::default();
        Self { process, clock: process.clockwork(), isa, weights, pending, intervals, kept }
    }

    /// Gives each column its usual value, from which the customers' own are measured.
    pub(super) fn begin(&mut self, values: &mut [f64], len: usize) {
        let usual = self.process.measured.usual.iter().cycle();
        values
            .chunks_exact_mut(len.max(1))
            .zip(usual)
            .for_each(|(column, &usual)| column.fill(usual));
        self.kept.iter_mut().for_each(Kept::clear);
    }

    pub(super) fn sink<'t>(
        &'t mut self,
        slots: [u32; GROUP],
        values: &'t mut [f64],
        len: usize,
    ) -> Sink<'t, 'a> {
        Sink { tally: self, slots, values, len }
    }

    /// Adds the customers who are pending.
    pub(super) fn flush(&mut self, values: &mut [f64], len: usize) {
        let measured = &self.process.measured;
        if self.intervals.is_empty() {
            return;
        }
        measured.evaluate(&mut self.pending, self.isa);
        for (output, usual) in measured.usual.iter().enumerate() {
            let Samples { values: own, slots, .. } = self.pending.of(output);
            for ((value, &slot), &interval) in own.iter().zip(slots).zip(&self.intervals) {
                self.add((output, interval.into()), slot, value - usual, values, len);
            }
        }
        if let Some(kept) = &mut self.kept {
            kept.extend(&self.pending, &self.intervals);
        }
        self.pending.rows.clear();
        self.pending.slots.clear();
        self.intervals.clear();
    }

    /// Adds to an output's sum over the customers, for the whole cycle and for this interval.
    #[inline(always)]
    fn add(
        &self,
        (output, interval): (usize, usize),
        slot: u32,
        sum: f64,
        values: &mut [f64],
        len: usize,
    ) {
        values[output * len + slot as usize] += self.weights[0] * sum;
        if let Some(weight) = self.weights.get(1 + interval) {
            let column = (1 + interval) * self.process.measured.usual.len() + output;
            values[column * len + slot as usize] += weight * sum;
        }
    }

    pub(super) fn samples(&self, output: usize) -> Option<Samples<'_>> {
        let count = self.process.measured.usual.len();
        let (set, output) = (output / count, output % count);
        let (values, slots) = self.kept.as_ref()?.of(output, set.checked_sub(1));
        Some(Samples { values, slots, weight: self.weights[set] })
    }
}

impl Sink<'_, '_> {
    /// Adds a customer who arrived in this interval, and whose times are in the clock's units.
    #[inline(always)]
    pub(super) fn add_journey(&mut self, lane: usize, interval: usize, journey: &Journey) {
        let Tally { process, pending, intervals, .. } = self.tally;
        process.measured.read.1(
            &Journey { per_unit: process.model().per_unit(), ..*journey },
            &mut pending.rows,
        );
        pending.slots.push(self.slots[lane]);
        intervals.push(interval as u16);
        if intervals.len() >= BATCH {
            self.tally.flush(self.values, self.len);
        }
    }

    /// Adds the customers who arrived at these `times` before `to`, in this interval. `read` fills a column of the
    /// measure's function with their values of a quantity.
    pub(super) fn add_rows(
        &mut self,
        (interval, to): (usize, f64),
        times: &[Row],
        readings: &[Reading],
        read: impl Fn(Quantity, &mut [f64]),
    ) {
        let (Tally { process, isa, .. }, len) = (&*self.tally, times.len() * GROUP);
        let (measured, isa) = (&process.measured, *isa);
        let Some(function) = measured.function.as_ref().filter(|_| len > 0) else { return };
        let Departures { inputs, outputs, scratch, .. } = &mut self.tally.pending;
        let columns = inputs.set_len(readings.len() * len).chunks_exact_mut(len);
        columns.zip(readings).for_each(|(column, reading)| read(reading.0, column));
        function.apply(isa, len, inputs, outputs.set_len(function.outputs() * len), scratch);
        if let Some(kept) = &mut self.tally.kept {
            kept.extend_rows(outputs, (times, to), &self.slots, interval as u16);
        }
        for (output, &usual) in measured.usual.iter().enumerate() {
            let rows = self.tally.pending.outputs[output * len..][..len].as_chunks::<GROUP>().0;
            let sums = isa.run(
                #[inline(always)]
                move || {
                    let mut sums = [0.0; GROUP];
                    for (row, times) in rows.iter().zip(times) {
                        for lane in 0..GROUP {
                            sums[lane] += if times[lane] < to { row[lane] - usual } else { 0.0 };
                        }
                    }
                    sums
                },
            );
            for (&slot, sum) in self.slots.iter().zip(sums).filter(|own| *own.0 != NOWHERE) {
                self.tally.add((output, interval), slot, sum, self.values, self.len);
            }
        }
    }

    pub(super) fn has_time_averages(&self) -> bool {
        !self.tally.process.breakdown.over_time.is_empty()
    }

    /// Adds to the time averages a visit to a station that began at this time, with its wait and its service.
    #[inline(always)]
    pub(super) fn add_visit(
        &mut self,
        lane: usize,
        station: usize,
        [from, wait, service]: [f64; 3],
    ) {
        for &(output, factor, Reading(quantity, at)) in &self.tally.process.breakdown.over_time {
            let (from, time) =
                if quantity == Quantity::Wait { (from, wait) } else { (from + wait, service) };
            if time > 0.0 && at.is_none_or(|at| at == station) {
                self.spread((output, lane), factor, from, time);
            }
        }
    }

    /// Adds a stay to the intervals that it overlaps. What comes after a day has closed is in none.
    #[inline(always)]
    fn spread(
        &mut self,
        (output, lane): (usize, usize),
        factor: f64,
        mut from: f64,
        mut time: f64,
    ) {
        let Tally { process, clock, .. } = *self.tally;
        let (count, slot, cycle) =
            (process.measured.usual.len(), self.slots[lane] as usize, clock.end());
        if clock.cycle.schedule.closes {
            time = time.min(cycle - from).max(0.0);
        }
        let factor = factor * clock.cycle.steps as f64;
        self.values[output * self.len + slot] += factor * time / cycle;
        if !process.breakdown.by_interval {
            return;
        }
        let mut add = |place: usize, time: f64| {
            self.values[((1 + place) * count + output) * self.len + slot] +=
                factor * time / clock.interval;
        };
        if time > cycle {
            let whole = (time / cycle).floor();
            (0..clock.cycle.intervals()).for_each(|place| add(place, whole * clock.interval));
            time %= cycle;
        }
        if from > cycle {
            from %= cycle;
        }
        let mut interval = clock.interval_at(from);
        while time > 0.0 {
            let part = (clock.beginning(interval + 1) - from).min(time);
            add(clock.place(interval), part);
            interval += 1;
            (from, time) = (clock.beginning(interval), time - part);
        }
    }
}
