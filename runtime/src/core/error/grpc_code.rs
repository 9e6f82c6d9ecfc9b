//! gRPC's codes, which the core knows without a dependency on tonic.

/// A gRPC status code other than `OK`, with its number on the wire.
///
/// ```
/// use genproject_runtime::error::GrpcCode;
///
/// assert_eq!(GrpcCode::NotFound as i32, 5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GrpcCode {
    /// The caller gave up.
    Cancelled = 1,
    /// Nothing more is known.
    Unknown = 2,
    /// The request is wrong, whatever the state of the system.
    InvalidArgument = 3,
    /// Time ran out.
    DeadlineExceeded = 4,
    /// The thing asked for does not exist.
    NotFound = 5,
    /// The thing to create exists.
    AlreadyExists = 6,
    /// The caller may not do this.
    PermissionDenied = 7,
    /// A quota or limit was reached.
    ResourceExhausted = 8,
    /// The system is not in the state that the call needs.
    FailedPrecondition = 9,
    /// A concurrent change got in the way.
    Aborted = 10,
    /// The call went past the valid range.
    OutOfRange = 11,
    /// The call is not supported.
    Unimplemented = 12,
    /// Something that should hold does not.
    Internal = 13,
    /// The service can't be reached for now.
    Unavailable = 14,
    /// Data is lost or corrupt.
    DataLoss = 15,
    /// The caller's identity is not known.
    Unauthenticated = 16,
}

impl From<GrpcCode> for i32 {
    fn from(code: GrpcCode) -> Self {
        code as Self
    }
}

impl GrpcCode {
    pub(super) fn for_status(status: u16) -> Self {
        match status {
            400 | 415 | 422 => Self::InvalidArgument,
            401 => Self::Unauthenticated,
            403 => Self::PermissionDenied,
            404 | 410 => Self::NotFound,
            405 | 501 => Self::Unimplemented,
            408 | 504 => Self::DeadlineExceeded,
            409 => Self::AlreadyExists,
            413 | 429 => Self::ResourceExhausted,
            416 => Self::OutOfRange,
            499 => Self::Cancelled,
            502 | 503 => Self::Unavailable,
            _ if status < 500 => Self::FailedPrecondition,
            _ => Self::Internal,
        }
    }
}
