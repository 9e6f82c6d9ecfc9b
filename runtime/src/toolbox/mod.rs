//! Tools that stand alone, each behind its feature. They import the core; `audit`, the service too.

#[cfg(feature = "audit")]
pub mod audit;
#[cfg(any(
    feature = "object-pool",
    feature = "sharded-map",
    feature = "weak-cache"
))]
mod collection_metrics;
#[cfg(feature = "network")]
pub mod network;
#[cfg(feature = "object-pool")]
pub mod object_pool;
#[cfg(any(feature = "audit", feature = "network", feature = "state-machine"))]
mod prefix;
#[cfg(feature = "prompt")]
pub mod prompt;
#[cfg(feature = "read-mostly")]
pub mod read_mostly;
#[cfg(feature = "sharded-map")]
pub mod sharded_map;
#[cfg(feature = "state-machine")]
pub mod state_machine;
#[cfg(feature = "weak-cache")]
pub mod weak_cache;
