//! Reads a grid whose points lie too far apart for straight lines.
//!
//! Points are put between them, from parabolas in the log-odds of the distribution function. Each cell has two: through
//! the point before it and through the one after. The answer lies between the two results, and its interval holds both.

use super::grid::Grid;
use crate::{Confidence, Estimate};

/// Each cell is cut into so many.
const PARTS: usize = 8;

impl Grid {
    /// What `read` makes of a grid with an estimate of P(X ≤ x) at each point. It also gives the point that counts most.
    pub(super) fn finely(
        &self,
        shares: &[Estimate],
        confidence: Confidence,
        read: impl Fn(&Self, &[Estimate]) -> (Estimate, usize),
    ) -> (Estimate, usize) {
        if !self.is_coarse || shares.len() < 3 {
            return read(self, shares);
        }
        let [(first, nearest), (second, _)] = [false, true].map(|looks_ahead| {
            let all = self.refined(shares, looks_ahead);
            let grid = self.with_points(all.iter().map(|own| own.0).collect());
            let (estimate, at) = read(&grid, &Vec::from_iter(all.iter().map(|own| own.1)));
            (estimate, all[at].2)
        });
        let doubt = (first.value - second.value).abs()
            / 2.0
            / confidence.quantile(first.degrees_of_freedom);
        let std_error = first.std_error.zip(second.std_error).map(|(a, b)| a.max(b) + doubt);
        (Estimate { value: f64::midpoint(first.value, second.value), std_error, ..first }, nearest)
    }

    /// Each point of the finer grid, with its share and the nearest of this grid's points.
    fn refined(&self, shares: &[Estimate], looks_ahead: bool) -> Vec<(f64, Estimate, usize)> {
        let points = self.points();
        let odds =
            Vec::from_iter(shares.iter().map(|own| libm::log(own.value / (1.0 - own.value))));
        // There is none at an atom, nor beyond what the run saw.
        let slope = |cell: usize| {
            let (&[from, to], rise) =
                (points.get(cell..)?.first_chunk()?, odds[cell + 1] - odds[cell]);
            (from != to.next_down() && rise.is_finite() && rise > 0.0).then(|| rise / (to - from))
        };
        let bend = |cell: usize| {
            Some((slope(cell + 1)? - slope(cell)?) / (points[cell + 2] - points[cell]))
        };
        let mut all = Vec::new();
        for (cell, (&point, &share)) in points.iter().zip(shares).enumerate() {
            all.push((point, share, cell));
            let Some(slope) = slope(cell) else { continue };
            let (width, next) = (points[cell + 1] - point, shares[cell + 1]);
            let side = if looks_ahead { bend(cell) } else { cell.checked_sub(1).and_then(bend) };
            // Any more would make it fall.
            let bend = side.unwrap_or(0.0).clamp(-slope / width, slope / width);
            for part in (1..PARTS).map(|own| own as f64 / PARTS as f64) {
                let odds = odds[cell] + part * width * (slope + bend * (part - 1.0) * width);
                let std_error =
                    share.std_error.zip(next.std_error).map(|(a, b)| a + part * (b - a));
                let (nearest, own) = if part < 0.5 { (cell, share) } else { (cell + 1, next) };
                let value = (1.0 + libm::exp(-odds)).recip();
                all.push((point + part * width, Estimate { value, std_error, ..own }, nearest));
            }
        }
        all
    }
}
