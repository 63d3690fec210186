//! What a headset's reports mean (HID Usage Tables: Telephony, and LED).

use super::descriptor::{Control, Descriptor, Direction, Usage};
use mayday_model::buttons::{Button, Lights};

const HOOK_SWITCH: Usage = 0x0b_0020;
const DROP: Usage = 0x0b_0026;
const PHONE_MUTE: Usage = 0x0b_002f;
const RINGER: Usage = 0x0b_009e;
const MUTE_LIGHT: Usage = 0x08_0009;
const OFF_HOOK_LIGHT: Usage = 0x08_0017;
const RING_LIGHT: Usage = 0x08_0018;

pub struct Telephony {
    descriptor: Descriptor,
    /// The buttons, and whether each was down in the last report.
    buttons: Vec<(Control, bool)>,
    shown: Lights,
}

impl Telephony {
    /// `None` for a device with no hook switch, which is no headset.
    pub fn of(descriptor: &[u8]) -> Option<Self> {
        let descriptor = Descriptor::parse(descriptor)?;
        let is_button = |control: &&Control| {
            control.direction == Direction::Input
                && [HOOK_SWITCH, DROP, PHONE_MUTE].contains(&control.usage)
        };
        let buttons = descriptor.controls.iter().filter(is_button).map(|it| (*it, false));
        let buttons: Vec<_> = buttons.collect();
        buttons.iter().find(|(control, _)| control.usage == HOOK_SWITCH)?;
        Some(Self { descriptor, buttons, shown: Lights::default() })
    }

    pub fn read(&mut self, report: &[u8]) -> Vec<Button> {
        let pressed = self.buttons.iter_mut().filter_map(|(control, was_down)| {
            let data = match control.report {
                0 => report,
                number => report.strip_prefix(&[number])?,
            };
            let down = data.get(control.bit as usize / 8)? & mask(control) != 0;
            if std::mem::replace(was_down, down) == down {
                return None;
            }
            match control.usage {
                HOOK_SWITCH if control.is_relative => down.then_some(Button::AnswerOrEnd),
                // A headset repeats what its light is told, and that is no press.
                HOOK_SWITCH if down => self.shown.ringing.then_some(Button::Answer),
                HOOK_SWITCH => self.shown.off_hook.then_some(Button::OnHook),
                PHONE_MUTE if control.latches => Some(Button::Mute(down)),
                PHONE_MUTE => down.then_some(Button::ToggleMute),
                _ => down.then_some(Button::HangUp),
            }
        });
        pressed.collect()
    }

    /// The reports to write, each after its number.
    pub fn show(&mut self, lights: Lights) -> Vec<Vec<u8>> {
        let before = std::mem::replace(&mut self.shown, lights);
        let outputs = self.descriptor.bits.iter().filter(|((way, _), _)| *way == Direction::Output);
        let changed = outputs.filter_map(|(&(_, number), &bits)| {
            let report = self.output(number, bits, lights);
            (report != self.output(number, bits, before)).then_some(report)
        });
        changed.collect()
    }

    fn output(&self, number: u8, bits: u32, lights: Lights) -> Vec<u8> {
        let mut data = vec![0; bits.div_ceil(8) as usize];
        let is_in_it = |it: &&Control| (it.direction, it.report) == (Direction::Output, number);
        for control in self.descriptor.controls.iter().filter(is_in_it) {
            let is_lit = match control.usage {
                OFF_HOOK_LIGHT => lights.off_hook,
                RING_LIGHT | RINGER => lights.ringing,
                MUTE_LIGHT => lights.muted,
                _ => false,
            };
            if let Some(byte) = data.get_mut(control.bit as usize / 8).filter(|_| is_lit) {
                *byte |= mask(control);
            }
        }
        [vec![number], data].concat()
    }
}

fn mask(control: &Control) -> u8 {
    1_u8.rotate_left(control.bit)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Volume keys in report 1. In report 2: hook switch, line busy, relative mute and flash; and
    /// lights for off-hook, mute and ring. In report 3: a ringer.
    const HEADSET: &[u8] = b"\x05\x0c\x09\x01\xa1\x01\x85\x01\x15\x00\x25\x01\x09\xe9\x09\xea\
        \x75\x01\x95\x02\x81\x02\x95\x06\x81\x01\xc0\
        \x05\x0b\x09\x05\xa1\x01\x85\x02\x09\x20\x09\x97\x95\x02\x81\x22\x09\x2f\x09\x21\x81\x06\
        \x95\x0c\x81\x01\xa4\x05\x08\x09\x17\x09\x09\x09\x18\x95\x03\x91\x22\xb4\x95\x0d\x91\x01\
        \x85\x03\x0b\x9e\x00\x0b\x00\x95\x01\x91\x22\x95\x07\x91\x01\xc0";
    /// No report numbers: four bits of padding, then a relative hook button and a mute slider.
    const HANDSET: &[u8] = b"\x05\x0b\x09\x01\xa1\x01\x75\x04\x95\x01\x81\x01\x75\x01\
        \x09\x20\x81\x06\x09\x2f\x81\x22\xc0";
    const RINGING: Lights = Lights { ringing: true, off_hook: false, muted: false };
    const TALKING: Lights = Lights { ringing: false, off_hook: true, muted: false };

    #[test]
    fn a_headset_rings_answers_mutes_and_hangs_up() {
        let mut headset = Telephony::of(HEADSET).unwrap();
        assert_eq!(headset.show(RINGING), [vec![2, 0b100, 0], vec![3, 1]]);
        assert_eq!(headset.read(&[1, 0b01]), [], "the volume is the system's");
        assert_eq!(headset.read(&[2, 0b001, 0]), [Button::Answer]);
        assert_eq!(headset.show(TALKING), [vec![2, 0b001, 0], vec![3, 0]]);
        assert_eq!(headset.read(&[2, 0b101, 0]), [Button::ToggleMute]);
        assert_eq!(headset.read(&[2, 0b001, 0]), []);
        assert_eq!(headset.show(Lights { muted: true, ..TALKING }), [[2, 0b011, 0]]);
        assert_eq!(headset.read(&[2, 0, 0]), [Button::OnHook]);
    }

    #[test]
    fn a_hook_switch_that_follows_its_light_presses_nothing() {
        let mut headset = Telephony::of(HEADSET).unwrap();
        headset.show(TALKING);
        assert_eq!(headset.read(&[2, 1, 0]), []);
        headset.show(RINGING);
        assert_eq!(headset.read(&[2, 0, 0]), []);
    }

    #[test]
    fn a_button_that_springs_back_and_a_slider_that_stays_are_told_apart() {
        let mut handset = Telephony::of(HANDSET).unwrap();
        let pressed = [0x10, 0x00, 0x20, 0x00].map(|report| handset.read(&[report]));
        assert_eq!(
            pressed.concat(),
            [Button::AnswerOrEnd, Button::Mute(true), Button::Mute(false)]
        );
    }

    #[test]
    fn other_devices_and_damaged_descriptors_do_no_harm() {
        assert!(Telephony::of(&HEADSET[..27]).is_none());
        for (at, byte) in (0..HEADSET.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
            let mut damaged = HEADSET.to_vec();
            damaged[at] = byte;
            if let Some(mut headset) = Telephony::of(&damaged) {
                assert!(headset.show(TALKING).iter().all(|report| report.len() <= 257));
                assert_eq!(headset.read(&[]), []);
            }
        }
    }
}
