//! 380 Alternative Service, the dialler, and trials that must stay trials.

use sip_core::emergency::Procedure;
use sip_core::ua::{CallEvent, DialOptions, End, Profile, Target};

use crate::rig::*;

const TRUSTED: &str = "P-Asserted-Identity: <sip:token@192.0.2.1:5070>";
const XML: &str = "Content-Type: application/3gpp-ims+xml";
const REGISTER_FIRST: &str = "<ims-3gpp version=\"1\"><alternative-service><type>emergency</type><reason>Try again</reason>\
    <action>emergency-registration</action></alternative-service></ims-3gpp>";
const NO_ACTION: &str = "<ims-3gpp version=\"1\"><alternative-service><type>emergency</type><reason/></alternative-service></ims-3gpp>";

fn refuse(rig: &mut Rig, headers: &[&str], body: &str) {
    let invite = rig.expect("INVITE");
    rig.reply(&invite, "380 Call 0900 now", headers, body);
    rig.expect("ACK");
}

fn reason(rig: &mut Rig) -> Option<String> {
    rig.last(
        |event| {
            if let CallEvent::AlternativeService(body) = event { Some(body.reason) } else { None }
        },
    )
}

fn procedure(rig: &mut Rig) -> Option<Procedure> {
    rig.last(
        |event| {
            if let CallEvent::Attempt(attempt) = event { Some(attempt.procedure) } else { None }
        },
    )
}

#[test]
fn the_action_leads_to_an_emergency_registration_in_any_form_of_the_body() {
    let old = "<?xml version=\"1.0\"?>\n<ims-3gpp version=\"1.0\">\n<alternative-service><type><emergency/></type>\
        <action><emergency-registration/></action><reason> Try again </reason></alternative-service></ims-3gpp>";
    let odd_type = "content-type: Application/3GPP-IMS+XML; sv=1";
    let forms = [
        ([XML, "Subject: none"], REGISTER_FIRST),
        ([odd_type, "Content-Disposition: render;handling=optional"], old),
    ];
    for profile in [Profile::Ims, Profile::Sip] {
        for (headers, body) in forms {
            let mut rig = Rig::registered(profile);
            rig.dial("112");
            refuse(&mut rig, &[TRUSTED, headers[0], headers[1]], body);
            assert!(rig.accept_registration().one("Contact").contains(";sos>"));
            assert_eq!(rig.expect("INVITE").first_line(), "INVITE urn:service:sos SIP/2.0");
            assert_eq!(
                (reason(&mut rig).as_deref(), procedure(&mut rig)),
                (Some("Try again"), Some(Procedure::EmergencyRegistered))
            );
        }
    }
}

#[test]
fn with_no_action_the_next_procedure_is_tried() {
    let mut rig = Rig::registered(Profile::Ims);
    rig.dial("112");
    refuse(&mut rig, &[TRUSTED, XML], NO_ACTION);
    rig.accept_registration();
    refuse(&mut rig, &[TRUSTED, XML], NO_ACTION);
    assert!(rig.expect("INVITE").one("From").contains("anonymous.invalid"));
}

#[test]
fn an_unknown_number_becomes_an_emergency_call_to_the_service_named() {
    let mut rig = Rig::registered(Profile::Ims);
    rig.locate(position("48.2,16.37"));
    rig.dial("5550");
    refuse(&mut rig, &[TRUSTED, XML, "Contact: <urn:service:sos.police>"], NO_ACTION);
    let invite = rig.expect("INVITE");
    assert_eq!(invite.first_line(), "INVITE urn:service:sos.police SIP/2.0");
    assert!(!invite.lacks("Geolocation") && procedure(&mut rig) == Some(Procedure::Registered));
}

#[test]
fn an_untrusted_380_is_a_refusal_like_any_other() {
    let restoration = REGISTER_FIRST.replace("<type>emergency", "<type>restoration");
    let forgeries = [
        ("Subject: none", REGISTER_FIRST),
        ("P-Asserted-Identity: <sip:border.ims.test;lr>", REGISTER_FIRST),
        ("P-Asserted-Identity: <sip:other@192.0.2.1:5070>", REGISTER_FIRST),
        (TRUSTED, &restoration),
        (TRUSTED, "<ims-3gpp"),
    ];
    for (identity, body) in forgeries {
        let mut rig = Rig::registered(Profile::Ims);
        rig.dial("5550");
        refuse(&mut rig, &[identity, XML, "Contact: <urn:service:sos>"], body);
        assert!(rig.sent.is_empty() && matches!(rig.ended(), Some(End::Failed(_))));
        assert!(!format!("{:?}", rig.events).contains("0900") && reason(&mut rig).is_none());
    }
}

fn with_dialler(options: DialOptions) -> (Rig, sip_core::ua::CallId) {
    let mut rig = Rig::registered(Profile::Ims);
    rig.configure(|settings| settings.has_dialler = true);
    let call = rig.dial_with("911", options);
    refuse(&mut rig, &[TRUSTED, XML], REGISTER_FIRST);
    (rig, call)
}

fn diallings(rig: &mut Rig) -> usize {
    rig.call_events().iter().filter(|event| **event == CallEvent::UseDialler("911".into())).count()
}

#[test]
fn the_dialler_comes_first_and_once_and_sip_goes_on_after_ten_seconds() {
    let (mut rig, _) = with_dialler(DialOptions::default());
    rig.wait(9.9);
    assert!(diallings(&mut rig) == 1 && rig.sent.is_empty());
    rig.wait(0.1);
    rig.accept_registration();
    refuse(&mut rig, &[TRUSTED, XML], REGISTER_FIRST);
    assert!(rig.take("INVITE").is_some() && diallings(&mut rig) == 1);
}

#[test]
fn sip_goes_on_at_once_when_the_dialler_fails() {
    let (mut rig, call) = with_dialler(DialOptions::default());
    rig.agent.dialler_failed(rig.now, call);
    rig.expect("REGISTER");
}

#[test]
fn a_trial_uses_neither_the_dialler_nor_another_account() {
    for trial in [true, false] {
        let mut options = DialOptions::default();
        options.trial = trial;
        let (mut rig, _) = with_dialler(options);
        let mut other = account(Profile::Sip);
        (other.name, other.user, other.proxies) =
            ("other".into(), None, vec!["sip:192.0.2.2".parse().unwrap()]);
        rig.agent.set_accounts(rig.now, vec![rig.account.clone(), other.clone()]);
        assert_eq!(diallings(&mut rig), usize::from(!trial));

        let mut rig = Rig::anonymous();
        rig.agent.set_accounts(rig.now, vec![rig.account.clone(), other]);
        let mut options = DialOptions::default();
        options.trial = trial;
        rig.dial_with("112", options);
        rig.wait(60.0);
        assert_eq!(
            rig.sent.iter().any(|sent| sent.flow.remote.ip().to_string() == "192.0.2.2"),
            !trial
        );
    }
}

#[test]
fn a_test_call_never_becomes_a_real_one() {
    for number in [None, Some("933"), Some("112")] {
        let mut rig = Rig::registered(Profile::Ims);
        rig.configure(|settings| settings.has_dialler = true);
        rig.agent
            .dial(rig.now, &Target::test(number, &rig.account), ports(), DialOptions::default())
            .unwrap();
        let statuses = ["404 Not Found", "380 Alternative Service"].into_iter().cycle();
        for status in statuses.take(40) {
            let Some(invite) = rig.take_soon("INVITE") else { break };
            assert!(
                ["INVITE urn:service:test.sos ", "INVITE sip:933@"]
                    .iter()
                    .any(|start| invite.text.starts_with(start))
            );
            rig.reply(
                &invite,
                status,
                &[TRUSTED, XML, "Contact: <urn:service:sos>"],
                REGISTER_FIRST,
            );
        }
        assert!(
            matches!(rig.ended(), Some(End::Failed(_)))
                && rig.take("REGISTER").is_none()
                && !rig.agent.expects_callback()
        );
        assert!(!rig.call_events().iter().any(|event| matches!(event, CallEvent::UseDialler(_))));
    }
}

#[test]
fn a_tester_can_switch_the_fallbacks_off() {
    let mut rig = Rig::registered(Profile::Ims);
    let mut options = DialOptions::default();
    (options.procedure, options.no_fallback) = (Some(Procedure::Anonymous), true);
    rig.dial_with("112", options);
    let invite = rig.expect("INVITE");
    rig.reply(&invite, "416 Unsupported", &[], "");
    assert!(
        invite.one("From").contains("anonymous")
            && rig.take("INVITE").is_none()
            && rig.ended().is_some()
    );
}
