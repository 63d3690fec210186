//! Asking HELD and LoST servers. Both calls block, for a few seconds at most.

use std::sync::Arc;
use std::time::Duration;

use sip_core::driver::find_lost_server;
use sip_core::location::{self, Location, held, lost};
use ureq::Body;
use ureq::http::Response;
use ureq::tls::{RootCerts, TlsConfig};
use url::{Host, Url};

const TIMEOUT: Duration = Duration::from_secs(4);
const MAX_REDIRECTS: usize = 3;
const MAX_BYTES: u64 = 256 * 1024;

pub(super) fn ask_held(url: &str) -> Result<held::Response, String> {
    let mut url = Url::parse(url).map_err(|error| error.to_string())?;
    let request = held::Request::default().to_xml();
    let mut answer = post_to_held(&url, &request);
    // RFC 6881 ED-61: a location without TLS is better than none. A refusal shows that TLS worked.
    let downgraded = url.scheme() == "https"
        && answer.as_ref().is_err_and(|error| !matches!(error, ureq::Error::StatusCode(_)));
    if downgraded && url.set_scheme("http").is_ok() {
        // Credentials meant for TLS stay off the open wire.
        _ = url.set_password(None).and(url.set_username(""));
        answer = post_to_held(&url, &request);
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
/// For the same reason only LoST's own redirect is followed, and never from TLS into the clear.
pub(super) fn ask_lost(url: &str, request: &lost::Request) -> Result<lost::Mapping, String> {
    let mut url = url.to_owned();
    for _ in 0..=MAX_REDIRECTS {
        let body = post(&url, lost::MEDIA_TYPE, &request.to_xml())
            .and_then(body_of)
            .map_err(|error| error.to_string())?;
        match lost::Mapping::parse(&body) {
            Err(location::Error::Redirect(name)) => {
                let next = block_on(find_lost_server(&name))
                    .flatten()
                    .filter(|next| may_follow(&url, next));
                url = next.ok_or_else(|| {
                    format!("the server refers to {name:?}, which cannot be asked safely")
                })?;
            }
            result => return result.map_err(|error| error.to_string()),
        }
    }
    Err("the servers refer to each other too often".into())
}

/// A HELD request holds nothing private, so HTTP's redirects are followed.
fn post_to_held(url: &Url, request: &str) -> Result<Vec<u8>, ureq::Error> {
    let mut url = url.clone();
    for _ in 0..MAX_REDIRECTS {
        let response = post(url.as_str(), held::MEDIA_TYPE, request)?;
        let target =
            response.headers().get("Location").filter(|_| response.status().is_redirection());
        match target
            .and_then(|it| url.join(it.to_str().ok()?).ok())
            .filter(|next| may_follow(url.as_str(), next.as_str()))
        {
            Some(next) => url = next,
            None => return body_of(response),
        }
    }
    post(url.as_str(), held::MEDIA_TYPE, request).and_then(body_of)
}

/// Another machine must not lead us to this one's own services, nor out of TLS.
fn may_follow(from: &str, to: &str) -> bool {
    let is_secure = |url: &str| Url::parse(url).is_ok_and(|url| url.scheme() == "https");
    (is_secure(to) || !is_secure(from))
        && (remote_host(to).is_some() || remote_host(from).is_none())
}

/// `None` unless it is a web address on another machine.
pub(super) fn remote_host(url: &str) -> Option<String> {
    let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme()))?;
    let is_here = match url.host()? {
        Host::Domain(name) => name.trim_end_matches('.').rsplit('.').next() == Some("localhost"),
        Host::Ipv4(ip) => ip.is_loopback() || ip.is_unspecified(),
        Host::Ipv6(ip) => ip.to_canonical().is_loopback() || ip.is_unspecified(),
    };
    url.host_str().filter(|_| !is_here).map(str::to_owned)
}

pub(super) fn block_on<T>(work: impl Future<Output = T>) -> Option<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().ok()?;
    let result = runtime.block_on(work);
    // Dropping the runtime would wait for a name look-up that hangs.
    runtime.shutdown_background();
    Some(result)
}

fn body_of(mut response: Response<Body>) -> Result<Vec<u8>, ureq::Error> {
    if response.status().is_redirection() {
        return Err(ureq::Error::StatusCode(response.status().as_u16()));
    }
    response.body_mut().with_config().limit(MAX_BYTES).read_to_vec()
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but keeps the program small")]
fn post(url: &str, media_type: &str, body: &str) -> Result<Response<Body>, ureq::Error> {
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    // No proxy, since a HELD server knows us by our address.
    let config = ureq::Agent::config_builder().proxy(None).max_redirects(0);
    let agent = config.timeout_global(Some(TIMEOUT)).tls_config(tls.build()).build().new_agent();
    let request = agent.post(url).content_type(media_type).header("Accept", media_type);
    request.header("Cache-Control", "no-cache").send(body)
}
