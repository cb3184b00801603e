//! A Markov chain of one's own: a shop's stock, its steady-state mean and the sales that it loses.
//!
//!     cargo run --release -p ubta --example own_chain

use ubta::{Chain, Output, Request, Stream, Threads, time_average};

/// Each evening the shop refills its shelf to `full`, if `reorder_at` or less is left.
struct Shop {
    reorder_at: f64,
    full: f64,
}

impl Chain for Shop {
    /// The morning's stock.
    type State = f64;
    /// The day's demand.
    type Noise = f64;

    fn start(&self) -> f64 {
        self.full
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        10.0 * stream.exponential()
    }

    fn step(&self, stock: &mut f64, demand: &f64) {
        let left = *stock - demand;
        *stock = if left <= self.reorder_at { self.full } else { left };
    }

    /// This is optional. It turns on control variates, which need the noise less its exact mean.
    fn centred_noise(&self, _: &f64, demand: &f64) -> impl Output {
        (demand - 10.0, demand * demand - 200.0)
    }
}

fn main() -> ubta::Result<()> {
    // This measure sees the day's demand as well as the stock. `measure` would see the stock alone.
    let shop = Shop { reorder_at: 20.0, full: 60.0 }
        .measure_step(|&stock, &demand| (stock, (demand - stock).max(0.0)));
    let report = time_average::estimate(&shop, &Request::default(), &Threads::all())?;
    println!("mean stock: {} (exactly 44)", report.estimates[0]);
    println!("lost sales a day: {} (exactly 0.27067)", report.estimates[1]);
    report.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
