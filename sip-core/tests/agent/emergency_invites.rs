//! The numbered items of TS 24.229 5.1.6.8.2, .3 and .4. `docs/conformance.md` maps them to these.

use sip_core::emergency::{GeolocationStyle, Procedure};
use sip_core::location::{Civic, Location};
use sip_core::net::Transport;
use sip_core::ua::{EmergencyRegistration, Profile, Whereabouts};

use crate::rig::*;

const THREE: [Procedure; 3] =
    [Procedure::Anonymous, Procedure::EmergencyRegistered, Procedure::Registered];
const REGISTERED: [Procedure; 2] = [Procedure::EmergencyRegistered, Procedure::Registered];

/// The INVITE that the phone sends of its own accord in the state that calls for `procedure`.
fn invite(procedure: Procedure, dialled: &str, prepare: impl FnOnce(&mut Rig)) -> (Rig, Sent) {
    let mut rig = Rig::idle(account(Profile::Ims));
    rig.locate(None);
    prepare(&mut rig);
    match procedure {
        Procedure::Anonymous => rig.account.user = None,
        Procedure::EmergencyRegistered => {
            rig.account.emergency_registration = EmergencyRegistration::Always
        }
        _ => {}
    }
    rig.start();
    if procedure != Procedure::Anonymous {
        rig.accept_registration();
    }
    rig.dial(dialled);
    if procedure == Procedure::EmergencyRegistered {
        assert!(rig.accept_registration().one("Contact").contains(";sos>"));
    }
    let invite = rig.expect("INVITE");
    (rig, invite)
}

fn plain(procedure: Procedure) -> Sent {
    invite(procedure, "112", |rig| rig.refuses_tcp = true).1
}

#[test]
fn unregistered_from_is_anonymous_and_asserts_no_identity() {
    let invite = plain(Procedure::Anonymous);
    assert!(invite.one("From").starts_with("\"Anonymous\" <sip:anonymous@anonymous.invalid>;tag="));
    assert!(invite.lacks("P-Preferred-Identity"));
}

#[test]
fn request_uri_and_to_are_the_service_urn() {
    let cases = [
        ("112", "urn:service:sos"),
        ("911", "urn:service:sos"),
        ("URN:Service:SOS.Fire", "urn:service:sos.fire"),
    ];
    for procedure in THREE {
        for (dialled, urn) in cases {
            let invite = invite(procedure, dialled, |_| ()).1;
            assert_eq!(invite.first_line(), format!("INVITE {urn} SIP/2.0"));
            assert_eq!(invite.one("To"), format!("<{urn}>"));
            assert!(invite.one("Accept").starts_with("application/sdp, application/3gpp-ims+xml"));
        }
    }
}

#[test]
fn only_a_whole_dial_string_is_an_emergency() {
    for dialled in ["1125550", "9112", "+112", "sip:112@elsewhere.test"] {
        let invite =
            invite(Procedure::Registered, dialled, |rig| rig.locate(position("48.2,16.37"))).1;
        assert!(
            invite.first_line().starts_with("INVITE sip:") && invite.lacks("Geolocation"),
            "{dialled}"
        );
    }
}

#[test]
fn access_network_info_is_in_all_but_ack_and_cancel() {
    for procedure in THREE {
        let (mut rig, invite) = invite(procedure, "112", |_| ());
        assert_eq!(invite.one("P-Access-Network-Info"), ACCESS_POINT);
        rig.reply(&invite, "183 Progress", &[CONTACT, "Require: 100rel", "RSeq: 1"], "");
        assert_eq!(rig.expect("PRACK").one("P-Access-Network-Info"), ACCESS_POINT);
        let call = rig.events.iter().find_map(|event| {
            if let sip_core::ua::Event::Call(id, _) = event { Some(*id) } else { None }
        });
        let mut peer = rig.answer(call.unwrap(), &invite, &[]);
        rig.reply(&invite, "200 OK", &[CONTACT, HAS_SDP], SDP);
        assert!(rig.expect("ACK").lacks("P-Access-Network-Info"));
        rig.in_dialog(&mut peer, "UPDATE", &[], "");
        assert_eq!(rig.expect("200").one("P-Access-Network-Info"), ACCESS_POINT);
        rig.agent.hang_up(rig.now, peer.call);
        assert_eq!(rig.expect("BYE").one("P-Access-Network-Info"), ACCESS_POINT);

        let call = rig.dial("112");
        let invite = rig.expect("INVITE");
        rig.reply(&invite, "180 Ringing", &[], "");
        rig.agent.hang_up(rig.now, call);
        assert!(rig.expect("CANCEL").lacks("P-Access-Network-Info"));
    }
}

#[test]
fn unregistered_contact_and_via_name_the_source_address() {
    for (refuses_tcp, transport, parameter) in [(true, "UDP", ""), (false, "TCP", ";transport=tcp")]
    {
        let (_, invite) = invite(Procedure::Anonymous, "112", |rig| {
            rig.refuses_tcp = refuses_tcp;
            rig.locate(position("48.2,16.37"));
        });
        assert_eq!(invite.flow.transport.to_string(), transport);
        assert_eq!(
            invite.one("Contact"),
            format!(
                "<sip:anonymous@198.51.100.7:5062{parameter};ob>;+sip.instance=\"<{INSTANCE}>\""
            )
        );
        let via = invite.one("Via");
        assert!(
            via.starts_with(&format!("SIP/2.0/{transport} 198.51.100.7:5062;branch=z9hG4bK"))
                && via.ends_with(";rport;keep"),
            "{via}"
        );
    }
}

#[test]
fn a_location_value_is_a_pidf_part_that_geolocation_points_to() {
    let address =
        Civic::from_pairs([("country", "AT"), ("NAM", "Müller & Söhne <\"Hof\">")]).unwrap();
    for procedure in THREE {
        let location =
            Location::new(Some("geo:48.2,16.37;u=20".parse().unwrap()), Some(address.clone()))
                .unwrap();
        let (_, invite) = invite(procedure, "112", |rig| rig.locate(Some(location.clone())));
        let id = invite.one("Geolocation").strip_prefix("<cid:").unwrap();
        assert_eq!(invite.one("Geolocation-Routing"), "yes");
        assert!(invite.one("Content-Type").starts_with("multipart/mixed;boundary="));
        let document = invite
            .body()
            .split_once(&format!("Content-Type: application/pidf+xml\r\nContent-ID: <{id}\r\n\r\n"))
            .unwrap()
            .1;
        let arrived =
            Location::from_pidf(document.split("\r\n--").next().unwrap().as_bytes()).unwrap();
        assert!(arrived.same_place(&location) && document.contains("48.2 16.37"));
        assert_eq!(invite.one("Content-Length"), invite.body().len().to_string());
        assert_eq!(invite.flow.transport, Transport::Tcp);
    }
}

#[test]
fn a_location_reference_is_in_geolocation_with_its_option_tag() {
    for procedure in THREE {
        for (uri, tag) in
            [("https://lis.test/abc", "geolocation-http"), ("sip:abc@lis.test", "geolocation-sip")]
        {
            let invite = invite(procedure, "112", |rig| {
                rig.locate(Some(Location::from_reference(uri).unwrap()))
            })
            .1;
            assert_eq!(
                (invite.one("Geolocation"), invite.one("Geolocation-Routing")),
                (format!("<{uri}>").as_str(), "yes")
            );
            assert!(invite.one("Supported").contains(tag));
            assert_eq!(invite.one("Content-Type"), "application/sdp");
        }
    }
}

#[test]
fn the_draft_style_has_inserted_by_and_routing_allowed() {
    for procedure in THREE {
        let (_, invite) = invite(procedure, "112", |rig| {
            rig.account.geolocation_style = GeolocationStyle::Draft;
            rig.locate(position("48.2,16.37"));
        });
        assert!(
            invite
                .one("Geolocation")
                .ends_with(">;inserted-by=\"198.51.100.7:5062\";routing-allowed=yes")
        );
        assert!(invite.lacks("Geolocation-Routing"));
    }
}

#[test]
fn with_no_location_none_is_claimed() {
    for invite in THREE.map(plain) {
        assert!(
            !invite.text.to_lowercase().contains("geolocation") && !invite.text.contains("pidf")
        );
    }
}

#[test]
fn keep_is_offered_unless_negotiated_or_switched_off() {
    for procedure in THREE {
        assert!(plain(procedure).one("Via").ends_with(";keep"));
        assert!(
            !invite(procedure, "112", |rig| rig.account.keep_alive = false)
                .1
                .one("Via")
                .contains("keep")
        );
    }
    for procedure in REGISTERED {
        assert!(
            !invite(procedure, "112", |rig| rig.via_params = ";keep=30")
                .1
                .one("Via")
                .contains("keep")
        );
    }
}

#[test]
fn the_route_is_the_p_cscf_alone_but_within_an_ordinary_registration() {
    const P_CSCF_ROUTE: &str = "<sip:192.0.2.1:5070;lr>";
    assert_eq!(plain(Procedure::Anonymous).all("Route"), [P_CSCF_ROUTE]);
    assert_eq!(plain(Procedure::EmergencyRegistered).all("Route"), [P_CSCF_ROUTE]);
    assert_eq!(
        plain(Procedure::Registered).all("Route"),
        [P_CSCF_ROUTE, "<sip:orig@scscf.ims.test;lr>"]
    );
}

#[test]
fn the_lost_route_is_added_only_within_an_ordinary_registration() {
    for procedure in THREE {
        let (_, invite) = invite(procedure, "112", |rig| {
            let mut whereabouts = Whereabouts::default();
            (whereabouts.location, whereabouts.answering_point) =
                (position("48.2,16.37"), "sip:psap.test".parse().ok());
            rig.agent.set_whereabouts(rig.now, whereabouts);
        });
        assert_eq!(
            invite.all("Route").last() == Some(&"<sip:psap.test;lr>"),
            procedure == Procedure::Registered
        );
    }
}

#[test]
fn with_no_port_the_default_one_is_used() {
    let invite = invite(Procedure::Anonymous, "112", |rig| {
        rig.account.proxies = vec!["sip:192.0.2.1".parse().unwrap()]
    })
    .1;
    assert_eq!(invite.flow.remote.port(), 5060);
}

#[test]
fn registered_from_and_preferred_identities_are_those_registered() {
    for invite in REGISTERED.map(plain) {
        assert!(invite.one("From").starts_with("<sip:alice@ims.test>;tag="));
        assert_eq!(
            invite.all("P-Preferred-Identity"),
            ["<sip:alice@ims.test>", "<tel:+15555550123>"]
        );
    }
}

#[test]
fn registered_contact_is_the_public_gruu_or_else_the_registered_address() {
    for invite in REGISTERED.map(plain) {
        assert_eq!(invite.one("Contact"), format!("<{GRUU}>"));
    }
    let mut rig = Rig::new(account(Profile::Ims));
    let register = rig.expect("REGISTER");
    rig.reply(&register, "200 OK", &[], "");
    rig.dial("112");
    assert!(rig.expect("INVITE").one("Contact").starts_with("<sip:alice@198.51.100.7:5062;"));
}

#[test]
fn during_an_unregistered_call_other_requests_are_refused() {
    let mut rig = Rig::anonymous();
    let mut peer = rig.connect("112", &[]);
    for line in [
        "INVITE sip:anonymous@198.51.100.7:5062",
        "OPTIONS sip:anonymous@198.51.100.7:5062",
        "MESSAGE sip:198.51.100.7",
    ] {
        rig.request(line, &[], "");
        rig.expect("403");
    }
    rig.in_dialog(&mut peer, "BYE", &[], "");
    rig.expect("200");
}

#[test]
fn behind_a_nat_stun_goes_at_the_negotiated_rate() {
    let mut rig = Rig::anonymous();
    (rig.refuses_tcp, rig.via_params) = (true, ";received=203.0.113.5;rport=40000;keep=10");
    rig.connect("112", &[]);
    let mut last = rig.now;
    for _ in 0..8 {
        while rig.sent.is_empty() {
            rig.wait(0.1);
        }
        let ping = rig.sent.pop_front().unwrap();
        assert_eq!(ping.bytes[..8], [0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42]);
        assert!(
            (seconds(8.0)..=seconds(10.0))
                .contains(&(ping.at - std::mem::replace(&mut last, ping.at)))
        );
        rig.receive(
            &ping.flow,
            sip_core::stun::respond(&ping.bytes, "203.0.113.5:40000".parse().unwrap()).unwrap(),
        );
    }
}

#[test]
fn on_tcp_the_connection_is_held_and_pinged_with_crlf() {
    let mut rig = Rig::anonymous();
    rig.via_params = ";received=203.0.113.5;rport=40000;keep=20";
    rig.locate(position("48.2,16.37"));
    let peer = rig.connect("112", &[]);
    rig.wait(600.0);
    assert!(
        (30..=37).contains(&rig.sent.len())
            && rig.sent.drain(..).all(|ping| ping.text == "\r\n\r\n" && ping.flow == peer.flow)
    );
    rig.agent.hang_up(rig.now, peer.call);
    assert!(
        rig.expect("BYE").flow == peer.flow
            && peer.flow.transport == Transport::Tcp
            && rig.closed.is_empty()
    );
}

#[test]
fn an_echoed_bare_keep_is_no_agreement() {
    let mut rig = Rig::anonymous();
    rig.via_params = ";received=203.0.113.5;rport=40000;keep";
    rig.connect("112", &[]);
    rig.wait(300.0);
    assert!(rig.sent.is_empty());
}

#[test]
fn the_emergency_registration_stands_apart_and_is_never_removed() {
    let mut rig = Rig::idle(account(Profile::Ims));
    rig.account.emergency_registration = EmergencyRegistration::Always;
    rig.start();
    let ordinary = rig.accept_registration();
    rig.dial("112");
    let first = rig.expect("REGISTER");
    rig.reply(
        &first,
        "401 Unauthorized",
        &["WWW-Authenticate: Digest realm=\"ims.test\", nonce=\"n\", qop=\"auth\""],
        "",
    );
    let second = rig.expect("REGISTER");
    for register in [&first, &second] {
        assert!(
            register.one("Contact").contains(";sos>;+sip.instance=")
                && register.one("Call-ID") != ordinary.one("Call-ID")
        );
        assert_eq!(register.one("Expires"), "600000");
    }
    rig.reply(&second, "200 OK", &[], "");
    assert!(rig.take("INVITE").is_some() && rig.take("SUBSCRIBE").is_none());
    rig.agent.shut_down(rig.now);
    let removal = rig.expect("REGISTER");
    assert_eq!((removal.one("Expires"), removal.one("Call-ID")), ("0", ordinary.one("Call-ID")));
    assert!(rig.take("REGISTER").is_none());
}

#[test]
fn the_invite_waits_a_second_at_most_for_a_location_which_then_follows() {
    let mut rig = Rig::anonymous();
    let mut whereabouts = Whereabouts::default();
    whereabouts.pending = true;
    rig.agent.set_whereabouts(rig.now, whereabouts);
    let call = rig.dial("112");
    rig.wait(0.99);
    assert!(rig.sent.is_empty());
    rig.wait(0.01);
    let invite = rig.expect("INVITE");
    rig.answer(call, &invite, &[]);
    assert!(invite.lacks("Geolocation") && rig.location_delivered() == Some(false));
    rig.locate(position("48.2,16.37"));
    assert!(rig.expect("UPDATE").body().contains("48.2 16.37"));
}

#[test]
fn additional_data_goes_where_the_account_asks_for_it() {
    let invite = invite(Procedure::Registered, "112", |rig| rig.account.additional_data = true).1;
    let pointers = invite.all("Call-Info");
    assert_eq!(pointers.len(), 2);
    for (pointer, block) in pointers.into_iter().zip(["DeviceInfo", "ProviderInfo"]) {
        let id = pointer
            .strip_prefix("<cid:")
            .unwrap()
            .strip_suffix(&format!(";purpose=EmergencyCallData.{block}"))
            .unwrap();
        assert!(
            invite.body().contains(&format!(
                "application/EmergencyCallData.{block}+xml\r\nContent-ID: <{id}"
            ))
        );
    }
}
