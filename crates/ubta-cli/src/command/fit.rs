//! `ubta fit`.

use ubta::{Error, render};

use crate::args::GarchArgs;
use crate::console;

pub fn fit_garch(args: &GarchArgs) -> Result<(), Error> {
    let fitted = ubta::fit_garch(&args.data_file()?, &args.settings())?;
    console::print(&if args.json { fitted.to_json() } else { fitted.model_file() })?;
    console::tell(&render::warnings(fitted.warnings()));
    Ok(())
}
