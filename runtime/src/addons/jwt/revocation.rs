//! Which refresh tokens are spent, and which sessions have ended.
//!
//! Both lists hold three kinds of expiring mark, and decide alike: [`Memory::present`] and the
//! script `PRESENT` are one procedure in two languages.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use tokio::time::Instant;

use super::key::random_id;
use crate::addons::auth::Claims;
use crate::addons::auth::jws::{self, Flaw};
#[cfg(feature = "valkey")]
use crate::addons::valkey::{Valkey, Within};
use crate::core::error::BoxError;
use crate::core::sync::lock;
use crate::core::{Context, Result};

/// How long after a refresh its repeat is taken for a second browser tab, and not for a thief.
const GRACE: Duration = Duration::from_secs(10);
/// A mark outlasts its token by this, in seconds, for replicas whose clocks are behind.
const SLACK: f64 = 60.0;
/// A century, in seconds: any claimed expiry has to fit an `Instant`.
const LONGEST: f64 = 3.2e9;

struct Mark {
    key: String,
    life: Duration,
}

/// A valid refresh token, as the marks that could be set for it.
pub(super) struct Ticket {
    pub family: String,
    ended: Mark,
    spent: Mark,
    just_spent: Mark,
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
const ENDED: Flaw = "the token's session has ended";
const REPEATED: Flaw = "the token was used a moment ago";
const REUSED: Flaw = "the token was used before, so its session is now ended";

#[cfg(feature = "valkey")]
const PRESENT: &str = "
    if redis.call('EXISTS', KEYS[1]) == 1 then return 1 end
    if redis.call('EXISTS', KEYS[2]) == 0 then
        if ARGV[4] == '1' then
            redis.call('SET', KEYS[2], 1, 'EX', ARGV[2])
            redis.call('SET', KEYS[3], 1, 'EX', ARGV[3])
        end
        return 0
    end
    if redis.call('EXISTS', KEYS[3]) == 1 then return 2 end
    redis.call('SET', KEYS[1], 1, 'EX', ARGV[1])
    return 3";

/// What becomes of a token that is still good.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Check,
    Spend,
}

pub(super) enum List {
    Memory {
        /// Starts each of its families, since it cannot know what became of any other's tokens.
        id: String,
        marks: Mutex<Memory>,
    },
    #[cfg(feature = "valkey")]
    Valkey,
}

impl List {
    pub(super) fn in_memory() -> Result<Self, BoxError> {
        let (id, marks) = (random_id()?, Mutex::default());
        Ok(Self::Memory { id, marks })
    }

    fn id(&self) -> Option<&str> {
        match self {
            Self::Memory { id, .. } => Some(id),
            #[cfg(feature = "valkey")]
            Self::Valkey => None,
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
            #[cfg(feature = "valkey")]
            Self::Valkey => {
                let marks = [&ticket.ended, &ticket.spent, &ticket.just_spent];
                let mut script = redis::cmd("EVAL");
                script.arg(PRESENT).arg(marks.len());
                script.arg(&marks.map(|mark| &mark.key));
                script.arg(&marks.map(|mark| mark.life.as_secs()));
                script.arg(u8::from(to == Use::Spend));
                match script
                    .query_async::<u8>(&mut Valkey::of(ctx)?)
                    .within(ctx)
                    .await?
                {
                    0 => Ok(()),
                    1 => Err(ENDED),
                    2 => Err(REPEATED),
                    _ => Err(REUSED),
                }
            }
        };
        outcome.map_err(|flaw| jws::refuse(ctx, flaw))
    }

    #[cfg_attr(not(feature = "valkey"), allow(unused_variables))]
    pub(super) async fn revoke_family(&self, ctx: &Context, ticket: &Ticket) -> Result<()> {
        match self {
            Self::Memory { marks, .. } => lock(marks).set(&ticket.ended),
            #[cfg(feature = "valkey")]
            Self::Valkey => {
                let set = redis::Cmd::set_ex(&ticket.ended.key, 1, ticket.ended.life.as_secs());
                set.exec_async(&mut Valkey::of(ctx)?).within(ctx).await?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Memory {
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
