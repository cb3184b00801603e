//! A GARCH model from a file of returns or prices.

use std::borrow::Cow;

use ubta_core::Moments;
use ubta_data::wording::more_like_it;
use ubta_data::{DataFile, Observations, Quantity, WarningKind};
use ubta_modelfile::ModelFile;
use ubta_models::GarchFit;

use super::condition;
use crate::error::{Error, Result, Spelling, Status};
use crate::study::Notice;

/// What a file holds, for [`fit_garch`]. The default is one column of returns.
///
/// Rows with no value are left out, and a column of dates puts the rest in order. With none, the oldest is first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FitSettings {
    /// The column, which may be left out if only one holds numbers.
    pub column: Option<String>,
    /// The column holds prices, so their log returns are fitted.
    pub prices: bool,
    /// The newest row is first, in a file with no dates to say so.
    pub newest_first: bool,
    /// Which rows to take, as `--where` and the `where` of `data(…)` say it.
    pub condition: Option<String>,
    /// Their distribution, which is normal by default.
    pub innovations: Option<Innovations>,
    /// Fit the leverage term `gamma` too.
    pub asymmetric: bool,
}

/// What a GARCH's innovations are taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Innovations {
    /// Standard normal.
    Normal,
    /// Student's t with unit variance, whose degrees of freedom are fitted.
    StudentT,
}

/// A fitted GARCH(1,1) that has a long-run distribution. Unless the settings named `innovations` or `asymmetric`, its
/// variance has a long-run mean too.
#[derive(Clone, Debug)]
pub struct Fitted {
    pub(crate) fit: GarchFit,
    /// What was read.
    pub(crate) source: String,
    pub(crate) returns: usize,
    pub(crate) from_prices: bool,
    warnings: Vec<Notice>,
}

impl Fitted {
    /// The parameters.
    pub fn fit(&self) -> &GarchFit {
        &self.fit
    }

    /// What messages call the sum that must be below 1 for a long-run mean, and that sum.
    pub(crate) fn persistence(&self) -> (&'static str, f64) {
        let GarchFit { alpha, beta, gamma, .. } = self.fit;
        gamma.map_or(("alpha + beta", alpha + beta), |own| {
            ("alpha + gamma/2 + beta", alpha + own / 2.0 + beta)
        })
    }

    /// Its `[garch]`. The parameters keep every digit, since rounding could take α + β to 1.
    pub(crate) fn table(&self) -> String {
        let line = |(name, value, _)| match name {
            "df" => format!("innovations = \"t(df={value:?})\"\n"),
            _ => format!("{name} = {value:?}\n"),
        };
        let all = self.fit.parameters().into_iter().chain([("start", self.fit.start, None)]);
        format!("[garch]\n{}", String::from_iter(all.map(line)))
    }

    pub(crate) fn long_run_variance(&self) -> Option<f64> {
        let rest = 1.0 - self.persistence().1;
        (rest > 4.0 * f64::EPSILON).then(|| self.fit.omega / rest)
    }

    /// Every reason to doubt that the file was understood, or that the fit is of use.
    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }
}

/// Fits a GARCH(1,1) with a constant mean, by maximum likelihood, as `ubta fit garch` does.
///
/// # Errors
///
/// If the file cannot be read or does not hold what the settings say, or the best fit is no [`Fitted`] one.
pub fn fit_garch(file: &DataFile, settings: &FitSettings) -> Result<Fitted> {
    fit_file(file, settings, Spelling::Flags)
}

/// The same with options spelled as keywords, and for any `values` in place of the file. Each of those may have `labels`,
/// after a row of their names, and any dates among them put the values in order.
pub fn fit_garch_for_python(
    file: &DataFile,
    values: Option<Vec<f64>>,
    labels: &[Vec<String>],
    settings: &FitSettings,
) -> Result<Fitted> {
    let Some(values) = values else { return fit_file(file, settings, Spelling::Keywords) };
    const PLACE: &str = "place of the value";
    let mut table = csv::WriterBuilder::new()
        .flexible(true)
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(b"sep=,\n".to_vec());
    for (place, row) in labels.iter().enumerate() {
        let place = if place == 0 { PLACE.to_owned() } else { place.to_string() };
        table.write_record(row.iter().chain([&place])).expect("memory takes every write");
    }
    let table = String::from_utf8_lossy(&table.into_inner().unwrap_or_default()).into_owned();
    let series = Quantity::Series {
        column: Some(PLACE.to_owned()),
        newest_first: settings.newest_first,
        keywords: true,
    };
    let places = file
        .clone()
        .with_content(table)
        .read(&series, None)
        .ok()
        .filter(|own| own.values().len() == values.len());
    let ordered = match &places {
        Some(places) => places.values().iter().map(|&place| values[place as usize - 1]).collect(),
        None if settings.newest_first => values.into_iter().rev().collect(),
        None => values,
    };
    let mut fitted =
        fit(&Observations::checked(ordered)?, settings, "the data", Spelling::Keywords)?;
    let doubts = places
        .iter()
        .flat_map(Observations::warnings)
        .filter(|own| own.kind() == WarningKind::RowOrder);
    fitted.warnings.extend(doubts.map(|own| Notice::new(own.code(), own)));
    Ok(fitted)
}

fn fit_file(file: &DataFile, settings: &FitSettings, spelling: Spelling) -> Result<Fitted> {
    let filter = condition::parse(settings.condition.as_deref(), "where", spelling)?;
    let (column, newest_first) = (settings.column.clone(), settings.newest_first);
    let series =
        Quantity::Series { column, newest_first, keywords: spelling == Spelling::Keywords };
    let data = file.read(&series, filter.as_ref())?;
    fit(&data, settings, &file.path().display().to_string(), spelling)
        .map_err(|error| error.beside(data.warnings()))
}

/// `name` is what errors call the data.
fn fit(
    data: &Observations,
    settings: &FitSettings,
    name: &str,
    spelling: Spelling,
) -> Result<Fitted> {
    let &FitSettings { prices, innovations, asymmetric, .. } = settings;
    let [where_option, prices_option] = ["where", "prices"].map(|name| spelling.option(name));
    let mut warnings: Vec<_> =
        data.warnings().iter().map(|own| Notice::new(own.code(), own)).collect();
    let values = data.values();
    let mut not_prices = (0..values.len()).filter(|&at| values[at] <= 0.0);
    let mut advice = None;
    match (prices, not_prices.next()) {
        (true, Some(at)) => {
            let more = not_prices.count();
            let message =
                format!("{}: {} is no price{}", data.origin(at), values[at], more_like_it(more));
            let help = if 4 * more < values.len() {
                format!(
                    "prices are above 0: correct such rows, or leave them out with a condition in {where_option}"
                )
            } else {
                format!("prices are above 0; if these are returns, leave out {prices_option}")
            };
            return Err(Error::new(Status::BadInput, "bad-data", message).with_help(help));
        }
        (false, None) => {
            let message = format!(
                "every value is above 0, as prices are and returns are not. If they are prices, give {prices_option}"
            );
            warnings.push(Notice::new("looks-like-prices", &message));
            advice = Some(message);
        }
        _ => {}
    }
    let log_returns =
        || values.array_windows().map(|[before, after]| libm::log(after / before)).collect();
    let returns = if prices { Cow::Owned(log_returns()) } else { Cow::Borrowed(values) };

    let refuse = |status, code, message| Error {
        help: advice.clone(),
        ..Error::new(status, code, message).about(name)
    };
    let fit = GarchFit::of_form(&returns, asymmetric, innovations == Some(Innovations::StudentT))
        .map_err(|error| refuse(Status::BadInput, "bad-data", error.to_string()))?;
    let source = data.to_string();
    let mut fitted = Fitted { fit, source, returns: returns.len(), from_prices: prices, warnings };
    if fitted.long_run_variance().is_none() {
        let bounded = format!("{}[measure]\nhigh = 'variance > 1'", fitted.table());
        let is_stationary = ModelFile::parse(&bounded, name, "")?.model().is_ok();
        if !is_stationary || advice.is_some() || innovations.is_none() && !asymmetric {
            let (GarchFit { omega, alpha, beta, .. }, (sum, persistence)) =
                (fit, fitted.persistence());
            let message = format!(
                "the best fit, omega = {omega:.4e}, alpha = {alpha:.4} and beta = {beta:.4}, has no \
                 long-run variance: {sum} is {}, and must be below 1",
                ubta_data::wording::figure(persistence)
            );
            let mut error = refuse(Status::NoEstimate, "unstable", message);
            if is_stationary && error.help.is_none() {
                let option = spelling.option("innovations");
                error.help = Some(format!(
                    "it still has quantiles and probabilities. For those, give {option} as normal or t"
                ));
            }
            return Err(error);
        }
    }
    fitted.warnings.extend(near_unit_root(&fitted, Moments::of(&returns).variance()));
    Ok(fitted)
}

/// A warning if the long-run variance is far from the sample's. It is ω / (1 − α − β), so where α + β is near 1,
/// a change that the data cannot detect multiplies it.
fn near_unit_root(fitted: &Fitted, sample_variance: f64) -> Option<Notice> {
    /// In sound fits, the two are within a fifth or so.
    const FAR: f64 = 3.0;
    let (sum, persistence) = fitted.persistence();
    let message = match fitted.long_run_variance().map(|own| own / sample_variance) {
        Some(ratio) if (1.0 / FAR..=FAR).contains(&ratio) => return None,
        Some(ratio) => format!(
            "the fit's long-run variance is {} times the sample's variance. With {sum} = {persistence:.6}, \
             so near 1, the data do not determine it, and no long-run figure of this model should be trusted. Fit a \
             longer series, or one without a change of regime",
            if ratio > 1.0 { format!("{ratio:.0}") } else { format!("{ratio:.1e}") }
        ),
        None => format!(
            "with {sum} = {persistence:.6}, the variance has no long-run mean. Long-run quantiles and probabilities \
             exist, but the data hardly determine those far out in the tail. A forecast up to a `horizon` is sound"
        ),
    };
    Some(Notice::new("near-unit-root", message))
}
