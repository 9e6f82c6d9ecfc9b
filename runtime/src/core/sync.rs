//! Small pieces of shared state that the hot paths rely on.

use std::any::{Any, type_name};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Locks state that no panic can leave half-changed, so poisoning says nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A list that only grows, and is read without a lock.
pub(crate) struct Chain<T>(OnceLock<Box<(T, Chain<T>)>>);

impl<T> Chain<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.get(), |link| link.1.0.get()).map(|link| &link.0)
    }

    /// The first item that `is` accepts. It must accept what `make` returns.
    #[inline]
    pub(crate) fn find_or_push(&self, is: impl Fn(&T) -> bool, make: impl Fn() -> T) -> &T {
        let mut chain = self;
        loop {
            let (item, rest) = &**chain.0.get_or_init(|| Box::new((make(), Self::new())));
            if is(item) {
                return item;
            }
            chain = rest;
        }
    }
}

impl<T> Default for Chain<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// One value of each type, which lets a lower module hold what only a higher one can name.
#[derive(Default)]
pub(crate) struct Slots(Table<Arc<dyn Any + Send + Sync>>);

impl Slots {
    /// By the length of the type's name, a constant that spreads a handful of types well enough.
    #[inline]
    fn bucket<T>(&self) -> &Chain<Arc<dyn Any + Send + Sync>> {
        self.0.bucket(type_name::<T>().len())
    }

    #[inline]
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        self.bucket::<T>().iter().find_map(|it| it.downcast_ref())
    }

    #[inline]
    pub(crate) fn get_or_default<T: Any + Send + Sync + Default>(&self) -> &T {
        self.get().unwrap_or_else(|| self.fill(&Arc::default()))
    }

    /// Returns what the slot holds, which is the first value that it was given.
    #[cold]
    pub(crate) fn fill<T: Any + Send + Sync>(&self, value: &Arc<T>) -> &T {
        let held = (self.bucket::<T>()).find_or_push(|it| it.is::<T>(), || value.clone());
        held.downcast_ref().expect("a slot holds its own type")
    }
}

const BUCKET_BITS: u32 = 5;

/// A grow-only table keyed by the addresses of statics, which bounds its size.
pub(crate) struct Table<T>([Chain<T>; 1 << BUCKET_BITS]);

impl<T> Table<T> {
    #[inline]
    pub(crate) fn bucket(&self, address: usize) -> &Chain<T> {
        let spread = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        &self.0[(spread >> (u64::BITS - BUCKET_BITS)) as usize]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(Chain::iter)
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self([const { Chain::new() }; _])
    }
}
