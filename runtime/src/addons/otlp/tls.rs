//! Whom to trust as the collector, and how to prove who we are.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::service::config::Env;

const CERTIFICATES: &str = "the path of a PEM file with certificates";
const A_KEY: &str = "the path of a PEM file with the key of the client certificate";

/// `None` if there is a fault. Unless the URL `is_secure`, no file is read.
pub(super) fn read(env: &mut Env, variables: [String; 3], is_secure: bool) -> Option<ClientConfig> {
    // Named, because rustls refuses to choose when a build holds two providers.
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in seconds"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .expect("ring supports the default versions");
    if !is_secure {
        return Some(
            config
                .with_root_certificates(RootCertStore::empty())
                .with_no_client_auth(),
        );
    }

    let [trusted, certificate, key] = variables;
    let config = config.with_root_certificates(roots(env, &trusted));
    if !env.is_set(&certificate) && !env.is_set(&key) {
        return Some(config.with_no_client_auth());
    }
    env.require(&certificate, CERTIFICATES);
    let chain = env.parse_with(&certificate, CERTIFICATES, certificates);
    let private = env
        .get(&key)
        .and_then(|path| PrivateKeyDer::from_pem_file(path.trim()).ok());
    let config = match (chain, private) {
        (None, Some(_)) => return None,
        (chain, private) => chain
            .zip(private)
            .and_then(|(chain, private)| config.with_client_auth_cert(chain, private).ok()),
    };
    if config.is_none() {
        // As a secret, because someone may have put the key itself here.
        env.reject_secret(&key, A_KEY);
    }
    config
}

/// The certificates in the file that `variable` names, or else the system's.
fn roots(env: &mut Env, variable: &str) -> RootCertStore {
    let trusted = match env.is_set(variable) {
        true => env.parse_with(variable, CERTIFICATES, certificates),
        false => Some(rustls_native_certs::load_native_certs().certs),
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.unwrap_or_default());
    if roots.is_empty() {
        env.reject(variable, CERTIFICATES);
    }
    roots
}

fn certificates(path: &str) -> Option<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_file_iter(path).ok()?.collect();
    all.ok().filter(|all| !all.is_empty())
}
