//! Digest, refreshes and recovery.

use sip_core::auth::{AkaKeys, Algorithm, Authorization, Secret};
use sip_core::message::Method;
use sip_core::net::{Flow, FlowError, Input, Transport};
use sip_core::ua::{Event, Failure, Profile};

use crate::rig::*;

fn challenge(rig: &mut Rig, challenges: &[&str]) -> Sent {
    let register = rig.expect("REGISTER");
    let headers: Vec<_> = challenges
        .iter()
        .map(|each| format!("WWW-Authenticate: Digest realm=\"ims.test\", {each}"))
        .collect();
    rig.reply(
        &register,
        "401 Unauthorized",
        &headers.iter().map(String::as_str).collect::<Vec<_>>(),
        "",
    );
    register
}

fn result(rig: &Rig) -> Option<Result<(), Failure>> {
    rig.events.iter().rev().find_map(|event| match event {
        Event::Registration { result, .. } => Some(result.clone().map(drop)),
        _ => None,
    })
}

#[test]
fn digest_gives_the_published_answers() {
    let header = |rest: &str| {
        Authorization::parse(&format!(
            "Digest username=\"Mufasa\", uri=\"/dir/index.html\", {rest}"
        ))
        .unwrap()
    };
    let rfc7616 = "realm=\"http-auth@example.org\", nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", nc=00000001, \
        cnonce=\"f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ\", qop=auth";
    let answers = [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ];
    for (algorithm, expected) in answers {
        let get = Method::Other("GET".into());
        assert_eq!(
            header(&format!("{rfc7616}, algorithm={algorithm}")).expected(
                b"Circle of Life",
                &get,
                b""
            ),
            expected
        );
    }
}

#[test]
fn the_strongest_known_challenge_is_answered_with_one_unquoted_qop_or_none() {
    let cases: [(&[&str], _, _); 4] = [
        (&["nonce=\"a\""], Algorithm::Md5, None),
        (&["nonce=\"a\", qop=\"auth-int, auth\", opaque=\"o\""], Algorithm::Md5, Some("auth")),
        (
            &[
                "nonce=\"a\", algorithm=WHIRL",
                "nonce=\"b\", algorithm=MD5",
                "nonce=\"c\", algorithm=sha-256, qop=\"auth\"",
            ],
            Algorithm::Sha256,
            Some("auth"),
        ),
        (&["nonce=\"a\", algorithm=SHA-256"], Algorithm::Sha256, None),
    ];
    for (challenges, algorithm, qop) in cases {
        let mut rig = Rig::new(account(Profile::Sip));
        challenge(&mut rig, challenges);
        let register = rig.expect("REGISTER");
        let header = register.one("Authorization");
        let answer = Authorization::parse(header).unwrap();
        assert_eq!(
            (answer.algorithm, answer.qop.as_deref(), header.contains("qop=auth,")),
            (algorithm, qop, qop.is_some())
        );
        assert_eq!(answer.response, answer.expected(b"s3cret-word", &Method::Register, b""));
        assert_eq!(header.contains("opaque=\"o\""), challenges[0].contains("opaque"));
    }
}

#[test]
fn a_new_nonce_at_refresh_is_answered_silently() {
    for stale in ["", ", stale=true"] {
        let mut rig = Rig::new(account(Profile::Sip));
        challenge(&mut rig, &["nonce=\"a\", qop=\"auth\""]);
        rig.accept_registration();
        rig.wait(3000.0);
        assert!(
            challenge(&mut rig, &[&format!("nonce=\"b\"{stale}")])
                .one("Authorization")
                .contains("nc=00000002")
        );
        assert!(rig.accept_registration().one("Authorization").contains("nonce=\"b\""));
        assert_eq!(rig.events.len(), 1);
    }
}

#[test]
fn endless_401_stops_and_says_so_until_the_password_changes() {
    let mut rig = Rig::new(account(Profile::Sip));
    for nonce in 0..3 {
        challenge(&mut rig, &[&format!("nonce=\"{nonce}\"")]);
    }
    rig.wait(7200.0);
    assert!(rig.sent.is_empty() && result(&rig) == Some(Err(Failure::WrongPassword)));
    rig.account.secret = Some(Secret::Password("new".into()));
    rig.start();
    challenge(&mut rig, &["nonce=\"n\""]);
    rig.accept_registration();
    assert_eq!(result(&rig), Some(Ok(())));
}

#[test]
fn min_expires_is_obeyed_and_the_refresh_follows_our_own_binding() {
    let mut rig = Rig::new(account(Profile::Sip));
    challenge(&mut rig, &["nonce=\"a\""]);
    let brief = rig.expect("REGISTER");
    rig.reply(&brief, "423 Interval Too Brief", &["Min-Expires: 900"], "");
    let register = rig.expect("REGISTER");
    let bindings = format!(
        "Contact: <sip:alice@192.0.2.77>;expires=7000, {};expires=120",
        register.one("Contact")
    );
    rig.reply(&register, "200 OK", &[&bindings], "");
    rig.wait(61.0);
    let refresh = rig.expect("REGISTER");
    assert_eq!(
        (register.one("Expires"), refresh.one("Expires"), refresh.at - register.at),
        ("900", "900", seconds(60.0))
    );
}

#[test]
fn it_is_back_within_five_seconds_of_an_outage_of_any_length() {
    for (transport, offline) in [("udp", false), ("udp", true), ("tcp", false), ("tcp", true)] {
        for outage in [3007.0, 3100.3, 3333.3, 4500.0] {
            let mut rig = Rig::idle(account(Profile::Sip));
            rig.account.proxies =
                vec![format!("sip:192.0.2.1:5070;transport={transport}").parse().unwrap()];
            rig.start();
            rig.accept_registration();
            rig.offline = offline;
            rig.wait(outage);
            assert!(matches!(result(&rig), Some(Err(Failure::Network(_)))));
            rig.sent.clear();
            rig.offline = false;
            for _ in 0..50 {
                rig.wait(0.1);
                if rig.sent.iter().any(|sent| sent.text.starts_with("REGISTER")) {
                    rig.accept_registration();
                }
            }
            assert_eq!(result(&rig), Some(Ok(())), "{transport}, {outage} s");
        }
    }
}

#[test]
fn a_new_network_or_a_closed_connection_registers_again() {
    let mut rig = Rig::idle(account(Profile::Sip));
    rig.account.proxies = vec!["sip:192.0.2.1:5070;transport=tcp".parse().unwrap()];
    rig.start();
    let flow = rig.accept_registration().flow;
    rig.agent.handle(rig.now, Input::Closed { flow: flow.clone(), error: FlowError::Closed });
    rig.wait(3.0);
    assert!(rig.accept_registration().one("Contact").ends_with(";reg-id=1"));

    rig.agent.network_changed(rig.now);
    assert!(
        rig.accept_registration().one("Contact").contains("198.51.100.7") && rig.closed.is_empty()
    );
    rig.local = "203.0.113.9:5062".parse().unwrap();
    rig.agent.network_changed(rig.now);
    assert!(
        rig.accept_registration().all("Contact")[0].contains("203.0.113.9") && rig.closed == [flow]
    );
}

#[test]
fn behind_a_forgetful_nat_it_stays_reachable_and_follows_a_new_mapping() {
    let mut rig = Rig::new(account(Profile::Sip));
    rig.via_params = ";received=203.0.113.5;rport=40000";
    challenge(&mut rig, &["nonce=\"a\""]);
    assert!(rig.accept_registration().one("Contact").starts_with("<sip:alice@203.0.113.5:40000>"));
    for mapping in [rig.via_params, rig.via_params, ";received=203.0.113.5;rport=40001"] {
        let since = rig.now;
        while rig.sent.is_empty() {
            rig.wait(0.1);
        }
        let options = rig.expect("OPTIONS");
        assert!(options.at - since < seconds(30.0));
        rig.via_params = mapping;
        rig.reply(&options, "404 Not Found", &[], "");
    }
    rig.wait(1.0);
    challenge(&mut rig, &["nonce=\"b\""]);
    assert!(rig.expect("REGISTER").all("Contact")[0].contains(":40001>"));
    rig.request("OPTIONS sip:198.51.100.7:5062", &[], "");
    rig.expect("200");
}

#[test]
fn a_missing_pong_renews_the_flow() {
    let mut rig = Rig::new(account(Profile::Ims));
    rig.via_params = ";keep=20";
    rig.accept_registration();
    rig.wait(31.0);
    rig.expect("REGISTER");
}

#[test]
fn the_next_srv_target_is_used_after_silence_or_503() {
    for status in [None, Some("503 Unavailable")] {
        let mut rig = Rig::idle(account(Profile::Sip));
        rig.account.proxies.clear();
        rig.dns.insert("ims.test", vec![udp("192.0.2.1:5060"), udp("192.0.2.2:5060")]);
        rig.start();
        let first = rig.expect("REGISTER");
        match status {
            Some(status) => rig.reply(&first, status, &[], ""),
            None => rig.wait(2.0),
        }
        rig.sent.retain(|sent| sent.flow != first.flow);
        assert_eq!(rig.accept_registration().flow, udp("192.0.2.2:5060"));
        rig.dial("200");
        assert_eq!(rig.expect("INVITE").flow, udp("192.0.2.2:5060"));
    }
}

#[test]
fn an_ims_registration_subscribes_to_its_state_and_obeys_the_networks_end_of_it() {
    let mut rig = Rig::new(account(Profile::Ims));
    let register = rig.expect("REGISTER");
    assert!(register.one("Authorization").ends_with("nonce=\"\", response=\"\""));
    rig.reply(&register, "200 OK", &["Service-Route: <sip:scscf.ims.test;lr>"], "");
    let subscribe = rig.expect("SUBSCRIBE");
    assert!(
        subscribe.one("Event") == "reg" && subscribe.all("Route")[1] == "<sip:scscf.ims.test;lr>"
    );
    rig.reply(&subscribe, "200 OK", &[CONTACT, "Expires: 600"], "");
    rig.wait(300.0);
    assert!(rig.expect("SUBSCRIBE").one("To").ends_with(";tag=peer"));
    let ended = "<reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\"><registration><contact state=\"terminated\" event=\"deactivated\">\
        <uri>sip:alice@198.51.100.7:5062</uri></contact></registration></reginfo>";
    let head = "NOTIFY sip:alice@198.51.100.7 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:5070;branch=z9hG4bKn\r\nFrom: <sip:alice@ims.test>;tag=peer";
    let rest = format!(
        "To: {}\r\nCall-ID: {}\r\nCSeq: 1 NOTIFY\r\nEvent: reg",
        subscribe.one("From"),
        subscribe.one("Call-ID")
    );
    rig.receive(&proxy(), format!("{head}\r\n{rest}\r\n\r\n{ended}"));
    assert!(rig.take("200").is_some() && rig.take("REGISTER").is_some());
}

#[test]
fn voicemail_is_counted_also_when_nobody_subscribed() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.request(
        "NOTIFY sip:alice@198.51.100.7",
        &["Event: message-summary"],
        "Messages-Waiting: yes\r\nVoice-Message: 2/8 (0/2)\r\n",
    );
    assert!(
        rig.take("200").is_some()
            && matches!(rig.events.last(), Some(Event::Voicemail { new: 2, .. }))
    );
}

#[test]
fn aka_answers_a_fresh_challenge_resynchronises_a_stale_one_and_refuses_a_forged_one() {
    let keys = AkaKeys::with_op([1; 16], [2; 16]);
    for algorithm in [Algorithm::AkaV1, Algorithm::AkaV2] {
        let answer_to = |network: &AkaKeys, sqn| {
            let mut rig = Rig::idle(account(Profile::Ims));
            (rig.account.secret, rig.account.aka_sequence) = (Some(Secret::Aka(keys.clone())), 100);
            rig.start();
            let vector = network.vector(algorithm, [3; 16], sqn, [0x80, 0]);
            challenge(
                &mut rig,
                &[&format!(
                    "nonce=\"{}\", algorithm={}, qop=\"auth\"",
                    vector.nonce,
                    algorithm.name()
                )],
            );
            let stored = rig.events.iter().any(
                |event| matches!(event, Event::AkaSequence { sequence, .. } if *sequence == sqn),
            );
            (
                Authorization::parse(rig.expect("REGISTER").one("Authorization")).unwrap(),
                vector,
                stored,
            )
        };
        let (fresh, vector, stored) = answer_to(&keys, 101);
        assert!(
            stored && fresh.response == fresh.expected(&vector.password, &Method::Register, b"")
        );
        let (stale, vector, stored) = answer_to(&keys, 100);
        assert_eq!(keys.resynchronise(&vector.nonce, stale.auts.as_ref().unwrap()), Some(100));
        assert!(!stored && stale.response == stale.expected(b"", &Method::Register, b""));
        let (forged, _, stored) = answer_to(&AkaKeys::with_op([9; 16], [2; 16]), 101);
        assert!(!stored && forged.response.is_empty() && forged.auts.is_none());
    }
}

#[test]
fn sec_agree_moves_to_tls_and_repeats_the_servers_list() {
    let mut rig = Rig::idle(account(Profile::Ims));
    rig.account.sec_agree = true;
    rig.start();
    let first = rig.expect("REGISTER");
    assert_eq!(
        [first.one("Security-Client"), first.one("Require"), first.one("Proxy-Require")],
        ["tls", "sec-agree", "sec-agree"]
    );
    let list = "ipsec-3gpp;q=0.9, tls;q=0.1";
    rig.reply(
        &first,
        "401 Unauthorized",
        &[&format!("Security-Server: {list}"), "WWW-Authenticate: Digest realm=\"r\", nonce=\"n\""],
        "",
    );
    let second = rig.accept_registration();
    rig.dial("112");
    let invite = rig.expect("INVITE");
    for sent in [second, invite] {
        assert_eq!(
            (&sent.flow, sent.one("Security-Verify")),
            (&Flow::new(Transport::Tls, "192.0.2.1:5071".parse().unwrap()), list)
        );
    }
}
