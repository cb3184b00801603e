//! The races beyond the three chains: the Gaussian chain, an SDE, the Ising model and checkpoints.

use anyhow::Result;
use ubta_core::mcmc::CoupledKernel;
use ubta_core::multilevel::{self, Levels};
use ubta_core::time_average::Plan;
use ubta_core::{Buffer, Serial, Stream};
use ubta_models::Ising;
use ubta_models::sde::{Gbm, Sde};
use ubta_parallel::{Checkpoint, Run, Threads};
use ubta_speed::{Workload, equicorrelated, gaussian, plain};

use crate::chains::{expected, lap};
use crate::peers::Peers;
use crate::race::{Expected, Goal, Lap, Race};

pub fn enter<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workloads: &'a [Workload; 3],
) -> Result<()> {
    enter_gaussian(race)?;
    enter_gbm(race, peers)?;
    enter_ising(race, peers)?;
    enter_checkpoint(race, peers, &workloads[1])
}

fn enter_gaussian(race: &mut Race) -> Result<()> {
    const D: usize = 1000;
    const RUNS: u64 = 32;
    const STEPS: u64 = 10_000;
    // A run's average varies no more than one coordinate does.
    let (process, plan) = (gaussian(D)?, Plan::lr(STEPS, 0, RUNS)?);
    race.enter("gaussian: ubta", Expected(0.0, (RUNS as f64).sqrt().recip()), move || {
        lap(&plan, &process, &Serial)
    });

    let matrix = equicorrelated(D);
    let mut stream = Stream::new(1);
    let columns: Vec<usize> = (0..RUNS * STEPS).map(|_| stream.word().index(D as u32)).collect();
    let (count, isa) = (columns.len() as f64, stream.isa());
    race.enter(
        "gaussian: bare axpy",
        Expected(0.5 + 0.5 / D as f64, 0.5 / (count * D as f64).sqrt()),
        move || {
            let mut sum = Buffer::filled(D, 0.0);
            Lap::of(|| {
                isa.run(
                    #[inline(always)]
                    || {
                        for column in &columns {
                            let column = &matrix.as_slice()[column * D..][..D];
                            sum.iter_mut()
                                .zip(column)
                                .for_each(|(y, x)| *y = x.mul_add(1.0 / count, *y));
                        }
                    },
                );
                Ok((sum[0], columns.len() as u64))
            })
        },
    );
    race.compare("gaussian: ubta", "gaussian: bare axpy", Goal::AtMost(1.3));
    Ok(())
}

fn enter_gbm<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    const STEPS: u64 = 1024;
    // Black and Scholes's price, and the payoff's standard deviation.
    let expected = |paths: u64| Expected(0.104_506, 0.148 / (paths as f64).sqrt());
    let discount = (-0.05f64).exp();
    let call = Gbm::new(0.05, 0.2, 1.0)?.payoff(1.0, move |x| discount * (x - 1.0).max(0.0))?;
    let call = call.with_coarsest_steps(STEPS)?;
    // All but certainly level 0 alone: one fine path a draw.
    let plan = multilevel::Plan::new(Levels::new(&[1.0 - 1e-12], 1e-12, 0.35)?, 65_536, 1)?;
    race.enter("gbm: ubta", expected(65_536), move || {
        Lap::of(|| {
            Ok(plan.run(&call, &Serial).map(|report| (report.estimates[0].value, report.steps))?)
        })
    });
    if peers.has("gbm") {
        race.enter("gbm: textbook", expected(8192), || peers.run("gbm", &format!("{STEPS} 8192")));
    }
    race.compare("gbm: textbook", "gbm: ubta", Goal::AtLeast(5.0));
    Ok(())
}

fn enter_ising<'a>(race: &mut Race<'a>, peers: &'a Peers) -> Result<()> {
    const SITES: u64 = 144;
    // The energy of a site at θ = 0.1, by Onsager's series, and its standard deviation over one sweep.
    let expected = |sweeps: u64| Expected(-0.203_377, 0.13 / (sweeps as f64).sqrt());
    let ising = Ising::new(12, 0.1)?;
    race.enter("ising: ubta", expected(1_000_000), move || {
        Lap::of(|| {
            let mut stream = Stream::new(1);
            let (mut spins, mut energy) = (ising.start(&mut stream)?, 0.0);
            for _ in 0..1_000_000 {
                ising.step(&mut spins, &mut stream)?;
                energy += f64::from(spins.energy());
            }
            Ok((energy / (1_000_000 * SITES) as f64, 1_000_000 * SITES))
        })
    });
    if peers.has("ising") {
        race.enter("ising: textbook", expected(100_000), || peers.run("ising", "12 0.1 100000"));
    }
    race.compare("ising: textbook", "ising: ubta", Goal::AtLeast(5.0));
    Ok(())
}

/// A run of a few seconds, which pays for a checkpoint's first and last saves and for its bookkeeping.
fn enter_checkpoint<'a>(
    race: &mut Race<'a>,
    peers: &'a Peers,
    workload: &'a Workload,
) -> Result<()> {
    const RUNS: u64 = 1_000_000;
    let threads = Threads::new(1)?;
    let unsaved = threads.clone();
    race.enter("checkpoint: without", expected(workload, RUNS), move || {
        lap(&plain(RUNS)?, &workload.process, &unsaved)
    });
    race.enter("checkpoint: with", expected(workload, RUNS), move || {
        let (path, plan) = (peers.folder.join("checkpoint"), plain(RUNS)?);
        if path.exists() {
            std::fs::remove_file(&path)?;
        }
        lap(
            &plan,
            &workload.process,
            &Checkpoint::open(&path, Run::new(workload.name.as_bytes(), &plan)?, &threads)?,
        )
    });
    race.compare("checkpoint: with", "checkpoint: without", Goal::AtMost(1.02));
    Ok(())
}
