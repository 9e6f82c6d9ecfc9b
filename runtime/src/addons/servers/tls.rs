//! TLS, from `<NAME>_TLS_CERT` and `<NAME>_TLS_KEY` or from the service's own settings.

pub(crate) use imp::Tls;

fn variables(prefix: &str) -> [String; 2] {
    ["CERT", "KEY"].map(|name| format!("{prefix}_TLS_{name}"))
}

#[cfg(feature = "tls")]
mod imp {
    use std::sync::Arc;

    use tokio_rustls::TlsAcceptor;
    use tokio_rustls::rustls::pki_types::pem::PemObject;
    use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
    use tokio_rustls::rustls::{ServerConfig, crypto};

    use crate::service::config::Env;

    const A_CHAIN: &str = "the path of a PEM file with the certificate chain";
    const A_KEY: &str = "the path of a PEM file with the certificate's private key";

    #[derive(Debug, Default)]
    pub(crate) struct Tls(Option<Arc<ServerConfig>>);

    impl Tls {
        pub(crate) fn set(&mut self, mut config: ServerConfig) {
            if config.alpn_protocols.is_empty() {
                config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
            }
            self.0 = Some(Arc::new(config));
        }

        pub(crate) fn is_on(&self) -> bool {
            self.0.is_some()
        }

        pub(crate) fn acceptor(&self) -> Option<TlsAcceptor> {
            self.0.clone().map(TlsAcceptor::from)
        }

        /// The service's own settings win: they may ask for client certificates.
        pub(crate) fn configure(&mut self, env: &mut Env, prefix: &str) {
            let [chain_name, key_name] = &super::variables(prefix);
            if self.is_on() || !(env.is_set(chain_name) || env.is_set(key_name)) {
                return;
            }
            env.require(chain_name, A_CHAIN);
            let chain = env.parse_with(chain_name, A_CHAIN, |path| {
                let chain = CertificateDer::pem_file_iter(path).ok()?;
                let chain: Vec<_> = chain.collect::<Result<_, _>>().ok()?;
                (!chain.is_empty()).then_some(chain)
            });
            // The value is not shown, since it may be the key itself.
            let key = env.get(key_name);
            let Some(key) = key.and_then(|it| PrivateKeyDer::from_pem_file(it.trim()).ok()) else {
                return env.reject_secret(key_name, A_KEY);
            };
            let Some(chain) = chain else { return };
            // rustls marks ring as lacking post-quantum key exchange. A service that wants that
            // passes its own settings, and pays for building aws-lc.
            #[allow(deprecated)]
            let config =
                ServerConfig::builder_with_provider(crypto::ring::default_provider().into())
                    .with_safe_default_protocol_versions()
                    .and_then(|config| config.with_no_client_auth().with_single_cert(chain, key));
            match config {
                Ok(config) => self.set(config),
                Err(error) => env.reject(key_name, &format!("{A_KEY} ({error})")),
            }
        }
    }
}

#[cfg(not(feature = "tls"))]
mod imp {
    use crate::service::config::Env;

    #[derive(Debug, Default)]
    pub(crate) struct Tls {}

    impl Tls {
        pub(crate) fn is_on(&self) -> bool {
            false
        }

        /// Serving in the clear would be the wrong way to ignore these.
        pub(crate) fn configure(&mut self, env: &mut Env, prefix: &str) {
            for name in super::variables(prefix) {
                if env.is_set(&name) {
                    let expected = "nothing, until genproject-runtime has the feature \"tls\"";
                    env.reject_secret(&name, expected);
                }
            }
        }
    }
}
