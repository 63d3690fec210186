//! The certificate that one call shows in DTLS, and the fingerprints of the peer's.

#[cfg(feature = "dtls")]
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, SHA384, SHA512, digest};

use crate::Error;

/// Each call has its own, so that none links it to another (RFC 5763 6.1).
#[derive(Clone)]
pub(crate) struct Certificate {
    #[cfg(feature = "dtls")]
    pub(crate) dtls: rtc_dtls::crypto::Certificate,
    /// `None` in a build with no DTLS, so that none is offered.
    pub(crate) fingerprint: Option<[u8; 32]>,
}

impl Certificate {
    #[cfg(not(feature = "dtls"))]
    pub(crate) fn generate() -> Result<Self, Error> {
        Ok(Self { fingerprint: None })
    }

    #[cfg(feature = "dtls")]
    pub(crate) fn generate() -> Result<Self, Error> {
        let provider = rtc_dtls::crypto_provider::default_provider().map_err(Error::crypto)?;
        let dtls = rtc_dtls::crypto::Certificate::generate_self_signed_with_alg(
            ["anonymous.invalid".to_owned()],
            &rcgen::PKCS_ECDSA_P256_SHA256,
            provider.crypto(),
        )
        .map_err(Error::crypto)?;
        let der = dtls.certificate.first().map_or(&[][..], |der| der);
        let fingerprint = digest(&SHA256, der).as_ref().try_into().map_err(Error::crypto)?;
        Ok(Self { dtls, fingerprint: Some(fingerprint) })
    }
}

/// Whether the first certificate of `chain` has one of `fingerprints`.
#[cfg(feature = "dtls")]
pub(crate) fn has_fingerprint(chain: &[Vec<u8>], fingerprints: &[Vec<u8>]) -> bool {
    let Some(der) = chain.first() else { return false };
    [&SHA256, &SHA384, &SHA512, &SHA1_FOR_LEGACY_USE_ONLY]
        .into_iter()
        .any(|function| fingerprints.iter().any(|each| each == digest(function, der).as_ref()))
}
