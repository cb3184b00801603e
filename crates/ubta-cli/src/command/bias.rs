//! `ubta bias`.

use ubta::{Error, render};

use crate::args::BiasArgs;
use crate::console::{self, Bar};

pub fn bias(args: &BiasArgs) -> Result<(), Error> {
    let bar = Bar::new();
    let threads = bar.watch(args.machine.driver()?);
    let profile = ubta::bias_profile(&args.model.read()?.model()?, &args.request(), &threads)?;
    drop(bar);
    console::print(&if args.json { profile.to_json() } else { profile.to_string() })?;
    console::tell(&render::warnings(profile.warnings()));
    Ok(())
}
