//! Each customer's values over the steps last measured, for quantiles and for the pilot that watches rare terms.

use std::cell::OnceCell;

use super::{GROUP, Row};
use crate::network::measured::Departures;

#[derive(Default)]
struct Customers {
    /// A list for each output.
    values: Vec<Vec<f64>>,
    slots: Vec<u32>,
}

pub(super) struct Kept {
    all: Customers,
    intervals: Vec<u16>,
    /// The same in the order of their intervals, and where each of those begins.
    sorted: OnceCell<(Customers, Vec<usize>)>,
}

impl Kept {
    pub(super) fn new(outputs: usize) -> Self {
        let all = Customers { values: vec![Vec::new(); outputs], slots: Vec::new() };
        Self { all, intervals: Vec::new(), sorted: OnceCell::new() }
    }

    pub(super) fn clear(&mut self) {
        self.all.values.iter_mut().for_each(Vec::clear);
        self.all.slots.clear();
        self.intervals.clear();
        self.sorted.take();
    }

    pub(super) fn extend(&mut self, departures: &Departures, intervals: &[u16]) {
        for (output, values) in self.all.values.iter_mut().enumerate() {
            values.extend_from_slice(departures.of(output).values);
        }
        self.all.slots.extend_from_slice(&departures.slots);
        self.intervals.extend_from_slice(intervals);
    }

    /// Keeps those of some rows of lanes whose `times` are before `to`. `outputs` has a run of such rows for each.
    pub(super) fn extend_rows(
        &mut self,
        outputs: &[f64],
        (times, to): (&[Row], f64),
        slots: &[u32; GROUP],
        interval: u16,
    ) {
        let counts: [usize; GROUP] =
            std::array::from_fn(|lane| times.partition_point(|row| row[lane] < to));
        for (values, rows) in
            self.all.values.iter_mut().zip(outputs.as_chunks::<GROUP>().0.chunks(times.len()))
        {
            for (lane, &count) in counts.iter().enumerate() {
                values.extend(rows[..count].iter().map(|row| row[lane]));
            }
        }
        for (&slot, count) in slots.iter().zip(counts) {
            self.all.slots.extend(std::iter::repeat_n(slot, count));
        }
        self.intervals.resize(self.all.slots.len(), interval);
    }

    /// An output's values and their slots, for those who arrived in an interval, or else for all.
    pub(super) fn of(&self, output: usize, interval: Option<usize>) -> (&[f64], &[u32]) {
        let Some(interval) = interval else { return (&self.all.values[output], &self.all.slots) };
        let (sorted, firsts) = self.sorted.get_or_init(|| self.sort());
        let [from, to] = [interval, interval + 1]
            .map(|own| firsts.get(own).copied().unwrap_or(sorted.slots.len()));
        (&sorted.values[output][from..to], &sorted.slots[from..to])
    }

    fn sort(&self) -> (Customers, Vec<usize>) {
        let mut next = 0;
        let mut runs = Vec::from_iter(self.intervals.chunk_by(u16::eq).map(|run| {
            next += run.len();
            (usize::from(run[0]), next - run.len()..next)
        }));
        runs.sort_by_key(|run| run.0);
        let mut sorted =
            Customers { values: vec![Vec::new(); self.all.values.len()], slots: Vec::new() };
        let mut firsts = Vec::new();
        for (interval, run) in runs {
            firsts.resize(interval + 1, sorted.slots.len());
            sorted.slots.extend_from_slice(&self.all.slots[run.clone()]);
            for (to, from) in sorted.values.iter_mut().zip(&self.all.values) {
                to.extend_from_slice(&from[run.clone()]);
            }
        }
        (sorted, firsts)
    }
}
