//! HELD (RFC 5985) and LoST (RFC 5222) over plain HTTP.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use sip_core::location::{Location, held, lost};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use crate::Config;

pub(super) const HELD_PATH: &str = "/held";
pub(super) const LOST_PATH: &str = "/lost";
/// What a location URI from HELD points to.
const REFERENCE_PATH: &str = "/location";
const MAX_REQUEST: u64 = 64 * 1024;
const MAX_CLIENTS: usize = 64;
const PATIENCE: Duration = Duration::from_secs(5);
const LIFETIME: SignedDuration = SignedDuration::from_hours(1);
/// The pause after a connection that could not be accepted.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(super) async fn serve(listener: TcpListener, config: Config) {
    let (config, mut clients) = (Arc::new(config), JoinSet::new());
    loop {
        let accepted = listener.accept().await;
        while clients.try_join_next().is_some() {}
        match accepted {
            Ok((stream, _)) if clients.len() < MAX_CLIENTS => {
                clients.spawn(tokio::time::timeout(PATIENCE, exchange(stream, config.clone())));
            }
            _ => tokio::time::sleep(ACCEPT_PAUSE).await,
        }
    }
}

async fn exchange(mut stream: TcpStream, config: Arc<Config>) -> io::Result<()> {
    let (local, mut bytes) = (stream.local_addr()?, Vec::new());
    let mut limited = (&mut stream).take(MAX_REQUEST);
    let answer = loop {
        if limited.read_buf(&mut bytes).await? == 0 {
            break Err("400 Bad Request");
        }
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        let head = match request.parse(&bytes) {
            Ok(httparse::Status::Complete(head)) => head,
            Ok(httparse::Status::Partial) => continue,
            Err(_) => break Err("400 Bad Request"),
        };
        let length =
            request.headers.iter().find(|each| each.name.eq_ignore_ascii_case("Content-Length"));
        let length = length.and_then(|each| str::from_utf8(each.value).ok()?.trim().parse().ok());
        if let Some(body) = bytes.get(head..).and_then(|body| body.get(..length.unwrap_or(0))) {
            break answer(&config, local, request.path.unwrap_or_default(), body)
                .ok_or("404 Not Found");
        }
    };
    let (status, (media_type, body)) = match answer {
        Ok(document) => ("200 OK", document),
        Err(status) => (status, ("text/plain", format!("POST to {HELD_PATH} or {LOST_PATH}\n"))),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {media_type}\r\nContent-Length: {}\r\n\
         Cache-Control: no-store\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(response.as_bytes()).await
}

/// The media type and the document. Both protocols report their errors under status 200.
fn answer(
    config: &Config,
    local: SocketAddr,
    path: &str,
    body: &[u8],
) -> Option<(&'static str, String)> {
    let now = Timestamp::now();
    let (location, expires) =
        (config.scenario.location().ok()?.with_timestamp(now), now.checked_add(LIFETIME).ok()?);
    let answering_point = format!("sip:psap@{}", config.domain);
    Some(match path {
        REFERENCE_PATH if body.is_empty() => {
            ("application/pidf+xml", location.to_pidf("pres:anonymous@anonymous.invalid")?)
        }
        HELD_PATH | REFERENCE_PATH => {
            let document = held::Request::parse(body).map(|request| {
                let reference =
                    Location::from_reference(&format!("http://{local}{REFERENCE_PATH}"));
                let mut response = held::Response::default();
                response.value = request.value.then_some(location);
                response.reference =
                    reference.ok().filter(|_| request.reference).map(|uri| (uri, expires));
                response.route = request.routing.then_some(answering_point);
                response.to_xml()
            });
            (held::MEDIA_TYPE, document.unwrap_or_else(|_| held::error("xmlError")))
        }
        LOST_PATH => {
            let document = lost::Request::parse(body).map(|request| {
                let mut numbers = config.scenario.emergency.numbers.iter();
                let mut mapping = lost::Mapping::new(&answering_point, lost::Expiry::At(expires));
                mapping.number =
                    numbers.find(|each| each.1 == request.service()).map(|each| each.0.clone());
                mapping.name = Some("Mayday lab".into());
                request.answer(&mapping, &config.domain, now)
            });
            (lost::MEDIA_TYPE, document.unwrap_or_else(|_| lost::not_found(&config.domain)))
        }
        _ => return None,
    })
}
