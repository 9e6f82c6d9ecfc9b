//! The optional helpers, each behind its feature.

#[cfg(all(unix, feature = "audit"))]
mod audit;
#[cfg(feature = "network")]
mod network;
#[cfg(feature = "object-pool")]
mod object_pool;
#[cfg(feature = "prompt")]
mod prompt;
#[cfg(feature = "read-mostly")]
mod read_mostly;
#[cfg(feature = "sharded-map")]
mod sharded_map;
#[cfg(feature = "state-machine")]
mod state_machine;
#[cfg(feature = "weak-cache")]
mod weak_cache;
