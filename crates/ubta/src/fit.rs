//! A GARCH model from a file of returns or prices.

use ubta_data::DataFile;
use ubta_models::GarchFit;

use crate::error::{Error, Result, Status};
use crate::study::Notice;

/// What a file holds, for [`fit_garch`]. The default is one column of returns, with the oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FitSettings {
    /// The column, which may be left out if only one holds numbers.
    pub column: Option<String>,
    /// The column holds prices, so their log returns are fitted.
    pub prices: bool,
    /// The newest row is first.
    pub newest_first: bool,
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

    /// Every reason to doubt that the file was understood.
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
    let data =
        settings.column.as_ref().map_or_else(|| file.only_column(), |name| file.column(name))?;
    let mut warnings: Vec<_> =
        data.warnings().iter().map(|own| Notice::new(own.code(), own)).collect();
    let mut values = data.values().to_vec();
    let not_a_price = values.iter().position(|&value| value <= 0.0);
    let mut advice = None;
    match (settings.prices, not_a_price) {
        (true, Some(at)) => {
            let message = format!("{}: {} is no price", data.origin(at), values[at]);
            return Err(Error::new(Status::BadInput, "bad-data", message)
                .with_help("prices are above 0; if these are returns, leave out --prices"));
        }
        (false, None) => {
            let message = "every value is above 0, as prices are and returns are not. If they are \
                prices, give --prices";
            warnings.push(Notice::new("looks-like-prices", message));
            advice = Some(message.to_owned());
        }
        _ => {}
    }
    if settings.newest_first {
        values.reverse();
    }
    if settings.prices {
        values = values.array_windows().map(|[before, after]| libm::log(after / before)).collect();
    }

    let refuse = |status, code, message| Error {
        help: advice.clone(),
        ..Error::new(status, code, message).about(&file.path().display().to_string())
    };
    let fit = GarchFit::new(&values)
        .map_err(|error| refuse(Status::BadInput, "bad-data", error.to_string()))?;
    fit.model().map_err(|error| {
        let GarchFit { omega, alpha, beta, .. } = fit;
        let message = format!(
            "the best fit, omega = {omega:.4e}, alpha = {alpha:.4} and beta = {beta:.4}, has no \
             long-run variance: {error}"
        );
        refuse(Status::NoEstimate, "unstable", message)
    })?;

    let (source, returns) = (data.to_string(), values.len());
    Ok(Fitted { fit, source, returns, from_prices: settings.prices, warnings })
}
