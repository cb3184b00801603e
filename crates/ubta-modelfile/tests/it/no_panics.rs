//! Any input gives a model or an error with a usable place, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use ubta_core::Isa;
use ubta_modelfile::{Error, Model, ModelFile};

use crate::support::{model, model_with, resampling, trace, workbook};

/// Text made of the pieces that `|` parts, with now and then any character.
fn soup(pieces: &'static str, most: usize) -> impl Strategy<Value = String> {
    let piece = select(Vec::from_iter(pieces.split('|'))).prop_map(str::to_owned);
    let piece = prop_oneof![30 => piece, 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(piece, 0..most).prop_map(|pieces| pieces.concat())
}

fn check(result: Result<Model, Error>) {
    match result {
        Ok(model) => assert!(!trace(&model, Isa::best(), 3, 2).is_empty()),
        Err(error) => {
            assert!(!error.to_string().contains(char::is_control), "{error:?}");
            assert!(
                error.place().is_none_or(|place| place.text().get(place.span()).is_some()),
                "{error:?}"
            );
        }
    }
}

const FORMULA: &str = "x|x[1]|x[|]|(|)|(|)|,|+|-|−|*|/|%|^|<|==|=| and |not |if(|max(|sum(|mean(|quantile(|log(|\
    0|1|0.5|1e308|é|`|\"| ";
const NUMBERS: &str =
    "0|-0|1|2|3|0.5|-1|1e-320|1e-300|1e-9|1e9|1e300|1.7e308|1/0|[]|[1]|[0.5, 0.5]|[0, 1]|x|\"a\"";
const LAWS: &str = "constant(value=?)|uniform(min=?, max=?)|exponential(mean=?)|exponential(rate=?)|\
    erlang(shape=?, mean=?)|gamma(shape=?, scale=?)|gamma(mean=?, sd=?)|lognormal(mean=?, sd=?)|\
    lognormal(meanlog=?, sdlog=?)|weibull(shape=?, scale=?)|triangular(min=?, mode=?, max=?)|t(df=?)|\
    hyperexponential(probs=?, rates=?)|pareto(shape=?, scale=?)|lomax(shape=?, scale=?)|normal(mean=?, sd=?)|\
    poisson(mean=?/1e4)|bernoulli(p=?)|discrete(values=?, probs=?)|data(file=?, where=?)|gamma(?, ?)";
const CELLS: &str = "\n|\n|\n|,|,|;|\t|\"| |1|0|12|345|.|-|%|e|:|:30|/|9:15|1/2/24|2024-02-29|T|Z|+01| pm|min|\
    Mar|a|b|Total|sep=|\r|é|\u{feff}|99999999999";
const REQUESTS: [&str; 7] = [
    "",
    "column='a'",
    "start='a', end='b'",
    "gaps='a'",
    "gaps='b', by='a'",
    "column='b', where=\"a > '9:00' or a == '1/2/24' or not a != 'x'\"",
    "column='a', where='a < b or b == 1'",
];
const MODEL: &str = "[chain]\nparameters = { s = 2 }\nstart = { x = 0 }\n\
    noise.u = \"discrete(values=[1, s], probs=[0.5, 0.5])\" # é\n\
    next = { x = 'x / 2 + u' }\n[measure]\n\"é\" = \"quantile(x, 0.5)\"\n";

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn formulas(formula in soup(FORMULA, 10)) {
        check(model(&format!("[gaussian]\ncovariance = [[1, 0], [0, 1]]\n[measure]\nm = '''{formula}'''")));
    }

    #[test]
    fn queues(
        formula in soup("time_average(|time_average(busy)|mean(|quantile(|waiting|busy|sojourn|served|blocked|, given=|)|)|,|+|*|/|>|^|2", 6),
        room in select(Vec::from_iter(NUMBERS.split('|'))),
    ) {
        let queue = "[queue]\narrivals = 'constant(value=2)'\nservice = 'constant(value=1)'";
        check(model(&format!("{queue}\nwaiting_room = '{room}'\n[measure]\nm = 'blocked'")));
        check(model(&format!("{queue}\nwaiting_room = 1\n[measure]\nm = '{formula}'")));
    }

    #[test]
    fn distributions(
        law in select(Vec::from_iter(LAWS.split('|'))),
        numbers in prop::array::uniform3(select(Vec::from_iter(NUMBERS.split('|')))),
        table in select(&[
            "[queue]\narrivals = 'constant(value=9)'\nservice",
            "[queue]\nservers = 2\nservice = 'lomax(shape=3, scale=1)'\narrivals",
            "[queue]\narrivals = 'constant(value=1)'\nservice = 'constant(value=3)'\npatience",
            "[queue]\nwaiting_room = 2\narrivals = 'constant(value=1)'\nservice",
            "[chain]\nstart.x = 0\nnext.x = 'u'\nnoise.u",
            "[garch]\nomega = 1\nalpha = 0.1\nbeta = 0.8\ninnovations",
        ][..]),
    ) {
        let law = numbers.iter().fold(law.to_owned(), |law, number| law.replacen('?', number, 1));
        check(model(&format!("{table} = '{law}'")));
    }

    #[test]
    fn data(header in select(&["", "a\n", "a,b\n", "a;b\n"][..]), cells in soup(CELLS, 16), request in select(&REQUESTS[..])) {
        check(resampling(format!("{header}{cells}"), request));
        check(model_with(cells, "[gaussian]\ncovariance = 'data.csv'"));
    }

    #[test]
    fn bytes(bytes in prop::collection::vec(any::<u8>(), 0..40), mark in select(vec![&b""[..], b"\xff\xfe", b"a\n"])) {
        check(resampling([mark, &bytes].concat(), "column='a'"));
    }

    #[test]
    fn damaged_workbooks(at in any::<Index>(), byte in select(&b"09AZ<>'-. \0\xff"[..]), request in select(&REQUESTS[..])) {
        let mut file = workbook(&[("S", "a|b\n@45000.25|@45000.5\n@45001|@1e300\n#N/A|@-1")]);
        *at.get_mut(&mut file) = byte;
        check(resampling(file, request));
    }

    #[test]
    fn damaged_model_files(at in any::<Index>(), cut in 0..6usize, insert in soup("[|]|{|}|\"|'|=|.|,|\n|\\|“|x|1|true", 3)) {
        let mut text: Vec<_> = MODEL.chars().collect();
        let at = at.index(text.len());
        text.splice(at..text.len().min(at + cut), insert.chars());
        check(model(&String::from_iter(text)));
    }

    #[test]
    fn settings(key in soup("chain.|measure.|noise.|start.|next.|u.|values|x|x|s|.|é", 5), value in soup(FORMULA, 4)) {
        let mut file = ModelFile::parse(MODEL, "model.toml", "").unwrap();
        check(file.set(&key, &value).and_then(|()| file.model()));
    }
}
