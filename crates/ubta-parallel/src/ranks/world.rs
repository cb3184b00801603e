//! MPI's collectives, arranged so that a rank that leaves never keeps the others waiting.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::time::Duration;

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use mpi::{Count, Rank, Threading};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use ubta_core::{Error, Result};

/// A waiting rank sleeps between looks, for up to this long, so as to leave its core to working threads.
const LONGEST_NAP: Duration = Duration::from_millis(1);

/// All the ranks. Every exchange among them starts with [`meet`](Self::meet), and so does leaving.
pub(super) struct World {
    all: SimpleCommunicator,
    /// Why there will be no more exchanges. Every rank learns it at the same meeting.
    ended: RefCell<Option<Error>>,
    /// Only the thread that started MPI may call it, but some libraries' handles would be `Send`.
    _pinned: PhantomData<*const ()>,
    /// Last, so that MPI is finalised last.
    _universe: Universe,
}

impl World {
    pub(super) fn join() -> Result<Self> {
        let refuse = |found, expected| Error::parameter("MPI", found, expected);
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| refuse("already started", "started once in a process"))?;
        if threading < Threading::Funneled {
            return Err(refuse("single-threaded", "built to allow threads"));
        }
        let (all, ended) = (universe.world(), RefCell::default());
        Ok(Self { all, ended, _pinned: PhantomData, _universe: universe })
    }

    pub(super) fn rank(&self) -> usize {
        self.all.rank() as usize
    }

    pub(super) fn size(&self) -> usize {
        self.all.size() as usize
    }

    /// Waits for every rank, and checks that none has left and all have the same `purpose`.
    pub(super) fn meet(&self, purpose: &[u8]) -> Result<()> {
        self.roll_call(purpose, None)
    }

    /// Ends the exchanges. The other ranks' next meeting gives them this reason as an error.
    pub(super) fn leave(&self, reason: &str) {
        let _ = self.roll_call(&[], Some(reason));
    }

    /// A guard for the time between two meetings, when the others cannot be told that this rank leaves.
    pub(super) fn abort_on_panic(&self) -> impl Drop {
        struct Guard<'a>(&'a SimpleCommunicator);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.abort(101);
                }
            }
        }
        Guard(&self.all)
    }

    fn roll_call(&self, purpose: &[u8], leaving: Option<&str>) -> Result<()> {
        self.ended.borrow().clone().map_or(Ok(()), Err)?;
        let hash =
            Sha256::digest(purpose)[..7].iter().fold(0, |hash, &byte| hash << 8 | i64::from(byte));
        // Rank 0's hash, once every rank has come.
        let [ours] = self.sum([if self.rank() == 0 { hash } else { 0 }]);
        let from_end = |holds: bool| if holds { (self.size() - self.rank()) as i64 } else { 0 };
        let votes = [from_end(leaving.is_some()), from_end(hash != ours)];
        let [left, strayed] = self.reduce(votes, SystemOperation::max());
        let error = if left > 0 {
            let rank = self.size() - left as usize;
            let reason = self.broadcast(rank, leaving.unwrap_or_default().into());
            Error::rank(rank, String::from_utf8_lossy(&reason))
        } else if strayed > 0 {
            let reason = "its model, data, settings or version differ from rank 0's";
            Error::rank(self.size() - strayed as usize, reason)
        } else {
            return Ok(());
        };
        self.ended.replace(Some(error.clone()));
        Err(error)
    }

    pub(super) fn sum<const N: usize>(&self, numbers: [i64; N]) -> [i64; N] {
        self.reduce(numbers, SystemOperation::sum())
    }

    /// A blocking collective would spin for as long as the slowest rank takes.
    fn reduce<const N: usize>(&self, numbers: [i64; N], operation: SystemOperation) -> [i64; N] {
        let mut result = [0; N];
        mpi::request::scope(|scope| {
            let mut request =
                self.all.immediate_all_reduce_into(scope, &numbers[..], &mut result[..], operation);
            let mut nap = Duration::from_micros(10);
            while let Err(pending) = request.test() {
                request = pending;
                std::thread::sleep(nap);
                nap = LONGEST_NAP.min(nap * 5 / 4);
            }
        });
        result
    }

    fn broadcast(&self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let sender = self.all.process_at_rank(from as Rank);
        let mut length = bytes.len() as u64;
        sender.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        bytes.chunks_mut(Count::MAX as usize).for_each(|message| sender.broadcast_into(message));
        bytes
    }

    /// Rank 0's value. Every rank reads it from the same bytes, so if one fails, all do.
    pub(super) fn share<T: Serialize + DeserializeOwned>(&self, value: Option<&T>) -> Result<T> {
        let bytes = value.filter(|_| self.rank() == 0).map(encode).unwrap_or_default();
        decode(0, &self.broadcast(0, bytes))
    }

    /// Every rank's value, in order, on rank 0. The other ranks get none.
    pub(super) fn gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Result<Vec<T>> {
        let (root, bytes) = (self.all.process_at_rank(0), encode(value));
        if self.sum([bytes.len() as i64])[0] > Count::MAX.into() {
            let reason = "the ranks' summaries exceed 2 GB: use shards, or fewer ranks";
            return Err(Error::rank(0, reason));
        }
        if self.rank() > 0 {
            root.gather_into(&(bytes.len() as Count));
            root.gather_varcount_into(&bytes[..]);
            return Ok(Vec::new());
        }
        let mut lengths: Vec<Count> = vec![0; self.size()];
        root.gather_into_root(&(bytes.len() as Count), &mut lengths[..]);
        let starts =
            lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length)));
        let starts: Vec<Count> = starts.collect();
        let mut all = vec![0u8; lengths.iter().sum::<Count>() as usize];
        let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        root.gather_varcount_into_root(&bytes[..], &mut parts);
        let part = |rank: usize| &all[starts[rank] as usize..][..lengths[rank] as usize];
        (0..self.size()).map(|rank| decode(rank, part(rank))).collect()
    }
}

/// What cannot be written becomes no bytes, which its reader refuses.
fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).unwrap_or_default()
}

fn decode<T: DeserializeOwned>(rank: usize, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes)
        .map_err(|error| Error::rank(rank, format_args!("what it sent cannot be used: {error}")))
}

impl Drop for World {
    fn drop(&mut self) {
        self.leave(if std::thread::panicking() { "it panicked" } else { "it left the job early" });
    }
}
