//! The error codes as clients see them, with every default filled in as the runtime fills it.

use serde::Serialize;

use super::directive::{Directives, Given};
use super::kinds::Kind;
use super::{CATEGORY, Enums, TYPE, Variant};
use crate::derive::cfg::{Build, Cfg};

#[derive(Debug, Default, Serialize)]
pub struct Catalogue {
    pub categories: Vec<Entry>,
    pub types: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub code: i64,
    /// In logs, metrics and responses.
    pub label: String,
    pub variant: String,
    /// The label of a type's `@category`.
    pub category: Option<String>,
    pub status: u16,
    pub grpc: &'static str,
    pub level: &'static str,
    pub retry: bool,
    pub message: String,
    pub kind: Option<&'static str>,
    pub deprecated: bool,
    pub description: String,
    /// The predicate under which the variant exists, unless that is always.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cfg: Option<String>,
    /// The predicates of other variants that change this entry's code or category.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub varies_with_cfg: Vec<String>,
    /// The code if every variant is there.
    #[serde(skip)]
    pub code_with_all: Option<i64>,
}

impl Catalogue {
    pub fn of(enums: &Enums) -> Self {
        let entries = |variants: &Option<Vec<Variant>>| {
            let variants = variants.as_deref().unwrap_or_default();
            let entry = |(at, variant)| Entry::of(variant, &variants[..at], enums);
            variants.iter().enumerate().map(entry).collect()
        };
        Self {
            categories: entries(&enums.categories),
            types: entries(&enums.types),
        }
    }

    /// Each enum's name and entries.
    pub fn tables(&self) -> [(&'static str, &[Entry]); 2] {
        [(CATEGORY, &self.categories), (TYPE, &self.types)]
    }
}

impl Entry {
    /// The variant in the plain build, or else in the nearest that has it.
    fn of(variant: &Variant, earlier: &[Variant], enums: &Enums) -> Self {
        let nearest = enums.build.nearest(&variant.exists);
        let build = nearest.as_ref().unwrap_or(&enums.build);
        let is_there = |it: &&Variant| it.exists.holds(build);
        let category = enums.categories_of(variant).find(is_there);
        let kind = variant.bare_kind();
        let of_kind = kind.and_then(|kind| {
            let mut categories = enums.categories.iter().flatten().filter(is_there);
            categories.find(|it| it.label() == kind.category)
        });
        let ranks = Ranks {
            own: &variant.directives,
            kind,
            category: category.or(of_kind).map(|it| &it.directives),
        };
        let status = ranks
            .first(|it| &it.status, |kind| Some(kind.status))
            .unwrap_or(500);
        let level = ranks.first(|it| &it.level, |_| None);
        let message = ranks.first(|it| &it.message, |_| None);

        let counted = counted_from(variant, earlier);
        let others = counted.iter().chain(enums.categories_of(variant));
        let mut varies_with_cfg: Vec<_> = others.filter_map(|it| condition(&it.exists)).collect();
        varies_with_cfg.sort();
        varies_with_cfg.dedup();
        Self {
            code: code_in(build, variant, counted),
            label: variant.label(),
            variant: variant.name(),
            category: category.map(Variant::label),
            status,
            grpc: ranks
                .first(|it| &it.grpc, |kind| kind.grpc)
                .unwrap_or(grpc_code(status)),
            level: level.unwrap_or(if status < 500 { "warn" } else { "error" }),
            retry: ranks
                .first(|it| &it.retry, |kind| kind.retry)
                .unwrap_or(false),
            message: message.unwrap_or_else(|| reason_phrase(status).to_owned()),
            kind: variant.directives.kind.as_ref().map(|kind| kind.value),
            deprecated: variant.is_deprecated.holds(build),
            description: variant.docs.join(" "),
            cfg: condition(&variant.exists),
            varies_with_cfg,
            code_with_all: variant.code.value,
        }
    }
}

/// Where a directive may come from, in the order in which they count.
struct Ranks<'a> {
    own: &'a Directives,
    kind: Option<Kind>,
    category: Option<&'a Directives>,
}

impl Ranks<'_> {
    fn first<T: Clone>(
        &self,
        given: fn(&Directives) -> &Option<Given<T>>,
        of_kind: fn(Kind) -> Option<T>,
    ) -> Option<T> {
        let value = |directives| Some(given(directives).as_ref()?.value.clone());
        let inherited = || {
            self.kind
                .and_then(of_kind)
                .or_else(|| value(self.category?))
        };
        value(self.own).or_else(inherited)
    }
}

fn condition(cfg: &Cfg) -> Option<String> {
    (!cfg.is_certain()).then(|| cfg.to_string())
}

/// The variants that a code which may shift is counted over, from the last that is always the same.
fn counted_from<'a>(variant: &Variant, earlier: &'a [Variant]) -> &'a [Variant] {
    if !variant.code.may_shift {
        return &[];
    }
    let is_fixed = |it: &Variant| it.cfgs.is_empty() && !it.code.may_shift;
    &earlier[earlier.iter().rposition(is_fixed).unwrap_or(0)..]
}

fn code_in(build: &Build, variant: &Variant, counted: &[Variant]) -> i64 {
    let present = counted.iter().filter(|it| it.exists.holds(build));
    present.chain([variant]).fold(-1, |before: i64, it| {
        let fixed = it.code.value.filter(|_| !it.code.may_shift);
        fixed.unwrap_or(before.saturating_add(1))
    })
}

fn grpc_code(status: u16) -> &'static str {
    match status {
        400 | 415 | 422 => "invalid_argument",
        401 => "unauthenticated",
        403 => "permission_denied",
        404 | 410 => "not_found",
        405 | 501 => "unimplemented",
        408 | 504 => "deadline_exceeded",
        409 => "already_exists",
        413 | 429 => "resource_exhausted",
        416 => "out_of_range",
        499 => "cancelled",
        502 | 503 => "unavailable",
        ..500 => "failed_precondition",
        500.. => "internal",
    }
}

fn reason_phrase(status: u16) -> &'static str {
    let registered = http::StatusCode::from_u16(status)
        .ok()
        .and_then(|code| code.canonical_reason());
    registered.unwrap_or(match status {
        499 => "Client Closed Request",
        ..500 => "Client Error",
        500.. => "Server Error",
    })
}
