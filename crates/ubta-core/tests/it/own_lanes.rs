//! A model that lays out its own lanes, with and without the optional capabilities.

use std::ops::Range;

use ubta_core::time_average::{Coupling, estimate};
use ubta_core::{
    Agreement, Error, Isa, Joint, Lanes, Mapped, Member, Process, RegressorLayout, Regressors,
    Request, SeparateNoise, Serial, Side, Stream, relative_distance,
};

use crate::support::assert_near;

const FLIP: f64 = 0.1;

/// A switch between 0 and 1. On shared noise both copies flip together, and so never meet.
#[derive(Clone, Copy)]
struct Switch {
    has_separate_noise: bool,
    has_regressors: bool,
}

const CAPABLE: Switch = Switch { has_separate_noise: true, has_regressors: true };

struct Block<'a> {
    switch: &'a Switch,
    states: [Vec<f64>; 2],
    /// A row of lanes for each step, with 1 where the switch flips.
    flips: Vec<f64>,
}

fn flip(stream: &mut Stream) -> f64 {
    f64::from(stream.uniform() < FLIP)
}

impl Process for Switch {
    fn outputs(&self) -> usize {
        1
    }

    fn lanes(&self, width: usize, _: Isa) -> Box<dyn Lanes + '_> {
        let states = [vec![0.0; width], vec![0.0; width]];
        Box::new(Block { switch: self, states, flips: Vec::new() })
    }
}

impl Block<'_> {
    fn flips(&self, steps: Range<usize>) -> Range<usize> {
        steps.start * self.states[0].len()..steps.end * self.states[0].len()
    }
}

impl Lanes for Block<'_> {
    fn restart(&mut self, side: Side) {
        self.states[side as usize].fill(0.0);
    }

    fn draw(&mut self, stream: &mut Stream, steps: usize) {
        self.flips = self.flips(0..steps).map(|_| flip(stream)).collect();
    }

    fn advance(&mut self, side: Side, steps: Range<usize>, mut values: Option<&mut [f64]>) {
        let (flips, states) = (&self.flips[self.flips(steps)], &mut self.states[side as usize]);
        for (step, flips) in flips.chunks(states.len()).enumerate() {
            if let Some(values) = &mut values {
                values[step * states.len()..][..states.len()].copy_from_slice(states);
            }
            states.iter_mut().zip(flips).for_each(|(state, flip)| *state = (*state - flip).abs());
        }
    }

    fn compare(&self, equal: &mut [bool]) {
        for (lane, equal) in equal.iter_mut().enumerate() {
            *equal = self.states[0][lane] == self.states[1][lane];
        }
    }

    fn distance(&self, lane: usize) -> f64 {
        relative_distance([(self.states[0][lane], self.states[1][lane])])
    }

    fn retain(&mut self, keep: &[bool]) {
        for states in &mut self.states {
            let mut keep = keep.iter();
            states.retain(|_| keep.next() == Some(&true));
        }
    }

    fn non_finite(&self, _: Side) -> Option<String> {
        None
    }

    fn separate_noise(&mut self) -> Option<&mut dyn SeparateNoise> {
        self.switch.has_separate_noise.then_some(self)
    }

    fn regressors(&mut self) -> Option<&mut dyn Regressors> {
        self.switch.has_regressors.then_some(self)
    }
}

impl SeparateNoise for Block<'_> {
    fn mark_apart(&mut self, rule: Agreement, apart: &mut [bool]) {
        for (lane, apart) in apart.iter_mut().enumerate() {
            *apart = rule.differs(self.states[0][lane], self.states[1][lane]);
        }
    }

    fn redraw_apart(&mut self, stream: &mut Stream, apart: &[bool]) {
        let marked = self.flips.iter_mut().zip(apart.iter().cycle()).filter(|(_, apart)| **apart);
        marked.for_each(|(noise, _)| *noise = flip(stream));
    }
}

/// The one feature is the state, and the one noise variable is the flip less its mean.
impl Regressors for Block<'_> {
    fn layout(&mut self) -> RegressorLayout {
        RegressorLayout::new(self.switch, 1, 1)
    }

    fn advance_recording(
        &mut self,
        side: Side,
        steps: Range<usize>,
        values: &mut [f64],
        regressors: &mut [f64],
    ) {
        self.advance(side, steps.clone(), Some(values));
        let (feature, noise) = regressors.split_at_mut(values.len());
        feature.copy_from_slice(values);
        let flips = &self.flips[self.flips(steps)];
        noise.iter_mut().zip(flips).for_each(|(noise, flip)| *noise = flip - FLIP);
    }

    fn features(&mut self, side: Side, features: &mut [f64]) {
        features.copy_from_slice(&self.states[side as usize]);
    }
}

fn request() -> Request {
    Request::steps(4_000_000).with_pilot_limit(1 << 19)
}

fn joint<'a>(processes: [Box<dyn Process + 'a>; 2]) -> Joint<'a> {
    Joint::new(processes.map(|process| Member { label: "a setting".to_owned(), process }).into())
}

#[test]
fn separate_noise_gives_an_answer_where_shared_noise_has_none() {
    let shared = Switch { has_separate_noise: false, has_regressors: false };
    let error = estimate(&shared, &request(), &Serial).unwrap_err();
    assert!(matches!(error, Error::NoCoupling { .. }), "{error:?}");

    let separate = Switch { has_separate_noise: true, ..shared };
    let report = estimate(&separate, &request(), &Serial).unwrap();
    assert_near(report.estimates[0], 0.5);
    // The asymptotic variance is 9/4, so the plain standard error is at least 7.5e-4.
    assert!((5e-4..2e-3).contains(&report.estimates[0].std_error.unwrap()), "{report:?}");
    assert_ne!(report.details.plan.correction.unwrap().coupling, Coupling::Shared);
}

#[test]
fn regressors_cancel_most_of_the_noise_and_both_capabilities_pass_through_wrappers() {
    let mapped = Mapped::new(CAPABLE, |&on: &f64| 1.0 - on);
    let sweep = joint([Box::new(CAPABLE), Box::new(&mapped)]);
    for process in [&CAPABLE as &dyn Process, &mapped, &sweep] {
        for found in estimate(process, &request(), &Serial).unwrap().estimates {
            assert_near(found, 0.5);
            assert!(found.std_error.unwrap() < 1e-4, "{found:?}");
        }
    }
}
