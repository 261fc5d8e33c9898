//! The escapes in JSON strings.
//!
//! This is tested against `serde_json`, which takes 10 s of processor time to build and of which
//! nothing else is needed.

use memchr::memchr;

/// The text that stands between a string's quotes, without its escapes. Returns nothing if an
/// escape is malformed, or is half of a character.
pub(crate) fn unescape(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::with_capacity(rest.len());
    while let Some(at) = memchr(b'\\', rest) {
        text.extend_from_slice(&rest[..at]);
        let (character, length) = escaped(&rest[at..])?;
        text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        rest = &rest[at + length..];
    }
    text.extend_from_slice(rest);
    Some(text)
}

/// The character of the escape with which `text` starts, and the length of that escape.
fn escaped(text: &[u8]) -> Option<(char, usize)> {
    let character = match *text.get(1)? {
        same @ (b'"' | b'\\' | b'/') => same.into(),
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            // A character beyond U+FFFF is written as two escapes, as in UTF-16.
            let units = text.as_chunks().0.iter().map_while(code_unit);
            let character = char::decode_utf16(units).next()?.ok()?;
            return Some((character, 6 * character.len_utf16()));
        }
    };
    Some((character, 2))
}

/// The number in an escape such as `\u00e9`.
fn code_unit(escape: &[u8; 6]) -> Option<u16> {
    let append = |unit: u16, &digit: &u8| Some(unit << 4 | char::from(digit).to_digit(16)? as u16);
    escape.strip_prefix(b"\\u")?.iter().try_fold(0, append)
}

/// `text` as a JSON string, with its quotes.
pub(crate) fn string(text: &str) -> Vec<u8> {
    let mut quoted = vec![b'"'];
    for byte in text.bytes() {
        match byte {
            b'"' | b'\\' => quoted.extend([b'\\', byte]),
            ..b' ' => quoted.extend(format!("\\u{byte:04x}").bytes()),
            _ => quoted.push(byte),
        }
    }
    quoted.push(b'"');
    quoted
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::IndexedRandom;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn agrees_with_serde_json() {
        let pieces = r#"a é 0 d83d u \\ \" \/ \b \f \n \r \t \x \u \u00e9 \u0000 \u+0e9 \uD83D \ude00
            \ud83d\ude00 \uffff \"#;
        let pieces: Vec<_> = pieces.split_whitespace().collect();
        let (mut rng, mut valid) = (Xoshiro256PlusPlus::seed_from_u64(0), 0);
        for case in 0..20_000 {
            let inner: String = (0..case % 6).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
            // Here a backslash has escaped the next, and left a quote that ends the string.
            if inner.contains(r#"\\""#) {
                continue;
            }
            let expected = serde_json::from_str::<String>(&format!("\"{inner}\"")).ok();
            assert_eq!(unescape(inner.as_bytes()), expected.clone().map(Vec::from), "{inner}");
            if let Some(text) = expected {
                assert_eq!(serde_json::from_slice::<String>(&string(&text)).unwrap(), text);
                valid += 1;
            }
        }
        assert!((5_000..15_000).contains(&valid));
    }
}
