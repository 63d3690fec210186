//! What a network does with an INVITE that it will not connect.

use std::time::Duration;

use crate::dice::Dice;

pub(crate) const ANNOUNCEMENT: Duration = Duration::from_secs(2);
pub(crate) const STATUSES: &[u16] = &[
    300, 301, 302, 305, 380, 400, 401, 402, 403, 404, 405, 406, 407, 408, 410, 413, 414, 415, 416,
    420, 421, 424, 433, 480, 481, 482, 483, 484, 485, 486, 487, 488, 491, 493, 500, 501, 502, 503,
    504, 505, 513, 580, 600, 603, 604, 606,
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Disguise {
    Status(u16),
    RetryAfter(u16, u32),
    /// 183 with early media, and the status after the recording.
    Announced(u16),
    /// A 380 from the P-CSCF, with this action.
    Alternative(Option<&'static str>),
    TryingAlone,
    Silence,
    /// It closes the connection. Over UDP that is silence.
    Reset,
    /// The phone has no route to anywhere.
    Offline,
    /// The server reads nothing, and afterwards all that has piled up.
    Stall,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Manner {
    /// It answers as the RFCs would have it for its objection.
    Frank,
    Always(Disguise),
    /// Drawn anew for each INVITE, with no regard to the objection.
    Random,
}

impl Disguise {
    pub(crate) fn random(dice: &mut Dice, may_be_busy: bool) -> Self {
        loop {
            let status = dice.pick(STATUSES);
            let rare = [
                Self::RetryAfter(status, dice.pick(&[1, 5, 30])),
                Self::Announced(status),
                Self::TryingAlone,
                Self::Silence,
                Self::Reset,
            ];
            let drawn = dice.maybe(50, &rare).unwrap_or(Self::Status(status));
            // With Retry-After, "busy" keeps the third try for itself.
            if !drawn.says_busy() || may_be_busy && !matches!(drawn, Self::RetryAfter(..)) {
                return drawn;
            }
        }
    }

    /// How every INVITE fares while a fault lasts.
    pub(crate) fn passing(dice: &mut Dice) -> Self {
        let status = dice.pick(&[408, 480, 500, 502, 503, 504]);
        let retry = Self::RetryAfter(dice.pick(&[404, 500, 503, 603]), dice.pick(&[1, 5]));
        dice.pick(&[Self::Status(status), retry, Self::Silence, Self::Reset, Self::Offline])
    }

    pub(crate) fn says_busy(self) -> bool {
        matches!(
            self,
            Self::Status(486 | 600) | Self::RetryAfter(486 | 600, _) | Self::Announced(486 | 600)
        )
    }
}
