use super::{Headers, Part, serialise};

/// A SIP response.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Response {
    /// The status code, 100 to 699.
    pub status: u16,
    /// The reason phrase, which may be empty.
    pub reason: String,
    /// The header fields.
    pub headers: Headers,
    /// The body.
    pub body: Vec<u8>,
}

impl Response {
    /// The Contacts of a 3xx, in the order of their `q` (RFC 3261 8.1.3.4).
    pub(crate) fn redirect_targets(&self) -> impl Iterator<Item = super::Uri> + use<> {
        let mut contacts = self.headers.addresses("Contact");
        let quality = |contact: &super::Address| contact.params.parsed::<f32>("q").unwrap_or(1.0);
        contacts.sort_by(|a, b| quality(b).total_cmp(&quality(a)));
        contacts.into_iter().map(|contact| contact.uri)
    }

    pub(super) fn to(request: &Headers, status: u16) -> Self {
        let mut headers = Headers::default();
        for name in ["Via", "From", "To", "Call-ID", "CSeq"] {
            headers.copy_from(request, name);
        }
        Self { status, reason: Self::phrase(status).to_owned(), headers, body: Vec::new() }
    }

    /// The same response with `tag` on To, unless To has a tag already.
    #[must_use]
    pub fn tagged(mut self, tag: &str) -> Self {
        if let (Some(to), None) = (self.headers.get("To"), self.headers.tag("To")) {
            self.headers.set("To", format!("{to};tag={tag}"));
        }
        self
    }

    /// The same response with one more header line.
    #[must_use]
    pub fn with(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.headers.push(name, value);
        self
    }

    /// Whether the status is 2xx.
    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The first part of the body that has `media_type`.
    pub fn part(&self, media_type: &str) -> Option<Part> {
        Part::all(&self.headers, &self.body).ok()?.into_iter().find(|part| part.is(media_type))
    }

    /// Sets the body: one part as it is, several as `multipart/mixed`.
    pub fn set_body(&mut self, parts: Vec<Part>) {
        self.body = Part::join(parts, &mut self.headers);
    }

    /// The response as it goes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        let reason = self.reason.replace(['\r', '\n'], " ");
        serialise(&format!("SIP/2.0 {} {reason}", self.status), &self.headers, &self.body)
    }

    /// The usual reason phrase of a status code.
    pub(crate) fn phrase(status: u16) -> &'static str {
        match status {
            100 => "Trying",
            180 => "Ringing",
            183 => "Session Progress",
            200 => "OK",
            202 => "Accepted",
            302 => "Moved Temporarily",
            380 => "Alternative Service",
            400 => "Bad Request",
            401 => "Unauthorized",
            403 => "Forbidden",
            404 => "Not Found",
            405 => "Method Not Allowed",
            407 => "Proxy Authentication Required",
            408 => "Request Timeout",
            413 => "Request Entity Too Large",
            415 => "Unsupported Media Type",
            416 => "Unsupported URI Scheme",
            420 => "Bad Extension",
            422 => "Session Interval Too Small",
            423 => "Interval Too Brief",
            424 => "Bad Location Information",
            430 => "Flow Failed",
            469 => "Bad Info Package",
            480 => "Temporarily Unavailable",
            481 => "Call/Transaction Does Not Exist",
            482 => "Loop Detected",
            483 => "Too Many Hops",
            484 => "Address Incomplete",
            486 => "Busy Here",
            487 => "Request Terminated",
            488 => "Not Acceptable Here",
            489 => "Bad Event",
            491 => "Request Pending",
            494 => "Security Agreement Required",
            500 => "Server Internal Error",
            501 => "Not Implemented",
            503 => "Service Unavailable",
            504 => "Server Time-out",
            513 => "Message Too Large",
            603 => "Decline",
            606 => "Not Acceptable",
            ..200 => "Progress",
            201..300 => "Success",
            300..400 => "Redirection",
            _ => "Failure",
        }
    }
}
