//! Which refresh tokens are spent, and which sessions have ended.
//!
//! Every list holds three kinds of expiring mark, and decides as [`Memory::present`] does.

use std::collections::HashMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Mutex;
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::time::Instant;

use super::key::random_id;
use crate::addons::auth::Claims;
use crate::addons::verifiers::jws::{self, Flaw};
use crate::core::error::BoxError;
use crate::core::sync::lock;
use crate::core::{Context, Result};

/// How long after a refresh its repeat is taken for a second browser tab, and not for a thief.
const GRACE: Duration = Duration::from_secs(10);
/// A mark outlasts its token by this, in seconds, for replicas whose clocks are behind.
const SLACK: f64 = 60.0;
/// A century, in seconds: any claimed expiry has to fit an `Instant`.
const LONGEST: f64 = 3.2e9;

pub(crate) struct Mark {
    pub key: String,
    pub life: Duration,
}

/// A valid refresh token, as the marks that could be set for it.
pub(crate) struct Ticket {
    pub family: String,
    pub ended: Mark,
    pub spent: Mark,
    pub just_spent: Mark,
}

impl Ticket {
    pub(super) fn read(issuer: &str, claims: &Claims, refresh_ttl: Duration) -> Option<Self> {
        let (id, family) = (jws::text(claims, "jti")?, jws::text(claims, "family")?);
        let (issued, expiry) = (jws::time(claims, "iat")?, jws::time(claims, "exp")?);
        let lasting = |seconds: f64| Duration::from_secs_f64(seconds.clamp(0.0, LONGEST) + SLACK);
        // The braces keep a family's keys on one node of a cluster.
        let mark = |name: &str, life| Mark {
            key: format!("jwt:{{{family}}}:{issuer}:{name}"),
            life,
        };
        Some(Self {
            family: family.to_owned(),
            ended: mark(
                "ended",
                lasting(refresh_ttl.as_secs_f64().max(expiry - issued)),
            ),
            spent: mark(&format!("spent:{id}"), lasting(expiry - jws::now())),
            just_spent: mark(&format!("just-spent:{id}"), GRACE),
        })
    }
}

const FOREIGN: Flaw = "the token's revocation list is lost, or is another replica's";
pub(crate) const ENDED: Flaw = "the token's session has ended";
pub(crate) const REPEATED: Flaw = "the token was used a moment ago";
pub(crate) const REUSED: Flaw = "the token was used before, so its session is now ended";

/// What becomes of a token that is still good.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Use {
    Check,
    Spend,
}

/// Keeps the marks where all replicas see them.
pub(crate) trait Store: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The outer error says that the store could not be asked.
    fn present<'a>(
        &'a self,
        ctx: &'a Context,
        ticket: &'a Ticket,
        to: Use,
    ) -> Asked<'a, Result<(), Flaw>>;
    fn set<'a>(&'a self, ctx: &'a Context, mark: &'a Mark) -> Asked<'a, ()>;
}

pub(crate) type Asked<'a, T> = BoxFuture<'a, Result<T>>;

#[allow(dead_code, reason = "only another add-on has a store")]
pub(crate) enum List {
    Memory {
        /// Starts each of its families, since it cannot know what became of any other's tokens.
        id: String,
        marks: Mutex<Memory>,
    },
    Shared(Box<dyn Store>),
}

impl List {
    pub(super) fn in_memory() -> Result<Self, BoxError> {
        let (id, marks) = (random_id()?, Mutex::default());
        Ok(Self::Memory { id, marks })
    }

    fn id(&self) -> Option<&str> {
        match self {
            Self::Memory { id, .. } => Some(id),
            Self::Shared(_) => None,
        }
    }

    pub(super) fn new_family(&self) -> Result<String, BoxError> {
        let family = random_id()?;
        Ok(match self.id() {
            Some(list) => format!("{list}.{family}"),
            None => family,
        })
    }

    pub(super) fn recognise(&self, ticket: &Ticket) -> Result<(), Flaw> {
        let list = ticket.family.split_once('.').map(|(list, _)| list);
        jws::ensure(list == self.id(), FOREIGN)
    }

    /// Only one caller can spend a token, and none can if the list is out of reach.
    pub(super) async fn present(&self, ctx: &Context, ticket: &Ticket, to: Use) -> Result<()> {
        let outcome = match self {
            Self::Memory { marks, .. } => lock(marks).present(ticket, to),
            Self::Shared(store) => store.present(ctx, ticket, to).await?,
        };
        outcome.map_err(|flaw| jws::refuse(ctx, flaw))
    }

    pub(super) async fn revoke_family(&self, ctx: &Context, ticket: &Ticket) -> Result<()> {
        match self {
            Self::Memory { marks, .. } => lock(marks).set(&ticket.ended),
            Self::Shared(store) => store.set(ctx, &ticket.ended).await?,
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Memory {
    expiries: HashMap<String, Instant>,
    /// The size at which expired marks are next cleared out.
    sweep_at: usize,
}

impl Memory {
    fn present(&mut self, ticket: &Ticket, to: Use) -> Result<(), Flaw> {
        jws::ensure(!self.has(&ticket.ended), ENDED)?;
        if !self.has(&ticket.spent) {
            if to == Use::Spend {
                self.set(&ticket.spent);
                self.set(&ticket.just_spent);
            }
            return Ok(());
        }
        jws::ensure(!self.has(&ticket.just_spent), REPEATED)?;
        self.set(&ticket.ended);
        Err(REUSED)
    }

    fn has(&self, mark: &Mark) -> bool {
        (self.expiries.get(&mark.key)).is_some_and(|&expiry| expiry > Instant::now())
    }

    fn set(&mut self, mark: &Mark) {
        let now = Instant::now();
        if self.expiries.len() >= self.sweep_at {
            self.expiries.retain(|_, expiry| *expiry > now);
            self.sweep_at = 2 * self.expiries.len();
        }
        self.expiries.insert(mark.key.clone(), now + mark.life);
    }
}
