//! An account's SIP addresses, as people write them.

use sip_core::dhcp;
use sip_core::message::Uri;
use sip_core::net::Transport;

/// A proxy's URI as people write it: `sip:` may be left out, and `dhcp` stands for what DHCP names.
pub fn proxy_uri(text: &str) -> Result<Uri, &'static str> {
    const EXAMPLE: &str = "write it as sip:pbx.example.com:5060;transport=tcp (udp, tcp or tls)";
    let text = text.trim();
    let text = if text.eq_ignore_ascii_case("dhcp") { dhcp::PROXY } else { text };
    let written = text.parse().ok().filter(Uri::is_sip);
    let uri: Uri = written.or_else(|| format!("sip:{text}").parse().ok()).ok_or(EXAMPLE)?;
    let transport_known =
        uri.params.get("transport").is_none_or(|name| name.parse::<Transport>().is_ok());
    // A colon in the user part would put a password into the settings file.
    let has_password =
        uri.to_string().split_once('@').is_some_and(|(lead, _)| lead.matches(':').count() > 1);
    let is_bare_scheme =
        ["sip", "sips"].iter().any(|scheme| uri.host().eq_ignore_ascii_case(scheme));
    if !transport_known || has_password || is_bare_scheme || uri.port() == Some(0) {
        Err(EXAMPLE)
    } else {
        Ok(uri)
    }
}

/// A public identity as people write it.
pub fn user_uri(text: &str) -> Result<Uri, &'static str> {
    proxy_uri(text)
        .ok()
        .filter(|uri| uri.user().is_some())
        .ok_or("write it as sip:alice@example.com")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uris_are_read_as_people_write_them() {
        assert_eq!(
            proxy_uri(" pbx.example.com:5070 ").unwrap().to_string(),
            "sip:pbx.example.com:5070"
        );
        assert_eq!(user_uri("100@[::1]:5070").unwrap().to_string(), "sip:100@[::1]:5070");
        for bad in [
            "",
            "sip:",
            "http://pbx",
            "sip:pbx:99999",
            "sip:pbx;transport=sctp",
            "sip:a:secret@pbx",
            "two words",
        ] {
            assert!(proxy_uri(bad).is_err(), "{bad}");
        }
        assert!(user_uri("sip:example.com").is_err());
    }
}
