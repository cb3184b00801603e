//! A model file's outcome, at three levels of staffing.
//!
//!     cargo run --release -p ubta --example model_file

use ubta::{ModelFile, Precision, Settings, Variation};

const MODEL: &str = r#"
[queue]
arrivals = "exponential(rate=2)"
service = "lognormal(mean=3, sd=2)"

[measure]
mean_wait = "wait"
within_a_minute = "wait <= 1"
"#;

fn main() -> ubta::Result<()> {
    // `ModelFile::read("model.toml")` reads one from disk.
    let file = ModelFile::parse(MODEL, "desk.toml", ".")?;
    let mut settings = Settings::default();
    settings.precision = Some(Precision::Relative(0.02));
    settings.vary.push(Variation::new("queue.servers", 7..=9));

    let outcome = ubta::run(&file, &settings)?;
    println!("{outcome}"); // or to_json(), to_csv() and to_html()
    outcome.warnings().iter().for_each(|warning| eprintln!("warning: {}", warning.message));
    Ok(())
}
