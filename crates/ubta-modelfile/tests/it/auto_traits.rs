//! A private field can take `Send` or `Sync` away from a public type. This stops compiling if one does.

use ubta_core::{job, mcmc, multilevel, time_average};
use ubta_models::sde;

const fn crosses_threads<T: Send + Sync + std::fmt::Debug + 'static>() {}
const fn is_an_error<T: std::error::Error + Send + Sync + Clone + 'static>() {}

const _: () = {
    is_an_error::<ubta_core::Error>();
    is_an_error::<ubta_models::Error>();
    is_an_error::<ubta_modelfile::Error>();

    crosses_threads::<ubta_core::Stream>();
    crosses_threads::<ubta_core::Report<time_average::Details>>();
    crosses_threads::<time_average::Bounds>();
    crosses_threads::<multilevel::Tuning>();
    crosses_threads::<mcmc::Lagged<'static, ubta_models::Ising>>();
    crosses_threads::<job::Merger>();

    crosses_threads::<ubta_models::Distribution>();
    crosses_threads::<ubta_models::Queue>();
    crosses_threads::<sde::Payoff<'static>>();

    crosses_threads::<ubta_modelfile::ModelFile>();
    crosses_threads::<ubta_modelfile::Model>();
};
