//! CardDAV (RFC 6352): finds the user's address books from any address of the server (RFC 6764),
//! and reads their cards.

use std::io::{BufRead, BufReader};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;
use ureq::Agent;
use ureq::http::Request;
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

use super::{CONNECT_TIME, Listing, Login, MAX_BYTES, Problem, READ_TIME, is_on_this_machine};
use crate::store::address_book;

const MAX_STEPS: usize = 5;
const MAX_BOOKS: usize = 20;
const MAX_DEPTH: usize = 32;

const FIND: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<propfind xmlns="DAV:" xmlns:c="urn:ietf:params:xml:ns:carddav">
<prop><resourcetype/><current-user-principal/><c:addressbook-home-set/></prop>
</propfind>"#;
const QUERY: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<c:addressbook-query xmlns="DAV:" xmlns:c="urn:ietf:params:xml:ns:carddav">
<prop><getetag/><c:address-data>
<c:prop name="VERSION"/><c:prop name="FN"/><c:prop name="N"/><c:prop name="ORG"/>
<c:prop name="TEL"/><c:prop name="IMPP"/><c:prop name="X-SIP"/>
</c:address-data></prop>
<c:filter><c:prop-filter name="FN"/></c:filter>
</c:addressbook-query>"#;

/// One `response` of a multistatus.
#[derive(Debug, Default, PartialEq)]
struct Resource {
    href: String,
    status: String,
    is_book: bool,
    principal: String,
    home: String,
    card: String,
}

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
            // RFC 6352 8.6.2.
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
                    return read_multistatus(BufReader::new(body), each).map(|()| url);
                }
                (300..=399, Some(location)) => url = follow(&url, location)?,
                (401 | 403, _) => return Err(Problem::Login),
                (200 | 404 | 405 | 501, _) => return Err(Problem::NotFound),
                (status, _) => {
                    return Err(Problem::Other(format!("the server answers with HTTP {status}")));
                }
            }
        }
        Err(Problem::NotFound)
    }
}

/// Holds one card at a time, since cards with photographs make large answers.
fn read_multistatus(source: impl BufRead, mut each: impl FnMut(Resource)) -> Result<(), Problem> {
    let broken = |cause: &dyn std::fmt::Display| {
        Problem::Other(format!("the server's answer cannot be read: {cause}"))
    };
    let mut reader = Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut path, mut resource) = (Vec::new(), Vec::new(), Resource::default());
    loop {
        buffer.clear();
        let text = match reader.read_event_into(&mut buffer).map_err(|error| broken(&error))? {
            Event::Start(_) if path.len() == MAX_DEPTH => return Err(broken(&"it nests too deep")),
            Event::Start(start) => {
                let name = start.local_name().into_inner().to_owned();
                if path.is_empty() && name != "multistatus" {
                    return Err(Problem::NotFound);
                }
                resource.is_book |= name == "addressbook";
                path.push(name);
                continue;
            }
            Event::End(_) => {
                match path.pop().as_deref() {
                    Some("response") => each(std::mem::take(&mut resource)),
                    _ if path.is_empty() => return Ok(()),
                    _ => {}
                }
                continue;
            }
            Event::Text(text) => text.xml10_content().into_owned(),
            Event::CData(text) => text.xml10_content().into_owned(),
            Event::GeneralRef(name) => match name.resolve_char_ref() {
                Ok(Some(character)) => character.to_string(),
                _ => resolve_xml_entity(&name).unwrap_or_default().to_owned(),
            },
            Event::Eof => return Err(broken(&"it is cut short")),
            _ => continue,
        };
        let [.., parent, name] = &path[..] else { continue };
        match (parent.as_str(), name.as_str()) {
            ("response", "href") => resource.href.push_str(&text),
            ("response", "status") => resource.status.push_str(&text),
            ("current-user-principal", "href") => resource.principal.push_str(&text),
            ("addressbook-home-set", "href") => resource.home.push_str(&text),
            (_, "address-data") => resource.card.push_str(&text),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANSWER: &str = "<D:multistatus xmlns:D='DAV:' xmlns:C='c'><D:response><D:href>/a&amp;b</D:href>\
        <D:propstat><D:prop><C:address-data>FN:S&#252;d <![CDATA[<&>]]></C:address-data></D:prop>\
        <D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response></D:multistatus>";

    #[test]
    fn an_answer_counts_only_when_it_is_whole() {
        let mut found = Vec::new();
        assert_eq!(read_multistatus(ANSWER.as_bytes(), |it| found.push(it)), Ok(()));
        let card =
            Resource { href: "/a&b".into(), card: "FN:Süd <&>".into(), ..Resource::default() };
        assert_eq!(found, [card]);
        for at in 0..ANSWER.len() {
            assert!(read_multistatus(&ANSWER.as_bytes()[..at], drop).is_err(), "{at}");
        }
        assert_eq!(read_multistatus(&b"<html></html>"[..], drop), Err(Problem::NotFound));
    }

    #[test]
    fn no_reference_leads_to_another_server_or_out_of_tls() {
        let from = Url::parse("https://dav.example/a/").unwrap();
        assert_eq!(follow(&from, "b/").unwrap().as_str(), "https://dav.example/a/b/");
        for href in ["//other.example/", "http://dav.example/a/", "https://dav.example:8443/"] {
            assert!(follow(&from, href).is_err(), "{href}");
        }
    }
}
