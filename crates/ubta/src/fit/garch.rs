//! A GARCH model from a file of returns or prices.

use std::borrow::Cow;

use ubta_core::Moments;
use ubta_data::wording::more_like_it;
use ubta_data::{DataFile, Observations, Quantity, WarningKind};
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
}

/// A fitted GARCH(1,1) that has a long-run variance.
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

    /// Every reason to doubt that the file was understood, or that the fit is of use.
    pub fn warnings(&self) -> &[Notice] {
        &self.warnings
    }
}

/// Fits a GARCH(1,1) with a constant mean, by Gaussian maximum likelihood, as `ubta fit garch` does.
///
/// # Errors
///
/// If the file cannot be read or does not hold what the settings say, or the best fit has no long-run variance.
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
        fit(&Observations::checked(ordered)?, settings.prices, "the data", Spelling::Keywords)?;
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
    fit(&data, settings.prices, &file.path().display().to_string(), spelling)
        .map_err(|error| error.beside(data.warnings()))
}

/// `name` is what errors call the data.
fn fit(data: &Observations, prices: bool, name: &str, spelling: Spelling) -> Result<Fitted> {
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
    let fit = GarchFit::new(&returns)
        .map_err(|error| refuse(Status::BadInput, "bad-data", error.to_string()))?;
    fit.model().map_err(|error| {
        let GarchFit { omega, alpha, beta, .. } = fit;
        let message = format!(
            "the best fit, omega = {omega:.4e}, alpha = {alpha:.4} and beta = {beta:.4}, has no \
             long-run variance: {error}"
        );
        refuse(Status::NoEstimate, "unstable", message)
    })?;
    warnings.extend(near_unit_root(&fit, Moments::of(&returns).variance()));
    let (source, returns) = (data.to_string(), returns.len());
    Ok(Fitted { fit, source, returns, from_prices: prices, warnings })
}

/// A warning if the long-run variance is far from the sample's. It is ω / (1 − α − β), so where α + β is near 1,
/// a change that the data cannot detect multiplies it.
fn near_unit_root(fit: &GarchFit, sample_variance: f64) -> Option<Notice> {
    /// In sound fits, the two are within a fifth or so.
    const FAR: f64 = 3.0;
    let persistence = fit.alpha + fit.beta;
    let ratio = fit.omega / (1.0 - persistence) / sample_variance;
    (!(1.0 / FAR..=FAR).contains(&ratio)).then(|| {
        let message = format!(
            "the fit's long-run variance is {} times the sample's variance. With alpha + beta = {persistence:.6}, \
             so near 1, the data do not determine it, and no long-run figure of this model should be trusted. Fit a \
             longer series, or one without a change of regime",
            if ratio > 1.0 { format!("{ratio:.0}") } else { format!("{ratio:.1e}") }
        );
        Notice::new("near-unit-root", message)
    })
}
