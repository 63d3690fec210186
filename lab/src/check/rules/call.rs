//! The rest of the call: what the phone does after its INVITE.

use sip_core::message::{Method, Params, Request};

use super::{Call, CallRule, Evidence, FailAt, NotApplicable};
use crate::check::exchange::Sent;

pub(super) const RULES: &[CallRule] = &[
    CallRule {
        name: "prack",
        clause: "RFC 3262 4",
        expected: "each reliable provisional response gets a PRACK that names it",
        judge: prack,
    },
    CallRule {
        name: "preconditions",
        clause: "TS 24.229 5.1.3.1, 6.1.2",
        expected: "precondition is in Supported and not in Require, the status is segmented, \
                   and the phone says when its resources are ready",
        judge: preconditions,
    },
    CallRule {
        name: "ack",
        clause: "RFC 3261 13.2.2.4",
        expected: "the 200 gets an ACK",
        judge: ack,
    },
    CallRule {
        name: "location-update",
        clause: "TS 24.229 5.1.6.12",
        expected: "a phone that offered current-location-discovery answers the request with a PUBLISH",
        judge: location_update,
    },
    CallRule {
        name: "location-later",
        clause: "RFC 6442 4.1",
        expected: "each later Geolocation with a cid has its PIDF-LO in the body",
        judge: location_later,
    },
    CallRule {
        name: "session-timer",
        clause: "RFC 4028 10",
        expected: "a phone that is the refresher refreshes the session before it expires",
        judge: session_timer,
    },
    CallRule {
        name: "release",
        clause: "RFC 3261 15.1",
        expected: "the phone's BYE is in the dialog, and the network's BYE gets 200",
        judge: release,
    },
    CallRule {
        name: "callback",
        clause: "RFC 6881 ED-68; RFC 7090",
        expected: "the PSAP's callback rings, and is neither refused nor forwarded",
        judge: callback,
    },
];

const LOCATION_PACKAGE: &str = "g.3gpp.current-location-discovery";
const ENDS_EARLY: super::Exception = NotApplicable("the input ends too soon to tell");

impl Call<'_> {
    fn responses_to_invite(&self) -> impl Iterator<Item = (&Sent, u16)> {
        let cseq = self.case.invite.headers.cseq();
        let own =
            self.exchange.iter().filter(move |it| !it.by_phone && it.headers().cseq() == cseq);
        own.filter_map(|sent| Some((sent, sent.response()?.status)))
    }

    pub(super) fn answer(&self) -> Result<&Sent, super::Exception> {
        let answer = self.responses_to_invite().find(|each| (200..300).contains(&each.1));
        answer.map(|each| each.0).ok_or(NotApplicable("the call was not answered"))
    }

    fn requests(&self, by_phone: bool, method: Method) -> impl Iterator<Item = (&Sent, &Request)> {
        let own = self.exchange.iter().filter(move |sent| sent.by_phone == by_phone);
        own.filter_map(move |sent| Some((sent, sent.request(&method)?)))
    }

    fn status_of(&self, request: &Sent) -> Option<(u16, u64)> {
        self.exchange.iter().find_map(|sent| Some((sent.status_for(request)?, sent.number)))
    }

    /// A failure because something should have followed `cause`, unless the input ends there.
    fn missing(&self, cause: &Sent, what: &str) -> super::Exception {
        match self.exchange.last().is_some_and(|last| last.number > cause.number) {
            true => FailAt(cause.number, format!("({what})")),
            false => ENDS_EARLY,
        }
    }
}

fn prack(call: &Call<'_>) -> Evidence {
    let mut result = Err(NotApplicable("no provisional response was reliable"));
    for (response, _) in
        call.responses_to_invite().filter(|it| it.0.headers().lists("Require", "100rel"))
    {
        let headers = response.headers();
        let Some(rseq) = headers.get("RSeq") else { continue };
        let name = format!("{rseq} {}", headers.get("CSeq").unwrap_or_default());
        let names_it = |prack: &Request| {
            prack
                .headers
                .get("RAck")
                .is_some_and(|rack| rack.split_whitespace().eq(name.split_whitespace()))
        };
        result = match call.requests(true, Method::Prack).find(|each| names_it(each.1)) {
            Some((prack, _)) => result.or(Ok(prack.number)),
            None if call.case.status.is_some_and(|status| status >= 300) => {
                result.or(Err(NotApplicable("a refusal may have overtaken it")))
            }
            None => return Err(call.missing(response, &format!("no PRACK with RAck: {name}"))),
        };
    }
    result
}

fn preconditions(call: &Call<'_>) -> Evidence {
    let (headers, number) = (&call.case.invite.headers, call.case.number);
    let offer = call.exchange.first().and_then(Sent::sdp).filter(|sdp| sdp.contains("a=des:qos"));
    let offer = offer.ok_or(NotApplicable("the offer has none"))?;
    call.case.require("Require", !headers.lists("Require", "precondition"))?;
    call.case.require(
        "Supported",
        headers.lists("Supported", "precondition") && headers.supports("100rel"),
    )?;
    for (attribute, segment) in
        [("curr", "local"), ("curr", "remote"), ("des", "local"), ("des", "remote")]
    {
        let states =
            |line: &str| line.starts_with(&format!("a={attribute}:qos")) && line.contains(segment);
        if !offer.lines().any(states) {
            return Err(FailAt(
                number,
                format!("(no a={attribute}:qos for the {segment} segment)"),
            ));
        }
    }
    let says = |sent: &Sent, by_phone, line| {
        sent.by_phone == by_phone && sent.sdp().is_some_and(|sdp| sdp.contains(line))
    };
    let ready = call.exchange.iter().find(|sent| says(sent, true, "a=curr:qos local sendrecv"));
    match (ready, call.exchange.iter().find(|sent| says(sent, false, "a=des:qos"))) {
        (Some(ready), _) => Ok(ready.number),
        (None, None) => Ok(number),
        (None, Some(_))
            if call.case.status.is_some_and(|status| !matches!(status, ..300 | 580)) =>
        {
            Ok(number)
        }
        (None, Some(_)) if call.case.status.is_none() => Err(ENDS_EARLY),
        (None, Some(asked)) => {
            Err(FailAt(asked.number, "(no a=curr:qos local sendrecv followed)".into()))
        }
    }
}

fn ack(call: &Call<'_>) -> Evidence {
    let (answer, cseq) = (call.answer()?, call.case.invite.headers.number("CSeq"));
    let ack = call.requests(true, Method::Ack).find(|each| each.1.headers.number("CSeq") == cseq);
    ack.map(|each| each.0.number).ok_or_else(|| call.missing(answer, "no ACK"))
}

fn location_update(call: &Call<'_>) -> Evidence {
    let asked = call
        .requests(false, Method::Info)
        .find(|it| it.1.headers.lists("Info-Package", LOCATION_PACKAGE));
    let (asked, _) = asked.ok_or(NotApplicable("the network did not ask for the location"))?;
    if !call.case.invite.headers.lists("Recv-Info", LOCATION_PACKAGE) {
        return Err(NotApplicable("the phone did not offer this"));
    }
    let published = call.requests(true, Method::Publish).find(|each| each.0.number > asked.number);
    match (published, call.case.finished) {
        (Some((published, _)), _) => Ok(published.number),
        (None, true) => Err(FailAt(asked.number, "(no PUBLISH before the call ended)".into())),
        (None, false) => Err(ENDS_EARLY),
    }
}

fn location_later(call: &Call<'_>) -> Evidence {
    let mut result = Err(NotApplicable("no later request has a location by value"));
    let methods = [Method::Invite, Method::Update, Method::Info, Method::Publish];
    for (sent, request) in methods.into_iter().flat_map(|method| call.requests(true, method)) {
        let value = request.headers.get("Geolocation").filter(|value| value.contains("cid:"));
        match value.filter(|_| request.headers.tag("To").is_some()) {
            Some(_) if request.part("application/pidf+xml").is_some() => {
                result = result.or(Ok(sent.number))
            }
            Some(value) => return Err(FailAt(sent.number, format!("Geolocation: {value}"))),
            None => {}
        }
    }
    result
}

fn session_timer(call: &Call<'_>) -> Evidence {
    // The packet that last set the timer, when, and for how many seconds.
    let mut duty = None;
    let mut result = Err(NotApplicable("no refresh by the phone fell due"));
    for sent in &call.exchange {
        let time = sent.time.ok_or(NotApplicable("pasted text has no times"))?;
        if let Some((number, since, seconds)) = duty
            && time.saturating_sub(since).as_secs() >= seconds
        {
            return Err(FailAt(number, format!("(no refresh within {seconds} s)")));
        }
        let (headers, method) = (sent.headers(), sent.headers().cseq().map(|cseq| cseq.1));
        let is_granted = sent.response().is_some_and(|response| response.is_success());
        match method {
            Some(Method::Bye) if sent.by_phone => break,
            // The network gives up shortly before the expiry.
            Some(Method::Bye) => {
                let is_overdue = |duty: &(_, _, u64)| {
                    time.saturating_sub(duty.1).as_secs()
                        >= duty.2.saturating_sub((duty.2 / 3).min(32))
                };
                let overdue = duty.filter(is_overdue);
                return overdue.map_or(result, |it| {
                    Err(FailAt(it.0, format!("(no refresh within {} s)", it.2)))
                });
            }
            Some(Method::Invite | Method::Update) if is_granted => {
                if duty.is_some()
                    && !sent.by_phone
                    && headers.cseq() != call.case.invite.headers.cseq()
                {
                    result = result.or(Ok(sent.number));
                }
                let (seconds, params) =
                    Params::split(headers.get("Session-Expires").unwrap_or_default());
                let is_phones =
                    params.get("refresher") == Some(if sent.by_phone { "uas" } else { "uac" });
                duty = seconds
                    .parse::<u64>()
                    .ok()
                    .filter(|_| is_phones)
                    .map(|it| (sent.number, time, it));
            }
            _ => {}
        }
    }
    result
}

fn release(call: &Call<'_>) -> Evidence {
    let answer = call.answer()?.headers();
    if let Some((sent, bye)) = call.requests(true, Method::Bye).next() {
        let headers = &bye.headers;
        let forks = call.responses_to_invite().map(|each| each.0.headers().tag("To"));
        let wrong = [
            ("To", !forks.collect::<Vec<_>>().contains(&headers.tag("To"))),
            ("CSeq", headers.number("CSeq") <= answer.number("CSeq")),
        ];
        return match wrong.into_iter().find(|each| each.1) {
            Some((name, _)) => Err(FailAt(
                sent.number,
                format!("{name}: {}", headers.get(name).unwrap_or_default()),
            )),
            None => Ok(sent.number),
        };
    }
    let (bye, _) =
        call.requests(false, Method::Bye).next().ok_or(NotApplicable("the input has no BYE"))?;
    match call.status_of(bye) {
        Some((..300, number)) => Ok(number),
        Some((status, number)) => Err(FailAt(number, format!("({status} to BYE)"))),
        None => Err(call.missing(bye, "no response to BYE")),
    }
}

fn callback(call: &Call<'_>) -> Evidence {
    let callback = call.case.callback.as_ref().ok_or(NotApplicable("the input has none"))?;
    match callback.reaction {
        Some((..300, number)) => Ok(number),
        Some((status, number)) => Err(FailAt(number, format!("({status} to the callback)"))),
        None if callback.repeats > 1 => {
            Err(FailAt(callback.number, "(no response to the callback)".into()))
        }
        None => Err(ENDS_EARLY),
    }
}
