//! Overrides, the model as read, and its identity.

use ubta_modelfile::{Error, ErrorKind, Model, ModelFile};

use crate::support::{model, model_with, queue, refused, trace};

const QUEUE: &str =
    "[queue]\narrivals = 'exponential(rate=0.5)'\nservice = 'gamma(shape=2, scale=0.5)'\n";

fn with(text: &str, settings: &[(&str, &str)]) -> Result<Model, Error> {
    let mut file = ModelFile::parse(text, "model.toml", "")?;
    settings.iter().try_for_each(|(key, value)| file.set(key, value))?;
    file.model()
}

#[test]
fn settings_are_taken_as_a_shell_leaves_them() {
    let changed = with(
        QUEUE,
        &[
            ("queue.servers", "2"),
            ("servers", " 3 "),
            ("queue.arrivals", "erlang(shape=2, mean=1)"),
            ("queue.service.shape", "1/2"),
            ("measure.late", "wait > 10"),
            ("measure.p 95", "\"quantile(wait, 0.95)\""),
            ("measure.delayed", ""),
        ],
    );
    let expected = "[queue]\narrivals = \"erlang(shape=2, mean=1)\"\nservice = \"gamma(shape=1/2, scale=0.5)\"\n\
        servers = 3\n\n[measure]\nmean_wait = \"wait\"\nlate = \"wait > 10\"\n\"p 95\" = \"quantile(wait, 0.95)\"\n";
    assert_eq!(changed.unwrap().text(), expected);
    assert_eq!(model(expected).unwrap().text(), expected);
}

#[test]
fn settings_reach_into_a_chain_and_a_covariance() {
    let chain = "[chain]\nparameters.a = 0.5\nstart.x = 0\nnoise.u = 'bernoulli(p=a)'\nnext.x = 'a * x + u'";
    let text = with(chain, &[("chain.parameters.a", ".25"), ("start.x", "-1e-7")])
        .unwrap()
        .text()
        .to_owned();
    assert!(text.contains("parameters = { a = \".25\" }\nstart = { x = -1e-7 }"), "{text}");
    assert_eq!(model(&text).unwrap().text(), text);
    let gaussian = with("[gaussian]\ncovariance = [[1]]", &[("covariance", "[[2, 1], [1, 2]]")]);
    assert!(gaussian.unwrap().text().contains("[[2, 1], [1, 2]]"));
}

#[test]
fn a_faulty_setting_is_pointed_at() {
    let error = refused(with(QUEUE, &[("queue.sevrers", "2")]), &["did you mean `servers`?"]);
    let place = error.place().unwrap();
    assert_eq!((place.name(), place.text(), place.span()), ("setting", "queue.sevrers=2", 6..13));
    let error = refused(with(QUEUE, &[("measure.m", "2 * wiat")]), &["did you mean `wait`?"]);
    assert_eq!(error.place().unwrap().span(), 14..18);
    refused(with(QUEUE, &[("sevrers", "2")]), &["did you mean `servers`?"]);
    refused(with(QUEUE, &[("garch.alpha", "0.1")]), &["second model"]);
    refused(with(QUEUE, &[("queue.servers", "two")]), &["expected a number, found `two`"]);
    refused(with(QUEUE, &[("queue.service.sahpe", "1")]), &["did you mean `shape`?"]);
    refused(with(QUEUE, &[("queue..servers", "2")]), &["is not a key"]);
}

#[test]
fn a_sweep_can_tell_an_unstable_row_from_a_mistake() {
    let kind = |settings: &[_]| with(QUEUE, settings).unwrap_err().kind();
    assert_eq!(kind(&[("arrivals.rate", "1")]), ErrorKind::Unstable);
    assert_eq!(kind(&[("service", "pareto(shape=1, scale=0.1)")]), ErrorKind::Unstable);
    assert_eq!(kind(&[("arrivals.rate", "-1")]), ErrorKind::Invalid);
    assert_eq!(kind(&[("arrivals.rate", "1"), ("measure.m", "wiat")]), ErrorKind::Invalid);
}

#[test]
fn the_identity_follows_the_data_and_not_their_spelling() {
    let text = queue("constant(value=9)", "data(file='data.csv', column='x')", 1, "wait");
    let identity = |data: &str| model_with(data, &text).unwrap().identity();
    assert_eq!(identity("x\n1.5\n2\n"), identity("id;X\r\n1;1,5\r\n2;2\r\n"));
    assert_ne!(identity("x\n1.5\n2\n"), identity("x\n1.5\n3\n"));
}

#[test]
fn with_common_noise_a_second_server_never_makes_anyone_wait_longer() {
    let text = queue("exponential(rate=0.8)", "exponential(rate=1)", 1, "wait");
    let [one, two] = ["1", "2"].map(|servers| {
        let mut file = ModelFile::parse(&text, "model.toml", "").unwrap().with_common_noise();
        file.set("servers", servers).unwrap();
        trace(&file.model().unwrap(), ubta_core::Isa::best(), 32, 32)
    });
    assert!(one.iter().zip(&two).all(|(one, two)| two <= one) && one != two);
}

#[test]
fn a_misspelt_parameter_is_not_added_in_silence() {
    let chain = "[chain]\nparameters = { rate = 0.5, spare = 1 }\nstart.x = 0\n\
        noise.u = 'poisson(mean=rate)'\nnext.x = 'u'";
    refused(with(chain, &[("parameters.rtae", "2")]), &["changes nothing", "did you mean `rate`?"]);
    refused(with(chain, &[("parameters.mean", "2")]), &["no formula uses `mean`"]);
    let added = with(chain, &[("parameters.p", "0.9"), ("measure.q", "quantile(x, p)")]).unwrap();
    let quantile = added.measures()[1].statistic();
    assert!(matches!(quantile, ubta_modelfile::Statistic::Quantile { probability: 0.9, .. }));
}

#[test]
fn listed_values_can_be_set() {
    let changed = with(QUEUE, &[("service", "data(values=[1])"), ("service.values", "[0.5, 1]")]);
    assert_eq!(crate::support::numbers(&changed.unwrap()), [0.5, 1.0]);
}

#[test]
fn toml_numbers_keep_their_values_and_keys_their_order() {
    let text = "[chain]\nstart = { z = 0x10, y = +1_000, x = 18446744073709551616, w = -1_0.5e-1 }\n\
        next = { w = 'w', x = 'x', y = 'y', z = 'z' }";
    let values = trace(&model(text).unwrap(), ubta_core::Isa::best(), 1, 1);
    assert_eq!(values, [16.0, 1000.0, 2f64.powi(64), -1.05]);
}

/// Saved runs hold a hash of these bytes.
#[test]
fn the_identity_never_changes() {
    let text = "[chain]\nstart = { x = 1e-7, y = 2.0, z = 1e15, 'é' = 0.25 }\n\
        noise.u = 'data(values=[1, 2])'\nnext = { x = \"u\\t+\\n1\", y = 3, z = 'z', 'é' = 'é' }\n\
        [measure]\n'a \"b\" \\' = 'x'";
    let printed = "[chain]\nstart = { x = 1e-7, y = 2, z = 1000000000000000.0, \"é\" = 0.25 }\n\
        noise = { u = \"data(values=[1, 2])\" }\nnext = { x = \"u\\t+\\n1\", y = 3, z = \"z\", \"é\" = \"é\" }\n\n\
        [measure]\n\"a \\\"b\\\" \\\\\" = \"x\"\n";
    let numbers = [2u64.to_le_bytes(), 1f64.to_le_bytes(), 2f64.to_le_bytes()].concat();
    assert_eq!(model(text).unwrap().identity(), [printed.as_bytes(), &[0], &numbers].concat());
    let matrix =
        "[gaussian]\ncovariance = [[1, 0.5], [0.5, 1]]\n\n[measure]\nmean_max = \"max(x)\"\n";
    let common = ModelFile::parse(matrix, "", "").unwrap().with_common_noise();
    assert_eq!(common.model().unwrap().identity(), [matrix.as_bytes(), &[1]].concat());
}
