//! The lanes of a network with a schedule.
//!
//! What a step draws depends on the time of day, which is part of the state. So a draw is only a seed. Each copy makes its
//! own customers from that, and copies at the same time of day make the same ones.

use std::ops::Range;

use ubta_core::{
    Internals, Isa, Lanes, RegressorLayout, Regressors, Samples, Side, Stream, Visitor,
};

use super::clock::{Arrived, Clockwork, Piece};
use super::tally::{Sink, Tally};
use super::{GROUP, NOWHERE, Row, Scheduled, regressors};

/// One copy of the stations, in every lane.
pub(super) trait Engine<'a> {
    /// Whether it fills the noise that it is given, and has features.
    const HAS_REGRESSORS: bool = false;

    fn new(process: &'a Scheduled<'a>, width: usize) -> Self;

    fn restart(&mut self);

    /// Drops any draws that it made ahead of need.
    fn forget(&mut self) {}

    /// Takes in these customers, with their own noise from the streams, and goes on to the end of the piece.
    fn serve(
        &mut self,
        arrived: &Arrived,
        streams: &mut [Stream; 2],
        sink: Option<&mut Sink>,
        noise: Option<&mut regressors::Noise>,
    );

    /// Ends a step of a group's kept lanes at this time. If that ends the cycle too, the clock goes back to 0, and any day closes.
    fn end_step(
        &mut self,
        group: (usize, [bool; GROUP]),
        now: f64,
        ends_cycle: bool,
        sink: Option<&mut Sink>,
    );

    /// Those of a group at this time, apart from what the schedule tells.
    fn features(&self, _group: usize, _piece: &Piece) -> [Row; 2] {
        [[0.0; GROUP]; 2]
    }

    fn equal(&self, other: &Self, group: usize) -> [bool; GROUP];

    fn distance(&self, other: &Self, lane: usize) -> f64;

    /// About how many customers wait in a lane.
    fn waiting(&self, lane: usize) -> usize;

    fn is_finite(&self) -> bool;
}

struct Replica<E> {
    engine: E,
    /// The step of the cycle that comes next.
    step: usize,
    /// Each group's busyness in this cycle.
    factors: Vec<Row>,
    /// For the arrivals, and for what the customers bring. They are apart so that a sweep over one leaves the others.
    streams: Option<Box<(Stream, [Stream; 2])>>,
}

pub(super) struct Block<'a, E> {
    process: &'a Scheduled<'a>,
    clock: Clockwork<'a>,
    isa: Isa,
    copies: [Replica<E>; 2],
    /// Lanes stay in their groups. This has each one's place among those that are kept, and `kept` the other way round.
    places: Vec<[u32; GROUP]>,
    kept: Vec<usize>,
    seeds: [u64; 3],
    times: Vec<Row>,
    tally: Tally<'a>,
    runaway: usize,
}

impl<'a, E: Engine<'a>> Block<'a, E> {
    pub(super) fn new(process: &'a Scheduled<'a>, width: usize, isa: Isa) -> Self {
        let factors =
            vec![[process.cycle().schedule.mean_busyness(); GROUP]; width.div_ceil(GROUP)];
        let copy = |()| Replica {
            engine: E::new(process, width),
            step: 0,
            factors: factors.clone(),
            streams: None,
        };
        let mut block = Self {
            process,
            clock: process.clockwork(),
            isa,
            copies: [(); 2].map(copy),
            places: vec![[NOWHERE; GROUP]; factors.len()],
            kept: Vec::from_iter(0..width),
            seeds: [0; 3],
            times: Vec::new(),
            tally: Tally::new(process, isa),
            runaway: process.model().runaway(),
        };
        block.place();
        block
    }

    fn place(&mut self) {
        let places = self.places.as_flattened_mut();
        places.fill(NOWHERE);
        self.kept.iter().zip(0..).for_each(|(&lane, place)| places[lane] = place);
    }

    /// Writes the features of this copy to the start of columns that are `len` long.
    fn write_features(&self, side: Side, columns: &mut [f64], len: usize) {
        let Replica { engine, step, factors, .. } = &self.copies[side as usize];
        let Some(piece) = self.clock.pieces(*step).next() else { return };
        let load = regressors::load(self.process, &piece);
        for (group, places) in self.places.iter().enumerate() {
            let [work, wait] = engine.features(group, &piece);
            scatter(
                &[work, wait, factors[group].map(|factor| factor * load)],
                places,
                columns,
                len,
            );
        }
    }

    /// Takes one step. Its lanes come from `first` on, in columns that are `len` long.
    fn step(
        &mut self,
        side: Side,
        (first, len): (usize, usize),
        values: &mut [f64],
        noise: &mut [f64],
    ) {
        let Replica { engine, step, factors, streams } = &mut self.copies[side as usize];
        let (arrivals, streams) = &mut **streams.as_mut().expect("the streams were seeded");
        let (clock, cycle) = (self.clock, self.clock.cycle);
        let busyness = cycle.schedule.busyness.as_ref().filter(|_| *step == 0);
        let ends_cycle = *step + 1 == cycle.steps;
        for (group, places) in
            self.places.iter().enumerate().filter(|(_, own)| **own != [NOWHERE; GROUP])
        {
            let mut sums = (!noise.is_empty()).then(regressors::Noise::default);
            if let Some(law) = busyness {
                law.fill(arrivals, &mut factors[group]);
                sums.iter_mut().for_each(|sums| sums.add_busyness(law, &factors[group]));
            }
            let is_kept = places.map(|place| place != NOWHERE);
            let own =
                std::array::from_fn(|lane| if is_kept[lane] { factors[group][lane] } else { 0.0 });
            let slots = places.map(|place| place.saturating_add(first as u32));
            let mut sink = (!values.is_empty()).then(|| self.tally.sink(slots, values, len));
            let mut now = None;
            for piece in clock.pieces(*step) {
                clock.draw(&piece, &own, arrivals, &mut self.times);
                let arrived = Arrived { group, piece, times: &self.times, factors: &own, is_kept };
                engine.serve(&arrived, streams, sink.as_mut(), sums.as_mut());
                now = Some(piece.to);
            }
            if let Some(now) = if ends_cycle { Some(clock.end()) } else { now } {
                engine.end_step((group, is_kept), now, ends_cycle, sink.as_mut());
            }
            if let Some(sums) = sums {
                scatter(&sums.rows(), places, &mut noise[first..], len);
            }
        }
        *step = (*step + 1) % cycle.steps;
        if ends_cycle {
            factors.fill([cycle.schedule.mean_busyness(); GROUP]);
        }
    }
}

/// Writes a group's rows to its places at the start of columns that are `len` long.
fn scatter(rows: &[Row], places: &[u32; GROUP], columns: &mut [f64], len: usize) {
    for (column, row) in rows.iter().enumerate() {
        for (&place, &value) in places.iter().zip(row).filter(|own| *own.0 != NOWHERE) {
            columns[column * len + place as usize] = value;
        }
    }
}

impl<'a, E: Engine<'a>> Lanes for Block<'a, E> {
    fn restart(&mut self, side: Side) {
        let copy = &mut self.copies[side as usize];
        copy.engine.restart();
        copy.factors.fill([self.clock.cycle.schedule.mean_busyness(); GROUP]);
        copy.step = 0;
    }

    fn draw(&mut self, stream: &mut Stream, _: usize) {
        self.seeds = self.seeds.map(|_| stream.word().bits());
        self.copies.iter_mut().for_each(|copy| copy.streams = None);
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, values: Option<&mut [f64]>) {
        self.advance_recording(side, steps, values.unwrap_or_default(), &mut []);
    }

    fn samples(&self, output: usize) -> Option<Samples<'_>> {
        self.tally.samples(output)
    }

    fn compare(&self, equal: &mut [bool]) {
        let [a, b] = &self.copies;
        let engines = Vec::from_iter(
            (0..self.places.len()).flat_map(|group| a.engine.equal(&b.engine, group)),
        );
        let factors = [a, b].map(|own| own.factors.as_flattened());
        for (equal, &lane) in equal.iter_mut().zip(&self.kept) {
            *equal = a.step == b.step && engines[lane] && factors[0][lane] == factors[1][lane];
        }
    }

    fn distance(&self, lane: usize) -> f64 {
        let [a, b] = &self.copies;
        if a.step == b.step { a.engine.distance(&b.engine, self.kept[lane]) } else { 1.0 }
    }

    fn retain(&mut self, keep: &[bool]) {
        crate::lanes::retain(&mut self.kept, keep);
        self.place();
    }

    fn non_finite(&self, side: Side) -> Option<String> {
        (!self.copies[side as usize].engine.is_finite()).then(|| "a time".to_owned())
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        if E::HAS_REGRESSORS { Some(self) } else { None }
    }

    fn internals(&mut self, visit: &mut Visitor) {
        visit(self, None);
    }
}

impl<'a, E: Engine<'a>> Regressors for Block<'a, E> {
    fn layout(&mut self) -> RegressorLayout {
        regressors::layout(self.process)
    }

    /// `values` and `regressors` are filled unless they are empty.
    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        let (copy, width) = (&mut self.copies[side as usize], self.kept.len());
        if steps.start == 0 || copy.streams.is_none() {
            let [arrivals, a, b] = self.seeds.map(|seed| Stream::new(seed).with_isa(self.isa));
            copy.streams = Some(Box::new((arrivals, [a, b])));
            copy.engine.forget();
        }
        let len = steps.len() * width;
        let (features, noise) =
            regressors.split_at_mut(regressors.len().min(regressors::FEATURES * len));
        self.tally.begin(values, len);
        for first in (0..len).step_by(width.max(1)) {
            if !features.is_empty() {
                self.write_features(side, &mut features[first..], len);
            }
            self.step(side, (first, len), values, noise);
        }
        self.tally.flush(values, len);
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        self.write_features(side, features, self.kept.len());
    }
}

impl<'a, E: Engine<'a>> Internals for Block<'a, E> {
    fn outgrown(&self, side: Side) -> Option<String> {
        let waiting = self.kept.iter().map(|&lane| self.copies[side as usize].engine.waiting(lane));
        self.process.model().outgrown(waiting, self.runaway)
    }
}
