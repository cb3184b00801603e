//! The algorithm that averages a [`Sampler`]'s independent draws: an SDE's levels, coupled chains' values, or a chain's
//! paths to a horizon.

mod side_by_side;
mod tuning;

use self::side_by_side::SideBySide;
use self::tuning::{Estimator, Tuned};
pub use self::tuning::{IndependentPlan, IndependentTuning};
use crate::algorithm::{Algorithm, Draws, Sampler};
use crate::estimands::{Columns, Explorer, Finder, Layout, Locating};
use crate::job::{Context, Simulated};
use crate::means::{self, Repeat, Repeats, Routine};
use crate::multilevel::{self, Estimator::SingleTerm, Fall, Saving};
use crate::pilot::Ledger;
use crate::problem::{NamedInputs, Problem};
use crate::rare_terms::{self, RareTerms};
use crate::{Driver, Error, Precision, Request, Result, Warning};

/// The pilot for the levels within a function of means has this share of the budget, and plans for at least this work.
const INNER_SHARE: u64 = 4;
const INNER_WORK: u64 = 1 << 25;

/// However loose the precision, levels get this much work, a few milliseconds. A shorter run draws the deep ones
/// too seldom to tell how they decay.
const LEAST_WORK: u64 = 1 << 21;

/// An exact source has no decay to see.
const LEAST_IF_EXACT: u64 = 1 << 16;

/// A plan has whole draws, so it is given this many times the steps that a rare term needs.
const ROUNDING: f64 = 1.05;

/// Any interval is this narrow, so pilots that aim for it are as short as they can be.
const ANY_PRECISION: Precision = Precision::Absolute(1e100);

/// One sampler for each setting of a sweep. They run on common random numbers.
pub struct Independent<S>(pub Vec<S>);

impl<S: Sampler> Independent<S> {
    fn split(&self, columns: &Columns) -> Vec<Columns> {
        columns.split(self.0.iter().map(S::outputs))
    }

    /// The problem's columns, with a grid for each quantile.
    fn locate(&self, problem: &Problem, setup: &S::Setup, ledger: &mut Ledger) -> Result<Columns> {
        let (settings, mut first) = (self.split(&Columns::by_output(problem)?), 0);
        let locating = Locating::of_limit(&ledger.request, 0, ledger.budget);
        let locate = |(setting, mut columns): (usize, Columns), ledger: &mut Ledger| {
            let own = &self.0[setting];
            let explore = |_, finder: &mut Finder, context: &mut Context| {
                own.explore(setup, setting, finder, context)
            };
            let (whole, items) = columns.within(0..own.outputs());
            // A lane's outcomes take about half as long as its burn-in.
            let width = Locating::width(
                own.burn_in(setup, setting).saturating_mul(own.step_cost()) / 2 * 3,
                4,
            );
            let groups = &[(&whole, &items[..])];
            let explorer = Explorer { groups, width, keeps_bits: false, explore: &explore };
            let found = locating.run(&mut columns, own.step_cost(), ledger, explorer);
            found.map_err(|error| error.after(first))?;
            first += own.outputs();
            Ok(columns)
        };
        ledger.for_each(settings.into_iter().enumerate(), locate).map(Columns::joined)
    }

    /// What the samplers see in their columns, as warnings about places.
    fn inspect(
        &self,
        setup: &S::Setup,
        layout: &Layout,
        ledger: &mut Ledger,
    ) -> Result<Vec<Warning>> {
        let (mut warnings, mut first) = (Vec::new(), 0);
        ledger.for_each(
            self.split(layout.columns).iter().enumerate(),
            |(setting, columns), ledger| {
                let found = self.0[setting].inspect(setup, setting, columns, ledger);
                for warning in found.map_err(|error| error.after(first))? {
                    let places =
                        warning.output().map_or(vec![0], |own| layout.places_of(first + own));
                    warnings.extend(places.into_iter().map(|place| warning.clone().about(place)));
                }
                first += columns.count();
                Ok(())
            },
        )?;
        Ok(warnings)
    }

    /// [What the samplers need](Sampler::needs) for the problem, with warnings about places.
    fn needs(&self, planned: f64, problem: &Problem) -> Vec<(f64, Option<Warning>)> {
        let (mut all, mut first) = (Vec::new(), 0);
        for own in &self.0 {
            for (steps, warning) in own.needs(planned) {
                let Some((output, warning)) = warning.and_then(|own| Some((own.output()?, own)))
                else {
                    all.push((steps, None));
                    continue;
                };
                let places = problem.places_of_mean(first + output).into_iter();
                all.extend(places.map(|place| (steps, Some(warning.clone().about(place)))));
            }
            first += own.outputs();
        }
        all
    }

    /// What control variates gain for each column, unless they gain nothing.
    fn gains(&self, setup: &S::Setup, columns: &Columns) -> Vec<Option<f64>> {
        let outputs = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(at, own)| (0..own.outputs()).map(move |output| (at, output)));
        let mut gains = Vec::new();
        for ((setting, output), column) in outputs.zip(columns.of_means()) {
            if let Some((column, gain)) = column.zip(S::gain(setup, setting, output)) {
                gains.resize(gains.len().max(column + 1), None);
                gains[column] = Some(gain);
            }
        }
        gains
    }

    fn rare_terms<'a>(&'a self, setup: &'a S::Setup) -> RareTerms<'a> {
        let (mut probers, mut first) = (Vec::new(), 0);
        for (setting, own) in self.0.iter().enumerate() {
            if let Some(mut prober) = own.prober(setup, setting) {
                prober.forks.iter_mut().for_each(|fork| fork.output += first);
                probers.push(prober);
            }
            first += own.outputs();
        }
        RareTerms::new(self.0.len(), probers)
    }

    /// Tunes the estimator for a run of at least so many steps, and of as many as its rare terms need. Those may call for
    /// another setup.
    fn size(
        &self,
        setup: &S::Setup,
        layout: &Layout,
        least: u64,
        ledger: &mut Ledger,
    ) -> Result<(Tuned, Option<S::Setup>)> {
        let mut warnings = self.inspect(setup, layout, ledger)?;
        // A need may grow with the run, which then reaches further into a tail.
        let left = ledger.left() as f64;
        let raise = |least: f64| {
            let needs = self.needs(least, layout.problem).into_iter().map(|own| ROUNDING * own.0);
            needs.filter(|&need| need <= left).fold(least, f64::max)
        };
        let least = raise(raise(least as f64)) as u64;
        let plain = rare_terms::plain(layout.problem);
        let (mut terms, each) = (self.rare_terms(setup), self.split(layout.columns));
        let mut planned = ledger.request.precision.map_or(ledger.left() as f64, |_| 1.0);
        let (mut tuned, mut probed): (Option<Tuned>, _) = (None, None);
        let mut saving: Option<Saving> = None;
        for look in 1..=rare_terms::LOOKS {
            let (before, left) = (ledger.spent(), ledger.left() as f64);
            // Nets shrink the usual part of the variance, so a rarer term matters to them.
            let gain = |output| {
                let column = (0..layout.columns.count())
                    .find(|&own| layout.columns.mean_of(own) == Some(output));
                let of_nets = saving.as_ref().zip(column).map(|(own, column)| own.gains[column]);
                plain(output).map(|own| own * of_nets.unwrap_or(1.0))
            };
            let room = saving.as_ref().map_or(left, |own| own.independent_steps.min(left));
            terms.look(planned, &gain, rare_terms::SHARE * room, ledger)?;
            let mut needs = terms.needs(planned, &gain);
            // They are given up where that would cost more than they save, or no look is left to check them.
            let most = if look == rare_terms::LOOKS { planned } else { room.max(planned) };
            let gives_up = saving.is_some() && needs.iter().any(|&need| need > most);
            if gives_up {
                ledger.request.independent_sampling = true;
                needs = terms.needs(room, &plain);
            }
            let needs =
                needs.into_iter().filter(|&need| need > planned && need <= ledger.left() as f64);
            let need = needs.reduce(f64::max).map(|need| (ROUNDING * need).max(planned) as u64);
            if tuned.is_some() && need.is_none() && ledger.spent() == before && !gives_up {
                break;
            }
            let least = least.max(need.unwrap_or(0));
            if tuned.is_some() && need.is_some() || terms.any_decides(&plain) {
                probed = S::as_probed(setup);
            }
            let chosen = choose(
                S::draws(&self.0, probed.as_ref().unwrap_or(setup), &each)?,
                layout,
                least,
                ledger,
            )?;
            (tuned, planned, saving) = (Some(chosen.0), chosen.1, chosen.2);
        }
        warnings.extend(terms.warnings(planned, layout.problem));
        let unmet = self.needs(planned, layout.problem).into_iter().filter(|own| own.0 > planned);
        warnings.extend(unmet.filter_map(|own| own.1));
        let mut tuned = tuned.expect("there is a first look");
        tuned.branches = self.0.iter().flat_map(S::branches).collect();
        tuned.warnings.extend(warnings);
        Ok((tuned, probed))
    }
}

impl<S: Sampler> Algorithm for Independent<S> {
    type Tuning = IndependentTuning<S::Setup>;

    fn step_cost(&self) -> u64 {
        self.0.iter().map(S::step_cost).sum()
    }

    fn screen(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> (u64, Result<()>) {
        let tuning =
            self.tune(problem, &Request { precision: Some(ANY_PRECISION), ..*request }, driver);
        (tuning.as_ref().map_or(0, |own| own.parts().1.pilot_steps()), tuning.map(drop))
    }

    fn tune(
        &self,
        problem: &Problem,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<Self::Tuning> {
        let least = self.0.first().filter(|_| request.steps.is_none()).map_or(0, S::least_budget);
        let budget = request.budget(self.step_cost())?.max(least);
        let ledger = &mut Ledger::with_budget(request.with_steps(budget), budget, driver);
        ledger.is_capped = request.steps.is_some();
        // A quantile's grid is spaced for the error of independent draws, and a function takes such draws as its values.
        ledger.request.independent_sampling |= problem.has_function() || problem.has_quantile();
        let setup = S::set_up(&self.0, problem, ledger)?;
        let before = ledger.spent();
        let columns = self.locate(problem, &setup, ledger)?;

        ledger.most_repeats = columns.most_repeats();
        // A shorter run than the one that placed a quantile's grid could have an interval wider than it.
        let (least, sizing) = (ledger.spent() - before, columns.linearized());
        let sizing = match request.precision {
            Some(Precision::Relative(_)) => Layout::new(problem, &sizing)?.moved_from_zero(),
            _ => sizing,
        };
        let layout = Layout::new(problem, &sizing)?;
        let (mut tuning, probed) =
            self.size(&setup, &layout, least, ledger).map_err(|error| layout.blame(error))?;
        if !problem.has_function() {
            tuning.gains = self.gains(&setup, &columns);
        }
        tuning.columns = columns.has_quantile().then_some(columns);
        Ok(IndependentTuning::Draws { setup: probed.unwrap_or(setup), tuning })
    }

    fn simulate(
        &self,
        tuning: &Self::Tuning,
        layout: &Layout,
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        let ((setup, tuned), each) = (tuning.parts(), self.split(layout.columns));
        let (mut choices, compared) = (S::choices(setup), layout.compared());
        choices.extend(tuned.choices());
        let simulated = match (&tuned.estimator, S::draws(&self.0, setup, &each)?, &tuned.repeat) {
            (Estimator::Levels(own), Draws::Levels(all), _) => {
                own.plan().simulate(&SideBySide(all), own.plan(), &choices, &compared, driver)
            }
            (Estimator::Sample(own), Draws::Values(all), _) => {
                own.plan().simulate(&SideBySide(all), &choices, &compared, driver)
            }
            (Estimator::Function(own), Draws::Values(all), _) => {
                own.simulate(&SideBySide(all), layout, &choices, &compared, driver)
            }
            (Estimator::Function(own), Draws::Levels(all), Some(repeat)) => {
                let routine = Repeats(&SideBySide(all), repeat);
                own.simulate(&routine, layout, &choices, &compared, driver)
            }
            _ => Err(Error::foreign_tuning()),
        };
        simulated.map_err(|error| layout.blame(error))
    }
}

/// Picks the estimator for these draws, and tunes it for a run of at least so many steps. Gives its mean steps too,
/// and what it gains by any nets.
fn choose(
    draws: Draws,
    layout: &Layout,
    least: u64,
    ledger: &mut Ledger,
) -> Result<(Tuned, f64, Option<Saving>)> {
    let function = |routine: &dyn Routine, ledger: &mut Ledger| {
        let earlier_steps = ledger.spent();
        let tuning = ledger.rest(|rest| means::FunctionTuning::on(routine, layout, least, rest))?;
        let steps = tuning.expected_steps(routine, layout)?;
        Ok((Tuned::new(Estimator::Function(tuning), earlier_steps), steps, None))
    };
    let earlier_steps = ledger.spent();
    match (draws, layout.problem.has_function()) {
        (Draws::Values(all), false) => {
            let routine: &dyn Routine = &SideBySide(all);
            let tuning = ledger.rest(|rest| means::Tuning::on(routine, least, rest))?;
            let steps = tuning.plan().count as f64 * routine.cost() as f64;
            Ok((Tuned::new(Estimator::Sample(tuning), earlier_steps), steps, None))
        }
        (Draws::Values(all), true) => function(&SideBySide(all), ledger),
        (Draws::Levels(all), false) => {
            let source: &dyn multilevel::LevelSource = &SideBySide(all);
            let work = if source.fall() == Fall::Exact { LEAST_IF_EXACT } else { LEAST_WORK };
            let least = least.max(work / source.step_cost().max(1));
            let (tuning, saving) = ledger
                .rest(|rest| multilevel::Tuning::with_saving(source, SingleTerm, least, rest))?;
            let steps = tuning.plan().expected_steps(source)?;
            Ok((Tuned::new(Estimator::Levels(tuning), earlier_steps), steps, saving))
        }
        (Draws::Levels(all), true) => {
            let source = SideBySide(all);
            let inner = ledger.share(INNER_SHARE, |part| {
                // A function takes whole values, so its inputs cannot stop at a cut.
                part.request.allow_consistent = false;
                // Only the levels' proportions are wanted. An input's own precision says nothing of the function's.
                part.request.precision = part.request.precision.and(Some(ANY_PRECISION));
                multilevel::Tuning::on(
                    &source,
                    SingleTerm,
                    INNER_WORK / multilevel::LevelSource::step_cost(&source).max(1),
                    part,
                )
            })?;
            let (means, mut warnings) = (vec![1.0; layout.columns.count()], Vec::new());
            for warning in &inner.warnings {
                let readers =
                    warning.output().into_iter().flat_map(|own| layout.readers(own, &means));
                warnings.extend(readers.map(|place| warning.clone().about(place)));
            }
            let repeat = Repeat::like(&inner.plan().levels)?;
            let (tuned, steps, _) = function(&Repeats(&source, &repeat), ledger)?;
            Ok((Tuned { warnings, repeat: Some(repeat), ..tuned }, steps, None))
        }
    }
}
