//! TLS for both ends of a connection, on rustls.

use std::sync::Arc;

use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::sync::{OnceCell, oneshot};
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::{self, ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};

use super::trust::{self, Trust};
use crate::certificate::{Fingerprint, Rejection};
use crate::net::{Flow, FlowError};

/// Why a certificate or key cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CertificateError {
    /// There is no readable certificate.
    #[error("no certificate found; a PEM file with a \"BEGIN CERTIFICATE\" line is needed")]
    NoCertificate,
    /// There is no private key that fits the certificate.
    #[error("no private key that fits the certificate was found in the PEM file")]
    NoKey,
}

/// Certificate authorities and single certificates to trust beside the system's.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Authorities {
    pub(super) certificates: Vec<CertificateDer<'static>>,
    pinned: Vec<(String, Fingerprint)>,
}

impl Authorities {
    /// Adds every certificate in the content of a PEM file, or the one of a DER file.
    pub fn add(&mut self, file: &[u8]) -> Result<(), CertificateError> {
        let found = certificates(file).unwrap_or_else(|_| vec![file.to_vec().into()]);
        let (_, unusable) = RootCertStore::empty().add_parsable_certificates(found.clone());
        if unusable > 0 {
            return Err(CertificateError::NoCertificate);
        }
        self.certificates.extend(found);
        Ok(())
    }

    /// Trusts the certificate with this fingerprint, whatever it says, for this host and no other.
    pub fn pin(&mut self, host: &str, fingerprint: Fingerprint) {
        self.pinned.push((host.trim_matches(['[', ']']).to_owned(), fingerprint));
    }

    pub(super) fn fingerprints_of(&self, host: &str) -> impl Iterator<Item = Fingerprint> {
        self.pinned.iter().filter(move |each| each.0.eq_ignore_ascii_case(host)).map(|each| each.1)
    }

    /// Settings for any other TLS client that should trust as SIP does. It reads the disk.
    pub fn client_config(&self) -> Option<Arc<ClientConfig>> {
        client_config(Trust::new(self.clone(), &provider()))
    }
}

fn certificates(pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, CertificateError> {
    let pem = pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(pem);
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
    found.ok().filter(|found| !found.is_empty()).ok_or(CertificateError::NoCertificate)
}

/// A server's certificate chain and key.
#[derive(Clone)]
pub struct ServerIdentity(TlsAcceptor);

impl ServerIdentity {
    /// From the contents of PEM files.
    pub fn from_pem(chain: &[u8], key: &[u8]) -> Result<Self, CertificateError> {
        let chain = certificates(chain)?;
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| CertificateError::NoKey)?;
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        Ok(Self(Arc::new(config.map_err(|_| CertificateError::NoKey)?).into()))
    }

    pub(super) async fn accept(
        &self,
        stream: TcpStream,
    ) -> Result<server::TlsStream<TcpStream>, FlowError> {
        self.0.accept(stream).await.map_err(|error| {
            tracing::info!(%error, "a TLS client's handshake failed");
            FlowError::Closed
        })
    }
}

/// Loads the system's roots on first use, and off the network thread: it reads the disk.
#[derive(Clone, Default)]
pub(super) struct Client {
    extra: Authorities,
    config: Arc<OnceCell<Option<Arc<ClientConfig>>>>,
}

impl Client {
    pub(super) fn new(extra: Authorities) -> Self {
        Self { extra, config: Arc::default() }
    }

    pub(super) async fn connect(
        &self,
        flow: &Flow,
        stream: TcpStream,
    ) -> Result<client::TlsStream<TcpStream>, (FlowError, Option<Rejection>)> {
        let load = || async {
            let extra = self.extra.clone();
            tokio::task::spawn_blocking(move || extra.client_config()).await.ok().flatten()
        };
        let config = match flow.verifies {
            true => self.config.get_or_init(load).await.clone(),
            false => client_config(Trust::anyone(&provider())),
        };
        let name = match &flow.server_name {
            Some(name) => ServerName::try_from(name.to_string()).ok(),
            None => Some(flow.remote.ip().into()),
        };
        let (config, name) = config.zip(name).ok_or((FlowError::Certificate, None))?;
        let handshake = on_own_thread(TlsConnector::from(config).connect(name, stream)).await;
        handshake.ok_or((FlowError::Unreachable, None))?.map_err(|error| {
            tracing::info!(%flow, %error, "TLS handshake failed");
            match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(error @ rustls::Error::InvalidCertificate(_)) => {
                    (FlowError::Certificate, trust::rejection(error).cloned())
                }
                _ => (FlowError::Unreachable, None),
            }
        })
    }
}

/// Windows and macOS may go to the network to verify a certificate, and block meanwhile. The
/// runtime would wait for one of its own threads at its end. Dropping this ends the work.
async fn on_own_thread<F>(work: F) -> Option<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let ((mut sender, outcome), runtime) = (oneshot::channel(), Handle::current());
    let run = async move {
        tokio::select! {
            outcome = work => drop(sender.send(outcome)),
            () = sender.closed() => {}
        }
    };
    std::thread::Builder::new().name("tls".into()).spawn(move || runtime.block_on(run)).ok()?;
    outcome.await.ok()
}

fn client_config(trust: Trust) -> Option<Arc<ClientConfig>> {
    let config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .inspect_err(|error| tracing::info!(%error, "TLS cannot be set up"))
        .ok()?
        // Despite the name, this is how rustls takes any verifier but its own.
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(trust))
        .with_no_client_auth();
    Some(Arc::new(config))
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere with cc")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn a_handshake_that_blocks_holds_up_no_other_task() {
        let ((started, has_started), (release, released)) = (oneshot::channel(), mpsc::channel());
        tokio::spawn(async move { has_started.await.map(|()| release.send("went on")) });
        let blocked = on_own_thread(async move {
            started.send(()).unwrap();
            released.recv_timeout(Duration::from_secs(30))
        });
        assert_eq!(blocked.await, Some(Ok("went on")));
    }
}
