//! For `#[serde(with)]`: a list of messages as one run of bytes. Their codec is most of our serde code, and most
//! of a cluster's work. This way it is compiled once, here, where it is optimised.
//!
//! Only processes of one release read these bytes, so fields go by position. No message may skip one.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

use super::{DecodeError, Envelope, decode};

pub fn serialize<S: Serializer>(messages: &[Envelope], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(&to_bytes(messages))
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Envelope>, D::Error> {
    from_bytes(<&[u8]>::deserialize(deserializer)?).map_err(D::Error::custom)
}

#[inline(never)]
pub fn to_bytes(messages: &[Envelope]) -> Vec<u8> {
    rmp_serde::to_vec(messages).expect("plain data always serialises")
}

#[inline(never)]
pub fn from_bytes(bytes: &[u8]) -> Result<Vec<Envelope>, DecodeError> {
    decode(bytes)
}
