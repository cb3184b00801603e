//! From routes to an ensemble: its walkers, its burn-in and its columns.

use std::f64::consts::E;

use super::{Designer, WASTE};
use crate::estimands::Columns;
use crate::pilot::Ledger;
use crate::splitting::ensemble::{Design, bin_count, step_cost};
use crate::splitting::pilots::climb::Route;
use crate::splitting::pilots::survey::Survey;
use crate::splitting::pilots::trial::Setup;
use crate::{Precision, Result};

/// A bin has from the first to the second of these walkers. A quick climb needs many, since each has few steps in which to rise.
const PER_BIN: (f64, f64) = (8.0, 128.0);

/// So a bin has this many for each bin that the climb passes in a step, where an edge is e times rarer than the last.
const PER_SPEED: f64 = 70.0;

/// There are fewer where so many burn-ins of an ensemble would take more than the budget, or than both this work and what a
/// good score needs for the precision.
const BURN_INS: (f64, f64) = (400.0, (1u64 << 30) as f64);

/// The burn-in is a window, and so many times the steps in which weight flows up to the event.
const AGES: f64 = 2.5;

fn most(routes: &[Route], of: fn(&Route) -> f64) -> f64 {
    routes.iter().map(of).fold(0.0, f64::max)
}

impl Designer<'_> {
    pub(super) fn setup(
        &self,
        routes: Vec<Route>,
        survey: &Survey,
        ledger: &Ledger,
    ) -> Result<Setup> {
        let ladders = Vec::from_iter(routes.iter().map(|own| own.ladder.clone()));
        let burn_in = self.forgetting.window + (AGES * most(&routes, |own| own.age)) as u64;
        let walkers = self.walkers(&routes, bin_count(&ladders) as f64, burn_in as f64, ledger);
        let mut design = Design::new(walkers, ladders, self.forgetting.coupling);
        let mut columns = Columns::in_order(self.problem)?;
        if let Some(route) = routes.iter().find(|own| !own.points.is_empty()) {
            columns.place_grid(0, &route.points, route.centre);
        }
        if !self.problem.has_function() {
            let usual =
                Vec::from_iter(self.probed.outputs.iter().map(|&own| survey.screen.usual[own]));
            let mut filled = vec![0.0; columns.count()];
            columns.fill(1, &usual, &mut filled);
            filled.truncate(filled.iter().rposition(|&own| own == 1.0).map_or(0, |last| last + 1));
            design.offsets = filled.iter().map(|&own| f64::from(own == 1.0)).collect();
        }
        Ok(Setup { routes, design, columns, burn_in })
    }

    fn walkers(&self, routes: &[Route], bins: f64, burn_in: f64, ledger: &Ledger) -> usize {
        let speed =
            most(routes, |own| own.ladder.edges.len() as f64 / own.age.max(1.0) * own.ratio / E);
        let needed = match ledger.request.precision {
            Some(Precision::Relative(share)) => {
                WASTE.0 * bins * most(routes, |own| own.age) * (2.0 / share).powi(2)
            }
            Some(_) => 0.0,
            None => f64::INFINITY,
        };
        let least = BURN_INS.1 / step_cost(&self.probed.process) as f64;
        let steps = needed.max(least).min(self.room(ledger) as f64);
        let each = (PER_SPEED * speed).min(steps / BURN_INS.0 / burn_in / bins);
        ((each.clamp(PER_BIN.0, PER_BIN.1) * bins) as usize).next_multiple_of(32)
    }
}
