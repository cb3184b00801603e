//! A fitted GARCH, as a model file and as JSON.

use serde_json::json;
use ubta_data::wording::printable;
use ubta_models::GarchFit;

use crate::fit::garch::Fitted;
use crate::render::digits::{counted, shortest, significant};
use crate::render::json::document;

impl Fitted {
    /// The fit as a model file. Its parameters keep every digit, since rounding could take α + β to 1.
    pub fn model_file(&self) -> String {
        let GarchFit { mu, omega, alpha, beta, log_likelihood, .. } = self.fit;
        let long_run = omega / (1.0 - alpha - beta);
        let returns =
            counted(self.returns as u64, if self.from_prices { "log return" } else { "return" });
        let [omega, alpha, beta] = [omega, alpha, beta].map(shortest);
        format!(
            "# A Gaussian GARCH(1,1), fitted by maximum likelihood to {returns}.\n\
             # Read {source}.\n\
             # The mean return is {mu}, and the log-likelihood {log_likelihood:.3}.\n\
             # Runs take these parameters as known: their intervals leave out the error of the fit.\n\
             [garch]\nomega = {omega}\nalpha = {alpha}\nbeta = {beta}\n\n\
             [measure]\n\
             mean_variance = \"variance\"\n\
             above_mean = \"variance > {long_run}\"\n\
             volatility_p99 = \"quantile(sqrt(variance), 0.99)\"\n",
            source = printable(&self.source),
            mu = significant(mu, 6),
            long_run = significant(long_run, 4),
        )
    }

    /// What `ubta fit garch --json` prints.
    pub fn to_json(&self) -> String {
        let GarchFit { mu, omega, alpha, beta, log_likelihood, .. } = self.fit;
        document(json!({
            "mu": mu, "omega": omega, "alpha": alpha, "beta": beta, "log_likelihood": log_likelihood,
            "returns": self.returns, "model": self.model_file(), "warnings": self.warnings(),
        }))
    }
}
