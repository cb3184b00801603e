//! `ubta fit`.

use ubta_modelfile::{DataFile, DecimalMark, Observations};
use ubta_models::GarchFit;

use crate::args::GarchArgs;
use crate::failure::{Failure, Status};
use crate::render::fit::Fitted;
use crate::study::Notice;
use crate::{console, render};

pub fn fit_garch(args: &GarchArgs) -> Result<(), Failure> {
    let data = read(args)?;
    let mut warnings: Vec<_> =
        data.warnings().iter().map(|own| Notice::new(own.code(), own)).collect();
    let mut values = data.values().to_vec();
    let not_a_price = values.iter().position(|&value| value <= 0.0);
    let mut advice = None;
    match (args.prices, not_a_price) {
        (true, Some(at)) => {
            let message = format!("{}: {} is no price", data.origin(at), values[at]);
            return Err(Failure::new(Status::BadInput, "bad-data", message)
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
    if args.newest_first {
        values.reverse();
    }
    if args.prices {
        values = values.array_windows().map(|[before, after]| libm::log(after / before)).collect();
    }

    let refuse = |status, code, message| Failure {
        help: advice.clone(),
        ..Failure::new(status, code, message).about(&args.file.display().to_string())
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

    let fitted =
        Fitted { fit, source: data.to_string(), returns: values.len(), from_prices: args.prices };
    console::print(&if args.json { fitted.json(&warnings) } else { fitted.model_file() })?;
    console::tell(&render::text::warnings(&warnings));
    Ok(())
}

fn read(args: &GarchArgs) -> Result<Observations, Failure> {
    let mut file = DataFile::new(&args.file);
    if let Some(sheet) = &args.sheet {
        file = file.with_sheet(sheet);
    }
    if let Some(mark) = &args.decimal {
        file = file.with_decimal_mark(if mark == "," {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        });
    }
    Ok(args.column.as_ref().map_or_else(|| file.only_column(), |name| file.column(name))?)
}
