use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::uniform::check_range;
use super::{Distribution, Family};
use crate::error::{Result, require};

#[derive(Debug)]
struct Triangular {
    min: f64,
    mode: f64,
    max: f64,
}

impl Distribution {
    /// Triangular: the density rises in a line from `min` to `mode`, and falls to `max`.
    ///
    /// # Errors
    ///
    /// Unless all are finite and in that order, with `min` below `max`.
    pub fn triangular(min: f64, mode: f64, max: f64) -> Result<Self> {
        check_range(min, max)?;
        require((min..=max).contains(&mode), "mode", mode, format_args!("from {min} to {max}"))?;
        let (mean, rise, fall) = ((min + mode + max) / 3.0, mode - min, max - mode);
        let variance = (rise * rise + rise * fall + fall * fall) / 18.0;
        Ok(Self::of(Triangular { min, mode, max }, mean, variance, (min, max)))
    }
}

impl Family for Triangular {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        let Self { min, mode, max } = *self;
        let width = max - min;
        let rising = (mode - min) / width;
        stream.fill(
            out,
            #[inline(always)]
            move |[word]| {
                let u = word.uniform();
                let (end, step, area) = if u < rising {
                    (min, width, u * rising)
                } else {
                    (max, -width, (1.0 - u) * (1.0 - rising))
                };
                area.sqrt().mul_add(step, end)
            },
        );
    }

    fn atoms(&self) -> Atoms {
        // The value with a probability p between it and one end.
        let from = |near: f64, far: f64, p: f64| {
            let share = (self.mode - near) / (far - near);
            let part = if p < share {
                (p * share).sqrt()
            } else {
                1.0 - ((1.0 - p) * (1.0 - share)).sqrt()
            };
            near + part * (far - near)
        };
        atoms::of_quantiles(|p| from(self.min, self.max, p), |p| from(self.max, self.min, p))
    }
}
