//! As much of BER as LDAP uses (RFC 4511 5.1): tags of one byte, and definite lengths.

use std::io::{self, Read};

pub(super) const BOOLEAN: u8 = 0x01;
pub(super) const INTEGER: u8 = 0x02;
pub(super) const STRING: u8 = 0x04;
pub(super) const ENUMERATED: u8 = 0x0a;
pub(super) const SEQUENCE: u8 = 0x30;

/// An entry with a few names and numbers is far smaller.
const MAX_MESSAGE_BYTES: usize = 1 << 20;
const LONG_FORM: u8 = 0x80;

pub(super) fn element(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = match u8::try_from(content.len()) {
        Ok(short @ ..LONG_FORM) => vec![short],
        _ => [&[LONG_FORM | 4][..], &(content.len() as u32).to_be_bytes()].concat(),
    };
    [&[tag][..], &length, &content].concat()
}

/// BER integers are signed and as short as can be, so a value with its top bit set needs a leading
/// zero byte (X.690 8.3).
pub(super) fn integer(value: u16) -> Vec<u8> {
    let [high, low] = value.to_be_bytes();
    match value {
        ..0x80 => element(INTEGER, &[&[low]]),
        0x80..0x8000 => element(INTEGER, &[&[high, low]]),
        _ => element(INTEGER, &[&[0, high, low]]),
    }
}

/// The content of the next message.
pub(super) fn read_message(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let (_, length) = header(source)?;
    let mut content = vec![0; length];
    source.read_exact(&mut content)?;
    Ok(content)
}

/// The tag and content of each element, up to the first that is broken.
pub(super) fn elements(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (tag, length) = header(&mut bytes).ok()?;
        Some((tag, bytes.split_off(..length)?))
    })
    .fuse()
}

fn header(source: &mut impl Read) -> io::Result<(u8, usize)> {
    let mut start = [0; 2];
    source.read_exact(&mut start)?;
    let [tag, first] = start;
    let Some(count) = first.checked_sub(LONG_FORM) else { return Ok((tag, first.into())) };
    let mut digits = vec![0; count.into()];
    source.read_exact(&mut digits)?;
    let length = digits
        .into_iter()
        .try_fold(0_usize, |length, digit| length.checked_mul(256)?.checked_add(digit.into()));
    // A count of zero is the indefinite form, which LDAP forbids.
    let length = length.filter(|length| count > 0 && *length <= MAX_MESSAGE_BYTES);
    Ok((tag, length.ok_or_else(|| io::Error::other("its answer is not LDAP, or is too large"))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_written_as_x690_has_them() {
        assert_eq!(integer(3), [2, 1, 3]);
        assert_eq!(integer(128), [2, 2, 0, 128]);
        assert_eq!(integer(500), [2, 2, 1, 0xf4]);
        assert_eq!(integer(0x8000), [2, 3, 0, 0x80, 0]);
    }

    #[test]
    fn lengths_of_every_form_are_read_and_false_ones_end_the_list() {
        let bytes = [4, 1, b'a', 4, 0x84, 0, 0, 0, 1, b'b', 4, 9, b'c'];
        assert_eq!(Vec::from_iter(elements(&bytes)), [(4, &b"a"[..]), (4, b"b")]);
        for bad in
            [&[0x30, 0x80, 0, 0][..], &[0x30, 0x84, 0x7f, 0, 0, 0], &[0x30, 0xff], b"HTTP/1.1"]
        {
            assert!(read_message(&mut &*bad).is_err(), "{bad:?}");
        }
    }
}
