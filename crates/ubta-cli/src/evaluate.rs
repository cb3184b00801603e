//! From a study to its outcome. There is no I/O here, and the driver is given one main job.

use ubta_core::means::Function;
use ubta_core::time_average::{self, Details, FunctionDetails, Question};
use ubta_core::{Driver, Error, Process, Report, Warning};

use crate::failure::Failure;
use crate::functions::{Functions, own_means};
use crate::outcome::{Answer, Figure, Outcome};
use crate::study::{Kind, Method, Notice, Study, WholePlan};

/// Estimates every measure of every case that the study runs, in one call of the estimator.
pub fn evaluate(
    study: &Study,
    process: &dyn Process,
    driver: &dyn Driver,
) -> Result<Outcome, Failure> {
    let functions = Functions::of(study);
    if functions.outputs() == 0 {
        let report = estimate(study, process, driver)?;
        let plain: Vec<f64> = report.details.plain.iter().map(|plain| plain.value).collect();
        return Ok(outcome(study, &report, WholePlan::Runs(report.details.plan.clone()), &plain));
    }
    let asked = questions(study);
    let report = match &study.method {
        Method::Auto(request) => {
            time_average::answer_function(process, &asked, &functions, request, driver)
        }
        Method::Fixed { plan, confidence, .. } => match plan {
            WholePlan::Runs(plan) => {
                plan.answer_function(process, &asked, &functions, *confidence, driver)
            }
            WholePlan::Function(plan) => {
                plan.answer_function(process, &asked, &functions, *confidence, driver)
            }
        },
    };
    let report = report.map_err(|error| blame(study, error))?;
    let FunctionDetails { plan, plain, .. } = &report.details;
    let (batch, whole) = (plan.batch, WholePlan::Function(Box::new(plan.clone())));
    let mut outcome = outcome(study, &report, whole, plain);
    outcome.study.notes.push(format!(
        "Functions of means take those runs in batches of {batch}, and a few larger batches remove the \
         bias of plugging in"
    ));
    Ok(outcome)
}

/// The estimator's own report on a study that has no function of means. It counts the study's measures.
pub fn estimate(
    study: &Study,
    process: &dyn Process,
    driver: &dyn Driver,
) -> Result<Report<Details>, Failure> {
    let questions = questions(study);
    let report = match &study.method {
        Method::Auto(request) => time_average::answer(process, &questions, request, driver),
        Method::Fixed { plan, confidence, .. } => {
            plan.runs().answer(process, &questions, *confidence, driver)
        }
    };
    let mut report = report.map_err(|error| blame(study, error))?;
    // The estimator sees a sweep as one process, which is random if any setting is. A setting with no
    // noise has no event to miss, and only the levels of its corrections are left to chance.
    for (index, (case, _)) in study.measures().enumerate() {
        let unseen = |warning: &Warning| matches!(warning, Warning::NeverSeen { output, .. } if *output == index);
        if !study.cases[case].random && report.warnings.iter().any(unseen) {
            report.warnings.retain(|warning| !unseen(warning));
            let (estimate, added) =
                (&mut report.estimates[index], report.details.correction.get(index));
            estimate.std_error = added.map_or(Some(0.0), |added| added.std_error);
            estimate.degrees_of_freedom = added.map_or(1.0, |added| added.degrees_of_freedom);
        }
    }
    Ok(report)
}

fn questions(study: &Study) -> Vec<Question> {
    let question = |kind: &Kind| match *kind {
        Kind::Mean { output } => Some(Question::Mean(output)),
        Kind::Quantile { output, probability } => Some(Question::Quantile { output, probability }),
        Kind::FunctionOfMeans { .. } => None,
    };
    study.measures().filter_map(|(_, measure)| question(&measure.kind)).collect()
}

/// An error that counts measures, as a failure that names one.
fn blame(study: &Study, mut error: Error) -> Failure {
    let mut placed = study.places().into_iter().zip(study.measures());
    let culprit =
        placed.find(|(place, _)| Some(*place) == error.output()).map(|(_, culprit)| culprit);
    if let Error::NonFiniteFunction { means, .. } = &mut error
        && let Some((first, function)) = culprit.and_then(|(_, measure)| measure.kind.function())
    {
        *means = own_means(first, function, means);
    }
    let subject =
        culprit.and_then(|(case, measure)| study.cases[case].subject(Some(&measure.name)));
    match subject {
        Some(subject) => Failure::from(error).about(&subject),
        None => error.into(),
    }
}

fn outcome<D>(study: &Study, report: &Report<D>, plan: WholePlan, plain: &[f64]) -> Outcome {
    let notice = |warning: &Warning| Notice::new(warning.code(), warning);
    let mut answers = Vec::new();
    for (index, (case, measure)) in study.places().into_iter().zip(study.measures()) {
        let figure = Figure::new(&report.estimates[index], study.method.confidence());
        let mut warnings = Vec::new();
        for warning in report.warnings.iter().filter(|warning| warning.output() == Some(index)) {
            warnings.push(Notice { measure: Some(measure.name.clone()), ..notice(warning) });
        }
        let plain = plain.get(index).copied().filter(|plain| plain.is_finite());
        answers.push(Answer { case, measure: measure.clone(), figure, plain, warnings });
    }
    let general = report.warnings.iter().filter(|warning| warning.output().is_none());
    Outcome {
        study: study.clone(),
        answers,
        warnings: general.map(notice).collect(),
        steps: report.steps * study.running() + study.trial_steps,
        pilot_steps: report.pilot_steps * study.running() + study.trial_steps,
        plan,
    }
}
