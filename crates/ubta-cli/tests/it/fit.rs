//! `ubta fit garch`.

use ubta::Stream;
use ubta::models::GarchFit;

use crate::support::{Folder, assert_says, number};

fn returns() -> Vec<f64> {
    let (mut stream, mut variance) = (Stream::new(1), 1e-4f64);
    let next = |_| {
        let shock = variance.sqrt() * stream.normal();
        variance = 1e-5 + 0.1 * shock * shock + 0.8 * variance;
        shock
    };
    (0..2000).map(next).collect()
}

fn prices() -> Vec<f64> {
    returns().iter().fold(vec![100.0], |mut prices, change| {
        prices.push(prices[prices.len() - 1] * change.exp());
        prices
    })
}

/// One column, padded with spaces.
fn folder(values: &[f64]) -> Folder {
    let rows: String = values.iter().map(|value| format!("  {value}\n")).collect();
    Folder::new().with("data.csv", format!("Close\n{rows}"))
}

#[test]
fn returns_and_prices_give_the_librarys_fit() {
    let fit = GarchFit::new(&returns()).unwrap();
    let backwards = Vec::from_iter(prices().into_iter().rev());
    for (values, flags) in [
        (returns(), ""),
        (prices(), "--column close --prices"),
        (backwards, "--prices --newest-first"),
    ] {
        let json = folder(&values).ubta(&format!("fit garch data.csv --json {flags}")).json();
        let keys = ["mu", "omega", "alpha", "beta", "log_likelihood"];
        for (key, own) in
            keys.iter().zip([fit.mu, fit.omega, fit.alpha, fit.beta, fit.log_likelihood])
        {
            assert!((number(&json[key]) / own - 1.0).abs() < 1e-3, "{key} {flags}: {json}");
        }
    }
}

#[test]
fn the_printed_model_runs_as_printed() {
    let fit = GarchFit::new(&returns()).unwrap();
    let model = folder(&returns()).ubta("fit garch data.csv");
    assert_says(model.text(), &["2,000 returns"]);
    let json = Folder::of(model.text()).run("--json").json();
    crate::support::assert_near(&json["measures"][0], fit.omega / (1.0 - fit.alpha - fit.beta));
}

#[test]
fn prices_and_returns_are_not_mistaken_for_each_other() {
    folder(&returns()).ubta("fit garch data.csv --prices --json").fails(
        2,
        "bad-data",
        &["row", "no price"],
    );
    assert_says(&folder(&prices()).ubta("fit garch data.csv").stderr, &["give --prices"]);
}

#[test]
fn data_that_give_no_model_are_refused() {
    folder(&returns()[..10]).ubta("fit garch data.csv --json").fails(2, "bad-data", &["30", "10"]);
    folder(&returns()).ubta("fit garch data.csv --column Clse --json").fails(
        2,
        "bad-data",
        &["Close"],
    );
    let growing = returns().into_iter().zip(0..400).map(|(value, day)| value * 1.02f64.powi(day));
    let ran = folder(&Vec::from_iter(growing)).ubta("fit garch data.csv --json");
    ran.fails(3, "unstable", &["no long-run variance"]);
}

#[test]
fn a_fit_with_no_long_run_mean_is_given_for_its_quantiles_only_when_asked_for() {
    let (mut stream, mut variance) = (Stream::new(1), 1.0f64);
    let returns = [(); 3000].map(|()| {
        let shock = variance.sqrt() * stream.normal();
        variance = 0.2 + 0.75 * shock * shock + 0.4 * variance;
        shock
    });
    let folder = folder(&returns);
    assert_says(
        &folder.ubta("fit garch data.csv").stderr,
        &["no long-run variance", "--innovations"],
    );
    let json = folder.ubta("fit garch data.csv --innovations normal --json").json();
    let (alpha, error) = (number(&json["alpha"]), number(&json["std_errors"]["alpha"]));
    assert!((alpha - 0.75).abs() < 4.0 * error && error < 0.06, "{json}");
    assert!((number(&json["start"]) / variance - 1.0).abs() < 0.2, "{json}");
    assert_eq!(json["warnings"][0]["code"], "near-unit-root");
    assert_says(
        Folder::of(json["model"].as_str().unwrap()).run("--precision 10%").text(),
        &["volatility_p99"],
    );
}
