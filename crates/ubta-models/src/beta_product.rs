//! Wang and Wang's test case with a known answer: a product of inverse means.

use ubta_core::mcmc::{CoupledKernel, NormalStep, Position, RandomWalk};
use ubta_core::means::Function;

use crate::error::{Result, require};

/// Π 1/E Xᵢ over i ≤ K, with Xᵢ ~ Beta(i, 1), each sampled by its own Metropolis chain. It equals K + 1.
///
/// As a [`Function`], it takes the K means.
///
/// ```
/// use ubta_core::mcmc::{Lagged, Meetings};
/// use ubta_core::{Request, Serial, means};
///
/// let (model, request) = (ubta_models::BetaProduct::new(3)?, Request::default());
/// let mut routines = Vec::new();
/// for kernel in model.kernels() {
///     let schedule = Meetings::pilot(&kernel, &request, &Serial)?.schedule();
///     routines.push(Lagged::new(kernel, schedule, |at| at[0]));
/// }
/// let product = means::estimate(&routines, &model, &request, &Serial)?.estimates[0];
/// assert!((product.value - 4.0).abs() < 4.0 * product.std_error.unwrap());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BetaProduct {
    factors: u32,
}

impl BetaProduct {
    /// The product of K = `factors` inverse means.
    ///
    /// # Errors
    ///
    /// Unless K is from 1 to 1,000.
    pub fn new(factors: u32) -> Result<Self> {
        require((1..=1000).contains(&factors), "factors", factors, "from 1 to 1000")?;
        Ok(Self { factors })
    }

    /// A random walk for each Xᵢ. It starts at ½, with steps of 2.4 times Xᵢ's standard deviation.
    pub fn kernels(&self) -> Vec<impl CoupledKernel<State = Position> + Clone + use<>> {
        let kernel = |shape: f64| {
            let log_density = move |at: &[f64]| match at[0] {
                x if x > 0.0 && x < 1.0 => (shape - 1.0) * libm::log(x),
                _ => f64::NEG_INFINITY,
            };
            let deviation = (shape / (shape + 2.0)).sqrt() / (shape + 1.0);
            RandomWalk::new(log_density, &[0.5])?
                .with_proposal(NormalStep::independent(&[2.4 * deviation])?)
        };
        let valid = "½ is in the support, and the step is positive";
        (1..=self.factors).map(|shape| kernel(f64::from(shape)).expect(valid)).collect()
    }
}

impl Function for BetaProduct {
    fn outputs(&self) -> usize {
        1
    }

    fn apply(&self, means: &[f64], values: &mut [f64]) {
        values[0] = 1.0 / means.iter().product::<f64>();
    }
}
