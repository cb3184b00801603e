//! Every way of handing out blocks gives the same bits, and every bad file is refused.

mod checkpoints;
mod damage;
mod families;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(feature = "mpi")]
mod mpirun;
mod recorded;
mod resealed;
mod retuned;
mod shards;
mod support;
