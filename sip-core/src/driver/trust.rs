//! Which servers' certificates are trusted.

use std::sync::Arc;

use rustls_platform_verifier::Verifier;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls12_signature,
    verify_tls13_signature_with_raw_key,
};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, Error, OtherError, RootCertStore, SignatureScheme,
};

use super::tls::Authorities;
use crate::certificate::{Certificate, Fingerprint, Flaw, Rejection};

/// Applies the system's checks, and if they fail, what the user has chosen to trust.
///
/// The system follows the web's rules. A PBX's certificate seldom does: `openssl req -x509` marks
/// it as an authority's, and Asterisk's script gives it version 1 and a common name alone. So what
/// the user has named, and whatever that has signed, is judged by RFC 5922.
#[derive(Debug)]
pub(super) struct Trust {
    /// `None` on a system that has no authorities.
    system: Option<Verifier>,
    user: Authorities,
    anyone: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Trust {
    pub(super) fn new(user: Authorities, provider: &Arc<CryptoProvider>) -> Self {
        let system = Verifier::new_with_extra_roots(user.certificates.clone(), provider.clone());
        let system = system.inspect_err(|error| tracing::info!(%error, "no authorities")).ok();
        Self { system, user, anyone: false, ..Self::anyone(provider) }
    }

    /// Accepts any certificate. That still protects against passive eavesdroppers.
    pub(super) fn anyone(provider: &CryptoProvider) -> Self {
        let algorithms = provider.signature_verification_algorithms;
        Self { system: None, user: Authorities::default(), anyone: true, algorithms }
    }

    /// Judges what the system has refused.
    fn judge(
        &self,
        der: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        now: UnixTime,
        refusal: Option<Error>,
    ) -> Result<(), Flaw> {
        let shown = Certificate::parse(der).ok_or(Flaw::Malformed)?;
        let seconds = now.as_secs().try_into().unwrap_or(i64::MAX);
        let is_named = self.user.certificates.contains(der);
        let flaw = match refusal {
            Some(Error::InvalidCertificate(CertificateError::Revoked)) => Some(Flaw::Revoked),
            _ if is_named || self.has_named_issuer(&shown, der, chain, now, seconds) => None,
            Some(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) => Some(shown.check_name(&name.to_str()).err().unwrap_or(Flaw::UnknownIssuer)),
            _ => Some(Flaw::UnknownIssuer),
        };
        shown.check_dates(seconds)?;
        flaw.map_or(Ok(()), Err)?;
        let by_wildcard =
            ParsedCertificate::try_from(der).and_then(|it| verify_server_name(&it, name));
        by_wildcard.or_else(|_| shown.check_name(&name.to_str()))
    }

    fn has_named_issuer(
        &self,
        shown: &Certificate<'_>,
        der: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        now: UnixTime,
        seconds: i64,
    ) -> bool {
        let named = &self.user.certificates;
        if shown.is_version_1() {
            let mut issuers = named.iter().filter_map(|each| Certificate::parse(each));
            return issuers.any(|it| it.check_dates(seconds).is_ok() && shown.is_signed_by(&it));
        }
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(named.iter().cloned());
        ParsedCertificate::try_from(der).is_ok_and(|shown| {
            let algorithms = self.algorithms.all;
            verify_server_cert_signed_by_trust_anchor(&shown, &roots, chain, now, algorithms)
                .is_ok()
        })
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let (server, fingerprint) = (name.to_str(), Fingerprint::of(shown));
        let pinned: Vec<_> = self.user.fingerprints_of(&server).collect();
        if self.anyone || pinned.contains(&fingerprint) {
            return Ok(ServerCertVerified::assertion());
        }
        let by_system =
            self.system.as_ref().map(|it| it.verify_server_cert(shown, chain, name, ocsp, now));
        let refusal = match by_system {
            Some(Ok(verified)) => return Ok(verified),
            refused => refused.and_then(Result::err),
        };
        self.judge(shown, chain, name, now, refusal).map_err(|flaw| {
            let flaw = if pinned.is_empty() { flaw } else { Flaw::Changed };
            CertificateError::Other(OtherError(Arc::new(Rejection::new(
                &server,
                flaw,
                fingerprint,
            ))))
        })?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(shown) = Certificate::parse(der).filter(Certificate::is_version_1) else {
            return verify_tls12_signature(message, der, signed, &self.algorithms);
        };
        let key = &shown.0.public_key().subject_public_key.data;
        let of_scheme = self.algorithms.mapping.iter().filter(|each| each.0 == signed.scheme);
        let mut algorithms = of_scheme.flat_map(|each| each.1);
        algorithms
            .any(|algorithm| algorithm.verify_signature(key, message, signed.signature()).is_ok())
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let shown = Certificate::parse(der).ok_or(CertificateError::BadEncoding)?;
        let key = shown.0.public_key().raw.into();
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// What [`Trust`] said, if it is the cause of `error`.
pub(super) fn rejection(error: &Error) -> Option<&Rejection> {
    match error {
        Error::InvalidCertificate(CertificateError::Other(cause)) => cause.0.downcast_ref(),
        _ => None,
    }
}
