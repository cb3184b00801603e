//! A fitted GARCH, as a model file and as JSON.

use serde_json::{Map, json};
use ubta_data::wording::printable;
use ubta_models::GarchFit;

use crate::fit::garch::Fitted;
use crate::render::digits::{counted, significant};
use crate::render::json::document;

impl Fitted {
    /// The fit as a model file. Its parameters keep every digit, since rounding could take α + β to 1.
    pub fn model_file(&self) -> String {
        let GarchFit { mu, log_likelihood, gamma, df, .. } = self.fit;
        let returns =
            counted(self.returns as u64, if self.from_prices { "log return" } else { "return" });
        let form = gamma.map_or("GARCH(1,1)", |_| "GJR-GARCH(1,1)");
        let form = df.map_or(format!("Gaussian {form}"), |_| format!("{form} with t innovations"));
        let errors = self.fit.parameters().into_iter().map(|(name, _, error)| {
            format!("{name} {}", error.map_or("none".to_owned(), |own| significant(own, 3)))
        });
        let of_mean = self.long_run_variance().map(|own| {
            format!(
                "mean_variance = \"variance\"\nabove_mean = \"variance > {}\"\n",
                significant(own, 4)
            )
        });
        format!(
            "# A {form}, fitted by maximum likelihood to {returns}.\n\
             # Read {source}.\n\
             # The mean return is {mu}, and the log-likelihood {log_likelihood:.3}.\n\
             # Robust standard errors: {errors}.\n\
             # Runs take these parameters as known: their intervals leave out the error of the fit.\n\
             # `start` is the variance after the last return. Add a `horizon` for a forecast from there.\n\
             {table}\n\
             [measure]\n\
             {of_mean}\
             volatility_p99 = \"quantile(sqrt(variance), 0.99)\"\n",
            source = printable(&self.source),
            mu = significant(mu, 6),
            errors = Vec::from_iter(errors).join(", "),
            table = self.table(),
            of_mean = of_mean.unwrap_or_default(),
        )
    }

    /// What `ubta fit garch --json` prints.
    pub fn to_json(&self) -> String {
        let GarchFit { mu, omega, alpha, beta, log_likelihood, gamma, df, start, .. } = self.fit;
        let errors =
            self.fit.parameters().into_iter().map(|(name, _, own)| (name.to_owned(), json!(own)));
        document(json!({
            "mu": mu, "omega": omega, "alpha": alpha, "beta": beta, "gamma": gamma, "df": df,
            "std_errors": Map::from_iter(errors), "start": start, "log_likelihood": log_likelihood,
            "returns": self.returns, "model": self.model_file(), "warnings": self.warnings(),
        }))
    }
}
