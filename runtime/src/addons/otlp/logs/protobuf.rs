//! Lines in OTLP's protobuf form. The numbers are those of the fields in `logs.proto` and
//! `common.proto`.

use std::collections::BTreeMap;

use opentelemetry_sdk::Resource;

use crate::core::Value;
use crate::service::log::{Line, export};

/// The first field of a `ResourceLogs`.
pub(super) fn resource(out: &mut Vec<u8>, resource: &Resource) {
    nested(out, 1, |out| {
        for (key, value) in resource {
            attribute(out, 1, key.as_str(), &value.as_str().into());
        }
    });
}

/// An `ExportLogsServiceRequest`, of what [`resource`] wrote and each scope's records.
pub(super) fn request(resource: &[u8], scopes: &BTreeMap<String, Vec<u8>>) -> Vec<u8> {
    // The lengths come first, since `nested` would move all the records.
    let head = |(name, records): (&String, &Vec<u8>)| scope_head(name, records.len());
    let heads: Vec<_> = scopes.iter().map(head).collect();
    let scopes = heads.iter().zip(scopes.values());
    let mut parts = vec![resource];
    parts.extend(scopes.flat_map(|(head, records)| [&**head, records]));

    let mut start = Vec::new();
    length(&mut start, 1, parts.iter().map(|it| it.len()).sum());
    parts.insert(0, &start);
    parts.concat()
}

/// A `ScopeLogs` of a `ResourceLogs`, up to its records, which take `size` bytes.
fn scope_head(name: &str, size: usize) -> Vec<u8> {
    let (mut head, mut scope) = (Vec::new(), Vec::new());
    nested(&mut scope, 1, |out| bytes(out, 1, name.as_bytes()));
    length(&mut head, 2, scope.len() + size);
    [head, scope].concat()
}

/// One more `LogRecord` of a `ScopeLogs`. Returns the number of its attributes.
pub(super) fn record(out: &mut Vec<u8>, line: &Line<'_>) -> usize {
    let mut attributes = 0;
    let nanos = u64::try_from(line.time.as_nanos()).unwrap_or(u64::MAX);
    nested(out, 2, |out| {
        fixed(out, 1, nanos);
        number(out, 2, export::severity(line.level) as u64);
        bytes(out, 3, line.level.as_str().as_bytes());
        nested(out, 5, |out| bytes(out, 1, line.message.as_bytes()));
        export::attributes(line).for_each(|(key, value)| {
            attribute(out, 6, &key, &value);
            attributes += 1;
        });
        if let Some((trace_id, span_id)) = line.span_ids {
            bytes(out, 9, &trace_id.to_bytes());
            bytes(out, 10, &span_id.to_bytes());
        }
        fixed(out, 11, nanos);
    });
    attributes
}

fn attribute(out: &mut Vec<u8>, field: u8, key: &str, value: &Value<'_>) {
    nested(out, field, |out| {
        bytes(out, 1, key.as_bytes());
        nested(out, 2, |out| match *value {
            Value::Text(ref text) => bytes(out, 1, text.as_bytes()),
            Value::Bool(flag) => number(out, 2, flag.into()),
            Value::Int(int) if let Ok(int) = i64::try_from(int) => {
                number(out, 3, int.cast_unsigned())
            }
            Value::Int(huge) => bytes(out, 1, huge.to_string().as_bytes()),
            Value::Float(float) => fixed(out, 4, float.to_bits()),
        });
    });
}

// A field's tag is its number, below 16 here, and then three bits for how its value is written.
const VARINT: u8 = 0;
const FIXED_64: u8 = 1;
const WITH_LENGTH: u8 = 2;
/// Marks each byte of a varint but the last.
const MORE: u8 = 0x80;

#[inline]
fn number(out: &mut Vec<u8>, field: u8, value: u64) {
    out.push(field << 3 | VARINT);
    varint(out, value);
}

#[inline]
fn fixed(out: &mut Vec<u8>, field: u8, value: u64) {
    out.push(field << 3 | FIXED_64);
    out.extend_from_slice(&value.to_le_bytes());
}

#[inline]
fn bytes(out: &mut Vec<u8>, field: u8, value: &[u8]) {
    length(out, field, value.len());
    out.extend_from_slice(value);
}

#[inline]
fn length(out: &mut Vec<u8>, field: u8, size: usize) {
    out.push(field << 3 | WITH_LENGTH);
    varint(out, size as u64);
}

/// A message's length comes before it and is known after it, so one byte is left for it, which
/// is mostly enough.
#[inline]
fn nested(out: &mut Vec<u8>, field: u8, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[field << 3 | WITH_LENGTH, 0]);
    let start = out.len();
    write(out);
    let end = out.len();
    out[start - 1] = (end - start) as u8;
    if end - start >= usize::from(MORE) {
        out[start - 1] |= MORE;
        varint(out, (end - start) as u64 >> 7);
        let added = out.len() - end;
        out[start..].rotate_right(added);
    }
}

#[inline]
fn varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= MORE.into() {
        out.push(value as u8 | MORE);
        value >>= 7;
    }
    out.push(value as u8);
}
