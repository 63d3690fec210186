//! What a button outside the window does: a headset's, a media key, or `mayday remote`. None dials,
//! and none ends a call on which help may depend.

use super::Command;
use super::state::{Call, Phase, State};
use crate::buttons::{Button, Lights};

const WINDOW_ONLY: &str = "an emergency call or its callback can be ended only in the window";

impl State {
    pub fn press(&self, button: Button) -> Result<Command, &'static str> {
        let ringing = self.calls.iter().rfind(|call| call.phase == Phase::Incoming);
        let to_mute = self.spoken_in().ok_or("there is no call to mute");
        match button {
            Button::AnswerOrEnd if ringing.is_some() => self.press(Button::Answer),
            // Answering would end the one that is dead, or is being dialled again.
            Button::Answer if self.has_vital_call() => Err(WINDOW_ONLY),
            Button::Answer => Ok(Command::Answer(ringing.ok_or("no call is ringing")?.id)),
            Button::HangUp => end(self.foremost()),
            Button::OnHook | Button::AnswerOrEnd => end(self.spoken_in()),
            Button::ToggleMute => Ok(Command::Mute(to_mute?.id, !to_mute?.muted)),
            Button::Mute(muted) => Ok(Command::Mute(to_mute?.id, muted)),
        }
    }

    pub fn lights(&self) -> Lights {
        Lights {
            ringing: self.calls.iter().any(|call| call.phase == Phase::Incoming),
            off_hook: self.calls.iter().any(|call| call.phase != Phase::Incoming),
            muted: self.spoken_in().is_some_and(|call| call.muted),
        }
    }

    fn spoken_in(&self) -> Option<&Call> {
        self.calls.iter().rfind(|call| call.phase != Phase::Incoming && !call.held)
    }
}

fn end(call: Option<&Call>) -> Result<Command, &'static str> {
    match call.ok_or("there is no call")? {
        call if call.policy().stays_up => Err(WINDOW_ONLY),
        call if call.in_conference => Ok(Command::EndConference),
        call => Ok(Command::HangUp(call.id)),
    }
}

#[cfg(test)]
mod tests {
    use sip_core::ua::CallClass;

    use super::*;

    #[test]
    fn ordinary_calls_are_worked_and_no_call_for_help_is_ended() {
        use Button::*;
        let call = |id, phase| Call::new(id, "Office", "200", phase, jiff::Timestamp::UNIX_EPOCH);
        let vital = |call| Call { class: CallClass::MarkedCallback, ..call };
        let (talking, ringing) = (call(1, Phase::Connected), call(2, Phase::Incoming));
        let (answer, mute) = (Some(&Command::Answer(2)), Some(&Command::Mute(1, true)));
        let (end, decline) = (Some(&Command::HangUp(1)), Some(&Command::HangUp(2)));
        let end_all = Some(&Command::EndConference);
        for (calls, expected) in [
            (vec![], [None; 5]),
            (vec![talking.clone()], [None, end, mute, end, end]),
            (vec![ringing.clone()], [answer, decline, None, None, answer]),
            (vec![talking.clone(), ringing.clone()], [answer, decline, mute, end, answer]),
            (vec![vital(talking.clone())], [None, None, mute, None, None]),
            (vec![vital(talking.clone()), ringing.clone()], [None, None, mute, None, None]),
            (vec![vital(ringing)], [answer, None, None, None, answer]),
            (
                vec![Call { in_conference: true, ..talking.clone() }],
                [None, end_all, mute, end_all, end_all],
            ),
            (
                vec![Call { class: CallClass::PossibleCallback, ..talking }],
                [None, None, mute, None, None],
            ),
        ] {
            let state = State { calls, ..State::default() };
            let done =
                [Answer, HangUp, ToggleMute, OnHook, AnswerOrEnd].map(|it| state.press(it).ok());
            assert_eq!(done.each_ref().map(Option::as_ref), expected, "{:?}", state.calls);
        }
    }
}
