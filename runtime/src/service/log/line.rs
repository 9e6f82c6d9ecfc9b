//! One log line before it is formatted: flat, with no key twice.

use std::borrow::Cow;
use std::ops::Deref;
use std::time::{Duration, UNIX_EPOCH};

use opentelemetry::{SpanId, TraceId};
use tracing::Level;

use crate::core::context::Tags;
use crate::core::{Attributes, Error, Value};

/// Keys that the formats write themselves.
const HEADER_KEYS: [&str; 6] = ["time", "level", "message", "target", "service", "build"];

/// A key, target or message.
pub(crate) enum Text<'a> {
    /// The runtime's own, which needs neither escaping nor, for export, copying.
    Own(&'static str),
    Given(Cow<'a, str>),
}

impl Text<'_> {
    fn borrowed(&self) -> Text<'_> {
        match self {
            Self::Own(text) => Text::Own(text),
            Self::Given(text) => Text::Given(Cow::Borrowed(text)),
        }
    }
}

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Self::Own(text) => text,
            Self::Given(text) => text,
        }
    }
}

/// What a request's line says. Most lines are these, so it is not kept as a list of fields.
#[derive(Clone, Copy, Debug)]
pub(super) struct Served<'a> {
    pub method: &'a str,
    pub path: &'a str,
    pub status: u16,
    pub micros: u64,
}

impl Served<'_> {
    pub(super) fn latency_ms(&self) -> f64 {
        self.micros as f64 / 1000.0
    }
}

pub(crate) struct Line<'a> {
    /// Since 1970.
    pub time: Duration,
    pub level: Level,
    pub target: Text<'a>,
    pub message: Text<'a>,
    /// Where it was logged.
    pub place: Option<(&'a str, u32)>,
    pub span_ids: Option<(TraceId, SpanId)>,
    pub(super) served: Option<Served<'a>>,
    pub(super) request_id: Option<&'a str>,
    pub(super) fields: Vec<(Text<'a>, Value<'a>)>,
    /// How many of `fields`, from the start, are the runtime's own.
    reserved: usize,
}

impl<'a> Line<'a> {
    /// A line of the runtime's own.
    pub(crate) fn new(level: Level, target: &'static str, message: &'static str) -> Self {
        Self::of(level, Text::Own(target), Text::Own(message))
    }

    /// A line that someone logged.
    pub(crate) fn given(level: Level, target: &'a str, message: &'a str) -> Self {
        let given = |text: &'a str| Text::Given(text.into());
        Self::of(level, given(target), given(message))
    }

    fn of(level: Level, target: Text<'a>, message: Text<'a>) -> Self {
        Self {
            time: UNIX_EPOCH.elapsed().unwrap_or_default(),
            level,
            target,
            message,
            place: None,
            span_ids: None,
            served: None,
            request_id: None,
            fields: Vec::new(),
            reserved: 0,
        }
    }

    /// Sets a field of the runtime's. These come before any call to [`add`](Self::add).
    pub(crate) fn reserve(&mut self, key: &'static str, value: impl Into<Value<'a>>) {
        self.fields.push((Text::Own(key), value.into()));
        self.reserved = self.fields.len();
    }

    /// Reserves the request id and the error's fields, and takes span ids if there are none yet.
    pub(crate) fn reserve_origin(&mut self, context: Option<&'a Tags>, error: Option<&'a Error>) {
        let mut origins = context.into_iter().chain(error.map(Error::tags));
        self.request_id = origins.clone().find_map(|tags| tags.request_id.as_deref());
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
        let taken = self.members_with(reserved).find(|(name, _)| **name == *key);
        let key = match taken {
            Some((_, same)) if same == value => return,
            None if !self.writes_itself(key) => Cow::Borrowed(key),
            _ => Cow::Owned(format!("fields.{key}")),
        };
        if added.iter().all(|(name, _)| **name != *key) {
            self.fields.push((Text::Given(key), value));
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

    /// The request's members, its id, and the fields.
    pub(super) fn members(&self) -> impl Iterator<Item = (Text<'_>, Value<'_>)> {
        self.members_with(&self.fields)
    }

    fn members_with<'s>(
        &'s self,
        fields: &'s [(Text<'a>, Value<'a>)],
    ) -> impl Iterator<Item = (Text<'s>, Value<'s>)> {
        let served = self.served.into_iter().flat_map(|it| {
            [
                ("method", it.method.into()),
                ("path", it.path.into()),
                ("status", it.status.into()),
                ("latency_ms", it.latency_ms().into()),
            ]
        });
        let id = self.request_id.map(|id| ("request_id", id.into()));
        let own = served.chain(id).map(|(key, value)| (Text::Own(key), value));
        own.chain((fields.iter()).map(|(key, value)| (key.borrowed(), value.into())))
    }

    fn writes_itself(&self, key: &str) -> bool {
        match key {
            "file" | "line" => self.place.is_some(),
            "trace_id" | "span_id" => self.span_ids.is_some(),
            _ => HEADER_KEYS.contains(&key),
        }
    }
}
