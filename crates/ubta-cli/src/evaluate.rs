//! From a study to its outcome. There is no I/O here, and the driver is given one main job.

use ubta_core::time_average::{self, Details, Question};
use ubta_core::{Driver, Error, Process, Report, Warning};

use crate::failure::Failure;
use crate::outcome::{Answer, Figure, Outcome};
use crate::study::{Kind, Method, Notice, Study};

/// Estimates every measure of every case that the study runs, in one call of the estimator.
pub fn evaluate(
    study: &Study,
    process: &dyn Process,
    driver: &dyn Driver,
) -> Result<Outcome, Failure> {
    Ok(outcome(study, estimate(study, process, driver)?))
}

/// The estimator's own report, which counts the study's measures.
pub fn estimate(
    study: &Study,
    process: &dyn Process,
    driver: &dyn Driver,
) -> Result<Report<Details>, Failure> {
    let question = |kind: &Kind| match *kind {
        Kind::Mean { output } => Question::Mean(output),
        Kind::Quantile { output, probability } => Question::Quantile { output, probability },
    };
    let questions: Vec<_> = study.measures().map(|(_, measure)| question(&measure.kind)).collect();
    let report = match &study.method {
        Method::Auto(request) => time_average::answer(process, &questions, request, driver),
        Method::Fixed { plan, .. } => plan.answer(process, &questions, driver),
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

/// An error that counts measures, as a failure that names one.
fn blame(study: &Study, error: Error) -> Failure {
    let culprit = error.output().and_then(|index| study.measures().nth(index));
    let subject =
        culprit.and_then(|(case, measure)| study.cases[case].subject(Some(&measure.name)));
    match subject {
        Some(subject) => Failure::from(error).about(&subject),
        None => error.into(),
    }
}

fn outcome(study: &Study, report: Report<Details>) -> Outcome {
    let notice = |warning: &Warning| Notice::new(warning.code(), warning);
    let mut answers = Vec::new();
    for (index, (case, measure)) in study.measures().enumerate() {
        let figure = Figure::new(&report.estimates[index], study.method.confidence());
        let mut warnings = Vec::new();
        for warning in report.warnings.iter().filter(|warning| warning.output() == Some(index)) {
            warnings.push(Notice { measure: Some(measure.name.clone()), ..notice(warning) });
        }
        let plain = report.details.plain.get(index).map(|plain| plain.value);
        answers.push(Answer { case, measure: measure.clone(), figure, plain, warnings });
    }
    let general = report.warnings.iter().filter(|warning| warning.output().is_none());
    Outcome {
        study: study.clone(),
        answers,
        warnings: general.map(notice).collect(),
        steps: report.steps * study.running() + study.trial_steps,
        pilot_steps: report.pilot_steps * study.running() + study.trial_steps,
        plan: report.details.plan,
    }
}
