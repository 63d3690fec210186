//! The ESP packet (RFC 4303), with the keys of TS 33.203 annex I.

use aes::Aes128;
use aes::cipher::block_padding::NoPadding;
use aes::cipher::{BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, KeyIvInit};
use aes_gcm::Aes128Gcm;
use aes_gcm::aead::{Aead, Payload};
use hmac::{Hmac, KeyInit, Mac};
use md5::Md5;
use sha1::Sha1;
use sha2::Sha256;
use zeroize::{Zeroize, Zeroizing};

use super::Suite;

/// The SPI and the sequence number.
const HEADER: usize = 8;
const HMAC_ICV: usize = 12;
const BLOCK: usize = 16;

/// CK and IK of one run of AKA. They are wiped when dropped.
#[derive(Clone, PartialEq, Eq)]
pub struct SessionKeys {
    /// The cipher key.
    pub ck: [u8; 16],
    /// The integrity key.
    pub ik: [u8; 16],
}

impl Drop for SessionKeys {
    fn drop(&mut self) {
        self.ck.zeroize();
        self.ik.zeroize();
    }
}

impl std::fmt::Debug for SessionKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SessionKeys(hidden)")
    }
}

/// A suite with its keys, which are wiped when it is dropped.
#[derive(Clone)]
pub struct Transform {
    suite: Suite,
    /// For AES-GCM, the key and then the salt.
    cipher_key: Zeroizing<Vec<u8>>,
    integrity_key: Zeroizing<Vec<u8>>,
}

impl Transform {
    /// With the keys that `suite` derives from CK and IK.
    pub fn new(suite: Suite, keys: &SessionKeys) -> Self {
        let cipher_key = match suite {
            Suite::AesGcm => [&keys.ck[..], &gcm_salt(keys)].concat(),
            Suite::Sha1AesCbc | Suite::Md5AesCbc => keys.ck.to_vec(),
            Suite::Sha1Null | Suite::Md5Null => Vec::new(),
        };
        let integrity_key = match suite {
            Suite::AesGcm => Vec::new(),
            // IK has 128 bits, and is padded with zeros to the 160 bits of an HMAC-SHA-1 key.
            Suite::Sha1AesCbc | Suite::Sha1Null => [&keys.ik[..], &[0; 4]].concat(),
            Suite::Md5AesCbc | Suite::Md5Null => keys.ik.to_vec(),
        };
        Self::with_keys(suite, cipher_key, integrity_key)
    }

    /// With keys from a key table. If a key has the wrong length, no packet can be decrypted.
    pub fn with_keys(suite: Suite, cipher_key: Vec<u8>, integrity_key: Vec<u8>) -> Self {
        Self { suite, cipher_key: cipher_key.into(), integrity_key: integrity_key.into() }
    }

    /// The next header and the payload of a packet, if its ICV is good.
    pub fn open(&self, packet: &[u8]) -> Option<(u8, Vec<u8>)> {
        let mut plain = if self.suite == Suite::AesGcm {
            let (aad, rest) = packet.split_at_checked(HEADER)?;
            let (iv, msg) = rest.split_first_chunk()?;
            let (cipher, nonce) = self.gcm(iv)?;
            cipher.decrypt(&nonce.into(), Payload { msg, aad }).ok()?
        } else {
            let (covered, icv) = packet.split_last_chunk::<HMAC_ICV>()?;
            // Every byte is compared, so that the time taken does not reveal where they differ.
            let difference = self.icv(covered)?.iter().zip(icv).fold(0, |sum, (a, b)| sum | a ^ b);
            self.decrypt(covered.get(HEADER..).filter(|_| difference == 0)?)?
        };
        let (next_header, padding) = (plain.pop()?, plain.pop()?);
        plain.truncate(plain.len().checked_sub(padding.into())?);
        Some((next_header, plain))
    }

    /// The four associations of a set share their keys, so the IV is made of the SPI and the
    /// sequence number together, which no two of their packets have in common.
    pub(super) fn seal(
        &self,
        spi: u32,
        sequence: u32,
        next_header: u8,
        payload: &[u8],
    ) -> Option<Vec<u8>> {
        let header = (u64::from(spi) << 32 | u64::from(sequence)).to_be_bytes();
        // Even without a block cipher, the trailer must end on a 4-byte boundary, and the padding
        // bytes count 1, 2, 3 (RFC 4303 2.4).
        let block = if self.is_cbc() { BLOCK } else { 4 };
        let unpadded = payload.len().checked_add(2)?;
        let padding = unpadded.checked_next_multiple_of(block)?.checked_sub(unpadded)? as u8;
        let mut plain = payload.to_vec();
        plain.extend((1..=padding).chain([padding, next_header]));
        let mut packet = header.to_vec();
        if self.suite == Suite::AesGcm {
            let (cipher, nonce) = self.gcm(&header)?;
            packet.extend(header);
            packet
                .extend(cipher.encrypt(&nonce.into(), Payload { msg: &plain, aad: &header }).ok()?);
            return Some(packet);
        }
        if self.is_cbc() {
            // A CBC IV must be unpredictable, so the counter is encrypted (NIST SP 800-38A,
            // appendix C).
            let mut iv = u128::from(u64::from_be_bytes(header)).to_be_bytes().into();
            Aes128::new_from_slice(&self.cipher_key).ok()?.encrypt_block(&mut iv);
            let (cipher, length) =
                (cbc::Encryptor::<Aes128>::new_from_slices(&self.cipher_key, &iv), plain.len());
            cipher.ok()?.encrypt_padded::<NoPadding>(&mut plain, length).ok()?;
            packet.extend(iv);
        }
        packet.extend(plain);
        let icv = self.icv(&packet)?;
        packet.extend(icv);
        Some(packet)
    }

    /// The algorithms and keys as the last four fields of a row of Wireshark's `esp_sa` table.
    pub(super) fn wireshark_fields(&self) -> [String; 4] {
        let (cipher, integrity) = match self.suite {
            Suite::AesGcm => ("AES-GCM with 16 octet ICV [RFC4106]", "NULL"),
            Suite::Sha1AesCbc => ("AES-CBC [RFC3602]", "HMAC-SHA-1-96 [RFC2404]"),
            Suite::Md5AesCbc => ("AES-CBC [RFC3602]", "HMAC-MD5-96 [RFC2403]"),
            Suite::Sha1Null => ("NULL", "HMAC-SHA-1-96 [RFC2404]"),
            Suite::Md5Null => ("NULL", "HMAC-MD5-96 [RFC2403]"),
        };
        let key = |key: &[u8]| {
            if key.is_empty() { String::new() } else { format!("0x{}", hex::encode(key)) }
        };
        [cipher.into(), key(&self.cipher_key), integrity.into(), key(&self.integrity_key)]
    }

    fn is_cbc(&self) -> bool {
        matches!(self.suite, Suite::Sha1AesCbc | Suite::Md5AesCbc)
    }

    fn decrypt(&self, data: &[u8]) -> Option<Vec<u8>> {
        if !self.is_cbc() {
            return Some(data.to_vec());
        }
        let (iv, data) = data.split_at_checked(BLOCK)?;
        let mut data = data.to_vec();
        let cipher = cbc::Decryptor::<Aes128>::new_from_slices(&self.cipher_key, iv).ok()?;
        cipher.decrypt_padded::<NoPadding>(&mut data).ok()?;
        Some(data)
    }

    fn gcm(&self, iv: &[u8; 8]) -> Option<(Aes128Gcm, [u8; 12])> {
        let (key, salt) = self.cipher_key.split_last_chunk::<4>()?;
        Some((Aes128Gcm::new_from_slice(key).ok()?, [&salt[..], iv].concat().try_into().ok()?))
    }

    fn icv(&self, covered: &[u8]) -> Option<[u8; HMAC_ICV]> {
        let tag = match self.suite {
            Suite::Md5AesCbc | Suite::Md5Null => mac::<Hmac<Md5>>(&self.integrity_key, covered),
            _ => mac::<Hmac<Sha1>>(&self.integrity_key, covered),
        };
        tag.first_chunk().copied()
    }
}

/// The last 32 bits of the key derivation function of TS 33.220 B.2, with FC 0x59.
fn gcm_salt(keys: &SessionKeys) -> [u8; 4] {
    let key = Zeroizing::new([keys.ck, keys.ik].concat());
    let derived = Zeroizing::new(mac::<Hmac<Sha256>>(&key, b"\x59AES_GCM_SALT\x00\x0c"));
    derived.last_chunk().copied().unwrap_or_default()
}

fn mac<M: Mac + KeyInit>(key: &[u8], data: &[u8]) -> Vec<u8> {
    let keyed = <M as KeyInit>::new_from_slice(key);
    keyed.map(|mac| mac.chain_update(data).finalize().into_bytes().to_vec()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_changed_bit_and_no_shortened_packet_opens() {
        for &suite in Suite::ALL {
            let transform = Transform::new(suite, &SessionKeys { ck: [1; 16], ik: [2; 16] });
            let packet = transform.seal(4096, 1, 17, b"REGISTER").unwrap();
            assert_eq!(transform.open(&packet), Some((17, b"REGISTER".to_vec())));
            let is_readable = packet.windows(8).any(|part| part == b"REGISTER");
            assert_eq!(is_readable, suite.names().1 == "null");
            for index in 0..packet.len() {
                let mut changed = packet.clone();
                changed[index] ^= 1;
                assert_eq!(transform.open(&changed).or(transform.open(&packet[..index])), None);
            }
        }
    }
}
