//! The levels that a coupled sum should keep (Rhee and Glynn 2015, section 3).

/// The increasing levels, ending with `last`, that give the least cost times variance.
///
/// `step(from, to)` is the variance and the cost that level `to` adds after level `from`, or as the
/// first. The best probabilities are in proportion to √(variance/cost), and then give (Σ √(variance·cost))².
/// They must not increase, so whether a step is allowed depends on the one before: the dynamic programme
/// keeps the best route for each last step.
pub(super) fn best(last: u32, step: impl Fn(Option<u32>, u32) -> (f64, f64)) -> Vec<u32> {
    struct Route {
        levels: Vec<u32>,
        total: f64,
        /// The last step's variance over its cost.
        ratio: f64,
    }
    let shortest = |a: &&Route, b: &&Route| a.total.total_cmp(&b.total);
    let start = [Route { levels: Vec::new(), total: 0.0, ratio: f64::INFINITY }];
    // The routes that end at each level.
    let mut ending: Vec<Vec<Route>> = Vec::new();
    for to in 0..=last {
        let later = (0..).zip(&ending).map(|(from, routes)| (Some(from), &routes[..]));
        let routes =
            std::iter::once((None, &start[..])).chain(later).filter_map(|(from, routes)| {
                let (variance, cost) = step(from, to);
                let ratio = Some(variance / cost).filter(|&ratio| ratio > 0.0)?;
                let before = routes.iter().filter(|route| route.ratio >= ratio).min_by(shortest)?;
                let levels = [&before.levels[..], &[to]].concat();
                Some(Route { levels, total: before.total + (variance * cost).sqrt(), ratio })
            });
        ending.push(routes.collect());
    }
    let found = ending[last as usize].iter().min_by(shortest);
    found.map_or_else(|| (0..=last).collect(), |route| route.levels.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_matches_a_search_of_every_subsequence() {
        let mut stream = crate::Stream::new(1);
        let mut skipping = 0;
        for _ in 0..200 {
            // Var(Y − Y_{l−1}), which falls on the whole but not at every level.
            let gaps: Vec<f64> = (0..8).map(|l| stream.exponential() / 3f64.powi(l)).collect();
            let step = |from: Option<u32>, to: u32| {
                let before = from.map_or(0, |from| from as usize + 1);
                (gaps[before] - gaps[to as usize + 1], f64::from(1 << to))
            };
            let total = |levels: &[u32]| {
                let froms = std::iter::once(None).chain(levels.iter().copied().map(Some));
                let steps: Vec<_> = froms.zip(levels).map(|(from, &to)| step(from, to)).collect();
                let allowed = steps.iter().all(|step| step.0 > 0.0)
                    && steps.is_sorted_by(|a, b| a.0 / a.1 >= b.0 / b.1);
                allowed.then(|| steps.iter().map(|(v, c)| (v * c).sqrt()).sum::<f64>())
            };
            let subsets =
                (64..128).map(|bits| Vec::from_iter((0..7).filter(|l| bits >> l & 1 == 1)));
            let least = subsets.filter_map(|levels| total(&levels)).min_by(f64::total_cmp);
            let found = best(6, step);
            assert_eq!(total(&found), least);
            skipping += usize::from(found.len() < 7);
        }
        assert!(skipping > 100);
    }
}
