//! The half hour in which the answering point may call back (RFC 6881 ED-68, RFC 7090).

use sip_core::ua::{CallEvent, Profile};

use crate::rig::*;

fn unreachable(forward: bool) -> Rig {
    let mut rig = Rig::registered(Profile::Sip);
    rig.configure(|settings| {
        (settings.do_not_disturb, settings.forward_to) = (true, forward.then(|| "300".into()))
    });
    rig
}

fn is_labelled(rig: &mut Rig) -> Option<bool> {
    rig.last(
        |event| if let CallEvent::Incoming(caller) = event { Some(caller.callback) } else { None },
    )
}

#[test]
fn a_callback_rings_and_is_labelled_for_thirty_minutes_only() {
    for (forward, refusal) in [(false, "486"), (true, "302")] {
        let mut rig = unreachable(forward);
        let peer = rig.connect("112", &[]);
        rig.agent.hang_up(rig.now, peer.call);
        rig.wait(1799.0);
        rig.invite_us(&["Priority: psap-callback"]);
        assert!(rig.take("180").is_some() && is_labelled(&mut rig) == Some(true));
        rig.invite_us(&[]);
        assert!(rig.take("180").is_some() && is_labelled(&mut rig) == Some(false));
        rig.wait(2.0);
        rig.invite_us(&["Priority: psap-callback"]);
        assert!(rig.take(refusal).is_some() && is_labelled(&mut rig) == Some(false));
    }
}

#[test]
fn the_window_can_be_restored_after_a_restart() {
    let mut rig = unreachable(false);
    rig.agent.expect_callback(rig.now + seconds(60.0));
    rig.invite_us(&["Priority: psap-callback"]);
    assert!(rig.take("180").is_some() && is_labelled(&mut rig) == Some(true));
}

#[test]
fn the_contact_of_an_anonymous_call_can_be_called_back() {
    let mut rig = Rig::anonymous();
    let line = "INVITE sip:anonymous@198.51.100.7:5062;ob";
    rig.request(line, &[HAS_SDP], SDP);
    rig.expect("404");
    let peer = rig.connect("112", &[]);
    rig.agent.hang_up(rig.now, peer.call);
    rig.request(line, &[HAS_SDP], SDP);
    rig.expect("180");
}

#[test]
fn calls_are_never_forwarded_to_an_emergency_number() {
    let mut rig = Rig::registered(Profile::Sip);
    rig.configure(|settings| settings.forward_to = Some("112".into()));
    rig.invite_us(&[]);
    rig.expect("180");
}
