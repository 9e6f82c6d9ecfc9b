//! The runtime's kinds of error, as its `Kind` defines them.

#[derive(Clone, Copy)]
pub struct Kind {
    /// In snake case.
    pub name: &'static str,
    /// The label of its category, which a service's own category of that label stands in for.
    pub category: &'static str,
    pub status: u16,
    pub retry: Option<bool>,
    pub grpc: Option<&'static str>,
}

pub const KINDS: [Kind; 14] = [
    kind("internal", "Internal", 500),
    kind("validation", "Client", 400),
    kind("not_found", "Client", 404),
    kind("conflict", "Client", 409),
    kind("timeout", "Upstream", 504).retried(),
    kind("cancelled", "Client", 499),
    kind("unauthenticated", "Client", 401),
    kind("denied", "Client", 403),
    kind("unavailable", "Upstream", 503).retried(),
    Kind {
        grpc: Some("internal"),
        ..kind("panic", "Internal", 500)
    },
    kind("method_not_allowed", "Client", 405),
    kind("too_large", "Client", 413),
    kind("unsupported_media_type", "Client", 415),
    kind("rate_limited", "Client", 429).retried(),
];

const fn kind(name: &'static str, category: &'static str, status: u16) -> Kind {
    Kind {
        name,
        category,
        status,
        retry: None,
        grpc: None,
    }
}

impl Kind {
    const fn retried(self) -> Self {
        Self {
            retry: Some(true),
            ..self
        }
    }
}
