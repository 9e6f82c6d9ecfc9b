//! The revocation list of `jwt` in Valkey, for a service that has both.

use crate::addons::jwt::Setup;
use crate::addons::jwt::revocation::{
    Asked, ENDED, List, Mark, REPEATED, REUSED, Store, Ticket, Use,
};
use crate::addons::valkey::{Valkey, Within};
use crate::addons::verifiers::jws::Flaw;
use crate::core::Context;

/// The procedure of the list in memory, in Lua, so that it is one atomic step.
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

impl Setup {
    /// Keeps the revocation list in the service's Valkey, where replicas share it. A list in
    /// memory suits one replica, and a restart ends every session, since it has been lost.
    pub fn revocations_in_valkey(mut self) -> Self {
        self.revoked = Some(List::Shared(Box::new(InValkey)));
        self
    }
}

struct InValkey;

impl Store for InValkey {
    fn present<'a>(
        &'a self,
        ctx: &'a Context,
        ticket: &'a Ticket,
        to: Use,
    ) -> Asked<'a, Result<(), Flaw>> {
        Box::pin(async move {
            let marks = [&ticket.ended, &ticket.spent, &ticket.just_spent];
            let mut script = redis::cmd("EVAL");
            script.arg(PRESENT).arg(marks.len());
            script.arg(&marks.map(|mark| &mark.key));
            script.arg(&marks.map(|mark| mark.life.as_secs()));
            script.arg(u8::from(to == Use::Spend));
            let mut valkey = Valkey::of(ctx)?;
            Ok(
                match script.query_async::<u8>(&mut valkey).within(ctx).await? {
                    0 => Ok(()),
                    1 => Err(ENDED),
                    2 => Err(REPEATED),
                    _ => Err(REUSED),
                },
            )
        })
    }

    fn set<'a>(&'a self, ctx: &'a Context, mark: &'a Mark) -> Asked<'a, ()> {
        Box::pin(async move {
            let set = redis::Cmd::set_ex(&mark.key, 1, mark.life.as_secs());
            set.exec_async(&mut Valkey::of(ctx)?).within(ctx).await
        })
    }
}
