//! The codecs that the phone offers and uses, and whether its media flows.

use super::{Call, CallRule, Evidence, FailAt, NotApplicable};
use crate::check::exchange::{Flows, Medium, Sent, sections};

pub(super) const RULES: &[CallRule] = &[
    CallRule {
        name: "amr",
        clause: "TS 26.114 5.2.1, Annex G",
        expected: "on a 3GPP access the offer has AMR, and telephone-event at the rate of each AMR codec",
        judge: amr,
    },
    CallRule {
        name: "codecs",
        clause: "RFC 3264 7",
        expected: "the phone sends audio only in formats that the far end has listed",
        judge: codecs,
    },
    CallRule {
        name: "audio-both-ways",
        clause: "RFC 6881 ED-70; RFC 3264 6.1",
        expected: "RTP with audio flows from the phone and to it",
        judge: audio_both_ways,
    },
    CallRule {
        name: "text-both-ways",
        clause: "RFC 4103 3, 6",
        expected: "real-time text flows both ways, in the formats agreed",
        judge: text_both_ways,
    },
];

/// Half a second. With fewer packets one way, the other may not have had the time to begin.
const ENOUGH_PACKETS: u64 = 25;
const NO_MEDIA: super::Exception = NotApplicable("the input holds none of this call's RTP");

fn amr(call: &Call<'_>) -> Evidence {
    let offer = call.exchange.first().and_then(Sent::sdp).filter(|_| call.case.is_on_3gpp_access());
    let offer =
        offer.ok_or(NotApplicable("there is no offer on a 3GPP access"))?.to_ascii_uppercase();
    let has = |format: &str| {
        offer
            .lines()
            .any(|line| line.starts_with("A=RTPMAP:") && line.contains(&format!(" {format}")))
    };
    let wanted = ["AMR/8000", "TELEPHONE-EVENT/8000"]
        .into_iter()
        .chain(has("AMR-WB/").then_some("TELEPHONE-EVENT/16000"));
    match wanted.into_iter().find(|format| !has(format)) {
        Some(format) => Err(FailAt(call.case.number, format!("(no a=rtpmap for {format})"))),
        None => Ok(call.case.number),
    }
}

/// The first packet from the phone, if all its packets have payload types that the far end listed.
fn in_agreed_formats(call: &Call<'_>, medium: Medium, flows: &Flows) -> Evidence {
    let theirs = call.exchange.iter().filter(|sent| !sent.by_phone).filter_map(Sent::sdp);
    let sections = theirs.flat_map(|sdp| sections(&sdp)).filter(|section| section.medium == medium);
    let listed: Vec<_> = sections.flat_map(|section| section.payload_types).collect();
    match flows.from_phone.payload_types.iter().find(|each| !listed.contains(&each.0)) {
        Some((kind, number)) => Err(FailAt(*number, format!("(RTP with payload type {kind})"))),
        None => flows.from_phone.first().ok_or(NO_MEDIA),
    }
}

fn codecs(call: &Call<'_>) -> Evidence {
    in_agreed_formats(call, Medium::Audio, &call.case.audio)
}

fn audio_both_ways(call: &Call<'_>) -> Evidence {
    let (answer, Flows { from_phone, to_phone }) = (call.answer()?, &call.case.audio);
    let is_one_way =
        |sdp: String| ["a=sendonly", "a=recvonly", "a=inactive"].iter().any(|it| sdp.contains(it));
    let last_agreed = call.exchange.iter().rev().find_map(Sent::sdp);
    match (from_phone.first(), to_phone.first()) {
        (Some(first), Some(other)) => Ok(first.max(other)),
        _ if from_phone.packets.saturating_add(to_phone.packets) < ENOUGH_PACKETS => Err(NO_MEDIA),
        _ if last_agreed.is_some_and(is_one_way) => Err(NotApplicable("one way was agreed")),
        _ => {
            let (from, to) = (from_phone.packets, to_phone.packets);
            Err(FailAt(answer.number, format!("({from} packets from the phone, {to} to it)")))
        }
    }
}

fn text_both_ways(call: &Call<'_>) -> Evidence {
    let flows = &call.case.text;
    match (in_agreed_formats(call, Medium::Text, flows), flows.to_phone.first()) {
        (Ok(first), Some(other)) => Ok(first.max(other)),
        (Ok(_), None) => {
            Err(NotApplicable("text went only from the phone; nobody may have typed to it"))
        }
        (Err(NotApplicable(_)), Some(_)) => {
            Err(NotApplicable("text went only to the phone; its user may not have typed"))
        }
        (Err(exception), _) => Err(exception),
    }
}
