//! In a build without the `dtls` feature, no association can begin.

use std::convert::Infallible;
use std::time::Instant;

use crate::certificate::Certificate;
use crate::{DtlsConfig, Error, Fault, SrtpConfig};

pub(super) struct Dtls {
    pub(super) config: DtlsConfig,
    never: Infallible,
}

impl Dtls {
    pub(super) fn new(_: &DtlsConfig, _: &Certificate, _: Instant) -> Result<Self, Error> {
        Err(Error::crypto("this build has no DTLS"))
    }

    pub(super) fn awaits_hello(&self) -> bool {
        match self.never {}
    }

    pub(super) fn receive(&mut self, _: &[u8], _: Instant) {
        match self.never {}
    }

    pub(super) fn advance(&mut self, _: Instant) -> Vec<Vec<u8>> {
        match self.never {}
    }

    pub(super) fn take_keys(&mut self) -> Option<SrtpConfig> {
        match self.never {}
    }

    pub(super) fn poll_fault(&mut self, _: Instant) -> Option<Fault> {
        match self.never {}
    }
}
