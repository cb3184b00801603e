//! `ubta example`.

use clap::ValueEnum;
use ubta::Error;

use crate::args::Starter;
use crate::console;

impl Starter {
    fn text(self) -> &'static str {
        match self {
            Self::CallCentre => include_str!("../../starters/call-centre.toml"),
            Self::Clinic => include_str!("../../starters/clinic.toml"),
            Self::Day => include_str!("../../starters/day.toml"),
            Self::EmergencyRoom => include_str!("../../starters/emergency-room.toml"),
            Self::Garch => include_str!("../../starters/garch.toml"),
            Self::GaussianTail => include_str!("../../starters/gaussian-tail.toml"),
            Self::Heston => include_str!("../../starters/heston.toml"),
            Self::Inventory => include_str!("../../starters/inventory.toml"),
            Self::Option => include_str!("../../starters/option.toml"),
            Self::Regression => include_str!("../../starters/regression.toml"),
            Self::Schools => include_str!("../../starters/schools.toml"),
        }
    }
}

/// Prints a starter model, or lists them all.
pub fn example(starter: Option<Starter>) -> Result<(), Error> {
    if let Some(starter) = starter {
        return console::print(starter.text());
    }
    let rows = Starter::value_variants().iter().filter_map(|starter| {
        let value = starter.to_possible_value()?;
        Some(vec![value.get_name().to_owned(), value.get_help()?.to_string()])
    });
    let usage =
        "To start from one:\n  ubta example call-centre > model.toml\n  ubta run model.toml\n";
    console::print(&format!("{}\n{usage}", ubta::render::table(rows)))
}
