//! Objects that are costly to make, kept to be used again.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use crate::core::Context;
use crate::core::sync::lock;
use crate::toolbox::collection_metrics::Observed;

/// Keeps a bounded number of idle objects. Taking one never waits: an empty pool makes another.
/// Clones share the objects.
///
/// ```
/// use genproject_runtime::object_pool::ObjectPool;
///
/// let buffers = ObjectPool::new(16, || Vec::<u8>::with_capacity(4096), Vec::clear);
/// buffers.get().extend(b"used once");
///
/// assert!(buffers.get().is_empty());
/// assert_eq!((buffers.hits(), buffers.misses()), (1, 1));
/// ```
pub struct ObjectPool<T>(Arc<Inner<T>>);

struct Inner<T> {
    capacity: usize,
    make: Box<dyn Fn() -> T + Send + Sync>,
    reset: Box<dyn Fn(&mut T) + Send + Sync>,
    shelf: Mutex<Shelf<T>>,
}

struct Shelf<T> {
    idle: Vec<T>,
    hits: u64,
    misses: u64,
}

impl<T> ObjectPool<T> {
    /// A pool that keeps up to `capacity` idle objects, and calls `reset` on each that comes back.
    pub fn new(
        capacity: usize,
        make: impl Fn() -> T + Send + Sync + 'static,
        reset: impl Fn(&mut T) + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Inner {
            capacity,
            make: Box::new(make),
            reset: Box::new(reset),
            shelf: Mutex::new(Shelf {
                idle: Vec::new(),
                hits: 0,
                misses: 0,
            }),
        }))
    }

    /// The object that came back last, or else a new one.
    pub fn get(&self) -> Pooled<T> {
        let mut shelf = lock(&self.0.shelf);
        let idle = shelf.idle.pop();
        match idle {
            Some(_) => shelf.hits += 1,
            None => shelf.misses += 1,
        }
        drop(shelf);
        Pooled {
            object: Some(idle.unwrap_or_else(&self.0.make)),
            pool: Arc::clone(&self.0),
        }
    }

    /// How often [`get`](Self::get) found an idle object.
    pub fn hits(&self) -> u64 {
        lock(&self.0.shelf).hits
    }

    /// How often [`get`](Self::get) had to make one.
    pub fn misses(&self) -> u64 {
        lock(&self.0.shelf).misses
    }

    /// How many objects are waiting to be used.
    pub fn idle(&self) -> usize {
        lock(&self.0.shelf).idle.len()
    }

    /// Reports `object_pool_hits_total`, `object_pool_misses_total` and `object_pool_idle`, with
    /// this `name` as their label. Call it once.
    pub fn observe(&self, ctx: &Context, name: &'static str)
    where
        T: Send + 'static,
    {
        Observed::new(ctx, name, &self.0)
            .counter("object_pool.hits", "Objects reused", |it| {
                lock(&it.shelf).hits
            })
            .counter("object_pool.misses", "Objects made", |it| {
                lock(&it.shelf).misses
            })
            .gauge("object_pool.idle", "Objects kept", |it| {
                lock(&it.shelf).idle.len() as u64
            });
    }

    /// For tests: makes an object, lets `soil` change it, resets it, and compares it with a new one.
    ///
    /// # Panics
    ///
    /// If the two differ, or if `soil` changed nothing and so nothing was tested.
    ///
    /// ```should_panic
    /// use genproject_runtime::object_pool::ObjectPool;
    ///
    /// let pairs = ObjectPool::new(1, || (0, 0), |pair| pair.0 = 0);
    /// pairs.assert_resets(|pair| *pair = (1, 1));
    /// ```
    #[track_caller]
    pub fn assert_resets(&self, soil: impl FnOnce(&mut T))
    where
        T: PartialEq + fmt::Debug,
    {
        let (mut used, fresh) = ((self.0.make)(), (self.0.make)());
        soil(&mut used);
        assert_ne!(used, fresh, "the object was not changed before its reset");
        (self.0.reset)(&mut used);
        assert_eq!(used, fresh, "a reset object (left) is not like a new one");
    }
}

impl<T> Clone for ObjectPool<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> fmt::Debug for ObjectPool<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectPool")
            .field("capacity", &self.0.capacity)
            .field("idle", &self.idle())
            .finish_non_exhaustive()
    }
}

/// An object on loan. Dropping it resets and returns it, unless the pool is full, or a panic may
/// have left it broken.
///
/// ```
/// use genproject_runtime::object_pool::{ObjectPool, Pooled};
///
/// let strings = ObjectPool::new(4, String::new, String::clear);
/// let mut text = strings.get();
/// text.push_str("mine now");
///
/// assert_eq!(Pooled::keep(text), "mine now");
/// assert_eq!(strings.idle(), 0);
/// ```
pub struct Pooled<T> {
    object: Option<T>,
    pool: Arc<Inner<T>>,
}

const HELD: &str = "the object is there until its loan ends";

impl<T> Pooled<T> {
    /// Takes the object out of the pool for good.
    pub fn keep(mut this: Self) -> T {
        this.object.take().expect(HELD)
    }
}

impl<T> Deref for Pooled<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.object.as_ref().expect(HELD)
    }
}

impl<T> DerefMut for Pooled<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.object.as_mut().expect(HELD)
    }
}

impl<T> Drop for Pooled<T> {
    fn drop(&mut self) {
        let Some(mut object) = self.object.take().filter(|_| !std::thread::panicking()) else {
            return;
        };
        (self.pool.reset)(&mut object);
        let mut shelf = lock(&self.pool.shelf);
        if shelf.idle.len() < self.pool.capacity {
            shelf.idle.push(object);
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Pooled<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
