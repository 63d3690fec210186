//! What the `phone` and `lab` targets share: our phone and our lab network, talking to each other
//! in virtual time.
//!
//! Random bytes never pass a digest or a Call-ID, so the fuzzer does not write the conversation.
//! It chooses what the two users do, and changes messages on their way to the side under test.

mod link;
mod reach;
#[path = "../../lab/tests/network/rig.rs"]
#[allow(dead_code, reason = "the lab's tests use the rest")]
mod rig;
mod story;

pub use story::Side;

/// Plays one input. It panics if either side does, or breaks one of its promises.
pub fn play(side: Side, input: &[u8]) {
    reach::count(reach::milestones(&story::play(side, input)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forged_notify_lights_a_lamp() {
        let notify = b"Event: dialog\nSubscription-State: active\n\n<dialog-info version='1'/>";
        let lights = |earlier: u8| {
            let steps =
                [&b"\0\x01\0watch"[..], b"\x03\0\0", &[&[9, 7, 2 * earlier], &notify[..]].concat()];
            let rig = story::play(Side::Phone, &steps.join(&story::SEPARATOR));
            reach::milestones(&rig).contains("lamp")
        };
        assert!((0..4).any(lights));
    }

    #[test]
    fn inputs_with_no_guidance_reach_every_milestone_that_needs_no_document() {
        let mut random = sip_core::Random::seeded(1);
        let mut missing = reach::NAMES.to_vec();
        missing.retain(|name| *name != "lamp");
        for side in [Side::Phone, Side::Lab].into_iter().cycle().take(400) {
            let steps = [(); 12].map(|()| {
                let mut step = [0; 4].map(|_| random.number(0..=254) as u8);
                step[3] = story::SEPARATOR;
                step
            });
            let reached = reach::milestones(&story::play(side, steps.as_flattened()));
            missing.retain(|name| !reached.contains(name));
            if missing.is_empty() {
                return;
            }
        }
        panic!("never reached: {missing:?}");
    }
}
