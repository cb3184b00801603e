//! The tests and intervals that a fit is made with.

use ubta_core::Confidence;

/// A fitted number, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parameter {
    pub value: f64,
    pub std_error: f64,
    pub low: f64,
    pub high: f64,
}

impl Parameter {
    /// For a positive mean, whose interval is even on the log scale.
    pub fn of_mean(value: f64, std_error: f64, degrees: f64) -> Self {
        let reach = Confidence::default().quantile(degrees) * std_error / value;
        let factor = if reach.is_finite() { libm::exp(reach) } else { 1.0 };
        Self { value, std_error, low: value / factor, high: value * factor }
    }

    pub fn over(self, unit: f64) -> Self {
        let [value, std_error, low, high] =
            [self.value, self.std_error, self.low, self.high].map(|own| own / unit);
        Self { value, std_error, low, high }
    }
}

/// A sum of squares, with its degrees of freedom.
#[derive(Clone, Copy, Debug, Default)]
pub struct Squares {
    pub sum: f64,
    pub degrees: f64,
}

impl Squares {
    /// What a statistic that is chi-squared is compared with.
    pub const UNIT: Self = Self { sum: 1e18, degrees: 1e18 };

    pub fn add(&mut self, sum: f64, degrees: f64) {
        (self.sum, self.degrees) = (self.sum + sum, self.degrees + degrees);
    }

    pub fn mean(self) -> f64 {
        self.sum / self.degrees
    }

    /// The chance that it exceeds the `other` by as much, if both estimate one variance. This is the F test, in
    /// Paulson's approximation. It is 1 where there is nothing to test.
    pub fn chance(self, other: Self) -> f64 {
        let [own, others] = [self, other].map(|own| 2.0 / (9.0 * own.degrees));
        let root = libm::cbrt((self.mean() / other.mean()).min(1e12));
        let z = ((1.0 - others) * root - (1.0 - own)) / (own + others * root * root).sqrt();
        match self.degrees >= 1.0 && other.degrees >= 3.0 && self.sum + other.sum > 0.0 {
            true => 0.5 * libm::erfc(z / std::f64::consts::SQRT_2),
            false => 1.0,
        }
    }
}

/// A one-way analysis of variance.
pub struct Groups {
    /// Each group's count and mean.
    pub each: Vec<(f64, f64)>,
    pub between: Squares,
    pub within: Squares,
}

impl Groups {
    /// From values, each after the number of its group.
    pub fn of(groups: usize, values: impl Iterator<Item = (usize, f64)>) -> Self {
        let (mut each, mut within) = (vec![(0.0, 0.0); groups], 0.0);
        for (group, value) in values {
            let (count, mean) = &mut each[group];
            let step = value - *mean;
            *count += 1.0;
            *mean += step / *count;
            within += step * (value - *mean);
        }
        let count: f64 = each.iter().map(|own| own.0).sum();
        let mean = each.iter().map(|own| own.0 * own.1).sum::<f64>() / count;
        let between = each.iter().map(|own| own.0 * (own.1 - mean) * (own.1 - mean)).sum();
        let filled = each.iter().filter(|own| own.0 > 0.0).count() as f64;
        Self {
            each,
            between: Squares { sum: between, degrees: filled - 1.0 },
            within: Squares { sum: within, degrees: count - filled },
        }
    }
}

/// The longest step, up to `most`, that all these whole numbers are multiples of. NaN is passed over.
pub fn resolution(times: &[f64], most: f64) -> f64 {
    let whole = times.iter().filter(|own| !own.is_nan());
    whole.fold(most as u64, |step, &own| ubta_core::gcd(own as u64, step)) as f64
}
