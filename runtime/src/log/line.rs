//! One log line before it is formatted: flat, with no key twice.

use std::borrow::Cow;
use std::time::SystemTime;

use opentelemetry::{SpanId, TraceId};
use tracing::Level;

use crate::context::Tags;
use crate::{Attributes, Error, Value};

/// Keys that the formats write themselves.
const HEADER_KEYS: [&str; 6] = ["time", "level", "message", "target", "service", "build"];

pub(crate) struct Line<'a> {
    pub time: SystemTime,
    pub level: Level,
    pub target: &'a str,
    pub message: &'a str,
    /// Where it was logged.
    pub place: Option<(&'a str, u32)>,
    pub span_ids: Option<(TraceId, SpanId)>,
    pub fields: Vec<(Cow<'a, str>, Value<'a>)>,
    /// How many of `fields`, from the start, are the runtime's own.
    reserved: usize,
}

impl<'a> Line<'a> {
    pub(crate) fn new(level: Level, target: &'a str, message: &'a str) -> Self {
        Self {
            time: SystemTime::now(),
            level,
            target,
            message,
            place: None,
            span_ids: None,
            fields: Vec::with_capacity(12),
            reserved: 0,
        }
    }

    /// Sets a field of the runtime's. These come before any call to [`add`](Self::add).
    pub(crate) fn reserve(&mut self, key: &'static str, value: impl Into<Value<'a>>) {
        self.fields.push((key.into(), value.into()));
        self.reserved = self.fields.len();
    }

    /// Reserves the request id and the error's fields, and takes span ids if there are none yet.
    pub(crate) fn reserve_origin(&mut self, context: Option<&'a Tags>, error: Option<&'a Error>) {
        let mut origins = context.into_iter().chain(error.map(Error::tags));
        if let Some(id) = origins.clone().find_map(|tags| tags.request_id.as_deref()) {
            self.reserve("request_id", id);
        }
        self.span_ids = self.span_ids.or(origins.find_map(|tags| tags.span_ids));

        let Some(error) = error else { return };
        self.reserve("error.message", format!("{error:#}"));
        if let Some(category) = error.class().category() {
            self.reserve("error.category", category);
        }
        if let Some(r#type) = error.class().r#type() {
            self.reserve("error.type", r#type);
        }
        self.reserve("error.file", error.file());
        self.reserve("error.line", error.line());
        if let Some(backtrace) = error.backtrace() {
            self.reserve("error.backtrace", backtrace.to_string());
        }
    }

    /// Adds a user's field, unless one of that key was added before. If the runtime needs the key,
    /// the field is kept as `fields.<key>`.
    pub(crate) fn add(&mut self, key: &'a str, value: impl Into<Value<'a>>) {
        let value = value.into();
        let (reserved, added) = self.fields.split_at(self.reserved);
        let key = match reserved.iter().find(|(name, _)| name == key) {
            Some((_, same)) if *same == value => return,
            None if !self.writes_itself(key) => Cow::Borrowed(key),
            _ => Cow::Owned(format!("fields.{key}")),
        };
        if added.iter().all(|(name, _)| *name != key) {
            self.fields.push((key, value));
        }
    }

    pub(crate) fn add_all(&mut self, attributes: &'a Attributes) {
        for (key, value) in attributes.iter() {
            self.add(key, value);
        }
    }

    /// Adds the attributes of an error, and of the context in which it was made.
    pub(crate) fn add_all_of(&mut self, error: Option<&'a Error>) {
        for attributes in error.into_iter().flat_map(Error::attribute_sets) {
            self.add_all(attributes);
        }
    }

    fn writes_itself(&self, key: &str) -> bool {
        match key {
            "file" | "line" => self.place.is_some(),
            "trace_id" | "span_id" => self.span_ids.is_some(),
            _ => HEADER_KEYS.contains(&key),
        }
    }
}
