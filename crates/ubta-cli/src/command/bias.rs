//! `ubta bias`.

use ubta_core::Request;

use crate::args::BiasArgs;
use crate::console::{self, Bar};
use crate::failure::Failure;
use crate::profile::profile;
use crate::{prepare, render};

pub fn bias(args: &BiasArgs) -> Result<(), Failure> {
    let mut request =
        Request::precision(args.precision).with_seed(args.seed).with_confidence(args.confidence);
    request.steps = args.steps;
    request.pilot_limit = args.pilot_limit.unwrap_or(request.pilot_limit);
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let profile = profile(&prepare::read(&args.model)?.model()?, &request, &threads)?;
    drop(bar);
    let form = if args.json { render::bias::json } else { render::bias::text };
    console::print(&form(&profile))?;
    console::tell(&render::text::warnings(&profile.warnings));
    Ok(())
}
