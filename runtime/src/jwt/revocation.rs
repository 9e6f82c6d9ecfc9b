//! Which refresh tokens are spent, and which sessions have ended.
//!
//! Both lists hold three kinds of expiring mark, and decide alike: [`Memory::spend`] and the script
//! `SPEND` are one procedure in two languages.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use tokio::time::Instant;

use crate::auth::Claims;
use crate::auth::jws::{self, Flaw};
use crate::sync::lock;
#[cfg(feature = "valkey")]
use crate::valkey::{Valkey, Within};
use crate::{Context, Result};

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
    issued: f64,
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
            issued,
            ended: mark(
                "ended",
                lasting(refresh_ttl.as_secs_f64().max(expiry - issued)),
            ),
            spent: mark(&format!("spent:{id}"), lasting(expiry - jws::now())),
            just_spent: mark(&format!("just-spent:{id}"), GRACE),
        })
    }
}

const ENDED: Flaw = "the token's session has ended";
const REPEATED: Flaw = "the token was used a moment ago";
const REUSED: Flaw = "the token was used before, so its session is now ended";

#[cfg(feature = "valkey")]
const SPEND: &str = "
    if redis.call('EXISTS', KEYS[1]) == 1 then return 1 end
    if redis.call('SET', KEYS[2], 1, 'NX', 'EX', ARGV[2]) then
        redis.call('SET', KEYS[3], 1, 'EX', ARGV[3])
        return 0
    end
    if redis.call('EXISTS', KEYS[3]) == 1 then return 2 end
    redis.call('SET', KEYS[1], 1, 'EX', ARGV[1])
    return 3";

pub(super) enum List {
    Memory(Mutex<Memory>),
    #[cfg(feature = "valkey")]
    Valkey,
}

impl List {
    pub(super) fn in_memory() -> Self {
        Self::Memory(Mutex::new(Memory {
            since: jws::now().floor(),
            expiries: HashMap::new(),
            sweep_at: 0,
        }))
    }

    /// Succeeds for one caller only, and for none if the list can't be reached.
    pub(super) async fn spend(&self, ctx: &Context, ticket: &Ticket) -> Result<()> {
        let outcome = match self {
            Self::Memory(memory) => lock(memory).spend(ticket),
            #[cfg(feature = "valkey")]
            Self::Valkey => {
                let marks = [&ticket.ended, &ticket.spent, &ticket.just_spent];
                let mut script = redis::cmd("EVAL");
                script.arg(SPEND).arg(marks.len());
                script.arg(&marks.map(|mark| &mark.key));
                script.arg(&marks.map(|mark| mark.life.as_secs()));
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
            Self::Memory(memory) => lock(memory).set(&ticket.ended),
            #[cfg(feature = "valkey")]
            Self::Valkey => {
                let set = redis::Cmd::set_ex(&ticket.ended.key, 1, ticket.ended.life.as_secs());
                set.exec_async(&mut Valkey::of(ctx)?).within(ctx).await?;
            }
        }
        Ok(())
    }
}

pub(super) struct Memory {
    /// What happened to a token issued before this is unknown.
    since: f64,
    expiries: HashMap<String, Instant>,
    /// The size at which expired marks are next cleared out.
    sweep_at: usize,
}

impl Memory {
    fn spend(&mut self, ticket: &Ticket) -> Result<(), Flaw> {
        jws::ensure(
            ticket.issued >= self.since,
            "the token is older than the revocation list",
        )?;
        jws::ensure(!self.has(&ticket.ended), ENDED)?;
        if !self.has(&ticket.spent) {
            self.set(&ticket.spent);
            self.set(&ticket.just_spent);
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
