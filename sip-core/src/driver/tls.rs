//! TLS for both ends of a connection, on rustls.

use std::sync::Arc;

use rustls_platform_verifier::Verifier;
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    self, ClientConfig, DigitallySignedStruct, RootCertStore, ServerConfig, SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector, client, server};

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

/// Certificate authorities to trust beside the system's.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Authorities(Vec<CertificateDer<'static>>);

impl Authorities {
    /// Adds every certificate in the content of a PEM file, or the one of a DER file.
    pub fn add(&mut self, file: &[u8]) -> Result<(), CertificateError> {
        let found = certificates(file).unwrap_or_else(|_| vec![file.to_vec().into()]);
        let (_, unusable) = RootCertStore::empty().add_parsable_certificates(found.clone());
        if unusable > 0 {
            return Err(CertificateError::NoCertificate);
        }
        self.0.extend(found);
        Ok(())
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
        self.0.accept(stream).await.map_err(|_| FlowError::Closed)
    }
}

/// Loads the system's roots on first use, and off the network thread: it reads the disk.
#[derive(Clone, Default)]
pub(super) struct Client {
    extra: Authorities,
    connector: Arc<OnceCell<TlsConnector>>,
}

impl Client {
    pub(super) fn new(extra: Authorities) -> Self {
        Self { extra, connector: Arc::default() }
    }

    pub(super) async fn connect(
        &self,
        flow: &Flow,
        stream: TcpStream,
    ) -> Result<client::TlsStream<TcpStream>, FlowError> {
        let load = || async {
            let (extra, verifies) = (self.extra.clone(), flow.verifies);
            let loaded = tokio::task::spawn_blocking(move || connector(extra, verifies)).await;
            loaded.ok().and_then(Result::ok).ok_or(FlowError::Certificate)
        };
        let name = match &flow.server_name {
            Some(name) => {
                ServerName::try_from(name.to_string()).map_err(|_| FlowError::Certificate)?
            }
            None => flow.remote.ip().into(),
        };
        let connector = if flow.verifies { &self.connector } else { &OnceCell::new() };
        connector.get_or_try_init(load).await?.connect(name, stream).await.map_err(|error| {
            tracing::info!(%flow, %error, "TLS handshake failed");
            match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => FlowError::Certificate,
                _ => FlowError::Unreachable,
            }
        })
    }
}

fn connector(extra: Authorities, verifies: bool) -> Result<TlsConnector, rustls::Error> {
    let provider = provider();
    let system = Verifier::new_with_extra_roots(extra.0.clone(), provider.clone())?;
    let verifier = Trust { system, named: extra, verifies };
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        // Despite the name, this is how rustls takes any verifier but its own.
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    Ok(Arc::new(config).into())
}

/// The system's checks, but a server may also show the very certificate that the user named.
/// `openssl req -x509`, with which most PBXs are set up, marks that as an authority's, and rustls
/// takes no such certificate from a server.
#[derive(Debug)]
struct Trust {
    system: Verifier,
    named: Authorities,
    verifies: bool,
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if !self.verifies {
            return Ok(ServerCertVerified::assertion());
        }
        match self.system.verify_server_cert(shown, chain, name, ocsp, now) {
            // The dates are checked first, and have errors of their own.
            Err(rustls::Error::InvalidCertificate(rustls::CertificateError::Other(_)))
                if self.named.0.contains(shown) =>
            {
                verify_server_name(&ParsedCertificate::try_from(shown)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.system.verify_tls12_signature(message, shown, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.system.verify_tls13_signature(message, shown, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.system.supported_verify_schemes()
    }
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere with cc")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}
