//! Outputs with any number of values in a step, such as the waits of the customers who leave a network during it.

/// The values behind one output, over the steps last measured.
///
/// The output is their weighted sum within a step, so its long-run mean is their mean.
#[derive(Clone, Copy, Debug)]
pub struct Samples<'a> {
    /// In the order in which they came.
    pub values: &'a [f64],
    /// For each value, the place of its step and its lane in a column.
    pub slots: &'a [u32],
    /// One over how many there are for each step, in the long run.
    pub weight: f64,
}

impl Samples<'_> {
    /// Fills a column with each step's `usual` + `weight`·Σ (value − `usual`).
    ///
    /// Any `usual` gives the same long-run mean. A good one keeps the number of values out of the noise, so that a
    /// constant stays constant and an event that nearly always happens is seen as such.
    pub fn add_up(self, usual: f64, column: &mut [f64]) {
        column.fill(usual);
        for (&value, &slot) in self.values.iter().zip(self.slots) {
            column[slot as usize] += self.weight * (value - usual);
        }
    }

    /// The same for the indicator that a value is at most a point, with a column of `len` for each of these rising points.
    pub(crate) fn count_up_to(self, points: &[f64], usual: bool, columns: &mut [f64], len: usize) {
        columns.fill(f64::from(usual));
        for (&value, &slot) in self.values.iter().zip(self.slots) {
            let slot = slot as usize;
            if !value.is_finite() {
                // A comparison would hide it.
                columns[slot] = value;
            } else if usual {
                let passed = points.iter().take_while(|&&point| value > point).count();
                (0..passed).for_each(|point| columns[point * len + slot] -= self.weight);
            } else {
                let within = points.iter().rev().take_while(|&&point| value <= point).count();
                (points.len() - within..points.len())
                    .for_each(|point| columns[point * len + slot] += self.weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_with_no_value_or_several_has_its_share_of_the_sum() {
        let samples = Samples { values: &[1.0, 5.0, 3.0], slots: &[0, 0, 2], weight: 1.0 };
        let (mut column, mut shares) = ([0.0; 3], [0.0; 6]);
        samples.add_up(2.0, &mut column);
        assert_eq!(column, [4.0, 2.0, 3.0]);
        samples.count_up_to(&[1.0, 4.0], false, &mut shares, 3);
        assert_eq!(shares, [1.0, 0.0, 0.0, 1.0, 0.0, 1.0]);
        samples.count_up_to(&[1.0, 4.0], true, &mut shares, 3);
        assert_eq!(shares, [0.0, 1.0, 0.0, 0.0, 1.0, 1.0]);
    }
}
