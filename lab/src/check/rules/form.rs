//! What any INVITE must get right, and the media that an emergency call must offer.

use sip_core::emergency::AlternativeService;
use sip_core::message::{Params, Part, Via};
use sip_core::sdp;

use super::Clause::{Any, Emergency};
use super::{Case, Fail, Judgement, NotApplicable, Rule};
use crate::check::message::{is_header_line, split};

pub(super) const RULES: &[Rule] = &[
    Rule {
        name: "line-ends",
        clause: Any("RFC 3261 7"),
        expected: "each line of the head ends in CRLF",
        judge: line_ends,
    },
    Rule {
        name: "headers",
        clause: Any("RFC 3261 8.1.1"),
        expected: "readable header lines, among them Via, From, To, Call-ID, CSeq, Max-Forwards and Contact",
        judge: headers,
    },
    Rule {
        name: "via-branch",
        clause: Any("RFC 3261 8.1.1.7"),
        expected: "each Via has a branch that starts with z9hG4bK",
        judge: via_branch,
    },
    Rule {
        name: "tags",
        clause: Any("RFC 3261 8.1.1.2, 8.1.1.3"),
        expected: "From has a tag, and To has none",
        judge: tags,
    },
    Rule {
        name: "content-length",
        clause: Any("RFC 3261 20.14"),
        expected: "Content-Length is the length of the body",
        judge: content_length,
    },
    Rule {
        name: "multipart",
        clause: Any("RFC 2046 5.1.1"),
        expected: "each part has headers and an empty line, and a closing boundary ends the body",
        judge: multipart,
    },
    Rule {
        name: "accept-380",
        clause: Any("TS 24.229 5.1.3.1"),
        expected: "Accept lists application/3gpp-ims+xml",
        judge: accept,
    },
    Rule {
        name: "sdp-address",
        clause: Any("RFC 8866 5.7"),
        expected: "the offer has a line c=IN IP4 or c=IN IP6 with an address",
        judge: sdp_address,
    },
    Rule {
        name: "g711",
        clause: Emergency("RFC 6881 ED-62.9, ED-72"),
        expected: "the offer has audio with G.711",
        judge: g711,
    },
];

fn line_ends(case: &Case) -> Judgement {
    case.wire.ok_or(NotApplicable("pasted text does not keep its line ends"))?;
    let mut lines = split(&case.bytes).0.split_inclusive(|&byte| byte == b'\n');
    lines.find(|line| !line.ends_with(b"\r\n")).map_or(Ok(()), quote)
}

fn headers(case: &Case) -> Judgement {
    let mut lines = split(&case.bytes).0.split_inclusive(|&byte| byte == b'\n').skip(1);
    lines.find(|line| !is_header_line(line)).map_or(Ok(()), quote)?;
    let headers = &case.invite.headers;
    case.require("Via", headers.via().is_some())?;
    ["From", "To", "Contact"]
        .iter()
        .try_for_each(|name| case.require(name, headers.address(name).is_some()))?;
    case.require("Call-ID", !headers.call_id().is_empty())?;
    case.require("CSeq", headers.cseq().is_some_and(|cseq| cseq.1 == case.invite.method))?;
    case.require("Max-Forwards", headers.number("Max-Forwards").is_some())
}

fn quote(line: &[u8]) -> Judgement {
    Err(Fail(String::from_utf8_lossy(line.trim_ascii()).into_owned()))
}

fn via_branch(case: &Case) -> Judgement {
    let has_cookie = |via: &str| {
        via.parse()
            .is_ok_and(|via: Via| via.branch().is_some_and(|branch| branch.starts_with("z9hG4bK")))
    };
    case.require("Via", case.invite.headers.get("Via").is_some())?;
    case.invite
        .headers
        .list("Via")
        .find(|via| !has_cookie(via))
        .map_or(Ok(()), |via| Err(Fail(format!("Via: {via}"))))
}

fn tags(case: &Case) -> Judgement {
    case.require("From", case.invite.headers.tag("From").is_some())?;
    case.require("To", case.invite.headers.tag("To").is_none())
}

fn content_length(case: &Case) -> Judgement {
    let stated =
        case.stated_length.as_ref().ok_or(NotApplicable("there is none, which UDP allows"))?;
    let (body, length) = (&case.invite.body, stated.parse::<usize>().ok());
    let (whole, lines) = (body.len(), memchr::memchr_iter(b'\n', body).count());
    // Pasted text was given CRLF throughout. The original may have had LF, or no last line end.
    let with_lf = whole.saturating_sub(lines);
    let pasted = [whole.saturating_sub(2), with_lf, with_lf.saturating_sub(1)];
    let fits = length
        .is_some_and(|length| length == whole || (case.wire.is_none() && pasted.contains(&length)));
    let mixed =
        case.wire.is_none() && length.is_some_and(|length| (pasted[2]..=whole).contains(&length));
    match (fits, mixed) {
        (true, _) => Ok(()),
        (_, true) => Err(NotApplicable("it depends on line ends, which pasted text does not keep")),
        _ => Err(Fail(format!("Content-Length: {stated} (the body has {whole} bytes)"))),
    }
}

fn multipart(case: &Case) -> Judgement {
    let (headers, body) = (&case.invite.headers, &case.invite.body);
    let (media_type, params) = Params::split(headers.get("Content-Type").unwrap_or_default());
    if !media_type.to_ascii_lowercase().starts_with("multipart/") {
        return Err(NotApplicable("the body is not multipart"));
    }
    Part::all(headers, body).map_err(|error| Fail(format!("(in the body, {error})")))?;
    let closing = format!("--{}--", params.text("boundary").unwrap_or_default());
    memchr::memmem::find(body, closing.as_bytes())
        .map(drop)
        .ok_or_else(|| Fail(format!("(no {closing})")))
}

fn accept(case: &Case) -> Judgement {
    case.require("Accept", case.invite.headers.lists("Accept", AlternativeService::MEDIA_TYPE))
}

fn offer(case: &Case) -> Result<String, super::Exception> {
    let part =
        case.invite.part(sdp::MEDIA_TYPE).ok_or(NotApplicable("there is no readable SDP"))?;
    Ok(String::from_utf8_lossy(&part.content).into_owned())
}

fn sdp_address(case: &Case) -> Judgement {
    let offer = offer(case)?;
    let is_host =
        |host: &str| host.chars().all(|c| c.is_ascii_alphanumeric() || ".:-/".contains(c));
    let mut lines = offer.lines().filter(|line| line.starts_with("c=")).peekable();
    lines.peek().ok_or_else(|| Fail("(no c= line)".into()))?;
    let is_right = |line: &&str| {
        let fields: Vec<_> = line.split(' ').collect();
        matches!(fields[..], ["c=IN", "IP4" | "IP6", host] if is_host(host))
    };
    lines.find(|line| !is_right(line)).map_or(Ok(()), |line| quote(line.as_bytes()))
}

fn g711(case: &Case) -> Judgement {
    if case.is_on_3gpp_access() {
        return Err(NotApplicable("on a 3GPP access the network transcodes"));
    }
    let offer = offer(case)?;
    let is_g711 = |format: &str| {
        let mapping = format!("a=rtpmap:{format} ");
        match offer.lines().find_map(|line| line.strip_prefix(&mapping)?.split('/').next()) {
            Some(name) => ["PCMU", "PCMA"].iter().any(|each| each.eq_ignore_ascii_case(name)),
            None => matches!(format, "0" | "8"),
        }
    };
    let audio: Vec<_> = offer.lines().filter(|line| line.starts_with("m=audio ")).collect();
    let mut open = audio.iter().filter(|line| !line.starts_with("m=audio 0 "));
    match open.any(|line| line.split_whitespace().skip(3).any(is_g711)) {
        true => Ok(()),
        false => quote(audio.first().unwrap_or(&"(no m=audio line)").as_bytes()),
    }
}
