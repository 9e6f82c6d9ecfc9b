//! Times in RFC 3339, to the microsecond.

use std::cell::Cell;
use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

/// The last second of the year 9999, after which times have no form.
const LAST_SECOND: u64 = 253_402_300_799;
const EPOCH: [u8; 27] = *b"1970-01-01T00:00:00.000000Z";

thread_local! {
    /// The second of this thread's last line, and its text: the calendar is the costly part.
    static LAST: Cell<(u64, [u8; 27])> = const { Cell::new((0, EPOCH)) };
}

/// `time` is since 1970.
pub(super) fn write(out: &mut Vec<u8>, time: Duration) {
    let second = time.as_secs().min(LAST_SECOND);
    let (known, mut text) = LAST.get();
    if second != known {
        let whole = humantime::format_rfc3339_micros(UNIX_EPOCH + Duration::from_secs(second));
        let _ = write!(&mut text[..], "{whole}");
        LAST.set((second, text));
    }
    let mut micros = time.subsec_micros();
    for digit in text[20..26].iter_mut().rev() {
        *digit = b'0' + (micros % 10) as u8;
        micros /= 10;
    }
    out.extend_from_slice(&text);
}
