//! Errors point at the fault and say what to try. Model files are read however they were saved.

use ubta_modelfile::{ErrorKind, ModelFile};

use crate::support::{model, model_with, queue, refused, utf16};

const QUEUE: &str = "# Café\n[queue]\narrivals = \"exponential(rate=0.5)\"\nservice = \"constant(value=1)\"\n\
    servers = 2\n\n[measure]\nlate = \"wait > 10\"\n";
const CHAIN: &str = "[chain]\nstart = { x = 0 }\nnoise = { u = 'normal(mean=0, sd=1)' }\nnext = { x = 'x / 2 + u' }\n";

/// Each case is the text to replace, its replacement, the text that the error points at, and part
/// of what it says.
fn check(base: &str, cases: &[[&str; 4]]) {
    for &[from, to, span, part] in cases {
        let error = refused(model(&base.replacen(from, to, 1)), &[part]);
        let place = error.place().unwrap_or_else(|| panic!("{error} has no place"));
        assert_eq!(&place.text()[place.span()], span, "{error}");
    }
}

#[test]
fn faults_in_a_queue_are_pointed_at() {
    check(
        QUEUE,
        &[
            ["[queue]", "[qeueu]", "qeueu", "did you mean `queue`?"],
            ["[measure]", "[measures]", "measures", "did you mean `measure`?"],
            ["[measure]", "[garch]", "garch", "second model"],
            ["[queue]", "", "arrivals", "below a line with [queue]"],
            ["servers", "Server", "Server", "did you mean `servers`?"],
            ["service =", "# =", "queue", "has no `service`"],
            ["= 2", "= 2.5", "2.5", "whole number"],
            ["= 2", "= 0", "0", "from 1 to 10000"],
            ["= 2", "= 1e9", "1e9", "from 1 to 10000"],
            ["= 2", "= nan", "nan", "NaN"],
            ["= 2", "= true", "true", "must be a number"],
            ["exponential", "exponentail", "exponentail", "did you mean `exponential`?"],
            ["rate", "lambda", "lambda", "`rate` and `mean`"],
            ["rate=0.5", "rate=-0.5", "rate=-0.5", "but it is -0.5"],
            ["rate=0.5", "mean=0", "0", "mean must be positive"],
            ["rate=0.5", "rate=0/0", "0/0", "NaN"],
            ["rate=0.5", "rate=1, rate=2", "rate", "given twice"],
            ["rate=0.5", "rate=1, mean=2", "\"exponential(rate=1, mean=2)\"", "together"],
            ["constant(value=1)", "weibull(shape=1)", "\"weibull(shape=1)\"", "lacks `scale`"],
            ["constant(value=1)", "erlang(shape=1.5, mean=1)", "1.5", "whole number"],
            ["\"constant(value=1)\"", "45", "45", "constant(value=45)"],
            ["wait >", "wiat >", "wiat", "did you mean `wait`?"],
            ["wait >", "sqr(wait) >", "sqr", "did you mean `sqrt`?"],
            ["wait >", "0 < wait <", "<", "`a < x and x < b`"],
            ["> 10", "= 10", "=", "`==`"],
            ["> 10", "> 0,5", ",", "decimals with a point"],
            ["> 10", "> 10 min", "min", "no unit"],
            ["> 10", "> 1 && 1", "&", "`and`"],
            ["> 10", "> (1", "", "expected `)`"],
            ["wait >", "if(wait, 1) >", "if(wait, 1)", "3 arguments"],
            ["wait >", "wait[1] >", "wait[1]", "no index"],
            ["late", "\"\\u001b[31m\"", "\"\\u001b[31m\"", "`\\u{1b}[31m` cannot be the name"],
        ],
    );
}

#[test]
fn faults_in_a_chain_are_pointed_at() {
    check(
        CHAIN,
        &[
            ["next = { x", "next = { y", "y", "has a `next` but no `start`"],
            ["x = 0", "x = 0, y = 1", "y", "has a `start` but no `next`"],
            ["{ u =", "{ x =", "x", "names two things"],
            ["{ u =", "{ 'a b' =", "'a b'", "cannot be used in a formula"],
            ["x / 2", "mean(x)", "mean", "belongs in [measure]"],
        ],
    );
}

#[test]
fn faults_in_lists_named_values_and_periods_are_pointed_at() {
    let base = "[chain]\nparameters = { a = [1, 2], P = [[0.5, 0.5], [1, 0]] }\nperiod = 14\n\
        start = { s = 1, day = 0 }\nnoise.u = 'uniform(min=0, max=1)'\nlet = { b = 'a[2]', c = 'b' }\n\
        next = { s = 'pick(P[s], u) * c / 2', day = '(day + 1) % 7' }\n";
    model(base).unwrap();
    check(
        base,
        &[
            ["a[2]", "a[3]", "3", "1 to 2"],
            ["a[2]", "a[0]", "0", "1 to 2"],
            ["a[2]", "a[1.5]", "1.5", "1 to 2"],
            ["a[2]", "P[1, 3]", "3", "1 to 2"],
            ["a[2]", "a[1, 1]", "a[1, 1]", "2 indices"],
            ["a[2]", "c", "'c'", "`b` uses `c` uses `b`"],
            ["'b'", "'c + 1'", "'c + 1'", "circle"],
            ["[1, 0]", "[1]", "[1]", "row"],
            ["[1, 0]", "[1, 1]", "P[s]", "row 2 sums to 2"],
            ["= 14", "= 5", "5", "7"],
            ["= 14", "= 0", "0", "from 1"],
            ["= 14", "= 3.5", "3.5", "whole number"],
        ],
    );
}

#[test]
fn toml_faults_get_advice() {
    let with = |from, to| model(&QUEUE.replace(from, to));
    let error = refused(with("\"wait > 10\"", "wait > 10"), &["not valid TOML", "double quotes"]);
    assert_eq!(error.place().unwrap().line_and_column().0, 8);
    refused(with("= 2", "= 2,5"), &["write a number as 0.5"]);
    refused(with("constant(value=1)", "data(file='C:\\Users\\me.csv')"), &["/ between folders"]);
    refused(model(""), &["has no model"]);
}

#[test]
fn a_missing_file_or_a_negative_time_is_named() {
    let text =
        |file| queue("constant(value=9)", &format!("data(file='{file}', column='x')"), 1, "wait");
    let error =
        refused(model_with("x\n1\n", &text("dta.csv")), &["dta.csv", "did you mean `data.csv`?"]);
    assert_eq!(error.kind(), ErrorKind::File);
    refused(model_with("x\n1\n-2\n", &text("data.csv")), &["column `x`, row 3: -2 is negative"]);
    assert!(model_with("x\n1\n", &text(".\\data.csv")).is_ok());
}

#[test]
fn every_way_of_saving_gives_the_same_model() {
    let files = [
        format!("\u{feff}{QUEUE}").into_bytes(),
        QUEUE.replace('\n', "\r\n").into_bytes(),
        QUEUE.replace('\n', "\r").into_bytes(),
        QUEUE.replace(" = ", "\u{a0}= ").into_bytes(),
        QUEUE.replace("= \"", "= “").replace("\"\n", "”\n").into_bytes(),
        format!("```toml\n{QUEUE}```").into_bytes(),
        QUEUE.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{QUEUE}"), u16::to_le_bytes),
        utf16(QUEUE, u16::to_be_bytes),
    ];
    for bytes in files {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let read = ModelFile::read(file.path()).unwrap().model().unwrap();
        assert_eq!(read.identity(), model(QUEUE).unwrap().identity());
    }
}
