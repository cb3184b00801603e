//! `ubta bias`.

use ubta::{Error, Request, render};

use crate::args::BiasArgs;
use crate::console::{self, Bar};

pub fn bias(args: &BiasArgs) -> Result<(), Error> {
    let mut request =
        Request::precision(args.precision).with_seed(args.seed).with_confidence(args.confidence);
    request.steps = args.steps;
    request.pilot_limit = args.pilot_limit.unwrap_or(request.pilot_limit);
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let profile = ubta::bias_profile(&args.model.read()?.model()?, &request, &threads)?;
    drop(bar);
    console::print(&if args.json { profile.to_json() } else { profile.to_string() })?;
    console::tell(&render::warnings(profile.warnings()));
    Ok(())
}
