//! A Markov chain, as plain scalar code.

use std::sync::Arc;

use super::agreement::coordinates;
use super::measured::{Filled, Measured, Returned};
use super::regressors::Centred;
use super::{Knowledge, NoiseDistribution, Output, Process, relative_distance};
use crate::Stream;

/// A chain that starts at a fixed state and moves by X′ = g(X, U), with independent noise U.
///
/// Drawing is apart from stepping and cannot see the state, so two copies can share their noise or have
/// their own. A pilot finds which of those brings them together. The [crate's front page](crate) has an example.
#[doc(alias("Markov chain", "recursion"))]
pub trait Chain: Sync {
    /// The state, X. Two states that compare equal must have the same future.
    type State: Clone + PartialEq + 'static;

    /// All the randomness of one step, U.
    type Noise: Clone + Default;

    /// The state at step 0.
    fn start(&self) -> Self::State;

    /// The noise for one step.
    fn draw(&self, stream: &mut Stream) -> Self::Noise;

    /// Moves `state` one step on. A small function without calls is vectorised across replications.
    fn step(&self, state: &mut Self::State, noise: &Self::Noise);

    /// The noise for many steps. Override it with [`Stream::fill`] for speed.
    #[inline(always)]
    fn draw_many(&self, stream: &mut Stream, noise: &mut [Self::Noise]) {
        stream.draw_each(
            noise,
            #[inline(always)]
            |stream| self.draw(stream),
        );
    }

    /// Whether a state is free of NaN and infinity.
    ///
    /// The default finds NaN in any state, and infinity in an `f64`, or an array (up to 4) or `Vec` of them.
    #[inline(always)]
    fn is_finite(&self, state: &Self::State) -> bool {
        match coordinates(state) {
            Some(coordinates) => coordinates.iter().fold(true, |all, x| all & x.is_finite()),
            None => state.eq(state),
        }
    }

    /// How far apart two states are, relative to their size; see [`relative_distance`].
    ///
    /// The pilot asks only when a measure never changes and the copies never become equal. The default
    /// knows the same types as [`is_finite`](Self::is_finite), and says infinity for any other.
    fn distance(&self, a: &Self::State, b: &Self::State) -> f64 {
        coordinates(a).zip(coordinates(b)).map_or(f64::INFINITY, |(a, b)| {
            relative_distance(a.iter().copied().zip(b.iter().copied()))
        })
    }

    /// See [`Process::step_cost`]. From 16 up, each state takes several steps before the next one moves.
    fn step_cost(&self) -> u64 {
        1
    }

    /// The number of steps in the chain's cycle, if it has one, as with a day of the week in its state.
    ///
    /// The pilot finds most periods by itself. The estimate is then of the mean over a whole cycle.
    fn period(&self) -> Option<u64> {
        None
    }

    /// The step's noise less its mean, which turns on control variates. They often divide the steps that a
    /// precision takes by a hundred.
    ///
    /// Return one number or a tuple of them. Each must have a mean of **exactly** zero, whatever the state, or the
    /// estimate is biased. The square of the noise less its own mean is usually worth adding.
    ///
    /// ```
    /// # use ubta_core::{Chain, Output, Stream};
    /// # struct Dam;
    /// # impl Chain for Dam {
    /// #     type State = f64;
    /// #     type Noise = f64;
    /// #     fn start(&self) -> f64 { 0.0 }
    /// #     fn draw(&self, stream: &mut Stream) -> f64 { stream.exponential() }
    /// #     fn step(&self, level: &mut f64, rain: &f64) { *level = (*level + rain - 1.1).max(0.0) }
    /// // For a standard exponential:
    /// fn centred_noise(&self, _: &f64, rain: &f64) -> impl Output {
    ///     (rain - 1.0, rain * rain - 2.0)
    /// }
    /// # }
    /// ```
    #[doc(alias("control variates", "variance reduction"))]
    #[inline(always)]
    fn centred_noise(&self, _state: &Self::State, _noise: &Self::Noise) -> impl Output
    where
        Self: Sized,
    {
        [0.0; 0]
    }

    /// A few numbers that sum up a state, such as a queue's total work. Control variates are fitted as functions
    /// of them, so a poor choice costs only precision.
    ///
    /// The default is the state itself if that is an `f64`, or an array (up to 4) or `Vec` of them.
    #[inline(always)]
    fn control_features(&self, _state: &Self::State) -> impl Output
    where
        Self: Sized,
    {
        [0.0; 0]
    }

    /// A number that grows as the state nears a rare event, such as a queue's length for an overflow.
    /// [`splitting`](crate::splitting) copies the runs in which it is high.
    ///
    /// Only its order matters, and no choice adds a bias. The best score rises with the chance that the event follows.
    /// Without one, the [`control_features`](Self::control_features) are tried.
    #[doc(alias("importance function", "reaction coordinate"))]
    #[inline(always)]
    fn splitting_score(&self, _state: &Self::State) -> Option<f64> {
        None
    }

    /// The distribution of one of the numbers that [`centred_noise`](Self::centred_noise) returns.
    #[doc(hidden)]
    fn noise_distribution(&self, _index: usize) -> Arc<dyn NoiseDistribution> {
        Arc::new(Centred)
    }

    /// What is known of it before it runs.
    #[doc(hidden)]
    fn knowledge(&self) -> Knowledge {
        Knowledge {
            period: self.period(),
            period_is_stated: self.period().is_some(),
            ..Knowledge::default()
        }
    }

    /// Pairs the chain with a function whose long-run mean is wanted.
    ///
    /// It may return a number, a `bool`, or an array or tuple of them: see [`Output`].
    fn measure<O: Output>(self, measure: impl Fn(&Self::State) -> O + Sync) -> impl Process
    where
        Self: Sized,
    {
        self.measure_step(
            #[inline(always)]
            move |state, _| measure(state),
        )
    }

    /// Like [`measure`](Self::measure), for a function that also sees the noise of the step that follows.
    ///
    /// A day's lost sales are such a measure: they depend on the morning's stock and on the day's demand.
    fn measure_step<O: Output>(
        self,
        measure: impl Fn(&Self::State, &Self::Noise) -> O + Sync,
    ) -> impl Process
    where
        Self: Sized,
    {
        Measured { chain: self, measure: Returned(measure) }
    }

    /// Like [`measure`](Self::measure), for a number of outputs that is known only at run time.
    fn measure_into(
        self,
        outputs: usize,
        measure: impl Fn(&Self::State, &mut [f64]) + Sync,
    ) -> impl Process
    where
        Self: Sized,
    {
        Measured { chain: self, measure: Filled(outputs, measure) }
    }
}
