//! A SIP message with no secret and no location in it.
//!
//! Only what is known to be harmless is kept. Any other header shows its name alone, and any other
//! body its type and size.

use sip_core::message::{Headers, Message, Part};

const REMOVED: &str = "[removed]";
const PLAIN_HEADERS: &str = "Accept Allow Allow-Events Call-ID Contact Content-Disposition \
    Content-Length Content-Type CSeq Event Expires Flow-Timer From Geolocation-Routing Info-Package \
    Max-Forwards Min-Expires Min-SE P-Asserted-Identity P-Associated-URI P-Early-Media \
    P-Preferred-Identity Path Priority Privacy Proxy-Require RAck Reason Record-Route Recv-Info \
    Refer-To Referred-By Replaces Require Retry-After RSeq Security-Client Security-Server \
    Security-Verify Server Service-Route Session-Expires Subscription-State Supported To \
    Unsupported User-Agent Via Warning";
/// What follows their first semicolon is the access point, or free text about the location.
const HEADERS_WITH_PLAIN_START: &str = "P-Access-Network-Info Geolocation-Error";
const AUTHENTICATION_HEADERS: &str =
    "Authorization Proxy-Authorization WWW-Authenticate Proxy-Authenticate";
const PLAIN_AUTHENTICATION: &str = "username realm algorithm qop stale";
const PLAIN_ATTRIBUTES: &str = "candidate conf curr des fmtp group inactive maxptime mid ptime \
    recvonly rtcp rtcp-fb rtcp-mux rtpmap sendonly sendrecv setup";

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|each| each.eq_ignore_ascii_case(name))
}

pub(super) fn message(message: &Message) -> String {
    let mut lines = vec![match message {
        Message::Request(request) => format!("{} {} SIP/2.0", request.method.as_str(), request.uri),
        Message::Response(response) => format!("SIP/2.0 {} {}", response.status, response.reason),
    }];
    lines.extend(headers(message.headers()));
    lines.push(String::new());
    if !message.body().is_empty() {
        match Part::all(message.headers(), message.body()) {
            Ok(parts) => lines.extend(parts.iter().flat_map(part)),
            Err(_) => lines.push(format!("[{} unreadable bytes removed]", message.body().len())),
        }
        lines.push(String::new());
    }
    let printable = |line: &String| without_passwords(line).replace(char::is_control, " ");
    lines.iter().map(printable).collect::<Vec<_>>().join("\n")
}

fn headers(headers: &Headers) -> Vec<String> {
    let mut has_route = false;
    let lines = headers.iter().map(|(name, value)| {
        let value = if lists(PLAIN_HEADERS, name) {
            value.to_owned()
        } else if lists(HEADERS_WITH_PLAIN_START, name) {
            value.split(';').next().unwrap_or_default().to_owned()
        } else if lists(AUTHENTICATION_HEADERS, name) {
            authentication(value)
        } else if lists("Route", name) && !has_route {
            // A later entry may be the PSAP that LoST named for the caller's street.
            has_route = true;
            headers.list("Route").next().unwrap_or_default().to_owned()
        } else {
            REMOVED.to_owned()
        };
        format!("{name}: {value}")
    });
    lines.collect()
}

fn authentication(value: &str) -> String {
    let (scheme, parameters) = value.split_once(' ').unwrap_or_default();
    let is_plain = |parameter: &&str| {
        parameter.split_once('=').is_some_and(|(name, _)| lists(PLAIN_AUTHENTICATION, name.trim()))
    };
    let kept: Vec<_> = parameters.split(',').map(str::trim).filter(is_plain).collect();
    format!("{scheme} {} {REMOVED}", kept.join(", "))
}

fn part(part: &Part) -> Vec<String> {
    if !part.is(sip_core::sdp::MEDIA_TYPE) {
        let media_type = part.headers.get("Content-Type").unwrap_or("a body");
        return vec![format!("[{media_type}: {} bytes removed]", part.content.len())];
    }
    String::from_utf8_lossy(&part.content).lines().map(sdp_line).collect()
}

fn sdp_line(line: &str) -> String {
    let (kind, value) = line.split_once('=').unwrap_or_default();
    let attribute = value.split(':').next().unwrap_or_default();
    match kind {
        "v" | "o" | "c" | "b" | "t" | "m" => line.to_owned(),
        "a" if lists(PLAIN_ATTRIBUTES, attribute) => line.to_owned(),
        // The tag and the suite explain a refusal. The key comes after them.
        "a" if attribute == "crypto" => {
            let plain = line.split(' ').take(2).take_while(|word| !word.contains("inline"));
            format!("{} {REMOVED}", plain.collect::<Vec<_>>().join(" "))
        }
        "a" => format!("a={attribute}:{REMOVED}"),
        _ => format!("{kind}={REMOVED}"),
    }
}

/// A SIP URI may hold a password after its user (RFC 3261 19.1.1).
fn without_passwords(line: &str) -> String {
    let pieces = line.split_inclusive('@').map(|piece| {
        let word = piece.rsplit([' ', '<']).next().unwrap_or(piece);
        let password = word.splitn(3, ':').nth(2).filter(|_| piece.ends_with('@'));
        let before = password.and_then(|password| piece.strip_suffix(password)?.strip_suffix(':'));
        before.map_or(piece.to_owned(), |before| format!("{before}@"))
    });
    pieces.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_explains_a_call_stays_and_every_planted_secret_goes() {
        let body = "--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\ni=PLANTED\r\nk=clear:PLANTED\r\n\
            m=audio 4000 RTP/SAVP 8\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:PLANTED\r\n\
            a=ice-pwd:PLANTED\r\n\r\n--b\r\nContent-Type: application/pidf+xml\r\n\r\n\
            <RD>PLANTED</RD>\r\n--b--\r\n";
        let invite = format!(
            "INVITE urn:service:sos SIP/2.0\r\nv: SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK1\r\n\
            From: <sip:alice:PLANTED@example.com>;tag=1\r\nCSeq: 1 INVITE\r\n\
            Route: <sip:192.0.2.1;lr>, <sip:PLANTED@psap.example;lr>\r\nRoute: <sip:PLANTED>\r\n\
            Geolocation: <https://lis.example/PLANTED>\r\nX-Address: PLANTED\r\n\
            p-access-network-info: IEEE-802.11;i-wlan-node-id=PLANTED\r\n\
            Authorization: Digest username=\"alice\", nonce=\"PLANTED\",response=\"PLANTED\"\r\n\
            Proxy-Authorization: Basic PLANTED=\r\nWWW-Authenticate: Digest ck=\"PLANTED\"\r\n\
            Authentication-Info: rspauth=\"PLANTED\"\r\n\
            Content-Type: multipart/mixed;boundary=b\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let text = message(&Message::parse(invite.as_bytes()).unwrap());
        assert!(!text.contains("PLANTED"), "{text}");
        for kept in [
            "INVITE urn:service:sos",
            "branch=z9hG4bK1",
            "<sip:alice@example.com>",
            "Route: <sip:192.0.2.1;lr>",
            "Geolocation:",
            "username=\"alice\"",
            "m=audio 4000 RTP/SAVP 8",
            "AES_CM_128_HMAC_SHA1_80",
            "application/pidf+xml",
        ] {
            assert!(text.contains(kept), "{kept} in {text}");
        }
    }
}
