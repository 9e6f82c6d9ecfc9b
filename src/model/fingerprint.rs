//! A short content hash. The build script uses this file too.

/// 64-bit FNV-1a, in hex. Projects store the result, so the algorithm must never change. It tells
/// accidents apart and is no defence against forgery.
pub fn fingerprint(bytes: &[u8]) -> String {
    let hash = bytes.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    format!("{hash:016x}")
}
