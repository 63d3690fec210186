//! Asking HELD and LoST servers. Both calls block, for a few seconds at most.

use std::sync::Arc;
use std::time::Duration;

use sip_core::location::{Location, held, lost};
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

const TIMEOUT: Duration = Duration::from_secs(4);
const MAX_BYTES: u64 = 256 * 1024;

pub(super) fn ask_held(url: &str) -> Result<held::Response, String> {
    let mut url = Url::parse(url).map_err(|error| error.to_string())?;
    let request = held::Request::default().to_xml();
    let mut answer = post(url.as_str(), held::MEDIA_TYPE, &request);
    // RFC 6881 ED-61: a location without TLS is better than none. A refusal shows that TLS worked.
    let downgraded = url.scheme() == "https"
        && answer.as_ref().is_err_and(|error| !matches!(error, ureq::Error::StatusCode(_)));
    if downgraded && url.set_scheme("http").is_ok() {
        // Credentials meant for TLS stay off the open wire.
        _ = url.set_password(None).and(url.set_username(""));
        answer = post(url.as_str(), held::MEDIA_TYPE, &request);
    }
    let body = answer.map_err(|error| error.to_string())?;
    let mut response = held::Response::parse(&body).map_err(|error| error.to_string())?;
    if downgraded {
        // Whoever broke TLS must not get to say where emergency calls go.
        response.route = None;
    }
    let name = |value: Location| match (value.provided_by(), url.host_str()) {
        (None, Some(host)) => value.with_provided_by(host),
        _ => value,
    };
    response.value = response.value.map(name);
    Ok(response)
}

/// There is no retry without TLS here: the request holds the location, and a call can do without.
pub(super) fn ask_lost(url: &str, request: &lost::Request) -> Result<lost::Mapping, String> {
    let body = post(url, lost::MEDIA_TYPE, &request.to_xml()).map_err(|error| error.to_string())?;
    lost::Mapping::parse(&body).map_err(|error| error.to_string())
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but keeps the program small")]
fn post(url: &str, media_type: &str, body: &str) -> Result<Vec<u8>, ureq::Error> {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    // No proxy, since a HELD server knows us by our address. No redirect, since the location may go
    // only to the server that the user named.
    let config = ureq::Agent::config_builder().proxy(None).max_redirects(0);
    let agent = config.timeout_global(Some(TIMEOUT)).tls_config(tls.build()).build().new_agent();
    let request = agent.post(url).content_type(media_type).header("Accept", media_type);
    let mut response = request.header("Cache-Control", "no-cache").send(body)?;
    response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()
}
