//! A real SIM: AKA and the identities on an ISIM (TS 31.103) or a USIM (TS 31.102).
//!
//! The commands are those of ETSI TS 102 221. The [driver](crate::driver::read_card) carries them
//! to the card.

use zeroize::Zeroizing;

use crate::ipsec::SessionKeys;
use crate::message::Uri;

const ISIM: &[u8] = &[0xa0, 0, 0, 0, 0x87, 0x10, 0x04];
const USIM: &[u8] = &[0xa0, 0, 0, 0, 0x87, 0x10, 0x02];
const MAX_APPLICATIONS: u8 = 8;
const OK: u16 = 0x9000;
const PIN_NEEDED: u16 = 0x6982;
const BAD_MAC: u16 = 0x9862;
/// The answer to a bare VERIFY when no wrong PIN has been tried since the last right one.
const THREE_TRIES_LEFT: u16 = 0x63c3;

/// A SIM in a PC/SC reader.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Card {
    /// Part of the reader's name; by default the first reader with a card.
    pub reader: Option<String>,
    /// It is used only if the card asks, and only while the card has all three tries left.
    pub pin: Option<String>,
}

impl std::fmt::Debug for Card {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Card").field("reader", &self.reader).finish_non_exhaustive()
    }
}

/// Why a card cannot be used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CardError {
    /// There is no PC/SC library, or its service does not run.
    #[error("The smart card service is not running; on Linux, install pcscd")]
    NoService,
    /// No reader, or none of that name, holds a card.
    #[error("There is no SIM in a card reader")]
    NoCard,
    /// It has neither application.
    #[error("The card has no USIM or ISIM")]
    NoApplication,
    /// It wants a PIN of four to eight digits, and there is none.
    #[error("The SIM needs its PIN")]
    PinNeeded,
    /// It has refused the PIN.
    #[error("The SIM refused the PIN, which will not be tried again")]
    WrongPin,
    /// A wrong PIN has been tried before, and another could block it.
    #[error("The SIM has had a wrong PIN; unlock it in a mobile phone first")]
    PinAtRisk,
    /// It is silent, or its answer makes no sense.
    #[error("The SIM cannot be read")]
    Unreadable,
}

/// A card's response to an AKA challenge.
#[derive(Clone, PartialEq, Eq)]
pub struct CardAnswer(pub(super) Answer);

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Answer {
    Accepted { res: Zeroizing<Vec<u8>>, keys: SessionKeys },
    Resynchronise { auts: Vec<u8> },
    NotAuthentic,
}

impl std::fmt::Debug for CardAnswer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("CardAnswer(hidden)")
    }
}

/// The identities that are stored on a card.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CardIdentities {
    /// The private identity.
    pub private: String,
    /// The public identity to register.
    pub public: Uri,
}

/// Sends a command, and returns the card's data with its two status bytes.
pub(crate) type Transmit<'a> = &'a mut dyn FnMut(&[u8]) -> Result<Vec<u8>, CardError>;

/// A card whose ISIM, or else USIM, is selected.
pub(crate) struct Application<'a> {
    transmit: Transmit<'a>,
    pin: Option<&'a str>,
    is_isim: bool,
}

impl<'a> Application<'a> {
    pub(crate) fn select(card: &'a Card, transmit: Transmit<'a>) -> Result<Self, CardError> {
        let mut this = Self { transmit, pin: card.pin.as_deref(), is_isim: false };
        this.select_file(0x3f00)
            .and_then(|()| this.select_file(0x2f00))
            .or(Err(CardError::NoApplication))?;
        let records = (1..=MAX_APPLICATIONS).map_while(|n| this.run(&[0, 0xb2, n, 4, 0]).ok());
        let identifier =
            |record: Zeroizing<Vec<u8>>| Some(value(0x4f, value(0x61, &record)?)?.to_vec());
        let all: Vec<_> = records.filter_map(identifier).collect();
        let find = |kind| all.iter().find(|each| each.starts_with(kind));
        let chosen = find(ISIM).or(find(USIM)).ok_or(CardError::NoApplication)?;
        this.is_isim = chosen.starts_with(ISIM);
        this.run(&[&[0, 0xa4, 4, 0x0c, chosen.len() as u8], &chosen[..]].concat())?;
        Ok(this)
    }

    /// Runs AKA on RAND and AUTN.
    pub(crate) fn authenticate(&mut self, challenge: &[u8; 32]) -> Result<CardAnswer, CardError> {
        let (rand, autn) = challenge.split_at(16);
        let command = [&[0, 0x88, 0, 0x81, 34, 16], rand, &[16], autn, &[0]].concat();
        let (data, status) = self.run_unlocked(&command)?;
        let mut fields =
            std::iter::successors(data.get(1..).and_then(counted), |each| counted(each.1));
        let mut field = || fields.next().map(|each| each.0);
        let mut answer = || match (status, data.first()) {
            (BAD_MAC, _) => Some(Answer::NotAuthentic),
            (OK, Some(0xdc)) => Some(Answer::Resynchronise { auts: field()?.to_vec() }),
            (OK, Some(0xdb)) => Some(Answer::Accepted {
                res: field()?.to_vec().into(),
                keys: SessionKeys { ck: field()?.try_into().ok()?, ik: field()?.try_into().ok()? },
            }),
            _ => None,
        };
        answer().map(CardAnswer).ok_or(CardError::Unreadable)
    }

    pub(crate) fn identities(&mut self) -> Result<CardIdentities, CardError> {
        let (private, public) = if self.is_isim {
            let text = |data: &[u8]| String::from_utf8(value(0x80, data)?.to_vec()).ok();
            let private = text(&self.read(0x6f02)?);
            self.select_file(0x6f04)?;
            (private, text(&self.run(&[0, 0xb2, 1, 4, 0])?))
        } else {
            let private = identity_of_imsi(&self.read(0x6f07)?, &self.read(0x6fad)?);
            (private.clone(), private.map(|private| format!("sip:{private}")))
        };
        let public = public.and_then(|public| public.parse().ok()).filter(Uri::is_sip);
        let private = private.filter(|text| !text.is_empty() && !text.contains(char::is_control));
        let both = private.zip(public).ok_or(CardError::Unreadable)?;
        Ok(CardIdentities { private: both.0, public: both.1 })
    }

    fn read(&mut self, file: u16) -> Result<Zeroizing<Vec<u8>>, CardError> {
        self.select_file(file)?;
        self.run(&[0, 0xb0, 0, 0, 0])
    }

    fn select_file(&mut self, file: u16) -> Result<(), CardError> {
        let [high, low] = file.to_be_bytes();
        self.run(&[0, 0xa4, 0, 0x0c, 2, high, low]).map(drop)
    }

    fn run(&mut self, command: &[u8]) -> Result<Zeroizing<Vec<u8>>, CardError> {
        match self.run_unlocked(command)? {
            // The second says that the file ended before all that was asked for.
            (data, OK | 0x6282) => Ok(data),
            _ => Err(CardError::Unreadable),
        }
    }

    fn run_unlocked(&mut self, command: &[u8]) -> Result<(Zeroizing<Vec<u8>>, u16), CardError> {
        let answer = self.exchange(command)?;
        if answer.1 != PIN_NEEDED {
            return Ok(answer);
        }
        let is_pin =
            |pin: &&str| (4..=8).contains(&pin.len()) && pin.bytes().all(|b| b.is_ascii_digit());
        let pin = self.pin.take().filter(is_pin).ok_or(CardError::PinNeeded)?;
        // The card counts failed tries itself, so a wrong PIN is not repeated after a restart.
        if self.exchange(&[0, 0x20, 0, 1, 0])?.1 != THREE_TRIES_LEFT {
            return Err(CardError::PinAtRisk);
        }
        let mut verify = Zeroizing::new([&[0, 0x20, 0, 1, 8], pin.as_bytes()].concat());
        verify.resize(13, 0xff);
        match self.exchange(&verify)?.1 {
            OK => self.exchange(command),
            _ => Err(CardError::WrongPin),
        }
    }

    /// One command, with the further ones that the T=0 protocol may ask for.
    fn exchange(&mut self, command: &[u8]) -> Result<(Zeroizing<Vec<u8>>, u16), CardError> {
        let mut command = Zeroizing::new(command.to_vec());
        for _ in 0..3 {
            let answer = Zeroizing::new((self.transmit)(&command)?);
            let (data, status) = answer.split_last_chunk().ok_or(CardError::Unreadable)?;
            *command = match (*status, &command[..]) {
                ([0x61, length], _) => vec![0, 0xc0, 0, 0, length],
                ([0x6c, length], &[class, code @ (0xb0 | 0xb2 | 0xc0), p1, p2, _]) => {
                    vec![class, code, p1, p2, length]
                }
                _ => return Ok((data.to_vec().into(), u16::from_be_bytes(*status))),
            };
        }
        Err(CardError::Unreadable)
    }
}

/// Splits off a field that starts with its length.
fn counted(data: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = data.split_first()?;
    rest.split_at_checked((*length).into())
}

/// The value of the BER-TLV object that `data` starts with, if it has this tag.
fn value(tag: u8, data: &[u8]) -> Option<&[u8]> {
    let rest = data.strip_prefix(&[tag])?;
    Some(counted(rest.strip_prefix(&[0x81]).unwrap_or(rest))?.0)
}

/// The private identity that TS 23.003 13.3 derives, from EF-IMSI and EF-AD.
fn identity_of_imsi(imsi: &[u8], administrative: &[u8]) -> Option<String> {
    let nibbles = counted(imsi)?.0.iter().flat_map(|byte| [byte & 15, byte >> 4]);
    let digits: String =
        nibbles.skip(1).map_while(|nibble| char::from_digit(nibble.into(), 10)).collect();
    let network_digits =
        if administrative.get(3).is_some_and(|byte| byte & 15 == 3) { 3 } else { 2 };
    let (country, network) = (digits.get(..3)?, digits.get(3..)?.get(..network_digits)?);
    Some(format!("{digits}@ims.mnc{network:0>3}.mcc{country}.3gppnetwork.org"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A USIM whose PIN is 1234. It returns its identities, and how many tries it has left.
    fn read_usim(pin: Option<&str>, mut tries: u8) -> (Result<CardIdentities, CardError>, u8) {
        let (mut file, mut unlocked) = (Vec::new(), false);
        let mut transmit = |command: &[u8]| {
            let answer = match (hex::encode(command).as_str(), &file[..]) {
                (select, _) if select.starts_with("00a4") => {
                    file = command[5..].to_vec();
                    "9000".into()
                }
                ("00b2010400", _) => "6c0b".into(),
                ("00b201040b", _) => "61094f07a00000008710029000".into(),
                ("00b0000000", [0x6f, 0x07]) if !unlocked => "6982".into(),
                ("00b0000000", [0x6f, 0x07]) => "0829435190999999999000".into(),
                ("00b0000000", [0x6f, 0xad]) => "000000029000".into(),
                ("0020000100", _) => format!("63c{tries}"),
                ("002000010831323334ffffffff", _) => {
                    unlocked = true;
                    "9000".into()
                }
                (verify, _) if verify.starts_with("0020") => {
                    tries -= 1;
                    format!("63c{tries}")
                }
                _ => "6a83".into(),
            };
            Ok(hex::decode::<String>(answer).unwrap())
        };
        let card = Card { reader: None, pin: pin.map(Into::into) };
        (Application::select(&card, &mut transmit).and_then(|mut usim| usim.identities()), tries)
    }

    #[test]
    fn a_usims_identities_are_those_of_the_example_in_ts_23_003() {
        let identities = read_usim(Some("1234"), 3).0.unwrap();
        let private = "234150999999999@ims.mnc015.mcc234.3gppnetwork.org";
        assert_eq!(identities.private, private);
        assert_eq!(identities.public.to_string(), format!("sip:{private}"));
    }

    #[test]
    fn a_pin_is_never_guessed_and_costs_one_try_at_most() {
        assert_eq!(read_usim(None, 3), (Err(CardError::PinNeeded), 3));
        assert_eq!(read_usim(Some("secret"), 3), (Err(CardError::PinNeeded), 3));
        assert_eq!(read_usim(Some("0000"), 3), (Err(CardError::WrongPin), 2));
        assert_eq!(read_usim(Some("0000"), 2), (Err(CardError::PinAtRisk), 2));
    }
}
