//! The lab's sockets and its certificate.

use std::io;
use std::net::{SocketAddr, TcpListener};

use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair, date_time_ymd};
use sip_core::driver::{Driver, ServerIdentity};

/// A fresh self-signed certificate in PEM, and the identity that presents it.
pub(super) fn certificate(
    domain: &str,
    listen: SocketAddr,
) -> io::Result<(String, ServerIdentity)> {
    let make = || {
        let names = [domain, "localhost", "127.0.0.1", "::1", &listen.ip().to_string()];
        let names = names.into_iter().filter(|name| name.is_ascii()).map(str::to_owned);
        let mut params = CertificateParams::new(names.collect::<Vec<_>>())?;
        params.distinguished_name.push(DnType::CommonName, "Mayday lab");
        // Apple's systems insist on the purpose, and on a life of 825 days at most.
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        let year = i32::from(jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::now()).year());
        params.not_before = date_time_ymd(year.saturating_sub(1), 12, 1);
        params.not_after = date_time_ymd(year.saturating_add(2), 1, 1);
        let key = KeyPair::generate()?;
        Ok::<_, rcgen::Error>((params.self_signed(&key)?.pem(), key.serialize_pem()))
    };
    let (certificate, key) = make().map_err(io::Error::other)?;
    let identity = ServerIdentity::from_pem(certificate.as_bytes(), key.as_bytes());
    Ok((certificate, identity.map_err(io::Error::other)?))
}

/// Listens on `address`, and for TLS on the port after it if that is free.
pub(super) fn bind(
    address: SocketAddr,
    identity: &ServerIdentity,
) -> io::Result<(Driver, Option<SocketAddr>)> {
    let mut tries_left: u32 = if address.port() == 0 { 20 } else { 0 };
    loop {
        ensure_free(address)?;
        let mut driver = Driver::bind(address)?;
        let next =
            driver.address().port().checked_add(1).map(|port| SocketAddr::new(address.ip(), port));
        let free = next.filter(|next| ensure_free(*next).is_ok());
        let tls = free.filter(|next| driver.listen_tls(*next, identity.clone()).is_ok());
        if tls.is_some() || tries_left == 0 {
            return Ok((driver, tls));
        }
        tries_left = tries_left.saturating_sub(1);
    }
}

/// The driver shares its TCP port, so its own binding would not notice another lab there.
fn ensure_free(address: SocketAddr) -> io::Result<()> {
    TcpListener::bind(address).map(drop)
}
