//! Subjects, and how users' text becomes part of one.

use std::fmt::Write;

use platoon_model::protocol::Role;

/// What every subject starts with. Its last token is the protocol's version.
pub const PREFIX: &str = "platoon.v1";

/// A name as one token of a subject, which is also safe as a file, stream or user name.
///
/// ASCII letters and digits stay, and each other byte becomes `_` and two hex digits, so no two
/// names share a token. A long one is cut, and ends in `__` and a digest of the whole.
pub fn token(name: &str) -> String {
    const LONGEST: usize = 64;
    let mut token = String::new();
    for byte in name.bytes() {
        if byte.is_ascii_alphanumeric() {
            token.push(byte.into());
        } else {
            let _ = write!(token, "_{byte:02x}");
        }
    }
    if token.is_empty() || token.len() > LONGEST {
        token.truncate(LONGEST - 18);
        let _ = write!(token, "__{:016x}", digest(name.as_bytes()));
    }
    token
}

/// The reverse of [`token`]; none for text that is no token, or that of a name that was cut.
pub fn name_of(text: &str) -> Option<String> {
    let mut parts = text.split('_');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (hex, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(hex, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok().filter(|name| token(name) == text)
}

/// 64-bit FNV-1a, which is the same on every machine and in every release.
pub fn digest(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

/// The stem of an agent's subjects in a simulation. It hears `<stem>.call.<session>` and speaks on
/// `<stem>.response.<session>`.
pub fn role_subject(role: &Role) -> String {
    match role {
        Role::Pods(provider) => format!("{PREFIX}.sim.pods.{}", token(provider.as_str())),
        Role::Provider(provider) => format!("{PREFIX}.sim.lsp.{}", token(provider.as_str())),
        Role::Shard(shard) => format!("{PREFIX}.sim.shard.{shard}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_can_add_a_token_or_a_wildcard_or_pass_for_another() {
        let long = "x".repeat(300);
        let names = ["A", "a.b", "a_2eb", "a b", "*", ">", "", "Müller & Söhne", "../x", &long, &long[1..]];
        let tokens: std::collections::BTreeSet<_> = names.iter().map(|name| token(name)).collect();
        assert_eq!(tokens.len(), names.len());
        for token in tokens {
            assert!(
                (1..=64).contains(&token.len())
                    && token.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
            );
        }
        assert_eq!(token("DHL 2"), "DHL_202");
        for name in names {
            assert_eq!(name_of(&token(name)).as_deref(), (1..64).contains(&name.len()).then_some(name));
        }
        assert_eq!(name_of("_41"), None);
    }
}
