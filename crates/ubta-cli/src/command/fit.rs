//! `ubta fit`.

use ubta::data::{DataFile, DateOrder, DecimalMark};
use ubta::{Error, FitSettings, render};

use crate::args::GarchArgs;
use crate::console;

pub fn fit_garch(args: &GarchArgs) -> Result<(), Error> {
    let mark = |mark: &String| if mark == "," { DecimalMark::Comma } else { DecimalMark::Point };
    let file = args.sheet.iter().fold(DataFile::new(&args.file), DataFile::with_sheet);
    let file = args.decimal.iter().map(mark).fold(file, DataFile::with_decimal_mark);
    let is_given = |(name, _): &(&str, _)| args.dates.as_deref() == Some(name);
    let order = DateOrder::NAMED.into_iter().find(is_given).map(|(_, order)| order);
    let file = file.with_time_formats(order, None, None);
    let mut settings = FitSettings::default();
    settings.column.clone_from(&args.column);
    settings.condition.clone_from(&args.condition);
    (settings.prices, settings.newest_first) = (args.prices, args.newest_first);

    let fitted = ubta::fit_garch(&file, &settings)?;
    console::print(&if args.json { fitted.to_json() } else { fitted.model_file() })?;
    console::tell(&render::warnings(fitted.warnings()));
    Ok(())
}
