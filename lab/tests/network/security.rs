//! The choice of a security mechanism (5.2.2.1), AKA and sec-agree.

use base64::prelude::{BASE64_STANDARD, Engine};
use mayday_lab::{Event, Subscriber};
use sip_core::auth::{AkaKeys, Algorithm, Authorization, Challenge, Secret};
use sip_core::message::{Message, Method};
use sip_core::net::Transport;
use sip_core::ua::Account;

use crate::handset::{HOME, Handset};
use crate::rig::{HERE, PHONE, PSAP, Rig, S_CSCF, SOS, account, address, named};

const AGREE: &str = "Require: sec-agree\nProxy-Require: sec-agree";

fn with_isim(scenario: &str, version: &str, change: impl FnOnce(&mut Account)) -> Rig {
    let (mut config, mut account) = (named(scenario), account(Some("carol")));
    let keys = format!("carol:k={},op={}{version}", "01".repeat(16), "02".repeat(16));
    config.subscribers = vec![Subscriber::with_isim(&keys).unwrap()];
    account.secret = Some(Secret::Aka(AkaKeys::with_op([1; 16], [2; 16])));
    change(&mut account);
    Rig::with_phone(config, account)
}

/// The answers to challenges that reached the S-CSCF.
fn answers(rig: &Rig) -> Vec<Authorization> {
    let registers = rig.requests_at(S_CSCF, "REGISTER");
    let lines = registers.iter().filter_map(|each| each.headers.get("Authorization"));
    lines.filter_map(Authorization::parse).filter(|each| !each.nonce.is_empty()).collect()
}

fn mechanisms(rig: &Rig) -> Vec<&str> {
    let named = rig.events.iter().filter_map(|event| match event {
        Event::Registered { security, .. } => Some(*security),
        _ => None,
    });
    named.collect()
}

#[test]
fn aka_registers_in_both_versions() {
    for (version, algorithm) in [("", "AKAv1-MD5"), (",v2", "AKAv2-MD5")] {
        let rig = with_isim("normal", version, |_| {});
        rig.assert_said("sip:carol@lab.test registered");
        assert_eq!(Vec::from_iter(answers(&rig).iter().map(|it| it.algorithm.name())), [algorithm]);
    }
}

#[test]
fn an_isim_that_is_ahead_resynchronises() {
    for version in ["", ",v2"] {
        let rig = with_isim("normal", version, |account| account.aka_sequence = 5000);
        rig.assert_said("sip:carol@lab.test registered");
        assert_eq!(Vec::from_iter(answers(&rig).iter().map(|it| it.auts.is_some())), [true, false]);
    }
}

#[test]
fn no_res_has_a_zero_byte_at_which_a_client_could_cut_it() {
    let (mut rig, mut carol) = (with_isim("normal", "", |_| {}), Handset::new("carol"));
    for _ in 0..100 {
        let headers = carol.ask(&mut rig, "REGISTER", HOME, "").headers;
        let nonce = Challenge::parse(headers.get("WWW-Authenticate").unwrap()).unwrap().nonce;
        let rand = *BASE64_STANDARD.decode(nonce).unwrap().first_chunk().unwrap();
        let vector = AkaKeys::with_op([1; 16], [2; 16]).vector(Algorithm::AkaV1, rand, 0, [0; 2]);
        assert!(!vector.password.contains(&0));
    }
}

#[test]
fn a_forged_request_to_resynchronise_gets_403() {
    let (mut rig, mut carol) = (with_isim("normal", "", |_| {}), Handset::new("carol"));
    let challenge = carol.ask(&mut rig, "REGISTER", HOME, "");
    let forged = format!("{}, auts=\"AAAAAAAAAAAAAAAAAAA=\"", carol.answer(&challenge));
    assert_eq!(carol.ask(&mut rig, "REGISTER", HOME, &forged).status, 403);
    rig.assert_said("resynchronise is not authentic");
}

#[test]
fn a_challenge_that_the_phone_deems_invalid_ends_in_403() {
    let mut rig = with_isim("aka-bad-mac", "", |_| {});
    rig.assert_said("403: the phone deems the challenge invalid");
    assert!(answers(&rig).iter().all(|each| each.response.is_empty() && each.auts.is_none()));
    rig.dial("112");
    assert_eq!(rig.calls(), [(SOS, Some("anonymous"), HERE)]);
}

#[test]
fn sec_agree_moves_the_phone_to_tls_and_keeps_it_there() {
    let mut rig = with_isim("normal", "", |account| account.sec_agree = true);
    rig.dial("112");
    assert_eq!(rig.calls(), [(SOS, Some("registered"), HERE)]);
    rig.run(3600);
    assert_eq!(mechanisms(&rig), ["tls", "tls"]);

    let from_phone = rig.hops.iter().filter(|hop| hop.from == address(PHONE));
    let requests = from_phone.filter_map(|hop| match Message::parse(&hop.bytes).unwrap() {
        Message::Request(request) if request.method != Method::Ack => Some((hop, request)),
        _ => None,
    });
    for (hop, request) in requests.skip(1) {
        assert_eq!(hop.transport, Transport::Tls, "{request:?}");
        assert_eq!(request.headers.get("Security-Verify"), Some("tls;q=0.1"), "{request:?}");
    }
    let inside = rig.last_at(PSAP, "INVITE").headers;
    assert!(inside.get("Security-Verify").is_none() && !inside.lists("Require", "sec-agree"));
}

#[test]
fn tls_is_chosen_only_where_it_is_offered_and_required() {
    for (headers, chosen) in [
        (format!("Security-Client: ipsec-3gpp;alg=hmac-sha-1-96, tls\n{AGREE}"), true),
        (format!("Security-Client: ipsec-3gpp;alg=hmac-sha-1-96\n{AGREE}"), false),
        ("Security-Client: tls\nRequire: sec-agree".into(), false),
        ("Security-Client: tls".into(), false),
        (String::new(), false),
    ] {
        let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
        let challenge = alice.ask(&mut rig, "REGISTER", HOME, &headers);
        assert_eq!(challenge.headers.get("Security-Server"), chosen.then_some("tls;q=0.1"));
        if !chosen {
            alice.register(&mut rig, &headers);
            assert_eq!(mechanisms(&rig), ["digest"], "{headers}");
        }
    }
}

#[test]
fn a_security_verify_that_differs_gets_494() {
    for (repeated, status) in [("tls;q=0.1", 200), ("tls;q=0.2", 494), ("digest", 494)] {
        let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
        let offer = format!("Security-Client: tls\n{AGREE}");
        let challenge = alice.ask(&mut rig, "REGISTER", HOME, &offer);
        alice.flow.transport = Transport::Tls;
        let second = format!("{offer}\nSecurity-Verify: {repeated}\n{}", alice.answer(&challenge));
        assert_eq!(alice.ask(&mut rig, "REGISTER", HOME, &second).status, status);
        if status == 200 {
            assert_eq!(alice.ask(&mut rig, "INVITE", SOS, "").status, 494);
        }
    }
}

#[test]
fn an_answer_outside_the_agreed_tls_is_ignored() {
    let (mut rig, mut alice) = (Rig::new(named("normal")), Handset::new("alice"));
    let offer = format!("Security-Client: tls\n{AGREE}");
    assert_eq!(alice.try_register(&mut rig, &offer).status, 401);
    let line = rig.last_at(S_CSCF, "REGISTER").headers.get("Authorization").unwrap().to_owned();
    assert!(line.contains("integrity-protected=\"no\""), "{line}");
}

#[test]
fn a_later_registration_keeps_the_mechanism_of_the_first() {
    let (mut rig, mut alice) = Handset::registered(named("normal"), "");
    alice.register(&mut rig, &format!("Security-Client: tls\n{AGREE}"));
    assert_eq!(mechanisms(&rig), ["digest", "digest"]);
}

#[test]
fn media_security_is_stored_and_goes_no_further() {
    let offer = "Security-Client: sdes-srtp;mediasec\nRequire: mediasec\nProxy-Require: mediasec";
    let (rig, _) = Handset::registered(named("normal"), offer);
    assert!(rig.events.iter().any(|event| {
        matches!(event, Event::Registered { media_security, .. } if media_security == &["sdes-srtp"])
    }));
    assert_eq!(rig.last_at(S_CSCF, "REGISTER").headers.get("Security-Client"), None);
}
