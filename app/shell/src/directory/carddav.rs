//! CardDAV (RFC 6352): finds the user's address books from any address of the server (RFC 6764),
//! and reads their cards.

use std::io::BufReader;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ureq::Agent;
use ureq::http::Request;
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

use super::listing::{Listing, MAX_BYTES};
use super::multistatus::Resource;
use super::{CONNECT_TIME, Login, READ_TIME, is_on_this_machine, multistatus};
use mayday_model::address_book;
use mayday_model::directory::Problem;

const MAX_STEPS: usize = 5;
const MAX_BOOKS: usize = 20;

const FIND: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<propfind xmlns="DAV:" xmlns:c="urn:ietf:params:xml:ns:carddav">
<prop><resourcetype/><current-user-principal/><c:addressbook-home-set/></prop>
</propfind>"#;
/// A query must have a filter (RFC 6352 10.3), and FN is the property that every vCard has. Naming
/// the properties keeps photographs out of the answer.
const QUERY: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<c:addressbook-query xmlns="DAV:" xmlns:c="urn:ietf:params:xml:ns:carddav">
<prop><getetag/><c:address-data>
<c:prop name="VERSION"/><c:prop name="FN"/><c:prop name="N"/><c:prop name="ORG"/>
<c:prop name="TEL"/><c:prop name="IMPP"/><c:prop name="X-SIP"/>
</c:address-data></prop>
<c:filter><c:prop-filter name="FN"/></c:filter>
</c:addressbook-query>"#;

struct Server {
    agent: Agent,
    authorization: Option<String>,
}

pub(super) fn list(url: &Url, login: Option<Login>) -> Result<Listing, Problem> {
    if login.is_some() && url.scheme() != "https" && !is_on_this_machine(url) {
        return Err(Problem::Insecure);
    }
    let server = Server::new(login);
    let books = match server.find_books(url.clone()) {
        // An address with a path was meant as it is, and a slip in it must not bring other books.
        Err(Problem::NotFound) if url.path() == "/" => {
            server.find_books(follow(url, "/.well-known/carddav")?)?
        }
        books => books?,
    };
    let mut listing = Listing { incomplete: books.len() > MAX_BOOKS, ..Listing::default() };
    for book in books.into_iter().take(MAX_BOOKS) {
        server.ask("REPORT", book, "1", QUERY, |resource| {
            // A server that cuts the result short says so with 507 inside its 207 (RFC 6352 8.6.2).
            listing.incomplete |= resource.status.contains(" 507");
            listing.add(address_book::of_vcard(&resource.card));
        })?;
    }
    Ok(listing)
}

/// The password is for one server.
fn follow(from: &Url, href: &str) -> Result<Url, Problem> {
    let next = from.join(href.trim()).or(Err(Problem::NotFound))?;
    if next.origin() == from.origin() {
        return Ok(next);
    }
    let server = next.origin().ascii_serialization();
    Err(Problem::Other(format!(
        "the server refers to {server}; if you trust that, give its address"
    )))
}

impl Server {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but keeps the program small"
    )]
    fn new(login: Option<Login>) -> Self {
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = Agent::config_builder()
            .proxy(None)
            // Redirects are followed by `ask`, which keeps the method and checks the origin.
            .max_redirects(0)
            .allow_non_standard_methods(true)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIME))
            .timeout_global(Some(READ_TIME));
        let authorization = login.map(|Login { user, password }| {
            format!("Basic {}", STANDARD.encode(format!("{user}:{}", password.expose())))
        });
        Self { agent: config.tls_config(tls.build()).build().new_agent(), authorization }
    }

    fn find_books(&self, mut url: Url) -> Result<Vec<Url>, Problem> {
        for _ in 0..MAX_STEPS {
            let mut own = None;
            url = self.ask("PROPFIND", url, "0", FIND, |it| _ = own.get_or_insert(it))?;
            match own.ok_or(Problem::NotFound)? {
                Resource { is_book: true, .. } => return Ok(vec![url]),
                Resource { home, .. } if !home.is_empty() => {
                    return self.books_in(follow(&url, &home)?);
                }
                Resource { principal, .. } if !principal.is_empty() => {
                    url = follow(&url, &principal)?
                }
                _ => return self.books_in(url),
            }
        }
        Err(Problem::NotFound)
    }

    fn books_in(&self, home: Url) -> Result<Vec<Url>, Problem> {
        let mut books = Vec::new();
        let home = self.ask("PROPFIND", home, "1", FIND, |resource| {
            books.extend((resource.is_book && books.len() <= MAX_BOOKS).then_some(resource.href))
        })?;
        books.first().ok_or(Problem::NotFound)?;
        books.iter().map(|book| follow(&home, book)).collect()
    }

    /// Gives the address that answered.
    fn ask(
        &self,
        method: &str,
        mut url: Url,
        depth: &str,
        body: &str,
        each: impl FnMut(Resource),
    ) -> Result<Url, Problem> {
        for _ in 0..MAX_STEPS {
            let request = Request::builder().method(method).uri(url.as_str());
            let request = request.header("Depth", depth).header("Content-Type", "application/xml");
            let request = self
                .authorization
                .iter()
                .fold(request, |it, value| it.header("Authorization", value));
            let request = request.body(body).map_err(|error| Problem::Other(error.to_string()))?;
            let response = self.agent.run(request).map_err(ureq::Error::into_io)?;
            let location = response.headers().get("Location").and_then(|it| it.to_str().ok());
            match (response.status().as_u16(), location) {
                (207, _) => {
                    let body = response.into_body().into_with_config().limit(MAX_BYTES).reader();
                    return multistatus::read(BufReader::new(body), each).map(|()| url);
                }
                (300..=399, Some(location)) => url = follow(&url, location)?,
                (401 | 403, _) => return Err(Problem::Login),
                // A server that does not speak WebDAV here may answer PROPFIND with an ordinary page.
                (200 | 404 | 405 | 501, _) => return Err(Problem::NotFound),
                (status, _) => {
                    return Err(Problem::Other(format!("the server answers with HTTP {status}")));
                }
            }
        }
        Err(Problem::NotFound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_reference_leads_to_another_server_or_out_of_tls() {
        let from = Url::parse("https://dav.example/a/").unwrap();
        assert_eq!(follow(&from, "b/").unwrap().as_str(), "https://dav.example/a/b/");
        for href in ["//other.example/", "http://dav.example/a/", "https://dav.example:8443/"] {
            assert!(follow(&from, href).is_err(), "{href}");
        }
    }
}
